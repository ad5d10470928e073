"""A solid whose hazard is filtered over a length, and whose damage lags by one step."""

import warnings
from typing import Any

import firedrake as fd
import numpy as np
from pyadjoint import stop_annotating

from feml_zoo import units
from feml_zoo.errors import InputError, ZooWarning
from feml_zoo.materials.ductile import Ductile
from feml_zoo.solids.points import Points, degree_of
from feml_zoo.solids.solid import Solid, displacement_space
from feml_zoo.solids.solvers import solver_preset
from feml_zoo.solids.taping import copy_values

MAX_DAMAGE_STEP = 0.03
"""The load stepper keeps the growth of D in one step below this."""
_LAGGING, _DAMAGED = 0.15, 0.05


def filter_form(space: Any, points: Points, length: float, weight: Any) -> Any:
    """The left side of  Φ̄ − ℓ² ∇²Φ̄ = Φ,  with natural boundary conditions."""
    trial, test = fd.TrialFunction(space), fd.TestFunction(space)
    exact = points.dx(degree=2 * degree_of(space) + 1)
    form = (trial * test + length**2 * fd.inner(fd.grad(trial), fd.grad(test))) * weight * exact
    # Nodes outside the material's subdomain need an equation too.
    return form + 1e-12 * trial * test * points.everywhere


def _cell_sizes(mesh: Any) -> Any:
    """The edge of a regular cell of the same volume, for each cell."""
    space, size = fd.FunctionSpace(mesh, "DG", 0), mesh.topological_dimension
    regular = {2: 0.433, 3: 0.118}[size] if mesh.ufl_cell().is_simplex else 1.0
    with stop_annotating():
        volumes = fd.assemble(fd.TestFunction(space) * fd.dx(degree=2)).dat.data_ro
    return (volumes / regular) ** (1 / size)


def check_length_scale(material: Ductile, mesh: Any, mesh_unit: str | None = None) -> None:
    """Catch a mesh and a material that are in different units of length."""
    length, unit = material.length, material.length_unit
    cure = (
        "Load the material in the mesh's units (units='SI' for metres, 'mm-N-s' for millimetres). "
        f"If the mesh really is in {unit}, attach with mesh_unit={unit!r}."
    )
    if mesh_unit is not None:
        if not units.same(mesh_unit, unit):
            raise InputError(f"The mesh is in {mesh_unit}, but the material is in {unit}. {cure}")
        return
    corners = mesh.coordinates.dat.data_ro
    own = [corners.min(axis=0), corners.max(axis=0)] if len(corners) else []
    extent = np.ptp([x for part in mesh.comm.allgather(own) for x in part], axis=0).max()
    finest = min(mesh.comm.allgather(_cell_sizes(mesh).min(initial=np.inf)))
    if extent < 2 * length or finest > 30 * length:
        raise InputError(
            f"The mesh is {extent:.4g} across with cells from {finest:.3g}, but the material's "
            f"length scale is {length:.4g} {unit}: their units seem to differ. {cure}"
        )


class DamagedSolid(Solid):
    """Made by ``attach`` of a ductile material. It takes the options of Solid, and:

    mesh_unit: the mesh's unit of length. Without it, the mesh's size must make it plausible.
    """

    material: Ductile
    fields = (*Solid.fields, "damage")

    def __init__(
        self,
        material: Ductile,
        u: Any,
        kinematics: str | None = None,
        *,
        mesh_unit: str | None = None,
        **options: Any,
    ) -> None:
        space = displacement_space(u)
        mesh = space.mesh().unique()
        check_length_scale(material, mesh, mesh_unit)
        self.hazard = fd.Function(fd.FunctionSpace(mesh, "CG", 1), name="filtered hazard")
        super().__init__(material, u, kinematics, **options)
        self._sizes = _cell_sizes(mesh) / degree_of(space)
        volume = fd.det(fd.Identity(mesh.geometric_dimension) + fd.grad(u))
        self._volume_ratio = self.points.sampling(volume, self.points.weights)
        self._warned: set[str] = set()
        self._source = self.points.function(*self.state.ufl_shape)
        self._filtered = fd.Function(self.hazard.function_space())
        test = fd.TestFunction(self.hazard.function_space())
        problem = fd.LinearVariationalProblem(
            filter_form(self.hazard.function_space(), self.points, material.length, self.weight),
            self._source[self._size - 1] * test * self.weight * self.dx,
            self._filtered,
            constant_jacobian=True,
        )
        direct = solver_preset("direct", self.hazard.function_space())
        self._filter = fd.LinearVariationalSolver(
            problem, solver_parameters=direct | {"snes_type": "ksponly"}
        )

    def _old_state(self) -> list[Any]:
        return [*super()._old_state()[:-1], self.hazard]

    def _committed(self, name: str) -> Any:
        return (
            self.material.damage_of(self.hazard) if name == "damage" else super()._committed(name)
        )

    def trial(self) -> Any:
        new = super().trial()
        copy_values(new, self._source)
        self._filter.solve()
        return new

    def damage_step(self) -> float:
        """By how much the last ``trial`` would raise the damage."""
        old, new = (self.material.damage_of(f.dat.data_ro) for f in (self.hazard, self._filtered))
        return float(max(self.mesh.comm.allgather(np.max(new - old, initial=0))))

    def _store(self, new: Any) -> None:
        if (step := self.damage_step()) > _LAGGING:
            self._warn(
                "lag",
                f"Damage grew by {step:.2f} in one step. It lags by a step, so the force is too "
                "high. Take smaller steps, or let feml_zoo.LoadStepper choose them.",
            )
        super()._store(new)
        copy_values(self._filtered, self.hazard)
        with stop_annotating():
            damaged = self.at_points("damage").dat.data_ro.reshape(len(self._sizes), -1) > _DAMAGED
        coarsest = max(self.mesh.comm.allgather(self._sizes[damaged.any(axis=1)].max(initial=0)))
        if coarsest > self.material.length:
            self._warn(
                "coarse",
                f"Cells in the damaged zone are too coarse: nodes are up to {coarsest:.3g} apart, "
                f"and the length scale is {self.material.length:.4g} {self.material.length_unit}. "
                "The softening will depend on the mesh. Refine it to half the length scale.",
            )
        with stop_annotating():
            volumes = fd.assemble(self._volume_ratio).dat.data_ro
        if self.points.extremes(volumes)[0] <= 0:
            self._warn(
                "crushed",
                "Some cells are crushed flat or inside out. In Green strain the force on a cell "
                "falls under strong compression, so the fields there are not physical.",
            )

    def _warn(self, topic: str, message: str) -> None:
        if topic not in self._warned and self.mesh.comm.rank == 0:
            warnings.warn(message, ZooWarning, stacklevel=5)
        self._warned.add(topic)

    def saved_fields(self) -> dict[str, Any]:
        return super().saved_fields() | {"hazard": self.hazard}

    @property
    def damage(self) -> Any:
        """D, as cell means."""
        return self.average("damage")

"""A specimen under a prescribed displacement or force."""

from collections.abc import Callable, Sequence
from typing import Any

import firedrake as fd
from pyadjoint import stop_annotating

from feml_zoo.errors import InputError
from feml_zoo.experiments.history import History
from feml_zoo.experiments.linear import Factorised, point_matrix, summed, whole_vector
from feml_zoo.experiments.problem import PointProblem, PointResult
from feml_zoo.materials.ductile import Ductile
from feml_zoo.materials.material import Material
from feml_zoo.operators.scalars import Array
from feml_zoo.solids.damage import check_length_scale, filter_form
from feml_zoo.solids.points import (
    Points,
    as_tensors,
    default_degree,
    gradient_entries,
    strain_entries,
    volume_factor,
)
from feml_zoo.solids.solid import choose_kinematics

Support = tuple[Any, int | None]
"""A boundary tag, and the component that is meant, or None for all."""


class _HazardFilter:
    """The Helmholtz filter as a linear map of values at the points, and its transpose."""

    def __init__(self, points: Points, length: float, weight: Any, volumes: Array) -> None:
        space = fd.FunctionSpace(points.mesh, "CG", 1)
        self.comm, self.volumes = space.comm, volumes[:, None]
        self.values = point_matrix(points, [fd.TrialFunction(space)])
        self.matrix = fd.assemble(filter_form(space, points, length, weight))
        self.factors = Factorised(self.matrix, space)

    def _smooth(self, source: Array) -> Array:
        return self.values @ self.factors.solve(summed(self.comm, self.values.T @ source))

    def forward(self, hazard: Array) -> Array:
        return self._smooth(self.volumes * hazard)

    def backward(self, bar: Array) -> Array:
        return self.volumes * self._smooth(bar)


class MechanicalTest(History):
    """A material with trainable laws, on a mesh, through a list of loads.

    fixed: (boundary, component or None) pairs that are held at zero.
    moved: the (boundary, component) whose displacement is the load. Its reaction is the force.
    traction: instead, a function of (x, v) that gives the work of a unit load, as a form.
    observed: a Curve, PointValues, or a list of those.
    force_factor: from the model's reaction to the measured force: the thickness, and symmetry.
    """

    def __init__(
        self,
        material: Material,
        mesh: Any,
        loads: Sequence[float],
        observed: Any = (),
        *,
        fixed: Sequence[Support],
        moved: tuple[Any, int] | None = None,
        traction: Callable[[Any, Any], Any] | None = None,
        degree: int = 2,
        kinematics: str | None = None,
        force_factor: float = 1.0,
        mesh_unit: str | None = None,
    ) -> None:
        if (moved is None) == (traction is None):
            raise InputError("A mechanical test needs either moved= or traction=.")
        self.material, self.all_laws = material, list(material.laws.values())
        self.kinematics = kin = choose_kinematics(mesh, kinematics)
        self.load, space = fd.Constant(0.0), fd.VectorFunctionSpace(mesh, "CG", degree)
        with stop_annotating():
            bcs = [fd.DirichletBC(space if i is None else space.sub(i), 0, on) for on, i in fixed]
            force = None
            if moved is not None:
                bcs.append(fd.DirichletBC(space.sub(moved[1]), self.load, moved[0]))
            elif traction is not None:
                force = self.load * traction(fd.SpatialCoordinate(mesh), fd.TestFunction(space))
            self.points, weight = Points(mesh, default_degree(space, kin)), volume_factor(mesh, kin)
            self.problem = PointProblem(
                space,
                self.points,
                weight,
                lambda u: strain_entries(u, space, kin, material.measure),
                lambda v: gradient_entries(v, kin),
                self._update,
                bcs,
                force,
            )
            self.at_rest(material.state_size(kin))
            if moved is not None:
                motion = fd.Function(space)
                bcs[-1].set(motion, force_factor)
                self.reaction = whole_vector(motion) @ self.problem.to_force
            if isinstance(material, Ductile):
                check_length_scale(material, mesh, mesh_unit)
                self.filter = _HazardFilter(
                    self.points, material.length, weight, self.problem.volumes
                )
        super().__init__(loads, observed)

    def set_load(self, load: float) -> None:
        self.load.assign(load)

    def _update(
        self, strain: list[Any], state: list[Any], laws: dict[Any, Any], step: float, part: slice
    ) -> PointResult:
        given = self.material.laws
        # A frozen operator stands in as its cubics too, just as it does in UFL.
        stand_ins = {
            slot: laws.get(law) or getattr(law, "curve", law) for slot, law in given.items()
        }
        gradient, smoothed = as_tensors(strain, self.kinematics)
        new = self.material.with_laws(stand_ins).update(self.kinematics, gradient, state, smoothed)
        flux = [new.stress[index] for index in self.kinematics.gradient]
        inputs = {law: new.inputs[slot] for slot, law in given.items() if hasattr(law, "check")}
        return PointResult(flux, new.state, inputs, new.error)

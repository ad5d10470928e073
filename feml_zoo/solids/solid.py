"""A material on a mesh: its stress as plain UFL, and its history between steps."""

import warnings
from functools import cached_property
from typing import Any

import firedrake as fd
import numpy as np
import ufl
from pyadjoint import stop_annotating

from feml_zoo.errors import ConvergenceError, InputError, ZooWarning, check_choice
from feml_zoo.materials.material import Material
from feml_zoo.materials.point import LOCAL_TOLERANCE, Kinematics
from feml_zoo.solids.points import (
    Points,
    as_tensors,
    default_degree,
    gradient_entries,
    strain_entries,
    volume_factor,
)
from feml_zoo.solids.taping import copy_values


def displacement_space(u: Any) -> Any:
    """The space of a displacement: a Function, or a part of a mixed one from ``split``."""
    functions = ufl.algorithms.extract_coefficients(u) if isinstance(u, ufl.core.expr.Expr) else []
    if len(functions) != 1 or not isinstance(functions[0], fd.Function):
        raise InputError(
            f"attach needs the displacement as a Firedrake Function, not a {type(u).__name__}."
        )
    whole = functions[0].function_space()
    mesh = whole.mesh().unique()
    size = mesh.geometric_dimension
    spaces = [s for s in whole if s.value_shape == (size,) and s.ufl_element() in fd.H1]
    if u.ufl_shape != (size,) or not spaces or size not in (2, 3):
        raise InputError(
            f"A displacement is a continuous vector field on a 2D or 3D mesh, but this field has "
            f"shape {u.ufl_shape} in {size}D. Use VectorFunctionSpace(mesh, 'CG', degree)."
        )
    if mesh.topological_dimension != size:
        raise InputError("The mesh is a surface in space. Solids need a flat 2D or a 3D mesh.")
    return spaces[0]


def choose_kinematics(mesh: Any, name: str | None, iterations: int | None = None) -> Kinematics:
    size = mesh.geometric_dimension
    kinematics = Kinematics(name or ("3d" if size == 3 else "plane_strain"), iterations)
    if (kinematics.name == "3d") != (size == 3):
        raise InputError(f"The kinematics {name!r} do not fit a {size}D mesh.")
    if name == "axisymmetric":
        radii = mesh.coordinates.dat.data_ro[:, 0]
        if mesh.comm.allreduce(int(np.any(radii < -1e-9 * np.abs(radii).max(initial=0)))):
            raise InputError("In axisymmetry x is the radius, so the mesh must lie in x ≥ 0.")
    return kinematics


class Solid:
    """Made by ``material.attach(u)``.

    kinematics: "3d", "plane_strain" (the default in 2D), "plane_stress" or "axisymmetric", where
        x is the radius and y the axis.
    subdomain: the cell tag, or tags, that this material fills.
    quadrature_degree: by default, just enough for the elastic stiffness.
    local_iterations: Newton steps at each point, if ``commit`` asks for more.
    """

    fields: tuple[str, ...] = ("plastic_strain", "von_mises")

    def __init__(
        self,
        material: Material,
        u: Any,
        kinematics: str | None = None,
        *,
        subdomain: Any = None,
        quadrature_degree: int | None = None,
        local_iterations: int | None = None,
    ) -> None:
        self.material, self.u, self.space = material, u, displacement_space(u)
        self.mesh = self.space.mesh().unique()
        self.kinematics = choose_kinematics(self.mesh, kinematics, local_iterations)
        degree = quadrature_degree or default_degree(self.space, self.kinematics)
        self.points = Points(self.mesh, degree, subdomain)
        self.dx = self.points.dx
        """The measure to integrate the stress with."""
        self.weight = volume_factor(self.mesh, self.kinematics)
        """2πr in axisymmetry, else 1. ``residual`` includes it; put it in your own loads too."""

        self._size = material.state_size(self.kinematics)
        self.state = self.points.function(self._size + len(material.slots) + 2)
        """At each point: the state, the input of each law, the von Mises stress, the error."""
        entries = strain_entries(u, self.space, self.kinematics, material.measure)
        gradient, smoothed = as_tensors(entries, self.kinematics)
        self._new = material.update(self.kinematics, gradient, self._old_state(), smoothed)
        self._averages: dict[str, Any] = {}

    def _old_state(self) -> list[Any]:
        return [self.state[i] for i in range(self._size)]

    @cached_property
    def stress(self) -> Any:
        """In the shape of ``grad(v)``; at finite strain, the first Piola-Kirchhoff stress."""
        if self.kinematics.name == "axisymmetric":
            warnings.warn(
                "In axisymmetry the hoop stress does work too, and a 2 × 2 stress cannot carry "
                "it. Use solid.residual(v) in the form, and solid.full_stress for output.",
                ZooWarning,
                stacklevel=3,
            )
        size = range(self.mesh.geometric_dimension)
        return fd.as_matrix([[self._new.stress[i, j] for j in size] for i in size])

    @cached_property
    def full_stress(self) -> Any:
        """The 3 × 3 stress, whatever the kinematics."""
        return fd.as_matrix([[self._new.stress[i, j] for j in range(3)] for i in range(3)])

    def residual(self, v: Any) -> Any:
        """The internal virtual work, for every material and kinematics."""
        pairs = zip(self.kinematics.gradient, gradient_entries(v, self.kinematics))
        return (
            sum(self._new.stress[index] * entry for index, entry in pairs) * self.weight * self.dx
        )

    @cached_property
    def _sampling(self) -> Any:
        new = self._new
        values = [
            *new.state,
            *(new.inputs[s] for s in self.material.slots),
            new.von_mises,
            new.error,
        ]
        return self.points.sampling(fd.as_vector(values), self.state)

    def trial(self) -> Any:
        """The state that ``commit`` would accept now. Raises if any point has not converged."""
        new = fd.assemble(self._sampling)
        values = new.dat.data_ro
        error = np.where(np.isfinite(values).all(axis=1), values[:, -1], np.inf)
        if not (worst := self.points.extremes(error)[1]) <= LOCAL_TOLERANCE:
            raise ConvergenceError(
                f"The material update has not converged (relative error {worst:.1e}; 1 or more "
                "means an inverted cell or far too large a step), so nothing was committed. "
                "Take a smaller load step, or attach with local_iterations=10."
            )
        return new

    def commit(self) -> None:
        """Accept the step and check the envelopes. On an error, the state stays as it was."""
        self.accept(self.trial())

    def accept(self, new: Any) -> None:
        """Commit the result of ``trial``."""
        for i, law in enumerate(self.material.laws.values()):
            if hasattr(law, "check"):
                law.check(self.points.extremes(new.dat.data_ro[:, self._size + i]))
        self._store(new)
        self.refresh()

    def _store(self, new: Any) -> None:
        copy_values(new, self.state)

    def saved_fields(self) -> dict[str, Any]:
        """All that must be kept to continue a run."""
        return {"state": self.state}

    def refresh(self) -> None:
        """Bring the output fields up to the committed state."""
        for function, form in self._averages.values():
            copy_values(fd.assemble(form), function)

    def _committed(self, name: str) -> Any:
        return self.state[0 if name == "plastic_strain" else self.state.ufl_shape[0] - 2]

    def average(self, name: str) -> Any:
        """The mean over each cell of a committed field. Each ``commit`` updates it in place."""
        check_choice("field", name, self.fields)
        if name not in self._averages:
            space = fd.FunctionSpace(self.mesh, "DG", 0)
            test, function = fd.TestFunction(space), fd.Function(space, name=name)
            with stop_annotating():
                volumes = copy_values(
                    fd.assemble(test * self.points.everywhere), fd.Function(space)
                )
            self._averages[name] = function, self._committed(name) * test / volumes * self.dx
        function, form = self._averages[name]
        return copy_values(fd.assemble(form), function)

    def at_points(self, name: str) -> Any:
        """A committed field, or the input of a slot's law, at the quadrature points."""
        slots = self.material.slots
        check_choice("field", name, self.fields + slots)
        value = (
            self.state[self._size + slots.index(name)] if name in slots else self._committed(name)
        )
        result = self.points.function()
        return copy_values(fd.assemble(self.points.sampling(value, result)), result)

    def peak(self, name: str) -> float:
        """The greatest value of ``at_points(name)``, over all ranks."""
        with stop_annotating():
            return self.points.extremes(self.at_points(name).dat.data_ro)[1]

    @property
    def plastic_strain(self) -> Any:
        """Equivalent plastic strain, as cell means."""
        return self.average("plastic_strain")

    @property
    def von_mises(self) -> Any:
        """Von Mises stress, as cell means."""
        return self.average("von_mises")

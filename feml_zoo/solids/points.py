"""Quadrature points as the home of a material's state, and the strain that they see."""

from typing import Any

import firedrake as fd
import numpy as np
import ufl
from pyadjoint import stop_annotating

from feml_zoo.errors import InputError
from feml_zoo.materials.point import Kinematics
from feml_zoo.materials.tensors import Tensor
from feml_zoo.solids.taping import copy_values


def degree_of(space: Any) -> int:
    degree = space.ufl_element().degree()
    return max(degree) if isinstance(degree, tuple) else degree


class Points:
    """The quadrature points of a mesh, or of some of its subdomains."""

    def __init__(self, mesh: Any, degree: int, subdomain: Any = None) -> None:
        self.mesh, self.degree, cell = mesh, degree, mesh.ufl_cell()
        region = tuple(subdomain) if isinstance(subdomain, list) else subdomain
        self.everywhere = fd.dx(domain=mesh, degree=degree)
        self.dx = self.everywhere if region is None else self.everywhere(region, degree=degree)
        if cell.cellname == "hexahedron":
            # Firedrake has no Quadrature element here, but these nodes are the Gauss points.
            self.element = fd.FiniteElement("DQ", cell, degree // 2, variant="spectral")
        else:
            self.element = fd.FiniteElement("Quadrature", cell, degree, quad_scheme="default")
        self.scalars = fd.FunctionSpace(mesh, self.element)
        test = fd.TestFunction(self.scalars)
        with stop_annotating():
            self.weights = fd.Function(self.scalars)
            copy_values(fd.assemble(test * self.everywhere), self.weights)
            self.used = fd.assemble(test * self.dx).dat.data_ro > 1e-8 * self.weights.dat.data_ro
        if not mesh.comm.allreduce(int(self.used.sum())):
            raise InputError(f"The mesh has no cells in subdomain {subdomain!r}. Check its tags.")

    def function(self, *shape: int) -> Any:
        """A new field of zeros at the points."""
        if not shape:
            return fd.Function(self.scalars)
        return fd.Function(fd.TensorFunctionSpace(self.mesh, self.element, shape=shape))

    def sampling(self, expression: Any, target: Any) -> Any:
        """A form whose assembly holds the values of an expression at the points.

        Interpolation would do too, but on the tape it hangs for an expression as deep as a
        return map: UFL expands every shared subexpression to take its ``repr``.
        """
        test = fd.TestFunction(target.function_space())
        return fd.inner(expression, test) / self.weights * self.dx

    def extremes(self, values: Any) -> tuple[float, float]:
        """The least and the greatest of one value a point, over all ranks; NaN if any is."""
        own = values[self.used]
        ends = np.array(
            self.mesh.comm.allgather((own.min(initial=np.inf), own.max(initial=-np.inf)))
        )
        return float(ends[:, 0].min()), float(ends[:, 1].max())


def default_degree(space: Any, kinematics: Kinematics) -> int:
    """Exact for the elastic stiffness of an undistorted cell, and no more: more would lock."""
    degree = degree_of(space)
    if not space.mesh().ufl_cell().is_simplex:
        return 2 * degree
    if degree == 3 and kinematics.name == "3d":
        return 5  # the rule of degree 4 is not symmetric, so its points would depend on the ranks
    return max(2 * degree - 2, 2 if kinematics.name == "axisymmetric" else 1)


def volume_factor(mesh: Any, kinematics: Kinematics) -> Any:
    """2πr in axisymmetry, so that integrals are over the whole body; otherwise 1."""
    return 2 * fd.pi * fd.SpatialCoordinate(mesh)[0] if kinematics.name == "axisymmetric" else 1.0


def gradient_entries(u: Any, kinematics: Kinematics) -> list[Any]:
    """The entries of ∇u, in the order of ``kinematics.gradient``."""
    grad, radius = fd.grad(u), fd.SpatialCoordinate(ufl.domain.extract_unique_domain(u))[0]
    hoop = (2, 2) if kinematics.name == "axisymmetric" else None
    return [u[0] / radius if index == hoop else grad[index] for index in kinematics.gradient]


def smoothed_entries(u: Any, space: Any, kinematics: Kinematics) -> list[Any]:
    """∇u on each cell, reduced to its mean (degree 1) or its linear part (higher degrees).

    Simplices of degree 2 and more need no such help, and get an empty list.
    """
    mesh = space.mesh()
    if mesh.ufl_cell().is_simplex:
        if degree_of(space) == 1:
            raise InputError(
                "Linear triangles and tetrahedra lock in finite plastic flow. Use degree 2, "
                "quadrilaterals or hexahedra, or plane stress."
            )
        return []
    entries = gradient_entries(u, kinematics)
    if degree_of(space) == 1:
        weight = volume_factor(mesh, kinematics)
        if isinstance(weight, float):
            return [fd.cell_avg(entry) for entry in entries]
        return [fd.cell_avg(entry * weight) / fd.cell_avg(weight) for entry in entries]
    local = ufl.classes.CellCoordinate(mesh)
    modes = [local[i] - 0.5 for i in range(mesh.topological_dimension)]
    modes = [mode - fd.cell_avg(mode) for mode in modes]
    return [
        fd.cell_avg(entry) + sum(m * fd.cell_avg(m * entry) / fd.cell_avg(m * m) for m in modes)
        for entry in entries
    ]


def as_tensors(entries: list[Any], kinematics: Kinematics) -> tuple[Tensor, Tensor | None]:
    """(∇u, the smoothed ∇u or None), from their entries one after the other."""
    indices = kinematics.gradient
    rest = entries[len(indices) :]
    return Tensor.of(indices, entries), Tensor.of(indices, rest) if rest else None


def strain_entries(u: Any, space: Any, kinematics: Kinematics, measure: str) -> list[Any]:
    """All that a material of this measure reads of a displacement. It is linear in u."""
    can_lock = measure == "logarithmic" and kinematics.name != "plane_stress"
    smoothed = smoothed_entries(u, space, kinematics) if can_lock else []
    return gradient_entries(u, kinematics) + smoothed

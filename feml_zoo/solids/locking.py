"""The guard against locking: on quadrilaterals and hexahedra, the volume is smoothed in each cell.

Whatever the smoothed volume is compared with, such as a thermal strain, must be smoothed alike.
"""

from functools import cached_property

import firedrake as fd
import numpy as np
import ufl
from pyadjoint import stop_annotating

from feml_zoo.arrays import Expr, is_ufl
from feml_zoo.errors import InputError
from feml_zoo.kernels.graph import Value
from feml_zoo.kernels.tensors import Tensor, swelling
from feml_zoo.materials.point import Kinematics
from feml_zoo.solids.points import degree_of, gradient_entries, volume_factor


class CellProjection:
    """Onto polynomials of one degree less than the displacement's along each axis, in each cell.

    With fewer, such as the linear ones alone, a quadratic cell in a neck has a spurious mode.
    """

    def __init__(self, space: fd.FunctionSpace, kinematics: Kinematics) -> None:
        self.mesh, self.kinematics = space.mesh().unique(), kinematics
        self.degree, self._weight = degree_of(space) - 1, volume_factor(self.mesh, kinematics)
        self.applies = not self.mesh.ufl_cell().is_simplex and kinematics.name != "plane_stress"

    def refuse_linear_simplices(self) -> None:
        if self.mesh.ufl_cell().is_simplex and not self.degree:
            raise InputError(
                "Linear triangles and tetrahedra lock where the volume cannot change. "
                "Use degree 2, quadrilaterals or hexahedra, or plane stress."
            )

    @cached_property
    def _modes(self) -> fd.Function:
        """Polynomials that are orthonormal in each cell's weighted mean."""
        mesh, size = self.mesh, self.mesh.geometric_dimension
        count = (self.degree + 1) ** size
        with stop_annotating():
            modes = fd.Function(fd.VectorFunctionSpace(mesh, "DQ", self.degree, dim=count))
            modes.dat.data_wo.reshape(-1, count, count)[...] = np.eye(count)
            test = fd.TestFunction(fd.TensorFunctionSpace(mesh, "DG", 0, shape=(count, count)))
            products = fd.inner(fd.outer(modes, modes), test) * self._weight / fd.CellVolume(mesh)
            lower = np.linalg.cholesky(fd.assemble(products * fd.dx).dat.data_ro)
            modes.dat.data_wo[...] = np.linalg.inv(lower).transpose(0, 2, 1).reshape(-1, count)
        return modes

    def __call__(self, scalar: Expr) -> Expr:
        weight = self._weight
        if self.degree:
            return sum(mode * fd.cell_avg(mode * weight * scalar) for mode in self._modes)
        if isinstance(weight, float):
            return fd.cell_avg(scalar)
        return fd.cell_avg(scalar * weight) / fd.cell_avg(weight)

    def can_smooth(self, given: object) -> bool:
        """Whether this is a field that varies within a cell, and is known between the points."""
        if not (self.applies and is_ufl(given) and ufl.domain.extract_domains(given)):
            return False
        families = {f.ufl_element().family() for f in ufl.algorithms.extract_coefficients(given)}
        return "Quadrature" not in families and families != {"Real"}

    def motion(self, u: Expr) -> list[Expr]:
        """What a kernel reads, to find the smoothed change of volume.

        On linear cells, that is the mean of ∇u. On others ∇u turns within the cell, and its
        projection would not keep the volume; so there it is the projection of det F − 1 itself.
        """
        if not self.degree:
            return [self(entry) for entry in gradient_entries(u, self.kinematics)]
        return [self(self._change_of_volume(u))]

    def _change_of_volume(self, u: Expr) -> Expr:
        """det F − 1, without the rounding error of that subtraction.

        A cell's mean takes the quadrature degree that UFL estimates, and each factor ∇u counts the
        inverse of the cell's Jacobian: 1,728 points in a quadratic hexahedron. In the cell's own
        axes that inverse cancels, and 216 are left. UFL sees this only for a plain Function.
        """
        size = self.mesh.geometric_dimension
        axes = ufl.Jacobian(self.mesh) if isinstance(u, fd.Function) else fd.Identity(size)
        moved = fd.as_matrix(
            [[fd.dot(fd.grad(u[i]), axes[:, k]) for k in range(size)] for i in range(size)]
        )
        gained = fd.inner(fd.cofac(axes), moved) + fd.det(moved)
        if size == 3:
            gained += fd.inner(axes, fd.cofac(moved))
        change = gained / fd.det(axes)
        if self.kinematics.name == "axisymmetric":
            change += (1 + change) * u[0] / fd.SpatialCoordinate(self.mesh)[0]
        return change

    def swelling(self, motion: list[Value]) -> Value:
        """det F − 1, from the kernel's inputs for ``motion``."""
        return motion[0] if self.degree else swelling(Tensor.of(self.kinematics.gradient, motion))

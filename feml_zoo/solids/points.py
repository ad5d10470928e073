"""Quadrature points as the home of a material's state, and the strain that they see."""

from functools import cached_property

import firedrake as fd
import numpy as np
import ufl
from pyadjoint import stop_annotating

from feml_zoo.arrays import Array, Expr
from feml_zoo.errors import InputError
from feml_zoo.materials.point import Kinematics
from feml_zoo.solids.quadrature import SolidMeasure
from feml_zoo.solids.tags import Region, region_tags


def degree_of(space: fd.FunctionSpace) -> int:
    degree = space.ufl_element().degree()
    return max(degree) if isinstance(degree, tuple) else degree


class Points:
    """The quadrature points of a mesh, or of some of its subdomains."""

    def __init__(self, mesh: fd.MeshGeometry, degree: int, subdomain: Region = None) -> None:
        self.mesh, self.degree, cell = mesh, degree, mesh.ufl_cell()
        tags = "everywhere" if subdomain is None else region_tags(mesh, subdomain)
        self.everywhere = fd.dx(domain=mesh, degree=degree)
        # On other cells, TSFC's search for a faster Jacobian takes a minute and gains little.
        plain = {"quadrature_degree": degree, "mode": "vanilla"}
        self._sampling_dx = ufl.Measure("dx", mesh, tags, plain)
        self.dx = SolidMeasure(
            "dx", mesh, tags, {"quadrature_degree": degree} if cell.is_simplex else plain
        )
        if cell.cellname == "hexahedron":
            # Firedrake has no Quadrature element here, but these nodes are the Gauss points.
            self.element = fd.FiniteElement("DQ", cell, degree // 2, variant="spectral")
        else:
            self.element = fd.FiniteElement("Quadrature", cell, degree, quad_scheme="default")
        self.scalars = fd.FunctionSpace(mesh, self.element)
        self.used = np.ones(len(self.function().dat.data_ro), dtype=bool)
        if subdomain is not None:
            self.used = self.sample([1.0])[:, 0] > 0.5
        if not mesh.comm.allreduce(int(self.used.sum())):
            raise InputError(f"The mesh has no cells in subdomain {subdomain!r}. Check its tags.")

    def space(self, *shape: int) -> fd.FunctionSpace:
        return (
            fd.TensorFunctionSpace(self.mesh, self.element, shape=shape) if shape else self.scalars
        )

    def function(self, *shape: int) -> fd.Function:
        """A new field of zeros at the points."""
        return fd.Function(self.space(*shape))

    @cached_property
    def per_point(self) -> Expr:
        """The factor that turns an integral into a plain sum over the points."""
        return 1 / (
            ufl.classes.QuadratureWeight(self.mesh) * abs(ufl.JacobianDeterminant(self.mesh))
        )

    def sampling(self, expression: Expr) -> ufl.Form:
        """A form whose assembly holds the values of an expression at the points.

        Interpolation cannot take a mean over the cell, nor keep to a subdomain.
        """
        test = fd.TestFunction(self.space(*expression.ufl_shape))
        return fd.inner(expression, test) * self.per_point * self._sampling_dx

    def sample(self, entries: list[Expr]) -> Array:
        """One row for each of this rank's points."""
        with stop_annotating():
            values = fd.assemble(self.sampling(fd.as_vector(entries))).dat.data_ro
        return values.reshape(-1, len(entries))

    def volumes(self, weight: Expr = 1.0) -> Array:
        """What each point stands for."""
        with stop_annotating():
            return fd.assemble(fd.TestFunction(self.scalars) * weight * self.dx).dat.data_ro

    def extremes(self, values: Array) -> tuple[float, float]:
        """The least and the greatest of one value a point, over all ranks; NaN if any is."""
        own = values[self.used]
        ends = np.array(
            self.mesh.comm.allgather((own.min(initial=np.inf), own.max(initial=-np.inf)))
        )
        return float(ends[:, 0].min()), float(ends[:, 1].max())

    def anywhere(self, holds: bool) -> bool:
        """Whether something holds on any rank."""
        comm = self.mesh.comm
        return bool(holds if comm.size == 1 else comm.allreduce(int(holds)))


def default_degree(space: fd.FunctionSpace, kinematics: Kinematics) -> int:
    """Exact for the elastic stiffness of an undistorted cell, and no more: more would lock."""
    degree = degree_of(space)
    if not space.mesh().ufl_cell().is_simplex:
        return 2 * degree
    if degree == 3 and kinematics.name == "3d":
        return 5  # the rule of degree 4 is not symmetric, so its points would depend on the ranks
    return max(2 * degree - 2, 2 if kinematics.name == "axisymmetric" else 1)


def volume_factor(mesh: fd.MeshGeometry, kinematics: Kinematics) -> Expr:
    """2πr in axisymmetry, so that integrals are over the whole body; otherwise 1."""
    return 2 * fd.pi * fd.SpatialCoordinate(mesh)[0] if kinematics.name == "axisymmetric" else 1.0


def gradient_entries(u: Expr, kinematics: Kinematics) -> list[Expr]:
    """The entries of ∇u, in the order of ``kinematics.gradient``."""
    grad, radius = fd.grad(u), fd.SpatialCoordinate(ufl.domain.extract_unique_domain(u))[0]
    hoop = (2, 2) if kinematics.name == "axisymmetric" else None
    return [u[0] / radius if index == hoop else grad[index] for index in kinematics.gradient]


def cell_sizes(mesh: fd.MeshGeometry) -> Array:
    """The edge of a regular cell of the same volume, for each cell."""
    space, size = fd.FunctionSpace(mesh, "DG", 0), mesh.topological_dimension
    regular = {2: 0.433, 3: 0.118}[size] if mesh.ufl_cell().is_simplex else 1.0
    with stop_annotating():
        volumes = fd.assemble(fd.TestFunction(space) * fd.dx(degree=2)).dat.data_ro
    return (volumes / regular) ** (1 / size)

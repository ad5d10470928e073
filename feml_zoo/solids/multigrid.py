"""Multigrid for elements of higher degree, with the linear space of the same mesh below them."""

import firedrake as fd
import numpy as np
from firedrake.dmhooks import get_function_space
from firedrake.petsc import PETSc
from pyadjoint import stop_annotating
from scipy import sparse

from feml_zoo.solids.rigid import rigid_body_modes

_LAGRANGE = ("Lagrange", "Q")
_STALE = 1.3  # times the iterations that a solve took when the coarse matrix was new


def has_a_linear_space_below(space: fd.FunctionSpace) -> bool:
    element = space.ufl_element()
    is_plain = len(space) == 1 and not space.boundary_set and not space.mesh().extruded
    return is_plain and element.family() in _LAGRANGE and element.degree() > 1


def _prolongation(linear: fd.FunctionSpace, space: fd.FunctionSpace) -> PETSc.Mat:
    coarse, fine = (
        fd.FunctionSpace(one.mesh(), one.ufl_element().family(), one.ufl_element().degree())
        for one in (linear, space)
    )
    scalar = fd.assemble(fd.interpolate(fd.TrialFunction(coarse), fine), mat_type="aij").petscmat
    starts, columns, values = scalar.getValuesCSR()
    shape = scalar.getLocalSize()[0], scalar.getSize()[1]
    weights = sparse.csr_array((np.where(abs(values) > 1e-12, values, 0), columns, starts), shape)
    weights.eliminate_zeros()  # they would make the Galerkin product twenty times as costly
    width = space.block_size
    blocks = sparse.kron(weights, sparse.eye_array(width), format="csr")
    sizes = [(width * own, width * whole) for own, whole in scalar.getSizes()]
    rows = blocks.indptr.astype(PETSc.IntType), blocks.indices.astype(PETSc.IntType), blocks.data
    return PETSc.Mat().createAIJ(sizes, bsize=width, csr=rows, comm=scalar.comm)


class TwoLevels(fd.PCBase):
    """Smooths on the given matrix, and corrects with its Galerkin product on the linear space."""

    coarse: PETSc.Mat = None
    _by_entries: PETSc.Mat = None
    _applications: int = 0
    _when_fresh: int = 0

    def initialize(self, pc: PETSc.PC) -> None:
        space = get_function_space(pc.getDM())
        element = space.ufl_element().reconstruct(degree=1)

        self.inner = PETSc.PC().create(pc.comm)
        self.inner.setOptionsPrefix(f"{pc.getOptionsPrefix() or ''}two_levels_")
        self.inner.setOperators(*pc.getOperators())
        self.inner.setType("mg")
        self.inner.setMGLevels(2)
        with stop_annotating():
            linear = fd.FunctionSpace(space.mesh(), element)
            self.prolongation = _prolongation(linear, space)

            self._renew_the_coarse_matrix(pc)
            if space.value_shape == (space.mesh().geometric_dimension,):
                self.modes = rigid_body_modes(linear)
                self.coarse.setNearNullSpace(self.modes.nullspace())
        self.inner.setMGInterpolation(1, self.prolongation)
        self.inner.getMGCoarseSolve().setOperators(self.coarse)
        self.inner.setFromOptions()
        self.inner.setUp()

    def update(self, pc: PETSc.PC) -> None:
        """The smoother always has the new matrix. The coarse one is kept while it serves."""
        used, self._applications = self._applications, 0
        self._when_fresh = self._when_fresh or used
        if used > _STALE * self._when_fresh:
            self._renew_the_coarse_matrix(pc)

    def _renew_the_coarse_matrix(self, pc: PETSc.PC) -> None:
        self._applications, self._when_fresh = 0, 0
        matrix = pc.getOperators()[1]
        if "baij" in matrix.getType():  # PETSc has no Galerkin product of blocks
            self._by_entries = matrix.convert("aij", self._by_entries or PETSc.Mat())
        self.coarse = (self._by_entries or matrix).ptap(self.prolongation, result=self.coarse)
        if matrix.getNullSpace().handle:  # a free body: its coarsest level would be singular
            self.coarse.setDiagonal(self.coarse.getDiagonal() * (1 + 1e-7))

    def apply(self, pc: PETSc.PC, x: PETSc.Vec, y: PETSc.Vec) -> None:
        self._applications += 1
        self.inner.apply(x, y)

    def applyTranspose(self, pc: PETSc.PC, x: PETSc.Vec, y: PETSc.Vec) -> None:  # noqa: N802
        self.inner.applyTranspose(x, y)

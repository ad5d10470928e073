"""Firedrake's matrices, applied to many columns at once. Each rank holds its own rows."""

from collections.abc import Callable

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc

from feml_zoo.arrays import Array, Expr
from feml_zoo.errors import ConvergenceError
from feml_zoo.solids.points import Points
from feml_zoo.solids.solvers import solver_preset


def point_matrix(points: Points, entries: list[Expr]) -> PETSc.Mat:
    """From degrees of freedom to these expressions of a trial function, point after point."""
    return fd.assemble(points.sampling(fd.as_vector(entries)), mat_type="aij").petscmat


def _by_columns(product: Callable[..., None], x: PETSc.Vec, y: PETSc.Vec, columns: Array) -> Array:
    result = np.empty((y.getLocalSize(), columns.shape[1]))
    for j, column in enumerate(columns.T):
        x.array_w[:] = column
        product(x, y)
        result[:, j] = y.array_r
    for vector in (x, y):
        vector.destroy()
    return result


def applied(matrix: PETSc.Mat, columns: Array, transpose: bool = False) -> Array:
    right, left = matrix.createVecs()
    if transpose:
        return _by_columns(matrix.multTranspose, left, right, columns)
    return _by_columns(matrix.mult, right, left, columns)


class Factorised:
    """The LU factors of an assembled matrix, which are renewed when it is assembled again."""

    def __init__(self, matrix: fd.matrix.Matrix) -> None:
        self._kept, self.matrix = matrix, matrix.petscmat
        self._space = matrix.arguments()[0].function_space()
        self.ksp = PETSc.KSP().create(comm=self.matrix.comm)
        self.ksp.setOperators(self.matrix)
        self.ksp.setType("preonly")
        self.ksp.pc.setType("lu")
        self.ksp.pc.setFactorSolverType(
            solver_preset("direct", self._space)["pc_factor_mat_solver_type"]
        )

    def solve(self, right: Array, transpose: bool = False) -> Array:
        """Solve for each column of ``right``."""
        if transpose or right.shape[1] == 1:
            solve = self.ksp.solveTranspose if transpose else self.ksp.solve
            result = _by_columns(solve, *self.matrix.createVecs(), right)  # type: ignore[call-arg]
        else:
            result = self._solve_together(right)
        if self._space.comm.allreduce(int(not np.isfinite(result).all())):
            raise ConvergenceError("The tangent is singular. Is the specimen held in place?")
        return result

    def _solve_together(self, right: Array) -> Array:
        sizes = self.matrix.getSizes()[0], (PETSc.DECIDE, right.shape[1])
        given, found = (PETSc.Mat().createDense(sizes, comm=self.matrix.comm) for _ in range(2))
        given.getDenseArray()[...] = right
        for dense in (given, found):
            dense.assemble()
        self.ksp.matSolve(given, found)
        result = np.array(found.getDenseArray(), order="C")
        for dense in (given, found):
            dense.destroy()
        return result

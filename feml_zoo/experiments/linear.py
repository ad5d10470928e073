"""Firedrake's matrices, applied to many vectors at once.

Vectors of degrees of freedom are whole on every rank; values at points stay distributed.
"""

from typing import Any

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc
from scipy import sparse

from feml_zoo.errors import ConvergenceError
from feml_zoo.operators.scalars import Array
from feml_zoo.solids.points import Points
from feml_zoo.solids.solvers import solver_preset


def gathered(comm: Any, own: Array) -> Array:
    """This rank's rows, joined with those of the others."""
    return own.copy() if comm.size == 1 else np.concatenate(comm.allgather(own))


def summed(comm: Any, own: Array) -> Array:
    return own if comm.size == 1 else np.sum(comm.allgather(own), axis=0)


def whole_vector(function: Any) -> Array:
    return gathered(function.comm, function.dat.data_ro.ravel())


def own_part(function: Any, whole: Array) -> Array:
    first, last = function.dof_dset.layout_vec.getOwnershipRange()
    return whole[first:last].reshape(function.dat.data_ro.shape)


def own_rows(matrix: Any) -> Any:
    starts, columns, values = matrix.petscmat.getValuesCSR()
    shape = (len(starts) - 1, matrix.petscmat.getSize()[1])
    rows = sparse.csr_array((values, columns, starts), shape=shape)
    rows.eliminate_zeros()
    return rows


def point_matrix(points: Points, entries: list[Any]) -> Any:
    """From degrees of freedom to these expressions of a trial function, point after point."""
    form = points.sampling(fd.as_vector(entries), points.function(len(entries)))
    return own_rows(fd.assemble(form, mat_type="aij"))


class Factorised:
    """The LU factors of an assembled matrix, which are renewed when it is assembled again."""

    def __init__(self, matrix: Any, space: Any) -> None:
        self.matrix, self.comm = matrix.petscmat, space.comm
        self.own = slice(*self.matrix.getOwnershipRange())
        self.ksp = PETSc.KSP().create(comm=self.matrix.comm)
        self.ksp.setOperators(self.matrix)
        self.ksp.setType("preonly")
        self.ksp.pc.setType("lu")
        self.ksp.pc.setFactorSolverType(solver_preset("direct", space)["pc_factor_mat_solver_type"])

    def solve(self, right: Array, transpose: bool = False) -> Array:
        """Solve for each column of ``right``."""
        x, b = self.matrix.createVecs()
        result = np.empty_like(right[self.own])
        for j, column in enumerate(right[self.own].T):
            b.array_w[:] = column
            (self.ksp.solveTranspose if transpose else self.ksp.solve)(b, x)
            result[:, j] = x.array_r
        for vector in (x, b):
            vector.destroy()
        result = gathered(self.comm, result)
        if not np.isfinite(result).all():
            raise ConvergenceError("The tangent is singular. Is the specimen held in place?")
        return result

"""Vectors of degrees of freedom that are whole on every rank. Values at points stay distributed."""

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc
from scipy import sparse

from feml_zoo.arrays import Array, Comm


def gathered(comm: Comm, own: Array) -> Array:
    """This rank's rows, joined with those of the others."""
    return own.copy() if comm.size == 1 else np.concatenate(comm.allgather(own))


def summed(comm: Comm, own: Array) -> Array:
    return own if comm.size == 1 else np.sum(comm.allgather(own), axis=0)


def whole_vector(function: fd.Function) -> Array:
    return gathered(function.comm, function.dat.data_ro.ravel())


def own_part(function: fd.Function, whole: Array) -> Array:
    """This rank's rows."""
    first, last = function.dof_dset.layout_vec.getOwnershipRange()
    return whole[first:last]


def own_rows(matrix: PETSc.Mat) -> sparse.csr_array:
    starts, columns, values = matrix.getValuesCSR()
    rows = sparse.csr_array((values, columns, starts), shape=(len(starts) - 1, matrix.getSize()[1]))
    rows.eliminate_zeros()
    return rows

"""Reading a field at scattered points: thermocouples, extensometers, DIC."""

import firedrake as fd
import numpy as np
from numpy.typing import ArrayLike
from pyadjoint import stop_annotating
from scipy import sparse

from feml_zoo.arrays import Array
from feml_zoo.errors import InputError
from feml_zoo.experiments.vectors import own_rows, whole_vector


def _located(mesh: fd.MeshGeometry, where: Array) -> tuple[fd.MeshGeometry, Array]:
    """(the points as a mesh, the index in ``where`` of each that was found)."""
    cloud = fd.VertexOnlyMesh(mesh, where, missing_points_behaviour="ignore")
    given = fd.Function(fd.FunctionSpace(cloud.input_ordering, "DG", 0))
    given.dat.data_wo[:] = np.arange(len(given.dat.data_ro))
    order = fd.Function(fd.FunctionSpace(cloud, "DG", 0)).interpolate(given)
    return cloud, whole_vector(order).round().astype(int)


def lie_within(mesh: fd.MeshGeometry, points: Array) -> Array:
    with stop_annotating():
        return np.isin(np.arange(len(points)), _located(mesh, points)[1])


class Probes:
    """``Probes(V, points)(f)`` gives the values of f, of shape (points,) or (points, components).

    Args:
        space: That of the fields to be read.
        points: Of shape (n, axes), in the mesh's unit. Every rank passes the same, and gets all
            the values.
    """

    def __init__(self, space: fd.FunctionSpace, points: ArrayLike) -> None:
        mesh, where = space.mesh().unique(), np.asarray(points, dtype=float)
        size = mesh.geometric_dimension
        where = where.reshape(-1, 1) if size == 1 else where
        if where.ndim != 2 or where.shape[1] != size or not np.isfinite(where).all():
            raise InputError(f"Points must be finite, of shape (n, {size}), not {where.shape}.")
        self.space, self.shape = space, (len(where), *space.value_shape)
        with stop_annotating():
            cloud, found = _located(mesh, where)
            if lost := sorted(set(range(len(where))) - set(found)):
                raise InputError(
                    f"{len(lost)} of the points lie outside the mesh, such as "
                    f"{where[lost[0]].tolist()}. Check their units and their origin."
                )
            shape = space.value_shape
            values = (
                fd.TensorFunctionSpace(cloud, "DG", 0, shape=shape)
                if shape
                else fd.FunctionSpace(cloud, "DG", 0)
            )
            rows = own_rows(fd.assemble(fd.interpolate(fd.TrialFunction(space), values)).petscmat)
        width = space.value_size
        position = np.argsort(found)[:, None] * width + np.arange(width)
        self.matrix = sparse.vstack(mesh.comm.allgather(rows), format="csr")[position.ravel()]

    def __call__(self, function: fd.Function) -> Array:
        if function.function_space() != self.space:
            raise InputError("These probes were made for another function space.")
        return (self.matrix @ whole_vector(function)).reshape(self.shape)

"""The motions that do not strain a body."""

from itertools import combinations

import firedrake as fd
from pyadjoint import stop_annotating


def rigid_motions(space: fd.FunctionSpace) -> list[fd.Function]:
    """The translations, then the rotations about the middle of the nodes."""
    x, size = fd.SpatialCoordinate(space.mesh()), space.mesh().geometric_dimension
    with stop_annotating():
        positions = fd.Function(space).interpolate(x).dat.data_ro
    positions = positions - space.comm.allreduce(positions.sum(axis=0)) / (space.dim() / size)
    modes = [fd.Function(space) for _ in range(size * (size + 1) // 2)]
    for i in range(size):
        modes[i].dat.data_wo[:, i] = 1
    for mode, (i, j) in zip(modes[size:], combinations(range(size), 2)):
        mode.dat.data[:, i], mode.dat.data[:, j] = -positions[:, j], positions[:, i]
    return modes


def rigid_body_modes(space: fd.FunctionSpace) -> fd.VectorSpaceBasis:
    """The translations and rotations of the displacement ``space``, as a (near) nullspace."""
    with stop_annotating():
        basis = fd.VectorSpaceBasis(rigid_motions(space))
        basis.orthonormalize()
    return basis

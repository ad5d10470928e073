"""Finding cells that are inside out. Firedrake would count their volume as positive."""

from itertools import product

import numpy as np

from feml_zoo.arrays import Array
from feml_zoo.errors import InputError
from feml_zoo.meshes.cells import Cells, corner_count

_SQUARE = [(-1, -1), (1, -1), (1, 1), (-1, 1)]
_CORNERS = {"quadrilateral": _SQUARE, "hexahedron": [(*xy, z) for z in (-1, 1) for xy in _SQUARE]}


def _volumes(shape: str, corners: Array) -> Array:
    """Signed, and in proportion: of each simplex, or at each Gauss point of other cells."""
    if shape not in _CORNERS:
        return np.linalg.det(corners[:, 1:] - corners[:, :1])[:, None]
    signs, found = np.array(_CORNERS[shape]), []
    for point in product((-(3**-0.5), 3**-0.5), repeat=signs.shape[1]):
        factors = 1 + signs * point
        slopes = signs * factors.prod(axis=1, keepdims=True) / factors
        found.append(np.linalg.det(slopes.T @ corners))
    return np.transpose(found)


def _overlapping(cells: Cells, nodes: Array, centres: Array) -> Array:
    """The cells that lie on the same side of a face as their neighbour there."""
    faces = cells.faces()
    rows = faces.reshape(-1, faces.shape[2])
    _, first, which = np.unique(np.sort(rows), axis=0, return_index=True, return_inverse=True)
    which = which.ravel()
    at = nodes[rows[first][which]]  # each face as the first of its cells goes round it
    spans = at[:, 2:] - at[:, :2] if at.shape[1] == 4 else at[:, 1:] - at[:, :1]
    inward = np.repeat(centres, faces.shape[1], axis=0) - at.mean(axis=1)
    sides = np.sign(np.linalg.det(np.concatenate([spans, inward[:, None]], axis=1)))
    crowded = (np.abs(np.bincount(which, sides)) > 1) | (np.bincount(which) > 2)
    return np.asarray(crowded[which].reshape(faces.shape[:2]).any(axis=1))


def refuse_tangles(cells: Cells, nodes: Array) -> None:
    """``nodes`` have as many coordinates as the cells have dimensions."""
    if not np.isfinite(nodes).all():
        raise InputError("The mesh has nodes whose coordinates are not numbers.")
    vertices = cells.cells[:, : corner_count(cells.shape)]
    corners = nodes[vertices]
    volumes, centres = _volumes(cells.shape, corners), corners.mean(axis=1)
    faults = {
        "name one node twice": (np.diff(np.sort(vertices)) == 0).any(axis=1),
        "are flat or twisted": ~((volumes > 0).all(axis=1) | (volumes < 0).all(axis=1)),
        "are inside out, or overlap a neighbour": _overlapping(cells, nodes, centres),
    }
    for words, faulty in faults.items():
        if faulty.any():
            place = ", ".join(f"{x:.4g}" for x in centres[faulty][0])
            raise InputError(
                f"{faulty.sum()} cells of the mesh {words}, the first near ({place}). Mesh it "
                "again."
            )

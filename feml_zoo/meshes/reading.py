"""``read_mesh``: from a file's cells to a Firedrake mesh, with its groups and its curved edges."""

from collections.abc import Collection
from pathlib import Path

import firedrake as fd
import numpy as np
from firedrake.mesh import plex_from_cell_list
from pyadjoint import stop_annotating
from scipy.spatial import KDTree

from feml_zoo.arrays import Array, Comm
from feml_zoo.errors import InputError, suggestion
from feml_zoo.files import PathLike
from feml_zoo.meshes.cells import DIMENSIONS, FACES, Cells, corner_count, corners
from feml_zoo.meshes.from_abaqus import read_abaqus
from feml_zoo.meshes.from_gmsh import read_gmsh
from feml_zoo.meshes.tangles import refuse_tangles
from feml_zoo.parallel import on_first_rank
from feml_zoo.solids.tags import ORIENTED, name_regions

_READERS = {".msh": read_gmsh, ".inp": read_abaqus}


class NoSuchGroupError(InputError, KeyError):
    __str__ = InputError.__str__


class Tags(dict[str, int]):
    """The tag of each named boundary and region."""

    too_thin: list[str] = []
    ambiguous: list[str] = []

    def __missing__(self, name: str) -> int:
        if name in self.ambiguous:
            raise NoSuchGroupError(
                f"The deck has a node set and a surface called {name!r}, which hold different "
                "faces. Rename one."
            )
        if name in self.too_thin:
            raise NoSuchGroupError(
                f"The group {name!r} holds no cell and no face of one, and Firedrake tags only "
                "those. Name a short piece of the boundary there."
            )
        raise NoSuchGroupError(f"The mesh has no group {name!r}. {suggestion(name, self)}")


def _flat(cells: Cells) -> Array:
    """The nodes, without the axes that a 1D or 2D mesh does not use."""
    size, extent = DIMENSIONS[cells.shape], np.ptp(cells.nodes[np.unique(cells.cells)], axis=0)
    if (extent[size:] > 1e-9 * extent.max()).any():
        raise InputError(f"A {size}D mesh must lie along {' and '.join('xy'[:size])}. Turn it.")
    return cells.nodes[:, :size]


def _bulges(cells: Cells, nodes: Array) -> tuple[Array, Array]:
    """The middle of each straight edge, face and cell, and how far the true node is from it."""
    count, given = corner_count(cells.shape), corners(cells.between)
    vertices = nodes[cells.cells[:, :count]]
    moves = [
        nodes[cells.cells[:, count + i]] - vertices[:, at].mean(axis=1)
        for i, at in enumerate(given)
    ]
    edges = [(set(at), move) for at, move in zip(given, moves) if len(at) == 2]
    if cells.shape in ("quadrilateral", "hexahedron") and len(edges) == len(given):
        # With no nodes inside, faces and cells follow their edges.
        faces = corners(FACES[cells.shape]) if cells.shape == "hexahedron" else []
        inner = [*faces, list(range(count))]
        moves += [
            sum(move for ends, move in edges if ends <= set(at)) * 2 / len(at) for at in inner
        ]
        given += inner
    middles = [vertices[:, at].mean(axis=1) for at in given]
    return np.vstack([*middles, vertices.reshape(-1, nodes.shape[1])]), np.vstack(
        [*moves, np.zeros((vertices.size // nodes.shape[1], nodes.shape[1]))]
    )


def built(cells: Cells, comm: Comm) -> tuple[fd.MeshGeometry, Tags]:
    nodes, count = _flat(cells), corner_count(cells.shape)
    refuse_tangles(cells, nodes)
    used, vertices = np.unique(cells.cells[:, :count], return_inverse=True)
    vertices = vertices.reshape(-1, count)
    if count == 8:  # PETSc goes round the first face the other way
        vertices = vertices[:, [0, 3, 2, 1, 4, 5, 6, 7]]
    plex = plex_from_cell_list(nodes.shape[1], vertices, nodes[used], comm)
    for label in ("Cell Sets", "Face Sets"):
        plex.createLabel(label)
    first = plex.getDepthStratum(0)[0]
    for tag, members in cells.regions.items() if comm.rank == 0 else ():
        for cell in members.tolist():
            plex.setLabelValue("Cell Sets", cell, tag)
    for tag, faces in cells.boundaries.items() if comm.rank == 0 else ():
        for face in (
            first + np.searchsorted(used, faces[np.isin(faces, used).all(axis=1)])
        ).tolist():
            for point in plex.getFullJoin(face) if len(face) > 1 else face:
                plex.setLabelValue("Face Sets", point, tag)
    with stop_annotating():
        mesh = fd.Mesh(plex, comm=comm)
        if cells.between:
            middles, moves = _bulges(cells, nodes)
            if np.abs(moves).max() > 1e-9 * np.ptp(nodes):
                curved = fd.Function(fd.VectorFunctionSpace(mesh, "CG", 2))
                curved.interpolate(fd.SpatialCoordinate(mesh))
                # A balanced tree never ends once a kernel has set subnormal numbers to zero.
                curved.dat.data[:] += moves[
                    KDTree(middles, balanced_tree=False).query(
                        curved.dat.data_ro.reshape(-1, nodes.shape[1])
                    )[1]
                ].reshape(curved.dat.data_ro.shape)
                mesh = fd.Mesh(curved)
    name_regions(mesh, cells.region_names)
    tags = Tags(cells.names)
    tags.too_thin, tags.ambiguous = cells.too_thin, cells.ambiguous
    if cells.is_oriented:
        ORIENTED.add(mesh)
    return mesh, tags


def _read(path: Path, ignoring: Collection[str]) -> Cells:
    if not path.is_file():
        raise InputError(f"There is no mesh file {path}.")
    if path.suffix.lower() not in _READERS:
        raise InputError(f"{path} is not a Gmsh mesh (.msh), nor an Abaqus deck (.inp).")
    return _READERS[path.suffix.lower()](
        path, [ignoring] if isinstance(ignoring, str) else ignoring
    )


def read_mesh(
    path: PathLike, *, comm: Comm = fd.COMM_WORLD, ignoring: Collection[str] = ()
) -> tuple[fd.MeshGeometry, Tags]:
    """(the mesh, the tag of each named boundary and region). Groups may overlap.

    Args:
        path: A Gmsh .msh file or an Abaqus .inp deck, of first or second order. In a deck, a node
            set or a surface is a boundary, and an element set is a region.
        comm: The ranks that share the mesh.
        ignoring: What the file says about how the body is joined, and may be passed over: such as
            "equation", "contact pair" or "periodic". Otherwise it is refused.
    """
    return built(on_first_rank(lambda: _read(Path(path), ignoring), comm), comm)

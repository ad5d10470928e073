"""A Gmsh file, read by Gmsh. PETSc's reader keeps only one group of each entity."""

import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import RLock
from types import ModuleType

import numpy as np

from feml_zoo.errors import InputError, require
from feml_zoo.meshes.cells import Cells, Indices, corner_count

_HEXAHEDRON = "01 03 04 12 15 23 26 37 45 47 56 67"
_TYPES = {
    1: ("line", ""),
    8: ("line", "01"),
    2: ("triangle", ""),
    9: ("triangle", "01 12 20"),
    3: ("quadrilateral", ""),
    16: ("quadrilateral", "01 12 23 30"),
    10: ("quadrilateral", "01 12 23 30 0123"),
    4: ("tetrahedron", ""),
    11: ("tetrahedron", "01 12 20 30 32 31"),
    5: ("hexahedron", ""),
    17: ("hexahedron", _HEXAHEDRON),
    12: ("hexahedron", f"{_HEXAHEDRON} 0321 0154 0374 1265 2376 4567 01234567"),
}
_ONE_AT_A_TIME = RLock()  # Gmsh has one state for the whole process
_WHOLES = {1: "Curve", 2: "Surface", 3: "Volume"}


@contextmanager
def session() -> Iterator[ModuleType]:
    """Gmsh, silent, with a model of our own. A session of the user's is left as it was."""
    with _ONE_AT_A_TIME:
        yield from _own_model()


def _own_model() -> Iterator[ModuleType]:
    gmsh = require("gmsh")
    if running := gmsh.isInitialized():
        model, terminal = gmsh.model.getCurrent(), gmsh.option.getNumber("General.Terminal")
    else:
        gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.model.add("feml-zoo")
        yield gmsh
    finally:
        if running:
            gmsh.model.remove()
            gmsh.model.setCurrent(model)
            gmsh.option.setNumber("General.Terminal", terminal)
        else:
            gmsh.finalize()


def _is_periodic(gmsh: ModuleType) -> bool:
    entities = gmsh.model.getEntities()
    return any(len(gmsh.model.mesh.getPeriodicNodes(size, tag)[1]) for size, tag in entities)


def read_gmsh(path: Path, ignoring: Collection[str] = ()) -> Cells:
    with path.open("rb") as stream:
        # Gmsh would run any other text as a script.
        if stream.read(11) != b"$MeshFormat":
            raise InputError(f"{path} is not a Gmsh mesh. Save it from Gmsh as a .msh file.")
    with session() as gmsh, TemporaryDirectory() as scratch:
        try:
            # A copy, since Gmsh also runs the script NAME.opt if one lies beside the file.
            gmsh.merge(str(shutil.copyfile(path, Path(scratch) / "mesh.msh")))
        except Exception as error:
            raise InputError(f"{path} is damaged ({error}). Mesh it again.") from None
        if _is_periodic(gmsh) and "periodic" not in [word.lower() for word in ignoring]:
            raise InputError(
                f"{path} is periodic, and read_mesh cannot join its sides. Use "
                "firedrake.Mesh(path), which does. If the sides are only meshed alike, pass "
                "ignoring=['periodic']."
            )
        return cells_of(gmsh, str(path))


def _only_type(gmsh: ModuleType, size: int, source: str) -> int:
    kinds = list(gmsh.model.mesh.getElementTypes(size))
    facts = [gmsh.model.mesh.getElementProperties(kind) for kind in kinds]
    if len(kinds) > 1:
        raise InputError(
            f"{source} mixes cell shapes ({', '.join(fact[0] for fact in facts)}), and Firedrake "
            "takes one. Mesh it without Recombine, or with Mesh.SubdivisionAlgorithm."
        )
    if kinds[0] not in _TYPES:
        raise InputError(
            f"{source} has cells of the kind {facts[0][0]}, of order {facts[0][2]}. Use triangles, "
            "quadrilaterals, tetrahedra or hexahedra, of order 1 or 2."
        )
    return kinds[0]


def cells_of(gmsh: ModuleType, source: str) -> Cells:
    mesh = gmsh.model.mesh
    if not (sizes := [size for size in (1, 2, 3) if len(mesh.getElementTypes(size))]):
        raise InputError(f"{source} holds no cells. Mesh it before you save it.")
    tags, positions, _ = mesh.getNodes()
    order, size, nodes = np.argsort(tags), sizes[-1], positions.reshape(-1, 3)
    spread = np.linalg.svd(nodes - nodes.mean(axis=0), compute_uv=False)
    if (whole := max(gmsh.model.getDimension(), int((spread > 1e-9 * spread[0]).sum()))) > size:
        raise InputError(
            f"{source} holds only the boundary of a {whole}D body. Once there is any physical "
            f"group, Gmsh saves nothing else: add a Physical {_WHOLES[whole]}."
        )

    def rows(kind: int, entity: int, count: int) -> Indices:
        found = mesh.getElementsByType(kind, entity)[1]
        width = mesh.getElementProperties(kind)[3]
        return order[np.searchsorted(tags[order], found)].reshape(-1, width)[:, :count]

    shape, between = _TYPES[kind := _only_type(gmsh, size, source)]
    # In format 2, a cell stands once for each of its groups.
    every = rows(kind, -1, 27)
    cells = every[np.sort(np.unique(every, axis=0, return_index=True)[1])]
    place = {tuple(cell): i for i, cell in enumerate(cells[:, : corner_count(shape)].tolist())}
    result = Cells(shape, nodes, cells, between)
    for dimension, tag in gmsh.model.getPhysicalGroups():
        name = gmsh.model.getPhysicalName(dimension, tag)
        entities = gmsh.model.getEntitiesForPhysicalGroup(dimension, tag)
        if dimension == size:
            found = np.vstack([rows(kind, entity, corner_count(shape)) for entity in entities])
            result.regions[tag] = np.array([place[tuple(cell)] for cell in found.tolist()])
            result.region_names |= {name: tag} if name else {}
        elif dimension == size - 1 and (kinds := mesh.getElementTypes(dimension)).size:
            count = result.faces().shape[2]
            result.boundaries[tag] = np.vstack(
                [rows(kinds[0], entity, count) for entity in entities]
            )
        else:
            result.too_thin.append(name)
            continue
        if name and result.names.setdefault(name, tag) != tag:
            raise InputError(f"{source} has two groups called {name!r}. Rename one.")
    return result

"""Solving a Firedrake mesh in the real CalculiX, with an exported law. Tests use this too."""

import re
import subprocess
from pathlib import Path
from typing import Any

import firedrake as fd
import numpy as np

_EDGES = [(0, 1), (1, 2), (0, 2), (0, 3), (1, 3), (2, 3)]


def nodes_and_cells(mesh: Any, degree: int) -> tuple[Any, Any]:
    """Tetrahedra of degree 1 or 2, or bilinear quadrilaterals, in CalculiX's order of nodes."""
    space = fd.VectorFunctionSpace(mesh, "CG", degree)
    nodes = fd.Function(space).interpolate(fd.SpatialCoordinate(mesh)).dat.data_ro
    cells = space.cell_node_map().values
    own = nodes[cells]
    if not mesh.ufl_cell().is_simplex:
        around = own - own.mean(axis=1, keepdims=True)
        return nodes, np.take_along_axis(
            cells, np.argsort(np.arctan2(around[..., 1], around[..., 0])), 1
        )
    corners = mesh.coordinates.dat.data_ro[mesh.coordinates.cell_node_map().values]
    flipped = np.linalg.det(corners[:, 1:] - corners[:, :1]) < 0
    corners[flipped] = corners[flipped][:, [1, 0, 2, 3]]
    middles = [(corners[:, [i]] + corners[:, [j]]) / 2 for i, j in _EDGES] if degree == 2 else []
    wanted = np.concatenate([corners, *middles], axis=1)
    nearest = np.linalg.norm(wanted[:, :, None] - own[:, None], axis=3).argmin(axis=2)
    return nodes, np.take_along_axis(cells, nearest, 1)


def run(
    folder: Path,
    mesh: tuple[Any, Any],
    element: str,
    sets: dict[str, Any],
    rest: str,
    program: str | Path = "ccx",
) -> str:
    """Write a deck and run it. ``sets`` are masks of nodes. Returns the printed results."""
    lines = ["*NODE, NSET=ALL"]
    lines += [f"{i}," + ",".join(f"{x:.12e}" for x in node) for i, node in enumerate(mesh[0], 1)]
    lines.append(f"*ELEMENT, TYPE={element}, ELSET=BODY")
    lines += [f"{i}," + ",".join(map(str, cell + 1)) for i, cell in enumerate(mesh[1], 1)]
    for name, mask in sets.items():
        lines += [f"*NSET, NSET={name}", *map(str, np.flatnonzero(mask) + 1)]
    (folder / "job.inp").write_text("\n".join(lines) + "\n" + rest)
    done = subprocess.run([program, "job"], cwd=folder, capture_output=True, text=True)
    if done.returncode or "*ERROR" in done.stdout:
        raise RuntimeError(f"CalculiX failed:\n{done.stdout[-1500:]}")
    return (folder / "job.dat").read_text()


def results(printed: str, title: str) -> list[Any]:
    """The table under each heading that starts with ``title``. Long exponents lose their E."""
    text = re.sub(r"(\d)([-+]\d{3})\b", r"\1E\2", printed)
    blocks = re.findall(rf"(?m)^ {title}.*\n\n((?: +[-\d].*\n)+)", text)
    return [
        np.array([line.split() for line in block.splitlines()], dtype=float) for block in blocks
    ]


def pull(
    folder: Path,
    mesh: Any,
    degree: int,
    name: str,
    axis: int,
    travel: float,
    steps: int,
    large: bool,
) -> Any:
    """Clamp one end of a 3D mesh and move the other along ``axis``. Returns the force at each step.

    The material ``name`` is in the file material.inp of the folder.
    """
    nodes, cells = nodes_and_cells(mesh, degree)
    along = nodes[:, axis]
    sets = {"HELD": np.isclose(along, along.min()), "MOVED": np.isclose(along, along.max())}
    rest = (
        f"*INCLUDE, INPUT=material.inp\n*SOLID SECTION, ELSET=BODY, MATERIAL={name}\n"
        f"*STEP{', NLGEOM' if large else ''}, INC=1000\n*STATIC, DIRECT\n1.,{steps}.\n"
        f"*BOUNDARY\nHELD,1,3\nMOVED,{axis + 1},{axis + 1},{travel}\n"
        "*NODE PRINT, NSET=MOVED, TOTALS=ONLY\nRF\n*END STEP\n"
    )
    printed = run(folder, (nodes, cells), "C3D10" if degree == 2 else "C3D4", sets, rest)
    return np.array([table[0, axis] for table in results(printed, "total force")])


def stretched_cube(folder: Path, name: str, cube: Any, strain: float) -> float:
    """The nominal stress of a unit cube in uniaxial stress, at large strain."""
    nodes, cells = nodes_and_cells(cube, 2)
    sets = {axis: nodes[:, i] == 0 for i, axis in enumerate("XYZ")} | {"TOP": nodes[:, 2] == 1}
    rest = (
        f"*INCLUDE, INPUT=material.inp\n*SOLID SECTION, ELSET=BODY, MATERIAL={name}\n"
        "*STEP, NLGEOM, INC=1000\n*STATIC\n0.05,1.,1e-5,0.05\n*BOUNDARY\nX,1,1\nY,2,2\n"
        f"Z,3,3\nTOP,3,3,{strain}\n*NODE PRINT, NSET=TOP, TOTALS=ONLY\nRF\n*END STEP\n"
    )
    return results(run(folder, (nodes, cells), "C3D10", sets, rest), "total force")[-1][0, 2]


def pull_round_bar(
    folder: Path, mesh: Any, name: str, travel: float, steps: int, gauge: float
) -> Any:
    """Half a round bar, at large strain. Returns (displacement at height ``gauge``, force)."""
    nodes, cells = nodes_and_cells(mesh, 1)
    r, z = nodes.T
    sets = {"MIDDLE": np.isclose(z, 0), "GRIP": np.isclose(z, z.max()), "AXIS": np.isclose(r, 0)}
    rest = (
        f"*INCLUDE, INPUT=material.inp\n*SOLID SECTION, ELSET=BODY, MATERIAL={name}\n"
        f"*STEP, NLGEOM, INC=5000\n*STATIC\n2e-4,1.,1e-7,{1 / steps:.6f}\n"
        f"*BOUNDARY\nMIDDLE,2,2\nAXIS,1,1\nGRIP,2,2,{travel:.6f}\n"
        "*NODE PRINT, NSET=GRIP, TOTALS=ONLY\nRF\n*NODE PRINT, NSET=AXIS\nU\n*END STEP\n"
    )
    printed = run(folder, (nodes, cells), "CAX4", sets, rest)
    tables = results(printed, "displacements")
    heights = z[tables[0][:, 0].astype(int) - 1]
    order = np.argsort(heights)
    motion = [np.interp(gauge, heights[order], table[order, 2]) for table in tables]
    # CalculiX reports the force on a sector of two degrees.
    return np.array(motion), 180 * np.array([t[0, 1] for t in results(printed, "total force")])

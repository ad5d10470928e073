"""Meshes from the project's Gmsh scripts, and from users' Gmsh files."""

import re
import tempfile
from pathlib import Path
from typing import Any

import firedrake as fd
from firedrake.petsc import PETSc

from feml_zoo.errors import InputError, check_choice, require
from feml_zoo.files import PathLike, shipped
from feml_zoo.parallel import on_first_rank

Tags = dict[str, int]


def shapes() -> dict[str, dict[str, float]]:
    """Each built-in shape, with the default of each of its dimensions."""
    return {
        script.stem: {
            name: float(value)
            for name, value in re.findall(r"DefineConstant\[(\w+) = (\S+)\]", script.read_text())
        }
        for script in sorted(shipped("meshes").glob("*.geo"))
    }


def write_specimen(shape: str, path: PathLike, **dimensions: float) -> None:
    """Run the Gmsh script of a built-in shape, and write its mesh."""
    check_choice("shape", shape, shapes())
    for name, value in dimensions.items():
        check_choice(f"dimension of {shape}", name, shapes()[shape])
        if not (isinstance(value, int | float) and 0 <= value < float("inf")):
            raise InputError(f"The dimension {name} must be a positive number, not {value!r}.")
    gmsh = require("gmsh")
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        for name, value in (shapes()[shape] | dimensions).items():
            gmsh.parser.setNumber(name, [float(value)])
        gmsh.merge(str(shipped("meshes") / f"{shape}.geo"))
        gmsh.model.mesh.generate(gmsh.model.getDimension())
        gmsh.option.setNumber("Mesh.MshFileVersion", 2.2)
        gmsh.write(str(path))
    except Exception as error:
        raise InputError(f"These dimensions do not make a {shape}: {error}") from None
    finally:
        gmsh.finalize()


def specimen(shape: str, *, comm: Any = fd.COMM_WORLD, **dimensions: float) -> tuple[Any, Tags]:
    """A built-in shape, meshed by Gmsh: (the mesh, the tag of each named boundary and region)."""
    with tempfile.TemporaryDirectory() as scratch:
        path = comm.bcast(Path(scratch) / "mesh.msh")  # only rank 0 reads it
        on_first_rank(lambda: write_specimen(shape, path, **dimensions), comm)
        return read_mesh(path, comm=comm)


def _physical_names(path: Path) -> Tags:
    if not path.is_file():
        raise InputError(f"There is no mesh file {path}.")
    with path.open("rb") as stream:
        head = stream.read(2**20).decode("utf-8", "replace")
    if path.suffix != ".msh" or not head.startswith("$MeshFormat"):
        raise InputError(f"{path} is not a Gmsh mesh. Save it from Gmsh as a .msh file.")
    block = head.partition("$PhysicalNames")[2].partition("$EndPhysicalNames")[0]
    return {name: int(tag) for tag, name in re.findall(r'(?m)^\d+ (\d+) "(.*)"', block)}


def read_mesh(path: PathLike, *, comm: Any = fd.COMM_WORLD) -> tuple[Any, Tags]:
    """A Gmsh file: (the mesh, the tag of each named boundary and region)."""
    tags = on_first_rank(lambda: _physical_names(Path(path)), comm)
    try:
        return fd.Mesh(str(path), comm=comm), tags
    except PETSc.Error:
        raise InputError(f"{path} is damaged or mixes cell shapes. Mesh it again.") from None

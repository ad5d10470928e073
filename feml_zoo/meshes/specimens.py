"""The built-in shapes, from the project's Gmsh scripts."""

import re
import tempfile
from pathlib import Path

from feml_zoo.arrays import Comm, Expr
from feml_zoo.errors import InputError, check_choice, needing_extras, require
from feml_zoo.files import PathLike, shipped
from feml_zoo.meshes.from_gmsh import session
from feml_zoo.parallel import on_first_rank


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
    with session() as gmsh:
        try:
            for name, value in (shapes()[shape] | dimensions).items():
                gmsh.parser.setNumber(name, [float(value)])
            gmsh.merge(str(shipped("meshes") / f"{shape}.geo"))
            gmsh.model.mesh.generate(gmsh.model.getDimension())
            gmsh.option.setNumber("Mesh.MshFileVersion", 2.2)
            gmsh.write(str(path))
        except Exception as error:
            raise InputError(f"These dimensions do not make a {shape}: {error}") from None


def specimen(shape: str, *, comm: Comm = None, **dimensions: float) -> tuple[Expr, dict[str, int]]:
    """A built-in shape, meshed by Gmsh: (the mesh, the tag of each named boundary and region).

    Args:
        shape: The name of a script in ``meshes/``.
        comm: The ranks that share the mesh. By default, all.
        **dimensions: Values for the constants that the script defines.
    """
    with needing_extras():
        from feml_zoo.meshes.reading import read_mesh

    comm = comm or require("firedrake").COMM_WORLD
    with tempfile.TemporaryDirectory() as scratch:
        path = comm.bcast(Path(scratch) / "mesh.msh")  # only rank 0 reads it
        on_first_rank(lambda: write_specimen(shape, path, **dimensions), comm)
        return read_mesh(path, comm=comm)

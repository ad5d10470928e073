"""A solid's committed readings, as fields."""

import os
import re
from pathlib import Path
from types import SimpleNamespace

import firedrake as fd
import numpy as np
import ufl
from pyadjoint import stop_annotating

from feml_zoo.arrays import Expr
from feml_zoo.errors import InputError, check_choice
from feml_zoo.files import PathLike, write_file
from feml_zoo.materials.definition import Definition
from feml_zoo.materials.tracing import Readings
from feml_zoo.parallel import on_first_rank
from feml_zoo.solids.body import Body
from feml_zoo.solids.filters import Filter
from feml_zoo.solids.points import Points
from feml_zoo.solids.taping import copy_values


def _keep_frames(path: Path, before: float | None) -> bool:
    """Drop those of a .pvd file that are not before this time. Returns whether there is a file."""
    if not path.is_file():
        return False

    def is_kept(line: str) -> bool:
        frame = re.search(r'timestep="([^"]*)"', line)
        return frame is None or before is None or float(frame[1]) < before

    write_file(path, "".join(filter(is_kept, path.read_text().splitlines(keepends=True))))
    return True


class Output:
    """The part of a Solid that reads its state. ``solid.NAME`` is ``solid.average(NAME)``."""

    material: Definition
    function: fd.Function
    space: fd.FunctionSpace
    points: Points
    readings: Readings
    state: fd.Function
    filters: dict[str, Filter]
    weight: Expr
    body: Body
    _written: set[Path]
    continues: bool = False
    """Whether a saved state was loaded, so that ``write`` goes on with a file's frames."""
    _averages: dict[str, tuple[fd.Function, ufl.Form]]

    def _committed(self) -> dict[str, Expr]:
        layout, found = self.readings, {}
        for name, kind in layout.results.items():
            found[name] = self.state[layout.first[name]] + kind.start
            if kind.tensor:
                at = {ij: self.state[i] for i, ij in enumerate(layout.entries, layout.first[name])}
                rows = [[at.get((i, j), at.get((j, i), 0)) for j in range(3)] for i in range(3)]
                found[name] = fd.as_matrix(rows) + kind.start * fd.Identity(3)
        return found | self.material.derived(SimpleNamespace(**found))

    @property
    def fields(self) -> tuple[str, ...]:
        """The names of the scalars that matter most: accumulated ones, von Mises, derived ones."""
        kinds = self.readings.results
        derived = [name for name in self._committed() if name not in kinds]
        return (*(name for name, kind in kinds.items() if kind.rising), "von_mises", *derived)

    def __getattr__(self, name: str) -> fd.Function:
        if "_averages" in vars(self) and not name.startswith("_"):
            if name in self._committed():
                return self.average(name)
            if f"filtered_{name}" in self.filters:
                return self.filters[f"filtered_{name}"].nodal
        return object.__getattribute__(self, name)

    def average(self, name: str) -> fd.Function:
        """The mean over each cell of the committed field ``name``. ``commit`` updates it in place.

        The fields are "stress", "von_mises", and the material's state and outputs. Tensors are
        3 × 3, and the stress is in the material's own measure.
        """
        if name not in self._averages:
            check_choice("field", name, committed := self._committed())
            value, mesh = committed[name], self.points.mesh
            space = cells = fd.FunctionSpace(mesh, "DG", 0)
            if value.ufl_shape:
                space = fd.TensorFunctionSpace(mesh, "DG", 0, shape=value.ufl_shape)
            with stop_annotating():
                volumes = fd.assemble(fd.TestFunction(cells) * self.weight * self.points.everywhere)
                volumes = copy_values(volumes, fd.Function(cells))
            form = fd.inner(value, fd.TestFunction(space)) * self.weight / volumes * self.points.dx
            self._averages[name] = fd.Function(space, name=name), form
        function, form = self._averages[name]
        return copy_values(fd.assemble(form), function)

    def refresh(self) -> None:
        """Bring the cell means up to the committed state."""
        for name in self._averages:
            self.average(name)

    def at_points(self, name: str) -> fd.Function:
        """The committed field ``name``, or a slot's first input, at the quadrature points."""
        slots = {s: self.state[self.readings.first[f"{s} 0 greatest"]] for s in self.material.slots}
        check_choice("field", name, known := self._committed() | slots)
        result = self.points.function(*known[name].ufl_shape)
        return copy_values(fd.assemble(self.points.sampling(known[name])), result)

    def peak(self, name: str) -> float:
        """The greatest value of the scalar ``at_points(name)``, over all ranks."""
        with stop_annotating():
            values = self.at_points(name).dat.data_ro
        if np.ndim(values) > 1:
            raise InputError(f"{name} is a tensor, which has no peak. Read at_points({name!r}).")
        return self.points.extremes(values)[1]

    def _further_fields(self) -> list[fd.Function]:
        return []

    def write(self, file: "PathLike | fd.VTKFile", time: float | None = None) -> "fd.VTKFile":
        """Write the displacement and the cell mean of every committed field, for ParaView.

        Args:
            file: The name of a .pvd file, or what an earlier call returned, to add a step to it.
                A name starts a new file. But the file's earlier frames are kept after
                ``load_state``, or if this solid wrote them and a ``time`` is given.
            time: Of this step.
        """
        if isinstance(file, str | os.PathLike):
            path, comm = Path(file).absolute(), self.points.mesh.comm
            goes_on = self.continues or (time is not None and path in self._written)
            goes_on = goes_on and on_first_rank(lambda: _keep_frames(path, time), comm)
            self._written.add(path)
            file = fd.VTKFile(str(file), comm=comm, mode="a" if goes_on else "w")
        with stop_annotating():
            u = fd.Function(self.space.collapse(), name="displacement").interpolate(self.u)
            fields = [self.average(name) for name in self._committed()] + self._further_fields()
            file.write(u, *fields, **{} if time is None else {"time": time})
        return file

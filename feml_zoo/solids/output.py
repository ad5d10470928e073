"""A solid's committed readings, as fields."""

import os
from types import SimpleNamespace

import firedrake as fd
import numpy as np
import ufl
from pyadjoint import stop_annotating

from feml_zoo.arrays import Expr
from feml_zoo.errors import InputError, check_choice
from feml_zoo.files import PathLike
from feml_zoo.materials.definition import Definition
from feml_zoo.materials.tracing import Readings
from feml_zoo.solids.filters import Filter
from feml_zoo.solids.points import Points
from feml_zoo.solids.taping import copy_values


class Output:
    """The part of a Solid that reads its state. ``solid.NAME`` is ``solid.average(NAME)``."""

    material: Definition
    function: fd.Function
    space: fd.FunctionSpace
    points: Points
    readings: Readings
    state: fd.Function
    filters: dict[str, Filter]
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
                volumes = fd.assemble(fd.TestFunction(cells) * self.points.everywhere)
                volumes = copy_values(volumes, fd.Function(cells))
            form = fd.inner(value, fd.TestFunction(space)) / volumes * self.points.dx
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

    def write(self, file: "PathLike | fd.VTKFile", time: float | None = None) -> "fd.VTKFile":
        """Write the displacement and the cell mean of every committed field, for ParaView.

        Args:
            file: The name of a .pvd file, or what an earlier call returned, to add a step to it.
            time: Of this step.
        """
        if isinstance(file, str | os.PathLike):
            file = fd.VTKFile(str(file), comm=self.points.mesh.comm)
        with stop_annotating():
            u = fd.Function(self.space.collapse(), name="displacement").interpolate(self.u)
            fields = [self.average(name) for name in self._committed()]
            file.write(u, *fields, **{} if time is None else {"time": time})
        return file

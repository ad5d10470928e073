"""Transient conduction under prescribed temperatures."""

from collections.abc import Callable, Sequence
from typing import Any

import firedrake as fd
import numpy as np
from pyadjoint import stop_annotating

from feml_zoo.errors import InputError
from feml_zoo.experiments.history import History
from feml_zoo.experiments.problem import PointProblem, PointResult
from feml_zoo.materials.slots import Law, call, check_slot
from feml_zoo.operators.scalars import plain
from feml_zoo.solids.points import Points


class HeatTest(History):
    """ρc ∂T/∂t = ∇·(k ∇T) by backward Euler, from a uniform temperature at t = 0.

    regions: for each cell tag, or None for the whole mesh, (ρc, k). k may be trainable.
    sources: for each boundary tag, its temperature as a function of time. Others are insulated.
    observed: PointValues, with one row for each of ``times``.
    """

    max_cutbacks = 0  # other time steps would be another model
    smooth_loading = False

    def __init__(
        self,
        mesh: Any,
        times: Sequence[float],
        observed: Any = (),
        *,
        regions: dict[Any, tuple[float, Law]],
        sources: dict[Any, Callable[[float], float]],
        initial: float,
        degree: int = 1,
    ) -> None:
        if not (np.diff(times, prepend=0) > 0).all():
            raise InputError("The times must rise from above 0.")
        for capacity, conductivity in regions.values():
            check_slot("heat capacity", capacity)
            check_slot("conductivity", conductivity)
        self.all_laws = [conductivity for _, conductivity in regions.values()]
        self._sources = [(fd.Constant(initial), history) for history in sources.values()]
        space = fd.FunctionSpace(mesh, "CG", degree)

        def entries(field: Any) -> list[Any]:
            return [field, *(field.dx(i) for i in range(mesh.geometric_dimension))]

        with stop_annotating():
            self._masks = [Points(mesh, 2 * degree, tag).used for tag in regions]
            if mesh.comm.allreduce(int((np.sum(self._masks, axis=0) != 1).sum())):
                raise InputError("The regions must cover the mesh, each cell once.")
            self._capacity = np.dot([capacity for capacity, _ in regions.values()], self._masks)
            bcs = [fd.DirichletBC(space, v, tag) for tag, (v, _) in zip(sources, self._sources)]
            points = Points(mesh, 2 * degree)
            self.problem = PointProblem(space, points, 1.0, entries, entries, self._update, bcs)
        self.at_rest(1)
        self.start += initial
        self.start_state += initial
        super().__init__(times, observed)

    def set_load(self, load: float) -> None:
        for value, history in self._sources:
            value.assign(history(load))

    def _update(
        self, strain: list[Any], state: list[Any], laws: dict[Any, Any], step: float, part: slice
    ) -> PointResult:
        temperature, *gradient = strain
        conductivity: Any = 0.0
        inputs: dict[Any, Any] = {}
        for law, mask in zip(self.all_laws, self._masks):
            stand_in = laws.get(law) or getattr(law, "curve", law)
            conductivity = call(stand_in, temperature) * mask[part] + conductivity
            if hasattr(law, "check"):
                inputs[law] = np.where(mask[part], plain(temperature), inputs.get(law, np.nan))
        storage = (temperature - state[0]) * (self._capacity[part] / step)
        return PointResult([storage, *(g * conductivity for g in gradient)], [temperature], inputs)

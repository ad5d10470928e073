"""A solid's time step, temperature, axes, eigenstrain and initial stress, as a kernel's inputs."""

from dataclasses import replace

import firedrake as fd

from feml_zoo.arrays import Expr, is_ufl
from feml_zoo.errors import InputError
from feml_zoo.kernels.functions import where
from feml_zoo.kernels.graph import Node, Value
from feml_zoo.kernels.tensors import I
from feml_zoo.materials.point import Conditions
from feml_zoo.solids import arguments
from feml_zoo.solids.arguments import Given
from feml_zoo.solids.body import Body
from feml_zoo.solids.locking import CellProjection
from feml_zoo.solids.points import Points
from feml_zoo.solids.taping import like

_INSTANT = 1e-20  # seconds: a step in no time must still have a rate


class Surroundings:
    """Make it within ``binding.tracing()``. ``projection`` smooths the volume, if anything does."""

    def __init__(
        self,
        points: Points,
        projection: CellProjection | None,
        dt: Given,
        temperature: Given,
        orientation: Given,
        eigenstrain: Given,
        initial_stress: Given,
    ) -> None:
        arguments.scalar("dt", None if is_ufl(dt) else dt)
        self.points, self.dt = points, dt if dt is None or is_ufl(dt) else fd.Constant(dt)
        self._seconds = arguments.scalar("dt", self.dt)
        self.given = {"orientation": orientation is not None}
        self.given["initial_stress"] = initial_stress is not None
        """Which of the arguments that a saved state depends on were given."""
        self.conditions = Conditions(
            None if self._seconds is None else where(self._seconds > 0, self._seconds, _INSTANT),
            arguments.scalar("temperature", temperature),
            arguments.tensor("orientation", orientation, points) or I,
            arguments.tensor("eigenstrain", eigenstrain, points),
            arguments.tensor("initial_stress", initial_stress, points),
        )
        temperatures: list[Expr] = [temperature]
        if projection and projection.can_smooth(temperature):
            temperatures.append(projection(temperature))
            self._add(smoothed_temperature=temperatures[1])
        if projection and projection.can_smooth(eigenstrain):
            self._add(smoothed_growth=projection(fd.tr(eigenstrain)))
        self.initial_temperature: fd.Function | None = None
        """At which the initial stress was put on: at each point, and smoothed over its cell."""
        if initial_stress is not None and temperature is not None:
            first = like(points.function(2), points.sample([temperatures[0], temperatures[-1]]))
            self._add(initial_temperature=first[0], smoothed_initial_temperature=first[1])
            self.initial_temperature = first

    def _add(self, **fields: Expr) -> None:
        inputs = {name: arguments.scalar(name, field) for name, field in fields.items()}
        self.conditions = replace(self.conditions, **inputs)  # type: ignore[arg-type]

    def _least(self, body: Body, name: str, value: Value | None) -> float:
        if name not in self.conditions.read or not isinstance(value, Node):
            return 1.0
        group, index = value.detail
        if group != "fields":  # a number, which attach has checked
            return 1.0
        return self.points.extremes(body.sampled()[:, len(body.motion) + index])[0]

    def check(self, body: Body) -> str | None:
        """Refuse a negative time step. Returns a doubt about the temperature, if there is one."""
        if self._least(body, "dt", self._seconds) < 0:
            raise InputError("The time step dt is negative. Give the seconds that a step takes.")
        if (coldest := self._least(body, "temperature", self.conditions.temperature)) <= 0:
            return (
                f"The temperature is {coldest:.4g} at some point. Give the field values in kelvin."
            )
        return None

"""An architecture with its weights, the scaling of its input and output, and its continuation."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from feml_zoo.arrays import Array, Numeric
from feml_zoo.errors import InputError, check_choice
from feml_zoo.operators.architectures import Architecture, Weights
from feml_zoo.operators.backends import NUMPY, Backend

CONTINUATIONS = ("constant", "linear")
_CHUNK = 512  # keeps the hidden units of a large batch in cache


@dataclass(frozen=True)
class Scaling:
    """s = (x − origin) / width, stretched near 0 if ``stretch`` > 0; y = height × output."""

    origin: float = 0.0
    width: float = 1.0
    height: float = 1.0
    stretch: float = 0.0

    def __post_init__(self) -> None:
        finite = all(map(math.isfinite, (self.origin, self.width, self.height, self.stretch)))
        if not (finite and self.width > 0 and self.height > 0 and self.stretch >= 0):
            raise InputError(
                "A network's input range and output scale must be finite and positive."
            )

    def encode(self, xp: Backend, x: Numeric) -> tuple[Numeric, Numeric]:
        """s and ds/dx."""
        s = (x - self.origin) / self.width
        if not self.stretch:
            return s, 1 / self.width
        stretched, total = 1 + self.stretch * s, math.log1p(self.stretch)
        return xp.log(stretched) / total, self.stretch / (self.width * total) / stretched

    def decode(self, s: Array) -> Array:
        if self.stretch:
            s = np.expm1(np.minimum(s, 10) * math.log1p(self.stretch)) / self.stretch
        return self.origin + self.width * s


@dataclass(frozen=True)
class Continuation:
    """The network is evaluated from ``low`` to ``high``; beyond, it is held flat or straight."""

    low: float
    high: float
    below: str = "constant"
    above: str = "constant"

    def __post_init__(self) -> None:
        if not (math.isfinite(self.low) and math.isfinite(self.high) and self.low < self.high):
            raise InputError(f"({self.low}, {self.high}) is not a finite range from low to high.")
        check_choice("continuation", self.below, CONTINUATIONS)
        check_choice("continuation", self.above, CONTINUATIONS)

    def summary(self) -> str:
        words = {"constant": "keeps its end value", "linear": "goes straight on at its end slope"}
        return (
            f"below {self.low:.4g} it {words[self.below]}; "
            f"above {self.high:.4g} it {words[self.above]}"
        )


@dataclass(frozen=True, eq=False)
class Network:
    architecture: Architecture
    weights: Weights
    scaling: Scaling
    continuation: Continuation

    def __post_init__(self) -> None:
        shapes = {name: np.shape(array) for name, array in self.weights.items()}
        for name in sorted(shapes | (expected := self.architecture.shapes())):
            if shapes.get(name) != expected.get(name):
                raise InputError(
                    f"The weight {name!r} has shape {shapes.get(name)}, "
                    f"but the architecture needs {expected.get(name)}."
                )
            if not np.isfinite(self.weights[name]).all():
                raise InputError(f"The weight {name!r} is not finite.")

    def forward(
        self, xp: Backend, x: Numeric, weights: Weights | None = None
    ) -> tuple[Numeric, Numeric]:
        """(value, slope) of a vector x on any back end, continuation included."""
        if weights is None:
            weights = {name: xp.constant(array) for name, array in self.weights.items()}
        return self._forward(xp, x, self.architecture.prepared(xp, weights))

    @cached_property
    def _prepared(self) -> Weights:
        return self.architecture.prepared(NUMPY, self.weights)

    def _forward(self, xp: Backend, x: Numeric, weights: Weights) -> tuple[Numeric, Numeric]:
        ends, height = self.continuation, self.scaling.height
        inside = xp.clip(x, ends.low, ends.high)
        s, ds_dx = self.scaling.encode(xp, inside)
        value, slope = self.architecture.forward(xp, weights, s)
        value, slope = value * height, slope * (height * ds_dx)
        if ends.below == "constant":
            slope = slope * (1 - xp.step(ends.low - x))
        if ends.above == "constant":
            slope = slope * (1 - xp.step(x - ends.high))
        return value + slope * (x - inside), slope

    def evaluate(self, x: Numeric) -> tuple[Array, Array]:
        """(value, slope) in NumPy, in the shape of x."""
        flat = np.asarray(x, dtype=float).ravel()
        value, slope = np.empty_like(flat), np.empty_like(flat)
        for start in range(0, flat.size, _CHUNK):
            part = slice(start, start + _CHUNK)
            value[part], slope[part] = self._forward(NUMPY, flat[part], self._prepared)
        return value.reshape(np.shape(x))[()], slope.reshape(np.shape(x))[()]

    @property
    def scaling_end(self) -> float:
        """The input at the end of the span."""
        return self.scaling.origin + self.scaling.width

    def kinks(self) -> Array:
        x = np.sort(self.scaling.decode(self.architecture.kinks(self.weights)))
        low, high = self.continuation.low, self.continuation.high
        return x[(x > low + 1e-12 * abs(low)) & (x < high - 1e-12 * abs(high))]

    def grid(self, points: int) -> Array:
        """Inputs from end to end, as close together as the scaling resolves them."""
        ends = np.array([self.continuation.low, self.continuation.high])
        first, last = self.scaling.encode(NUMPY, ends)[0]
        x = self.scaling.decode(np.linspace(first, last, points))
        x[[0, -1]] = ends
        return x

    def rescaled(self, x_factor: float, y_factor: float) -> "Network":
        """The same function in other units."""
        old, ends = self.scaling, self.continuation
        origin, width = old.origin * x_factor, old.width * x_factor
        return replace(
            self,
            scaling=Scaling(origin, width, old.height * y_factor, old.stretch),
            continuation=replace(ends, low=ends.low * x_factor, high=ends.high * x_factor),
        )

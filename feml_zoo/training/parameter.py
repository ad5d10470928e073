"""A constant that is learned."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import torch

from feml_zoo.arrays import Expr, Numeric
from feml_zoo.errors import InputError
from feml_zoo.kernels.binding import Binding
from feml_zoo.kernels.graph import Value
from feml_zoo.operators.architectures import Architecture, Shapes, Weights
from feml_zoo.operators.backends import NUMPY, Backend
from feml_zoo.operators.posterior import Z_95
from feml_zoo.operators.record import Quantity
from feml_zoo.training.trainable import Trainable


@dataclass(frozen=True)
class Level(Architecture):
    """One weight, mapped into the limits."""

    kind: ClassVar[str] = "level"
    start: float
    low: float | None
    high: float | None

    def shapes(self) -> Shapes:
        return {"level": (1,)}

    def forward(self, xp: Backend, w: Weights, s: Numeric) -> tuple[Numeric, Numeric]:
        level, (low, high) = w["level"] + 0 * s, (self.low, self.high)
        if low is None:
            return self.start + (abs(self.start) or 1) * level, 0 * s
        if high is None:
            return low + (self.start - low) * xp.exp(level), 0 * s
        odds = float(np.log((self.start - low) / (high - self.start)))
        return low + (high - low) * xp.sigmoid(level + odds), 0 * s


class Parameter(Trainable):
    """A constant to learn, for any slot. Within a function in a slot, call it: ``A() + B() * p``.

    Args:
        start: A first guess, in the unit of the material that it will stand in.
        between: Its limits: (low, high), (low, None) or (None, None).
        name: For the card.
        unit: For the card.
        doubt: How far from ``start`` it may be before the data are seen: with a lower limit
            alone, the standard deviation of its logarithm.
    """

    def __init__(
        self,
        start: float,
        between: tuple[float | None, float | None] = (0, None),
        *,
        name: str = "constant",
        unit: str = "1",
        doubt: float = 3.0,
    ) -> None:
        low, high = between
        inside = (low is None or low < start) and (
            high is None or (low is not None and start < high)
        )
        if not (inside and np.isfinite(start)):
            raise InputError(f"The start of {name}, {start}, must lie between {low} and {high}.")
        super().__init__(
            Level(float(start), low, high), (0, 1), output=Quantity(name, unit), pieces=1
        )
        self.inputs, self.declared, self.doubt = (), False, doubt

    def traced(self, *unused: Value) -> Value:  # type: ignore[override]
        return Binding.current().table(self, 0.5)

    def forward(self, *unused: object, mesh: Expr = None) -> Numeric:  # type: ignore[override]
        """The constant, for any ``unused`` inputs: in a kernel, on a ``mesh``, or as a number."""
        if mesh is not None:
            return self.rows_on(mesh)[4]
        return self.traced() if Binding.is_active() else float(self)

    def __float__(self) -> float:
        with torch.no_grad():
            return float(self._values(torch.zeros(1, dtype=torch.float64)))

    def band(self) -> tuple[float, float]:
        """(lower, upper): the 95 % limits, once it has been trained."""
        if self.posterior is None:
            raise InputError("This constant has no error band. Train it with feml_zoo.train.")
        spread = Z_95 * np.linalg.norm(self.posterior.factors["level"])
        levels = self.network.weights["level"] + np.array([-spread, spread])
        low, high = self.network.architecture.forward(NUMPY, {"level": levels}, 0.0)[0]
        return float(low), float(high)

    def freeze(self, *unused: object, **record: object) -> float:  # type: ignore[override]
        """Its value. It has no use for the ``unused`` envelope or for a ``record``."""
        return float(self)

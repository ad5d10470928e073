"""The learned constants of a fit, each with its 95 % band."""

from dataclasses import dataclass

import numpy as np

from feml_zoo.arrays import Span
from feml_zoo.operators.architectures import Fitted
from feml_zoo.operators.backends import NUMPY
from feml_zoo.operators.posterior import Z_95
from feml_zoo.operators.textbook import TEXTBOOK, Constant
from feml_zoo.training.curves import TrainableCurve
from feml_zoo.training.parameter import Parameter

_UNSEEN = 0.9  # of its doubt before the data: with this much left, no test constrains it


@dataclass(frozen=True)
class Estimate:
    name: str
    unit: str
    value: float
    band: Span
    constrained: bool


def _deviation(law: TrainableCurve, weight: str) -> float:
    if law.posterior is None or weight not in law.posterior.factors:
        return 0.0
    return float(np.linalg.norm(law.posterior.factors[weight]))


def _unit(law: TrainableCurve, constant: Constant) -> str:
    if constant.of_input and law.input.unit != "1":
        return law.input.unit if constant.of_input > 0 else f"1/{law.input.unit}"
    return law.output.unit if constant.of_output else "1"


def estimates(name: str, law: object) -> dict[str, Estimate]:
    """Of a constant or a textbook law in the slot ``name``, by the names of their metrics."""
    if isinstance(law, Parameter):
        band = law.band() if law.posterior else (float(law), float(law))
        seen = _deviation(law, "level") <= _UNSEEN * law.doubt
        return {name: Estimate(law.output.name, law.output.unit, float(law), band, seen)}
    if not (isinstance(law, TrainableCurve) and isinstance(law.architecture, Fitted)):
        return {}
    book, weights = TEXTBOOK[law.architecture.name], law.network.weights
    values, lows, highs = (
        law.architecture.constants(
            NUMPY, {k: w[0] + z * _deviation(law, k) for k, w in weights.items()}
        )
        for z in (0, -Z_95, Z_95)
    )
    return {
        f"{name}_{one.symbol}": Estimate(
            f"{one.symbol} of the {law.output.name}, {book.formula}",
            _unit(law, one),
            float(value),
            (float(low), float(high)),
            _deviation(law, one.symbol) <= _UNSEEN * law.doubt,
        )
        for one, value, low, high in zip(book.constants, values, lows, highs)
    }

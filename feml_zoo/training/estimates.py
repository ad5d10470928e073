"""The learned constants of a fit, each with its 95 % band."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from feml_zoo.arrays import Span
from feml_zoo.materials.scales import input_key
from feml_zoo.operators.architectures import Fitted
from feml_zoo.operators.forms import Named
from feml_zoo.operators.learned import Unfrozen
from feml_zoo.operators.posterior import Z_95
from feml_zoo.operators.textbook.entries import Constant, Textbook
from feml_zoo.training.curves import TrainableCurve
from feml_zoo.training.multivariate import TrainableMultivariate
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


def _unit(law: Unfrozen, constant: Constant) -> str:
    own = law.inputs[0].unit
    if constant.of_input and own != "1":
        return own if constant.of_input > 0 else f"1/{own}"
    return constant.unit or (law.output.unit if constant.of_output else "1")


def _textbook_of(law: object) -> tuple[Textbook, Sequence[float], dict[str, Span], float] | None:
    """(the law, its starts, each weight and its deviation, the unit of its stresses)."""
    if isinstance(law, TrainableMultivariate) and type(law.form) is Named:
        weights = {
            one.symbol: (float(part(0.5)), _deviation(part, "level"))
            for one, part in zip(law.form.learned, law.parts)
        }
        return law.form.book, law.form.starts, weights, law.scale
    if isinstance(law, TrainableCurve) and isinstance(shape := law.architecture, Fitted):
        weights = {k: (w[0], _deviation(law, k)) for k, w in law.network.weights.items()}
        is_corrected = "level" in weights
        return None if shape.second or is_corrected else (shape.book, shape.starts, weights, 1.0)
    return None


def estimates(name: str, law: object) -> dict[str, Estimate]:
    """Of a constant or a textbook law in the slot ``name``, by the names of their metrics."""
    if isinstance(law, Parameter):
        band = law.band() if law.posterior else (float(law), float(law))
        seen = _deviation(law, "level") <= _UNSEEN * law.doubt
        return {name: Estimate(law.output.name, law.output.unit, float(law), band, seen)}
    if not isinstance(law, Unfrozen) or (own := _textbook_of(law)) is None:
        return {}
    book, starts, weights, scale = own
    each = [
        book.values(starts, {k: w + z * deviation for k, (w, deviation) in weights.items()})
        for z in (0, -Z_95, Z_95)
    ]
    found, varied = (
        dict[str, Estimate](),
        {"", *(input_key(quantity.name) for quantity in law.inputs)},
    )
    for one, *numbers in zip(book.constants, *each):
        if one.needs in varied:
            value, *ends = (float(x) * scale**one.of_output for x in numbers)
            seen = one.fixed or weights[one.symbol][1] <= _UNSEEN * TrainableCurve.doubt
            words = one.symbol if found else f"{one.symbol} of {book.title}: {book.formula}"
            band = min(ends), max(ends)
            found[f"{name}_{one.symbol}"] = Estimate(words, _unit(law, one), value, band, seen)
    return found

"""From the outline of a law to the Trainable or the Parameter that is learned."""

import numpy as np

from feml_zoo.materials.scales import Outline
from feml_zoo.materials.slots import Slot
from feml_zoo.operators.architectures import Fitted, Monotone, Perceptron
from feml_zoo.operators.learned import Unfrozen
from feml_zoo.operators.products import Products
from feml_zoo.operators.textbook import TEXTBOOK
from feml_zoo.training import laws
from feml_zoo.training.coordinates import Coordinates
from feml_zoo.training.multivariate import of_products
from feml_zoo.training.parameter import Parameter
from feml_zoo.training.trainable import Trainable

_TEXTBOOK_PIECES, _TEXTBOOK_STRAIN = 48, 2.0
_STEEP_POWER, _STEEP_FOOT = 3, 1e-3


def learner(outline: Outline, slot: Slot, textbook: str | None, seed: int) -> Unfrozen:
    """``textbook`` names the law to fit. Without it, that is a network."""
    if not outline.axes:
        name, unit = outline.output.name, outline.output.unit
        return Parameter(outline.start, slot.between, name=name, unit=unit, doubt=slot.doubt)
    if textbook:
        return _textbook_law(outline, textbook)
    if len(outline.axes) == 1:
        return _network_of_one(outline, seed)
    return of_products(
        Products(tuple(axis.trend for axis in outline.axes), outline.pairs),
        [axis.span for axis in outline.axes],
        outline.start,
        input=[axis.quantity for axis in outline.axes],
        output=outline.output,
        measure=outline.measure,
        stretch=[axis.stretch for axis in outline.axes],
        seed=seed,
    )


def _network_of_one(outline: Outline, seed: int) -> Trainable:
    (axis,) = outline.axes
    law = Trainable(
        Monotone() if axis.trend == "rising" else Perceptron(),
        axis.span,
        outline.start,
        input=axis.quantity,
        output=outline.output,
        measure=outline.measure,
        rise=outline.rise,
        stretch=axis.stretch,
        adapt=outline.adapt,
        seed=seed,
    )
    law.slack = outline.slack
    if law.increasing and outline.shape == "straight":
        laws.straightened(law)
    if law.increasing and outline.shape == "steep":
        low, width, coordinates = axis.span[0], np.ptp(axis.span), Coordinates(law)
        slope = _STEEP_POWER * outline.start / width
        coordinates.match_slope(lambda x: slope * ((x - low) / width + 0.05) ** (_STEEP_POWER - 1))
        coordinates.start_at(_STEEP_FOOT * outline.start)
        law.keeps_span = True  # held at its least tested value, it would flow without a stress
    return law


def _textbook_law(outline: Outline, name: str) -> Trainable:
    """Its span reaches far beyond the tests, where it goes on as its formula says."""
    (axis,) = outline.axes
    low, typical = axis.span
    starts = [
        one.start * outline.start**one.of_output * typical**one.of_input
        for one in TEXTBOOK[name].constants
    ]
    span, stretch = (low / 2, 2 * typical), axis.stretch
    if axis.key == "strain":
        span, stretch = (0.0, max(_TEXTBOOK_STRAIN, 3 * typical)), 2e4
    law = Trainable(
        Fitted(name, tuple(starts), span, stretch),
        span,
        input=axis.quantity,
        output=outline.output,
        measure=outline.measure,
        stretch=stretch,
        pieces=_TEXTBOOK_PIECES,
    )
    law.keeps_span = True
    return law

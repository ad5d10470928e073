"""From the outline of a law to the Trainable or the Parameter that is learned."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from feml_zoo.arrays import Span
from feml_zoo.materials.scales import Axis, Outline
from feml_zoo.materials.slots import Slot
from feml_zoo.operators.architectures import Fitted, Monotone, Perceptron
from feml_zoo.operators.forms import Corrected, Named
from feml_zoo.operators.learned import Unfrozen
from feml_zoo.operators.products import Products
from feml_zoo.operators.textbook import TEXTBOOK
from feml_zoo.operators.textbook.creep import OF_CREEP
from feml_zoo.operators.textbook.energies import OF_MEAN_STRETCH, OF_STRETCH
from feml_zoo.operators.textbook.entries import Textbook
from feml_zoo.operators.textbook.flow import KEYS, OF_FLOW, references
from feml_zoo.training import laws
from feml_zoo.training.coordinates import Coordinates
from feml_zoo.training.creep import creep_law
from feml_zoo.training.decades import law_over_decades
from feml_zoo.training.multivariate import of_form, of_products
from feml_zoo.training.parameter import Parameter
from feml_zoo.training.textbook_fits import FAR_STRAIN, PointFit, fitted_starts, restarted
from feml_zoo.training.trainable import Trainable

_TEXTBOOK_PIECES = 48
_ROUGH = 0.01  # the pull of a flow law's starts. With less, a rough fit lets whole terms die out
_MELTING_MARGIN = 0.1  # of the tested range of temperature
_PRIORS = ("voce", "swift", "hockett_sherby", "swift_voce", "power", "line")
_STRAIN_INTERVALS, _MOST_INTERVALS, _STRAIN_DEGREE, _MOST_DEGREE = 12, 12, 4, 2
_STEEP_POWER, _STEEP_FOOT = 3, 1e-3


def learner(outline: Outline, slot: Slot, form: str | None, seed: int) -> Unfrozen:
    """``form`` names a textbook law, or "network" for one that starts from none."""
    if not outline.axes:
        name, unit = outline.output.name, outline.output.unit
        return Parameter(outline.start, slot.between, name=name, unit=unit, doubt=slot.doubt)
    if outline.shape == "decades":
        return law_over_decades(outline, form)
    if form in OF_CREEP:
        return creep_law(outline, form)
    if form != "network" and outline.samples and set(outline.textbooks) & set(OF_CREEP):
        return creep_law(outline, None)
    if form in OF_FLOW:
        return _flow_law(outline, form, corrected=False)
    if form in TEXTBOOK:
        return _textbook_law(outline, form)
    if len(outline.axes) == 1:
        law = _network_of_one(outline, seed)
        # A yield surface that may shrink, under cycles, is like none of them.
        shrinks = outline.axes[0].key == "strain" and not law.increasing
        if not (form == "network" or shrinks or outline.shape == "steep"):
            law.textbooks = [name for name in outline.textbooks if name in _PRIORS]
        return law
    if form != "network" and outline.samples and (books := set(outline.textbooks)):
        return _flow_law(outline, _base(outline, books), corrected=True)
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


def _flow_starts(outline: Outline, name: str) -> tuple[list[float], float]:
    """(its starts, their miss), from a direct fit to the records, as if they kept no heat."""
    book, axes = OF_FLOW[name], {axis.key: axis for axis in outline.axes}
    starts = [one.starting(1.0, axes["strain"].span[1]) for one in book.constants]
    starts[:3] = references(*(axes[key].tested if key in axes else None for key in KEYS[1:]))
    if not (samples := outline.samples):
        return starts, np.inf
    x, y = [samples[key] if key in axes else None for key in KEYS], samples["value"] / outline.start
    constants, miss = fitted_starts(book, starts, partial(book.function, *x), y, _ROUGH)
    return restarted(book, starts, constants), miss


def _base(outline: Outline, books: set[str]) -> str:
    """The law to correct: that which lies nearer to the records.

    But Johnson and Cook's plunges toward its melting point. If its fit puts that just beyond the
    hottest test, a correction would have to undo the plunge.
    """
    if "zerilli_armstrong" not in books:
        return "johnson_cook"
    if len(np.unique(outline.samples["temperature"])) < 3:  # they cannot show its exponent
        return "zerilli_armstrong"
    (coldest, hottest, *_, margin), miss = _flow_starts(outline, "johnson_cook")
    melts_far = margin > _MELTING_MARGIN * (hottest - coldest)
    is_nearer = miss < _flow_starts(outline, "zerilli_armstrong")[1]
    return "johnson_cook" if melts_far and is_nearer else "zerilli_armstrong"


def _flow_law(outline: Outline, name: str, corrected: bool) -> Unfrozen:
    axes = outline.axes
    keys, trends = tuple(axis.key for axis in axes), tuple(axis.trend for axis in axes)
    form = Named(name, keys, tuple(_flow_starts(outline, name)[0]), trends)
    intervals, stretches = [], [axis.stretch for axis in axes]
    if corrected:
        # The correction resolves the knee as finely as the records show it.
        first = keys.index("strain")
        stretches[first] = 3 * axes[first].span[1] / outline.samples["strain"].min()
        levels = [0 if key == "strain" else len(np.unique(outline.samples[key])) for key in keys]
        along = int(np.argmax(levels))
        degrees = [min(n - 1, _MOST_DEGREE) if n else _STRAIN_DEGREE for n in levels]
        degrees[along] = 0
        form = Corrected(name, keys, form.starts, trends, along, tuple(degrees))
        intervals = [min(max(n, 3), _MOST_INTERVALS) if n else _STRAIN_INTERVALS for n in levels]
    return of_form(
        form,
        [axis.span for axis in axes],
        outline.start,
        intervals,
        input=[axis.quantity for axis in axes],
        output=outline.output,
        measure=outline.measure,
        stretch=stretches,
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
    law.slack, law.rest = outline.slack, outline.rest
    if law.increasing and outline.shape == "straight":
        laws.straightened(law)
    if law.increasing and outline.shape == "steep":
        low, width, coordinates = axis.span[0], np.ptp(axis.span), Coordinates(law)
        slope = _STEEP_POWER * outline.start / width
        coordinates.match_slope(lambda x: slope * ((x - low) / width + 0.05) ** (_STEEP_POWER - 1))
        coordinates.start_at(_STEEP_FOOT * outline.start)
        law.keeps_span = True  # held at its least tested value, it would flow without a stress
    return law


def _textbook_span(axis: Axis, book: Textbook) -> tuple[Span, float]:
    """(a span that reaches far beyond the tests, its stretch)."""
    low, high = axis.span
    if axis.key == "strain":
        return (0.0, max(FAR_STRAIN, 3 * high)), 2e4
    if axis.quantity.unit != "1":
        return (low / 2, 2 * high), axis.stretch
    low, high = min(low, 0.95) ** 2, max(high, 1.001) ** book.reach
    return (low, high), (high - low) / low  # even in the logarithm of the stretch


def _fitted(outline: Outline, name: str, starts: Sequence[float], second: bool) -> Trainable:
    (axis,) = outline.axes
    span, stretch = _textbook_span(axis, TEXTBOOK[name])
    is_energy = name in OF_MEAN_STRETCH | OF_STRETCH
    law = Trainable(
        Fitted(name, tuple(starts), span, stretch, second),
        span,
        input=axis.quantity,
        output=replace(outline.output, bounds=(None, None)) if is_energy else outline.output,
        measure=outline.measure,
        stretch=stretch,
        pieces=_TEXTBOOK_PIECES,
    )
    law.keeps_span, law.textbooks = True, [name]
    law.slack, law.rest = outline.slack, outline.rest
    return law


def _textbook_law(outline: Outline, name: str) -> Trainable:
    (axis,), book, samples = outline.axes, TEXTBOOK[name], outline.samples
    low, high = axis.span
    typical = max(high, 1 / low) if name in OF_STRETCH else high
    starts = [one.starting(outline.level or outline.start, typical) for one in book.constants]
    if samples:
        fit = PointFit.of(name, samples[axis.key], samples["value"])
        starts = restarted(book, starts, fit.constants)
    return _fitted(outline, name, starts, second=False)


def partner(first: Trainable, outline: Outline) -> Trainable:
    """What a textbook law puts in its second slot. The two have the very same weights."""
    assert isinstance(shape := first.architecture, Fitted)
    law = _fitted(outline, shape.name, shape.starts, second=True)
    law.weights = first.weights
    return law

"""A creep rate to learn: a textbook law, or one times a correction that follows the strain."""

from functools import partial

import numpy as np

from feml_zoo.materials.scales import Outline
from feml_zoo.operators.forms import Corrected, Named
from feml_zoo.operators.learned import Unfrozen
from feml_zoo.operators.textbook.creep import OF_CREEP
from feml_zoo.training.multivariate import of_form
from feml_zoo.training.textbook_fits import fitted_starts, restarted

_BASES = ("dyson", "omega")
_PULL = 0.01
_STRAIN_INTERVALS, _OTHER_INTERVALS, _MOST_DEGREE = 12, 3, 2


def _starts(outline: Outline, name: str) -> tuple[float, list[float]]:
    """(the miss, the starts) of a direct fit to the rates that the records show."""
    book, axes = OF_CREEP[name], {axis.key: axis for axis in outline.axes}
    starts = [one.starting(1.0, float(np.mean(axes["stress"].span))) for one in book.constants]
    if "temperature" in axes:
        starts[1] = float(np.mean(axes["temperature"].span))
    if not (samples := outline.samples):
        return np.inf, starts
    law = partial(book.function, *(samples[key] if key in axes else None for key in book.inputs))
    constants, miss = fitted_starts(book, starts, law, samples["value"] / outline.start, _PULL)
    return miss, restarted(book, starts, constants)


def creep_law(outline: Outline, name: str | None) -> Unfrozen:
    """The textbook law of this ``name``; or with none, the nearest one with a correction."""
    axes = outline.axes
    keys, trends = tuple(axis.key for axis in axes), tuple(axis.trend for axis in axes)
    base = name or min(_BASES, key=lambda one: _starts(outline, one)[0])
    form = Named(base, keys, tuple(_starts(outline, base)[1]), trends)
    if name is None:
        settings = {"stress": "load", "temperature": "temperature"}
        levels = {
            key: len(np.unique(outline.samples[settings[key]])) for key in {*keys} & {*settings}
        }
        degrees = tuple(min(levels.get(key, 1) - 1, _MOST_DEGREE) for key in keys)
        form = Corrected(base, keys, form.starts, trends, keys.index("strain"), degrees)
    return of_form(
        form,
        [axis.span for axis in axes],
        outline.start,
        [_STRAIN_INTERVALS if key == "strain" else _OTHER_INTERVALS for key in keys],
        input=[axis.quantity for axis in axes],
        output=outline.output,
        measure=outline.measure,
        stretch=[axis.stretch for axis in axes],
    )

"""A creep rate to learn: a textbook law, or one times a correction that follows the strain."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from feml_zoo.arrays import Array
from feml_zoo.materials.scales import Outline
from feml_zoo.operators.architectures import Spline
from feml_zoo.operators.backends import NUMPY
from feml_zoo.operators.forms import Corrected, Named
from feml_zoo.operators.learned import Unfrozen
from feml_zoo.operators.textbook.creep import OF_CREEP
from feml_zoo.operators.textbook.entries import GAS
from feml_zoo.training.multivariate import of_form
from feml_zoo.training.textbook_fits import fitted_starts, restarted

_BASES = ("dyson", "omega")
_PULL, _STAGES = 0.01, 6
_STRAIN_INTERVALS, _OTHER_INTERVALS, _DEGREE = 12, 3, 2


def _at_equal_strain(samples: Mapping[str, Array], keys: Collection[str]) -> dict[str, float]:
    """Norton's n and Q, where the tests vary them, with any function of the strain beside.

    Under a constant force the stress rises with the strain, so a formula that misses the stages of
    creep would take them for an effect of the stress.
    """
    columns = {"n": np.log(samples["stress"])} if np.ptp(samples["load"]) else {}
    columns |= {"Q": -1 / (GAS * samples["temperature"])} if "temperature" in keys else {}
    along = np.log(samples["strain"])
    stages = Spline(_STAGES).basis(NUMPY, (along - along.min()) / np.ptp(along))[0]
    matrix = np.column_stack([*columns.values(), stages])
    found = np.linalg.lstsq(matrix, np.log(samples["value"]))[0]
    return {symbol: float(value) for symbol, value in zip(columns, found) if value > 1}


def _starts(outline: Outline, name: str, corrected: bool) -> tuple[float, list[float]]:
    """(the miss, the starts) of a direct fit to the rates that the records show."""
    book, axes, samples = OF_CREEP[name], {a.key: a for a in outline.axes}, outline.samples
    stress = np.median(samples["load"]) if samples else axes["stress"].span[1]
    known = _at_equal_strain(samples, axes) if corrected else {}
    if "temperature" in axes:
        known["T0"] = float(np.mean(axes["temperature"].span))
    starts = [known.get(one.symbol, one.starting(1.0, stress)) for one in book.constants]
    if not samples:
        return np.inf, starts
    held = tuple(replace(one, fixed=one.fixed or one.symbol in known) for one in book.constants)
    book, y = replace(book, constants=held), samples["value"] / outline.start
    law = partial(book.function, *(samples[key] if key in axes else None for key in book.inputs))
    constants, miss = fitted_starts(book, starts, law, y, _PULL)
    return miss, restarted(book, starts, constants)


def creep_law(outline: Outline, name: str | None) -> Unfrozen:
    """The textbook law of this ``name``; or with none, the nearest one with a correction."""
    axes = outline.axes
    keys, trends = tuple(axis.key for axis in axes), tuple(axis.trend for axis in axes)
    base = name or min(_BASES, key=lambda one: _starts(outline, one, True)[0])
    form = Named(base, keys, tuple(_starts(outline, base, name is None)[1]), trends)
    if name is None:
        settings = {"stress": "load", "temperature": "temperature"}
        levels = {
            key: len(np.unique(outline.samples[settings[key]])) for key in {*keys} & {*settings}
        }
        # Two levels give Norton's n or Q. It takes a third to tell how those change with the
        # strain.
        degrees = tuple(_DEGREE if levels.get(key, 0) > _DEGREE else 0 for key in keys)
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

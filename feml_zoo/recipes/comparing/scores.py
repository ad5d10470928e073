"""Measures of simulated curves against the records that were left out. Each is a share."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np

from feml_zoo.arrays import Span
from feml_zoo.recipes.reading.whole import Reading
from feml_zoo.recipes.reporting.evidence import Compared, condition, rms


@dataclass(frozen=True)
class Score:
    of: Callable[[list[Compared]], float]
    words: str
    of_phase: Callable[[list[Compared]], float] | None = None
    """A second figure, in degrees, which is stated and chooses nothing."""


def _of_peak(curves: list[Compared]) -> float:
    return rms([one.share for one in curves])


def _of_mean_curve(curves: list[Compared]) -> float:
    errors = []
    for own in set(map(condition, curves)):
        alike = [one for one in curves if condition(one) == own]
        records = [one.specimen.curve for one in alike]
        first = np.median([c.measured[0][np.isfinite(c.misses)][0] for c in alike])
        last = np.median([curve.displacement[curve.force.argmax()] for curve in records])
        x = np.linspace(first, min(last, max(c.x[-1] for c in alike)), 200)
        lots: dict[str, list[np.ndarray]] = {}
        for one, curve in zip(alike, records):
            along = np.maximum.accumulate(curve.displacement)
            lots.setdefault(one.specimen.lot, []).append(np.interp(x, along, curve.force))
        mean = np.mean([np.mean(each, axis=0) for each in lots.values()], axis=0)
        model = np.median([np.interp(x, c.x, c.y) for c in alike if c.x[-1] >= x[-1]], axis=0)
        errors.append(rms(model - mean) / mean.max())
    return max(errors)


def _relative(curves: list[Compared], strains: Span) -> float:
    errors = []
    for one in curves:
        (x, y), extent = one.measured, (one.group.as_stress() or (1, 1))[0]
        strain = np.abs(np.log1p(one.group.sign * x / extent))
        within = (strain >= strains[0]) & (strain <= strains[1]) & (y != 0)
        errors.append(np.nanmean(np.abs(one.misses[within] / y[within])))
    return float(np.mean(errors))


def _along_the_path(curves: list[Compared]) -> float:
    errors = []
    for one in curves:
        (x, y), misses = one.measured, one.misses
        way = np.cumsum(np.abs(np.diff(np.log1p(x), prepend=0)))
        seen = np.where(np.isfinite(misses), 1 + x, 0.0)
        missed, whole = (np.trapezoid(np.nan_to_num(a * seen) ** 2, way) for a in (misses, y))
        errors.append(float(np.sqrt(missed / whole)))
    return max(errors)


def _of_magnitude(curves: list[Compared]) -> float:
    return rms([one.share for one in curves if one.axes == "magnitude"])


def _of_phase(curves: list[Compared]) -> float:
    return float(np.degrees(rms([one.share for one in curves if one.axes == "phase"])))


def _of_times(curves: list[Compared], strains: list[float]) -> float:
    errors = []
    for own, strain in product(set(map(condition, curves)), strains):
        alike = [
            c for c in curves if condition(c) == own and c.axes == "creep" and c.x[-1] >= strain
        ]
        times = [
            [np.interp(strain, np.maximum.accumulate(c.x), t) for t in (c.y, c.measured[1])]
            for c in alike
        ]
        if times:
            model, measured = np.mean(times, axis=0)
            errors.append(abs(model / measured - 1))
    return max(errors, default=np.nan)


def score_of(reading: Reading) -> Score:
    keys = reading.comparison
    if reading.heated:
        return Score(_of_peak, "the RMS misfit over the range of the readings")
    name = keys.get("score", str, "peak")
    if all(group.is_sweep for group in reading.groups):
        return Score(_of_magnitude, "the RMS relative error of the magnitude", _of_phase)
    if name == "time":
        strains = [keys.signed("strains", x, "1") for x in keys.get("strains", list, [0.01])]
        listed = " and ".join(f"{100 * x:g}" for x in strains)
        words = f"that of the time to a creep strain of {listed} %, against the records' mean"
        return Score(partial(_of_times, strains=strains), f"{words}, at the worst")
    if name == "mean curve":
        words = "the RMS misfit against the mean curve of the lots, over its peak, up to necking"
        return Score(_of_mean_curve, f"{words}, at the worst condition")
    if name == "relative":
        low, high = keys.span("strains", keys.get("strains", list, [0.01, 10]), "1")
        words = f"the mean relative error, at true strains from {low:g} to {high:g}"
        return Score(partial(_relative, strains=(low, high)), words)
    if name == "path":
        words = "the RMS misfit along the strain's path, over the RMS stress, on the worst record"
        return Score(_along_the_path, words)
    return Score(_of_peak, "the RMS misfit over the peak")

"""From a raw load-displacement record to the curve that a model can be asked to follow."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from feml_zoo.arrays import Array
from feml_zoo.errors import InputError

_TURN = 0.01  # of the range: a smaller reversal is noise
_IDLE = 0.02  # of the peak force: below it, the specimen is not yet loaded


@dataclass(frozen=True)
class Cleaned:
    displacement: Array
    force: Array
    raw: tuple[Array, Array]
    """With the sign turned, and otherwise as recorded."""
    notes: list[str]
    """What was done to it."""
    rows: Array
    """Of the file, for each entry."""
    turns: bool = False
    """Whether it is a history, which may unload, rest and reverse."""
    beside: tuple[Array, ...] = ()
    """Further columns of a history, which thinning follows too."""

    def picked(self, most: int) -> Array:
        """About ``most`` entries at even distances along the curve, so that a pause in the test
        gains no weight. A history keeps each of its turning points as well."""
        if self.turns:
            return _along_history([self.displacement, self.force, *self.beside], most)
        smooth = (_calmed(y, most) for y in (self.displacement, self.force))
        x, force = (np.maximum.accumulate(y) / y.max() for y in smooth)
        return np.unique(np.searchsorted(x + force, np.linspace(0, 2 - 1e-12, most)))

    def averaged(self, column: Array, rows: Array) -> Array:
        """A column at the picked ``rows``, each as a mean of the entries that it stands for.

        The mean is that of a parabola, so it follows a bend. The ends and the turning points of a
        history are taken as they are.
        """
        gaps = np.diff(rows, prepend=rows[:1], append=rows[-1:])
        reaches = np.minimum(gaps[:-1], gaps[1:]) // 2
        if self.turns:
            leading = next(y for y in (self.displacement, self.force, *self.beside) if np.ptp(y))
            reaches[np.isin(rows, turning_points(leading, _TURN * np.ptp(leading)))] = 0
        means = column[rows].astype(float)
        for i in np.flatnonzero(reaches > 1):
            reach = int(reaches[i])
            window = column[rows[i] - reach : rows[i] + reach + 1]
            weights = 3.0 * reach * (reach + 1) - 1 - 5.0 * np.arange(-reach, reach + 1) ** 2
            if np.isfinite(window).all():
                mean = means[i] + weights @ (window - means[i]) / weights.sum()
                means[i] = np.clip(mean, window.min(), window.max())
        return means

    def thinned(self, most: int) -> tuple[Array, Array]:
        rows = self.picked(most)
        return self.averaged(self.displacement, rows), self.averaged(self.force, rows)


def _calmed(y: Array, most: int) -> Array:
    """A running mean by which to pick ``most`` entries, or the picks would be the noise's peaks."""
    if len(y) <= most:
        return y
    places, sums = np.arange(len(y)), np.append(0.0, np.cumsum(y))
    reach = np.minimum(np.minimum(places, places[::-1]), max(2, len(y) // (8 * most)))
    return (sums[places + reach + 1] - sums[places - reach]) / (2 * reach + 1)


def turning_points(x: Array, least: float) -> list[int]:
    """The entries at which ``x`` turns back by more than ``least``; and the last."""
    found, extreme, sign = [], 0, 0.0
    for i, value in enumerate(x.tolist()):
        change = value - x[extreme]
        if sign * change > 0:
            extreme = i
        elif abs(change) > least:
            if sign:
                found.append(extreme)
            extreme, sign = i, np.sign(change)
    return sorted({*found, extreme, len(x) - 1})


def count_turns(history: ArrayLike) -> int:
    """How often a history from rest turns back, by more than a twentieth of its range."""
    x = np.append(0.0, history)
    x = x[np.isfinite(x)]
    return len({*turning_points(x, np.ptp(x) / 20)} - {0, len(x) - 1})


def _along_history(columns: list[Array], most: int) -> Array:
    """Between the turning points of the first column that changes."""
    changing = [y for y in columns if np.ptp(y)]
    ends = [0, *turning_points(changing[0], _TURN * np.ptp(changing[0]))]
    legs, calm = [], [_calmed(y, most) for y in changing]
    for a, b in zip(ends, ends[1:]):
        moves = [np.abs(y[a : b + 1] - y[a]) / np.ptp(y) for y in calm if np.ptp(y)]
        legs.append((a, np.sum(np.maximum.accumulate(moves, axis=1), axis=0)))
    step = sum(way[-1] for _, way in legs) / most
    rows = [a + np.searchsorted(way, np.arange(step, way[-1], step)) for a, way in legs]
    # A record may begin under load, which was then put on at once.
    first = [0] if any(abs(y[0]) > 0.1 * np.abs(y).max() for y in columns[:2]) else []
    return np.unique(np.concatenate([ends[1:] + first, *rows]))


def history(
    x: Array, force: Array, sign: int = 1, zero: str = "none", beside: Sequence[Array] = ()
) -> Cleaned:
    """A record of any loading, as it stands, with any columns ``beside`` it."""
    rows = np.flatnonzero(np.isfinite(sum(beside, x + force)))
    x, force = raw = sign * x[rows], sign * force[rows]
    if len(x) < 5 or not (x.any() and force.any() and (np.ptp(x) or np.ptp(force))):
        raise InputError(
            "A history needs five rows or more, in which a load acts and something changes."
        )
    notes = ["sign turned"] if sign < 0 else []
    if zero != "none":
        x, force = x - x[0], force - force[0] if zero == "both" else force
        notes.append(f"zeroed ({zero})")
    return Cleaned(x, force, raw, notes, rows, True, tuple(y[rows] for y in beside))


def stroke_of(x: Array, force: Array) -> tuple[int, int]:
    """The first and the last row of the loading, in a record that also idles before and after."""
    rows = np.flatnonzero(np.isfinite(x + force))
    x, load = x[rows], force[rows] - np.median(force[rows[:5]])
    peak = int(np.abs(load).argmax())
    idle = np.flatnonzero(load * np.sign(load[peak]) <= _IDLE * abs(load[peak]))
    first, end = max(idle[idle <= peak], default=0), min(idle[idle > peak], default=len(x))
    travel = (x[first:end] - x[first]) * np.sign(x[peak] - x[first])
    return int(rows[first]), int(rows[first + np.argmax(travel >= 0.999 * travel.max())])


def falls(y: Array) -> bool:
    """Whether a column goes further below its first number than above it."""
    y = y[np.isfinite(y)]
    return bool(len(y) and y[0] - y.min() > y.max() - y[0])


def initial_line(x: Array, force: Array, top: float = 0.35) -> tuple[float, float]:
    """(stiffness, displacement at zero force) of the line from 10 to 35 % of the peak force, or
    of a line that is lower in proportion."""
    last = max(int(np.argmax(force > top * force.max())), 1)
    first = min(int(np.argmax(force > top / 3.5 * force.max())), max(last - 2, 0))
    rows = slice(first, max(last, first + 2))
    if np.ptp(force[rows]) == 0:
        return np.nan, np.nan
    compliance, offset = np.polyfit(force[rows], x[rows], 1)
    return (1 / compliance if compliance > 0 else np.nan), offset


def elastic_line(x: Array, force: Array) -> tuple[float, float]:
    """The initial line, taken lower while that makes it plainly steeper: a metal may
    yield early."""
    line = initial_line(x, force)
    for top in (0.2, 0.12):
        lower = initial_line(x, force, top)
        if np.argmax(force > top * force.max()) < 10 or not lower[0] > 1.15 * line[0]:
            break
        line = lower
    return line


def clean_curve(
    x: Array,
    force: Array,
    *,
    sign: int = 1,
    zero: str = "none",
    slack: bool = False,
    compliance: float = 0.0,
    cut_below: float = 0.0,
    up_to: float = np.inf,
    first_loading: bool = False,
    uniform_only: bool = False,
) -> Cleaned:
    """Apply the stated corrections, and refuse a record that plainly needs another."""
    if sign not in (1, -1) or not 0 <= cut_below < 1:
        raise InputError(
            "sign is 1 or -1, and cut_below is a share of the peak, from 0 to below 1."
        )
    rows = np.flatnonzero(np.isfinite(x + force))
    x, force = raw = sign * x[rows], sign * force[rows]
    if len(x) < 5:
        raise InputError("Fewer than five rows hold both a displacement and a force.")
    notes = ["sign turned"] if sign < 0 else []
    if zero != "none":
        x, force = x - x[0], force - force[0] if zero == "both" else force
        notes.append(f"zeroed ({zero})")
    if first_loading and (end := turning_points(x, 5 * _TURN * np.ptp(x))[0] + 1) < len(x):
        notes.append(f"first loading kept ({end} rows)")
        x, force, rows = x[:end], force[:end], rows[:end]
    rising = [y.max() - y[0] > y[0] - y.min() for y in (x, force)]
    if not all(rising) or force.max() <= 0:
        cure = "Check the two columns." if any(rising) else f"Set sign = {-sign}."
        raise InputError(f"The displacement and the force must both grow from the start. {cure}")
    if compliance:
        x = x - compliance * force
        notes.append("compliance removed")
    if slack:
        stiffness, offset = initial_line(x, force)
        if np.isnan(stiffness):
            raise InputError(
                "There is no straight start to measure the slack by. Set slack = false."
            )
        toe = int(np.argmax(force > 0.1 * force.max()))
        x, force, rows = x[toe:] - offset, force[toe:], rows[toe:]
        notes.append(f"slack of {offset:.3g} removed")

    peak = int(force.argmax())
    ends = {
        "unloading": int(x.argmax()) + 1,
        "fracture": peak
        + int(np.argmax(np.append(force[peak:], -np.inf) < cut_below * force[peak])),
        "end": int(np.argmax(np.append(x, np.inf) >= up_to)),
        "necking": peak + 1 if uniform_only else len(x),
    }
    cause, end = min(ends.items(), key=lambda item: item[1])
    if end < len(x):
        notes.append(f"{cause} cut ({len(x) - end} rows)")
    x, force = x[:end], force[:end]
    _check_loading(x, force, cut_below)
    return Cleaned(x, force, raw, notes, rows[:end])


def _check_loading(x: Array, force: Array, cut_below: float) -> None:
    if len(x) < 5 or x.max() <= 0:
        raise InputError(
            'Almost nothing is left of the curve. Check its cuts, or zero = "displacement".'
        )
    stiffness = initial_line(x, force)[0]
    if abs(x[0]) > 0.05 * np.ptp(x) + (2 * abs(force[0]) / stiffness if stiffness > 0 else 0):
        raise InputError(
            f"The displacement starts at {x[0]:.4g}, not 0. "
            'Set zero = "displacement" or slack = true.'
        )
    back, fall = (np.maximum.accumulate(y) - y for y in (x, force))
    if ((back > 0.005 * x.max()) & (fall > 0.3 * force.max())).any():
        raise InputError(
            "The record unloads and loads again. "
            'Set keep = "first loading", or keep = "history" to fit all of it.'
        )
    if not cut_below and force[-1] < 0.5 * force.max():
        raise InputError(
            "The force falls below half its peak, as at fracture, which plasticity cannot follow. "
            "Cut that off with cut_below = 0.9, say."
        )

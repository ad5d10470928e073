"""Replacing a network by piecewise cubics, to a measured error."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from feml_zoo.arrays import Array
from feml_zoo.errors import ConvergenceError
from feml_zoo.operators.architectures import MAX_PIECES
from feml_zoo.operators.network import Continuation, Network
from feml_zoo.operators.piecewise import NODES, TO_POWERS, Piecewise, horner

VALUE_TOLERANCE, SLOPE_TOLERANCE = 1e-6, 1e-3
_HASTILY_BELOW = 2e-9  # the tolerance of exported sources
_MARGIN = 0.7  # a piece is probed at few points, so it must pass with room to spare
_PROBES = (1 - np.cos(np.pi * (np.arange(24) + 0.5) / 24)) / 2
Function = Callable[[Array], tuple[Array, Array]]


def _scales(value: Array, slope: Array) -> tuple[float, float]:
    """What errors are measured against: the range of the values, and the largest slope."""
    floor = 1e-7 * np.abs(value).max() + 1e-300
    return max(np.ptp(value), floor), max(np.abs(slope).max(), 1e-300)


def _least_slope(row: Array, width: float) -> float:
    turn = -row[2] / (3 * row[3]) if row[3] else 0.0
    return horner(row, np.array([0, np.clip(turn, 0, width), width]))[1].min()


def fit_pieces(
    function: Function,
    ends: Continuation,
    sample: Array,
    kinks: Array,
    tolerance: float,
    check_slope: bool = True,
    relative: bool = False,
    hastily: bool = False,
) -> Piecewise:
    """Make each piece as long as the tolerance allows, from left to right.

    A piece ends at each known kink, and bisection finds the others. Where the function is
    monotone on ``sample``, so is every piece. A ``relative`` tolerance holds of each value too.
    ``hastily`` starts each search from the width before, and ends it sooner.
    """
    values, slopes = function(sample)
    if not (np.isfinite(values).all() and np.isfinite(slopes).all()):
        raise ConvergenceError("The law or its slope is not finite over its whole range.")
    value_scale, slope_scale = _scales(values, slopes)
    value_limit = _MARGIN * tolerance * value_scale
    slope_limit = _MARGIN * SLOPE_TOLERANCE * slope_scale if check_slope else np.inf
    trend = 1 if slopes.min() >= 0 else -1 if slopes.max() <= 0 else 0
    shortest = 1e-9 * (sample[1] - sample[0] if relative else ends.high - ends.low)

    reached = values[0]

    def piece(start: float, width: float) -> Array | None:
        seen = sample[(sample > start) & (sample < start + width)] - start
        t = np.concatenate([NODES * width, _PROBES * width, seen[:: 1 + len(seen) // 64]])
        value, slope = function(np.minimum(start + t, ends.high))
        if relative:
            limit = min(value_limit, _MARGIN * tolerance * np.abs(value[1:4]).min())
        else:  # rounding at a kink must not end a zero
            limit, value[np.abs(value) < 1e-30 * value_scale] = value_limit, 0
        if trend:  # on a plateau, rounding must not turn a piece back
            value[:4] = trend * np.maximum.accumulate(trend * np.append(reached, value[:4]))[1:]
        cubic = TO_POWERS @ (value[:4] - value[0]) / width ** np.arange(4)
        cubic[0] = value[0]
        chord = np.array([value[0], (value[3] - value[0]) / width, 0, 0])
        for row in (cubic, chord):
            fitted, rate = horner(row, t[4:])
            close = np.abs(fitted - value[4:]).max() <= limit
            close &= np.abs(rate - slope[4:]).max() <= slope_limit
            if close and _least_slope(trend * row, width) >= -1e-13 * slope_scale:
                return row
        return chord if width <= shortest else None

    knots, rows = [ends.low], list[Array]()
    for stop in [*kinks, ends.high]:
        while (start := knots[-1]) < stop:
            good, bad = 0.0, stop - start
            if hastily and rows and start not in kinks:
                bad = min(bad, 1.5 * (start - knots[-2]))
            if (row := piece(start, bad)) is not None:
                good = bad
            while bad - good > (0.35 if hastily else 0.02) * good:
                middle = (good + bad) / 2
                if (trial := piece(start, middle)) is None:
                    bad = middle
                else:
                    good, row = middle, trial
            knots.append(stop if good == stop - start else start + good)
            assert row is not None  # the shortest piece always passes
            rows.append(row)
            reached = horner(row, good)[0]
            if len(rows) > MAX_PIECES:
                raise ConvergenceError(
                    f"The law is too rough to be held within {tolerance:g} by {MAX_PIECES} cubics."
                )
    value, slope = function(np.array([ends.low, ends.high]))
    if trend * (reached - value[1]) > 0:
        value[1] = reached
    below = [value[0], slope[0] if ends.below == "linear" else 0, 0, 0]
    above = [value[1], slope[1] if ends.above == "linear" else 0, 0, 0]
    return Piecewise(np.array(knots), np.array([below, *rows, above], dtype=float))


@lru_cache(maxsize=64)
def lower(network: Network, tolerance: float = VALUE_TOLERANCE) -> Piecewise:
    """Cubics within ``tolerance`` of the network's range in value, and 1e-3 in slope."""
    ends, relative = network.continuation, network.architecture.spans_decades
    sample, kinks = network.grid(1001), network.kinks()
    options = {"relative": relative, "hastily": tolerance < _HASTILY_BELOW}
    return fit_pieces(network.evaluate, ends, sample, kinks, tolerance, **options)


def lowering_error(network: Network, curve: Piecewise) -> tuple[float, float]:
    """The largest errors of value and slope, inside every piece and in both continuations."""
    ends = network.continuation
    grid = network.grid(401)
    inside = curve.knots[:-1, None] + np.diff(curve.knots)[:, None] * np.linspace(0.01, 0.99, 15)
    x = np.concatenate([inside.ravel(), (grid[1:] + grid[:-1]) / 2, [ends.low, ends.high]])
    value_scale, slope_scale = _scales(*network.evaluate(x))
    x = np.append(x, ends.low + (ends.high - ends.low) * np.array([-1, -0.5, 1.5, 2]))
    (value, slope), (fitted, rate) = network.evaluate(x), curve.evaluate(x)
    return (
        float(np.abs(fitted - value).max() / value_scale),
        float(np.abs(rate - slope).max() / slope_scale),
    )

"""Holding a function whose code we cannot store, as cubic pieces."""

from collections.abc import Callable

import numpy as np

from feml_zoo.arrays import Array
from feml_zoo.operators.architectures import Cubics
from feml_zoo.operators.lowering import VALUE_TOLERANCE, fit_pieces
from feml_zoo.operators.network import Continuation, Network, Scaling


def tabulate(function: Callable[[Array], Array], ends: Continuation) -> Network:
    """A network within 1e-6 of the function's range. Only values are asked of the function."""
    step = 1e-7 * (ends.high - ends.low)

    def with_slope(x: Array) -> tuple[Array, Array]:
        left, right = np.maximum(x - step, ends.low), np.minimum(x + step, ends.high)
        before, value, after = np.split(function(np.concatenate([left, x, right])), 3)
        return value, (after - before) / (right - left)

    sample = np.linspace(ends.low, ends.high, 2001)
    curve = fit_pieces(with_slope, ends, sample, np.empty(0), VALUE_TOLERANCE, check_slope=False)
    return of_cubics(curve.knots, curve.rows[1:-1].T, ends)


def through_points(x: Array, y: Array, ends: Continuation) -> Network:
    """A smooth network through the points, which never overshoots them (Fritsch and Butland)."""
    widths = np.diff(x)
    chords = np.diff(y) / widths
    product, total = chords[:-1] * chords[1:], chords[:-1] + chords[1:]
    inner = np.divide(2 * product, total, out=np.zeros_like(total), where=product > 0)
    left, right = np.append(chords[0], inner), np.append(inner, chords[-1])
    bends = [(3 * chords - 2 * left - right) / widths, (left + right - 2 * chords) / widths**2]
    return of_cubics(x, np.array([y[:-1], left, *bends]), ends)


def of_cubics(knots: Array, coefficients: Array, ends: Continuation) -> Network:
    weights = {"starts": knots[:-1], "coefficients": coefficients}
    return Network(Cubics(len(knots) - 1), weights, Scaling(), ends)

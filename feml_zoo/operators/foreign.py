"""Holding a function whose code we cannot store, as cubic pieces."""

from collections.abc import Callable

import numpy as np

from feml_zoo.operators.architectures import Cubics
from feml_zoo.operators.lowering import VALUE_TOLERANCE, fit_pieces
from feml_zoo.operators.network import Continuation, Network, Scaling
from feml_zoo.operators.scalars import Array


def tabulate(function: Callable[[Array], Array], ends: Continuation) -> Network:
    """A network within 1e-6 of the function's range. Only values are asked of the function."""
    step = 1e-7 * (ends.high - ends.low)

    def with_slope(x: Array) -> tuple[Array, Array]:
        left, right = np.maximum(x - step, ends.low), np.minimum(x + step, ends.high)
        before, value, after = np.split(function(np.concatenate([left, x, right])), 3)
        return value, (after - before) / (right - left)

    sample = np.linspace(ends.low, ends.high, 2001)
    curve = fit_pieces(with_slope, ends, sample, np.empty(0), VALUE_TOLERANCE, check_slope=False)
    weights = {"starts": curve.knots[:-1], "coefficients": curve.rows[1:-1].T}
    return Network(Cubics(len(curve.knots) - 1), weights, Scaling(), ends)

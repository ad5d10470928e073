"""The inverse of a rising network, as cubic pieces."""

import numpy as np

from feml_zoo.arrays import Array
from feml_zoo.errors import InputError
from feml_zoo.operators.foreign import of_cubics
from feml_zoo.operators.lowering import VALUE_TOLERANCE, fit_pieces
from feml_zoo.operators.network import Continuation, Network
from feml_zoo.operators.piecewise import Piecewise

_NEWTON_STEPS = 3  # from a fine table, these reach rounding


def inverted(network: Network, name: str) -> tuple[Network, Piecewise]:
    grid, ends = network.grid(4001), network.continuation
    values, slopes = network.evaluate(grid)
    if not ((slopes > 0).all() and (np.diff(values) > 0).all()):
        raise InputError(f"{name} does not rise everywhere, so it has no inverse.")

    def inverse(y: Array) -> tuple[Array, Array]:
        x = np.interp(y, values, grid)
        for _ in range(_NEWTON_STEPS):
            value, slope = network.evaluate(x)
            x = np.clip(x - (value - y) / slope, ends.low, ends.high)
        return x, 1 / network.evaluate(x)[1]

    own = Continuation(float(values[0]), float(values[-1]), ends.below, ends.above)
    kinks, relative = network.evaluate(network.kinks())[0], network.architecture.spans_decades
    curve = fit_pieces(inverse, own, values[::4], kinks, VALUE_TOLERANCE / 10, relative=relative)
    inverse_network = of_cubics(curve.knots, curve.rows[1:-1].T, own)
    rows = curve.rows.copy()
    rows[[0, -1], 1] = inverse_network.evaluate([own.low - 1, own.high + 1])[1]
    return inverse_network, Piecewise(curve.knots, rows)

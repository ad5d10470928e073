"""A table as a law: straight between its rows, and flat beyond them, as other solvers read one."""

import numpy as np
from numpy.typing import ArrayLike

from feml_zoo.errors import InputError
from feml_zoo.kernels.binding import Binding
from feml_zoo.kernels.graph import Node
from feml_zoo.operators.architectures import MAX_PIECES, Cubics
from feml_zoo.operators.network import Continuation, Network, Scaling
from feml_zoo.operators.operator import Operator
from feml_zoo.operators.piecewise import Piecewise
from feml_zoo.operators.record import Quantity, Record


def _lines(x: ArrayLike, y: ArrayLike) -> Piecewise:
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    if x.ndim != 1 or x.shape != y.shape or not 2 <= len(x) <= MAX_PIECES:
        raise InputError(f"A table needs two lists of one length, from 2 to {MAX_PIECES}.")
    if not (np.isfinite(x + y).all() and (np.diff(x) > 0).all()):
        raise InputError("A table's numbers must be finite, and its inputs must rise. Sort it.")
    rows = np.zeros((len(x) + 1, 4))
    rows[:, 0], rows[1:-1, 1] = np.append(y[0], y), np.diff(y) / np.diff(x)
    return Piecewise(x, rows)


def table(
    x: ArrayLike,
    y: ArrayLike,
    *,
    input: Quantity,
    output: Quantity,
    measure: str | None = None,
    name: str = "table",
) -> Operator:
    """An operator that is straight between the rows of a table, and flat beyond its ends.

    Args:
        x: The inputs, rising. Their range is the envelope.
        y: The value at each. They may fall.
        input: What x is, with its unit.
        output: What y is, with its unit.
        measure: The stress and strain measure, if it is known.
        name: Of the model.
    """
    curve = _lines(x, y)
    ends = Continuation(float(curve.knots[0]), float(curve.knots[-1]))
    weights = {"starts": curve.knots[:-1], "coefficients": curve.rows[1:-1].T}
    network = Network(Cubics(len(curve.knots) - 1), weights, Scaling(), ends)
    envelope = ends.low, ends.high
    return Operator(
        network, input, output, envelope, measure, stored_curve=curve, record=Record(name)
    )


def interpolated(x: Node, xp: ArrayLike, fp: ArrayLike) -> Node:
    """``np.interp`` in a kernel."""
    return Binding.current().table(_lines(xp, fp), x)

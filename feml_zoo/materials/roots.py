"""The scalar equation at a material point, solved with arrays or written out in UFL."""

from collections.abc import Callable, Sequence

import numpy as np

from feml_zoo.operators.scalars import Dual, Scalar, is_ufl, maximum, minimum, plain

_MAX_ITERATIONS = 100


def increasing_root(
    residual: Callable[..., Scalar],
    args: Sequence[Scalar],
    start: Scalar,
    bracket: tuple[Scalar, Scalar] | None,
    iterations: int,
) -> Scalar:
    """The x at which ``residual(x, *args)``, which rises through the bracket, is zero.

    UFL has no loops, so there Newton's method is unrolled ``iterations`` times, and the caller
    must check the residual. Arrays are iterated to convergence.
    """
    if is_ufl(start, *args):
        x = start
        for _ in range(iterations):
            r = residual(Dual(x, 1.0), *args)
            step = x - r.value / r.slope
            if bracket is not None:
                # Stop short of the lower end, where a power law has an infinite slope.
                step = minimum(maximum(step, bracket[0] + 0.02 * (x - bracket[0])), bracket[1])
            x = step
        return x

    assert bracket is not None
    values = [plain(arg) for arg in args]
    x, (low, high) = plain(start), map(plain, bracket)
    scale = np.abs(high)
    for _ in range(_MAX_ITERATIONS):
        r = residual(Dual(x, 1.0), *values)
        low, high = np.where(r.value < 0, x, low), np.where(r.value > 0, x, high)
        step = x - r.value / r.slope
        step = np.where((step >= low) & (step <= high), step, (low + high) / 2)
        moved, x = np.abs(step - x), step
        if not np.any(moved > 1e-10 * scale + 1e-16):
            break
    directions = [arg.slope for arg in args if isinstance(arg, Dual)]
    if not directions:
        return x
    # The implicit function theorem: the iterations themselves need no derivative.
    return Dual(x, residual(Dual(x, np.zeros_like(directions[0])), *args).slope / -r.slope)

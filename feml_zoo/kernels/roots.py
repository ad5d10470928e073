"""``root`` and ``derivative``: the one local solver, written as a loop in the graph."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias, TypeVar, cast, overload

from feml_zoo.arrays import Numeric
from feml_zoo.errors import InputError
from feml_zoo.kernels.calculus import jacobian, solve_linear
from feml_zoo.kernels.functions import checked, where
from feml_zoo.kernels.graph import Value, apply, frozen, in_order, key, select, substituted
from feml_zoo.kernels.loops import loop, scope, variables
from feml_zoo.kernels.tensors import SYMMETRIC, Tensor

Unknowns: TypeAlias = Value | Tensor | Sequence["Unknowns"]
"""A number, a symmetric tensor, or a tuple of those."""
Alike = TypeVar("Alike", Value, Tensor, tuple[Numeric, ...])
_INSIDE = 1e-12  # of a bracket: at its very end a stress may round below zero, and have no power
_NEWTON_PASSES = 40  # after these a bracket is only halved, which cannot cycle
NAN = float("nan")


def _flat(x: Unknowns) -> list[Value]:
    if isinstance(x, Tensor):
        return [x[index] for index in SYMMETRIC]
    if isinstance(x, tuple | list):
        return [entry for part in x for entry in _flat(part)]
    return [checked(x)]


def _shaped(like: Unknowns, entries: Iterator[Value]) -> Unknowns:
    """The next entries of an iterator, in the shape of ``like``."""
    if isinstance(like, Tensor):
        return Tensor.of(SYMMETRIC, [next(entries) for _ in SYMMETRIC], symmetric=True)
    if isinstance(like, tuple | list):
        return tuple(_shaped(part, entries) for part in like)
    return next(entries)


def _call(function: Callable[..., Unknowns], like: Unknowns, x: Sequence[Value]) -> list[Value]:
    given = _shaped(like, iter(x))
    return _flat(function(*given) if isinstance(given, tuple) else function(given))


@overload
def root(
    residual: Callable[[Value], Value], *, between: tuple[Value, Value], clip: bool = False
) -> Value: ...
@overload
def root(residual: Callable[..., Unknowns], *, start: Alike) -> Alike: ...
def root(
    residual: Callable[..., Unknowns],
    *,
    between: tuple[Value, Value] | None = None,
    start: Unknowns | None = None,
    clip: bool = False,
) -> Unknowns:
    """The unknowns at which ``residual`` is zero. Where there are none, the step fails.

    Args:
        residual: A function of the unknowns, which returns as many numbers.
        between: For one unknown, the bounds. Newton's method starts at the first, and halves the
            bracket whenever it would leave it.
        start: Instead, a first guess: a number, a symmetric tensor, or a tuple of those. A Newton
            step is halved until the residuals fall, so give them all one unit.
        clip: With ``between``, take the bound with the smaller residual if no root lies between.
    """
    if (between is None) == (start is None) or (clip and between is None):
        raise InputError("root takes either between=(low, high), which may clip, or start=.")
    if between is None:
        assert start is not None
        return _shaped(start, iter(_damped(residual, start)))
    low, high = map(checked, between)
    found = _bracketed(residual, low, high)
    if not clip:
        return found
    ends = [checked(residual(x)) for x in (low, high - _INSIDE * (high - low))]
    # These looks at the laws say nothing of where they are used, so no envelope counts them.
    first, last = _with_aliases(ends, "use", 0)
    return where(first * last < 0, found, where(abs(first) > abs(last), high, low))


def _with_aliases(values: Sequence[Value], op: str, argument: int) -> list[Value]:
    """The values, with one of its arguments in place of each node of this operation."""
    nodes = [n for n in in_order(values) if n.op == op]
    return substituted(values, {n: n.args[argument] for n in nodes})


def _bracketed(residual: Callable[..., Unknowns], low: Value, high: Value) -> Value:
    with scope() as bit:
        x, near, far, at_low, passes = variables(bit, 5)
        r = checked(residual(x))
    ((slope,),), width = jacobian([r], [x]), abs(high - low)
    first = select(passes, 0.0, at_low, r)
    side = r * select(first, 0.0, 1.0, -1.0)
    new_near, new_far = select(0.0, side, near, x), select(0.0, side, x, far)
    step = -r * apply("reciprocal", slope)
    size, newton = abs(step), x + step
    middle = (new_near + new_far) * 0.5
    toward = step * (middle - x)
    usable = select(
        toward, 0.0, select(abs(new_far - new_near) + 1e-9 * width, size, 1.0, 0.0), 0.0
    )
    # Close to a steep start a step is short too, so it is measured against the way travelled.
    rounding = select(0.5 * abs(first), abs(r), 1e-14 * width, 0.0)
    settled = select(1e-8 * abs(newton - low) + rounding, size, select(size, 0.0, 1.0, 0.0), 0.0)
    settled = select(abs(r), abs(first), 0.0, settled)  # so it is beside a pole
    closed = select(1e-15 * width, abs(new_far - new_near), 1.0, 0.0)
    jump = select(abs(high - new_far), 0.0, select(abs(r), abs(first), NAN, x), NAN)
    onward = select(usable, 0.0, select(passes, _NEWTON_PASSES, middle, newton), middle)
    following = select(settled, 0.0, newton, select(closed, 0.0, jump, onward))
    # A residual of zero ends the loop at x, and one that is NaN ends it at NaN.
    following = select(abs(r), 0.0, following, x + r)
    done = select(abs(r), 0.0, settled + closed, 1.0)
    return loop(
        bit,
        [low, low, high, 0.0, 0.0],
        [following, new_near, new_far, first, passes + 1],
        done,
        [r],
        [slope],
    )[0]


def _damped(residual: Callable[..., Unknowns], start: Unknowns) -> Sequence[Value]:
    guess = _flat(start)
    size = len(guess)
    with scope() as bit:
        *own, best, share = variables(bit, 3 * size + 2)
        x, base, last = own[:size], own[size : 2 * size], own[2 * size :]
        r = _call(residual, start, x)
    if len(r) != size:
        raise InputError(f"root has {size} unknowns, but its residual gives {len(r)} numbers.")
    matrix = jacobian(r, x)
    step = solve_linear(matrix, [-entry for entry in r])
    merit = sum(entry * entry for entry in r)
    # A kink can hide all descent, so a step that has been halved ten times is taken as it is.
    accept = select(best, merit, 1.0, select(1e-3, share, select(merit, -1.0, 1.0, 0.0), 0.0))
    floor = 1e-14 + 1e-12 * sum(abs(entry) for entry in x)
    settled: Value = 1.0
    for entry, change in zip(x, step):
        settled = select(1e-9 * abs(entry) + floor, abs(change), settled, 0.0)

    def either(a: Sequence[Value], b: Sequence[Value]) -> list[Value]:
        return [select(accept + settled, 0.0, *pair) for pair in zip(a, b)]

    back = [b + 0.5 * share * d for b, d in zip(base, last)]
    following = either([a + d for a, d in zip(x, step)], back)
    following += either([*x, *step, merit, 1.0], [*base, *last, best, 0.5 * share])
    first = [*guess, *guess, *[0.0] * size, 1e300, 1.0]
    return loop(bit, first, following, settled, r, [e for row in matrix for e in row])[:size]


def derivative(function: Callable[..., Value], at: Alike) -> Alike:
    """The gradient of a scalar function, such as the normal of a yield surface.

    Args:
        function: Of a number, of a symmetric tensor, or of several of those.
        at: Its argument, or a tuple of its arguments. The result has the same shape.
    """
    entries = _flat(at)
    with scope() as bit:
        x = variables(bit, len(entries))
        value = _call(function, at, x)
    (row,) = jacobian(value, x)
    # The gradient's own slope needs principal values that are right to second order.
    (curved,) = jacobian(_with_aliases(value, "principal", 1), x)
    row = [a if key(a) == key(b) else frozen(a - b) + b for a, b in zip(row, curved)]
    slopes = _shaped(at, iter(substituted(row, dict(zip(x, entries)), bit)))

    def halved(part: Unknowns) -> Unknowns:
        """A shear entry stands twice in a symmetric tensor."""
        if isinstance(part, Tensor):
            return Tensor(lambda i, j: part[i, j] * (1.0 if i == j else 0.5), symmetric=True)
        return tuple(map(halved, part)) if isinstance(part, tuple) else part

    return cast(Alike, halved(slopes))

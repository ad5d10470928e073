"""Principal values and functions of a symmetric tensor, with right slopes where values meet.

The eigenvectors are held fixed. The tensor's entries in their axes then carry all of its change:
those on the diagonal through the function, and the others through its divided differences.
"""

from collections.abc import Callable

from feml_zoo.kernels.functions import exp, log, maximum, minimum, sqrt
from feml_zoo.kernels.graph import TraceError, Value, equals, frozen, node, select
from feml_zoo.kernels.tensors import SYMMETRIC, I, Tensor, as_symmetric, inner, sym

_SWEEPS = 5  # of Jacobi's method, which then has converged to rounding
_NEAR = 1e-6  # of their size: how far apart equal eigenvalues are moved
_NEAR_TWICE = 1e-4  # eigenvalues nearer than this have no second divided difference
_CHORD = 3e-5  # the shortest half of a chord: rounding and curvature then cost it alike
Function = Callable[[Value], Value]


def _eigenvectors(a: Tensor) -> Tensor:
    vectors = I
    for p, q in SYMMETRIC[3:] * _SWEEPS:
        if equals(a[p, q], 0):
            continue
        gap, twice, r = a[q, q] - a[p, p], 2 * a[p, q], 3 - p - q
        tan = select(0.0, gap, -twice, twice) / (
            abs(gap) + sqrt(gap * gap + twice * twice) + 1e-100
        )
        cos = 1 / sqrt(1 + tan * tan)
        turn = Tensor.of(
            [(p, p), (q, q), (p, q), (q, p), (r, r)], [cos, cos, tan * cos, -tan * cos, 1.0]
        )
        turned = as_symmetric(turn.T @ a @ turn)
        rest = [index for index in SYMMETRIC if index != (p, q)]
        a, vectors = Tensor.of(rest, [turned[index] for index in rest], True), vectors @ turn
    return Tensor(lambda i, j: frozen(vectors[i, j]))


class Spectrum:
    """A symmetric tensor in its own axes."""

    def __init__(self, a: Tensor) -> None:
        self._vectors = _eigenvectors(a)
        self.in_own_axes = as_symmetric(self._vectors.T @ a @ self._vectors)
        self.values = [self.in_own_axes[i, i] for i in range(3)]

    def turned_back(self, entry: Callable[[int, int], Value]) -> Tensor:
        """The symmetric tensor that has these entries in our axes."""
        return as_symmetric(self._vectors @ Tensor(entry, symmetric=True) @ self._vectors.T)

    def tensor(self, results: list[Value], function: Function) -> Tensor:
        """The tensor whose eigenvalues are ``results``, the ``function`` of our positive ones.

        It is right to first order.
        """

        def entry(i: int, j: int) -> Value:
            if i == j:
                return results[i]
            chord = _chord(function, self.values[i], self.values[j], 0.0)
            return self.in_own_axes[i, j] * frozen(chord)

        return self.turned_back(entry)


def _chord(function: Function, a: Value, b: Value, floor: float) -> Value:
    """The divided difference f[a, b]. ``floor`` is the size below which values count as zero."""
    middle = (a + b) / 2
    half = maximum(abs(a - middle), _CHORD * (abs(middle) + floor))
    return (function(middle + half) - function(middle - half)) / (2 * half)


def _sorted(a: Value, b: Value, c: Value) -> tuple[Value, Value, Value]:
    """From the largest to the smallest."""
    high, low = maximum(a, b), minimum(a, b)
    return maximum(high, c), maximum(low, minimum(high, c)), minimum(low, c)


def _bend(function: Function, values: list[Value], floor: float) -> Value:
    """The second divided difference f[a, b, c]."""
    high, middle, low = _sorted(*values)
    apart = _chord(function, high, middle, floor) - _chord(function, middle, low, floor)
    mean = sum(values) / 3
    step = _NEAR_TWICE * (abs(mean) + floor)
    together = function(mean + step) - 2 * function(mean) + function(mean - step)
    return select(high - low, step, apart / (high - low), together / (2 * step * step))


def _of_tensor(function: Function, a: Tensor, floor: float) -> Tensor:
    """Its Taylor series about the tensor as it stands, to the second order that an energy needs."""
    spectrum = Spectrum(_checked(a))
    values = [frozen(x) for x in spectrum.values]
    change = Tensor.entrywise(lambda x: x - frozen(x), spectrum.in_own_axes)

    def entry(i: int, j: int) -> Value:
        total = function(values[i]) if i == j else 0.0
        total += _chord(function, values[i], values[j], floor) * change[i, j]
        for k in range(3):
            bend = _bend(function, [values[n] for n in sorted((i, j, k))], floor)
            total += bend * change[i, k] * change[k, j]
        return total

    return spectrum.turned_back(entry)


def _checked(a: object) -> Tensor:
    if not isinstance(a, Tensor):
        raise TraceError(f"A tensor of an update is needed here, not a {type(a).__name__}.")
    return sym(a)


def tensor_log(a: Tensor) -> Tensor:
    """The logarithm of the symmetric tensor ``a``, whose principal values must be positive."""
    return _of_tensor(log, a, 0.0)


def tensor_sqrt(a: Tensor) -> Tensor:
    """The square root of the symmetric tensor ``a``, whose principal values must be positive."""
    return _of_tensor(sqrt, a, 0.0)


def tensor_exp(a: Tensor) -> Tensor:
    """The exponential of the symmetric tensor ``a``."""
    return _of_tensor(exp, a, 1.0)


def principal_values(a: Tensor) -> tuple[Value, ...]:
    """The three principal values of the symmetric tensor ``a``, from the largest down.

    A smooth function of them has the right gradient and tangent, also where they are equal.
    """
    spectrum = Spectrum(a := _checked(a))
    exact, own = spectrum.values, spectrum.in_own_axes
    # The second order divides by the gaps between the values, so for it they are moved apart.
    ranks: list[Value] = [0.0, 0.0, 0.0]
    for i, j in SYMMETRIC[3:]:
        ranks[i] += select(exact[i], exact[j], 0.5, -0.5)
        ranks[j] -= select(exact[i], exact[j], 0.5, -0.5)
    gap = _NEAR * (sqrt(inner(a, a)) + 1e-3)
    apart = [x + frozen(rank * gap) for x, rank in zip(exact, ranks)]
    first, second, third = (
        node(
            "principal",
            exact[i],
            apart[i]
            + sum(own[i, j] ** 2 / frozen(apart[i] - apart[j]) for j in range(3) if j != i),
        )
        for i in range(3)
    )
    return tuple(
        select(0.5, abs(ranks[0] - rank), first, select(0.5, abs(ranks[1] - rank), second, third))
        for rank in (1, 0, -1)
    )

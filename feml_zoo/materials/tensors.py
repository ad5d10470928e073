"""3 × 3 tensors of scalars, so that one constitutive update serves NumPy and UFL.

Entries that are the number 0 stay so, which is what makes two-dimensional problems cheap.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import reduce

from feml_zoo.operators.scalars import Scalar

Index = tuple[int, int]
SYMMETRIC: tuple[Index, ...] = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))


def _is_zero(x: Scalar) -> bool:
    return type(x) in (int, float) and x == 0


def _times(a: Scalar, b: Scalar) -> Scalar:
    return 0.0 if _is_zero(a) or _is_zero(b) else a * b


def _minus(a: Scalar, b: Scalar) -> Scalar:
    return a if _is_zero(b) else a - b


def _total(terms: Iterable[Scalar]) -> Scalar:
    return reduce(lambda a, b: a + b, [t for t in terms if not _is_zero(t)] or [0.0])


class Tensor:
    """Entries are computed when they are first read, so unused ones cost nothing."""

    __array_ufunc__ = None

    def __init__(self, entry: Callable[[int, int], Scalar], symmetric: bool = False) -> None:
        self._entry, self.symmetric = entry, symmetric
        self._known: dict[Index, Scalar] = {}

    @staticmethod
    def of(indices: Sequence[Index], values: Sequence[Scalar], symmetric: bool = False) -> Tensor:
        entries = dict(zip(indices, values))
        return Tensor(lambda i, j: entries.get((i, j), 0.0), symmetric)

    def __getitem__(self, index: Index) -> Scalar:
        if self.symmetric and index[0] > index[1]:
            index = index[1], index[0]
        if index not in self._known:
            self._known[index] = self._entry(*index)
        return self._known[index]

    def __add__(self, other: Tensor) -> Tensor:
        symmetric = self.symmetric and other.symmetric
        return Tensor(lambda i, j: _total([self[i, j], other[i, j]]), symmetric)

    def __sub__(self, other: Tensor) -> Tensor:
        symmetric = self.symmetric and other.symmetric
        return Tensor(lambda i, j: _minus(self[i, j], other[i, j]), symmetric)

    def __mul__(self, factor: Scalar) -> Tensor:
        return Tensor(lambda i, j: _times(self[i, j], factor), self.symmetric)

    def __matmul__(self, other: Tensor) -> Tensor:
        return Tensor(lambda i, j: _total(_times(self[i, k], other[k, j]) for k in range(3)))

    @property
    def T(self) -> Tensor:
        return Tensor(lambda i, j: self[j, i], self.symmetric)


def spherical(value: Scalar) -> Tensor:
    return Tensor(lambda i, j: value if i == j else 0.0, symmetric=True)


IDENTITY = spherical(1.0)


def as_symmetric(a: Tensor) -> Tensor:
    """Mark a product that is symmetric by construction."""
    return Tensor(lambda i, j: a[i, j], symmetric=True)


def sym(a: Tensor) -> Tensor:
    twice = a + a.T
    return Tensor(lambda i, j: a[i, i] if i == j else _times(twice[i, j], 0.5), symmetric=True)


def trace(a: Tensor) -> Scalar:
    return _total(a[i, i] for i in range(3))


def dev(a: Tensor) -> Tensor:
    return a - spherical(_times(trace(a), 1 / 3))


def squared_norm(a: Tensor) -> Scalar:
    """a : a, of a symmetric tensor."""
    squares = [_times(a[index], a[index]) for index in SYMMETRIC]
    return _total([*squares[:3], _times(_total(squares[3:]), 2.0)])


def cofactor(a: Tensor) -> Tensor:
    def entry(i: int, j: int) -> Scalar:
        k, m, p, q = (i + 1) % 3, (i + 2) % 3, (j + 1) % 3, (j + 2) % 3
        return _minus(_times(a[k, p], a[m, q]), _times(a[k, q], a[m, p]))

    return Tensor(entry, a.symmetric)


def det(a: Tensor) -> Scalar:
    return (a @ cofactor(a).T)[0, 0]


def inverse(a: Tensor) -> Tensor:
    adjugate = cofactor(a).T
    return adjugate * (1 / (a @ adjugate)[0, 0])


def logarithm(excess: Tensor) -> Tensor:
    """ln(I + excess), by three-point Gauss quadrature of ∫ A (I + t A)⁻¹ dt.

    Unlike a spectral form, this Padé approximant is smooth where eigenvalues meet.
    """
    offset = 0.15**0.5
    rule = ((0.5 - offset, 5 / 18), (0.5, 8 / 18), (0.5 + offset, 5 / 18))
    first, second, third = (inverse(IDENTITY + excess * t) * weight for t, weight in rule)
    return as_symmetric(excess @ (first + second + third))


def exponential(a: Tensor) -> Tensor:
    """exp(a) of a small symmetric tensor, by its series."""
    result = IDENTITY
    for n in range(7, 0, -1):
        result = IDENTITY + as_symmetric(a @ result) * (1 / n)
    return result

"""3 × 3 tensors of traced numbers.

Entries that are the number 0 stay so, which is what makes two-dimensional problems cheap.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from typing import NoReturn

from feml_zoo.kernels.functions import TENSOR_FUNCTIONS, checked, sqrt
from feml_zoo.kernels.graph import TraceError, Value, apply, equals

Index = tuple[int, int]
SYMMETRIC: tuple[Index, ...] = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))
FULL: tuple[Index, ...] = tuple((i, j) for i in range(3) for j in range(3))
_TINY = 1e-50  # inside a norm, so that an update may divide by it at rest


class Tensor:
    """A 3 × 3 tensor in an update. It takes ``+``, ``-``, ``@``, ``.T``, ``[i, j]`` and factors.

    Args:
        entry: A function from (row, column) to the entry there.
        symmetric: Whether to read only the upper triangle.
    """

    __array_ufunc__ = None

    def __array_function__(self, function: Callable[..., object], *unused: object) -> NoReturn:
        raise TraceError(
            f"NumPy's {function.__name__} cannot take a traced tensor. Use feml_zoo's own algebra, "
            f"such as det and inverse, or {TENSOR_FUNCTIONS}."
        )

    def __array__(self, *unused: object, **options: object) -> NoReturn:
        raise TraceError(
            f"A traced tensor has no values yet, so it cannot be an array. Use {TENSOR_FUNCTIONS}."
        )

    def __init__(self, entry: Callable[[int, int], Value], symmetric: bool = False) -> None:
        self._entries = {ij: entry(*ij) for ij in (SYMMETRIC if symmetric else FULL)}
        if symmetric:
            self._entries |= {(j, i): x for (i, j), x in self._entries.items()}

    @staticmethod
    def of(indices: Sequence[Index], values: Sequence[Value], symmetric: bool = False) -> Tensor:
        """With ``values`` at ``indices``, and zeros elsewhere; mirrored if ``symmetric``."""
        entries = dict(zip(indices, values))
        return Tensor(lambda i, j: entries.get((i, j), 0.0), symmetric)

    @staticmethod
    def entrywise(function: Callable[..., Value], *tensors: Tensor | Value) -> Tensor:
        """``function`` of the like entries of ``tensors``. The number 0 is a zero tensor."""
        if not all(isinstance(a, Tensor) or equals(a, 0) for a in tensors):
            raise TraceError("A tensor and a number do not mix. Multiply the number by feml_zoo.I.")
        parts = [a if isinstance(a, Tensor) else spherical(0.0) for a in tensors]
        return Tensor(lambda i, j: function(*(a[i, j] for a in parts)))

    def __getitem__(self, index: Index) -> Value:
        return self._entries[index]

    def __add__(self, other: Tensor) -> Tensor:
        return self.entrywise(operator.add, self, other)

    def __sub__(self, other: Tensor) -> Tensor:
        return self.entrywise(operator.sub, self, other)

    def __rsub__(self, other: Tensor) -> Tensor:
        return self.entrywise(operator.sub, other, self)

    def __neg__(self) -> Tensor:
        return self.entrywise(operator.neg, self)

    def __mul__(self, factor: Value) -> Tensor:
        if isinstance(factor, Tensor):
            raise TraceError("Multiply two tensors with @, or with feml_zoo.inner.")
        factor = checked(factor)
        return Tensor(lambda i, j: self[i, j] * factor)

    def __truediv__(self, divisor: Value) -> Tensor:
        return self * apply("reciprocal", checked(divisor))

    def __matmul__(self, other: Tensor) -> Tensor:
        return Tensor(lambda i, j: sum(self[i, k] * other[k, j] for k in range(3)))

    __radd__, __rmul__ = __add__, __mul__

    @property
    def T(self) -> Tensor:
        return Tensor(lambda i, j: self[j, i])


def spherical(value: Value) -> Tensor:
    return Tensor(lambda i, j: value if i == j else 0.0)


I = spherical(1.0)  # noqa: E741 (as the field writes it)


def as_symmetric(a: Tensor) -> Tensor:
    """Of a product that is symmetric by construction, compute only the upper triangle."""
    return Tensor(lambda i, j: a[i, j], symmetric=True)


def sym(a: Tensor) -> Tensor:
    """The symmetric part of the tensor ``a``."""
    return Tensor(lambda i, j: a[i, j] if a[i, j] is a[j, i] else (a[i, j] + a[j, i]) * 0.5, True)


def trace(a: Tensor) -> Value:
    """The sum of the diagonal of the tensor ``a``."""
    return sum(a[i, i] for i in range(3))


def dev(a: Tensor) -> Tensor:
    """The deviator of the tensor ``a``."""
    return a - spherical(trace(a) / 3)


def inner(a: Tensor, b: Tensor) -> Value:
    """a : b, the sum of the products of the entries of two tensors."""
    return sum(a[index] * b[index] for index in FULL)


def von_mises(stress: Tensor) -> Value:
    """√(3/2 s : s) of the deviator s of ``stress``. It is never quite zero, so it can divide."""
    shape = dev(stress)
    return sqrt(1.5 * inner(shape, shape) + _TINY)


def moduli(young: Value, poisson: Value) -> tuple[Value, Value]:
    """(shear modulus, bulk modulus), from the modulus ``young`` and the ratio ``poisson``."""
    return young / (2 * (1 + poisson)), young / (3 * (1 - 2 * poisson))


def cofactor(a: Tensor) -> Tensor:
    """det(a) a⁻ᵀ of the tensor ``a``."""

    def entry(i: int, j: int) -> Value:
        k, m, p, q = (i + 1) % 3, (i + 2) % 3, (j + 1) % 3, (j + 2) % 3
        return a[k, p] * a[m, q] - a[k, q] * a[m, p]

    return Tensor(entry, symmetric=all(a[i, j] is a[j, i] for i, j in SYMMETRIC))


def det(a: Tensor) -> Value:
    """The determinant of the tensor ``a``."""
    minors = cofactor(a)
    return sum(a[0, k] * minors[0, k] for k in range(3))


def inverse(a: Tensor) -> Tensor:
    """The inverse of the tensor ``a``."""
    return cofactor(a).T / det(a)


def swelling(gradient: Tensor) -> Value:
    """det(I + gradient) − 1, formed without a 1, whose rounding would swamp it."""
    return trace(gradient) + trace(cofactor(gradient)) + det(gradient)


def logarithm(excess: Tensor) -> Tensor:
    """ln(I + excess), by three-point Gauss quadrature of ∫ A (I + t A)⁻¹ dt.

    Unlike a spectral form, this Padé approximant is smooth where eigenvalues meet.
    """
    offset = 0.15**0.5
    rule = ((0.5 - offset, 5 / 18), (0.5, 8 / 18), (0.5 + offset, 5 / 18))
    first, second, third = (inverse(I + excess * t) * weight for t, weight in rule)
    return as_symmetric(excess @ (first + second + third))


def exponential(a: Tensor) -> Tensor:
    """exp(a) of a small symmetric tensor, by its series."""
    result = I
    for n in range(7, 0, -1):
        result = I + as_symmetric(a @ result) * (1 / n)
    return result


def rotation(deformation: Tensor) -> Tensor:
    """R of F = R U. In 3D by Higham's iteration, which is exact to stretches of 1/30 and 30."""
    f = deformation
    if is_planar(f):
        cos, sin = f[0, 0] + f[1, 1], f[1, 0] - f[0, 1]
        size = sqrt(cos * cos + sin * sin)
        in_plane = Tensor.of([(0, 0), (0, 1), (1, 0), (1, 1)], [cos, -sin, sin, cos]) / size
        return in_plane + Tensor.of([(2, 2)], [1.0])
    for scaled in (True, True, True, False, False, False):
        back = inverse(f).T
        scale = sqrt(sqrt(inner(back, back) / inner(f, f))) if scaled else 1.0
        f = (f * scale + back / scale) * 0.5
    return f


def is_planar(*tensors: Tensor | None) -> bool:
    """Whether none of these shears out of the 1-2 plane, whatever the inputs."""
    across = ((0, 2), (1, 2), (2, 0), (2, 1))
    return all(a is None or equals(a[index], 0) for a in tensors for index in across)

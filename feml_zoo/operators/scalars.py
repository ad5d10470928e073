"""Scalar arithmetic that serves NumPy arrays, UFL expressions and dual numbers of either."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Scalar = Any
"""A number, an array with one entry a point, a scalar UFL expression, or a Dual of those."""


class Dual:
    """A value and its derivative. With arrays, ``slope`` may lead with an axis of directions."""

    __slots__ = ("slope", "value")
    __array_ufunc__ = None

    def __init__(self, value: Any, slope: Any) -> None:
        self.value, self.slope = value, slope

    def __neg__(self) -> Dual:
        return Dual(-self.value, -self.slope)

    def __add__(self, other: Scalar) -> Dual:
        if isinstance(other, Dual):
            return Dual(self.value + other.value, self.slope + other.slope)
        return Dual(self.value + other, self.slope)

    def __sub__(self, other: Scalar) -> Dual:
        if isinstance(other, Dual):
            return Dual(self.value - other.value, self.slope - other.slope)
        return Dual(self.value - other, self.slope)

    def __rsub__(self, other: Scalar) -> Dual:
        return Dual(other - self.value, -self.slope)

    def __mul__(self, other: Scalar) -> Dual:
        if isinstance(other, Dual):
            slope = self.slope * other.value + other.slope * self.value
            return Dual(self.value * other.value, slope)
        return Dual(self.value * other, self.slope * other)

    def __truediv__(self, other: Scalar) -> Dual:
        return self * (1 / other)

    def __rtruediv__(self, other: Scalar) -> Dual:
        quotient = other / self.value
        return Dual(quotient, self.slope * (-quotient / self.value))

    __radd__ = __add__
    __rmul__ = __mul__


def plain(x: Scalar) -> Any:
    """The value without its derivative."""
    return x.value if isinstance(x, Dual) else x


def is_ufl(*values: Scalar) -> bool:
    ufl = sys.modules.get("ufl")
    return ufl is not None and any(isinstance(plain(x), ufl.core.expr.Expr) for x in values)


def is_tensor(x: Any) -> bool:
    return "torch" in sys.modules and isinstance(x, sys.modules["torch"].Tensor)


def chain(x: Scalar, value: Any, slope: Any) -> Scalar:
    """f(x), from f and f′ at ``plain(x)``."""
    return Dual(value, x.slope * slope) if isinstance(x, Dual) else value


def sqrt(x: Scalar) -> Scalar:
    root = (sys.modules["ufl"] if is_ufl(x) else np).sqrt(plain(x))
    return Dual(root, x.slope * (0.5 / root)) if isinstance(x, Dual) else root


def exp(x: Scalar) -> Scalar:
    """The exponential of an array or of a UFL expression, for closed-form laws."""
    value = (sys.modules["ufl"] if is_ufl(x) else np).exp(plain(x))
    return chain(x, value, value)


def log(x: Scalar) -> Scalar:
    """The natural logarithm of an array or of a UFL expression, for closed-form laws."""
    value = sys.modules["ufl"].ln(plain(x)) if is_ufl(x) else np.log(plain(x))
    return Dual(value, x.slope / x.value) if isinstance(x, Dual) else value


def if_above(x: Scalar, limit: Scalar, above: Scalar, otherwise: Scalar) -> Scalar:
    """``above`` where x > limit, and ``otherwise`` elsewhere."""
    x, limit = plain(x), plain(limit)
    if is_ufl(x, limit, above, otherwise):
        ufl = sys.modules["ufl"]
        choose, condition = ufl.conditional, ufl.gt(x, limit)
    else:
        choose, condition = np.where, x > limit
    value = choose(condition, plain(above), plain(otherwise))
    if isinstance(above, Dual) or isinstance(otherwise, Dual):
        slopes = [y.slope if isinstance(y, Dual) else 0.0 for y in (above, otherwise)]
        return Dual(value, choose(condition, *slopes))
    return value


def maximum(x: Scalar, y: Scalar) -> Scalar:
    return if_above(y, x, y, x)


def minimum(x: Scalar, y: Scalar) -> Scalar:
    return if_above(x, y, y, x)

"""Numbers that carry their slopes, so that a formula is written once for every back end.

The functions here also take plain arrays, UFL and traced numbers.
"""

from __future__ import annotations

from collections.abc import Mapping

from feml_zoo.arrays import Numeric
from feml_zoo.kernels import functions
from feml_zoo.operators.backends import Backend


class Dual:
    """A ``value`` on the back end ``xp``, and its slope by each input that it depends on."""

    __array_ufunc__ = None

    def __init__(self, xp: Backend, value: Numeric, slopes: Mapping[int, Numeric]) -> None:
        self.xp, self.value, self.slopes = xp, value, slopes

    def slope(self, by: int) -> Numeric:
        return self.slopes.get(by, 0.0) + 0 * self.value

    def chained(self, value: Numeric, gain: Numeric) -> Dual:
        """A function of this number, from its ``value`` and its own slope."""
        return Dual(self.xp, value, {i: gain * slope for i, slope in self.slopes.items()})

    def __add__(self, other: Dual | float) -> Dual:
        if not isinstance(other, Dual):
            return Dual(self.xp, self.value + float(other), self.slopes)
        return Dual(self.xp, self.value + other.value, _summed(self.slopes, other.slopes))

    def __mul__(self, other: Dual | float) -> Dual:
        if not isinstance(other, Dual):
            return self.chained(self.value * float(other), float(other))
        mine, theirs = self.chained(None, other.value), other.chained(None, self.value)
        return Dual(self.xp, self.value * other.value, _summed(mine.slopes, theirs.slopes))

    def __rtruediv__(self, other: Dual | float) -> Dual:
        inverse = 1 / self.value
        return self.chained(inverse, -inverse * inverse) * other

    def __truediv__(self, other: Dual | float) -> Dual:
        return self * (1 / other)

    def __neg__(self) -> Dual:
        return self * -1.0

    def __sub__(self, other: Dual | float) -> Dual:
        return self + -other

    def __rsub__(self, other: float) -> Dual:
        return -self + other

    __radd__, __rmul__ = __add__, __mul__


def _summed(first: Mapping[int, Numeric], second: Mapping[int, Numeric]) -> dict[int, Numeric]:
    return {**first, **second} | {i: first[i] + second[i] for i in first if i in second}


def exp(x: Numeric) -> Numeric:
    if not isinstance(x, Dual):
        return functions.exp(x)
    value = x.xp.exp(x.value)
    return x.chained(value, value)


def log(x: Numeric) -> Numeric:
    return x.chained(x.xp.log(x.value), 1 / x.value) if isinstance(x, Dual) else functions.log(x)


def power(x: Numeric, exponent: Numeric) -> Numeric:
    """Of a positive x."""
    return exp(exponent * log(x))


def clipped(x: Numeric, low: float, high: float = 1e300) -> Numeric:
    if not isinstance(x, Dual):
        return functions.minimum(functions.maximum(x, low), high)
    inside = 1 - x.xp.step(low - x.value) - x.xp.step(x.value - high)
    return x.chained(x.xp.clip(x.value, low, high), inside)

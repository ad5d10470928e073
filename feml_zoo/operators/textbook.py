"""Textbook laws of one input. Each gives (value, slope) on any back end."""

from collections.abc import Callable
from dataclasses import dataclass

from feml_zoo.arrays import Numeric
from feml_zoo.operators.backends import Backend

Pair = tuple[Numeric, Numeric]
_OFFSET = 1e-6  # on a strain under a power, whose slope at zero would be infinite


@dataclass(frozen=True)
class Constant:
    symbol: str
    start: float
    """With the law's typical value and the typical input both 1."""
    of_output: int = 0
    """The power of the output's unit in its own."""
    of_input: int = 0
    """The same of the input's unit."""
    signed: bool = False
    fixed: bool = False


@dataclass(frozen=True)
class Textbook:
    title: str
    formula: str
    constants: tuple[Constant, ...]
    function: Callable[..., Pair]
    """Of (the back end, x, each constant)."""
    rising: bool = True


def _power(xp: Backend, x: Numeric, factor: Numeric, exponent: Numeric) -> Pair:
    value = factor * xp.exp(exponent * xp.log(x))
    return value, exponent * value / x


def _voce(xp: Backend, x: Numeric, first: Numeric, rise: Numeric, rate: Numeric) -> Pair:
    left = rise * xp.exp(-rate * x)
    return first + rise - left, rate * left


def _swift(xp: Backend, x: Numeric, factor: Numeric, prestrain: Numeric, n: Numeric) -> Pair:
    return _power(xp, prestrain + x, factor, n)


def _ludwik(xp: Backend, x: Numeric, first: Numeric, factor: Numeric, n: Numeric) -> Pair:
    rise, slope = _power(xp, x + _OFFSET, factor, n)
    return first + rise, slope


def _hockett_sherby(
    xp: Backend, x: Numeric, first: Numeric, rise: Numeric, rate: Numeric, n: Numeric
) -> Pair:
    exponent, slope = _power(xp, x + _OFFSET, rate, n)
    left = rise * xp.exp(-exponent)
    return first + rise - left, slope * left


def _power_law(xp: Backend, x: Numeric, reference: float, level: Numeric, n: Numeric) -> Pair:
    value, slope = _power(xp, x / reference + 1e-12, level, n)
    return value, slope / reference


def _line(xp: Backend, x: Numeric, reference: float, level: Numeric, m: Numeric) -> Pair:
    return level * (1 + m * (x / reference - 1)), level * m / reference + 0 * x


_FIRST, _RISE = Constant("y0", 1.0, of_output=1), Constant("Q", 0.8, of_output=1)
_FACTOR, _LEVEL = Constant("K", 2.5, of_output=1), Constant("y1", 1.0, of_output=1)
_REFERENCE = Constant("x1", 1.0, of_input=1, fixed=True)
TEXTBOOK = {
    "voce": Textbook(
        "Voce's law (1948)",
        "y0 + Q (1 - exp(-b x))",
        (_FIRST, _RISE, Constant("b", 2.0, of_input=-1)),
        _voce,
    ),
    "swift": Textbook(
        "Swift's law (1952)",
        "K (x0 + x)^n",
        (_FACTOR, Constant("x0", 0.1, of_input=1), Constant("n", 0.25)),
        _swift,
    ),
    "ludwik": Textbook(
        "Ludwik's law (1909)", "y0 + K x^n", (_FIRST, _FACTOR, Constant("n", 0.6)), _ludwik
    ),
    "hockett_sherby": Textbook(
        "Hockett and Sherby's law (1975)",
        "y0 + Q (1 - exp(-b x^n))",
        (_FIRST, _RISE, Constant("b", 2.0, of_input=-1), Constant("n", 0.9)),
        _hockett_sherby,
    ),
    "power": Textbook(
        "a power law",
        "y1 (x / x1)^n",
        (_REFERENCE, _LEVEL, Constant("n", 1.0, signed=True)),
        _power_law,
        rising=False,
    ),
    "line": Textbook(
        "a straight line",
        "y1 (1 + m (x / x1 - 1))",
        (_REFERENCE, _LEVEL, Constant("m", 0.0, signed=True)),
        _line,
        rising=False,
    ),
}

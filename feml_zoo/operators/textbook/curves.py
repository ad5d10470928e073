"""Textbook laws of a plastic strain, and of one other condition such as the temperature."""

from feml_zoo.arrays import Numeric
from feml_zoo.operators.duals import exp, power
from feml_zoo.operators.textbook.entries import OFFSET, Constant, Textbook


def _saturating(x: Numeric, rise: Numeric, rate: Numeric) -> Numeric:
    return rise * (1 - exp(-rate * x))


def _swift(x: Numeric, factor: Numeric, prestrain: Numeric, n: Numeric) -> Numeric:
    return factor * power(prestrain + x, n)


_FIRST, _RISE = Constant("y0", 1.0, of_output=1), Constant("Q", 0.8, of_output=1)
_RATE, _FACTOR = Constant("b", 2.0, of_input=-1), Constant("K", 2.5, of_output=1)
_SWIFT = (_FACTOR, Constant("x0", 0.1, of_input=1), Constant("n", 0.25))
_FALL = (Constant("D", 0.3, of_output=1), Constant("a", 200.0))
OF_STRAIN = {
    "voce": Textbook(
        "Voce (1948)",
        "y0 + Q (1 - exp(-b x))",
        (_FIRST, _RISE, _RATE),
        lambda x, y0, Q, b: y0 + _saturating(x, Q, b),
    ),
    "voce_linear": Textbook(
        "Voce (1948), with a linear term",
        "y0 + Q (1 - exp(-b x)) + H x",
        (_FIRST, _RISE, _RATE, Constant("H", 0.2, of_output=1, of_input=-1)),
        lambda x, y0, Q, b, H: y0 + _saturating(x, Q, b) + H * x,
    ),
    "swift": Textbook("Swift (1952)", "K (x0 + x)^n", _SWIFT, _swift),
    "hollomon": Textbook(
        "Hollomon (1945)",
        "K x^n",
        (_FACTOR, Constant("n", 0.15)),
        lambda x, K, n: _swift(x, K, OFFSET, n),
    ),
    "ludwik": Textbook(
        "Ludwik (1909)",
        "y0 + K x^n",
        (_FIRST, _FACTOR, Constant("n", 0.6)),
        lambda x, y0, K, n: y0 + _swift(x, K, OFFSET, n),
    ),
    "hockett_sherby": Textbook(
        "Hockett and Sherby (1975)",
        "y0 + Q (1 - exp(-b x^n))",
        (_FIRST, _RISE, _RATE, Constant("n", 0.9)),
        lambda x, y0, Q, b, n: y0 + _saturating(power(x + OFFSET, n), Q, b),
    ),
    "swift_voce": Textbook(
        "Swift (1952) plus Voce (1948)",
        "K (x0 + x)^n + y0 + Q (1 - exp(-b x))",
        (*_SWIFT, *(Constant(name, 0.2, of_output=1) for name in ("y0", "Q")), _RATE),
        lambda x, K, x0, n, y0, Q, b: _swift(x, K, x0, n) + y0 + _saturating(x, Q, b),
    ),
    "two_voce": Textbook(
        "a rising and a falling Voce term (Hartloper, de Castro e Sousa and Lignos, 2021)",
        "y0 + Q (1 - exp(-b x)) - D (1 - exp(-a x))",
        (_FIRST, Constant("Q", 0.3, of_output=1), Constant("b", 10.0), *_FALL),
        lambda x, y0, Q, b, D, a: y0 + _saturating(x, Q, b) - _saturating(x, D, a),
        rising=False,
    ),
}

MU_0 = 1.25663706212e-6
"""In T m / A."""
OF_A_FIELD = {
    "froehlich": Textbook(
        "Fröhlich (1881) and Kennelly (1891)",
        "mu0 x + Js x / (x + H0)",
        (
            Constant("mu0", MU_0, fixed=True, unit="T m/A"),
            Constant("Js", 1.0, of_output=1),
            Constant("H0", 0.1, of_input=1),
        ),
        lambda x, mu0, Js, H0: mu0 * x + Js * x / (x + H0),
    )
}
"""In SI."""

_AT_THE_END = (Constant("x1", 1.0, of_input=1, fixed=True), Constant("y1", 1.0, of_output=1))
OF_A_CONDITION = {
    "power": Textbook(
        "a power law",
        "y1 (x / x1)^n",
        (*_AT_THE_END, Constant("n", 1.0, signed_from=1.0)),
        lambda x, x1, y1, n: y1 * power(x / x1 + 1e-12, n),
        rising=False,
    ),
    "line": Textbook(
        "a straight line",
        "y1 (1 + m (x / x1 - 1))",
        (*_AT_THE_END, Constant("m", 1.0, signed_from=0.0)),
        lambda x, x1, y1, m: y1 * (1 + m * (x / x1 - 1)),
        rising=False,
    ),
}

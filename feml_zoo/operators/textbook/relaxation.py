"""Textbook spectra of relaxation times, and the factors by which those times shift."""

import math

from feml_zoo.arrays import Numeric
from feml_zoo.operators.duals import clipped, exp, log, power
from feml_zoo.operators.textbook.entries import GAS, Constant, Textbook

_WIDEST = 150.0  # of a logarithm, so that a wild trial step stays finite


def _log_normal(x: Numeric, x1: float, y1: Numeric, n: Numeric, c: Numeric) -> Numeric:
    L = log(x / x1)
    return y1 * exp(clipped(-L * (n + c * L), -_WIDEST, _WIDEST))


def _wlf(T: Numeric, T0: float, C1: Numeric, C2: Numeric) -> Numeric:
    exponent = -math.log(10) * C1 * (T - T0) / clipped(C2 + (T - T0), 1.0)
    return exp(clipped(exponent, -_WIDEST, _WIDEST))


_OF_A_SPECTRUM = (
    Constant("x1", 1.0, of_input=1, fixed=True),
    Constant("y1", 1.0, of_output=1),
    Constant("n", 0.2, signed_from=1.0),
    Constant("c", 0.01, signed_from=0.0),
)
PRONY = "prony"
"""Its formula is only its start: training then frees the modulus at every time."""
OF_RELAXATION_TIME = {
    "log_normal": Textbook(
        "a log-normal spectrum (Wiechert, 1893)",
        "y1 exp(-n L - c L^2), with L = ln(x / x1)",
        _OF_A_SPECTRUM,
        _log_normal,
        rising=False,
    ),
    PRONY: Textbook(
        "a Prony series", "a free modulus at each time", _OF_A_SPECTRUM, _log_normal, rising=False
    ),
}

_REFERENCE = Constant("T0", 1.0, of_input=1, fixed=True)
OF_SHIFT = {
    "wlf": Textbook(
        "Williams, Landel and Ferry (1955)",
        "10^(-C1 (x - T0) / (C2 + x - T0))",
        (_REFERENCE, Constant("C1", 10.0), Constant("C2", 0.6, of_input=1)),
        _wlf,
        rising=False,
    ),
    "arrhenius_shift": Textbook(
        "Arrhenius (1889)",
        "exp(Q (1 / x - 1 / T0) / R)",
        (_REFERENCE, Constant("Q", 100.0, unit="kJ/mol")),
        lambda T, T0, Q: exp(clipped(Q / GAS * (1 / T - 1 / T0), -_WIDEST, _WIDEST)),
        rising=False,
    ),
    "entropic": Textbook(
        "a power of the temperature",
        "(x / T0)^n",
        (_REFERENCE, Constant("n", 0.5, signed_from=0.0)),
        lambda T, T0, n: power(T / T0, n),
        rising=False,
    ),
    "carreau": Textbook(
        "Carreau (1972), of the stress",
        "(1 + (x / x0)^2)^-m",
        (Constant("x0", 0.5, of_input=1), Constant("m", 0.5)),
        lambda x, x0, m: power(1 + (x / x0) * (x / x0), -m),
        rising=False,
    ),
    "stretch_power": Textbook(
        "a power of the stretch",
        "x^n",
        (Constant("n", 1.0, signed_from=0.0),),
        power,
        rising=False,
    ),
}

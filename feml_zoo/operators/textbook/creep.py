"""Textbook creep rates of the stress s, the creep strain e and the temperature T."""

from collections.abc import Callable

from feml_zoo.arrays import Numeric
from feml_zoo.operators.duals import clipped, exp, power
from feml_zoo.operators.textbook.entries import GAS, OFFSET, Constant, Textbook

_NORTON = (
    Constant("s0", 1.0, of_input=1, fixed=True, needs="stress"),
    Constant("T0", 1.0, fixed=True, unit="K", needs="temperature"),
    Constant("A", 1.0, of_output=1),
    Constant("n", 5.0),
    Constant("Q", 300.0, needs="temperature", unit="kJ/mol"),
)
_PRIMARY = (Constant("e0", 2e-3), Constant("m", 1.0))
_STEADY = "A (s / s0)^n exp(Q (1 / T0 - 1 / T) / R)"


def _primary(strain: Numeric, e0: Numeric, m: Numeric) -> Numeric:
    return power(e0 / (strain + OFFSET), m)


def _norton_times(
    title: str, factor: str, constants: tuple[Constant, ...], of_strain: Callable[..., Numeric]
) -> Textbook:
    def rate(stress: Numeric, strain: Numeric, T: Numeric, *all_constants: Numeric) -> Numeric:
        s0, T0, A, n, Q, *own = all_constants
        steady = A * power(clipped(stress / s0, 1e-12), n)
        if T is not None:
            steady = steady * exp(Q / GAS * (1 / T0 - 1 / T))
        return steady * of_strain(clipped(strain, 0.0), *own)

    inputs = ("stress", "strain", "temperature")
    formula = f"{_STEADY} {factor}".strip()
    return Textbook(title, formula, _NORTON + constants, rate, inputs=inputs)


OF_CREEP = {
    "norton": _norton_times("Norton (1929)", "", (), lambda e: 1.0),
    "norton_bailey": _norton_times(
        "Norton and Bailey, with strain hardening",
        "(0.01 / e)^m",
        (Constant("m", 0.5),),
        lambda e, m: _primary(e, 0.01, m),
    ),
    "omega": _norton_times(
        "Norton, with a primary term and the Omega method's tertiary term (Prager, 1995)",
        "(1 + (e0 / e)^m) exp(Omega e)",
        (*_PRIMARY, Constant("Omega", 10.0)),
        lambda e, e0, m, omega: (1 + _primary(e, e0, m)) * exp(clipped(omega * e, 0.0, 100.0)),
    ),
    "dyson": _norton_times(
        "Norton, with a primary term and linear strain softening (Dyson and McLean, 1983)",
        "(1 + (e0 / e)^m + C e)",
        (*_PRIMARY, Constant("C", 50.0)),
        lambda e, e0, m, C: 1 + _primary(e, e0, m) + C * e,
    ),
}

"""Textbook yield stresses of the plastic strain p, the temperature T and the plastic strain rate.

The first three constants of each are set from the tests, by ``references``.
"""

from feml_zoo.arrays import Numeric, Span
from feml_zoo.operators.duals import clipped, exp, log, power
from feml_zoo.operators.textbook.entries import GAS, OFFSET, Constant, Textbook

KEYS = ("strain", "temperature", "rate")
_ROOM = 293.15
_CREEPING = 0.01  # of the slowest test's rate: below it, a logarithm levels off


def references(temperatures: Span | None, rates: Span | None) -> tuple[float, float, float]:
    """T0, T1 and r0."""
    low, high = temperatures or (_ROOM, _ROOM)
    return min(low, _ROOM), high, rates[0] if rates else 1.0


def _johnson_cook(p: Numeric, T: Numeric, rate: Numeric, *constants: Numeric) -> Numeric:
    T0, T1, r0, A, B, n, C, m, dT = constants
    stress = A + B * power(clipped(p, 0.0) + OFFSET, n)
    if rate is not None:
        stress = stress * (1 + C * log(clipped(rate / r0, 1.0)))
    if T is not None:
        stress = stress * (1 - power(clipped((T - T0) / (dT + (T1 - T0)), 1e-9, 0.9999), m))
    return stress


def _log_rate(rate: Numeric, r0: float) -> Numeric:
    return 0.0 if rate is None else log(clipped(rate / r0, 0.0) + _CREEPING)


def _zerilli_armstrong(p: Numeric, T: Numeric, rate: Numeric, *constants: Numeric) -> Numeric:
    _, _, r0, s0, B, b0, b1, K, n, a0, a1 = constants
    speed = _log_rate(rate, r0)
    hardening = K * power(clipped(p, 0.0) + OFFSET, n) * exp((a1 * speed - a0) * T)
    return s0 + B * exp((b1 * speed - b0) * T) + hardening


def _arrhenius(p: Numeric, T: Numeric, rate: Numeric, *constants: Numeric) -> Numeric:
    (_, T1, r0, p1), rest = constants[:4], constants[4:]
    u = clipped(p / p1, 0.0, 1.0)
    scale, n, Q, Z = (
        first * exp(u * (linear + u * square))
        for first, linear, square in zip(rest[::3], rest[1::3], rest[2::3])
    )
    zener = _log_rate(rate, r0) + Q / GAS * (1 / T - 1 / T1) + log(Z)
    x = exp(clipped(zener / n, -15.0, 200.0))
    return scale * log(x + power(1 + x * x, 0.5))


def _with_strain(first: Constant) -> tuple[Constant, ...]:
    return first, *(Constant(f"{first.symbol}_{i}", 0.3, signed_from=0.0) for i in (1, 2))


_REFERENCES = tuple(
    Constant(symbol, 1.0, fixed=True, unit=unit, needs=key)
    for symbol, unit, key in (("T0", "K", KEYS[1]), ("T1", "K", KEYS[1]), ("r0", "1/s", "rate"))
)
OF_FLOW = {
    "johnson_cook": Textbook(
        "Johnson and Cook (1983)",
        "(A + B p^n) (1 + C ln(rate / r0)) (1 - ((T - T0) / (T1 + dT - T0))^m)",
        (
            *_REFERENCES,
            Constant("A", 1.0, of_output=1),
            Constant("B", 1.0, of_output=1),
            Constant("n", 0.5),
            Constant("C", 0.02, needs="rate"),
            Constant("m", 1.0, needs="temperature"),
            Constant("dT", 200.0, needs="temperature", unit="K"),
        ),
        _johnson_cook,
    ),
    "zerilli_armstrong": Textbook(
        "Zerilli and Armstrong (1987), in its general form",
        "s0 + B exp((b1 L - b0) T) + K p^n exp((a1 L - a0) T), with L = ln(rate / r0 + 0.01)",
        (
            *_REFERENCES,
            Constant("s0", 0.05, of_output=1),
            Constant("B", 3.0, of_output=1),
            Constant("b0", 2e-3, unit="1/K"),
            Constant("b1", 3e-5, needs="rate", unit="1/K"),
            Constant("K", 2.0, of_output=1),
            Constant("n", 0.5),
            Constant("a0", 2e-3, unit="1/K"),
            Constant("a1", 1e-5, needs="rate", unit="1/K"),
        ),
        _zerilli_armstrong,
    ),
    "arrhenius": Textbook(
        "Arrhenius (Sellars and McTegart, 1966), with constants that follow the strain",
        "s asinh((Z (rate / r0 + 0.01) exp(Q (1 / T - 1 / T1) / R))^(1 / n)), with each of s, n, "
        "Q and Z times exp(X_1 u + X_2 u^2), for u = p / p1 up to 1",
        (
            *_REFERENCES,
            Constant("p1", 1.0, of_input=1, fixed=True),
            *_with_strain(Constant("s", 0.7, of_output=1)),
            *_with_strain(Constant("n", 5.0)),
            *_with_strain(Constant("Q", 150.0, unit="kJ/mol")),
            *_with_strain(Constant("Z", 0.1)),
        ),
        _arrhenius,
    ),
}
NEEDS = {"johnson_cook": (), "zerilli_armstrong": KEYS[1:2], "arrhenius": KEYS[1:]}
"""The conditions that the tests must vary for each."""

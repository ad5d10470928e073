"""Textbook energies of rubber and foam, as the slopes that a hyperelastic material's slots hold.

The typical value is the shear modulus. Of a mean stretch x, the invariant is 3 x².
"""

import math

from feml_zoo.arrays import Numeric
from feml_zoo.operators.duals import power
from feml_zoo.operators.textbook.entries import Constant, Textbook

_UNSTABLE = {"allow_unstable": True}
_LANGEVIN = (1 / 2, 1 / 20, 11 / 1050, 19 / 7000, 519 / 673750)


def _excess(x: Numeric) -> Numeric:
    """I₁ − 3."""
    return 3 * (x * x - 1)


def _yeoh(x: Numeric, C10: Numeric, C20: Numeric, C30: Numeric) -> Numeric:
    return 6 * x * (C10 + _excess(x) * (2 * C20 + 3 * C30 * _excess(x)))


def _arruda_boyce(x: Numeric, mu: Numeric, locking: Numeric) -> Numeric:
    share = 3 * x * x / (locking * locking)
    return 6 * x * mu * sum((i + 1) * c * power(share, i) for i, c in enumerate(_LANGEVIN))


def _ogden(x: Numeric, *constants: Numeric, each: int = 2) -> Numeric:
    terms = zip(constants[::each], constants[1::each])
    return sum(2 * mu / alpha * power(x, alpha - 1) for mu, alpha in terms)


def _foam_volume(J: Numeric, *constants: Numeric) -> Numeric:
    terms = zip(constants[::3], constants[1::3], constants[2::3])
    return -sum(2 * mu / alpha * power(J, -alpha * beta - 1) for mu, alpha, beta in terms)


def _terms(count: int, foam: bool) -> tuple[Constant, ...]:
    """The powers start in proportion to the strains of the tests, and a high one starts weak."""
    found = []
    for i, (share, size) in enumerate([(0.6, 2.4), (0.05, -2.4), (0.005, 8.0)][:count], 1):
        found.append(Constant(f"mu{i}", share, of_output=1))
        found.append(Constant(f"alpha{i}", lambda x, size=size: size / math.log(x)))  # type: ignore[misc]
        found += [Constant(f"beta{i}", 0.2)] if foam else []
    return tuple(found)


_C10, _MU = Constant("C10", 0.5, of_output=1), Constant("mu", 1.0, of_output=1)
OF_MEAN_STRETCH = {
    "neo_hooke": Textbook(
        "neo-Hooke (Treloar, 1943)", "W = C10 (I1 - 3)", (_C10,), lambda x, C10: 6 * C10 * x
    ),
    "mooney_rivlin": Textbook(
        "Mooney (1940) and Rivlin (1948)",
        "W = C10 (I1 - 3) + C01 (I2 - 3)",
        (_C10, Constant("C01", 0.02, of_output=1)),
        lambda x, C10, C01: 6 * C10 * x,
        partner=("mean_area_term", lambda x, C10, C01: 6 * C01 * x),
    ),
    "yeoh": Textbook(
        "Yeoh (1993)",
        "W = C10 (I1 - 3) + C20 (I1 - 3)^2 + C30 (I1 - 3)^3",
        (
            _C10,
            Constant("C20", lambda x: 0.3 / _excess(x), of_output=1, signed_from=0.0),
            Constant("C30", lambda x: 0.3 / _excess(x) ** 2, of_output=1, signed_from=0.1),
        ),
        _yeoh,
        rising=False,
        options=_UNSTABLE,
    ),
    "gent": Textbook(
        "Gent (1996)",
        "W = -mu Jm ln(1 - (I1 - 3) / Jm) / 2, with Jm = J0 + J1",
        (_MU, Constant("J0", _excess, fixed=True), Constant("J1", _excess)),
        lambda x, mu, J0, J1: 3 * mu * x / (1 - _excess(x) / (J0 + J1)),
        reach=1.0,
    ),
    "arruda_boyce": Textbook(
        "Arruda and Boyce (1993)",
        "the first five terms of the eight-chain energy",
        (_MU, Constant("lambda_m", lambda x: 1.3 * x)),
        _arruda_boyce,
    ),
    "carroll": Textbook(
        "Carroll (2011)",
        "W = A I1 + B I1^4 + C sqrt(I2)",
        (
            Constant("A", 0.4, of_output=1),
            Constant("B", lambda x: 0.05 / (3 * x * x) ** 3, of_output=1),
            Constant("C", 0.2, of_output=1),
        ),
        lambda x, A, B, C: 6 * x * (A + 4 * B * power(3 * x * x, 3)),
        partner=("mean_area_term", lambda x, A, B, C: math.sqrt(3) * C + 0 * x),
    ),
}

OF_STRETCH: dict[str, Textbook] = {}
for _ending, _count, _words in (("_2", 2, "two terms"), ("", 3, "three terms")):
    OF_STRETCH[f"ogden{_ending}"] = Textbook(
        f"Ogden (1972), {_words}",
        "W = sum of 2 mu (l1^alpha + l2^alpha + l3^alpha - 3) / alpha^2",
        _terms(_count, foam=False),
        _ogden,
        rising=False,
        options=_UNSTABLE,
    )
    OF_STRETCH[f"hyperfoam{_ending}"] = Textbook(
        f"hyperfoam (Storåkers, 1986), {_words}",
        "Ogden's W, plus the sum of 2 mu (J^(-alpha beta) - 1) / (alpha^2 beta)",
        _terms(_count, foam=True),
        lambda x, *constants: _ogden(x, *constants, each=3),
        rising=False,
        partner=("volume_term", _foam_volume),
        options=_UNSTABLE,
    )

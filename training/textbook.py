"""The laws that an engineer would fit instead. Each gives what stands in a recipe's slots."""

from collections.abc import Callable
from typing import Any

from feml_zoo import Parameter, Scales, exp, log, maximum
from feml_zoo.materials.hyperelasticity import TERMS

Laws = Callable[[Scales], dict[str, Any]]


def voce(scales: Scales) -> dict[str, Any]:
    """Voce's law, with a linear term."""
    first, rise, slope = (Parameter(share * scales.stress) for share in (0.6, 0.4, 1.0))
    rate = Parameter(15.0)
    return {"hardening": lambda p: first() + rise() * (1 - exp(-rate() * p)) + slope() * p}


def johnson_cook(room: float, melting: float | None) -> Laws:
    """Without ``melting``, the recipe's own thermal factor stands for the last bracket."""

    def laws(scales: Scales) -> dict[str, Any]:
        A, B = Parameter(0.8 * scales.stress), Parameter(0.8 * scales.stress)
        n, C, m = Parameter(0.5, (0, 1.5)), Parameter(0.02), Parameter(1.0)

        def hardening(p: Any, T: Any, rate: Any) -> Any:
            speed = 1 + C() * log(maximum(rate / scales.rates[0], 1.0)) if scales.rates else 1.0
            heat = 1 - (maximum(T - room, 0.0) / (melting - room)) ** m() if melting else 1.0
            return (A() + B() * (p + 1e-6) ** n()) * speed * heat

        return {"hardening": hardening if scales.rates else lambda p, T: hardening(p, T, 0.0)}

    return laws


def constant_conductivity(scales: Scales) -> dict[str, Any]:
    """A constant."""
    return {"conductivity": Parameter(0.1)}


def voce_chaboche(scales: Scales) -> dict[str, Any]:
    """Two back stresses, and a yield stress with a rising and a falling Voce term."""
    first, rise, fall = (Parameter(share * scales.stress) for share in (0.7, 0.2, 0.25))
    slow, fast = Parameter(10.0), Parameter(200.0)

    def hardening(p: Any) -> Any:
        return first() + rise() * (1 - exp(-slow() * p)) - fall() * (1 - exp(-fast() * p))

    backs = {"stiffness_1": 3e4, "recall_1": 250.0, "stiffness_2": 2e3, "recall_2": 15.0}
    unused = {"stiffness_3": 0.0, "recall_3": 0.0, "hardening": hardening}
    return unused | {name: Parameter(start) for name, start in backs.items()}


def isotropic(scales: Scales) -> dict[str, Any]:
    """The same learned hardening, with von Mises' surface."""
    return {"ratio_22": 1.0, "ratio_33": 1.0}


def ogden(*powers: float, foam: bool = False, fade: float = 4) -> Laws:
    """One term for each starting power. A foam is Storåkers' form, with one β.

    ``fade`` starts the high powers weaker, as large stretches need.
    """

    def laws(scales: Scales) -> dict[str, Any]:
        terms = [
            (
                Parameter(scales.shear_modulus / fade ** abs(a - 2) ** 0.5),
                Parameter(a, (None, None), doubt=1),
            )
            for a in powers
        ]
        beta = Parameter(0.2)
        found = dict.fromkeys(TERMS, 0.0) | {"allow_unstable": True}
        found["stretch_term"] = lambda x: sum(2 * mu() / a() * x ** (a() - 1) for mu, a in terms)
        if foam:
            found["volume_term"] = lambda J: (
                -sum(2 * mu() / a() * J ** (-a() * beta() - 1) for mu, a in terms)
            )
        return found

    return laws

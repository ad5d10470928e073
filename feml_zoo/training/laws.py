"""The laws that the zoo knows, ready to be trained. Each starts from a rough, flat guess."""

import numpy as np
import torch

from feml_zoo.materials.elasticity import COMPRESSION
from feml_zoo.materials.scales import KNEE_STRETCH, PLASTIC_STRAIN, TEMPERATURE
from feml_zoo.operators.architectures import Hazard, Monotone, Perceptron
from feml_zoo.operators.record import Quantity
from feml_zoo.training.coordinates import Coordinates
from feml_zoo.training.trainable import Trainable

_POSITIVE = (0.0, None)


def modulus(start: float, unit: str = "MPa", seed: int = 0) -> Trainable:
    """E(κ), flat at ``start``, in the ``unit``. The ``seed`` is that of its weights."""
    return Trainable(
        Perceptron(),
        (0, 0.02),
        start,
        input=COMPRESSION,
        output=Quantity("Young's modulus", unit, "E", _POSITIVE),
        measure="small",
        stretch=10,
        adapt=True,
        seed=seed,
    )


def hardening(
    start: float,
    unit: str = "MPa",
    measure: str = "small",
    reach: float = 0.05,
    rise: float = 0.5,
    seed: int = 0,
) -> Trainable:
    """σ_y(p), which never falls.

    Args:
        start: A rough first yield stress.
        unit: Of that stress.
        measure: "small", "green" or "logarithmic".
        reach: The plastic strain at which its span ends, until training moves that.
        rise: By what share of ``start`` it begins by rising up to there.
        seed: Of its weights.
    """
    return Trainable(
        Monotone(),
        (0, reach),
        start,
        input=PLASTIC_STRAIN,
        output=Quantity("yield stress", unit, "sigma_y", _POSITIVE),
        measure=measure,
        rise=rise,
        stretch=KNEE_STRETCH[measure],
        adapt=True,
        seed=seed,
    )


def straightened(law: Trainable) -> Trainable:
    """Make a hardening ``law`` a straight line between its ends."""
    (low, high), coordinates = (law.ends.low, law.ends.high), Coordinates(law)
    coordinates.match_slope(lambda p: 0 * p + (law(high) - law(low)) / (high - low))
    return law


def carried_on(law: Trainable) -> None:
    """Keep a hardening ``law`` as far as it has been used, and as steep for twice as far again."""
    old, end = law.network, law.reached()[1]
    slope = (law(end) - law(0.7 * end)) / (0.3 * end)
    law.set_span(0, 3 * end)
    Coordinates(law).match_slope(lambda p: np.where(p < end, old.evaluate(p)[1], slope))


def hazard(first: float, last: float, end_value: float) -> Trainable:
    """Φ(p), with its breakpoints from ``first`` to ``last``, where it reaches ``end_value``.

    A unit whose breakpoint is never reached has no gradient, so ``last`` should be a plastic
    strain that the undamaged specimen reaches. Damage localises the flow, so the span is wider.
    """
    law = Trainable(
        Hazard(),
        (0, 8 * last),
        input=PLASTIC_STRAIN,
        output=Quantity("damage hazard", "1", "Phi", _POSITIVE),
        measure="green",
        pieces=160,
    )
    breakpoints = np.linspace(first, last, Hazard().units, endpoint=False)
    with torch.no_grad():
        law.weights["log_breakpoint"].copy_(torch.tensor(np.log(breakpoints / (8 * last))))
        law.weights["log_strength"].add_(float(np.log(end_value / law(last))))
    return law


def conductivity(
    start: float,
    span: tuple[float, float],
    unit: str = "W/(m K)",
    network: Perceptron | None = None,
    seed: int = 0,
) -> Trainable:
    """k(T).

    Args:
        start: A rough conductivity, at which it begins flat.
        span: The temperatures over which it can vary, in kelvin, until training moves them.
        unit: Of the conductivity.
        network: By default, ``Perceptron()``. A sigmoid output reaches four times ``start``.
        seed: Of its weights.
    """
    network = network or Perceptron()
    bounded = network.output == "sigmoid"
    law = Trainable(
        network,
        span,
        4 * start if bounded else start,
        input=TEMPERATURE,
        output=Quantity("thermal conductivity", unit, "k", _POSITIVE),
        adapt=True,
        seed=seed,
    )
    if bounded:
        with torch.no_grad():
            law.weights["offset"].fill_(-np.log(3))
    return law

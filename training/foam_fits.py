"""The foam's three fits. Every starting value comes from the measurements."""

from typing import Any

import numpy as np
from foam_data import DISC_LOADS, POISSON, compression_test, disc_test, measure

import feml_zoo
from feml_zoo.training import laws


def _parts(validate: bool) -> list[str]:
    return ["training", "validation"] if validate else ["training"]


def _modulus(seed: int) -> Any:
    """Flat, at the mean secant modulus of a free block in plane strain."""
    curve = measure(seed).forces
    return laws.modulus(np.mean(curve.force / curve.displacement) * 2 * (1 - POISSON**2))


def _hardening() -> Any:
    """Weak enough to yield, as only that gives a gradient, and steep enough not to collapse."""
    mean_stress = DISC_LOADS["training"][-1] / 0.1
    return laws.hardening(mean_stress, rise=2.0)


def learn_modulus(seed: int, validate: bool = False, **options: Any) -> Any:
    law = _modulus(seed)
    test, *rest = (compression_test(law, p, measure(seed, p).forces) for p in _parts(validate))
    feml_zoo.train(test, validation=rest, **options)
    return law


def learn_hardening(seed: int, modulus: Any, validate: bool = False, **options: Any) -> Any:
    law = _hardening()
    test, *rest = (
        disc_test(modulus, law, p, measure(seed, p).displacements) for p in _parts(validate)
    )
    feml_zoo.train(test, validation=rest, **options)
    return law


def learn_jointly(seed: int, validate: bool = False, **options: Any) -> tuple[Any, Any]:
    modulus, hardening = _modulus(seed), _hardening()
    tests = []
    for part in _parts(validate):
        data = measure(seed, part)
        tests.append(compression_test(modulus, part, data.forces))
        tests.append(disc_test(modulus, hardening, part, data.displacements))
    feml_zoo.train(tests[:2], validation=tests[2:], **options)
    return modulus, hardening

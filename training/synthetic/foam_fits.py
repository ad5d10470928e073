"""The foam's three fits. Every starting value comes from the measurements."""

import warnings
from typing import Any

import numpy as np
from foam_data import DISC_LOADS, PAPER, POISSON, Resolution, compression_test, disc_test, measure

import feml_zoo
from feml_zoo.training import laws


def _modulus(curve: Any) -> Any:
    """Flat, at the mean secant modulus of a free block in plane strain."""
    return laws.modulus(np.mean(curve.force / curve.displacement) * 2 * (1 - POISSON**2))


def _hardening() -> Any:
    """Weak enough to yield, as only that gives a gradient, and steep enough not to collapse."""
    mean_stress = DISC_LOADS[-1] / 0.1
    return laws.hardening(mean_stress, rise=2.0)


def learn_modulus(seed: int, **options: Any) -> Any:
    """As in the paper: the data and the fit share one discretisation."""
    law = _modulus(forces := measure(seed).forces)
    feml_zoo.train(compression_test(law, forces), refine=False, **options)
    return law


def learn_hardening(seed: int, modulus: Any, **options: Any) -> Any:
    """The paper's second stage."""
    law, seen = _hardening(), measure(seed).displacements
    feml_zoo.train(disc_test(modulus, law, seen), refine=False, **options)
    return law


def learn_jointly(
    seed: int, data: Resolution = PAPER, fit: Resolution = PAPER, **options: Any
) -> tuple[Any, Any]:
    measured = measure(seed, data)
    modulus, hardening = _modulus(measured.forces), _hardening()
    for fine in dict.fromkeys((PAPER, fit)):  # the coarse fit is a quick start for the fine one
        tests = [
            compression_test(modulus, measured.forces, fine),
            disc_test(modulus, hardening, measured.displacements, fine),
        ]
        with warnings.catch_warnings():
            warnings.simplefilter("default" if fine == fit else "ignore", feml_zoo.ZooWarning)
            for law in (modulus, hardening):
                law.last_runs.clear()
            feml_zoo.train(tests, refine=fine == fit != data, most_unknowns=60_000, **options)
    return modulus, hardening

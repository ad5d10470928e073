"""A rival for sweeps that is no material: a formula for the master curve itself."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from feml_zoo.arrays import Array
from feml_zoo.operators.textbook import TEXTBOOK
from feml_zoo.recipes.reading.records import Specimen
from feml_zoo.recipes.reading.whole import Reading
from feml_zoo.recipes.reporting.evidence import Compared, of_sweep

CHRISTENSEN_ANDERSON = "christensen_anderson"


def applies(reading: Reading) -> bool:
    """It is a law of the shear modulus."""
    return all(group.is_sweep and "shear" in group.mode for group in reading.groups)


def predicted(reading: Reading, unseen: list[Compared]) -> list[Compared]:
    """|G| = Gg (1 + x)^(−1 / b) and δ = 90° x / (1 + x), for x = (fc / (a f))^b and WLF's a."""
    known = [s for group in reading.groups for s in group.training]
    middle = float(np.median([s.temperature or 0.0 for s in known]))

    def moduli(logarithms: Array, s: Specimen) -> NDArray[np.complex128]:
        glassy, crossover, b, C1, C2 = np.exp(logarithms)
        factor = TEXTBOOK["wlf"].function(s.temperature or middle, middle, C1, C2)
        x = (crossover / (factor * s.curve.displacement)) ** b
        return glassy * (1 + x) ** (-1 / b) * np.exp(0.5j * np.pi * x / (1 + x))

    def misses(logarithms: Array) -> Array:
        measured = np.concatenate([s.curve.force * np.exp(1j * s.columns["phase"]) for s in known])
        with np.errstate(all="ignore"):
            ratios = np.log(np.concatenate([moduli(logarithms, s) for s in known]) / measured)
        return np.nan_to_num(np.append(ratios.real, ratios.imag), nan=99, posinf=99, neginf=-99)

    stiffest = max(s.curve.force.max() for s in known)
    starts = [np.log([10 * stiffest, crossover, 0.2, 10, 150]) for crossover in (1e-2, 1, 1e3)]
    best = min((least_squares(misses, start) for start in starts), key=lambda fit: fit.cost).x
    records = [one for one in unseen if one.axes == "magnitude"]
    each = [zip(of_sweep(c.group, c.specimen, moduli(best, c.specimen)), (c, c)) for c in records]
    return [replace(one, unscored=c.unscored) for pair in each for one, c in pair]

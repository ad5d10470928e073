"""A linear viscoelastic material as Abaqus's Prony series, with the nearest WLF shift."""

import warnings
from numbers import Real

import numpy as np

from feml_zoo.arrays import Array
from feml_zoo.errors import ZooWarning
from feml_zoo.exports.decks import density_card, keyword, table_points
from feml_zoo.exports.roles import deck_name, header
from feml_zoo.materials.viscoelasticity import LinearBranches
from feml_zoo.operators.operator import Operator

_SOLID = 1e-11  # the least share of the modulus that remains, since the card cannot flow
_WORTH_A_WARNING = 0.1  # of a relaxation time


def nearest_wlf(law: Operator) -> tuple[list[float], float]:
    """(T0, C1 and C2; the greatest relative error of the shift on its envelope)."""
    kelvins = np.linspace(*law.envelope, 2001)
    logarithms = np.log10(law.evaluate(kelvins)[0])
    fits = []
    for reference in kelvins[np.argsort(np.abs(logarithms))[:41:4]]:
        for C2 in reference - kelvins[0] + np.geomspace(2, 1e4, 400):
            shape = -(kelvins[::20] - reference) / (C2 + kelvins[::20] - reference)
            C1 = shape @ logarithms[::20] / (shape @ shape)
            fits.append((np.abs(C1 * shape - logarithms[::20]).max(), [reference, C1, C2]))
    miss, constants = min(fits)
    return constants, 10**miss - 1


def _elastic(material: LinearBranches, shear: float) -> list[tuple[float, ...]]:
    bulk, factor = material.bulk_modulus, material.modulus_shift
    young, poisson = (
        9 * bulk * shear / (3 * bulk + shear),
        (3 * bulk - 2 * shear) / (6 * bulk + 2 * shear),
    )
    if isinstance(factor, Real):
        return [(young * float(factor), poisson)]
    kelvins: Array = table_points(factor)
    return [(young * b, poisson, T) for b, T in zip(factor.evaluate(kelvins)[0], kelvins)]


def prony_deck(material: LinearBranches) -> str:
    (moduli, times), shift = material.series(), material.temperature_shift
    shear = max(material.long_term_shear, _SOLID * moduli.sum()) + moduli.sum()
    times = times * (float(shift) if isinstance(shift, Real) else 1.0)
    body = keyword("ELASTIC, MODULI=INSTANTANEOUS", _elastic(material, shear))
    body += keyword(
        "VISCOELASTIC, TIME=PRONY", [(G / shear, 0, t) for G, t in zip(moduli, times) if G]
    )
    notes = ["Run it in a *VISCO step, without NLGEOM. Times are in seconds."]
    if isinstance(shift, Operator):
        constants, miss = nearest_wlf(shift)
        body += keyword("TRS", [constants])
        notes.append(
            f"The shift is the nearest WLF law, in kelvin. Its times are up to {100 * miss:.2g} % "
            "from the model's."
        )
        if miss > _WORTH_A_WARNING:
            warnings.warn(
                f"{material.name}: {notes[-1]} The umat is exact.", ZooWarning, stacklevel=3
            )
    name = f"*MATERIAL, NAME={deck_name(material)}\n"
    return header(material, "**", notes) + name + body + density_card(material)

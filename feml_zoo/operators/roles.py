"""What a law is of, and what it gives. That decides where it may stand."""

import re

from feml_zoo import units
from feml_zoo.operators.record import Quantity

# Quantities that share a unit, and so can be told apart only by what they are called.
_MEANINGS = {
    "plastic strain": ("1", r"plastic|peeq"),
    "volumetric compression": ("1", r"volum|dilat"),
    "Poisson's ratio": ("1", r"poisson"),
    "stretch": ("1", r"stretch"),
    "triaxiality": ("1", r"triaxial"),
    "damage": ("1", r"damage|hazard"),
    "shear modulus": ("Pa", r"shear modulus"),
    "bulk modulus": ("Pa", r"bulk modulus"),
    "hardening modulus": ("Pa", r"(hardening|tangent|plastic) modulus"),
    "Young's modulus": ("Pa", r"modulus|stiffness"),
    "back stress": ("Pa", r"back ?stress"),
    "yield stress": ("Pa", r"yield|flow stress|hardening"),
}
_SYMBOLS = {"E": "Young's modulus", "sigma_y": "yield stress"}


def meaning(quantity: Quantity) -> str | None:
    """The quantity that this one plainly is, if any. Its symbol counts only if its
    name is vague."""
    dimension = units.parse(quantity.unit).dimension
    for name, (unit, words) in _MEANINGS.items():
        if dimension == units.parse(unit).dimension and re.search(words, quantity.name.lower()):
            return name
    return _SYMBOLS.get(quantity.symbol) if dimension == units.STRESS else None


def can_be(quantity: Quantity, wanted: Quantity, by_name: bool = True) -> bool:
    """Whether the units are of one kind, and nothing says that the two differ."""
    if units.parse(quantity.unit).dimension != units.parse(wanted.unit).dimension:
        return False
    meanings = meaning(quantity), meaning(wanted)
    return not by_name or None in meanings or meanings[0] == meanings[1]

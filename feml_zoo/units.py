"""The units of mechanics and heat, and consistent systems of them.

A units library would cost more to import than the whole core, so the few that matter are here.
"""

import math
import re
from dataclasses import dataclass

from feml_zoo.errors import InputError, check_choice

Dimension = tuple[int, int, int, int]  # powers of force, length, time, temperature

NONE, FORCE, LENGTH = (0, 0, 0, 0), (1, 0, 0, 0), (0, 1, 0, 0)
TIME, TEMPERATURE, STRESS = (0, 0, 1, 0), (0, 0, 0, 1), (1, -2, 0, 0)
ENERGY, POWER, MASS = (1, 1, 0, 0), (1, 1, -1, 0), (1, -1, 2, 0)
_LBF, _INCH = 4.4482216152605, 0.0254

_KINDS: dict[Dimension, dict[str, float]] = {
    NONE: {"1": 1, "%": 0.01, "rad": 1, "strain": 1, "microstrain": 1e-6},
    FORCE: {"N": 1, "mN": 1e-3, "daN": 10, "kN": 1e3, "MN": 1e6, "kgf": 9.80665}
    | {"lbf": _LBF, "kip": 1e3 * _LBF},
    LENGTH: {"m": 1, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "in": _INCH, "inch": _INCH, "ft": 0.3048},
    TIME: {"s": 1, "sec": 1, "ms": 1e-3, "min": 60, "h": 3600, "d": 86400},
    TEMPERATURE: {"K": 1, "degC": 1, "degF": 5 / 9},
    STRESS: {"Pa": 1, "kPa": 1e3, "MPa": 1e6, "GPa": 1e9}
    | {"psi": _LBF / _INCH**2, "ksi": 1e3 * _LBF / _INCH**2},
    ENERGY: {"J": 1, "mJ": 1e-3, "kJ": 1e3, "MJ": 1e6},
    POWER: {"W": 1, "mW": 1e-3, "kW": 1e3, "MW": 1e6},
    MASS: {"kg": 1, "g": 1e-3, "t": 1e3},
}
_SYMBOLS = {name: (size, kind) for kind, sizes in _KINDS.items() for name, size in sizes.items()}
_ZEROS = {"degC": 273.15, "degF": 459.67 * 5 / 9}
_SPELLINGS = {"°": "deg", "µ": "u", "μ": "u", "²": "^2", "³": "^3", "**": "^", "·": " ", "*": " "}

SYSTEMS = {"SI": ("N", "m"), "mm-N-s": ("N", "mm"), "in-lbf-s": ("lbf", "in")}
_STRESS_NAMES = {"SI": "Pa", "mm-N-s": "MPa", "in-lbf-s": "psi"}
_POWER_NAMES = {"SI": "W", "mm-N-s": "mW"}


@dataclass(frozen=True)
class Unit:
    size: float
    """Of one unit, in SI."""
    dimension: Dimension
    zero: float = 0.0
    """Where its scale starts, in SI: not 0 for °C and °F."""


def parse(text: str) -> Unit:
    """Read ``MPa``, ``N/mm^2``, ``W/(m K)`` or ``W/m-K``. All after a slash is the denominator."""
    plain = text.strip()
    for spelling, meaning in _SPELLINGS.items():
        plain = plain.replace(spelling, meaning)
    size, powers = 1.0, [0, 0, 0, 0]
    for position, part in enumerate(plain.split("/")):
        for word in re.findall(r"(?:\^-|[^\s()-])+", part):
            match = re.fullmatch(r"([A-Za-z%]+|1)(?:\^?(-?\d))?", word)
            if not match or match[1] not in _SYMBOLS or len(plain) > 60:
                raise InputError(f"Unknown unit {text!r}. Build it from: {' '.join(_SYMBOLS)}.")
            power = int(match[2] or 1) * (-1 if position else 1)
            factor, dimension = _SYMBOLS[match[1]]
            size *= factor**power
            powers = [p + power * d for p, d in zip(powers, dimension)]
    return Unit(size, (powers[0], powers[1], powers[2], powers[3]), _ZEROS.get(plain, 0.0))


def is_unit(text: str) -> bool:
    try:
        parse(text)
    except InputError:
        return False
    return any(c.isalpha() or c == "%" for c in text)


def conversion(source: str, target: str) -> tuple[float, float]:
    """(factor, shift), such that a value in ``target`` is ``factor * value + shift``."""
    old, new = parse(source), parse(target)
    if old.dimension != new.dimension:
        raise InputError(f"{source!r} is the wrong kind of unit: use one like {target!r}.")
    return old.size / new.size, (old.zero - new.zero) / new.size


def factor(source: str, target: str) -> float:
    """What turns a value in ``source`` into one in ``target``."""
    scale, shift = conversion(source, target)
    if shift:
        raise InputError(f"{source!r} and {target!r} differ by an offset. Use kelvin in models.")
    return scale


def same(first: str, second: str) -> bool:
    a, b = parse(first), parse(second)
    return a.dimension == b.dimension and a.zero == b.zero and math.isclose(a.size, b.size)


def in_system(unit: str, system: str) -> str:
    """The unit of the same kind in a consistent system: ``MPa`` in ``SI`` is ``Pa``."""
    check_choice("unit system", system, SYSTEMS)
    force, length = SYSTEMS[system]
    dimension = parse(unit).dimension
    if dimension == STRESS:
        return _STRESS_NAMES[system]
    powers = dict(zip((force, length, "s", "K"), dimension))
    if dimension[0] == 1 and dimension[2] == -1 and system in _POWER_NAMES:
        powers = {_POWER_NAMES[system]: 1, length: dimension[1] - 1, "K": dimension[3]}

    def product(sign: int) -> str:
        terms = [(name, sign * p) for name, p in powers.items() if sign * p > 0]
        return " ".join(name if p == 1 else f"{name}^{p}" for name, p in terms)

    above, below = product(1) or "1", product(-1)
    return f"{above}/({below})" if " " in below else f"{above}/{below}" if below else above

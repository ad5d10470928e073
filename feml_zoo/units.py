"""The units of mechanics, heat and magnetism, and consistent systems of them.

Pint knows the symbols, but takes longer to import than the whole core, so the common ones are here.
It is not given whole texts: it reads ``s-1`` as a difference, ``Nm`` as a measure of yarn, and
``W/m K`` as (W/m) K.
"""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, cast

from feml_zoo.errors import InputError, check_choice, require

if TYPE_CHECKING:
    from pint import UnitRegistry

Dimension = tuple[int, ...]  # powers of force, length, time, temperature and current
NONE, FORCE, LENGTH = (0, 0, 0, 0, 0), (1, 0, 0, 0, 0), (0, 1, 0, 0, 0)
TIME, TEMPERATURE, STRESS = (0, 0, 1, 0, 0), (0, 0, 0, 1, 0), (1, -2, 0, 0, 0)
ENERGY, POWER, MASS, RATE = (1, 1, 0, 0, 0), (1, 1, -1, 0, 0), (1, -1, 2, 0, 0), (0, 0, -1, 0, 0)
CURRENT, FLUX_DENSITY = (0, 0, 0, 0, 1), (1, -1, 0, 0, -1)
_LBF, _INCH = 4.4482216152605, 0.0254

_KINDS: dict[Dimension, dict[str, float]] = {
    NONE: {"1": 1, "%": 0.01, "rad": 1, "strain": 1, "microstrain": 1e-6, "ppm": 1e-6},
    FORCE: {"N": 1, "mN": 1e-3, "daN": 10, "kN": 1e3, "MN": 1e6, "kgf": 9.80665}
    | {"lbf": _LBF, "kip": 1e3 * _LBF},
    LENGTH: {"m": 1, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "in": _INCH, "inch": _INCH, "ft": 0.3048},
    TIME: {"s": 1, "sec": 1, "ms": 1e-3, "min": 60, "h": 3600, "d": 86400},
    RATE: {"Hz": 1, "kHz": 1e3},
    TEMPERATURE: {"K": 1, "degC": 1, "degF": 5 / 9},
    STRESS: {"Pa": 1, "kPa": 1e3, "MPa": 1e6, "GPa": 1e9}
    | {"psi": _LBF / _INCH**2, "ksi": 1e3 * _LBF / _INCH**2},
    ENERGY: {"J": 1, "mJ": 1e-3, "kJ": 1e3, "MJ": 1e6},
    POWER: {"W": 1, "mW": 1e-3, "kW": 1e3, "MW": 1e6},
    MASS: {"kg": 1, "g": 1e-3, "t": 1e3},
}
_SYMBOLS = {name: (size, kind) for kind, sizes in _KINDS.items() for name, size in sizes.items()}
# In the head of a table, T and A are more often the names of columns.
_MAGNETIC = {"A": (1.0, CURRENT), "kA": (1e3, CURRENT)}
_MAGNETIC |= {"T": (1.0, FLUX_DENSITY), "mT": (1e-3, FLUX_DENSITY)}
_ZEROS = {"degC": 273.15, "degF": 459.67 * 5 / 9}
_SPELLINGS = {"℃": "degC", "℉": "degF", "° ": "deg", "°": "deg", "º": "deg", "deg ": "deg"}
_SPELLINGS |= {"µ": "u", "μ": "u", "**": "^", "−": "-", "–": "-", "·": " ", "⋅": " ", "*": " "}
_RAISED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_AS_WRITTEN = {
    "kN": "KN kn Kn",
    "MPa": "MPA Mpa",
    "GPa": "GPA Gpa gpa",
    "kPa": "KPa KPA Kpa kpa",
    "Pa": "PA pa",
    "psi": "PSI Psi",
    "ksi": "KSI Ksi",
    "lbf": "lb lbs LB LBS Lb Lbs LBF Lbf",
    "kip": "kips",
    "mm": "MM",
    "s": "Sec SEC secs",
    "microstrain": "uε ustrain uStrain uE ue",
    "strain": "ε",
    "degC": "celsius Celsius DegC",
    "degF": "fahrenheit Fahrenheit DegF",
    "K": "degK Kelvin kelvin",
    "%": "percent Percent pct",
}
_ALIASES = {word: symbol for symbol, words in _AS_WRITTEN.items() for word in words.split()}
_SYMBOLS |= {"Nm": (1, ENERGY), "Nmm": (1e-3, ENERGY), "kNm": (1e3, ENERGY)}
# What a symbol means if only that gives the kind of unit that is asked for.
_OTHERWISE = {"lb": "pound", "lbs": "pound", "C": "degC", "F": "degF"}
# Under a watt or a joule, handbooks run the symbols together: W/mK is not per millikelvin.
_RUN_TOGETHER = re.compile(r"([WJ] ?/ ?\(?(?:[cm]?m|k?g)(?:\^?\d)?)(K|degC|degF|C)\b")
_TOKEN = re.compile(r"\s*(?:([^\W\d_]+|%|1(?!\d)|\))(?:\^\((-?\d)\)|\^?(-?\d))?|([(/])|[-.](?=\D))")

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


@cache
def _registry() -> "UnitRegistry":
    return require("pint").UnitRegistry()


def _symbol(word: str, common: bool) -> tuple[float, Dimension]:
    if (word := _ALIASES.get(word, word)) in _SYMBOLS or common:
        return _SYMBOLS[word]
    if word in _MAGNETIC:
        return _MAGNETIC[word]
    try:
        one = _registry().Quantity(1, word)
        base, powers = one.to_base_units(), dict(one.dimensionality)
    except (AttributeError, TypeError, ValueError):
        raise KeyError(word) from None
    mass, length, time, heat = (
        cast(float, powers.pop(f"[{x}]", 0)) for x in ("mass", "length", "time", "temperature")
    )
    # Most short words are some unit: "Ma" a million years, "cycle" an angle, "at" a pressure.
    far_fetched = "year" in str(one.units) and word not in ("year", "years", "yr")
    if (
        powers
        or far_fetched
        or not any((mass, length, time))
        and not (heat and base.magnitude <= 1)
    ):
        raise KeyError(word)
    return float(base.magnitude), tuple(map(int, (mass, length - mass, time + 2 * mass, heat, 0)))


def _read(text: str, common: bool, meanings: dict[str, str]) -> Unit:
    plain = re.sub("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda m: "^" + m[0].translate(_RAISED), text.strip())
    for spelling, meaning in _SPELLINGS.items():
        plain = plain.replace(spelling, meaning)
    plain = _RUN_TOGETHER.sub(lambda m: f"{m[1]} {'degC' if m[2] == 'C' else m[2]}", plain)
    groups: list[list[tuple[str, int]]] = [[]]
    signs, at = [1], 0
    while at < len(plain) <= 60:
        if not (match := _TOKEN.match(plain, at)):
            raise KeyError(plain)
        word, at, power = match[1], match.end(), int(match[2] or match[3] or 1)
        if match[4] == "(":
            groups.append([])
            signs.append(1)
        elif match[4]:
            signs[-1] = -1
        elif word == ")":
            inner, _ = groups.pop(), signs.pop()
            groups[-1] += [(symbol, own * power * signs[-1]) for symbol, own in inner]
        elif word:
            groups[-1].append((meanings.get(word, word), power * signs[-1]))
    if len(groups) != 1 or at < len(plain):
        raise KeyError(plain)
    size, powers = 1.0, list(NONE)
    for word, power in groups[0]:
        factor, dimension = _symbol(word, common)
        size *= factor**power
        powers = [p + power * d for p, d in zip(powers, dimension)]
    alone = groups[0][0][0] if [power for _, power in groups[0]] == [1] else ""
    zero = _ZEROS.get(_ALIASES.get(alone, alone), 0.0)
    return Unit(size, tuple(powers), zero)


@cache
def parse(text: str, like: Dimension | None = None) -> Unit:
    """Read ``N/mm²``, ``W m-1 K-1`` or ``W/m-K``. All after a slash is the denominator.

    ``like`` is the kind of unit that is expected, which settles whether ``lb`` is a force.
    """
    found: list[Unit] = []
    for meanings in [{}, _OTHERWISE][: 1 if like is None else 2]:
        if not found or found[0].dimension != like:
            with suppress(LookupError):
                found.append(_read(text, False, meanings))
    if not found:
        raise InputError(f"Unknown unit {text!r}. Build it from such as: {' '.join(_SYMBOLS)}.")
    return found[-1] if found[-1].dimension == like else found[0]


def is_unit(text: str) -> bool:
    """Whether a word in a table is plainly a unit. Pint would take many a name for one."""
    try:
        _read(text, True, {})
    except LookupError:
        return False
    return any(c.isalpha() or c == "%" for c in text)


def conversion(source: str, target: str) -> tuple[float, float]:
    """(factor, shift), such that a value in ``target`` is ``factor * value + shift``."""
    new = parse(target)
    old = parse(source, new.dimension)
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
    if dimension == FLUX_DENSITY and system == "SI":
        return "T"
    powers = dict(zip((force, length, "s", "K", "A"), dimension))
    if dimension[0] == 1 and dimension[2] == -1 and system in _POWER_NAMES:
        powers = {
            _POWER_NAMES[system]: 1,
            length: dimension[1] - 1,
            "K": dimension[3],
            "A": dimension[4],
        }

    def product(sign: int) -> str:
        terms = [(name, sign * p) for name, p in powers.items() if sign * p > 0]
        return " ".join(name if p == 1 else f"{name}^{p}" for name, p in terms)

    above, below = product(1) or "1", product(-1)
    return f"{above}/({below})" if " " in below else f"{above}/{below}" if below else above

"""What a look at the tests shows, and the outline of a law that is to be learned from them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from feml_zoo import units
from feml_zoo.arrays import Array, Span
from feml_zoo.operators.record import Quantity
from feml_zoo.operators.roles import meaning


@dataclass(frozen=True)
class Scales:
    """Rough sizes in a recipe's tests and its units, from which a slot's ``start`` can be set.

    Args:
        young_modulus: As the records start.
        shear_modulus: From their secants at large strain.
        stress: A typical peak of a record.
        strain: The furthest that a record goes; in cycles, the length of its path.
        greatest_stress: The greatest true stress in any record.
        stretches: The principal ones of every row, of shape (3, rows).
        temperatures: The least and the greatest, in kelvin, if they differ.
        rates: The same of the strain rate, in 1/s, if they differ by more than a factor of two.
        times: The shortest step and the longest record, in seconds, if records have times.
        adiabatic: Whether any record keeps its heat.
        flow: From the records that flow evenly: the true stress as "value", at each plastic
            "strain", "temperature" and "rate". It is rough, and empty if there are none.
        creep: Likewise from those under a constant "load": the creep rate as "value", at each
            true "stress", creep "strain" and "temperature".
        moduli: Likewise the secant or dynamic shear modulus, at each "time" and "temperature".
    """

    young_modulus: float = 1e3
    shear_modulus: float = 1e3 / 3
    stress: float = 1.0
    strain: float = 0.1
    greatest_stress: float = 1.0
    stretches: Array = field(default_factory=lambda: np.array([[0.5, 1.5]] * 3))
    temperatures: Span | None = None
    rates: Span | None = None
    times: Span | None = None
    adiabatic: bool = False
    flow: Mapping[str, Array] = field(default_factory=dict)
    creep: Mapping[str, Array] = field(default_factory=dict)
    moduli: Mapping[str, Array] = field(default_factory=dict)


@dataclass(frozen=True)
class Axis:
    """How a law is learned along one of its inputs."""

    quantity: Quantity
    span: Span
    trend: str = "free"
    stretch: float = 0.0
    """Above 0, the start of the span is resolved (1 + stretch) times finer than its end."""
    tested: Span | None = None
    """Of a condition: the least and the greatest that were set."""
    is_logarithmic: bool = False
    """Whether each decade of it is resolved alike."""

    @property
    def key(self) -> str:
        return input_key(self.quantity.name)


def input_key(name: str) -> str:
    """What a recipe calls an input: the last word of its name, such as "rate"."""
    return name.rpartition(" ")[2]


@dataclass(frozen=True)
class Outline:
    """A law that is about to be learned. With no axes, it is a constant."""

    axes: tuple[Axis, ...]
    output: Quantity
    start: float
    """A rough value."""
    measure: str | None = None
    adapt: bool = False
    """Whether training moves the span of its one input to what the tests reach."""
    shape: str = "gentle"
    """How a rising law of one input starts: "gentle", "straight", or "steep" from near zero. Or
    "decades", for a law that is learned in its logarithm; that is then 1 at its ``rest``."""
    rise: float = 0.5
    """By how much a gentle or a straight one rises over its span, as a share of ``start``."""
    pairs: bool = True
    """Whether each pair of inputs has a term of its own."""
    rest: float | None = None
    """An input that belongs to the envelope, wherever the first row of a record lies."""
    slack: float = 0.0
    """How far below the least input that it was given the law still counts as known."""
    textbooks: Sequence[str] = ()
    """The names of the textbook laws that can stand for it."""
    level: float | None = None
    """The typical value that those start from, if that is not ``start``."""
    samples: Mapping[str, Array] = field(default_factory=dict)
    """Rough points of the law: its "value", and each input by its key."""


POSITIVE_BOUNDS = (0.0, None)
PLASTIC_STRAIN = Quantity("equivalent plastic strain", "1", "p", POSITIVE_BOUNDS)
CREEP_STRAIN = Quantity("creep strain", "1", "e", POSITIVE_BOUNDS)
TEMPERATURE = Quantity("temperature", "K", "T", POSITIVE_BOUNDS)
KNEE_STRETCH = {"small": 10, "green": 300, "logarithmic": 2000}
"""Of a hardening law, in each measure. Large strains make the knee a small part of the span."""


def usual_axis(name: str, unit: str, scales: Scales) -> Axis | None:
    """From the kind of an input; or None, if the tests do not vary it or its kind is not known."""
    dimension = units.parse(unit).dimension
    if dimension == units.TEMPERATURE and scales.temperatures:
        low, high = scales.temperatures
        warming = 0.03 * (high - low) if scales.adiabatic else 0.0
        return Axis(replace(TEMPERATURE, name=name), (low, high + warming), tested=(low, high))
    if dimension == units.RATE and scales.rates:
        low, high = scales.rates
        rate = Quantity(name, unit, "rate", POSITIVE_BOUNDS)
        return Axis(rate, (0, 2 * high), stretch=10 * high / low, tested=(low, high))
    if dimension == units.TIME and scales.times:
        step, duration = scales.times
        return Axis(Quantity(name, unit, "t"), (0, duration), stretch=duration / step)
    if dimension == units.STRESS:
        return Axis(Quantity(name, unit, "sigma"), (0, 1.05 * scales.greatest_stress))
    if dimension == units.NONE and name.endswith("strain"):
        own = Quantity(name, "1", "e", POSITIVE_BOUNDS)
        strain = PLASTIC_STRAIN if name == "plastic strain" else own
        return Axis(strain, (0.0, 1.05 * scales.strain), stretch=300 * scales.strain)
    return None


def usual_start(quantity: Quantity, scales: Scales) -> float | None:
    """A rough value from the kind of a quantity, if it is of a kind that the tests show."""
    dimension, known = units.parse(quantity.unit).dimension, meaning(quantity)
    by_meaning = {
        "Young's modulus": scales.young_modulus,
        "shear modulus": scales.young_modulus / 2.6,
        "bulk modulus": scales.young_modulus,
        "hardening modulus": 0.5 * scales.stress / scales.strain,
        "Poisson's ratio": 0.3,
    }
    if known in by_meaning:
        return by_meaning[known]
    if dimension == units.STRESS:
        return 0.6 * scales.stress
    if scales.times and dimension in (units.RATE, units.TIME):
        return scales.strain / scales.times[1] if dimension == units.RATE else scales.times[1] / 5
    return 0.3 if dimension == units.NONE else None


def along_strain_alone(outline: Outline, scales: Scales) -> Outline:
    """A law of one accumulated strain, whose span follows the tests."""
    (axis,) = outline.axes
    if axis.trend != "rising":
        # Any finer, and it follows an upper yield point down so steeply that a solve snaps back.
        axis = replace(axis, span=(0, scales.strain), stretch=8 * scales.strain)
        return replace(outline, axes=(axis,), adapt=True)
    axis = replace(axis, span=(0, scales.strain), stretch=KNEE_STRETCH[outline.measure or "small"])
    # Steep enough that the first simulation neither necks nor collapses.
    return replace(outline, axes=(axis,), adapt=True, shape="straight", rise=1 + 2 * scales.strain)

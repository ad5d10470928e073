"""How a slot is learned: from what it declares, and from the scales of the tests."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real

import numpy as np

from feml_zoo import units
from feml_zoo.arrays import Span
from feml_zoo.errors import InputError, ZooWarning
from feml_zoo.materials.scales import (
    POSITIVE_BOUNDS,
    Axis,
    Outline,
    Scales,
    along_strain_alone,
    input_key,
    usual_axis,
    usual_start,
)
from feml_zoo.materials.slots import Law, Slot
from feml_zoo.operators.record import Quantity
from feml_zoo.operators.roles import meaning
from feml_zoo.operators.textbook import TEXTBOOK
from feml_zoo.operators.textbook.creep import OF_CREEP
from feml_zoo.operators.textbook.curves import OF_A_CONDITION, OF_STRAIN
from feml_zoo.operators.textbook.flow import KEYS, NEEDS, OF_FLOW

FROM_TESTS = "from the tests"
"""The form of a wish for a number that the tests' scales set, and that is not learned."""
_SYMBOLS = {"Young's modulus": "E", "yield stress": "sigma_y"}


@dataclass(frozen=True)
class Wish:
    """What a recipe asks of a slot that it wants learned. Dimensions are in the recipe's units."""

    form: str | None = None
    """"constant", "curve", "network", "best", or the name of a textbook law. None leaves it to
    the slot."""
    guess: float | None = None
    trends: Mapping[str, str] = field(default_factory=dict)
    """By the key of an input, and so are the ``spans``."""
    spans: Mapping[str, Span] = field(default_factory=dict)


def quantity_of(name: str, slot: Slot) -> Quantity:
    """What a slot gives."""
    return Quantity(slot.gives or name.replace("_", " "), slot.unit)


def slot_giving(slots: Mapping[str, Slot], what: str) -> str | None:
    """The name of the first slot that plainly gives this quantity."""
    return next((n for n, slot in slots.items() if meaning(quantity_of(n, slot)) == what), None)


def textbook_laws(slot: Slot) -> Sequence[str]:
    """The names of those that can stand in a slot, in some tests or other."""
    if slot.textbook is not None or not slot.of:
        return slot.textbook or ()
    first, *conditions = map(input_key, slot.of)
    if first != "strain":
        return [*OF_A_CONDITION]
    flows = conditions and set(conditions) <= set(KEYS) and meaning(quantity_of("", slot))
    return [*OF_STRAIN, *(OF_FLOW if flows == "yield stress" else ())]


def _fitting(name: str, axes: Sequence[Axis]) -> bool:
    """Whether a textbook law has the inputs that the tests vary."""
    varied = {axis.key for axis in axes}
    if name in OF_CREEP:
        return {"stress", "strain"} <= varied
    if name in OF_FLOW:
        return len(axes) > 1 and set(NEEDS[name]) <= varied
    if name in OF_STRAIN and not (OF_STRAIN[name].rising or axes[0].trend == "free"):
        return False
    return len(axes) == 1 and (name not in OF_STRAIN or varied == {"strain"})


def start_of(name: str, slot: Slot, scales: Scales, system: str) -> float | None:
    """A rough value in the unit ``system``, if the slot or the tests give one."""
    if callable(slot.start):
        return slot.start(scales)
    stated = slot.default if slot.start is None else slot.start
    if isinstance(stated, Real):
        return float(stated) * units.factor(slot.unit, units.in_system(slot.unit, system)) or None
    start = usual_start(quantity_of(name, slot), scales)
    if slot.place is not None and scales.times and units.parse(slot.unit).dimension == units.TIME:
        step, duration = scales.times  # terms that start alike would stay alike
        start = step * (duration / step) ** slot.place
    low, high = slot.between
    if start is not None and low is not None and not low < start < (high or np.inf):
        return 2 * low + 1 if high is None else (low + high) / 2
    return start


def _axes(slot: Slot, wish: Wish, scales: Scales, system: str) -> list[Axis]:
    axes = []
    for name, unit in slot.of.items():
        unit, key = units.in_system(unit, system), input_key(name)
        axis = usual_axis(name, unit, scales)
        if axis is None and key in wish.spans:
            axis = Axis(Quantity(name, unit), wish.spans[key])
        if axis is not None:
            # A rate that fell with the stress would give a step several roots.
            usual = "rising" if _is_flow_rule(slot, axis) else "free"
            axes.append(replace(axis, trend=wish.trends.get(key, slot.trends.get(name, usual))))
    return axes


def _is_flow_rule(slot: Slot, axis: Axis) -> bool:
    dimensions = [units.parse(unit).dimension for unit in (slot.unit, axis.quantity.unit)]
    return dimensions == [units.RATE, units.STRESS]


def _usual_outline(
    name: str, slot: Slot, axes: Sequence[Axis], start: float, measure: str, system: str
) -> Outline:
    gives = quantity_of(name, slot)
    symbol = _SYMBOLS.get(meaning(gives) or "", "y")
    output = Quantity(gives.name, units.in_system(slot.unit, system), symbol, POSITIVE_BOUNDS)
    of_strain = units.parse(slot.unit).dimension == units.STRESS and "1" in slot.of.values()
    steep = len(axes) == 1 and _is_flow_rule(slot, axes[0])
    shape = "steep" if steep else "gentle"
    return Outline(tuple(axes), output, start, measure if of_strain else None, shape=shape)


def outline_of(
    name: str, slot: Slot, wish: Wish, scales: Scales, measure: str, system: str
) -> Outline:
    """The law that is to be learned in a slot of a material of this strain ``measure``."""
    start = wish.guess or start_of(name, slot, scales, system)
    if start is None or not np.isfinite(start):
        raise InputError(
            "These tests give no start for it. Give its value, or a rough one as "
            f'guess = {{ {name} = "... {slot.unit}" }}.'
        )
    axes = _axes(slot, wish, scales, system)
    outline = _usual_outline(name, slot, axes, start, measure, system)
    if wish.form in ("constant", FROM_TESTS) or (
        wish.form in (None, "best") and slot.usually_constant
    ):
        return replace(outline, axes=())
    if [axis.key for axis in axes] == ["strain"]:
        outline = along_strain_alone(outline, scales)
    if slot.outline:
        outline = slot.outline(outline, scales)
    _check_axes(slot, wish, outline)
    axes = [
        replace(a, span=wish.spans.get(a.key, a.span), trend=wish.trends.get(a.key, a.trend))
        for a in outline.axes
    ]
    books = [name for name in textbook_laws(slot) if axes and _fitting(name, axes)]
    if wish.form in TEXTBOOK and wish.form not in books:
        others = (
            f", or one of: {', '.join(books)}" if books else ", or fit each condition by itself"
        )
        raise InputError(
            f"{wish.form} is not a law of what these tests vary, or of its trend: "
            f'{", ".join(a.key for a in axes)}. Write "learn"{others}.'
        )
    flows = meaning(outline.output) == "yield stress" and {a.key for a in axes} <= {*scales.flow}
    return replace(
        outline,
        axes=tuple(axes),
        adapt=outline.adapt and not wish.spans,
        textbooks=books,
        samples=scales.flow if flows else outline.samples,
    )


def _check_axes(slot: Slot, wish: Wish, outline: Outline) -> None:
    varied = [axis.key for axis in outline.axes]
    for key in wish.trends:
        if key not in varied:
            raise InputError(f"It has a trend, but the {key} does not vary in these tests.")
    for name, unit in slot.of.items():
        is_condition = units.parse(unit).dimension in (units.TEMPERATURE, units.RATE, units.TIME)
        if input_key(name) not in varied and not is_condition:
            raise InputError(
                f"The range of its {name} is not known. Give it as "
                f"spans = {{ {input_key(name)} = [low, high] }}."
            )
    if wish.form not in (None, "best") and not varied:
        raise InputError(
            'These tests vary none of its inputs. Give its value, or write "learn constant".'
        )
    if len(varied) == 1 and wish.trends.get(varied[0]) == "falling":
        warnings.warn(
            f"A law of one input cannot be held to fall, so the {outline.output.name} is free.",
            ZooWarning,
            stacklevel=2,
        )


def learned_stiffness(slots: Mapping[str, Slot], given: Mapping[str, Law | Wish]) -> str | None:
    """The name of the slot for Young's modulus, if that is to be learned."""
    name = slot_giving(slots, "Young's modulus")
    return name if name and isinstance(given.get(name), Wish) else None

"""The units of a material: its operators share them, and its numbers are converted with them."""

import math
from numbers import Real

import numpy as np

from feml_zoo import units
from feml_zoo.errors import InputError
from feml_zoo.materials.definition import Definition
from feml_zoo.materials.driver import drive, test_path
from feml_zoo.materials.slots import Law
from feml_zoo.operators.model import Frozen


def _size(unit: str, stress_unit: str | None, length_unit: str | None) -> float | None:
    """In SI, the material's unit of this kind; None if it depends on one that is not known."""
    force, length, *_ = units.parse(unit).dimension
    size = 1.0
    for base, power in ((stress_unit, force), (length_unit, length + 2 * force)):
        if power and base is None:
            return None
        size *= units.parse(base or "1").size ** power
    return size


def holds_a_length(kind: type[Definition]) -> bool:
    """Whether any of its slots is in a unit that a stress unit alone does not fix."""
    return any(_size(slot.unit, "Pa", None) is None for slot in kind.declared_slots.values())


def common_stress_unit(material: Definition, law: Frozen) -> str | None:
    """The material's stress unit, which this operator may be the first to state."""
    stress_unit = material.stress_unit
    for quantity in (law.output, *law.inputs):
        unit = units.parse(quantity.unit)
        if stress_unit is None and unit.dimension == units.STRESS:
            stress_unit = quantity.unit
        size = _size(quantity.unit, stress_unit, material.length_unit)
        if unit.zero or not math.isclose(unit.size, size or unit.size):
            own = f"is in {stress_unit}" if unit.dimension[0] else "needs plain numbers, s and K"
            raise InputError(
                f"{law.name} is in {quantity.unit}, but the material {own}. "
                "Load every operator with the same units=."
            )
    return stress_unit


def converted_slots(material: Definition, system: str) -> dict[str, Law]:
    if material.stress_unit is None:
        raise InputError(f"The units of {material.name} are not known: give it a stress_unit.")
    changes: dict[str, Law] = {
        "stress_unit": units.in_system("Pa", system),
        "length_unit": material.length_unit and units.in_system("m", system),
    }
    for name, slot in material.declared_slots.items():
        law = getattr(material, name)
        if isinstance(law, Frozen):
            changes[name] = law.in_units(system)
        elif not isinstance(law, Real):
            if slot.of or slot.unit != "1":
                raise InputError(f"The {name} is a callable, whose units cannot be converted.")
        elif size := _size(slot.unit, material.stress_unit, material.length_unit):
            changes[name] = float(law) * (
                size / units.parse(units.in_system(slot.unit, system)).size
            )
        else:
            raise InputError(f"The {name} holds a length. Give the material a length_unit.")
    return changes


def check_same_physics(material: Definition, converted: Definition) -> None:
    """Catch an update that holds a number with a unit, which no conversion reaches."""
    path = test_path(material)
    before, after = (drive(m.quiet(), **path).stress for m in (material, converted))
    before *= units.factor(str(material.stress_unit), str(converted.stress_unit))
    if not np.allclose(after, before, atol=1e-6 * np.abs(before).max()):
        raise InputError(
            f"{type(material).__name__} gives other stresses in other units. Check the unit of "
            "each slot, and move each number that has a unit from the update into a slot."
        )

"""The few figures by which an engineer picks a model from a catalogue."""

import numpy as np

from feml_zoo import units
from feml_zoo.materials.branches import Branches
from feml_zoo.materials.learning import slot_giving
from feml_zoo.materials.material import Material
from feml_zoo.materials.stability import is_hyperelastic, moduli_at_rest
from feml_zoo.operators.model import Frozen
from feml_zoo.operators.operator import Operator
from feml_zoo.operators.record import Quantity
from feml_zoo.zoo.responses import master_temperature

_ROOM = 293.15


def _number(x: float) -> str:
    return f"{float(f'{x:.3g}'):g}"


def _with_unit(x: float, unit: str | None) -> str:
    if unit == "MPa" and x >= 1e4:
        x, unit = x / 1e3, "GPa"
    elif unit == "MPa" and x < 0.1:
        x, unit = x * 1e3, "kPa"
    return f"{_number(x)} {unit or ''}".removesuffix(" 1").strip()


def _of_operator(law: Frozen) -> list[str]:
    if not isinstance(law, Operator):
        return []
    is_warm = units.same(law.input.unit, "K") and law.covers(_ROOM)
    x = 293.0 if is_warm else law.envelope[1]
    value = _with_unit(float(law.evaluate(x)[0]), law.output.unit)
    return [
        f"{law.output.symbol} = {value} at {law.input.symbol} = {_with_unit(x, law.input.unit)}"
    ]


def key_properties(model: Material | Frozen) -> list[str]:
    if isinstance(model, Frozen):
        return _of_operator(model)
    material, unit, found = model.quiet(), model.stress_unit, []
    if isinstance(material, Branches):
        kelvin = master_temperature(material)
        size = float(np.abs(material.complex_modulus(0.1, kelvin or _ROOM, shear=True)))
        return [
            f"|G*| = {_with_unit(size, unit)} at 0.1 Hz"
            + (f" and {kelvin:.0f} K" if kelvin else "")
        ]
    if is_hyperelastic(material):
        return [f"shear modulus {_with_unit(moduli_at_rest(material)[0], unit)}"]
    young = getattr(material, slot_giving(material.declared_slots, "Young's modulus") or "", None)
    if isinstance(young, float | int):
        found.append(f"E = {_with_unit(young, unit)}")
    for name in ("proof_stress", "tensile_strength"):
        if name in model.metrics:
            found.append(f"{name.replace('_', ' ')} {_with_unit(model.metrics[name], unit)}")
    strength = material.operators.get(slot_giving(material.declared_slots, "yield stress") or "")
    if strength and "proof_stress" not in model.metrics:
        usual = [
            _ROOM if q.unit == "K" else 0.002 if q.unit == "1" else 1e-3 for q in strength.inputs
        ]
        at = [np.clip(x, *ends) for x, ends in zip(usual, strength.envelopes)]
        found.append(f"yields at about {_with_unit(float(strength.evaluate(*at)[0]), unit)}")
    return found


def _range(quantity: Quantity, low: float, high: float) -> str:
    start = f"{_number(low)} to " if low else "to "
    return f"{quantity.name.removeprefix('equivalent ')} {start}{_with_unit(high, quantity.unit)}"


def tested_range(model: Material | Frozen) -> list[str]:
    """Of each input, from the law that is known furthest."""
    found: dict[str, tuple[float, str]] = {}
    for law in [model] if isinstance(model, Frozen) else model.operators.values():
        if law.record.data.kind == "assumed":
            continue
        for quantity, (low, high) in zip(law.inputs, law.envelopes):
            gaps = "".join(
                f", but not {_number(a)} to {_number(b)}" for a, b in getattr(law, "gaps", ())
            )
            own = high - low, _range(quantity, low, high) + gaps
            found[quantity.name] = max(own, found.get(quantity.name, own))
    return [words for _, words in found.values()]


def stated_error(model: Material | Frozen) -> str:
    metrics = model.metrics
    if "left_out_error" not in metrics:
        return "no single error on unseen records: see its page"
    rival = metrics.get("textbook_left_out_error")
    beside = "" if rival is None else f" (best rival {100 * rival:.1f} %)"
    return f"error on unseen records {100 * metrics['left_out_error']:.1f} %{beside}"

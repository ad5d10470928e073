"""What a model is to another solver, and the words that head each exported file."""

import textwrap
from numbers import Real
from typing import Any

from feml_zoo import units
from feml_zoo.materials.material import Material
from feml_zoo.operators.operator import Operator
from feml_zoo.operators.record import MEASURES
from feml_zoo.text import comment


def role_of(law: Operator) -> str | None:
    """ "hardening" or "conductivity", if the law is clearly one of those."""
    source, result = units.parse(law.input.unit), units.parse(law.output.unit).dimension
    if source == units.parse("K") and result == units.parse("W/(m K)").dimension:
        return "conductivity"
    named = law.output.symbol == "sigma_y" or "plastic" in law.input.name.lower()
    return "hardening" if (source, result) == (units.parse("1"), units.STRESS) and named else None


def _material_refusal(material: Material, to: str) -> str | None:
    if to in ("onnx", "c", "csv", "uhard"):
        return "that holds one operator, not a material"
    if "hazard" in material.slots:
        return "its nonlocal damage needs a field equation that the target cannot express"
    if not all(isinstance(law, Real | Operator) for law in material.laws.values()):
        return "it holds a callable, whose code cannot be exported"
    if to == "umat":
        return None if material.measure == "small" else "the UMAT is for small strain only"
    if not isinstance(material.modulus, Real):
        return "an *ELASTIC table cannot hold a modulus that varies with compression, E(kappa)"
    return None


def refusal(model: Any, to: str) -> str | None:
    """Why the target cannot express the model, if it cannot."""
    if isinstance(model, Material):
        return _material_refusal(model, to)
    if to in ("onnx", "c", "csv"):
        return None
    if to == "umat":
        return "a UMAT holds a whole material, not one operator"
    if model.measure == "green":
        return f"its strain measure is {MEASURES['green']}, but that solver expects true stress"
    allowed = ["hardening"] if to == "uhard" else ["hardening", "conductivity"]
    if role_of(model) not in allowed:
        return f"that holds a {' or '.join(allowed)} law, not {model.output.name}"
    return None


def header(model: Any, prefix: str, notes: tuple[str, ...] = ()) -> str:
    """Comment lines, in ASCII and narrow enough for fixed-form Fortran."""
    lines = [f"{model.name} {model.version}, exported by feml-zoo. Data: {model.record.data.kind}."]
    for law in model.operators.values() if isinstance(model, Material) else [model]:
        lines += [
            f"{law.name}: {law.output.label} against {law.input.label}.",
            f"Envelope: {law.envelope[0]:.6g} to {law.envelope[1]:.6g}, not checked here.",
            f"Continuation: {law.network.continuation.summary()}.",
        ]
    if isinstance(model, Material):
        lines.append(f"Stress unit: {model.stress_unit or 'not stated'}.")
    if model.measure:
        lines.append(f"Measure: {MEASURES[model.measure]}.")
    wrapped = [part for line in [*lines, *notes] for part in textwrap.wrap(comment(line), 68)]
    return "".join(f"{prefix} {line}\n" for line in wrapped)

"""What a model is to another solver, and the words that head each exported file."""

import re
import textwrap
from collections.abc import Sequence
from numbers import Real

from feml_zoo import units
from feml_zoo.exports.textbook_cards import energy_card
from feml_zoo.materials.cards import PlasticCard
from feml_zoo.materials.hyperelasticity import Hyperelastic
from feml_zoo.materials.material import Material
from feml_zoo.materials.slots import Slot
from feml_zoo.materials.viscoelasticity import LinearBranches
from feml_zoo.operators.model import Frozen, Model
from feml_zoo.operators.record import MEASURES
from feml_zoo.operators.roles import can_be, meaning
from feml_zoo.text import comment

_HARDENING = Slot("MPa", {"plastic strain": "1", "rate": "1/s", "temperature": "K"}, "yield stress")
_SOURCES, _ENERGIES = ("umat", "vumat", "c", "calculix-umat"), ("uhyper", "ogden", "hyperfoam")


def hardening_inputs(law: Frozen) -> list[int]:
    """Which of plastic strain, its rate and the temperature each input of a hardening law is."""
    return _HARDENING.positions("hardening", law)


def role_of(law: Frozen) -> str | None:
    """ "hardening" or "conductivity", if the law is clearly one of those."""
    given = [units.parse(quantity.unit) for quantity in law.inputs]
    result = units.parse(law.output.unit).dimension
    if given == [units.parse("K")] and result == units.parse("W/(m K)").dimension:
        return "conductivity"
    fits = all(
        any(can_be(quantity, own) and unit == units.parse(own.unit) for own in _HARDENING.inputs)
        for quantity, unit in zip(law.inputs, given)
    )
    named = {meaning(law.output), meaning(law.inputs[0])} - {None}
    plain = named and named <= {"yield stress", "plastic strain"}
    return "hardening" if fits and plain and result == units.STRESS else None


def density_of(material: Material) -> float | None:
    """In the material's own units, if it has one and those are a system."""
    own = material.record.density and material.record.density.beside(material.stress_unit)
    return own[0] if own else None


def _lsdyna_refusal(material: Material) -> str | None:
    if material.kind != Hyperelastic.kind:
        if isinstance(card := material.native_card(), str):
            return card
        if card.back_stresses or card.ratios or card.hardening is None:
            return "only von Mises plasticity with isotropic hardening is written for it"
        if material.measure != "logarithmic":
            return "its cards are in true stress and logarithmic strain"
    if density_of(material) is None:
        return (
            "it needs a density, and stresses in Pa, MPa or psi. Give one with "
            "material.described(density=feml_zoo.Density(kg_per_m3, source))"
        )
    return None


def _material_refusal(material: Material, to: str, drop_nonlocal: bool) -> str | None:
    if to in ("onnx", "csv", "uhard"):
        return "that holds one operator, not a material"
    if any(kind.length for kind in material.state_kinds().values()) and not drop_nonlocal:
        return "its nonlocal damage needs a field equation (--drop-nonlocal leaves that out)"
    if not all(isinstance(getattr(material, n), Real | Frozen) for n in material.declared_slots):
        return "it holds a callable or a field, whose code cannot be exported"
    if to == "lsdyna":
        return _lsdyna_refusal(material)
    if to in _ENERGIES:
        if material.kind != Hyperelastic.kind:
            return "that holds a Hyperelastic material"
        spectral = material.stretch_term or material.area_term  # type: ignore[attr-defined]
        return "a UHYPER has no principal stretches" if to == "uhyper" and spectral else None
    if to == "abaqus" and isinstance(material, LinearBranches):
        return None if type(material).update is LinearBranches.update else "its update is your own"
    if isinstance(material, Hyperelastic) and energy_card(material):
        return None
    card = None if to in _SOURCES else material.native_card()
    if isinstance(card, PlasticCard) and to == "calculix" and (card.back_stresses or card.ratios):
        return "CalculiX has no card for these back stresses, or for Hill's surface"
    return card if isinstance(card, str) else None


def refusal(model: Material | Frozen, to: str, drop_nonlocal: bool = False) -> str | None:
    """Why the target cannot express the model, if it cannot."""
    if isinstance(model, Material):
        return _material_refusal(model, to, drop_nonlocal)
    if to in ("onnx", "c") or (to == "csv" and len(model.inputs) == 1):
        return None
    if to in (*_SOURCES, *_ENERGIES, "csv", "lsdyna"):
        return (
            "a table has one input"
            if to == "csv"
            else "that holds a whole material, not one operator"
        )
    if model.measure == "green":
        return f"its strain measure is {MEASURES['green']}, but that solver expects true stress"
    allowed = ["hardening"] if to == "uhard" else ["hardening", "conductivity"]
    if role_of(model) not in allowed:
        inputs = " and ".join(quantity.name for quantity in model.inputs)
        return f"that holds a {' or '.join(allowed)} law, not {model.output.name} against {inputs}"
    return None


def deck_name(model: Model) -> str:
    return re.sub(r"\W", "_", model.name if model.name[0].isalpha() else f"M{model.name}"[:80])


def header(
    model: Model,
    prefix: str,
    notes: Sequence[str] = (),
    deck: Sequence[str] = (),
    checked: bool = False,
) -> str:
    """Comment lines, in ASCII and narrow enough for fixed-form Fortran.

    The ``notes`` and the lines of the ``deck`` are our own, and so may hold a star.
    """
    lines = [f"{model.name} {model.version}, exported by feml-zoo. Data: {model.record.data.kind}."]
    for law in model.operators.values() if isinstance(model, Material) else [model]:
        assert isinstance(law, Frozen)
        ranges = "; ".join(f"{low:.6g} to {high:.6g}" for low, high in law.envelopes)
        ranges += "".join(f", but not {a:.6g} to {b:.6g}" for a, b in getattr(law, "gaps", ()))
        lines += [
            f"{law.name}: {law.output.label} against {', '.join(q.label for q in law.inputs)}.",
            f"Envelope: {ranges}" + ("." if checked else ", not checked here."),
            f"Continuation: {law.continuation_summary()}.",
        ]
    if verdict := model.verdict:
        lines.append(f"Verdict of its training: {verdict.status}. See its card.")
    if isinstance(model, Material):
        if any(kind.length for kind in model.state_kinds().values()):
            lines.append("Its nonlocal smoothing is dropped, so the answer depends on the mesh.")
        lines.append(f"Stress unit: {model.stress_unit or 'not stated'}.")
        if (density := model.record.density) and (own := density.beside(model.stress_unit)):
            lines.append(f"Density: {own[0]:.4g} {own[1]}. {density.source}")
        if model.tested and (ways := model.tested.sentences()):
            lines.append(f"Tested{'' if checked else ', and not checked here'}: {' '.join(ways)}")
    if measure := getattr(model, "measure", None):
        lines.append(f"Measure: {MEASURES[measure]}.")
    record = model.record
    lines += [f"Limit: {limit}" for limit in record.limits]
    lines += [text for text in (record.data.origin, record.data.credit) if text]
    lines.append(
        f"Licence of the model: {record.licence}; of the data: "
        f"{record.data.licence or 'not stated'}."
    )
    wrapped = [part for line in [*map(comment, lines), *notes] for part in textwrap.wrap(line, 68)]
    needs = ["The deck needs these lines:", *(f"  {line}" for line in deck)] if deck else []
    return "".join(f"{prefix} {line}\n" for line in [*needs, *wrapped])

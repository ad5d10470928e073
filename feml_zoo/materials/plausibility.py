"""Checks of the values that a recipe gives, against what its tests show."""

import warnings
from collections.abc import Mapping

from feml_zoo.errors import InputError, ZooWarning
from feml_zoo.materials.definition import Definition
from feml_zoo.materials.learning import Wish
from feml_zoo.materials.slots import Law, at_rest
from feml_zoo.operators.learned import Learned


def stated_slot(kind: type[Definition], gives: str) -> str | None:
    """The name of the slot that says that it gives this."""
    return next((name for name, slot in kind.declared_slots.items() if slot.gives == gives), None)


def check_stiffness(
    kind: type[Definition], given: Mapping[str, Law | Wish], apparent: float, unit: str
) -> None:
    """The measured initial stiffness, as a modulus, against a modulus that was given."""
    if (name := stated_slot(kind, "Young's modulus")) is None:
        return
    if not apparent > 0:
        raise InputError(
            "The data do not start elastically along the load. Check columns and signs."
        )
    law = given.get(name, Wish())
    if isinstance(law, Wish) or (isinstance(law, Learned) and law.inputs[0].unit == "K"):
        return
    ratio = apparent / (modulus := at_rest(law))
    message = (
        f"The data start {max(ratio, 1 / ratio):.3g} times {'stiffer' if ratio > 1 else 'softer'} "
        f"than the model does with a modulus of {modulus:.4g} {unit}. Check the units of the "
        "modulus, the dimensions, the force and the displacement; a crosshead needs 'compliance'."
    )
    if not 1 / 8 < ratio < 8:
        raise InputError(message)
    if not 2 / 3 < ratio < 1.5:
        warnings.warn(message, ZooWarning, stacklevel=2)


def check_between_stuck_platens(
    kind: type[Definition], given: Mapping[str, Law | Wish], shear: float, unit: str
) -> None:
    bulk = given.get(stated_slot(kind, "bulk modulus") or "")
    if isinstance(bulk, float) and bulk > 1000 * shear:
        warnings.warn(
            f"The bulk modulus is {bulk / shear:.0f} times the shear modulus, at which Newton's "
            f"method may stall at the rim of a stuck platen. Try {300 * shear:.2g} {unit}, which "
            "is still nearly incompressible.",
            ZooWarning,
            stacklevel=2,
        )

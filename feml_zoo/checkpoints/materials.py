"""A material as a folder: its kind's name, its constants, and its pinned operators."""

import warnings
from collections.abc import Callable
from numbers import Real
from pathlib import Path

import numpy as np

from feml_zoo.checkpoints.folder import Config, read_record, reading, write_folder
from feml_zoo.errors import CheckpointError, ConvergenceError, InputError, ZooWarning
from feml_zoo.materials.data_sheets import DataSheet
from feml_zoo.materials.driver import drive, test_path
from feml_zoo.materials.finite_strain import FiniteStrain
from feml_zoo.materials.library import kind_named
from feml_zoo.materials.material import Material
from feml_zoo.materials.tensile_curves import TensileCurves
from feml_zoo.materials.tested import Tested
from feml_zoo.operators.learned import Unfrozen
from feml_zoo.operators.model import Frozen
from feml_zoo.text import printable

TOLERANCE = 1e-7


def _keeps_inelastic_tensor(kind: type[Material]) -> bool:
    return issubclass(kind, FiniteStrain) and kind.keeps_inelastic_tensor()


def _test_values(material: Material, size: float = 1.0) -> Config:
    """On a shorter path, if the material cannot follow the usual one."""
    path = test_path(material, size)
    try:
        return path | {"stress": drive(material.quiet(), **path).stress.tolist()}
    except ConvergenceError:
        if size < 1e-3:
            raise
        return _test_values(material, size / 8)


def write_material(
    material: Material, folder: Path, pin: Callable[[str, Frozen], Config]
) -> Config:
    parts = {name: getattr(material, name) for name in (*material.slots, *material.constants)}
    for name, part in parts.items():
        if not isinstance(part, Real | Frozen | str):
            cure = "Make an operator of it first, with feml_zoo.fit_points or feml_zoo.table."
            raise InputError(
                f"The {name} is not an operator or a number, and code is never stored. "
                + ("Save material.freeze() instead." if isinstance(part, Unfrozen) else cure)
            )
    components = {
        slot: pin(slot, law) if isinstance(law, Frozen) else float(law)  # type: ignore[arg-type]
        for slot, law in material.laws.items()
    }
    is_new = (
        material.tested
        or _keeps_inelastic_tensor(type(material))
        or any(slot.optional and name in parts for name, slot in material.declared_slots.items())
    )
    entries = {
        "format_version": 3 if is_new else 1,
        "kind": "material",
        "material": material.kind,
        "measure": material.measure,
        "stress_unit": material.stress_unit,
        "allow_other_measure": material.allow_other_measure,
        "constants": {name: parts[name] for name in material.constants},
        "components": components,
        "test_values": _test_values(material),
    }
    if material.tested:
        entries["tested"] = material.tested.stored()
    if isinstance(material, DataSheet) and material.curves:
        entries |= {"format_version": 3, "curves": material.curves.stored()}
    return write_folder(folder, material.record, entries, {})


def stored_path(stored: Config) -> Config:
    """The arguments of ``drive`` among a material's test values."""
    if len(stored["strains"]) > 100:
        raise InputError("it has more than 100 test values.")
    return {name: stored[name] for name in ("strains", "times", "temperature") if name in stored}


def stored_stress_error(material: Material, stored: Config) -> float:
    """The largest relative miss of the stresses that travel with a material.

    A heated material that an earlier release saved holds the stresses which that release gave.
    """

    def miss(as_in_format_2: bool) -> float:
        try:
            result = drive(material.quiet(), **stored_path(stored), as_in_format_2=as_in_format_2)
        except ConvergenceError:
            return np.inf
        with np.errstate(all="ignore"):
            size = np.abs(stored["stress"]).max()
            return float(np.abs(result.stress - stored["stress"]).max() / size)

    present = miss(as_in_format_2=False)
    return present if present <= TOLERANCE else min(present, miss(as_in_format_2=True))


def read_material(
    config: Config, folder: Path, figures: Path, unpin: Callable[[Config], Frozen], outside: str
) -> Material:
    with reading(folder):
        try:
            kind = kind_named(config["material"])
        except KeyError:
            raise CheckpointError(
                f"{folder} holds a material of the kind {config['material']!r:.80}, which is not "
                "defined here. Code is never stored: import or define that class before you load. "
                "On the command line, name its file with --code."
            ) from None
        pins = {slot: config["components"][slot] for slot in kind.slots}
        laws = {s: unpin(pin) if isinstance(pin, dict) else float(pin) for s, pin in pins.items()}
        misnamed = False
        for name, law in laws.items():
            kind.declared_slots[name].check(name, law, by_name=False)
            try:
                kind.declared_slots[name].check(name, law)
            except InputError as error:  # format 1 did not look at the names, and it still opens
                warnings.warn(printable(f"{error} It is loaded as it was saved."), ZooWarning, 3)
                misnamed = True
        curves = (
            {"curves": TensileCurves.from_stored(config["curves"])} if "curves" in config else {}
        )
        material = kind(
            **laws,
            **curves,
            **config["constants"],
            stress_unit=config["stress_unit"],
            allow_other_measure=bool(config["allow_other_measure"]),
            allow_other_names=misnamed,
            tested=Tested.from_stored(config["tested"], outside) if "tested" in config else None,
            record=read_record(config, figures),
        )
        if stored_stress_error(material, config["test_values"]) <= TOLERANCE:
            return material
        if config["format_version"] >= 3 or not _keeps_inelastic_tensor(kind):
            raise CheckpointError(
                f"{folder} was saved by other code than the present {kind.__name__}: it does not "
                "give its stored test values. Load it with the class that saved it."
            )
        text = (
            f"{folder} does not give its stored test values. Either its class has changed, or "
            "it reads its Inelastic tensor, for which FiniteStrain gave it zero when it was saved. "
            "Its stresses are now right, but anything that was learned in it must be learned again."
        )
        warnings.warn(printable(text), ZooWarning, stacklevel=3)
        return material

"""``load``: one door to every kind of model and every source."""

from pathlib import Path
from typing import Any

import numpy as np

from feml_zoo.checkpoints.folder import Config, inside, read_config, read_record, reading
from feml_zoo.checkpoints.operators import read_operator
from feml_zoo.checkpoints.sources import figures_of, locate, locate_shipped
from feml_zoo.errors import CheckpointError, InputError, ModelNotFoundError, check_choice
from feml_zoo.files import PathLike
from feml_zoo.materials.ductile import Ductile
from feml_zoo.materials.elastoplastic import Elastoplastic
from feml_zoo.materials.finite_strain import FiniteStrainPlastic
from feml_zoo.materials.material import Material
from feml_zoo.operators.operator import POLICIES, Operator
from feml_zoo.units import SYSTEMS

MATERIALS: dict[str, Any] = {m.kind: m for m in (Elastoplastic, Ductile, FiniteStrainPlastic)}


def load(source: PathLike, *, units: str | None = None, outside: str = "warn") -> Any:
    """Load an operator or a material, frozen.

    source: ``"name"`` (its newest version), ``"name@1.0.0"``, a folder, or ``"hf://org/repo@rev"``.
    units: ``"SI"``, ``"mm-N-s"`` or ``"in-lbf-s"``. By default, the units on the card.
    outside: what leaving the envelope does: ``"warn"`` (once), ``"raise"`` or ``"ignore"``.
    """
    check_choice("policy for 'outside'", outside, POLICIES)
    if units is not None:
        check_choice("unit system", units, SYSTEMS)
    folder = locate(source)
    config = read_config(folder)
    read = _read_material if config.get("kind") == "material" else read_operator
    model = read(config, folder, figures_of(folder), outside)
    return model if units is None else model.in_units(units)


def as_model(model: Any) -> Any:
    """The model itself, or the one that this names."""
    return model if isinstance(model, Operator | Material) else load(model)


def component_folder(folder: Path, pin: Config) -> Path:
    if "folder" in pin:
        return inside(folder, pin["folder"])
    try:
        return locate_shipped(f"{pin['name']}@{pin['version']}")
    except ModelNotFoundError as error:
        raise CheckpointError(f"{folder} needs an operator that is not here: {error}") from None


def _read_component(folder: Path, pin: Any, outside: str) -> Operator | float:
    if not isinstance(pin, dict):
        return float(pin)
    home = component_folder(folder, pin)
    config = read_config(home)
    if config.get("kind") != "operator":
        raise InputError(
            "its components must be operators: materials may not nest or form a cycle."
        )
    if any(config[key] != pin[key] for key in ("name", "version", "digest")):
        raise InputError(f"{home} is not the operator that it pins: the digest does not match.")
    return read_operator(config, home, figures_of(home), outside)


def _read_material(config: Config, folder: Path, figures: Path, outside: str) -> Material:
    with reading(folder):
        check_choice("material", config["material"], MATERIALS)
        kind = MATERIALS[config["material"]]
        return kind(
            **{s: _read_component(folder, config["components"][s], outside) for s in kind.slots},
            **{name: config["constants"][name] for name in kind.constants},
            stress_unit=config["stress_unit"],
            allow_other_measure=bool(config["allow_other_measure"]),
            record=read_record(config, figures),
        )


def stored_stress_error(material: Material, stored: Config) -> float:
    """The largest relative miss of the stresses that travel with a material."""
    if len(stored["strains"]) > 100:
        raise InputError("it has more than 100 test values.")
    stress = material.quiet().drive(stored["strains"]).stress
    return float(np.abs(stress - stored["stress"]).max() / np.abs(stored["stress"]).max())

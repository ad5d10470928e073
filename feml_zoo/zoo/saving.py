"""Writing a model: as one self-contained folder, or into the zoo of a checkout."""

import os
from importlib.util import find_spec
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from feml_zoo.checkpoints.folder import CARD, CONFIG, Config, read_config, write_folder
from feml_zoo.checkpoints.operators import write_operator
from feml_zoo.checkpoints.sources import locate_shipped
from feml_zoo.errors import InputError, require
from feml_zoo.files import PathLike, new_folder, shipped
from feml_zoo.materials.material import Material
from feml_zoo.materials.slots import call
from feml_zoo.operators.operator import Operator
from feml_zoo.parallel import on_first_rank
from feml_zoo.zoo.cards import card
from feml_zoo.zoo.loading import load


def _pin(slot: str, law: Any, folder: Path, bundle: bool) -> Any:
    if isinstance(law, Real):
        return float(law)
    if not isinstance(law, Operator):
        raise InputError(
            f"The {slot} is not an operator or a number, and code is never stored. "
            "Make an operator of it first, with feml_zoo.fit_points."
        )
    if bundle:
        config, place = _write(law, folder / slot, bundle), {"folder": slot}
    else:
        config, place = read_config(locate_shipped(f"{law.name}@{law.version}")), {}
    return {key: config[key] for key in ("name", "version", "digest")} | place


def _write_material(material: Material, folder: Path, bundle: bool) -> Config:
    components = {slot: _pin(slot, law, folder, bundle) for slot, law in material.laws.items()}
    yield_strain = call(material.hardening, 0.0) / call(material.modulus, 0.0)
    direction = np.array([[-1, 0.3, 0.1], [0.3, 0.4, 0], [0.1, 0, 0.2]])
    strains = min(yield_strain, 0.03) * np.array([0.5, 2, 4, -1])[:, None, None] * direction
    stress = material.quiet().drive(strains).stress
    entries = {
        "kind": "material",
        "material": material.kind,
        "measure": material.measure,
        "stress_unit": material.stress_unit,
        "allow_other_measure": material.allow_other_measure,
        "constants": {name: getattr(material, name) for name in material.constants},
        "components": components,
        "test_values": {"strains": strains.tolist(), "stress": stress.tolist()},
    }
    return write_folder(folder, material.record, entries, {})


def _write(model: Any, folder: Path, bundle: bool) -> Config:
    if find_spec("matplotlib"):
        drawn = require("feml_zoo.zoo.figures").standard_figures(model)
        model = model.described(figures=model.record.figures | drawn)
    if isinstance(model, Material):
        config = _write_material(model, folder, bundle)
    else:
        config = write_operator(model, folder)
    (folder / CARD).write_text(card(model), encoding="utf-8")
    return config


def write_bundle(model: Any, folder: Path) -> None:
    """Write a self-contained folder, and prove that it loads."""
    folder.mkdir(exist_ok=True)
    _write(model, folder, bundle=True)
    load(folder)


def check_target(folder: PathLike, overwrite: bool) -> None:
    """Refuse a place where saving would destroy something."""
    target = Path(folder)
    if target.is_file():
        raise InputError(f"{target} is a file. Give a folder to save the model in.")
    if not target.exists() or not os.listdir(target):
        return
    if not (target / CONFIG).is_file():
        raise InputError(f"{target} holds other files. Give a new or empty folder.")
    if not overwrite:
        raise InputError(f"{target} already holds a model. Choose another folder, or overwrite it.")
    for path in target.rglob("*"):
        if path.is_file() and path.name != CONFIG and path not in _own_files(path.parent):
            raise InputError(f"{path} is not part of the model there, and would be lost. Move it.")


def _own_files(folder: Path) -> list[Path]:
    if not (folder / CONFIG).is_file():
        return []
    config = read_config(folder)
    return [folder / name for name in (CARD, *config["files"], *config["figures"])]


def save(model: Any, folder: PathLike, *, overwrite: bool = False) -> Path:
    def write() -> Path:
        check_target(folder, overwrite)
        with new_folder(folder) as scratch:
            write_bundle(model, scratch)
        return Path(folder)

    return on_first_rank(write)


def ship(model: Any) -> Path:
    """Put a model into this checkout's ``models`` and ``cards``. Its operators go first.

    If it has the very numbers of the one that is there, the evidence on that card is kept.
    """
    weights, words = (shipped(top) / model.name / model.version for top in ("models", "cards"))

    def write() -> Path:
        with new_folder(weights) as scratch, new_folder(words) as cards:
            config = _write(model, scratch, bundle=False)
            if (weights / CONFIG).exists() and read_config(weights)["digest"] == config["digest"]:
                old, new = load(weights).record, model.record
                sections = {section.title: section for section in old.sections + new.sections}
                merged = model.described(
                    sections=list(sections.values()),
                    metrics=old.metrics | new.metrics,
                    figures=old.figures | new.figures,
                )
                config = _write(merged, scratch, bundle=False)
            for name in (CARD, *config["figures"]):
                (scratch / name).rename(cards / name)
        return weights

    return on_first_rank(write)

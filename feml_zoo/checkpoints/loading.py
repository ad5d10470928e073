"""``load``: one door to every kind of model and every source."""

import warnings
from pathlib import Path
from typing import TypeAlias, cast

from feml_zoo.checkpoints.folder import Config, inside, read_config
from feml_zoo.checkpoints.materials import read_material
from feml_zoo.checkpoints.operators import read_operator
from feml_zoo.checkpoints.sources import figures_of, locate, locate_shipped
from feml_zoo.errors import (
    CheckpointError,
    InputError,
    ModelNotFoundError,
    ZooWarning,
    check_choice,
)
from feml_zoo.files import PathLike
from feml_zoo.materials.material import Material
from feml_zoo.operators.model import POLICIES, Frozen, Model
from feml_zoo.operators.multivariate import Multivariate
from feml_zoo.operators.operator import Operator
from feml_zoo.parallel import is_first_rank
from feml_zoo.text import printable
from feml_zoo.units import SYSTEMS

Loaded: TypeAlias = Operator | Multivariate | Material


def load(source: PathLike, *, units: str | None = None, outside: str = "warn") -> Loaded:
    """Load an operator or a material, frozen.

    Args:
        source: "name" (its newest version), "name@1.0.0", a folder, or "hf://org/repo@rev".
        units: "SI", "mm-N-s" or "in-lbf-s". By default, the units on the card.
        outside: What leaving the envelope does: "warn" (once), "raise" or "ignore".
    """
    check_choice("policy for 'outside'", outside, POLICIES)
    if units is not None:
        check_choice("unit system", units, SYSTEMS)
    model = read_model(locate(source), outside)
    if (verdict := model.verdict) and verdict.status == "failed" and is_first_rank():
        warnings.warn(printable(f"{model.name}: {verdict}"), ZooWarning, stacklevel=2)
    return model if units is None else model.in_units(units)


def read_model(folder: Path, outside: str = "warn") -> Loaded:
    """The model in a folder, whatever its verdict."""
    config = read_config(folder)
    if config.get("kind") == "material":
        return read_material(
            config,
            folder,
            figures_of(folder),
            lambda pin: _read_component(folder, pin, outside),
            outside,
        )
    return read_operator(config, folder, figures_of(folder), outside)


def as_model(model: Model | PathLike) -> Loaded:
    """The model itself, or the one that this names."""
    return cast(Loaded, model) if isinstance(model, Model) else load(model)


def component_folder(folder: Path, pin: Config) -> Path:
    if "folder" in pin:
        return inside(folder, pin["folder"])
    try:
        return locate_shipped(f"{pin['name']}@{pin['version']}")
    except ModelNotFoundError as error:
        raise CheckpointError(f"{folder} needs an operator that is not here: {error}") from None


def _read_component(folder: Path, pin: Config, outside: str) -> Frozen:
    home = component_folder(folder, pin)
    config = read_config(home)
    if config.get("kind") != "operator":
        raise InputError(
            "its components must be operators: materials may not nest or form a cycle."
        )
    if any(config[key] != pin[key] for key in ("name", "version", "digest")):
        raise InputError(f"{home} is not the operator that it pins: the digest does not match.")
    return read_operator(config, home, figures_of(home), outside)

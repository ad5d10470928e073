"""The files on a model's page, each with what it is for and its units."""

import warnings
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from feml_zoo.checkpoints.folder import FIGURE_NAME
from feml_zoo.checkpoints.loading import Loaded
from feml_zoo.errors import InputError, ZooWarning
from feml_zoo.exports.export import SUFFIXES, export
from feml_zoo.exports.roles import refusal
from feml_zoo.materials.data_sheets import DataSheet
from feml_zoo.materials.material import Material
from feml_zoo.site.curves import Plot

_PURPOSES = {
    "calculix": "CalculiX cards",
    "abaqus": "Abaqus/Standard cards",
    "ogden": "the nearest Ogden card",
    "hyperfoam": "the nearest hyperfoam card",
    "umat": "Abaqus/Standard subroutine",
    "vumat": "Abaqus/Explicit subroutine",
    "uhard": "Abaqus hardening subroutine",
    "uhyper": "Abaqus energy subroutine",
    "c": "C function",
    "csv": "a table within 0.1 % of the law",
    "onnx": "ONNX network",
    "calculix-umat": "CalculiX user material",
    "lsdyna": "LS-DYNA cards",
}


@dataclass(frozen=True)
class Downloads:
    files: dict[str, str]
    """What each is, by its name."""
    words: str
    """Their units; and why there is none for a solver, if so."""


def _units(model: Loaded) -> str:
    if isinstance(model, Material):
        stress = model.stress_unit or "the unit that the model was given"
        return f"Stresses are in {stress}, times in seconds, and temperatures in kelvin."
    inputs = " and ".join(quantity.label for quantity in model.inputs)
    return f"These give {model.output.label} from {inputs}."


def _exports(model: Loaded, folder: Path) -> dict[str, str]:
    written = {}
    for target in (target for target in SUFFIXES if refusal(model, target) is None):
        # Each file's header repeats its warning.
        with suppress(InputError), warnings.catch_warnings(action="ignore", category=ZooWarning):
            written[export(model, target, folder / f"{model.name}{SUFFIXES[target]}").name] = (
                _PURPOSES[target]
            )
    return written


def write_downloads(model: Loaded, plots: list[Plot], folder: Path) -> Downloads:
    """Its figures go there too."""
    folder.mkdir(parents=True)
    for name, figure in model.record.figures.items():
        if FIGURE_NAME.fullmatch(name):
            (folder / name).write_bytes(
                figure if isinstance(figure, bytes) else figure.read_bytes()
            )
    if isinstance(model, DataSheet):
        return Downloads({}, "They need your figures. Use the form above, or the command under it.")
    files, words = _exports(model, folder), _units(model)
    if not files:
        words += f" There is no file for another solver, since {refusal(model, 'umat')}."
    if plots:
        (folder / f"{model.name}_curve.csv").write_text(plots[0].as_csv(), "ascii")
        files[f"{model.name}_curve.csv"] = "the first curve above, within the envelope"
    return Downloads(files, f"{words} For other units, use feml-zoo export --units.")

"""``export``: a model in the form that another solver reads, or a refusal that says why."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import cast

from feml_zoo.checkpoints.loading import Loaded, as_model
from feml_zoo.errors import InputError, check_choice, needing_extras
from feml_zoo.exports import decks, energies, sources, subroutines
from feml_zoo.exports.lsdyna import lsdyna
from feml_zoo.exports.prony import prony_deck
from feml_zoo.exports.roles import refusal
from feml_zoo.files import PathLike, write_file
from feml_zoo.materials.material import Material
from feml_zoo.materials.viscoelasticity import LinearBranches
from feml_zoo.operators.model import Model
from feml_zoo.operators.multivariate import Multivariate
from feml_zoo.operators.operator import Operator


def _onnx(law: Operator | Multivariate) -> bytes:
    with needing_extras():
        from feml_zoo.checkpoints.onnx_export import to_onnx

    return to_onnx(law)


WRITERS: dict[str, Callable[..., str | bytes]] = {
    "onnx": _onnx,
    "calculix": decks.calculix,
    "abaqus": lambda m: prony_deck(m) if isinstance(m, LinearBranches) else decks.abaqus(m),
    "uhard": sources.uhard,
    "umat": subroutines.umat,
    "vumat": subroutines.vumat,
    "calculix-umat": subroutines.calculix_umat,
    "lsdyna": lsdyna,
    "c": lambda m: subroutines.c_material(m) if isinstance(m, Material) else sources.c_source(m),
    "csv": decks.csv_table,
    "uhyper": energies.uhyper,
    "ogden": lambda material: energies.native_card(material, foam=False),
    "hyperfoam": lambda material: energies.native_card(material, foam=True),
}
SUFFIXES = {name: f"_{name}.inp" for name in ("calculix", "abaqus", "ogden", "hyperfoam")}
SUFFIXES |= {name: f"_{name}.f" for name in ("umat", "vumat", "uhard", "uhyper")}
SUFFIXES |= {name: f".{name}" for name in ("c", "csv", "onnx")}
SUFFIXES |= {"calculix-umat": "_calculix_umat.f", "lsdyna": ".k"}


def _accepted(source: Model | PathLike, to: str, units: str | None, drop_nonlocal: bool) -> Loaded:
    model = as_model(source)
    model = model if units is None else model.in_units(units)
    if (reason := refusal(model, to, drop_nonlocal)) is not None:
        others = [target for target in WRITERS if refusal(model, target) is None]
        for law in getattr(model, "operators", {}).values():
            targets = [t for t in ("uhard", "onnx", "c", "csv") if refusal(law, t) is None]
            others.append(f"its operator {law.name} alone (to {'/'.join(targets)})")
        raise InputError(
            f"{model.name} cannot be exported to {to}: {reason}. "
            f"What would work: {', '.join([*others, 'Firedrake'])}."
        )
    return model


def export(
    model: Model | PathLike | Sequence[Model | PathLike],
    to: str,
    path: PathLike,
    *,
    units: str | None = None,
    drop_nonlocal: bool = False,
) -> Path:
    """Write a model for another solver.

    Args:
        model: The model, or its name. For "umat", also a list of materials.
        to: "umat", "vumat", "uhard", "uhyper", "c", "abaqus", "calculix", "calculix-umat",
            "lsdyna", "ogden", "hyperfoam", "onnx" or "csv".
        path: The file.
        units: "SI", "mm-N-s" or "in-lbf-s". By default, the model's own.
        drop_nonlocal: Write nonlocal damage as local damage, whose answer depends on the mesh.
    """
    check_choice("target", to, WRITERS)
    if isinstance(model, str) or not isinstance(model, Sequence):
        return write_file(path, WRITERS[to](_accepted(model, to, units, drop_nonlocal)))
    if to != "umat" or not model:
        raise InputError("Only a umat holds several materials. Export each to a file of its own.")
    materials = [cast(Material, _accepted(one, to, units, drop_nonlocal)) for one in model]
    if len({one.stress_unit for one in materials} - {None}) > 1:
        raise InputError("The materials of one job need one unit of stress. Pass units=.")
    return write_file(path, subroutines.several_umats(materials))

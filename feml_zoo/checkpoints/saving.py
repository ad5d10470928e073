"""Writing a model as one self-contained folder."""

import os
from importlib.util import find_spec
from pathlib import Path

from feml_zoo.checkpoints.folder import CARD, CONFIG, Config, read_config
from feml_zoo.checkpoints.loading import read_model
from feml_zoo.checkpoints.materials import write_material
from feml_zoo.checkpoints.operators import write_operator
from feml_zoo.checkpoints.sources import locate_shipped
from feml_zoo.errors import InputError
from feml_zoo.files import PathLike, new_folder
from feml_zoo.materials.material import Material
from feml_zoo.operators.model import Frozen, Model
from feml_zoo.parallel import on_first_rank


def write_model(model: Model, folder: Path, bundle: bool) -> Config:
    """With ``bundle`` a material's operators go into sub-folders; otherwise they must
    be shipped."""

    def pin(slot: str, law: Frozen) -> Config:
        if bundle:
            config, place = write_model(law, folder / slot, bundle), {"folder": slot}
        else:
            config, place = read_config(locate_shipped(f"{law.name}@{law.version}")), {}
        return {key: config[key] for key in ("name", "version", "digest")} | place

    if find_spec("matplotlib"):
        from feml_zoo.zoo.figures import standard_figures

        model = model.described(figures=model.record.figures | standard_figures(model))
    if isinstance(model, Material):
        config = write_material(model, folder, pin)
    else:
        config = write_operator(model, folder)  # type: ignore[arg-type]
    (folder / CARD).write_text(model.card, encoding="utf-8")
    return config


def write_bundle(model: Model, folder: Path) -> None:
    """Write a self-contained folder, and prove that it loads."""
    folder.mkdir(exist_ok=True)
    write_model(model, folder, bundle=True)
    read_model(folder)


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


def save(model: Model, folder: PathLike, *, overwrite: bool = False) -> Path:
    def write() -> Path:
        check_target(folder, overwrite)
        with new_folder(folder) as scratch:
            write_bundle(model, scratch)
        return Path(folder)

    return on_first_rank(write)

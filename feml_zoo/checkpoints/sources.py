"""From what a user calls a model to its folder."""

import os
from dataclasses import dataclass
from pathlib import Path

from feml_zoo.checkpoints.folder import CONFIG, read_config
from feml_zoo.checkpoints.names import nearest
from feml_zoo.errors import InputError, ModelNotFoundError, needing_extras
from feml_zoo.files import PathLike, shipped
from feml_zoo.operators.record import VERSION, version_order


@dataclass(frozen=True)
class Entry:
    name: str
    version: str
    kind: str
    data: str
    description: str


def _shipped_versions() -> dict[str, list[str]]:
    """The versions of each shipped model, oldest first."""
    versions: dict[str, list[str]] = {}
    for config in sorted(shipped("models").glob(f"*/*/{CONFIG}")):
        if VERSION.fullmatch(config.parent.name):
            versions.setdefault(config.parent.parent.name, []).append(config.parent.name)
    for known in versions.values():
        known.sort(key=version_order)
    return versions


def list_models() -> list[Entry]:
    """Every version of every model that ships with the package."""
    entries = []
    for name, versions in _shipped_versions().items():
        for version in versions:
            config = read_config(shipped("models") / name / version)
            data = config["data"]["kind"]
            entries.append(Entry(name, version, config["kind"], data, config["description"]))
    return entries


def versions_like(name: str, version: str, description: str) -> list[str]:
    """All versions of a name, oldest first, if this is the record of a shipped one."""
    versions = _shipped_versions().get(name, [])
    if version not in versions:
        return []
    known = read_config(shipped("models") / name / version)["description"]
    return versions if known == description else []


def locate_shipped(source: str) -> Path:
    name, pinned, version = source.partition("@")
    versions = _shipped_versions()
    if name not in versions:
        newest = {
            one: read_config(shipped("models") / one / own[-1]) for one, own in versions.items()
        }
        meant = " or ".join(map(repr, nearest(name, newest)))
        hint = f"Did you mean {meant}?" if meant else "The command 'feml-zoo list' shows the zoo."
        raise ModelNotFoundError(f"No model or folder {name!r}. {hint}")
    if pinned and version not in versions[name]:
        raise ModelNotFoundError(
            f"{name} has no version {version!r}. It has: {', '.join(versions[name])}."
        )
    return shipped("models") / name / (version or versions[name][-1])


def locate(source: PathLike) -> Path:
    """The folder of ``name``, ``name@1.0.0``, a path, or ``hf://org/repo@revision``.

    A shipped name wins over a folder of that name; write ``./name`` for the folder.
    """
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A model is given by its name, folder or address, not by {source!r:.60}.")
    if isinstance(source, str):
        if source.startswith("hf://"):
            with needing_extras():
                from feml_zoo.checkpoints.hub import fetch

            return fetch(source)
        if source.partition("@")[0] in _shipped_versions():
            return locate_shipped(source)
    path = Path(source).expanduser()
    if str(source) and os.path.isdir(path):
        return path
    if os.path.isfile(path):
        raise ModelNotFoundError(f"{path} is a file. Give the folder that holds {CONFIG}.")
    if isinstance(source, str) and os.sep not in source:
        return locate_shipped(source)
    raise ModelNotFoundError(f"There is no folder {path}. Check the path.")


def figures_of(folder: Path) -> Path:
    """Shipped models keep their cards and figures apart from their weights."""
    if folder.resolve().parent.parent == shipped("models").resolve():
        return shipped("cards").joinpath(*folder.resolve().parts[-2:])
    return folder

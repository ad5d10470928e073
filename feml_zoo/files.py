"""Atomic writing, and the folders that ship with the package."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

from feml_zoo.errors import InputError

PathLike = str | os.PathLike[str]
Json: TypeAlias = Any
"""A value that a JSON or TOML file holds, or could hold. Its reader checks its kind."""


def shipped(folder: str) -> Path:
    """``models``, ``cards``, ``meshes`` or ``docs``: inside an installed wheel, or
    beside a checkout."""
    package = Path(__file__).parent
    return (package / "shipped" if (package / "shipped").is_dir() else package.parent) / folder


def _beside(path: Path, role: str) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    return path.with_name(f".{path.name}.{os.urandom(4).hex()}.{role}")


def write_file(path: PathLike, content: bytes | str) -> Path:
    """Replace a file in one move, so that a reader sees the old content or the new."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"{target} is a folder. Give the name of a file to write.")
    partial = _beside(target, "partial")
    try:
        with partial.open("wb") as stream:
            stream.write(content.encode() if isinstance(content, str) else content)
            stream.flush()
            os.fsync(stream.fileno())
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
    return target


@contextmanager
def new_folder(path: PathLike) -> Iterator[Path]:
    """Yield a scratch folder, which takes the place of ``path`` only if the block succeeds."""
    target = Path(path).resolve()
    partial, old = _beside(target, "partial"), _beside(target, "old")
    partial.mkdir()
    try:
        yield partial
        if target.exists():
            target.rename(old)
        partial.rename(target)
    finally:
        if old.exists() and not target.exists():
            old.rename(target)
        shutil.rmtree(partial, ignore_errors=True)
        shutil.rmtree(old, ignore_errors=True)

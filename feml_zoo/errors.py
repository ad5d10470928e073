"""What feml-zoo raises and warns."""

import difflib
import importlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from types import ModuleType


class ZooError(Exception):
    """Base of every error that names its cause and its cure."""


class InputError(ZooError, ValueError):
    """An argument, table or recipe that cannot be used as given."""


class ModelNotFoundError(ZooError, LookupError):
    """No such model or version."""


class CheckpointError(ZooError, ValueError):
    """A model folder that is damaged, unsafe, or newer than this library."""


class HubError(ZooError):
    """A transfer to or from the Hugging Face Hub failed."""


class EnvelopeError(ZooError, ValueError):
    """An input left the range that the training data reached."""


class ConvergenceError(ZooError, RuntimeError):
    """An iteration did not converge, so there is no result to trust."""


class MissingExtraError(ZooError, ImportError):
    """An optional dependency is not installed."""


class ZooWarning(UserWarning):
    """A result that needs a second look."""


class EnvelopeWarning(ZooWarning):
    """An input left the range that the training data reached."""


EXTRAS = {
    "firedrake": "firedrake",
    "ufl": "firedrake",
    "pyadjoint": "firedrake",
    "torch": "train",
    "scipy": "train",
    "pooch": "train",
    "gmsh": "mesh",
    "matplotlib": "plot",
    "onnx": "onnx",
    "onnxruntime": "onnx",
    "huggingface_hub": "hub",
    "python_calamine": "xlsx",
    "openpyxl": "xlsx",
    "pyoperon": "distill",
    "sklearn": "distill",
    "felupe": "felupe",
    "skfem": "skfem",
    "dolfinx": "dolfinx",
    "basix": "dolfinx",
    "jax": "jax",
    "mkdocs": "site",
    "PIL": "plot",
}


@contextmanager
def needing_extras(extra: str | None = None) -> Iterator[None]:
    """Around a late import: name the extra to install, if a dependency is missing."""
    try:
        yield
    except ModuleNotFoundError as error:
        package = (error.name or "").partition(".")[0]
        if package == "pint":
            raise MissingExtraError("This unit needs Pint: pip install pint.") from error
        if package not in EXTRAS:
            raise
        extra = extra or EXTRAS[package]
        cure = f"use ./run, which sets everything up, or pip install '.[{extra}]'"
        if extra == "jax":  # ./run sets that up only for the tests
            cure = "./run pip install jax optax, or pip install '.[jax]'"
        if extra == "dolfinx":
            cure = "install DOLFINx 0.11 by its own guide, and feml-zoo beside it"
        raise MissingExtraError(
            f"This needs {package}, from the extra feml-zoo[{extra}]. In a checkout, {cure}."
        ) from error


def require(library: str) -> ModuleType:
    """Import a library that comes with an extra. Our own modules are imported by statements."""
    with needing_extras():
        return importlib.import_module(library)


def suggestion(word: object, choices: Iterable[str]) -> str:
    """A sentence that names the nearest choice, or else all of them."""
    names = list(choices)
    nearest = difflib.get_close_matches(str(word), names, n=1)
    if nearest:
        return f"Did you mean {nearest[0]!r}?"
    return f"Choose from: {', '.join(map(repr, names)) or 'none'}."


def check_choice(what: str, word: object, choices: Iterable[str]) -> None:
    names = list(choices)
    if word not in names:
        raise InputError(f"Unknown {what} {word!r}. {suggestion(word, names)}")

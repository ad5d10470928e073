"""Learned material laws that run in stock Firedrake.

Loading and evaluating need only NumPy and safetensors. The public names are those that
``__init__.pyi`` imports, and each is imported here on first use.
"""

import ast as _ast
import importlib as _importlib
from contextlib import suppress as _suppress
from importlib.util import find_spec as _find_spec
from pathlib import Path as _Path

from feml_zoo.errors import EXTRAS as _EXTRAS
from feml_zoo.errors import needing_extras as _needing_extras

_HOMES = {
    alias.name: statement.module
    for statement in _ast.parse(_Path(__file__).with_suffix(".pyi").read_bytes()).body
    if isinstance(statement, _ast.ImportFrom)
    for alias in statement.names
}

# A star import must work without extras, and must not hide Firedrake's dev, inner or sqrt.
__all__ = [name for name, home in _HOMES.items() if home == "feml_zoo.errors"]
__all__ += ["Data", "Ductile", "Elastoplastic", "FiniteStrainPlastic", "Hazard", "Material"]
__all__ += ["Monotone", "Operator", "Perceptron", "Quantity", "Section", "exp", "list_models"]
__all__ += ["load", "log", "pull", "push", "verify", "__version__"]


def __getattr__(name: str) -> object:
    if name == "hosts":
        return _importlib.import_module(f"{__name__}.hosts")
    if name not in _HOMES:
        raise AttributeError(f"module 'feml_zoo' has no attribute {name!r}")
    with _needing_extras("distill" if name == "distill" else None):
        return getattr(_importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    """The names whose extras are installed, so that a tool can look at each of them."""
    if all(map(_find_spec, _EXTRAS.keys() - {"dolfinx", "basix"})):
        return sorted(_HOMES)
    names = []
    for name in sorted(_HOMES):
        with _suppress(ImportError):
            __getattr__(name)
            names.append(name)
    return names

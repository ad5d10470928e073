"""Importing a user's own classes of material. Only the user may name them: never a model."""

import importlib
import importlib.util
import re
import sys
from pathlib import Path
from types import ModuleType

from feml_zoo.errors import InputError, ZooError, check_choice
from feml_zoo.materials.material import Material

_NAME = re.compile(r"([A-Za-z_][\w.]*):([A-Za-z_]\w*)")


def import_code(source: str, folder: Path = Path()) -> ModuleType:
    """Run a Python file or a module, once. A file of that name in ``folder`` goes first."""
    name = source.removesuffix(".py")
    path = (
        folder / (source if source.endswith(".py") else f"{name.replace('.', '/')}.py")
    ).resolve()
    if source.endswith(".py") and not path.is_file():
        raise InputError(f"There is no file {path}.")
    try:
        return _import_file(path) if path.is_file() else importlib.import_module(name)
    except ZooError:
        raise
    except Exception as error:
        if isinstance(error, ModuleNotFoundError) and name.startswith(error.name or ""):
            raise InputError(f"There is no file {path}, and no installed module {name}.") from None
        raise InputError(f"{source} could not be imported: {error!r}. Mend that file.") from error


def _import_file(path: Path) -> ModuleType:
    for module in list(sys.modules.values()):
        if type(module) is ModuleType and vars(module).get("__file__") == str(path):
            return module
    name = path.stem if path.stem not in sys.modules else f"{path.stem}_{len(sys.modules)}"
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec and spec.loader
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    sys.path.append(str(path.parent))  # for the files beside it
    try:
        spec.loader.exec_module(module)
    except BaseException:
        del sys.modules[name]
        raise
    finally:
        sys.path.remove(str(path.parent))
    return module


def class_named(text: str, folder: Path) -> type[Material]:
    """The material that "module:Class" names."""
    if not (match := _NAME.fullmatch(text.replace(".py:", ":"))):
        raise InputError(f'Write a class of your own as "my_module:MyMaterial", not {text!r}.')
    defined = vars(import_code(match[1], folder)).items()
    classes = {name: x for name, x in defined if isinstance(x, type) and issubclass(x, Material)}
    check_choice(f"material class in {match[1]}", match[2], classes)
    return classes[match[2]]

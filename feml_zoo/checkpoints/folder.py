"""Reading and writing the files of a model folder, which is untrusted data."""

import hashlib
import json
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path

from feml_zoo.errors import CheckpointError, InputError
from feml_zoo.files import Json
from feml_zoo.operators.record import Data, Density, Record, Section
from feml_zoo.operators.verdict import Verdict

FORMAT_VERSION = 3
"""A model is written in the earliest format that can hold it, so that its digest stays the same."""
CONFIG, WEIGHTS, ONNX, CARD = "config.json", "model.safetensors", "model.onnx", "README.md"
MAX_CONFIG_BYTES, MAX_FILE_BYTES, MAX_FILES, MAX_NESTING = 2**20, 2**24, 24, 32
FIGURE_NAME = re.compile(r"[A-Za-z0-9_-]{1,60}\.png")
FOLDER_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,39}")
Config = dict[str, Json]

_LFS = b"version https://git-lfs"
_CURE = "Fetch or save the model again."
# What a model says about itself. The digest, by which materials pin operators, covers the rest.
_WORDS = {"description", "licence", "data", "training", "metrics", "limits", "sections", "figures"}
_OPTIONAL = {"density", "family", "designations"}
_DERIVED = {"files", "lowering", "test_values", "digest", "checksum"}


@contextmanager
def reading(folder: Path) -> Iterator[None]:
    """Turn whatever a malformed config provokes into one CheckpointError."""
    try:
        yield
    except CheckpointError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        cause = str(error) if isinstance(error, InputError) else f"{error!r:.150}."
        raise CheckpointError(f"{folder} is not a valid model: {cause} {_CURE}") from error


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _hash_of(entries: Config) -> str:
    return sha256(json.dumps(entries, sort_keys=True, allow_nan=False).encode())


def digest_of(config: Config) -> str:
    """Of everything that can alter a number."""
    numbers = {
        key: value for key, value in config.items() if key not in _WORDS | _OPTIONAL | _DERIVED
    }
    return _hash_of(numbers | {"weights": config["files"].get(WEIGHTS)})


def checksum_of(config: Config) -> str:
    return _hash_of({key: value for key, value in config.items() if key != "checksum"})


def _is_hub_blob(folder: Path, target: Path) -> bool:
    """The Hub client's cache holds CACHE/REPO/snapshots/COMMIT/file as a link to one
    of its blobs."""
    return any(
        above.name == "snapshots"
        and above.parent.name.startswith("models--")
        and any(target.is_relative_to(top / "blobs") for top in above.parents[:2])
        for above in folder.resolve().parents[:2]
    )


def inside(folder: Path, name: str) -> Path:
    path = folder / name
    try:
        target = path.resolve()
        contained = target.is_relative_to(folder.resolve()) or _is_hub_blob(folder, target)
    except (OSError, RuntimeError):
        contained = False
    if not contained:
        raise CheckpointError(f"{path} is a link that leaves the model's folder. Copy the file in.")
    return path


def _read(folder: Path, name: str, most: int) -> bytes:
    path = inside(folder, name)
    if not path.is_file():
        raise CheckpointError(f"{path} is missing. {_CURE}")
    with path.open("rb") as stream:
        if stream.read(len(_LFS)) == _LFS:
            raise CheckpointError(
                f"{path} is a Git LFS pointer, not the file. In that clone, run: git lfs pull"
            )
    if path.stat().st_size > most:
        raise CheckpointError(f"{path} is larger than the {most} bytes that it may have. {_CURE}")
    return path.read_bytes()


def read_listed(folder: Path, name: str, entry: Config) -> bytes:
    """A file, if it is what the config says that it is."""
    content = _read(folder, name, entry["bytes"])
    if len(content) < entry["bytes"]:
        raise CheckpointError(
            f"{folder / name} is truncated: {len(content)} of {entry['bytes']} bytes. {_CURE}"
        )
    if sha256(content) != entry["sha256"]:
        raise CheckpointError(f"{folder / name} was altered: its digest does not match. {_CURE}")
    return content


def _check_values(value: Json, depth: int = 0) -> None:
    if depth > MAX_NESTING:
        raise InputError(f"its config is nested more than {MAX_NESTING} deep.")
    if isinstance(value, float) and not math.isfinite(value):
        raise InputError("its config holds a number that is not finite.")
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            _check_values(item, depth + 1)


def listed_files(config: Config) -> Config:
    return config["files"] | config["figures"]


def component_folders(config: Config) -> list[str]:
    """The sub-folders in which a self-contained material keeps its operators."""
    pins = config.get("components", {}).values()
    return [pin["folder"] for pin in pins if isinstance(pin, dict) and "folder" in pin]


def _check_names_and_sizes(config: Config) -> None:
    if len(listed_files(config)) + len(config.get("components", {})) > MAX_FILES:
        raise InputError(f"it lists more than {MAX_FILES} files.")
    strange = [name for name in config["files"] if name not in (WEIGHTS, ONNX)]
    strange += [name for name in config["figures"] if not FIGURE_NAME.fullmatch(name)]
    strange += [name for name in component_folders(config) if not FOLDER_NAME.fullmatch(name)]
    if strange:
        raise InputError(f"{strange[0]!r:.80} is not the plain name of a file within its folder.")
    for name, entry in listed_files(config).items():
        if type(entry["bytes"]) is not int or not 0 <= entry["bytes"] <= MAX_FILE_BYTES:
            raise InputError(f"{name} is past the limit of {MAX_FILE_BYTES} bytes for a file.")


def read_config(folder: Path) -> Config:
    with reading(folder):
        try:
            config = json.loads(_read(folder, CONFIG, MAX_CONFIG_BYTES))
        except RecursionError:
            raise InputError(f"its config is nested more than {MAX_NESTING} deep.") from None
        except (json.JSONDecodeError, UnicodeDecodeError) as error:
            raise InputError(f"{CONFIG} is truncated or is not JSON ({error}).") from None
        version = config.get("format_version") if isinstance(config, dict) else None
        if type(version) is not int or version < 1:
            raise InputError(f"{CONFIG} has no format_version, so it is not from feml-zoo.")
        if version > FORMAT_VERSION:
            raise CheckpointError(
                f"{folder} is in format {version}, which is newer than format {FORMAT_VERSION} "
                "that this release reads. Upgrade feml-zoo."
            )
        _check_values(config)
        _check_names_and_sizes(config)
        if config["checksum"] != checksum_of(config) or config["digest"] != digest_of(config):
            raise CheckpointError(
                f"{folder / CONFIG} was altered: its digest does not match. {_CURE} To change a "
                "model's description, use model.described(...).save(...)."
            )
        return config


def read_record(config: Config, figures: Path) -> Record:
    words = {key: config[key] for key in _WORDS | {"name", "version"}}
    words["data"] = Data(**config["data"])
    words["density"] = Density(**config["density"]) if "density" in config else None
    words |= {key: config.get(key) for key in ("family", "designations")}
    words["sections"] = [Section(**section) for section in config["sections"]]
    words["figures"] = {name: inside(figures, name) for name in config["figures"]}
    if "verdict" in config["training"]:
        str(Verdict(**config["training"]["verdict"]))
    return Record(**words)


def figure_bytes(record: Record) -> dict[str, bytes]:
    return {
        name: image if isinstance(image, bytes) else _read(image.parent, name, MAX_FILE_BYTES)
        for name, image in record.figures.items()
    }


def keep_derived(source: Path, folder: Path) -> None:
    """Give ``folder`` the files and test values of the same model in ``source``, to the bit."""
    old, config = read_config(source), read_config(folder)
    for name in config["files"]:
        (folder / name).unlink()
    for name in old["files"]:
        (folder / name).write_bytes((source / name).read_bytes())
    config |= {key: old[key] for key in _DERIVED if key in old}
    config["checksum"] = checksum_of(config)
    (folder / CONFIG).write_text(json.dumps(config, indent=1) + "\n", encoding="utf-8")


def write_folder(folder: Path, record: Record, entries: Config, files: dict[str, bytes]) -> Config:
    """Write the files, the figures and the config that vouches for them."""
    figures = figure_bytes(record)

    def listing(contents: dict[str, bytes]) -> Config:
        return {name: {"sha256": sha256(c), "bytes": len(c)} for name, c in contents.items()}

    words = {key: value for key, value in asdict(record).items() if value is not None}
    head = {"format_version": 1, "name": record.name, "version": record.version}
    config = head | entries | words | {"files": listing(files), "figures": listing(figures)}
    try:
        config = json.loads(json.dumps(config, allow_nan=False))
    except (TypeError, ValueError) as error:
        raise InputError(f"A record may hold only text and finite numbers: {error}.") from None
    _check_names_and_sizes(config)
    config["digest"] = digest_of(config)
    config["checksum"] = checksum_of(config)
    folder.mkdir(exist_ok=True)
    text = json.dumps(config, indent=1) + "\n"
    for name, content in (files | figures | {CONFIG: text.encode()}).items():
        (folder / name).write_bytes(content)
    return config

"""The data files of a recipe, and their columns in the recipe's units."""

import fnmatch
import re
import warnings

from feml_zoo import units
from feml_zoo.arrays import Array
from feml_zoo.data.published import collection, published_file
from feml_zoo.data.tables import ColumnWarning, Table, read_table
from feml_zoo.errors import InputError
from feml_zoo.files import Json, PathLike
from feml_zoo.recipes.reading.keys import ANY, TEXT, Keys, Reader, of_kind

_READER = dict.fromkeys(("delimiter", "decimal", "encoding", "sheet"), str)
_OPTIONS: dict[str, type] = {**_READER, "block": int, "skip": int}
FILE_KEYS: dict[str, Reader] = {"file": ANY} | {k: of_kind(kind) for k, kind in _OPTIONS.items()}
SPLIT_KEYS: dict[str, Reader] = {"split_by": ANY, "records": ANY}
_PUBLISHED = "published:"


def column_keys(*names: str) -> dict[str, Reader]:
    return dict.fromkeys(names, ANY) | {f"{name}_unit": TEXT for name in names}


def _in_order(names: list[str]) -> list[str]:
    """Frame 2 comes before frame 10."""
    return sorted(names, key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(12), name))


def file_names(keys: Keys, key: str) -> list[str]:
    """One name or a list. A name with a star stands for all that match."""
    given, found = keys.get(key, default=[]), []
    for name in given if isinstance(given, list) else [given]:
        with keys.at(key):
            path = keys.path(name)
            if "*" not in name:
                matches = [name]
            elif name.startswith(_PUBLISHED):
                group, _, pattern = name.removeprefix(_PUBLISHED).partition("/")
                known = list(collection(group, keys.folder / "pins").digests)
                matches = [f"{_PUBLISHED}{group}/{file}" for file in fnmatch.filter(known, pattern)]
            else:
                matches = [str(file.resolve()) for file in path.parent.glob(path.name)]
            if not matches:
                raise InputError(f"There is no file that matches {name!r}.")
        found += _in_order(matches)
    return found


def label_of(name: str) -> str:
    return name.replace("\\", "/").rpartition("/")[2]


def open_table(keys: Keys, name: Json, data_folder: PathLike | None) -> Table:
    options: dict[str, Json] = {k: keys.get(k, kind) for k, kind in _OPTIONS.items() if k in keys}
    with keys.at("file"), warnings.catch_warnings(action="ignore", category=ColumnWarning):
        if isinstance(name, str) and name.startswith(_PUBLISHED):
            own = name.removeprefix(_PUBLISHED)
            return read_table(
                published_file(own, data_folder, pins=keys.folder / "pins"), **options
            )
        return read_table(keys.path(name), **options)


def records_in(keys: Keys, name: str, table: Table) -> dict[str, Table]:
    """By the name of each: the table itself, or the parts that ``split_by`` and ``records``
    name."""
    if "split_by" not in keys:
        if "records" in keys:
            raise InputError(f"{keys.where} records chooses among the parts that split_by makes.")
        return {name: table}
    rows: dict[str, list[int]] = {}
    with keys.at("split_by"):
        for row, label in enumerate(table.labels(keys.get("split_by"))):
            rows.setdefault(label, []).append(row)
    rows.pop("", None)
    chosen, given = list[str](), keys.get("records", default="*")
    for pattern in map(str, given if isinstance(given, list) else [given]):
        if not (matches := [label for label in rows if fnmatch.fnmatchcase(label, pattern)]):
            raise InputError(f"{keys.where} records: {label_of(name)} has none like {pattern!r}.")
        chosen += matches
    return {f"{name}/{label.replace('/', ' ')}": table.taking(rows[label]) for label in chosen}


def column(keys: Keys, table: Table, key: str, like: str, name: Json = None) -> Array:
    """The column that ``key`` names. Its unit is the file's, or that of ``<key>_unit``."""
    name, stated = keys.get(key) if name is None else name, keys.get(f"{key}_unit", str, None)
    with keys.at(key):
        values, found = table[name], table.units[table.index(name)]
        if doubt := table.doubts.get(table.names[table.index(name)]):
            warnings.warn(doubt, ColumnWarning, stacklevel=2)
        if stated is not None and units.is_unit(found) and not units.same(stated, found):
            raise InputError(f"The file gives {name!r} in {found}, but {key}_unit says {stated}.")
        if stated is None and not found:
            raise InputError(
                f'The file gives no unit for {name!r}. Add {key}_unit = "{like}", say.'
            )
        factor, shift = units.conversion(stated or found, keys.unit(like))
    return values * factor + shift

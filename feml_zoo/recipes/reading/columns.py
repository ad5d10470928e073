"""One file of a [[curve]] table: its columns, its conditions, and the window that is kept."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np

from feml_zoo.arrays import Array
from feml_zoo.data.tables import Table
from feml_zoo.errors import InputError
from feml_zoo.files import Json
from feml_zoo.recipes.reading.files import column, label_of
from feml_zoo.recipes.reading.keys import Keys, Mistakes, is_quantity

STRAINS = {"displacement": "mm", "gap": "mm", "strain": "1", "true_strain": "1", "stretch": "1"}
STRESSES = {"force": "N", "stress": "MPa", "true_stress": "MPa"}
CONDITIONS = {"temperature": "K", "rate": "1/s", "area": "mm^2"}
OTHERS = {"crosshead": "mm", "time": "s", "lateral_strain": "1"}
WINDOWS = ("rows", "during")
_HELD_LOADS = ("force", "stress")


@dataclass(frozen=True)
class File:
    source: str
    """As the recipe names it."""
    lot: str
    columns: dict[str, Array]
    """By key. The second of a pair is "second KEY"."""
    values: dict[str, float]
    """Of the keys that are given as one value."""
    notes: list[str] = field(default_factory=list)
    sign: int = 1
    """That makes its force positive."""

    @property
    def name(self) -> str:
        return label_of(self.source)

    def taking(self, rows: Array | slice, note: str) -> "File":
        columns = {key: values[rows] for key, values in self.columns.items()}
        return replace(self, columns=columns, notes=[*self.notes, note])


def only_key(keys: Keys, choices: Collection[str]) -> str:
    if len(given := [key for key in choices if key in keys or key in _name_groups(keys)]) != 1:
        raise InputError(f"{keys.where} needs exactly one of the columns: {', '.join(choices)}.")
    return given[0]


def _name_groups(keys: Keys) -> Collection[str]:
    with keys.at("from_name"):
        try:
            return re.compile(keys.get("from_name", str, "")).groupindex
        except re.error as error:
            raise InputError(f"It is not a regular expression: {error}.") from None


def _parts_of_name(keys: Keys, name: str, with_values: Collection[str]) -> dict[str, str]:
    known = {"lot", *with_values}.issuperset(_name_groups(keys))
    if not known or not (match := re.search(keys.get("from_name", str, ""), name)):
        raise InputError(
            f"{keys.where} from_name: It must match {name!r}, with groups named lot, "
            f"{', '.join(with_values)}."
        )
    return match.groupdict()


def _for_file(keys: Keys, key: str, name: str) -> Json:
    """What a key says of one file: it may hold a table by file name."""
    given = keys.get(key, default=None)
    return keys.within(given, f"{keys.where} {key}").get(name) if isinstance(given, dict) else given


def _read_key(keys: Keys, file: File, table: Table, key: str, unit: str, given: Json) -> None:
    is_pair = isinstance(given, list) and key in STRAINS | STRESSES
    if key in STRAINS | STRESSES and is_pair != (keys.get("mode", str, "") == "biaxial"):
        raise InputError(
            f'{keys.where} {key}: mode = "biaxial" takes two columns, and any other one.'
        )
    if is_pair and len(given) != 2:
        raise InputError(f"{keys.where} {key} must name two columns, one for each direction.")
    if is_pair:
        file.columns[key], file.columns[f"second {key}"] = (
            column(keys, table, key, unit, n) for n in given
        )
    else:
        file.columns[key] = column(keys, table, key, unit, given)


def _windowed(keys: Keys, file: File, count: int) -> File:
    if all(key in keys for key in WINDOWS):
        raise InputError(f"{keys.where}: give either rows or during.")
    if "rows" in keys:
        first, last = keys.span("rows", ends := _for_file(keys, "rows", file.name), "1")
        if not (all(type(end) is int for end in ends) and first >= 0 and last < count):
            raise InputError(f"{keys.where} rows: those of {file.name} run from 0 to {count - 1}.")
        return file.taking(slice(ends[0], ends[1] + 1), f"rows {ends[0]} to {ends[1]} kept")
    if "during" in keys:
        if "time" not in file.columns:
            raise InputError(f"{keys.where} during needs a time column. Name one, or give rows.")
        start, end = keys.span("during", _for_file(keys, "during", file.name), "s")
        clock = file.columns["time"]
        if not (rows := np.flatnonzero((start <= clock) & (clock <= end))).size:
            raise InputError(
                f"{keys.where} during: {file.name} runs from {np.nanmin(clock):g} to "
                f"{np.nanmax(clock):g} s."
            )
        return file.taking(slice(rows[0], rows[-1] + 1), f"{start:g} to {end:g} s kept")
    return file


def read_file(keys: Keys, source: str, table: Table) -> File:
    name, held = label_of(source), _HELD_LOADS if keys.get("control", str, "") == "stress" else ()
    with_values, parts = (*CONDITIONS, *held), {}
    with Mistakes() as mistakes:
        with mistakes.noting():
            parts = _parts_of_name(keys, name, with_values)
        file = File(source, parts.get("lot", name), {}, {}, sign=keys.get("sign", int, 1))
        for key, unit in (STRAINS | STRESSES | OTHERS | CONDITIONS).items():
            with mistakes.noting():
                given = (
                    _for_file(keys, key, name)
                    if key in with_values
                    else keys.get(key, default=None)
                )
                if key in parts:
                    given = f"{parts[key]} {keys.get(f'{key}_unit', str)}"
                if (
                    key in with_values
                    and is_quantity(given)
                    and (key in CONDITIONS or given not in table.names)
                ):
                    file.values[key] = keys.signed(key, given, unit)
                    if not file.values[key] or (
                        key in CONDITIONS and not 0 < file.values[key] < math.inf
                    ):
                        raise InputError(f"{keys.where} {key} must be above zero.")
                elif given is not None:
                    _read_key(keys, file, table, key, unit, given)
    for key in {*with_values} & {*file.columns} if "split_by" in keys else ():
        if np.ptp(file.columns[key]) == 0 and file.columns[key][0]:  # the condition of a record
            file.values[key] = float(file.columns.pop(key)[0])
    for key in set(held) & set(file.values):
        file.columns[key] = np.full(len(table), file.values[key])
    return _windowed(keys, file, len(table))

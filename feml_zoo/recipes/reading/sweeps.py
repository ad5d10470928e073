"""The [[sweep]] tables of a recipe: one record for each temperature in each file."""

import numpy as np

from feml_zoo.arrays import Array
from feml_zoo.data.curves import Cleaned
from feml_zoo.data.tables import Table
from feml_zoo.errors import InputError
from feml_zoo.files import PathLike
from feml_zoo.recipes.reading.files import (
    FILE_KEYS,
    column,
    column_keys,
    file_names,
    label_of,
    open_table,
)
from feml_zoo.recipes.reading.keys import ANY, Keys, is_quantity, like, one_of
from feml_zoo.recipes.reading.records import OSCILLATING, Group, Specimen
from feml_zoo.recipes.reading.shapes import Shape

_FREQUENCIES = ("frequency", "angular_frequency")
_PAIRS = (("storage", "loss"), ("magnitude", "phase"), ("storage", "tan_delta"))
_MODULI = ("storage", "loss", "magnitude", "phase", "tan_delta")
_ANGLES = {"°": 1.0, "deg": 1.0, "degrees": 1.0, "rad": 180 / np.pi}
_ONE_LEVEL, _DRIFT = 1.0, 3.0  # kelvin: between the rows of one sweep, and across it
SWEEP_KEYS = (
    FILE_KEYS
    | column_keys(*_FREQUENCIES, *_MODULI, "temperature", "amplitude")
    | {"mode": one_of("shear", "tension"), "noise": like("1"), "validation": ANY, "rows": ANY}
)


def _unit_of(keys: Keys, table: Table, key: str) -> str:
    with keys.at(key):
        return keys.get(f"{key}_unit", str, table.units[table.index(keys.get(key))])


def _hertz(keys: Keys, table: Table) -> Array:
    """Hz and rad/s are both 1/s to a system of units, and yet differ by 2π."""
    if len(given := [key for key in _FREQUENCIES if key in keys]) != 1:
        raise InputError(
            f"{keys.where} needs exactly one of the columns: {', '.join(_FREQUENCIES)}."
        )
    (key,), unit = given, _unit_of(keys, table, given[0])
    if ("rad" if key == "frequency" else "Hz") in unit:
        other = _FREQUENCIES[key == "frequency"]
        raise InputError(f"{keys.where} {key}: that column is in {unit}. Name it as {other}.")
    return column(keys, table, key, "1/s") / (1 if key == "frequency" else 2 * np.pi)


def _moduli(keys: Keys, table: Table) -> tuple[Array, Array]:
    """(magnitude, phase in radians)."""
    if (given := tuple(key for key in _MODULI if key in keys)) not in _PAIRS:
        pairs = "; or ".join(" and ".join(pair) for pair in _PAIRS)
        raise InputError(f"{keys.where} needs the columns {pairs}.")
    first = column(keys, table, given[0], "MPa")
    if given[1] == "phase":
        if (unit := _unit_of(keys, table, "phase")) not in _ANGLES:
            raise InputError(f'{keys.where}: give phase_unit = "deg" or "rad".')
        return first, np.radians(table[keys.get("phase")] * _ANGLES[unit])
    with keys.at(given[1]):
        ratio = table[keys.get("tan_delta")] if "tan_delta" in keys else None
    loss = column(keys, table, "loss", "MPa") if ratio is None else first * ratio
    return np.hypot(first, loss), np.arctan2(loss, first)


def _condition(keys: Keys, table: Table, key: str, unit: str) -> Array:
    """A value or a column; zeros if it is not given."""
    given = keys.get(key, default=0.0)
    if key not in keys or type(given) is float or is_quantity(given):
        return np.full(len(table), keys.quantity(key, unit, 0.0))
    return column(keys, table, key, unit)


def _by_temperature(kelvin: Array, rows: Array) -> list[Array]:
    """A ramp of temperature, whose rows leave no gaps, is cut into bands."""
    order = rows[np.argsort(kelvin[rows], kind="stable")]
    levels = np.split(order, np.flatnonzero(np.diff(kelvin[order]) > _ONE_LEVEL) + 1)
    bands = [max(int(np.ptp(kelvin[level]) / _DRIFT), 1) for level in levels]
    return [part for level, count in zip(levels, bands) for part in np.array_split(level, count)]


def _specimens(keys: Keys, name: str, table: Table, held_out: bool) -> list[Specimen]:
    hertz, (size, phase) = _hertz(keys, table), _moduli(keys, table)
    kelvin, amplitude = (
        _condition(keys, table, "temperature", "K"),
        _condition(keys, table, "amplitude", "1"),
    )
    rows = np.flatnonzero(np.isfinite(hertz + size + phase + kelvin))
    if "rows" in keys:
        first, last = keys.span("rows", keys.get("rows"), "1")
        rows = rows[(first <= rows) & (rows <= last)]
    if len(rows) < 3:
        raise InputError(f"{keys.where} {label_of(name)}: fewer than three rows are complete.")
    sound = (hertz > 0) & (size > 0) & (np.abs(phase) < np.pi / 2) & (kelvin >= 0)
    if not sound[rows].all():
        raise InputError(
            f"{keys.where} {label_of(name)}: in row {rows[sound[rows].argmin()]} the frequency or "
            "the storage part is not above 0. Check the columns and their units, or cut it with "
            "rows."
        )
    found = []
    for own in _by_temperature(kelvin, rows):
        own, level = own[np.argsort(hertz[own], kind="stable")], float(kelvin[own].mean())
        curve = Cleaned(hertz[own], size[own], (hertz[own], size[own]), [], own, turns=True)
        columns = {"phase": phase[own], "amplitude": np.nan_to_num(amplitude[own])}
        columns |= {"temperature": kelvin[own]} if level else {}
        label = f"{label_of(name)} at {level:.0f} K" if level else label_of(name)
        found.append(
            Specimen(label, curve, held_out, label_of(name), name, level or None, None, columns)
        )
    return found


def read_sweeps(keys: Keys, shape: Shape, data_folder: PathLike | None) -> Group:
    if not shape.is_point:
        raise InputError(f"{keys.where} is a test at a point, with no [specimen].")
    held_out = file_names(keys, "validation")
    specimens = [
        specimen
        for name in dict.fromkeys(file_names(keys, "file") + held_out)
        for specimen in _specimens(
            keys, name, open_table(keys, name, data_folder), name in held_out
        )
    ]
    return Group(keys, shape, specimens, OSCILLATING + keys.get("mode", str), 1, None)

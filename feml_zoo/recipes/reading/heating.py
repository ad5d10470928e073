"""The [heating], [[region]] and [[surface]] tables of a recipe."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import cast

import numpy as np

from feml_zoo.arrays import Array, Numeric
from feml_zoo.data.tables import Table
from feml_zoo.errors import InputError, check_choice
from feml_zoo.files import Json, PathLike
from feml_zoo.materials.conduction import CONDUCTIVITY, EXCHANGES
from feml_zoo.materials.slots import Slot
from feml_zoo.operators.operator import Operator
from feml_zoo.recipes.reading.files import FILE_KEYS, column, column_keys, open_table
from feml_zoo.recipes.reading.keys import (
    ANY,
    LIST,
    TEXT,
    Keys,
    Mistakes,
    at_most,
    is_quantity,
    like,
    of_kind,
)
from feml_zoo.recipes.reading.material import is_wish, read_slot, slot_reader

_REGION = {"name": ANY, "density": like("kg/m^3"), "specific_heat": like("J/(kg K)")}
_REGION |= {"conductivity": slot_reader(CONDUCTIVITY), "guess": like("W/(m K)"), "span": LIST}
_SURFACE = {"name": ANY, "ambient": like("K"), "walls": like("K")} | column_keys("flux")
_SURFACE |= {name: slot_reader(slot) for name, slot in EXCHANGES.items()}
_HEATING = FILE_KEYS | column_keys("time") | {"temperature_unit": TEXT, "validation": LIST}
_HEATING |= {"initial": like("K"), "noise": like("K"), "steps": at_most(5000)}
_HEATING |= {"sources": of_kind(dict), "sensors": of_kind(dict)}
History = Callable[[float], Numeric]


@dataclass(frozen=True)
class Heating:
    keys: Keys
    steps: Array
    sensors: dict[str, list[float]]
    readings: Array
    """(steps, sensors), with NaN where there is none."""
    sources: dict[str, History]
    regions: list[Keys]
    surfaces: list[tuple[Keys, History | float]]
    """Each with its incident flux."""


def _steps(time: Array, count: int) -> tuple[Array, Array]:
    """(about ``count`` times to simulate, whether each has a reading).

    Backward Euler needs short steps, however seldom the sensors were read.
    """
    if len(time) > count:
        return np.linspace(0, time[-1], count + 1)[1:], np.ones(count, dtype=bool)
    ends = np.union1d(0, time)
    parts = np.ceil(np.diff(ends) / time[-1] * count - 1e-9).astype(int)
    steps = np.concatenate([np.linspace(a, b, n + 1)[1:] for a, b, n in zip(ends, ends[1:], parts)])
    return steps, np.isin(steps, time)


def _history(time: Array, values: Array) -> History:
    return partial(np.interp, xp=time[np.isfinite(values)], fp=values[np.isfinite(values)])


def _flux(keys: Keys, table: Table, time: Array) -> History | float:
    """A value, [time, value] pairs, or a column."""
    given = keys.get("flux", default="0 W/m^2")
    if isinstance(given, list):
        law = cast(Operator, read_slot(keys, "flux", Slot("W/m^2", {"time": "s"})))
        return lambda t: law.evaluate(t)[0]
    if not is_quantity(given):
        return _history(time, column(keys, table, "flux", "W/m^2"))
    with keys.at("flux"):
        return keys.convert(given, "W/m^2")


def _check_tables(recipe: Keys) -> None:
    regions, wishes = recipe.tables("region"), 0
    with Mistakes() as mistakes:
        with mistakes.noting():
            recipe.table("heating").check(("file", "time", "initial", "sensors"), **_HEATING)
        for keys in regions:
            with mistakes.noting():
                needed = ["density", "specific_heat", "conductivity"]
                if is_wish(keys, "conductivity"):
                    wishes += 1
                    needed.append("guess")
                keys.check(needed, **_REGION)
        for keys in recipe.tables("surface"):
            with mistakes.noting():
                keys.check(["name"], **_SURFACE)
        if wishes > 1 or not regions:
            mistakes.add(
                "A recipe needs a [[region]], and learns one conductivity. Give the others."
            )
    if not (wishes or any(is_wish(s, key) for s in recipe.tables("surface") for key in EXCHANGES)):
        raise InputError('The recipe learns nothing. Set a law to "learn".')


def read_heating(recipe: Keys, data_folder: PathLike | None) -> Heating:
    _check_tables(recipe)
    keys = recipe.table("heating")
    table = open_table(keys, keys.get("file"), data_folder)
    time, initial = column(keys, table, "time", "s"), keys.quantity("initial", "K")
    if not (np.diff(time) > 0).all() or time[0] < 0 or len(time) < 2:
        raise InputError("[heating] time must rise from 0, with no empty cell.")
    steps, read = _steps(time, keys.count("steps", 300, 5000))

    def temperatures(name: Json) -> Array:
        values = column(keys, table, "temperature", "K", name)
        if not np.nanmin(values, initial=np.inf) > 0:
            raise InputError(f"[heating] {name!r} falls to 0 K or below. Check temperature_unit.")
        return values

    sources, sensors, columns, surfaces = {}, {}, [], []
    with Mistakes() as mistakes:
        for name, source in keys.get("sources", dict, {}).items():
            with mistakes.noting():
                sources[name] = _history(time, temperatures(source))
        for name, at in keys.entries["sensors"].items():
            with mistakes.noting():
                sensors[name] = keys.point("sensors", at, 3 if np.size(at) == 3 else 2)
                columns.append(np.interp(steps, time, temperatures(name), left=np.nan))
        for name in keys.get("validation", list, []):
            with mistakes.noting(), keys.at("validation"):
                check_choice("sensor", name, list(keys.entries["sensors"]))
        for surface in recipe.tables("surface"):
            with mistakes.noting():
                surfaces.append((surface, _flux(surface, table, time)))
    if not ((sources or surfaces) and set(sensors) - set(keys.get("validation", list, []))):
        raise InputError("[heating] needs a sensor to train on, and 'sources' or a [[surface]].")
    readings = np.where(read[:, None], np.column_stack(columns), np.nan)
    seen = readings[np.isfinite(readings)]
    if not seen.size or abs(seen[0] - initial) > 1.5 * np.ptp(seen):
        raise InputError(
            f"[heating] initial is {initial:.5g} K, far from the sensors. Check its unit."
        )
    return Heating(keys, steps, sensors, readings, sources, recipe.tables("region"), surfaces)

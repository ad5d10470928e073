"""The [[field]] tables of a recipe: frames of measured displacements, in the order of the test."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from feml_zoo.arrays import Array
from feml_zoo.data.tables import Table
from feml_zoo.errors import InputError
from feml_zoo.files import PathLike
from feml_zoo.recipes.reading.files import FILE_KEYS, column, column_keys, file_names, open_table
from feml_zoo.recipes.reading.keys import (
    ANY,
    LENGTH,
    LIST,
    Keys,
    Mistakes,
    is_quantity,
    of_kind,
    one_of,
)

FIELD_KEYS = (
    FILE_KEYS
    | column_keys("load", "position", "displacement")
    | {"noise": LENGTH, "pixel": LENGTH, "origin": LIST, "load_file": ANY, "load_rows": LIST}
    | {"positions": one_of("undeformed", "deformed"), "rigid_motion": one_of("remove", "keep")}
    | {"flip_y": of_kind(bool)}
)
_MOST_POINTS = 3000  # of one frame
Frame = tuple[float, Array, Array]
"""A load, the positions and their displacements."""


@dataclass(frozen=True)
class Frames:
    keys: Keys
    loads: Array
    points: Array
    """Undeformed."""
    values: Array
    """(loads, points, axes), with NaN for the gaps."""
    notes: list[str]


def _vectors(keys: Keys, table: Table, key: str) -> Array:
    names = keys.get(key, list)
    if len(names) not in (2, 3) or len(names) != len(keys.get("position", list)):
        raise InputError(f"{keys.where} {key} must name one column for each axis of the mesh.")
    with keys.at(key):
        in_pixels = [keys.quantity("pixel", "mm") * table[n] for n in names if "pixel" in keys]
    found = np.column_stack(in_pixels or [column(keys, table, key, "mm", n) for n in names])
    found[:, 1] *= -1 if keys.get("flip_y", bool, False) else 1
    return found


def _split(keys: Keys, load: Array, position: Array, motion: Array) -> list[Frame]:
    """The frames of a long table. A point that returns to a load starts another frame."""
    rows: list[int] = np.flatnonzero(np.isfinite(load + position.sum(axis=1))).tolist()
    visits: Counter[tuple[float, ...]] = Counter()
    frames: dict[tuple[float, int], list[int]] = {}
    for before, row in zip([-1, *rows], rows):
        visits[here := (load[row], *position[row])] += 1
        frames.setdefault((load[row], visits[here]), []).append(row)
        if (
            visits[here] > 1
            and len(frames[load[row], visits[here]]) == 1
            and load[before] == load[row]
        ):
            raise InputError(
                f"{keys.where}: a point appears twice at one load. Keep one row of each."
            )
    order, latest = list(frames), dict.fromkeys(map(tuple, position[rows]), -1)
    for key in order:
        for row in frames[key]:
            if latest[place := tuple(position[row])] > row:  # the rows tell no order of the frames
                order = sorted(frames, key=lambda key: abs(key[0]))
            latest[place] = row
    return [(key[0], position[frames[key]], motion[frames[key]]) for key in order]


def _logged(
    keys: Keys, count: int, like: str, data_folder: PathLike | None
) -> Array | list[float] | None:
    """The load of each file, if it is not a column of theirs."""
    given = keys.get("load")
    if "load_file" in keys:
        log = column(
            keys, open_table(keys.within({}), keys.get("load_file"), data_folder), "load", like
        )
        rows = keys.get("load_rows", list, list(range(len(log))))
        if len(rows) != count or not all(type(row) is int and 0 <= row < len(log) for row in rows):
            raise InputError(
                f"{keys.where}: there are {count} frames, and {len(log)} rows in the log. "
                "Give the row of each frame, from 0, as load_rows."
            )
        return log[rows]
    if not (isinstance(given, list) or is_quantity(given)):
        return None
    with keys.at("load"):
        loads = [
            keys.convert(text, like) for text in (given if isinstance(given, list) else [given])
        ]
        if len(loads) != count:
            raise InputError(f"Give one load for each of the {count} files.")
    return loads


def _are_deformed(keys: Keys, frames: list[Frame]) -> bool:
    """Some programs write where each point now is. Two frames of the same points show that."""
    if "positions" in keys or len(frames) < 2 or frames[0][1].shape != frames[-1][1].shape:
        return keys.get("positions", str, "") == "deformed"
    moved, motion = (frames[-1][i] - frames[0][i] for i in (1, 2))
    return bool(np.nanmedian(np.abs(moved - motion)) < 0.2 * np.nanmedian(np.abs(moved)))


def read_frames(keys: Keys, load_like: str, data_folder: PathLike | None) -> Frames:
    names, frames, notes = file_names(keys, "file"), [], []
    with Mistakes() as mistakes:
        loads = _logged(keys, len(names), load_like, data_folder)
        for i, name in enumerate(names):
            with mistakes.noting():
                table = open_table(keys, name, data_folder)
                position, motion = (_vectors(keys, table, k) for k in ("position", "displacement"))
                load = column(keys, table, "load", load_like) if loads is None else loads[i]
                frames += _split(keys, np.broadcast_to(load, len(position)), position, motion)
    if _are_deformed(keys, frames):
        frames = [(load, position - motion, motion) for load, position, motion in frames]
        notes.append("positions taken as deformed")
    while frames and not (
        frames[0][0] and np.nan_to_num(np.abs(frames[0][2])).max() > 1e-9 * np.ptp(frames[0][1])
    ):
        del frames[0]  # at rest
    if not frames:
        raise InputError(f"{keys.where}: no frame has both a load and a displacement.")
    kept = [np.flatnonzero(np.isfinite(p + u).all(axis=1)) for _, p, u in frames]
    kept = [rows[:: 1 + len(rows) // _MOST_POINTS] for rows in kept]
    places = np.vstack([position[rows] for (_, position, _), rows in zip(frames, kept)])
    # Rounding in the file must not make one point into several.
    grid = np.round(places / (1e-5 * np.ptp(places, axis=0).max() + 1e-300))
    _, first, place = np.unique(grid, axis=0, return_index=True, return_inverse=True)
    level = np.repeat(np.arange(len(frames)), [len(rows) for rows in kept])
    if len(frames) * len(first) > 100 * len(places):
        raise InputError(
            f'{keys.where}: the points differ in each frame. Set positions = "deformed".'
        )
    values = np.full((len(frames), *places[first].shape), np.nan)
    values[level, place] = np.vstack([motion[rows] for (_, _, motion), rows in zip(frames, kept)])
    loads, size = np.array([frame[0] for frame in frames]), places.shape[1]
    if (np.diff(np.abs(loads)) < 0).any():
        notes.append("it unloads, in the order of the rows")
    origin = keys.point("origin", keys.entries["origin"], size) if "origin" in keys else 0.0
    return Frames(keys, loads, places[first] - origin, values, notes)

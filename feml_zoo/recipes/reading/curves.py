"""The [[curve]] tables of a recipe: one record for each file."""

import warnings
from dataclasses import astuple, replace

import numpy as np

from feml_zoo.arrays import Array
from feml_zoo.data import extensometers
from feml_zoo.data.curves import Cleaned, clean_curve, falls, history, initial_line, stroke_of
from feml_zoo.errors import InputError, ZooWarning
from feml_zoo.files import PathLike
from feml_zoo.materials.loading import CONTROLS, MODES, test_axes
from feml_zoo.recipes.reading.columns import (
    CONDITIONS,
    OTHERS,
    STRAINS,
    STRESSES,
    WINDOWS,
    File,
    only_key,
    read_file,
)
from feml_zoo.recipes.reading.files import (
    FILE_KEYS,
    SPLIT_KEYS,
    column_keys,
    file_names,
    label_of,
    open_table,
    records_in,
)
from feml_zoo.recipes.reading.keys import (
    ANY,
    LENGTH,
    LIST,
    NUMBER,
    TEXT,
    Keys,
    Mistakes,
    like,
    of_kind,
    one_of,
)
from feml_zoo.recipes.reading.records import Group, Specimen
from feml_zoo.recipes.reading.shapes import DIMENSIONS, Shape

_COMPRESSIONS = {"compression": "uniaxial", "confined_compression": "confined"}
_AT_A_POINT = ("mode", "lateral_strain", "prestretch", "add_elastic", "elastic_slope")
_AREA_SLACK, _SIDE, _DRIFT = 0.05, 0.05, 0.005
CURVE_KEYS = (
    FILE_KEYS
    | SPLIT_KEYS
    | column_keys(*STRAINS, *STRESSES, *CONDITIONS, *OTHERS)
    | dict.fromkeys(("except", "validation", "compliance", "noise", "up_to", "starting_at"), ANY)
    | dict.fromkeys(WINDOWS, ANY)
    | dict.fromkeys(("gauge_length", *DIMENSIONS), LENGTH)
    | {"gauge_points": LIST, "axis": LIST, "from_name": TEXT, "cut_below": NUMBER}
    | {"sign": of_kind(int), "slack": of_kind(bool), "adiabatic": of_kind(bool)}
    | {"zero": one_of("none", "displacement", "both"), "mode": one_of(*MODES, *_COMPRESSIONS)}
    | {"keep": one_of("first loading", "history"), "control": one_of(*CONTROLS)}
    | {"prestretch": like("1"), "fit": one_of(*CONTROLS), "add_elastic": like("MPa")}
    | {"elastic_slope": like("MPa")}
)


def _needed(value: float | None, keys: Keys, what: str) -> float:
    if not value:
        raise InputError(f"{keys.where}: to turn its columns into what is simulated, give {what}.")
    return value


def _extent(group: Group) -> float:
    what = "height, parallel_length or gauge_length" if group.shape.is_point else "gauge_length"
    return _needed(group.gauge_length or group.shape.even_length, group.keys, what)


def _area(group: Group, file: File) -> float:
    return _needed(file.values.get("area") or group.shape.area, group.keys, "area")


def _converted(group: Group, file: File, which: str = "") -> tuple[Array, Array]:
    """(x, y), in the terms of the specimen, and still with the file's sign."""
    keys, shape = group.keys, group.shape
    across, along = only_key(keys, STRAINS), only_key(keys, STRESSES)
    x, y = file.columns[which + across], file.columns[which + along]
    turn = file.sign * group.sign  # from the file's sign to the physical one
    if "add_elastic" in keys:
        if (across, along) != ("true_strain", "true_stress") or group.is_history:
            raise InputError(
                f"{keys.where} add_elastic is for true_strain and true_stress, loaded once."
            )
        x = file.sign * np.maximum(file.sign * x, 0) + y / keys.quantity("add_elastic", "MPa")
    if across == "gap":
        x = file.sign * (x[np.isfinite(x)][:1] - x)
    elif across == "stretch":
        x = turn * (x - 1)
    elif across == "true_strain":
        x = turn * np.expm1(turn * x)
    is_strain = STRAINS[across] == "1"
    if along == "true_stress" and group.mode not in ("simple_shear", "confined"):
        y = y / (1 + turn * (x if is_strain else x / _extent(group)))
    elif along == "true_stress":
        y = y / keys.quantity("prestretch", "1", 1.0)
    if is_strain != shape.is_point:
        x = x * _extent(group) if is_strain else x / _extent(group)
    if shape.is_point:
        return x, y / _area(group, file) if along == "force" else y
    own_area = file.values.get("area")
    if along == "force" and not own_area:
        return x, y
    area = _needed(shape.area, keys, "a bar, a cylinder or a block, which has a section")
    if along != "force":
        return x, y * area
    if abs(_area(group, file) / area - 1) > _AREA_SLACK:
        raise InputError(
            f"{keys.where} area: {file.name} is far from the specimen's section of {area:.4g}. "
            "Give it a [[curve]] of its own, with its own dimensions."
        )
    file.notes.append("scaled to the simulated section")
    return x, y * area / _area(group, file)


def _as_written(group: Group, file: File) -> list[tuple[int, File]]:
    """Each record in a file: the sign of its load, and the file as that record reads it."""
    keys, across = group.keys, only_key(group.keys, STRAINS)
    x, y = file.columns[across], file.columns[only_key(keys, STRESSES)]
    x = x - 1 if across == "stretch" else x
    if "sign" in keys or (group.is_history and group.sign > 0):
        return [(group.sign, file)]
    if group.sign < 0:
        negative = np.nansum(y) < 0 if group.is_history else falls(y)
        return [(-1, replace(file, sign=-1) if negative else file)]
    if not group.shape.is_point or "zero" in keys or keys.get("slack", bool, False):
        return [(1, file)]
    seen = np.flatnonzero(np.isfinite(x + y))
    rows = seen if len(seen) < 2 or x[seen[0]] < x[seen[-1]] else seen[::-1]
    below, above = rows[x[rows] <= 0][::-1], rows[x[rows] >= 0]
    if min(len(below), len(above)) >= 5 and (np.diff(x[rows]) >= 0).all():
        reach = min(-x[below[-1]], x[above[-1]])
        if reach > _SIDE * np.ptp(x[rows]) and y[below[-1]] < 0 < y[above[-1]]:
            pressed = replace(file.taking(below, "its negative side, from rest"), sign=-1)
            return [(-1, pressed), (1, file.taking(above, "its positive side, from rest"))]
    # A strain that falls may be a machine's way of writing tension. A stretch below 1 cannot.
    if falls(x) and across == "stretch":
        return [(-1, replace(file, sign=-1) if falls(y) else file)]
    if falls(x) and falls(y) and group.mode == "confined":
        return [(-1, replace(file, sign=-1))]
    return [(1, file)]


def _times(file: File, curve: Cleaned, sign: int, extent: float) -> Array | None:
    if "time" in file.columns:
        clock = file.columns["time"]
        return np.maximum.accumulate(np.nan_to_num(clock[curve.rows] - np.nanmin(clock)))
    rate = file.columns["rate"][curve.rows] if "rate" in file.columns else file.values.get("rate")
    if rate is None:
        return None
    if not np.all(np.abs(rate) > 0):
        raise InputError("The rate must not be zero or empty. Give a time column instead.")
    strain = curve.displacement / extent
    strain = strain if curve.turns else np.maximum.accumulate(np.maximum(strain, 0))
    strain = np.log1p(sign * strain) if "true_strain" in file.columns else strain
    return np.cumsum(np.abs(np.diff(strain, prepend=0) / rate))


def _history(group: Group, file: File, x: Array, y: Array) -> Cleaned:
    keys, beside = group.keys, []
    for key in ("slack", "cut_below", "up_to", "compliance", "crosshead", "elastic_slope"):
        if key in keys:
            raise InputError(f"A history is taken as it stands. Remove {key}; rows can cut it.")
    if group.mode == "biaxial":
        beside = [file.sign * one for one in _converted(group, file, "second ")]
        if keys.get("zero", str, "none") != "none":
            beside[0] -= beside[0][0]
            beside[1] -= beside[1][0] if keys.get("zero") == "both" else 0.0
    held = np.mean(np.diff(x) == 0) > 0.5
    if "time" in file.columns and (group.control == "stress" or held):
        beside.append(file.columns["time"])
    return history(x, y, file.sign, keys.get("zero", str, "none"), beside)


def _loading(group: Group, file: File, x: Array, y: Array, necks: bool) -> Cleaned:
    keys, point, compliance = group.keys, group.shape.is_point, 0.0
    if keys.get("compliance", default="learn") != "learn":
        compliance = keys.quantity("compliance", "mm/kN")
        compliance *= _area(group, file) / _extent(group) if point else 1.0
    if "elastic_slope" in keys:
        if "compliance" in keys:
            raise InputError("Give either compliance or elastic_slope, which finds one.")
        seen = np.isfinite(x + y)
        compliance = 1 / initial_line(file.sign * x[seen], file.sign * y[seen], top=0.5)[0]
        if np.isnan(compliance := compliance - 1 / keys.quantity("elastic_slope", "MPa")):
            raise InputError("There is no straight start to correct. Remove elastic_slope.")
    return clean_curve(
        x,
        y,
        sign=file.sign,
        zero=keys.get("zero", str, "none"),
        slack=keys.get("slack", bool, False),
        compliance=compliance,
        cut_below=keys.get("cut_below", float, 0.0),
        up_to=group.limit("up_to", np.inf),
        first_loading="keep" in keys,
        uniform_only=point and necks and group.sign > 0 and group.mode == "uniaxial",
    )


def _proposed_stroke(group: Group, file: File, x: Array, y: Array) -> str | None:
    """What to write, if the specimen moves against its loading while it idles, as by warming."""
    if file.notes or group.keys.get("slack", bool, False) or np.isfinite(x + y).sum() < 10:
        return None
    first, last = stroke_of(x, y)
    travel, idle = x[last] - x[first], x[: first + 1][np.isfinite(x[: first + 1])]
    if (
        last - first < 5
        or first < 5
        or (idle[0] - idle[-1]) * np.sign(travel) <= _DRIFT * abs(travel)
    ):
        return None
    sign = "" if file.sign * travel > 0 else f"sign = {-file.sign}, "
    return (
        f"The displacement drifts before the load comes on, as a specimen's does while it warms. "
        f'Keep the stroke alone, with rows = [{first}, {last}], {sign}zero = "both".'
    )


def _flow_curve(group: Group, file: File, x: Array, y: Array) -> Cleaned:
    """Points from yield on, however few, as they are read from a published figure."""
    rows = np.flatnonzero(np.isfinite(x + y))
    x, y = file.sign * x[rows], file.sign * y[rows]
    if len(rows) < 2 or (np.diff(x) <= 0).any() or min(x[0], y.min()) <= 0:
        raise InputError("A flow curve needs two points or more, at rising strains and under load.")
    return Cleaned(x, y, (x, y), ["elastic strain added"], rows)


def _cleaned(group: Group, file: File, x: Array, y: Array, necks: bool) -> Cleaned:
    if "add_elastic" in group.keys:
        return _flow_curve(group, file, x, y)
    if group.is_history:
        return _history(group, file, x, y)
    proposal = _proposed_stroke(group, file, x, y)
    try:
        curve = _loading(group, file, x, y, necks)
    except InputError as error:
        raise InputError(proposal or str(error)) from None
    if proposal:
        warnings.warn(f"{group.keys.where} {file.name}: {proposal}", ZooWarning, stacklevel=2)
    return curve


def _by_crosshead(
    group: Group, files: list[File], pairs: list[tuple[Array, Array]]
) -> tuple[list[tuple[Array, Array]], float]:
    """(the curves, continued where the extensometer came off; the machine's compliance)."""
    if group.shape.is_point or not group.gauge_length:
        raise InputError(f"{group.keys.where} crosshead needs a bar, and a gauge_length on it.")
    seen = [
        (f.sign * x, f.sign * f.columns["crosshead"], f.sign * y) for f, (x, y) in zip(files, pairs)
    ]
    with group.keys.at("crosshead"):
        each = [astuple(extensometers.machine_of(*columns)) for columns in seen]
    machine, continued = extensometers.Machine(*np.median(each, axis=0).tolist()), []
    for file, (x, crosshead, y) in zip(files, seen):
        file.notes.append(f"from {100 * np.nanmax(x) / group.gauge_length:.2g} % by the crosshead")
        continued.append(
            (file.sign * extensometers.continued(x, crosshead, y, machine), file.sign * y)
        )
    return continued, machine.compliance


def _specimen(group: Group, file: File, curve: Cleaned, held_out: bool) -> Specimen:
    known = [key for key in ("temperature", "lateral_strain") if key in file.columns]
    columns: dict[str, Array] = {key: file.columns[key][curve.rows] for key in known}
    if (times := _times(file, curve, group.sign, (group.as_stress() or (1.0,))[0])) is not None:
        columns["time"] = times
    if group.mode == "biaxial":
        columns["second_strain"], columns["second_stress"] = curve.beside[:2]
    return Specimen(
        file.name,
        replace(curve, notes=file.notes + curve.notes),
        held_out,
        file.lot,
        file.source,
        file.values.get("temperature"),
        file.values.get("rate"),
        columns,
        load=float(curve.force[0]) if set(STRESSES) & set(file.values) else None,
    )


def _with_specimens(group: Group, files: list[File], held_out: list[str], necks: bool) -> Group:
    pairs, compliance, specimens = [_converted(group, file) for file in files], None, []
    if "crosshead" in group.keys:
        pairs, compliance = _by_crosshead(group, files, pairs)
    with Mistakes() as mistakes:
        for file, (x, y) in zip(files, pairs):
            with mistakes.noting(), group.keys.at(file.name):
                curve = _cleaned(group, file, x, y, necks)
                specimen = _specimen(group, file, curve, file.name in held_out)
                specimens.append(replace(specimen, compliance=compliance))
    return replace(group, specimens=specimens)


def _gauge_length(keys: Keys, shape: Shape) -> float | None:
    if "compliance" in keys and ("gauge_length" in keys or "gauge_points" in keys):
        raise InputError(f"{keys.where}: a gauge does not see the machine's compliance. Drop one.")
    by_strain = any(key in keys and unit == "1" for key, unit in STRAINS.items())
    gauge = keys.quantity("gauge_length", "mm", shape.even_length if by_strain else None)
    if "gauge_points" in keys:
        if len(keys.entries["gauge_points"]) != 2 or shape.even_length or shape.is_point:
            raise InputError(f"{keys.where} gauge_points is two points; a bar takes gauge_length.")
    elif gauge is not None and not shape.is_point and not 0 < gauge <= (shape.even_length or 0):
        raise InputError(
            f"{keys.where} gauge_length must lie within a bar's parallel_length. "
            "On another specimen, give gauge_points as well."
        )
    return gauge


def _check_keys_fit(keys: Keys, shape: Shape, sign: int) -> None:
    at_a_point = [key for key in _AT_A_POINT if key in keys]
    at_a_point += ['control = "stress"'] if keys.get("control", str, "") == "stress" else []
    if at_a_point and not shape.is_point:
        raise InputError(
            f"{keys.where} {at_a_point[0]} is for a test at a point, with no [specimen]."
        )
    if shape.is_point and keys.entries.get("compliance") == "learn":
        raise InputError(
            f"{keys.where}: a compliance is learned only on a [specimen]. Give its value."
        )
    if "fit" in keys and keys.get("control", str, "") != "stress":
        raise InputError(f'{keys.where} fit is for a creep test, with control = "stress".')
    if "prestretch" in keys and keys.get("mode", str, "") != "simple_shear":
        raise InputError(f'{keys.where} prestretch is for mode = "simple_shear".')
    if "gap" in keys and sign > 0 and shape.even_length and not shape.is_point:
        raise InputError(f'{keys.where}: a gap that closes needs [loading] direction = "negative".')
    if "axis" in keys:
        with keys.at("axis"):
            if np.count_nonzero(test_axes(keys.get("axis", list))[:, 0]) > 1 and shape.loading:
                raise InputError(
                    "Off the material's axes a bar has no symmetry. Leave out [specimen]."
                )


def read_groups(
    keys: Keys, shape: Shape, direction: str, necks: bool, data_folder: PathLike | None
) -> list[Group]:
    """One for each sign of the load. ``direction`` is that of the recipe's [loading], if any,
    and ``necks`` whether the material can neck."""
    held_out, files = file_names(keys, "validation"), list[File]()
    with Mistakes() as mistakes:
        names = dict.fromkeys(file_names(keys, "file") + held_out)
        excluded = set(map(label_of, file_names(keys, "except")))
        for name in (name for name in names if label_of(name) not in excluded):
            with mistakes.noting():
                parts = records_in(keys, name, open_table(keys, name, data_folder))
                held_out += parts if name in held_out else []
                kept = (part for part in parts if label_of(part) not in excluded)
                files += [read_file(keys, part, parts[part]) for part in kept]
    if not files:
        raise InputError(f"{keys.where} names no file.")
    mode, sign = keys.get("mode", str, "uniaxial"), -1 if direction == "negative" else 1
    _check_keys_fit(keys, shape, sign)
    if mode in _COMPRESSIONS or ("gap" in keys and shape.is_point):
        mode, sign = _COMPRESSIONS.get(mode, "confined" if mode == "confined" else "uniaxial"), -1
    shape = shape.resized(keys)
    group = Group(keys, shape, [], mode, sign, _gauge_length(keys, shape))
    by_sign: dict[int, list[File]] = {}
    for own_sign, record in (pair for file in files for pair in _as_written(group, file)):
        by_sign.setdefault(own_sign, []).append(record)
    if mode == "confined" and 1 in by_sign and not (direction or group.is_history):
        warnings.warn(
            f"{keys.where} is read as confined tension. For compression, write mode = "
            '"confined_compression". For tension, write direction = "positive" in [loading].',
            ZooWarning,
            stacklevel=2,
        )
    labels = list(map(label_of, held_out))
    return [
        _with_specimens(replace(group, sign=s), own, labels, necks) for s, own in by_sign.items()
    ]

"""A recipe for a heating test: temperatures at sensors, to a conductivity."""

from functools import partial
from typing import Any

import numpy as np

from feml_zoo.errors import InputError
from feml_zoo.experiments.heat import HeatTest
from feml_zoo.experiments.observations import PointValues
from feml_zoo.recipes import reports
from feml_zoo.recipes.keys import Keys
from feml_zoo.recipes.measurements import FILE_KEYS, column, open_table
from feml_zoo.recipes.plan import LEARN, Plan, read_slot
from feml_zoo.recipes.specimens import read_body
from feml_zoo.training import laws


def _steps(time: Any, count: int) -> tuple[Any, Any]:
    """(about ``count`` times to simulate, whether each has a reading).

    Backward Euler needs short steps, however seldom the sensors were read.
    """
    if len(time) > count:
        return np.linspace(0, time[-1], count + 1)[1:], np.ones(count, dtype=bool)
    ends = np.union1d(0, time)
    parts = np.ceil(np.diff(ends) / time[-1] * count - 1e-9).astype(int)
    steps = np.concatenate([np.linspace(a, b, n + 1)[1:] for a, b, n in zip(ends, ends[1:], parts)])
    return steps, np.isin(steps, time)


def plan(recipe: Keys, seed: int, data_folder: Any) -> Plan:
    body = read_body(recipe.table("specimen"), 1)
    if body.kinematics == "axisymmetric":
        raise InputError("[specimen]: a heating test takes a plane or a 3D mesh, not axisymmetry.")
    keys = recipe.table("heating").allow(
        *FILE_KEYS,
        "time",
        "time_unit",
        "temperature_unit",
        "initial",
        "sources",
        "sensors",
        "noise",
        "steps",
    )
    table = open_table(keys, keys.get("file"), data_folder)
    time, initial = column(keys, table, "time", "s"), keys.quantity("initial", "K")
    if not (np.diff(time) > 0).all() or time[0] < 0 or len(time) < 2:
        raise InputError("[heating] time must rise from 0, with no empty cell.")
    steps, read = _steps(time, keys.count("steps", 300, 5000))

    def temperatures(name: Any) -> Any:
        values = column(keys, table, "temperature", "K", name)
        if not np.nanmin(values, initial=np.inf) > 0:
            raise InputError(f"[heating] {name!r} falls to 0 K or below. Check temperature_unit.")
        return values

    sources: dict[Any, Any] = {}
    for name, source in keys.table("sources").entries.items():
        values = temperatures(source)
        with keys.at("sources"):
            sources[body.tag(name)] = partial(np.interp, xp=time[values > 0], fp=values[values > 0])
    sensors = keys.table("sensors").entries
    if not (sources and sensors):
        raise InputError("[heating] needs at least one of 'sources' and one of 'sensors'.")
    points = [keys.point("sensors", at, body.mesh.geometric_dimension) for at in sensors.values()]
    columns = [np.interp(steps, time, temperatures(name), left=np.nan) for name in sensors]
    readings = np.where(read[:, None], np.column_stack(columns), np.nan)
    seen = readings[np.isfinite(readings)]
    if not seen.size or abs(seen[0] - initial) > 1.5 * np.ptp(seen):
        raise InputError(
            f"[heating] initial is {initial:.5g} K, far from the sensors. Check its unit."
        )

    regions = {}
    learned: dict[str, Any] = {}
    for region in recipe.tables("region"):
        region.allow("name", "density", "specific_heat", "conductivity", "guess")
        name, law = region.get("name", default=None), read_slot(region, "conductivity", "W/(m K)")
        if law is LEARN:
            if learned:
                raise InputError(
                    f"{region.where}: a recipe learns one conductivity. Give the others."
                )
            given = [initial, *(source(t) for source in sources.values() for t in steps)]
            guess, unit = region.quantity("guess", "W/(m K)"), region.unit("W/(m K)")
            law = learned["conductivity"] = laws.conductivity(
                guess, (min(given), max(given)), unit, seed=seed
            )
        capacity = region.quantity("density", "kg/m^3") * region.quantity(
            "specific_heat", "J/(kg K)"
        )
        with region.at("name"):
            regions[None if name is None else body.tag(name, boundary=False)] = capacity, law
    noise = keys.quantity("noise", "K", None, difference=True)
    test = HeatTest(
        body.mesh,
        steps,
        PointValues(points, readings, noise),
        regions=regions,
        sources=sources,
        initial=initial,
        degree=body.degree,
    )
    return Plan([test], learned, partial(reports.thermal, test, list(sensors)))

"""The scales of a recipe's records."""

from dataclasses import replace

import numpy as np

from feml_zoo.arrays import Array
from feml_zoo.data.curves import Cleaned
from feml_zoo.materials.scales import Scales
from feml_zoo.recipes.reading.records import Group, Specimen

_YIELDED, _LEAST_ROWS = 1e-3, 8
_CREPT = 3e-4  # below this, the rate of a creep record is lost in its noise


def _stretches(group: Group, specimen: Specimen) -> Array:
    """Principal ones, of shape (3, entries): at constant volume, unless the test says otherwise."""
    curve, columns = specimen.curve, specimen.columns
    x = (
        group.sign
        * curve.displacement
        / (group.as_stress() or [2 * np.abs(curve.displacement).max()])[0]
    )
    if "prestretch" in group.keys:
        height = group.keys.quantity("prestretch", "1")
        F = np.diag([height**-0.5, height, height**-0.5]) + np.multiply.outer(
            height * x, np.eye(3, k=1) * [0, 1, 0]
        )
        return np.linalg.svd(F, compute_uv=False).T
    first = np.hypot(1, x / 2) + x / 2 if group.mode == "simple_shear" else 1 + x
    if group.mode == "confined":
        return np.array([first, *np.ones((2, len(x)))])
    second = first ** {"uniaxial": -0.5, "equibiaxial": 1}.get(group.mode, 0)
    second = 1 + group.sign * columns["second_strain"] if group.mode == "biaxial" else second
    if "lateral_strain" not in columns:
        return np.array([first, second, 1 / (first * second)])
    lateral = 1 + np.nan_to_num(columns["lateral_strain"])
    return np.array([first, lateral if group.mode == "uniaxial" else second, lateral])


def _secant(group: Group, curve: Cleaned) -> float:
    extent, area = group.as_stress() or (1, 1)
    moved = np.abs(curve.displacement) > 0.2 * np.abs(curve.displacement).max()
    return np.median(curve.force[moved] / curve.displacement[moved]) * extent / area


def _rate(group: Group, specimen: Specimen) -> float:
    path = np.abs(np.diff(specimen.curve.displacement)).sum() / (group.as_stress() or [1])[0]
    return specimen.rate or path / np.ptp(specimen.columns["time"])


def _true_peak(group: Group, curve: Cleaned) -> float:
    extent, area = group.as_stress() or (1, 1)
    stretch = np.maximum(1 + group.sign * curve.displacement / extent, 1)
    return float(np.abs(curve.force * stretch).max() / area)


def _flow(group: Group, specimen: Specimen, stiffness: float) -> dict[str, Array]:
    """A few rows of a uniaxial record, from well after yield up to necking."""
    curve, (extent, area) = specimen.curve, group.as_stress() or (1, 1)
    rows = curve.picked(60)
    rows = rows[curve.displacement[rows] >= group.limit("starting_at", 0.0)]
    rows = rows[rows <= curve.force.argmax()] if group.sign > 0 else rows
    stretch = np.maximum(1 + group.sign * curve.displacement[rows] / extent, 0.01)
    stress = curve.force[rows] / area * stretch
    own = {"strain": np.abs(np.log(stretch)) - stress / stiffness, "value": stress}
    if kelvin := _kelvin(specimen):
        own["temperature"] = np.full(len(rows), kelvin)
    if np.ptp(specimen.columns.get("time", 0)):
        own["rate"] = np.full(len(rows), _rate(group, specimen))
    return {key: x[(own["strain"] > _YIELDED) & (stress > 0)] for key, x in own.items()}


def _flows(records: list[tuple[Group, Specimen]], stiffness: float) -> dict[str, Array]:
    plain = [(g, s) for g, s in records if g.mode == "uniaxial" and not s.curve.turns]
    each = [_flow(g, s, stiffness) for g, s in plain if g.as_stress()]
    if sum(len(one["value"]) for one in each) < _LEAST_ROWS:
        return {}
    keys = [key for key in each[0] if all(key in one for one in each)]
    return {key: np.concatenate([one[key] for one in each]) for key in keys}


def _kelvin(specimen: Specimen) -> float:
    return specimen.temperature or float(np.median(specimen.columns.get("temperature", 0)))


def _creep(group: Group, specimen: Specimen) -> dict[str, Array]:
    """The rate between a few strains, which are even in their logarithm."""
    strain = np.abs(np.log1p(group.sign * specimen.curve.displacement))
    crept = np.maximum.accumulate(strain - strain[0])
    levels = np.geomspace(max(crept[-1] / 500, min(_CREPT, crept[-1] / 10)), crept[-1], 25)
    took = np.diff(np.interp(levels, crept, specimen.columns["time"]))
    middle, load = np.sqrt(levels[1:] * levels[:-1])[took > 0], abs(specimen.load or 0.0)
    own = {"value": np.diff(levels)[took > 0] / took[took > 0], "strain": middle}
    own["stress"] = load * np.exp(group.sign * middle)
    return own | {"load": 0 * middle + load, "temperature": 0 * middle + _kelvin(specimen)}


def _moduli(group: Group, specimen: Specimen) -> dict[str, Array]:
    """In shear, as if the volume were constant: of a sweep, or secants up to the first
    unloading."""
    curve, (extent, area) = specimen.curve, group.as_stress() or (1, 1)
    of_young = 1.0 if "shear" in group.mode else 1 / 3
    if group.is_sweep:
        times, values = 1 / (2 * np.pi * curve.displacement), curve.force
    else:
        strain, stress = np.abs(curve.displacement) / extent, np.abs(curve.force) / area
        loading = np.arange(len(strain)) <= np.flatnonzero(strain >= 0.999 * strain.max())[-1]
        rows = loading & (strain > min(0.05, 0.2 * strain.max())) & (stress > 0)
        rows = np.flatnonzero(rows & (specimen.columns["time"] > 0))
        rows = (
            rows[np.unique(np.geomspace(1, len(rows), 20).astype(int)) - 1] if len(rows) else rows
        )
        stretch = 1 + group.sign * strain[rows]
        measure = (stretch - stretch**-2) / 3 if group.mode == "uniaxial" else strain[rows]
        times, values = specimen.columns["time"][rows], stress[rows] / np.abs(measure)
    return {"time": times, "value": of_young * values, "temperature": 0 * times + _kelvin(specimen)}


def _joined(each: list[dict[str, Array]]) -> dict[str, Array]:
    if not sum(len(one["value"]) for one in each):
        return {}
    return {key: np.concatenate([one[key] for one in each]) for key in each[0]}


def scales_of(groups: list[Group], stiffness: float, stress: float, strain: float) -> Scales:
    """From the records, and from three sizes that a point and a mesh each find in their own way."""
    everything = [(g, s) for g in groups for s in g.training]
    records = [(g, s) for g, s in everything if not g.is_sweep]
    sweeps = [(g, s) for g, s in everything if g.is_sweep]
    even = [(g, s.curve) for g, s in records if g.as_stress()]
    timed = [(g, s) for g, s in records if "time" in s.columns and np.ptp(s.columns["time"])]
    secants = [x for g, curve in even if (x := _secant(g, curve)) > 0]
    scales = Scales(
        stiffness,
        float(min(secants, default=stiffness)) / 3,
        stress,
        strain,
        max([stress, *(_true_peak(g, curve) for g, curve in even)]),
        adiabatic=any(g.adiabatic for g in groups),
        flow=_flows(records, stiffness),
        creep=_joined([_creep(g, s) for g, s in timed if s.load and g.mode == "uniaxial"]),
        moduli=_joined([_moduli(g, s) for g, s in timed + sweeps if g.as_stress()]),
    )
    if records:
        stretches = [np.ones((3, 1)), *(_stretches(g, s) for g, s in records)]
        scales = replace(scales, stretches=np.hstack(stretches))
    kelvins = np.hstack(
        [[], *(s.temperature or s.columns.get("temperature", []) for _, s in everything)]
    )
    if kelvins.size and np.nanmax(kelvins) > np.nanmin(kelvins):
        scales = replace(scales, temperatures=(np.nanmin(kelvins), np.nanmax(kelvins)))
    rates = [rate for g, s in timed if (rate := _rate(g, s))]
    if rates and max(rates) > 2 * min(rates):
        scales = replace(scales, rates=(min(rates), max(rates)))
    if timed:
        steps = np.hstack([np.diff(s.columns["time"]) for _, s in timed])
        longest = max(s.columns["time"][-1] for _, s in timed)
        scales = replace(scales, times=(steps[steps > 0].min(), longest))
    if sweeps:
        times = np.append(scales.moduli["time"], scales.times or [])
        scales = replace(scales, times=(times.min(), times.max()))
    return scales

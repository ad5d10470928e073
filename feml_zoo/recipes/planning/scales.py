"""The scales of a recipe's records."""

from dataclasses import replace

import numpy as np

from feml_zoo.arrays import Array
from feml_zoo.data.curves import Cleaned
from feml_zoo.materials.scales import Scales
from feml_zoo.recipes.reading.records import Group, Specimen

_YIELDED, _LEAST_ROWS = 1e-3, 8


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
    if kelvin := specimen.temperature or np.median(specimen.columns.get("temperature", 0)):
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


def scales_of(groups: list[Group], stiffness: float, stress: float, strain: float) -> Scales:
    """From the records, and from three sizes that a point and a mesh each find in their own way."""
    records = [(g, s) for g in groups for s in g.training]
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
    )
    if records:
        stretches = [np.ones((3, 1)), *(_stretches(g, s) for g, s in records)]
        scales = replace(scales, stretches=np.hstack(stretches))
    kelvins = np.hstack(
        [[], *(s.temperature or s.columns.get("temperature", []) for _, s in records)]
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
    return scales

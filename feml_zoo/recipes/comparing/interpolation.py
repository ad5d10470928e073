"""The rival that needs no law: the records themselves, interpolated between their conditions."""

import numpy as np
from scipy.interpolate import PchipInterpolator

from feml_zoo.arrays import Array
from feml_zoo.recipes.reading.records import Specimen
from feml_zoo.recipes.reading.whole import Reading
from feml_zoo.recipes.reporting.evidence import Compared, way_of_loading

INTERPOLATION = "interpolation"
_OTHER = {"temperature": "rate", "rate": "temperature"}


def applies(reading: Reading, kind: str) -> bool:
    histories = any(s.curve.turns for group in reading.groups for s in group.specimens)
    return kind in _OTHER and reading.shape.is_point and not histories


def _mean_curve(specimens: list[Specimen], x: Array) -> Array:
    """Of their lots. A record keeps its last stress beyond its end."""
    lots: dict[str, list[Array]] = {}
    for s in specimens:
        along = np.maximum.accumulate(s.curve.displacement)
        lots.setdefault(s.lot, []).append(np.interp(x, along, s.curve.force))
    return np.mean([np.mean(each, axis=0) for each in lots.values()], axis=0)


def interpolated(reading: Reading, kind: str, unseen: list[Compared]) -> list[Compared]:
    """Monotone cubics through the logarithm of the stress, at equal strain, in the temperature or
    the logarithm of the rate. The other of those two is the nearest that was tested."""
    place, found = (np.log if kind == "rate" else float), []
    for one in unseen:
        way, own = way_of_loading(one.group), getattr(one.specimen, _OTHER[kind])
        known = [s for g in reading.groups if way_of_loading(g) == way for s in g.training]
        if not known:
            return []
        gaps = [abs(np.log(getattr(s, _OTHER[kind]) / own)) if own else 0.0 for s in known]
        levels: dict[float, list[Specimen]] = {}
        for s in (s for s, gap in zip(known, gaps) if gap <= min(gaps) + 1e-3):
            levels.setdefault(place(getattr(s, kind)), []).append(s)
        x, at = one.measured[0], sorted(levels)
        stresses = np.array([_mean_curve(levels[level], x) for level in at])
        logarithms = np.log(np.maximum(stresses, 1e-6 * stresses.max()))
        wanted = np.clip(place(getattr(one.specimen, kind)), at[0], at[-1])
        y = PchipInterpolator(at, logarithms)(wanted) if len(at) > 1 else logarithms[0]
        found.append(Compared(one.group, one.specimen, x, np.exp(y), one.measured))
    return found

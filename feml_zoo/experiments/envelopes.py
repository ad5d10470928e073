"""``tested_by``: a material's envelope, from the conditions that its experiments met."""

from collections.abc import Sequence

import numpy as np

from feml_zoo.arrays import Array, Span
from feml_zoo.experiments.experiment import Experiment, Visit
from feml_zoo.materials.measures import DEFORMATION, REVERSED, STRESS_STATE
from feml_zoo.materials.tested import Tested
from feml_zoo.operators.region import Region, directions

_KELVIN, _RATES = 10.0, 3.0  # the margins: in kelvin, and as a factor
_STRAINS = 2.0  # the margin of a linear material's strain, as a factor
_MARGIN = 0.1  # of an amplitude; and in triaxiality, Lode parameter and logarithmic strain
_BULK, _SWELLS, _EARLY = 0.99, 0.05, 0.005


def _quantiles(x: Array, weights: Array, share: float) -> Array:
    """Of each column."""
    order = np.argsort(x, axis=0)
    reached = np.cumsum(weights[order], axis=0) >= share * weights.sum() * (1 - 1e-12)
    return np.take_along_axis(x, np.take_along_axis(order, reached.argmax(axis=0)[None], 0), 0)[0]


def _peaks(visit: Visit, columns: Sequence[Array]) -> Array:
    """Of each step, and each column of (steps, points): what all but a few points stay below."""
    return np.array([_quantiles(x.T, visit.volumes, _BULK) for x in columns]).T


def _by_flow(visit: Visit, x: Array, share: float) -> Array:
    """``x`` has the shape (steps, points, columns)."""
    flows = (visit.measures["flow"] * visit.volumes).ravel()
    return _quantiles(x.reshape(len(flows), -1)[flows > 0], flows[flows > 0], share)


def _rate(flowing: list[Visit]) -> Span | None:
    timed = [(v, v.measures["rate"]) for v in flowing if "rate" in v.measures]
    ends = [_by_flow(v, rate, share)[0] for v, rate in timed for share in (0.25, 0.75)]
    return (min(ends) / _RATES, max(ends) * _RATES) if ends else None


def _amplitude(cycled: list[Visit], flowing: list[Visit]) -> Span:
    def history(visit: Visit) -> Array:
        return _peaks(visit, [visit.measures["amplitude"]])[:, 0]

    turns = [x[1:-1][(x[1:-1] >= x[:-2]) & (x[1:-1] > x[2:])] for x in map(history, cycled)]
    greatest = max(history(visit).max() for visit in flowing)
    return min(np.concatenate([[greatest], *turns])) / 2, (1 + _MARGIN) * greatest


def _times(visits: list[Visit]) -> Span | None:
    timed = [v.measures for v in visits if "slowest_time" in v.measures]
    fastest = []
    for m in timed:
        if "fastest_time" in m:
            fastest.append(m["fastest_time"].min())
        elif "reduced_rate" in m and (moving := m["reduced_rate"] > 0).any():
            fastest.append((m["strain_reach"][moving] / m["reduced_rate"][moving]).min())
    longest = max((m["slowest_time"].max() for m in timed), default=0.0)
    return (min(fastest, default=0.0) / _RATES, longest * _RATES) if timed else None


def _greatest_strain(visits: list[Visit]) -> float:
    """Of a linear material, if every test says how far it was strained."""
    if not visits or any(DEFORMATION[0] in v.measures for v in visits):
        return 0.0
    reaches = [v.measures.get("strain_reach", np.zeros(1)).max() for v in visits]
    return float(_STRAINS * max(reaches)) if all(reaches) else 0.0


def _stress_states(flowing: list[Visit]) -> Region | None:
    own = [v for v in flowing if STRESS_STATE[0] in v.measures]
    states = [np.stack([v.measures[name] for name in STRESS_STATE], axis=-1) for v in own]
    reaches = [_by_flow(v, x @ directions(2).T, 0.95) for v, x in zip(own, states)]
    return Region(2, tuple(np.max(reaches, axis=0) + _MARGIN)) if own else None


def _deformations(visits: list[Visit]) -> tuple[Region | None, bool]:
    own = [v for v in visits if DEFORMATION[0] in v.measures]
    sizes = [_peaks(v, [np.abs(v.measures["dilatation"])]).max() for v in own]
    changes_volume, reaches = bool(max(sizes, default=0) > _SWELLS), [np.zeros(len(directions(3)))]
    for visit in own:
        x = np.stack([visit.measures[n] for n in DEFORMATION], axis=-1) * [1, 1, changes_volume]
        reaches.append(_peaks(visit, [x @ one for one in directions(3)]).max(axis=0))
    return Region(3, tuple(np.max(reaches, axis=0) + _MARGIN)) if own else None, changes_volume


def tested_by(experiments: Experiment | Sequence[Experiment]) -> Tested:
    """What these ``experiments`` cover, with their laws as they now stand. Each is run once.

    Give it to the frozen material, as ``material.with_laws({"tested": ...})``.
    """
    tests = experiments if isinstance(experiments, Sequence) else [experiments]
    visits = [visit for test in tests for visit in test.visits()]
    flowing = [v for v in visits if v.measures.get("flow", np.zeros(1)).max() > 0]
    kelvins = np.array([T for v in visits for T in np.ravel(v.measures.get("temperature", []))])
    plastic = [v for v in flowing if "reversal" in v.measures]
    cycled = [v for v in plastic if _peaks(v, [v.measures["reversal"]]).max() > REVERSED / 2]
    least = min((v.first_fitted for v in flowing), default=0.0)
    deformations, changes_volume = _deformations(visits)
    return Tested(
        (max(kelvins.min() - _KELVIN, 0), kelvins.max() + _KELVIN) if len(kelvins) else None,
        _rate(flowing),
        _amplitude(cycled, plastic) if cycled else None,
        monotonic=bool(plastic) and not cycled,
        least_strain=float(least) if least > _EARLY else 0.0,
        stress_states=_stress_states(flowing),
        deformations=deformations,
        changes_volume=changes_volume,
        times=_times(visits),
        greatest_strain=_greatest_strain(visits),
    )

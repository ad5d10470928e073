"""Training each candidate afresh without each fold, and scoring it on that fold."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from feml_zoo.arrays import Array
from feml_zoo.errors import ConvergenceError, InputError, ZooWarning, suggestion
from feml_zoo.experiments.experiment import Curves
from feml_zoo.materials.conduction import CONDUCTIVITY
from feml_zoo.materials.learning import textbook_laws
from feml_zoo.materials.rivals import BESIDE, LEARNED, Slots, rivals_of
from feml_zoo.operators.textbook import TEXTBOOK
from feml_zoo.operators.textbook.curves import OF_STRAIN
from feml_zoo.progress import progress_bar
from feml_zoo.recipes.comparing import interpolation, master_curves
from feml_zoo.recipes.comparing.folds import Folds
from feml_zoo.recipes.comparing.outcome import OURS, Outcome
from feml_zoo.recipes.comparing.scores import score_of
from feml_zoo.recipes.planning.choosing import planned
from feml_zoo.recipes.planning.plan import Plan
from feml_zoo.recipes.reading.material import is_wish
from feml_zoo.recipes.reading.whole import Reading
from feml_zoo.recipes.reporting.bands import coverage
from feml_zoo.recipes.reporting.evidence import Compared
from feml_zoo.training.losses import laws_of
from feml_zoo.training.textbook_fits import nearest, straight_on

Candidate = Callable[[Reading], Reading]
"""Gives a recipe with another law in it."""


def _with_slots(slots: Slots, reading: Reading) -> Reading:
    return reading.with_parts(material=replace(reading.material, slots=slots))


def _with_conductivity(law: str, reading: Reading) -> Reading:
    assert (heated := reading.heated)
    regions = [
        keys.within(keys.entries | {"conductivity": law}) if is_wish(keys, "conductivity") else keys
        for keys in heated.regions
    ]
    return reading.with_parts(heated=replace(heated, regions=regions))


def _two_likeliest(names: list[str], strains: Array, stresses: Array) -> set[str]:
    """Of laws of strain: the nearest to the even part of the records, and the nearest of the
    others to a curve that goes straight on from there."""
    first = nearest(names, strains, stresses)[0]
    others = [name for name in names if name != first.name]
    return {first.name, *(f.name for f in nearest(others, *straight_on(first, strains.max()))[:1])}


def _rivals(reading: Reading, plan: Plan) -> dict[str, Candidate]:
    if reading.heated:
        own = [
            keys.get("conductivity")
            for keys in reading.heated.regions
            if is_wish(keys, "conductivity")
        ]
        laws = [*textbook_laws(CONDUCTIVITY), *([LEARNED] if own and own[0] in TEXTBOOK else [])]
        return {law: partial(_with_conductivity, law) for law in laws if own and law not in own}
    wanted, flow = reading.material, plan.scales.flow
    found = rivals_of(wanted.kind, wanted.slots, plan.scales, wanted.keys.system)
    of_strain = [name for name in found if name in OF_STRAIN]
    if of_strain and flow and not (reading.shape.is_point or "rivals" in reading.comparison):
        tried = _two_likeliest(of_strain, flow["strain"], flow["value"])  # a mesh is slow
        found = {name: own for name, own in found.items() if name in tried or name not in of_strain}
    return {name: partial(_with_slots, slots) for name, slots in found.items()}


def candidates(reading: Reading, plan: Plan) -> dict[str, Candidate]:
    found, keys = _rivals(reading, plan), reading.comparison
    by_chief = {name.partition(BESIDE)[0]: name for name in found}
    for name in (names := keys.get("rivals", list, list(by_chief))):
        if name not in by_chief:
            raise InputError(
                f"{keys.where} rivals: {name!r} is none. {suggestion(str(name), by_chief)}"
            )
    chosen = [by_chief[name] for name in names]
    return {OURS: lambda reading: reading} | {name: found[name] for name in chosen}


def _without_a_law(
    reading: Reading, kind: str, unseen: list[Compared]
) -> dict[str, list[Compared]]:
    """The predictions of the rivals that cannot be shipped."""
    if reading.heated:
        return {}
    if interpolation.applies(reading, kind):
        return {interpolation.INTERPOLATION: interpolation.interpolated(reading, kind, unseen)}
    if master_curves.applies(reading):
        return {master_curves.CHRISTENSEN_ANDERSON: master_curves.predicted(reading, unseen)}
    return {}


def _as_frozen(plan: Plan) -> Curves:
    """Beyond its data, a frozen law of one input goes on otherwise than it does in training."""
    return {
        law: law.freeze().curve if law.inputs and law.has_been_used else law.curve
        for law in laws_of(plan.tests)
    }


@dataclass(frozen=True)
class _Trial:
    error: float
    """On what was left out."""
    unseen: list[Compared] = field(default_factory=list)
    covered: list[float] = field(default_factory=list)
    """Of each of those records, the share within the band of specimens."""


def _tried(reading: Reading, trained: Plan | None, band: bool) -> _Trial:
    try:
        with warnings.catch_warnings(action="ignore", category=ZooWarning):
            plan = trained or planned(reading)
            if not trained:
                plan.fit(**reading.options | {"progress": False, "refine": False, "band": band})
            if reading.heated:
                missed = plan.report().metrics["validation_temperature_rmse"]
                readings = reading.heated.readings
                return _Trial(missed / float(np.nanmax(readings) - np.nanmin(readings)))
            unseen, covered = plan.left_out(_as_frozen(plan)), []
            if (
                band
                and plan.material
                and any(law.posterior and law.posterior.specimens for law in laws_of(plan.tests))
            ):
                covered = coverage(plan.material.freeze(), unseen, plan.scales.young_modulus)
    except (ConvergenceError, InputError):
        return _Trial(np.inf)
    return _Trial(float(np.nan_to_num(score_of(reading).of(unseen), nan=np.inf)), unseen, covered)


def compared(reading: Reading, plan: Plan, folds: Folds, choosing: bool, progress: bool) -> Outcome:
    """Unless it is ``choosing``, the plan has been trained."""
    each, score, trials = candidates(reading, plan), score_of(reading), dict[str, list[_Trial]]()
    with progress_bar("comparing", len(folds.each), progress) as report:
        for done, fold in enumerate(folds.each, 1):
            unseen: list[Compared] = []
            for name, candidate in each.items():
                as_trained = name == OURS and fold.reading is reading and not choosing
                trial = _tried(candidate(fold.reading), plan if as_trained else None, name == OURS)
                trials.setdefault(name, []).append(trial)
                unseen = unseen or trial.unseen
            for name, own in _without_a_law(fold.reading, folds.kind, unseen).items():
                trials.setdefault(name, []).append(_Trial(score.of(own) if own else np.inf, own))
            report(done, f"without {fold.label}")
    errors = {name: np.array([trial.error for trial in own]) for name, own in trials.items()}
    covered = [share for trial in trials[OURS] for share in trial.covered]
    phases = {
        name: np.array([score.of_phase(t.unseen) if t.unseen else np.inf for t in own])
        for name, own in trials.items()
        if score.of_phase
    }
    return Outcome(folds, score.words, errors, choosing, covered, phases)

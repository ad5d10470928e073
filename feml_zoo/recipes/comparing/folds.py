"""What is left out in turn. It follows from the records alone, before anything is trained."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace

import numpy as np

from feml_zoo.errors import InputError, suggestion
from feml_zoo.recipes.reading.records import Group, Specimen
from feml_zoo.recipes.reading.whole import Reading
from feml_zoo.recipes.reporting.evidence import way_of_loading

_MOST, _MOST_ON_A_MESH, _KEPT = 12, 2, 0.75
_ORDERED = ("temperature", "rate", "load")
_LEVELS: dict[str, Callable[[Group, Specimen], Hashable]] = {
    "temperature": lambda group, s: s.temperature and round(s.temperature),
    "rate": lambda group, s: s.rate,
    "load": lambda group, s: s.load and float(f"{abs(s.load):.4g}"),
    "mode": lambda group, s: way_of_loading(group),
    "specimen": lambda group, s: s.lot,
}
_UNITS = {"temperature": " K", "rate": " /s"}


@dataclass(frozen=True)
class Fold:
    label: str
    reading: Reading
    """With what is left out marked as such."""


@dataclass(frozen=True)
class Folds:
    kind: str
    """One of the ways to leave out; or "validation", for the records that the recipe names so."""
    each: list[Fold]
    own_labels: list[str] = field(default_factory=list)
    """In place of ``each``, for a recipe that simulates nothing."""

    @staticmethod
    def named(kind: str, labels: list[str]) -> "Folds":
        return Folds(kind, [], labels)

    @property
    def labels(self) -> list[str]:
        return self.own_labels or [fold.label for fold in self.each]

    @property
    def words(self) -> str:
        if self.kind == "validation":
            return "The records that the recipe names for validation were left out of training."
        if self.kind == "end":
            return (
                "No whole condition, mode or specimen was left out: the last quarter of each "
                "record was held back. That tries the continuation, and not another test."
            )
        between = ", between the least and the greatest," if self.kind in _ORDERED else ""
        return f"Each {self.kind} that is listed{between} was left out of training in turn."


def _label(kind: str, level: Hashable) -> str:
    return level if isinstance(level, str) else f"{level:g}{_UNITS.get(kind, '')}"


def _batches(labels: list[str], most: int) -> list[list[str]]:
    return [labels[i::most] for i in range(min(most, len(labels)))]


def _axes(reading: Reading) -> set[str]:
    return {str(group.axis) for group in reading.groups if group.training}


def _by(kind: str, reading: Reading) -> list[Fold]:
    level_of, keys = _LEVELS[kind], reading.comparison
    levels = list(dict.fromkeys(level_of(g, s) for g in reading.groups for s in g.training))
    if None in levels or len(levels) < 2:
        return []
    levels = sorted(levels)[1:-1] if kind in _ORDERED else levels  # type: ignore[type-var]
    labels = [_label(kind, level) for level in levels]
    for label in (only := keys.get("only", list, [])):
        if label not in labels:
            raise InputError(
                f"{keys.where} only: {label!r} is no {kind}. {suggestion(str(label), labels)}"
            )

    def without(batch: list[str]) -> Fold:
        groups = [
            replace(g, specimens=g.training).leaving_out(
                lambda s, g=g: _label(kind, level_of(g, s)) in batch  # type: ignore[misc]
            )
            for g in reading.groups
            if g.training
        ]
        return Fold(", ".join(batch), reading.with_parts(groups=groups))

    most = len(only) or keys.get(
        "batches", int, _MOST if reading.shape.is_point else _MOST_ON_A_MESH
    )
    folds = [without(batch) for batch in _batches(only or labels, most)]
    # Nothing predicts an anisotropic material along an axis that it has never been loaded in.
    return [fold for fold in folds if _axes(fold.reading) == _axes(reading)]


def _cut(specimen: Specimen) -> list[Specimen]:
    """Its start, to train on; and the whole, to be scored from there on."""
    curve = specimen.curve
    way = np.arange(len(curve.force)) if curve.turns else np.maximum.accumulate(curve.displacement)
    end = max(int(np.searchsorted(way, _KEPT * way[-1])), min(5, len(way) - 1))
    start = replace(
        curve,
        displacement=curve.displacement[:end],
        force=curve.force[:end],
        rows=curve.rows[:end],
        beside=tuple(y[:end] for y in curve.beside),
    )
    columns = {name: values[:end] for name, values in specimen.columns.items()}
    return [
        replace(specimen, curve=start, columns=columns),
        replace(specimen, held_out=True, scored_from=end),
    ]


def _ends(reading: Reading) -> list[Fold]:
    groups = [
        replace(g, specimens=[part for s in g.training for part in _cut(s)])
        for g in reading.groups
        if g.training
    ]
    return [Fold("the last quarter", reading.with_parts(groups=groups))] if groups else []


def _sensors(reading: Reading) -> Folds:
    assert (heated := reading.heated)
    if named := heated.keys.get("validation", list, []):
        return Folds("validation", [Fold(", ".join(named), reading)])
    folds = []
    for batch in _batches(list(heated.sensors), _MOST_ON_A_MESH) if len(heated.sensors) > 1 else ():
        keys = heated.keys.within(heated.keys.entries | {"validation": batch})
        folds.append(Fold(", ".join(batch), reading.with_parts(heated=replace(heated, keys=keys))))
    return Folds("sensor", folds)


def folds_of(reading: Reading) -> Folds:
    if reading.heated:
        return _sensors(reading)
    kind = reading.comparison.get("leave_out", str, None)
    named = [s.name for g in reading.groups for s in g.specimens if s.held_out]
    if kind is None and named:
        return Folds("validation", [Fold(", ".join(dict.fromkeys(named)), reading)])
    for own in [kind] if kind else [*_LEVELS, "end"]:
        if folds := _ends(reading) if own == "end" else _by(own, reading):
            return Folds(own, folds)
    if kind:
        least = "three" if kind in _ORDERED else "two"
        raise InputError(f"[comparison] leave_out: the records need {least} of {kind} or more.")
    return Folds("end", [])

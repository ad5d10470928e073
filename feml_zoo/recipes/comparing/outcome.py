"""The errors of a comparison, and what they say for a card."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from feml_zoo.arrays import Array
from feml_zoo.materials.rivals import BESIDE, CONSTANTS, LEARNED
from feml_zoo.operators.record import Section
from feml_zoo.operators.textbook import TEXTBOOK
from feml_zoo.recipes.comparing.folds import Folds
from feml_zoo.recipes.comparing.interpolation import INTERPOLATION
from feml_zoo.recipes.comparing.master_curves import CHRISTENSEN_ANDERSON
from feml_zoo.recipes.reporting.evidence import Evidence

OURS, TITLE = "the recipe", "On records that it did not see"
_WORSE, _BY_AT_LEAST = 1.1, 0.005  # than a rival: by a factor, and by a share of the peak
_TITLES = {LEARNED: "a learned law", OURS: "a learned law", CONSTANTS: "constants"}
_TITLES[INTERPOLATION] = "interpolation of the records"
_TITLES[CHRISTENSEN_ANDERSON] = "Christensen and Anderson (1992), with WLF"
_NO_LAWS = (INTERPOLATION, CHRISTENSEN_ANDERSON)


def title_of(name: str) -> str:
    chief, *others = (_TITLES.get(one) or TEXTBOOK[one].title for one in name.split(BESIDE))
    return f"{chief}, with {' and '.join(others)}" if others else chief


def _percent(share: float) -> str:
    return (
        f"{100 * share:.2g} %"
        if share < 0.1
        else f"{100 * share:.0f} %"
        if share < np.inf
        else "failed"
    )


def _rank(errors: Array) -> tuple[bool, float]:
    return not np.isfinite(errors).all(), float(np.median(errors))


@dataclass(frozen=True)
class Outcome:
    folds: Folds
    score: str
    errors: dict[str, Array]
    """Of each candidate, on each fold. It is infinite where the candidate failed."""
    choosing: bool
    """Whether the recipe leaves the choice among them to this comparison."""
    covered: Sequence[float] = ()
    """Of each record that was left out, the share within the recipe's own band of specimens."""
    phases: Mapping[str, Array] = field(default_factory=dict)
    """In sweeps, the RMS error of each candidate's phase on each fold, in degrees."""
    titles: Mapping[str, str] = field(default_factory=dict)
    """Of candidates that are no textbook laws of a slot."""

    def _title(self, name: str) -> str:
        return self.titles.get(name) or title_of(name)

    def _best(self, names: list[str], without: int | None = None) -> str:
        rows = [i for i in range(len(self.folds.labels)) if i != without]
        return min(names, key=lambda name: _rank(self.errors[name][rows]))

    @property
    def _laws(self) -> list[str]:
        return [name for name in self.errors if name not in _NO_LAWS]

    @property
    def chosen(self) -> str:
        return self._best(self._laws) if self.choosing else OURS

    @property
    def rival(self) -> str | None:
        """The best of the others, whose choice by these very folds flatters it."""
        others = [name for name in self.errors if name != self.chosen]
        return self._best(others) if others else None

    @property
    def stated(self) -> Array | None:
        """The model's errors. Where it was chosen, each fold has the choice of the other folds."""
        if not self.choosing:
            return self.errors[OURS]
        count = len(self.folds.labels)
        if count < 2:
            return None
        return np.array([self.errors[self._best(self._laws, i)][i] for i in range(count)])

    def doubt(self) -> str | None:
        if self.stated is None:
            return None
        if not np.isfinite(self.stated).all():
            return "Trained without some records, the law could not be fitted or simulated."
        ours = np.median(self.stated)
        theirs = np.median(self.errors[self.rival]) if self.rival else np.inf
        if ours <= max(_WORSE * theirs, theirs + _BY_AT_LEAST):
            return None
        assert self.rival
        cure = (
            ""
            if self.choosing or self.rival not in TEXTBOOK
            else f' Try "{self.rival}", or "best".'
        )
        return (
            f"A rival predicts what was left out better: {self._title(self.rival)}, with "
            f"{_percent(float(theirs))} against {_percent(float(ours))}.{cure}"
        )

    def _choice(self) -> str:
        if not self.choosing:
            return ""
        how = (
            "One fold cannot both choose it and judge it, so no error is stated for it."
            if self.stated is None
            else "Each fold's error is that of the candidate which the other folds would choose."
        )
        return f" The model is {self._title(self.chosen)}, which predicted best. {how}"

    def evidence(self) -> Evidence:
        columns = {} if self.stated is None else {"This model": self.stated}
        keys = [] if self.stated is None else ["left_out_error"]
        if self.rival:
            columns[f"The best rival: {self._title(self.rival)}"] = self.errors[self.rival]
            keys.append("textbook_left_out_error")
        table = [["Left out", *columns]]
        for i, label in enumerate(self.folds.labels):
            table.append([label, *(_percent(errors[i]) for errors in columns.values())])
        for name, average in (("median", np.median), ("mean", np.mean)) if len(table) > 2 else ():
            table.append([name, *(_percent(float(average(errors))) for errors in columns.values())])  # type: ignore[operator]
        medians = {name: float(np.median(errors)) for name, errors in self.errors.items()}
        others = [
            n
            for n in sorted(medians, key=medians.__getitem__)
            if n not in (self.chosen, self.rival)
        ]
        text = f"{self.folds.words} The error is {self.score}.{self._choice()}"
        if others:
            each = "; ".join(f"{self._title(name)}, {_percent(medians[name])}" for name in others)
            text += f" Also fitted to the same records, with their medians: {each}."
        metrics = {key: float(np.median(errors)) for key, errors in zip(keys, columns.values())}
        if self.phases and not self.choosing:
            phases = {name: float(np.median(errors)) for name, errors in self.phases.items()}
            metrics["left_out_phase_error"] = phases[OURS]
            each = "; ".join(f"{self._title(name)}, {error:.2g}°" for name, error in phases.items())
            text += f" The medians of the RMS error of the phase: {each}."
        if self.covered and self.chosen == OURS:
            metrics["left_out_coverage"] = share = float(np.mean(self.covered))
            text += (
                f" The 95 % band of specimens holds {100 * share:.0f} % of the rows that were "
                f"left out{'' if self.folds.own_labels else ', between yield and necking'}."
            )
        finite = {key: value for key, value in metrics.items() if np.isfinite(value)}
        return Evidence(Section(TITLE, text, table), finite)

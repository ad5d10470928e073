"""A recipe with a [law] and [[points]]: one positive law, fitted straight to published tables."""

import re
import warnings
from dataclasses import asdict, dataclass

import numpy as np

from feml_zoo import units
from feml_zoo.arrays import Array
from feml_zoo.errors import InputError, ZooWarning
from feml_zoo.files import Json, PathLike
from feml_zoo.operators.operator import Operator
from feml_zoo.operators.record import Quantity, Section
from feml_zoo.operators.textbook.curves import MU_0
from feml_zoo.operators.verdict import Verdict
from feml_zoo.recipes.comparing.folds import Folds
from feml_zoo.recipes.comparing.outcome import OURS, Outcome
from feml_zoo.recipes.reading.files import (
    FILE_KEYS,
    column,
    column_keys,
    file_names,
    label_of,
    open_table,
)
from feml_zoo.recipes.reading.keys import ANY, LIST, TEXT, Keys, of_kind
from feml_zoo.recipes.reading.whole import words_of
from feml_zoo.recipes.reporting.evidence import Evidence, Report, rms
from feml_zoo.text import plot_label
from feml_zoo.training.point_rivals import Fitter, is_magnetic, rivals
from feml_zoo.training.tabulated import Points, TabulatedFit
from feml_zoo.zoo.figures import draw_law, panels, png

_POINT_KEYS = FILE_KEYS | column_keys("input", "output")
_POINT_KEYS |= {"lot": TEXT, "from_name": TEXT, "polarisation": of_kind(bool)}
_LEARN, _DOUBTFUL = "learn", 0.25  # the latter is an RMS error of the logarithm
_SCORE = "the RMS error of the logarithm, which is about the relative error"


@dataclass(frozen=True)
class _Series:
    name: str
    lot: str
    """Those of one lot, such as an author, are left out together."""
    x: Array
    y: Array


def _quantity(law: Keys, key: str) -> Quantity:
    own = law.within(law.get(key, dict), f"[law] {key}")
    own.check(("name", "unit"), name=TEXT, unit=TEXT, symbol=TEXT)
    with law.at(key):
        unit = units.in_system(own.get("unit"), law.system)
        return Quantity(
            own.get("name"), unit, own.get("symbol", str, "x" if key == "input" else "y")
        )


def _lot(keys: Keys, name: str) -> str:
    if "from_name" not in keys:
        return keys.get("lot", str, name)
    try:
        return re.search(keys.get("from_name"), name)["lot"]  # type: ignore[index]
    except (re.error, TypeError, IndexError):
        raise InputError(
            f"{keys.where} from_name: It must match {name!r}, with a group named lot."
        ) from None


def _series(
    keys: Keys, source: Quantity, result: Quantity, folder: PathLike | None
) -> list[_Series]:
    keys.check(("file", "input", "output"), **_POINT_KEYS)
    found = []
    for name in file_names(keys, "file"):
        table = open_table(keys, name, folder)
        x, y = column(keys, table, "input", source.unit), column(keys, table, "output", result.unit)
        if keys.get("polarisation", bool, False):
            if not is_magnetic(source, result):
                raise InputError(f"{keys.where} polarisation is for a law of T against A/m, in SI.")
            y = y + MU_0 * x
        rows = np.isfinite(x + y) & ((x != 0) | (y != 0))
        if not rows.any() or min(x[rows].min(), y[rows].min()) <= 0:
            raise InputError(
                f"{keys.where} {label_of(name)}: it is fitted in its logarithms, so it needs "
                "points, all above 0. Mend or empty the others; for any other law, use fit_points."
            )
        found.append(_Series(label_of(name), _lot(keys, label_of(name)), x[rows], y[rows]))
    return found


@dataclass(frozen=True)
class TabulatedRecipe:
    words: dict[str, Json]
    source: Quantity
    result: Quantity
    form: str
    series: list[_Series]

    @staticmethod
    def read(keys: Keys, text: str, data_folder: PathLike | None) -> "TabulatedRecipe":
        words, law = words_of(keys, text, "SI", law=ANY, points=LIST), keys.table("law")
        law.check(("input", "output"), input=ANY, output=ANY, form=TEXT)
        source, result = _quantity(law, "input"), _quantity(law, "output")
        form = law.choice("form", [_LEARN, *rivals(is_magnetic(source, result))], _LEARN)
        series = [
            one
            for own in keys.tables("points")
            for one in _series(own, source, result, data_folder)
        ]
        if sum(len(one.x) for one in series) < 4:
            raise InputError("The recipe needs [[points]], with four rows or more in all.")
        return TabulatedRecipe(words, source, result, form, series)

    def _laws(self, series: list[_Series], forms: list[str]) -> dict[str, Operator]:
        numbers = np.repeat(np.arange(len(series)), [len(one.x) for one in series])
        x, y = np.concatenate([[one.x, one.y] for one in series], axis=1)
        fit, known = TabulatedFit(Points(x, y, numbers), self.source, self.result), self._rivals
        return {
            form: fit.operator(None if form == _LEARN else known[form][1](x, y)) for form in forms
        }

    @property
    def _rivals(self) -> dict[str, tuple[str, Fitter]]:
        return rivals(is_magnetic(self.source, self.result))

    def _compared(self) -> Outcome | None:
        lots, forms = list(dict.fromkeys(one.lot for one in self.series)), [_LEARN, *self._rivals]
        errors: dict[str, list[float]] = {}
        covered, labels = [], []
        for lot in lots:
            known = [one for one in self.series if one.lot != lot]
            if sum(len(one.x) for one in known) < 4:
                continue
            x, y = np.concatenate([[one.x, one.y] for one in self.series if one.lot == lot], axis=1)
            laws = self._laws(known, forms)
            for form, law in laws.items():
                name = OURS if form == self.form else form
                errors.setdefault(name, []).append(rms(np.log(law.evaluate(x)[0] / y)))
            ours = laws[self.form].quiet()
            low, high = ours.band(x, of="specimen" if len(known) > 1 else "mean")
            covered.append(float(np.mean((low <= y) & (y <= high))))
            outside = 1 - np.mean(ours.covers(x))
            labels.append(f"{lot}, {100 * outside:.0f} % beyond the others" if outside else lot)
        titles = {name: title for name, (title, _) in self._rivals.items()}
        titles |= {OURS: titles[self.form]} if self.form != _LEARN else {}
        errors_of = {name: np.array(own) for name, own in errors.items()}
        folds = Folds.named("source", labels)
        return Outcome(folds, _SCORE, errors_of, False, covered, titles=titles) if labels else None

    def _report(self, law: Operator) -> Report:
        figure, (axes, ratios) = panels(2, size=(6.2, 4.4))
        draw_law(axes, law)
        table, misses = [["Series", "From", "To", "Points", "RMS misfit"]], []
        for one in self.series:
            misses.append(rms(np.log(shares := one.y / law.evaluate(one.x)[0])))
            ends = (f"{x:.3g} {self.source.unit}" for x in (one.x.min(), one.x.max()))
            table.append([one.name, *ends, str(len(one.x)), f"{100 * misses[-1]:.1f} %"])
            (dots,) = ratios.semilogx(one.x, shares, ".", label=plot_label(one.name[:40]))
            axes.plot(one.x, one.y, ".", color=dots.get_color(), markersize=3)
        x = np.geomspace(min(one.x.min() for one in self.series), law.envelope[1], 200)
        ratios.fill_between(x, *(law.quiet().band(x) / law.evaluate(x)[0]), color="0.9", zorder=0)
        ratios.set(
            xlabel=plot_label(self.source.label), ylabel="measured over the law, and its band"
        )
        ratios.legend(fontsize=7)
        axes.legend(fontsize=7)
        how = (
            "a smooth correction of a textbook law"
            if self.form == _LEARN
            else self._rivals[self.form][0]
        )
        section = Section("Fit", f"A direct fit, with no simulation: {how}.", table, "fit.png")
        return Report(section, {"training_relative_rmse": rms(misses)}, png(figure))

    def check(self) -> Report:
        return self._report(self._laws(self.series, [self.form])[self.form])

    def train(self, compare: bool = True, **unused: Json) -> Operator:
        law = self._laws(self.series, [self.form])[self.form]
        evidence: list[Evidence] = [report := self._report(law)]
        doubts = []
        if (miss := report.metrics["training_relative_rmse"]) > _DOUBTFUL:
            doubts.append(f"The series are missed by {100 * miss:.0f} %. Are they of one material?")
        if is_magnetic(self.source, self.result) and not law.increasing:
            doubts.append("The law does not rise everywhere, so it has no inverse.")
        if outcome := self._compared() if compare else None:
            evidence.append(outcome.evidence())
            doubts += filter(None, [outcome.doubt()])
            if (miss := float(np.median(outcome.errors[OURS]))) > _DOUBTFUL:
                doubts.append(
                    f"A source that is left out is typically missed by {100 * miss:.0f} %."
                )
        for text in doubts:
            warnings.warn(text, ZooWarning, stacklevel=2)
        verdict = Verdict("doubtful" if doubts else "good", "the fit is direct", warnings=doubts)
        law = law.described(
            **self.words | {"training": self.words["training"] | {"verdict": asdict(verdict)}}
        )
        for part in evidence:
            law = part.on(law)
        return law

"""A recipe with a [data_sheet] and [[coupons]]: a family of metals, from many tensile tests."""

from dataclasses import asdict, dataclass, replace

import numpy as np

from feml_zoo.arrays import Array
from feml_zoo.data.tables import Table
from feml_zoo.errors import InputError
from feml_zoo.files import Json, PathLike
from feml_zoo.materials import library
from feml_zoo.materials.material import Material
from feml_zoo.materials.tensile_curves import OFFSET, TensileCurves
from feml_zoo.operators.posterior import Z_95
from feml_zoo.operators.record import Section
from feml_zoo.operators.verdict import Verdict
from feml_zoo.recipes.comparing.folds import Folds
from feml_zoo.recipes.comparing.outcome import OURS, Outcome
from feml_zoo.recipes.reading.files import (
    FILE_KEYS,
    SPLIT_KEYS,
    column,
    column_keys,
    file_names,
    label_of,
    open_table,
    records_in,
)
from feml_zoo.recipes.reading.keys import ANY, LIST, NUMBER, Keys, like
from feml_zoo.recipes.reading.whole import words_of
from feml_zoo.recipes.reporting.evidence import Evidence, Report
from feml_zoo.training.tensile_curves import FORMULAS, Coupon, error_modes, fitted_family, misses_of
from feml_zoo.zoo.figures import panels, png

_COUPON_KEYS = (
    FILE_KEYS | SPLIT_KEYS | column_keys("strain", "stress", "proof_strain") | {"lot": ANY}
)
_LEAST_LOTS, _LEAST_COUPONS = 3, 30
_SCORE = (
    "the RMS misfit from the proof stress to the peak, over the tensile strength, as a lot's mean"
)


def _coupon(keys: Keys, name: str, table: Table, young: float) -> Coupon | None:
    """Its strains are moved so that the proof stress lies where the family's stiffness puts it."""
    strain, stress = column(keys, table, "strain", "1"), column(keys, table, "stress", "MPa")
    at_proof = column(keys, table, "proof_strain", "1")[0]
    rows = np.flatnonzero(np.isfinite(strain + stress))
    later = rows[strain[rows] > at_proof]
    if len(later) < 5 or strain[rows].min() < -OFFSET:
        return None
    proof = np.interp(at_proof, np.maximum.accumulate(strain[rows]), stress[rows])
    later = later[: stress[later].argmax() + 1]
    strain = np.append(0, np.maximum.accumulate(strain[later]) - at_proof) + OFFSET + proof / young
    if len(later) < 5 or not stress[later[-1]] > proof > 0:
        return None
    with keys.at("lot"):
        lot = table.labels(keys.get("lot"))[0]
    return Coupon(label_of(name), lot, strain, np.append(proof, stress[later]))


@dataclass(frozen=True)
class DataSheetRecipe:
    words: dict[str, Json]
    young: float
    ratio: float
    unit: str
    coupons: list[Coupon]
    dropped: dict[str, list[str]]
    """The names of the coupons that are not used, by the reason."""

    @staticmethod
    def read(keys: Keys, text: str, data_folder: PathLike | None) -> "DataSheetRecipe":
        words = words_of(keys, text, "mm-N-s", data_sheet=ANY, coupons=LIST)
        own = keys.table("data_sheet")
        own.check(
            ("young_modulus", "poisson_ratio"), young_modulus=like("MPa"), poisson_ratio=NUMBER
        )
        young, distinct = own.quantity("young_modulus", "MPa"), dict[bytes, Coupon]()
        dropped: dict[str, list[str]] = {}
        for table in keys.tables("coupons"):
            table.check(("file", "strain", "stress", "proof_strain", "lot"), **_COUPON_KEYS)
            for file in file_names(table, "file"):
                for name, part in records_in(
                    table, file, open_table(table, file, data_folder)
                ).items():
                    if (coupon := _coupon(table, name, part, young)) is None:
                        reason = "their strain runs negative, or they do not harden"
                    elif distinct.setdefault(coupon.stress.tobytes(), coupon) is not coupon:
                        reason = "they are copies of others"
                    else:
                        continue
                    dropped.setdefault(reason, []).append(label_of(name))
        coupons = list(distinct.values())
        if len(coupons) < _LEAST_COUPONS or len({c.lot for c in coupons}) < _LEAST_LOTS:
            raise InputError(
                f"A family needs {_LEAST_COUPONS} usable [[coupons]] or more, of {_LEAST_LOTS} "
                f"lots or more."
            )
        return DataSheetRecipe(
            words, young, own.get("poisson_ratio", float), keys.unit("MPa"), coupons, dropped
        )

    def _predicted(self, curves: TensileCurves, coupon: Coupon, count: int) -> tuple[Array, Array]:
        proof, strength, elongation = coupon.figures
        return curves.curve(proof, strength, elongation if count == 3 else None, self.young)

    def _outcome(self, unseen: dict[str, TensileCurves], count: int) -> tuple[Outcome, Array]:
        """(the comparison with so many figures given, the modes of its errors)."""
        lots, errors = np.array([c.lot for c in self.coupons]), dict[str, list[float]]()
        misses = []
        for coupon in self.coupons:
            ours, (proof, strength, elongation) = (
                self._predicted(unseen[coupon.lot], coupon, count),
                coupon.figures,
            )
            given = proof, strength, elongation if count == 3 else None, self.young
            for name, curve in ({OURS: ours} | {n: f(*given) for n, f in FORMULAS.items()}).items():
                errors.setdefault(name, []).append(coupon.error(*curve))
            misses.append(misses_of(coupon, *ours))
        all_misses, covered = np.array(misses), []
        for lot in unseen:
            modes = error_modes([c for c in self.coupons if c.lot != lot], all_misses[lots != lot])
            inside = np.abs(all_misses[lots == lot]) <= Z_95 * np.linalg.norm(modes, axis=0)
            covered.append(float(inside[:, 1:-1].mean()))
        by_lot = {
            n: np.array([np.mean(own, where=lots == lot) for lot in unseen])
            for n, own in errors.items()
        }
        titles = {name: name for name in FORMULAS}
        outcome = Outcome(
            Folds.named("lot", list(unseen)), _SCORE, by_lot, False, covered, titles=titles
        )
        return outcome, error_modes(self.coupons, all_misses)

    def _report(self, curves: TensileCurves) -> Report:
        figure, (examples, cloud) = panels(2, size=(6.2, 4.4))
        by_strength = sorted(self.coupons, key=lambda coupon: coupon.stress[-1])
        strengths = [coupon.stress[-1] for coupon in by_strength]
        for i, at in enumerate(
            np.searchsorted(strengths, np.geomspace(strengths[0], 0.999 * strengths[-1], 9))
        ):
            coupon = by_strength[at]
            examples.plot(coupon.strain, coupon.stress, f"C{i}", label=None if i else "measured")
            for count, style, label in ((2, "k--", "from two figures"), (3, "k:", "from three")):
                examples.plot(
                    *self._predicted(curves, coupon, count),
                    style,
                    linewidth=1,
                    label=None if i else label,
                )
        examples.set(xlabel="engineering strain", ylabel=f"engineering stress ({self.unit})")
        examples.set_title("Tension of nine coupons, evenly spread in strength")
        examples.legend(fontsize=8)
        proof, strength, elongation = np.transpose([coupon.figures for coupon in self.coupons])
        figure.colorbar(
            cloud.scatter(proof, strength / proof, 8, elongation), label="uniform elongation"
        )
        cloud.set(
            xlabel=f"proof stress ({self.unit})",
            ylabel="strength over proof stress",
            title="All coupons",
        )
        text = (
            f"{len(self.coupons)} coupons in tension, of {len({c.lot for c in self.coupons})} lots."
        )
        for reason, names in self.dropped.items():
            text += f" {len(names)} more are not used, since {reason}: {', '.join(names)}."
        return Report(Section("Fit", text, figure="fit.png"), {}, png(figure))

    def check(self) -> Report:
        return self._report(fitted_family(self.coupons, self.young))

    def train(self, compare: bool = True, **unused: Json) -> Material:
        """Its band is made of its errors on lots left out, so it is always compared."""
        unseen = {
            lot: fitted_family([c for c in self.coupons if c.lot != lot], self.young)
            for lot in sorted({coupon.lot for coupon in self.coupons})
        }
        (two, of_two), (three, of_three) = (self._outcome(unseen, count) for count in (2, 3))
        curves = replace(fitted_family(self.coupons, self.young), errors=(of_two, of_three))
        doubts = [doubt for outcome in (two, three) if (doubt := outcome.doubt())]
        verdict = Verdict("doubtful" if doubts else "good", "the fit had settled", warnings=doubts)
        words = self.words | {"training": self.words["training"] | {"verdict": asdict(verdict)}}
        proof, strength, _ = np.median([coupon.figures for coupon in self.coupons], axis=0)
        model = library.family_of(
            curves, proof, strength, self.young, self.ratio, self.unit, **words
        )

        further = three.evidence()
        metrics = {f"{name}_with_elongation": value for name, value in further.metrics.items()}
        section = replace(further.section, title="The same, with the uniform elongation given")
        for part in (two.evidence(), Evidence(section, metrics), self._report(curves)):
            model = part.on(model)
        return model

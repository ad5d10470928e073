"""For each recipe: its textbook law, and what is left out in turn. Both are fixed
before training."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import scores
import textbook
from rubber.platens import friction
from tissue.combined import combined_loading

import feml_zoo
from feml_zoo.recipes.reading.records import Specimen
from feml_zoo.recipes.reporting.evidence import condition
from feml_zoo.recipes.running import Recipe

Fold = Callable[[Specimen], bool]


def each(attribute: str, values: Any, label: str = "{}") -> dict[str, Fold]:
    return {
        label.format(v): lambda s, v=v: (
            (own := getattr(s, attribute)) == v
            or (not isinstance(v, str) and abs(own / v - 1) < 1e-3)
        )
        for v in values
    }


@dataclass(frozen=True)
class Comparison:
    name: str
    laws: textbook.Laws
    folds: dict[str, Fold] = field(default_factory=dict)
    score: Any = scores.of_peak
    fitted: bool = False
    """Whether each condition is also scored when all are trained on."""
    noise: str = ""
    """For the textbook law, where an even one serves it better than a share of each stress."""
    band: dict[str, Fold] = field(default_factory=dict)
    """Further folds, on which the band of specimens is checked."""


VOCE = Comparison("Voce's law with a linear term", textbook.voce)
BARS = [f"cleaned_R{name}-Large.dat" for name in ("1S1", "1S2", "2S1", "2S2", "3S1", "4S1")]
COMPARISONS = {
    "s355": Comparison(VOCE.name, VOCE.laws, each("name", ["Zx3.csv"])),
    "ss304l": Comparison(VOCE.name, VOCE.laws, each("name", BARS[-1:]), band=each("name", BARS)),
    **dict.fromkeys(("cunisi", "cusn12", "cuni12al3"), VOCE),
    "aa6061": Comparison(
        "Johnson-Cook",
        textbook.johnson_cook(293.0, 925.0),
        each("temperature", (373.15, 473.15, 523.15), "{:.0f} K"),
        scores.of_mean_curve,
        noise="10 MPa",
        band=each("lot", "ABCDEFGHI", "lot {}"),
    ),
    "ss304l_viscoplastic": Comparison(
        "Johnson-Cook",
        textbook.johnson_cook(293.0, None),
        each("rate", (0.01, 500), "{} /s"),
        scores.of_mean_curve,
    ),
    "ti64_hot": Comparison(
        "Johnson-Cook",
        textbook.johnson_cook(293.0, 1905.0),
        each("temperature", (*range(373, 1174, 100), 1223, 1273, 1323), "{} K"),
        scores.mean_relative,
        noise="50 MPa",
    ),
    "s355_cyclic": Comparison(
        "Voce-Chaboche",
        textbook.voce_chaboche,
        each("name", ["example_1.csv", "example_2.csv"]),
        scores.along_the_path,
        True,
    ),
    "aa6061_plate": Comparison("Isotropic", textbook.isotropic, {}, scores.of_mean_curve, True),
    "poron_foam": Comparison(
        "Hyperfoam, three terms", textbook.ogden(8, 2, -2, foam=True, fade=1.3), fitted=True
    ),
    **{
        name: Comparison("Ogden, three terms", textbook.ogden(1.3, 5, -2), folds, fitted=True)
        for name, folds in {
            "treloar_rubber": {"pure shear": lambda s: "pure_shear" in s.source},
            "kawabata_rubber": {"pure shear": lambda s: "/PS/" in s.source},
            "meunier_silicone": {},
        }.items()
    },
    **{
        f"ecoflex_00{grade}": Comparison(
            "Ogden, two terms", textbook.ogden(2, -2), {"sample B": lambda s: "_B" in s.name}
        )
        for grade in (10, 30, 50)
    },
    **{
        f"brain_{region}": Comparison(
            "Ogden, two terms", textbook.ogden(-20, 20, fade=1.3), fitted=True
        )
        for region in ("cortex", "basal_ganglia", "corona_radiata", "corpus_callosum")
    },
}


def _fitted(
    path: Path, fold: Fold | None, laws: Any, noise: str = ""
) -> tuple[Recipe, list[Any], list[Any]]:
    """(the recipe, the records that were left out, the others)."""
    with warnings.catch_warnings(), TemporaryDirectory() as scratch:
        warnings.simplefilter("ignore", feml_zoo.ZooWarning)
        (Path(scratch) / "pins").symlink_to(path.parent / "pins")
        text = path.read_text("utf-8").replace(
            "[[curve]]", f'[[curve]]\nnoise = "{noise}"' if noise else "[[curve]]"
        )
        (path := Path(scratch) / path.name).write_text(text, "utf-8")
        recipe = Recipe.read(path, leave_out=fold, laws=laws)
        recipe.fit(progress=False, refine=False)
        curves = recipe.plan.report().curves
    return recipe, *([c for c in curves if c.specimen.held_out == out] for out in (True, False))


def _percent(*shares: float) -> list[str]:
    return [f"{100 * share:.1f} %" for share in shares]


def against_textbook(
    path: Path, model: Any, own: Comparison, command: str
) -> tuple[feml_zoo.Section, dict[str, float]]:
    theirs = _fitted(path, None, own.laws, own.noise)[2]
    trained = model.metrics["training_rmse_over_peak"], scores.of_peak(theirs, [])
    table, errors = (
        [["Left out", "Learned", own.name], ["none: RMS over the peak", *_percent(*trained)]],
        [],
    )
    if own.fitted:
        frozen = {name: getattr(model.quiet(), name) for name in model.declared_slots}
        both = Recipe.read(path, laws=lambda scales: frozen).plan.report().curves, theirs
        label = (lambda c: c.specimen.name) if own.score is scores.along_the_path else condition
        for name in dict.fromkeys(map(label, theirs)):
            shares = [own.score([c for c in curves if label(c) == name], []) for curves in both]
            table.append([f"none: {name}", *_percent(*shares)])
    for label, fold in own.folds.items():
        errors.append(
            [own.score(*_fitted(path, fold, *way)[1:]) for way in ([None], [own.laws, own.noise])]
        )
        table.append([label, *_percent(*errors[-1])])
    metrics, text = (
        {"textbook_training_rmse_over_peak": trained[1]},
        "Both laws are fitted to the same records, through the same simulation.",
    )
    if errors:
        final = np.median(errors, axis=0)
        if len(errors) > 2:
            table.append(["median", *_percent(*final)])
        metrics |= {"left_out_error": final[0], "textbook_left_out_error": final[1]}
    if errors or own.fitted:
        text += " The error in each further row is the " + " ".join(own.score.__doc__.split()[1:])
    final = np.median(errors, axis=0) if errors else trained
    if final[1] < final[0]:
        text += " The textbook law does better."
    return feml_zoo.Section("Against the textbook law", text, table, command=command), metrics


def band_of_specimens(
    path: Path, own: Comparison, command: str
) -> tuple[feml_zoo.Section, dict[str, float]]:
    table, rows = [["Left out", "Error", "In the band of specimens"]], []
    for label, fold in own.band.items():
        recipe, left_out, others = _fitted(path, fold, None)
        rows.append(
            [
                own.score(left_out, others),
                scores.in_specimen_band(recipe.plan.material.freeze(), left_out),
            ]
        )
        table.append([label, *_percent(*rows[-1])])
    table.append(["mean", *_percent(*np.mean(rows, axis=0))])
    text = " ".join(
        f"Error: {own.score.__doc__} Band: {scores.in_specimen_band.__doc__}".replace(
            ": The", ": the"
        ).split()
    )
    section = feml_zoo.Section("Each specimen left out", text, table, command=command)
    return section, {"specimen_band_coverage": float(np.mean(rows, axis=0)[1])}


def against_the_maker(
    path: Path, law: Any, command: str
) -> tuple[feml_zoo.Section, dict[str, float]]:
    """Training never sees this table."""
    kelvin, maker = np.array([260, 538, 816]) + 273.15, np.array([0.0576, 0.085, 0.125])
    own = law.evaluate(kelvin)[0]
    table = [["Temperature (°C)", "Learned k", "The maker's", "Difference"]]
    for T, k, theirs in zip(kelvin, own, maker):
        outside = " (outside the envelope)" if law.envelope[1] < T else ""
        table.append(
            [f"{T - 273.15:.0f}", f"{k:.4f}", theirs, f"{100 * (k / theirs - 1):+.0f} %{outside}"]
        )
    recipe = Recipe.read(path, laws=textbook.constant_conductivity)
    recipe.fit(progress=False, refine=False)
    theirs, ours = (
        recipe.plan.report().metrics["validation_temperature_rmse"],
        law.metrics["validation_temperature_rmse"],
    )
    text = (
        f"The middle depth, left out, is predicted within {ours:.1f} K RMS; with a "
        "constant k, within "
        f"{theirs:.1f} K. The maker's table, in W/(m K), had no part in training."
    )
    section = feml_zoo.Section("Against the maker's table", text, table, command=command)
    return section, {"textbook_validation_temperature_rmse": theirs}


def evidence(
    path: Path, model: Any, command: str
) -> list[tuple[feml_zoo.Section, dict[str, float]]]:
    if path.stem == "kaowool":
        return [against_the_maker(path, model, command)]
    own = COMPARISONS[path.stem]
    found = [against_textbook(path, model, own, command)]
    if path.stem.startswith("ecoflex"):
        found.append(friction(path, command))
    if path.stem == "brain_corona_radiata":
        found.append(combined_loading(path, model, command))
    return found + ([band_of_specimens(path, own, command)] if own.band else [])

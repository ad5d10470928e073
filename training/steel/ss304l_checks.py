"""Put on the 304L cards: the textbook conversion, and CalculiX."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import feml_zoo
from feml_zoo.recipes.reading import read_whole
from feml_zoo.recipes.running import Recipe
from feml_zoo.zoo.figures import draw_law, panels, png
from feml_zoo.zoo.saving import ship

sys.path.insert(0, str(Path(__file__).parents[2] / "benchmarks"))
import calculix  # noqa: E402

COMMAND = "./run python training/steel/ss304l_checks.py"
GAUGE, AREA = 0.75 * 25.4, np.pi * (0.125 * 25.4) ** 2
RECIPE = Path(__file__).with_name("ss304l.toml")
SPECIMENS = read_whole(RECIPE).groups[0].specimens


def add_evidence(*evidence: Any) -> None:
    for name in ("ss304l_hardening", "ss304l_elastoplastic"):
        ship(feml_zoo.load(name).with_evidence(*evidence))
    print(evidence[0].text, *evidence[0].table, sep="\n", flush=True)


def mean_force(specimens: list[Any], x: Any) -> Any:
    curves = [specimen.curve for specimen in specimens]
    return np.mean(
        [np.interp(x, np.maximum.accumulate(c.displacement), c.force) for c in curves], 0
    )


def textbook(material: Any) -> None:
    x = np.geomspace(0.001, 0.72, 600) * GAUGE
    force = mean_force([s for s in SPECIMENS if not s.held_out], x)
    stress = force / AREA * (1 + x / GAUGE)
    p = np.log1p(x / GAUGE) - stress / material.modulus
    uniform = (p >= 0.002) & (x <= x[force.argmax()])
    miss = np.abs(material.hardening(p[uniform]) / stress[uniform] - 1)
    figure, (axes,) = panels()
    draw_law(axes, material.hardening, beyond=0)
    axes.plot(p[uniform], stress[uniform], "k--", label="textbook conversion")
    axes.plot(
        p[x > x[force.argmax()]], stress[x > x[force.argmax()]], "k:", label="the same, in the neck"
    )
    axes.legend()
    text = (
        f"From a plastic strain of 0.002 up to the maximum load, at {p[uniform][-1]:.2f}, "
        f"the law is within {100 * miss.max():.2f} % of the true stress converted from the "
        f"training bars' mean force (the largest miss is at {p[uniform][miss.argmax()]:.3f})."
    )
    section = feml_zoo.Section("Against the textbook conversion", text, [], "textbook.png", COMMAND)
    add_evidence(section, {"textbook_max_error": miss.max()}, png(figure))


def in_calculix(material: Any) -> None:
    trained = Recipe.read(RECIPE).plan.tests[0]
    run = trained.run({trained.laws[0]: material.hardening.curve})
    x, force = trained.observed[0].model_curve(run.loads, run.readings[0])
    peak = int(force.argmax())
    with TemporaryDirectory() as scratch:
        feml_zoo.export(material, "calculix", Path(scratch) / "material.inp")
        their_x, their_force = calculix.pull_round_bar(
            Path(scratch), trained.points.mesh, material.name, run.loads[peak], 200, GAUGE / 2
        )
    plastic = x[1 : peak + 1][x[1 : peak + 1] > 0.002 * GAUGE / 2]
    miss = np.abs(np.interp(plastic, their_x, their_force) / np.interp(plastic, x, force) - 1).max()
    text = (
        "Exported, and run on the same bar and mesh in CalculiX, "
        "the material gives our force within "
        f"{100 * miss:.2f} %, from 0.2 % strain up to the maximum load."
    )
    add_evidence(
        feml_zoo.Section("In CalculiX", text, command=COMMAND), {"calculix_max_error": miss}
    )


if __name__ == "__main__":
    for check in (textbook, in_calculix):
        check(feml_zoo.load("ss304l_elastoplastic"))

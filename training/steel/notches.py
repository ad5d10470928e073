"""The notched bars of SM490A, predicted from the smooth bar alone."""

import os
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import feml_zoo
from feml_zoo.recipes.planning.choosing import planned
from feml_zoo.recipes.reading.whole import read_whole
from feml_zoo.recipes.reporting.evidence import Compared

RECIPES = {radius: Path(__file__).parent / f"sm490a/notch_{radius}.toml" for radius in (3, 10)}
STRAINS = np.append(0, np.geomspace(1e-3, 2, 40))


def simulated(material: feml_zoo.Material, recipe: Path) -> Compared:
    with TemporaryDirectory() as scratch:
        for record in Path(os.environ["FEML_ZOO_DATA"], "sm490a_notched_bars").glob("notched*.csv"):
            shutil.copy(record, scratch)
        reading = read_whole(shutil.copy(recipe, scratch), frozen=material.quiet())
        return planned(reading).report().curves[0]


def at_the_edges(material: feml_zoo.Material) -> list[feml_zoo.Material]:
    """With the lower, and with the upper limit of the band as its law."""
    law = material.hardening.quiet()
    quantities = {"input": law.input, "output": law.output, "measure": law.measure}
    edges = [feml_zoo.table(STRAINS, y, **quantities) for y in law.band(STRAINS)]
    return [material.with_laws({"hardening": edge}) for edge in edges]


def notched_bars(
    material: feml_zoo.Material, command: str
) -> tuple[feml_zoo.Section, dict[str, float]]:
    table, metrics = [["Notch radius", "RMS misfit", "Rows within the band"]], {}
    for radius, recipe in RECIPES.items():
        own = simulated(material, recipe)
        low, high = (simulated(edge, recipe).misses for edge in at_the_edges(material))
        inside = np.mean((low <= 0) & (high >= 0))
        table.append(
            [f"{radius} mm", f"{100 * own.share:.1f} % of the peak", f"{100 * inside:.0f} %"]
        )
        metrics[f"notch_{radius}_mm_error"] = own.share
    text = (
        "Two notched bars of the same steel, up to their cracks, had no part in training. They go "
        "far beyond the envelope. The band is that of the mean law, simulated at each of its "
        "edges: it does not count that the notched bars are about 4 % weaker than the smooth one."
    )
    return feml_zoo.Section("On notched bars", text, table, command=command), metrics

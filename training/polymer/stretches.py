"""A second trial of VHB 4910: trained without its largest stretch, it must go beyond its tests."""

from dataclasses import replace
from pathlib import Path

import feml_zoo
from feml_zoo.recipes.comparing.folds import Fold, Folds
from feml_zoo.recipes.comparing.trials import compared
from feml_zoo.recipes.running import Recipe


def largest_stretch(path: Path, command: str) -> tuple[feml_zoo.Section, dict[str, float]]:
    recipe = Recipe.read(path, leave_out=lambda specimen: "stretch_3.0" in specimen.source)
    recipe.fit(progress=False)
    folds = Folds("stretch", [Fold("to a stretch of 3", recipe.reading)])
    evidence = compared(recipe.reading, recipe.plan, folds, False, False).evidence()
    section = replace(evidence.section, title="Beyond its tests", command=command)
    return section, {f"largest_stretch_{name}": x for name, x in evidence.metrics.items()}

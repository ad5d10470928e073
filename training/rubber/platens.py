"""Further evidence on the cards of the silicones: their scatter, and the platens' friction."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import feml_zoo
from feml_zoo.recipes.reporting.evidence import rms
from feml_zoo.recipes.running import Recipe


def friction(path: Path, command: str) -> tuple[feml_zoo.Section, dict[str, float]]:
    """The first 6 mm, before a stuck cylinder's side rolls onto the platen. The bulk modulus is
    lowered to some hundred shear moduli, or Newton's method stalls at the platen's rim."""
    stresses = []
    with TemporaryDirectory() as scratch:
        (Path(scratch) / "pins").symlink_to(path.parent / "pins")
        for platens in ("free", "stuck"):
            text = path.read_text("utf-8").replace('"free"', f'"{platens}"') + 'up_to = "6 mm"\n'
            text = text.replace('"200 MPa"', '"4 MPa"')
            (copy := Path(scratch) / path.name).write_text(
                text.replace("[training]", "[loading]\nsteps = 8\n[training]")
            )
            recipe = Recipe.read(copy)
            recipe.fit(progress=False, refine=False, iterations=15)
            material = recipe.plan.material.freeze().quiet()
            stresses.append(material.homogeneous("uniaxial", [-0.15]).nominal_stress[0])
    curves = [s.curve for s in Recipe.read(path).reading.groups[0].specimens]
    forces = np.array(
        [np.interp(np.linspace(0, 19.9, 200), c.displacement, c.force) for c in curves]
    )
    scatter, softer = (
        rms(forces - forces.mean(axis=0)) / forces.mean(axis=0).max(),
        1 - stresses[1] / stresses[0],
    )
    text = (
        f"The four records scatter about their mean by {100 * scatter:.1f} % of its peak. "
        "Fitted to the first 6 mm with stuck platens and a bulk modulus of 4 MPa, the material is "
        f"{100 * softer:.0f} % softer at 15 % "
        "compression than with free ones. The band does not count that."
    )
    print(text)
    return feml_zoo.Section("Scatter and friction", text, command=command), {
        "softer_if_stuck": softer
    }

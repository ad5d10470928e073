"""Learn an energy from real DIC frames of a foam, and predict its later frames. It ships nothing.

The frames are of another foam than poron_foam, and their force has no stated unit.
"""

import warnings
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import feml_zoo
from feml_zoo.data.published import published_file
from feml_zoo.recipes.reading import read_whole
from feml_zoo.recipes.reporting.evidence import rms
from feml_zoo.recipes.running import Recipe

PINS, SEEN_UP_TO = Path(__file__).parent / "pins", -0.4
MATERIAL = """name = "frames"
units = "SI"
[material]
model = "hyperelastic"
bulk_modulus = "5 kPa"
stretch_term = "learn"
mean_stretch_term = "learn"
mean_area_term = "learn"
volume_term = "learn"
"""
CURVE = """[[curve]]
file = "{name}_mean.csv"
mode = "{mode}"
sign = {sign}
strain = "along"
stress = "stress"
lateral_strain = "across"
noise = "0.5 kPa"
"""
FIELD = """[specimen]
shape = "block"
width = "{width} m"
height = "{height} m"
cells = 5
degree = 1
kinematics = "plane_stress"
thickness = "1 m"
[loading]
measured = ["bottom", "top"]
moved = "top:y"
[[field]]
file = "{name}.csv"
load = "F"
position = ["x", "y"]
displacement = ["u", "v"]
noise = "0.001 mm"  # assumed. A misfit beyond it is the model's, and does not average out
origin = ["{x} m", "{y} m"]
"""


def _read(name: str) -> np.ndarray:
    return np.loadtxt(
        published_file(f"foam_poron/input_data/{name}", pins=PINS),
        delimiter="," if "inp" in name else None,
    )


def as_recipe(folder: Path, name: str, prefix: str, count: int, least: float = -1.0) -> Path:
    """Write the frames whose mean strain is above ``least`` as one table, with its recipe."""
    nodes, rows = _read(f"{name}_node.inp")[:, 1:3], []
    (x, y), (width, height) = nodes.min(axis=0), np.ptp(nodes, axis=0)
    top = nodes[:, 1] > y + 0.99 * height
    for frame in (_read(f"{prefix}{i:02}.rpt") for i in range(count)):
        if np.polyfit(nodes[:, 1], frame[:, 6], 1)[0] >= least:
            rows.append(
                np.column_stack([np.full(len(nodes), frame[top, 3].sum()), nodes, frame[:, 5:7]])
            )
    np.savetxt(
        folder / f"{name}.csv",
        np.vstack(rows),
        delimiter=",",
        header="F (N),x (m),y (m),u (m),v (m)",
        comments="",
    )
    means = [[0, 0, 0]] + [
        [*(np.polyfit(r[:, 1 + i], r[:, 3 + i], 1)[0] for i in (1, 0)), r[0, 0] / width]
        for r in rows
    ]
    header = "along (1),across (1),stress (Pa)"
    np.savetxt(folder / f"{name}_mean.csv", means, delimiter=",", header=header, comments="")
    (path := folder / f"{name}.toml").write_text(
        MATERIAL + FIELD.format(name=name, x=x, y=y, width=width, height=height)
    )
    return path


def first_guess(folder: Path) -> dict:
    """The laws that fit the mean strains of the frames that were written, at one point."""
    (path := folder / "means.toml").write_text(
        MATERIAL
        + CURVE.format(name="comp", mode="compression", sign=-1)
        + CURVE.format(name="ten", mode="uniaxial", sign=1)
    )
    (recipe := Recipe.read(path)).fit(iterations=200, refine=False, progress=False)
    return recipe.plan.learned


def main() -> None:
    warnings.simplefilter("ignore", feml_zoo.EnvelopeWarning)  # the later frames lie beyond it
    with TemporaryDirectory() as scratch:
        early = as_recipe(folder := Path(scratch), "comp", "w", 17, SEEN_UP_TO)
        paths = early, as_recipe(folder, "ten", "t", 13)
        seen, laws = len(read_whole(early).fields[0].loads), first_guess(folder)
        pressed, pulled = (Recipe.read(path, laws=lambda scales: laws) for path in paths)
        feml_zoo.train(pressed.plan.tests + pulled.plan.tests, refine=False, iterations=40)
        frozen = {name: law.freeze() for name, law in laws.items()}
        for count in range(17, seen, -1):
            path = as_recipe(folder, "comp", "w", count)
            (whole,) = Recipe.read(path, laws=lambda scales: frozen).plan.tests
            with suppress(feml_zoo.ConvergenceError):
                whole.run()
                break
    print(f"The learned foam finds an equilibrium in {count} of the 17 compression frames.")
    for label, test, rows in (
        ("tension, fitted", pulled.plan.tests[0], slice(None)),
        ("compression, fitted", whole, slice(seen)),
        ("compression, predicted", whole, slice(seen, None)),
    ):
        run, (field, forces) = test.run(), test.observed
        simulated, measured = run.readings[0][:, 1:], forces.force[rows]
        share = rms(run.forces[rows] - measured) / np.abs(measured).max()
        motion = field.target(simulated).reshape(simulated.shape) - simulated
        print(
            f"{label}: {len(measured)} frames, force within {100 * share:.1f} % "
            f"of its peak, displacements within {1e3 * rms(motion[rows]):.3f} mm (RMS)"
        )


if __name__ == "__main__":
    main()

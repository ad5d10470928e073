"""Write test.csv for the tutorial: a synthetic tensile test, as a German machine would save it."""

from pathlib import Path

import numpy as np

import feml_zoo


def true_hardening(p: np.ndarray) -> np.ndarray:
    return 350 + 300 * (1 - np.exp(-12 * p)) + 250 * p


if __name__ == "__main__":
    mesh, tags = feml_zoo.specimen(
        "tensile_bar",
        width=6,
        parallel_length=36,
        grip_width=9.6,
        fillet=6,
        length=60,
        taper=0.03,
        cells=5,
    )
    gauge = feml_zoo.Curve([0.0, 4.0], [0.0, 1.0], gauge=[[0, 0], [0, 12.5]])
    run = feml_zoo.MechanicalTest(
        feml_zoo.FiniteStrainPlastic(200e3, 0.3, true_hardening),
        mesh,
        np.append(np.arange(1, 20) * 0.005, np.arange(2, 200) * 0.05),
        gauge,
        fixed=[(tags["middle"], 1), (tags["axis"], 0)],
        moved=(tags["grip"], 1),
        kinematics="axisymmetric",
        degree=1,
    ).run()
    half, force = gauge.model_curve(run.loads, run.readings[0])
    extension = 2 * np.interp(np.linspace(0, len(half) - 1, 400), np.arange(len(half)), half)
    force = np.interp(extension, 2 * half, force) / 1e3 + np.random.default_rng(0).normal(
        0, 0.02, 400
    )
    # The extensometer was not zeroed, and the record runs on through the fracture.
    rows = [*zip(extension + 0.8, force), (extension[-1] + 0.81, 6.0), (extension[-1] + 0.82, 0.1)]
    lines = ["Synthetic tensile test", "Prüfkörper;Ø 6 mm", "", "Extension;Force", "mm;kN"]
    lines += [f"{x:.5f};{y:.4f}".replace(".", ",") for x, y in rows]
    Path("test.csv").write_bytes("\r\n".join(lines).encode("cp1252"))
    print("Wrote test.csv")

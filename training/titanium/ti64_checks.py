"""Put on the Ti-6Al-4V cards how the shipped model fares where it was not trained."""

from typing import Any

import numpy as np
from ti64 import add_evidence, data_folder

import feml_zoo
from feml_zoo.data.published import published_file
from feml_zoo.zoo.figures import panels, png

COMMAND = "./run python training/titanium/ti64_checks.py"
FOLDER = data_folder(__doc__)

import ti64_coupon as coupon  # noqa: E402 (Firedrake must not see the arguments)
from ti64_figures import curve_figure  # noqa: E402
from ti64_fits import learn  # noqa: E402


def landmarks(x: Any, force: Any) -> tuple[float, float]:
    """The peak in kN, and the displacement at which the force has fallen to 85 % of it."""
    peak = int(np.nanargmax(force))
    fallen = peak + int(np.argmax(force[peak:] < 0.85 * force[peak]))
    rows = [fallen, fallen - 1]
    return force[peak] / 1e3, float(np.interp(0.85 * force[peak], force[rows], x[rows]))


def discretisation(data: coupon.ShearTests, material: Any) -> None:
    loads = data.loads()
    halved = np.sort(np.append(loads, loads - np.diff(loads, prepend=0) / 2))
    cases = {
        "as trained": (loads, coupon.CELL, coupon.DEGREE),
        "half the cell size": (loads, coupon.CELL / 2, coupon.DEGREE),
        "half the load step": (halved, coupon.CELL, coupon.DEGREE),
        "quadratic elements": (loads, coupon.CELL, 2),
    }
    runs = {
        k: coupon.coupon_test(material, at, (), *mesh).run() for k, (at, *mesh) in cases.items()
    }
    marks = np.array([landmarks(run.loads, run.forces) for run in runs.values()])
    own = [landmarks(data.measured - data.compliance() * f, f) for f in data.forces.T]
    scatter, moves = np.std(own, axis=0, ddof=1), marks - marks[0]
    table = [
        ["Model", "Peak (kN)", "Moved by", "Down to 85 % at (mm)", "Moved by", "RMSE (kN)"]
    ] + [
        [label, f"{a:.2f}", f"{da:+.2f}", f"{b:.3f}", f"{db:+.3f}", f"{data.rmse(run):.2f}"]
        for (label, run), (a, b), (da, db) in zip(runs.items(), marks, moves)
    ]
    verdict = (
        "No move exceeds that." if (abs(moves) <= scatter).all() else "Some moves exceed that."
    )
    text = (
        f"The specimens scatter by {scatter[0]:.2f} kN in their peak, "
        f"and by {scatter[1]:.3f} mm in "
        f"where they have fallen to 85 % of it (standard deviations). {verdict}"
    )
    section = feml_zoo.Section("Other discretisations", text, table, "refined.png", COMMAND)
    add_evidence(section, None, curve_figure(data, runs))
    print(text, *table, sep="\n")


def tension(material: Any) -> None:
    table = feml_zoo.read_table(published_file("sfc2/tensile.csv", FOLDER))
    x, forces = table[0], np.column_stack([table[name] for name in table.names[1:]])
    mean, sizes = np.nanmean(forces, axis=1), {"width": 6.35, "parallel_length": 38.1, "cells": 6}
    mesh, tags = feml_zoo.specimen("tensile_bar", taper=0.03, **sizes)
    curve = feml_zoo.Curve(x / 2, 1e3 * mean, gauge=[[0, 0], [0, 25.4 / 2]])
    run = feml_zoo.MechanicalTest(
        material,
        mesh,
        np.append(np.arange(1, 25) * 0.0125, 0.3 + np.arange(1, 400) * 0.02),
        curve,
        fixed=[(tags["middle"], 1), (tags["axis"], 0)],
        moved=(tags["grip"], 1),
        kinematics="plane_stress",
        force_factor=2 * 3.15,
    ).run()
    gauge, force = curve.model_curve(run.loads, run.readings[0])
    model = np.interp(x, 2 * gauge, force / 1e3)
    rmse = float(np.sqrt(np.mean((model - mean) ** 2)))
    figure, (axes,) = panels(size=(7.0, 4.4))
    axes.plot(x, forces, color="0.6", linewidth=0.7)[0].set_label("ten specimens")
    axes.plot(x, model, "k", linewidth=2, label="blind prediction")
    axes.set(xlabel="extension of the 25.4 mm gauge (mm)", ylabel="force (kN)")
    axes.legend()
    text = (
        f"Training never saw the tensile tests, and nothing was tuned to them. The RMSE is "
        f"{rmse:.2f} kN. The prediction peaks at {model.max():.2f} kN, and the specimens' mean at "
        f"{mean.max():.2f} kN; at the end they are at {model[-1]:.2f} and {mean[-1]:.2f} kN. The "
        "sheet is anisotropic, and the hazard ignores triaxiality: "
        "do not use it for failure in tension."
    )
    section = feml_zoo.Section("Blind prediction in tension", text, [], "tension.png", COMMAND)
    add_evidence(section, {"blind_tension_rmse_kN": rmse}, png(figure))
    print(text)


def left_out(data: coupon.ShearTests) -> None:
    table = [["Specimen", "Model trained without it (kN)", "Mean of the other three (kN)"]]
    for index, name in enumerate(data.names):
        rest = data.without(index)
        hardening, hazard, _ = learn(rest, progress=False)
        run = coupon.coupon_test(coupon.ductile(hardening, hazard), data.loads()).run()
        rows = np.isfinite(data.forces[:, index])
        force = data.forces[rows, index]
        model = coupon.force_at(run, data.measured[rows] - rest.compliance() * force)
        others = np.nanmean(np.delete(data.forces, index, 1)[rows], axis=1)
        table.append(
            [name, *(f"{np.sqrt(np.mean((y - force) ** 2)) / 1e3:.2f}" for y in (model, others))]
        )
        print(table[-1], flush=True)
    text = "The RMSE on each specimen, after all stages were run again without it."
    add_evidence(feml_zoo.Section("Each specimen left out", text, table, command=COMMAND))


if __name__ == "__main__":
    tests, shipped = coupon.ShearTests.read(FOLDER), feml_zoo.load("ti64_ductile", outside="ignore")
    discretisation(tests, shipped)
    tension(shipped)
    left_out(tests)

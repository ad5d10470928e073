"""A recipe's simulation set beside its data: a plot, and the misfit of each record."""

from typing import Any

import numpy as np

from feml_zoo.operators.record import Section
from feml_zoo.recipes.measurements import Specimen
from feml_zoo.recipes.plan import Report
from feml_zoo.text import plot_label
from feml_zoo.zoo.figures import panels, png


def _rms(values: Any) -> float:
    return float(np.sqrt(np.nanmean(np.square(values))))


def _simulate(test: Any) -> Any:
    run = test.run()
    run.check_frozen()
    return run


def mechanical(
    curves: list[tuple[Any, list[Specimen]]],
    fields: list[Any],
    scales: tuple[float, float],
    length: str,
    force: str,
) -> Report:
    figure, axes = panels(2 * len(curves) + len(fields), size=(6.0, 4.4))
    table = [["Record", "Role", "RMS misfit", "Corrections"]]
    misfits: dict[str, list[float]] = {}
    for i, (test, specimens) in enumerate(curves):
        run = _simulate(test)
        x, y = (
            s * v for s, v in zip(scales, test.observed[0].model_curve(run.loads, run.readings[0]))
        )
        whole, start = axes[2 * i : 2 * i + 2]
        for n, specimen in enumerate(specimens):
            curve, role = specimen.curve, "validation" if specimen.held_out else "training"
            share = _rms(np.interp(curve.displacement, x, y) - curve.force) / curve.force.max()
            misfits.setdefault(f"{role}_rmse_over_peak", []).append(share)
            table.append(
                [specimen.name, role, f"{100 * share:.2f} % of its peak", "; ".join(curve.notes)]
            )
            for panel in (whole, start):
                panel.plot(*curve.raw, ":", color="0.6", label=None if n else "as recorded")
                label = plot_label(specimen.name) + " (left out)" * specimen.held_out
                panel.plot(curve.displacement, curve.force, linewidth=1, label=label)
        for panel in (whole, start):
            panel.plot(x, y, "k--", label="simulation")
            panel.set(xlabel=f"displacement ({length})", ylabel=f"force ({force})")
        whole.set_xlim(-0.03 * x[-1], 1.15 * x[-1])
        knee = min(5 * y.max() * x[1] / y[1], x[-1] / 3)
        start.set(
            xlim=(-0.1 * knee, knee), ylim=(0, 1.3 * np.interp(knee, x, y)), title="The start"
        )
        whole.legend(fontsize=8)
    for n, (test, panel) in enumerate(zip(fields, axes[2 * len(curves) :]), 1):
        measured, simulated = (
            test.observed[0].values.ravel(),
            _simulate(test).readings[0][:, 1:].ravel(),
        )
        misfits.setdefault("field_rmse", []).append(_rms(simulated - measured))
        table.append([f"field {n}", "training", f"{_rms(simulated - measured):.3g} {length}", ""])
        panel.plot(measured, simulated, ".", markersize=2)
        panel.axline((0, 0), slope=1, color="k", linewidth=0.5)
        panel.set(xlabel=f"measured displacement ({length})", ylabel=f"simulated ({length})")
    metrics = {name: _rms(values) for name, values in misfits.items()}
    return Report(Section("Fit", table=table, figure="fit.png"), metrics, png(figure))


def thermal(test: Any, names: list[str]) -> Report:
    run, measured = _simulate(test), test.observed[0].values
    simulated = run.readings[0][:, 1:]
    figure, (axes,) = panels(size=(7.0, 4.4))
    table = [["Sensor", "RMS misfit"]]
    for name, data, model in zip(names, measured.T, simulated.T):
        (line,) = axes.plot(run.loads, model, label=plot_label(name))
        axes.plot(run.loads, data, ".", color=line.get_color())
        table.append([name, f"{_rms(model - data):.3g} K"])
    axes.set(xlabel="time (s)", ylabel="temperature (K)", title="Measured (dots) and simulated")
    axes.legend()
    metrics = {"temperature_rmse": _rms(simulated - measured)}
    return Report(Section("Fit", table=table, figure="fit.png"), metrics, png(figure))

"""The figures on the Ti-6Al-4V cards."""

from typing import Any

import firedrake as fd
import numpy as np
from ti64_coupon import ShearTests

import feml_zoo
from feml_zoo.zoo.figures import panels, png


def curve_figure(data: ShearTests, runs: dict[str, Any]) -> bytes:
    figure, (axes,) = panels(size=(8.0, 4.8))
    low, high = ((data.mean + sign * data.scatter) / 1e3 for sign in (-1, 1))
    axes.fill_between(data.displacement, low, high, color="0.85", label="mean ± scatter")
    for name, force in zip(data.names, data.forces.T):
        own = data.measured - data.compliance() * force
        axes.plot(
            own,
            force / 1e3,
            linewidth=0.8,
            color="0.45" if runs.keys() - {"model"} else None,
            label=name,
        )
    for label, run in runs.items():
        axes.plot(
            [0, *run.loads],
            np.append(0, run.forces) / 1e3,
            linewidth=2,
            label=label,
            color="k" if label == "model" else None,
        )
    axes.set(xlabel="displacement without the rig's (mm)", ylabel="force (kN)")
    axes.legend(loc="lower center", ncols=2)
    return png(figure)


def field_figure(test: Any, run: Any) -> bytes:
    figure, axes = panels(4, size=(3.0, 4.4))
    peak, space = int(run.forces.argmax()), fd.FunctionSpace(test.points.mesh, "DG", 0)
    after = peak + int(np.argmax(run.forces[peak:] < 0.7 * run.forces[peak]))
    moments = {"before": int(np.searchsorted(run.loads, 0.8 * run.loads[peak])), "after": after}
    for pair, (word, index) in zip(axes.reshape(2, 2), moments.items()):
        state = run.steps[[step.load for step in run.steps].index(run.loads[index]) + 1].old_state
        fields = {"plastic strain": state[0], "damage": test.material.damage_of(state[-1])}
        for panel, (label, values) in zip(pair, fields.items()):
            means = fd.Function(space, val=values.reshape(space.dim(), -1).mean(axis=1))
            feml_zoo.draw_cells(panel, means, label, cmap="inferno")
            title = f"{run.loads[index]:.2f} mm, {word} the peak"
            panel.set(xlim=(-6, 6), ylim=(-12, 12), title=title, xlabel="x (mm)")
    return png(figure)

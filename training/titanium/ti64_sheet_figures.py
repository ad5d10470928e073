"""The figures on the card of ti64_sheet."""

from typing import Any

import numpy as np
from ti64_coupon import ShearTests
from ti64_sheet_tests import TensileTests, gauge_curve

from feml_zoo.zoo.figures import panels, png


def curves_figure(pulled: TensileTests, sheared: ShearTests, bar: Any, coupon: Any) -> bytes:
    figure, axes = panels(2)
    models = gauge_curve(bar), (np.append(0, coupon.loads), np.append(0, coupon.forces))
    labels = "extension of the gauge (mm)", "displacement without the rig's (mm)"
    for panel, data, (x, force), label, title in zip(
        axes, (pulled, sheared), models, labels, ("tension", "shear")
    ):
        lines = panel.plot(data.displacement, data.forces / 1e3, color="0.65", linewidth=0.7)
        lines[0].set_label("specimens")
        panel.plot(data.displacement, data.mean / 1e3, "C0", label="their mean")
        panel.plot(x, force / 1e3, "k--", label="model")
        panel.set(xlabel=label, ylabel="force (kN)", title=title)
        panel.legend(loc="lower center")
    return png(figure)


def locus_figure(rate: Any, states: list[Any]) -> bytes:
    figure, (plane, cut) = panels(2)
    rate, last = rate.quiet(), rate.envelopes[0][1]
    eta = np.linspace(-0.7, 0.9, 200)
    grid = np.meshgrid(np.linspace(0, 1.2 * last, 200), eta)
    plane.contourf(*grid[::-1], rate.covers(*grid), [0.5, 1.5], colors="0.88")
    plane.plot([], "s", color="0.88", label="envelope")
    for own, name in zip(states, ("tension", "shear")):
        plane.plot(*own.T[::-1], ".", markersize=2, label=name)
    plane.set(xlabel="triaxiality", ylabel="plastic strain", ylim=(0, 1.2 * last))
    plane.legend(markerscale=2)
    for colour, p in (("C2", 0.4 * last), ("C3", 0.7 * last)):
        cut.fill_between(eta, *rate.band(p, eta), color=colour, alpha=0.2, linewidth=0)
        cut.plot(eta, rate(p, eta), ":", color=colour)
        known = np.where(rate.covers(p, eta), rate(p, eta), np.nan)
        cut.plot(eta, known, colour, label=f"p = {p:.2f}")
    cut.set(xlabel="triaxiality", ylabel="hazard rate, with its 95 % band", yscale="log")
    cut.legend()
    return png(figure)

"""Scoring a learned law against the law that made its synthetic data."""

from typing import Any

import numpy as np

import feml_zoo
from feml_zoo.zoo.figures import draw_law, panels, png

PRECISION = 0.03
"""A shipped envelope ends where the band grows wider than this."""


def largest_error(law: Any, truth: Any, span: tuple[float, float]) -> float:
    x = np.linspace(*span, 400)
    return float(np.abs(law.evaluate(x)[0] / truth(x) - 1).max())


def coverage(law: Any, truth: Any) -> float:
    """The share of the envelope on which the band holds the truth."""
    x = np.linspace(*law.envelope, 400)
    lower, upper = law.band(x)
    return float(np.mean((lower <= truth(x)) & (truth(x) <= upper)))


def scored(law: Any, seeds: list[Any], truth: Any, span: tuple[float, float], command: str) -> Any:
    """``law`` with the errors of ``seeds``, the laws of all draws of the noise, on its card."""
    figure, (values, misses) = panels(2)
    x = np.linspace(*law.envelope, 400)
    draw_law(values, law, beyond=0)
    values.plot(x, truth(x), "k--", label="true law")
    misses.fill_between(
        x, *(100 * (y / truth(x) - 1) for y in law.band(x)), alpha=0.25, linewidth=0
    )
    misses.plot(x, 100 * (law(x) / truth(x) - 1))
    misses.axhline(0, color="k", linestyle="--")
    misses.set(xlabel=law.input.label, ylabel="error against the true law (%)")
    values.legend()
    rows = np.array(
        [
            [largest_error(one, truth, s) for s in (span, one.envelope)] + [coverage(one, truth)]
            for one in seeds
        ]
    )
    table = [
        [
            "Noise seed",
            f"Largest error on {span[0]:g}-{span[1]:g}",
            "On the envelope",
            "Envelope in the band",
        ]
    ]
    for name, row in [*enumerate(rows), ("Median", median := np.median(rows, axis=0))]:
        table.append([name, *(f"{100 * x:.2f} %" for x in row[:2]), f"{100 * row[2]:.0f} %"])
    text = (
        "The shipped law is that of seed 0. The last column is the share on which the band "
        f"holds the truth. Each envelope ends where its band grows wider than {100 * PRECISION:g} "
        "%."
    )
    print(
        law.name, *((one.envelope, str(one.verdict)) for one in seeds), *table, sep="\n", flush=True
    )
    section = feml_zoo.Section("Against the true law", text, table, "truth.png", command)
    metrics = dict(zip(("median_error", "median_error_on_envelope", "median_coverage"), median))
    return law.with_evidence(section, metrics, png(figure))


def distilled(law: Any) -> tuple[Any, Any]:
    """The law with its closed form on its card, and the distillation."""
    result = feml_zoo.distill(law, engine="operon")
    command = f"./run feml-zoo distill {law.name}@{law.version} --engine operon"
    section = feml_zoo.Section(**vars(result.section()) | {"command": command})
    return law.with_evidence(section, figure=result.plot()), result

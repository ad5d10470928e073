"""Scoring a learned law against the law that made its synthetic data."""

from typing import Any

import numpy as np

import feml_zoo
from feml_zoo.zoo.figures import draw_law, panels, png


def largest_error(law: Any, truth: Any, span: tuple[float, float]) -> float:
    x = np.linspace(*span, 400)
    return float(np.abs(law.evaluate(x)[0] / truth(x) - 1).max())


def coverage(law: Any, truth: Any) -> float:
    """The share of the envelope on which the band holds the truth."""
    x = np.linspace(*law.envelope, 400)
    lower, upper = law.band(x)
    return float(np.mean((lower <= truth(x)) & (truth(x) <= upper)))


def scored(law: Any, truth: Any, span: tuple[float, float], command: str) -> Any:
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
    error, held_out = (
        largest_error(law, truth, span),
        law.record.training["history"]["validation"][-1],
    )
    text = (
        f"The largest error against the true law is {100 * error:.2f} % from {span[0]:g} to "
        f"{span[1]:g}, and {100 * largest_error(law, truth, law.envelope):.2f} % on the whole "
        f"envelope. On the validation loads, which training never saw, the RMS misfit is "
        f"{held_out**0.5:.2f} times the noise."
    )
    section = feml_zoo.Section("Validation", text, figure="truth.png", command=command)
    metrics = {"max_relative_error": error, "validation_loss": held_out}
    return law.with_evidence(section, metrics, png(figure))


def distilled(law: Any) -> tuple[Any, Any]:
    """The law with its closed form on its card, and the distillation."""
    result = feml_zoo.distill(law, engine="operon")
    command = f"./run feml-zoo distill {law.name}@{law.version} --engine operon"
    section = feml_zoo.Section(**vars(result.section()) | {"command": command})
    return law.with_evidence(section, figure=result.plot()), result

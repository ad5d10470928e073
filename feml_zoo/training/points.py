"""Fitting an operator directly to a table."""

from typing import Any

import numpy as np

from feml_zoo.errors import InputError
from feml_zoo.experiments.observations import weighted
from feml_zoo.experiments.table import TableTest
from feml_zoo.operators.architectures import Monotone, Perceptron
from feml_zoo.operators.operator import Operator
from feml_zoo.operators.record import Quantity, Section
from feml_zoo.training.train import train
from feml_zoo.training.trainable import Trainable
from feml_zoo.zoo.figures import draw_law, panels, png


def fit_points(
    x: Any,
    y: Any,
    *,
    input: Quantity,
    output: Quantity,
    noise: Any = None,
    relative_noise: float | None = None,
    increasing: bool = False,
    measure: str | None = None,
    stretch: float = 10.0,
    seed: int = 0,
    **record: Any,
) -> Operator:
    """An operator through (x, y) points, with a band and a card. ``record``: name, data, ...

    It is positive if the points are, and never falls if ``increasing``. Without ``noise`` or
    ``relative_noise``, the scatter is estimated from the fit. Rows with NaN are left out.
    """
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    if x.ndim != 1 or x.shape != y.shape:
        raise InputError(f"x and y must be lists of one length, not {x.shape} and {y.shape}.")
    target, deviation = weighted(y, noise, relative_noise)
    seen = ~np.isnan(x + y)
    x, y, target, deviation = x[seen], y[seen], target[seen], deviation[seen]
    if len(np.unique(x)) < 3 or np.isinf(x).any():
        raise InputError("A fit needs finite points at three or more different x.")
    if increasing and y.min() <= 0:
        raise InputError("An increasing law must be positive. Fit it without increasing=True.")
    shape = (
        Monotone() if increasing else Perceptron(output="softplus" if y.min() > 0 else "identity")
    )
    law = Trainable(
        shape,
        (x.min(), x.max()),
        y.min() if increasing else np.abs(y).max(),
        input=input,
        output=output,
        measure=measure,
        rise=max(np.ptp(y) / y.min(), 0.01) if increasing else 0.5,
        stretch=stretch,
        pieces=64,
        seed=seed,
    )
    stated = noise is not None or relative_noise is not None
    train(TableTest(law, x, target, deviation, stated), progress=False)
    fitted = law.freeze(**record)

    figure, (axes,) = panels()
    draw_law(axes, fitted, beyond=0)
    axes.plot(x, y, "k.", label="points")
    axes.legend()
    rmse = float(np.sqrt(np.mean((fitted(x) - y) ** 2)))
    text = f"A direct fit to {len(x)} points, which it misses by {rmse:.3g} {output.unit} (RMS)."
    return fitted.with_evidence(Section("Fit", text, figure="fit.png"), {"rmse": rmse}, png(figure))

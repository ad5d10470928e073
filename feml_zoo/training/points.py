"""Fitting an operator directly to a table."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from feml_zoo.arrays import Array, Numeric
from feml_zoo.errors import InputError
from feml_zoo.experiments.observations import weighted
from feml_zoo.experiments.table import TableTest
from feml_zoo.files import Json
from feml_zoo.operators.architectures import Monotone, Perceptron
from feml_zoo.operators.multivariate import Multivariate
from feml_zoo.operators.operator import Operator
from feml_zoo.operators.products import Products
from feml_zoo.operators.record import Quantity, Section
from feml_zoo.text import plot_label
from feml_zoo.training.multivariate import TrainableMultivariate, of_products
from feml_zoo.training.train import train
from feml_zoo.training.trainable import Trainable
from feml_zoo.zoo.figures import draw_law, panels, png


def _law_of_one(
    x: Array, y: Array, increasing: bool, stretch: float | None, **options: Numeric
) -> Trainable:
    if increasing and y.min() <= 0:
        raise InputError("An increasing law must be positive. Fit it without increasing=True.")
    return Trainable(
        Monotone() if increasing else Perceptron(output="softplus" if y.min() > 0 else "identity"),
        (x.min(), x.max()),
        y.min() if increasing else np.abs(y).max(),
        rise=max(np.ptp(y) / y.min(), 0.01) if increasing else 0.5,
        stretch=10.0 if stretch is None else stretch,
        pieces=64,
        **options,
    )


def _law_of_several(
    x: Array, y: Array, trends: Sequence[str] | None, stretch: Numeric, **options: Numeric
) -> TrainableMultivariate:
    if y.min() <= 0 or not np.ptp(x, axis=0).all():
        raise InputError("A law of several inputs must be positive, and each input must vary.")
    if stretch is None:  # an input whose values span decades is resolved on all of them
        nearest = [np.diff(np.unique(column)[:2])[0] / np.ptp(column) for column in x.T]
        stretch = [1 / share if share < 1e-3 else 0.0 for share in nearest]
    form, spans = (
        Products(tuple(trends or ["free"] * x.shape[1])),
        list(zip(x.min(axis=0), x.max(axis=0))),
    )
    return of_products(form, spans, float(np.exp(np.log(y).mean())), stretch=stretch, **options)


def fit_points(
    x: ArrayLike,
    y: ArrayLike,
    *,
    input: Quantity | Sequence[Quantity],
    output: Quantity,
    noise: ArrayLike | None = None,
    relative_noise: float | None = None,
    increasing: bool = False,
    trends: Sequence[str] | None = None,
    measure: str | None = None,
    stretch: Numeric = None,
    seed: int = 0,
    **record: Json,
) -> Operator | Multivariate:
    """An operator through points, with a band and a card. It is positive if the points are.

    Args:
        x: The input of each point; or for two or three inputs, one row for each point.
        y: The value of each point. Rows with NaN are left out.
        input: What x is, with its unit; or a list, with one for each column.
        output: What y is, with its unit.
        noise: The standard deviation of y. By default it is estimated from the fit.
        relative_noise: Instead, that as a share of each value.
        increasing: Whether a law of one input must never fall.
        trends: For each of several inputs, "rising", "falling" or "free".
        measure: The stress and strain measure, if the law has one.
        stretch: As for ``Trainable``.
        seed: Of the starting weights.
        **record: Name, description, data and so on, for the card.
    """
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    several = not isinstance(input, Quantity)
    if y.ndim != 1 or x.shape != ((len(y), len(input)) if several else y.shape):  # type: ignore[arg-type]
        raise InputError(f"x and y must be lists of one length, not {x.shape} and {y.shape}.")
    target, deviation = weighted(y, noise, relative_noise)
    seen = ~np.isnan(x.reshape(len(y), -1).sum(axis=1) + y)
    x, y, target, deviation = x[seen], y[seen], target[seen], deviation[seen]
    if len(np.unique(x, axis=0)) < 3 or np.isinf(x).any():
        raise InputError("A fit needs finite points at three or more different x.")
    options = {"input": input, "output": output, "measure": measure, "seed": seed}
    law = (
        _law_of_several(x, y, trends, stretch, **options)
        if several
        else _law_of_one(x, y, increasing, stretch, **options)
    )
    stated = noise is not None or relative_noise is not None
    train(TableTest(law, x, target, deviation, stated), progress=False)
    fitted = law.freeze(**record)

    figure, (axes,) = panels()
    values = fitted.evaluate(*x.reshape(len(y), -1).T)[0]
    if not isinstance(fitted, Operator):
        axes.loglog(y, values, "k.", label="points")
        axes.set(xlabel=plot_label(f"measured {output.label}"), ylabel="fitted")
    else:
        draw_law(axes, fitted, beyond=0)
        axes.plot(x, y, "k.", label="points")
    axes.legend()
    rmse = float(np.sqrt(np.mean((values - y) ** 2)))
    text = f"A direct fit to {len(x)} points, which it misses by {rmse:.3g} {output.unit} (RMS)."
    return fitted.with_evidence(Section("Fit", text, figure="fit.png"), {"rmse": rmse}, png(figure))

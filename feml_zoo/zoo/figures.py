"""The figures of a card. Matplotlib's global state is left alone."""

import io
import math
from threading import RLock

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from PIL import Image

from feml_zoo import units
from feml_zoo.arrays import Array
from feml_zoo.errors import ConvergenceError
from feml_zoo.materials.material import Material
from feml_zoo.operators.model import Frozen, Model
from feml_zoo.operators.multivariate import Multivariate
from feml_zoo.operators.operator import Operator
from feml_zoo.text import plot_label
from feml_zoo.zoo.responses import response_in_time


def panels(
    columns: int = 1, rows: int = 1, size: tuple[float, float] = (5.6, 3.8)
) -> tuple[Figure, list[Axes]]:
    """A figure, and a flat array of its axes."""
    figure = Figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False).ravel())


def grid(count: int, size: tuple[float, float] = (5.6, 3.8)) -> tuple[Figure, list[Axes]]:
    """So many panels, up to three to a row."""
    columns = 2 if count == 4 else min(count, 3)
    figure, axes = panels(columns, math.ceil(count / columns), size)
    for unused in axes[count:]:
        unused.remove()
    return figure, axes[:count]


_DRAWING = RLock()  # Matplotlib's fonts and its parser of mathematics are shared by all threads


def png(figure: Figure) -> bytes:
    stream = io.BytesIO()
    with _DRAWING:
        figure.savefig(stream, format="png", dpi=90, metadata={"Software": None})
    return with_palette(stream.getvalue())


def with_palette(picture: bytes) -> bytes:
    """A plot loses nothing in 256 colours, and takes a third of the room."""
    stream, image = io.BytesIO(), Image.open(io.BytesIO(picture)).convert("RGB")
    image.quantize(256).save(stream, "png", optimize=True)
    return stream.getvalue()


def spans_decades(values: ArrayLike) -> bool:
    """Whether an axis for these should be logarithmic."""
    return bool(np.max(values) > 50 * np.min(values) > 0)


def shown_inputs(law: Operator, beyond: float, count: int) -> Array:
    """The envelope and this share of it on each side; in its logarithm, if it spans decades."""
    (low, high), floor = law.envelope, law.input.bounds[0]
    if law.network.architecture.spans_decades and spans_decades(law.envelope):
        factor, ends = (high / low) ** (beyond / 3), law.network.continuation
        return np.geomspace(max(low / factor, ends.low), min(high * factor, ends.high), count)
    margin = beyond * (high - low)
    return np.linspace(
        low - margin if floor is None else max(low - margin, floor), high + margin, count
    )


def draw_law(axes: Axes, law: Operator, beyond: float = 0.15) -> None:
    """The law with its band, and some of its continuation."""
    (low, high), x = law.envelope, shown_inputs(law, beyond, 500)
    if law.posterior:
        band = law.posterior.band(law.network, x, law.output.bounds[0])
        axes.fill_between(x, *band, alpha=0.25, linewidth=0, label="95 % band")
        if law.posterior.specimens:
            band = law.quiet().band(x, of="specimen")
            axes.fill_between(x, *band, color="C0", alpha=0.12, linewidth=0, label="of a specimen")
    axes.plot(x, law.evaluate(x)[0], label="the law")
    if beyond:
        for span in ((x[0], low), *law.gaps):
            axes.axvspan(*span, color="0.92", zorder=0)
        axes.axvspan(high, x[-1], color="0.92", zorder=0, label="outside the envelope")
    axes.set(xlabel=plot_label(law.input.label), ylabel=plot_label(law.output.label))
    axes.margins(x=0)
    axes.locator_params(axis="x", nbins=6)
    if law.network.architecture.spans_decades:
        axes.set_xscale("log" if spans_decades(law.envelope) else "linear")
        axes.set_yscale("log" if spans_decades(law.evaluate(x)[0]) else "linear")


def draw_slices(axes: Axes, law: Multivariate, varied: int) -> None:
    """The law against its first input, at five values of another. Dotted is outside
    the envelope."""
    quiet, ends = law.quiet(), law.coordinates(np.transpose(law.envelopes))
    grids = [s.decode(np.linspace(a, b, 201)) for s, (a, b) in zip(law.scalings, ends.T)]
    x, own, middle = grids[0], law.inputs[varied], [grid[100] for grid in grids]
    top = 0.0
    for colour, value in enumerate(grids[varied][[10, 55, 100, 145, 190]]):
        at = [x, *(value if i == varied else middle[i] for i in range(1, len(grids)))]
        y, inside = quiet(*at), law.covers(*at)
        axes.plot(x, y, f"C{colour}:")
        label = f"{own.symbol} = {float(f'{value:.3g}'):g} {own.unit}".removesuffix(" 1")
        label, top = plot_label(label), max(top, y.max())
        axes.plot(x, np.where(inside, y, np.nan), f"C{colour}", label=label)
        if law.posterior:
            axes.fill_between(
                x, *quiet.band(*at), inside, color=f"C{colour}", alpha=0.2, linewidth=0
            )
    if units.parse(law.output.unit).dimension == units.RATE:
        axes.set_yscale("log")
    elif axes.get_ylim()[1] > 2 * top:  # a wide band would flatten the law
        axes.set_ylim(0, 2 * top)
    held = [
        f"{q.symbol} = {v:.3g} {q.unit}".removesuffix(" 1")
        for i, (q, v) in enumerate(zip(law.inputs, middle))
        if i not in (0, varied)
    ]
    axes.set(xlabel=plot_label(law.inputs[0].label), ylabel=plot_label(law.output.label))
    axes.set_title(plot_label(", ".join([law.name, *held])))


def draw_response(axes: Axes, material: Material) -> None:
    """Its usual test in time; or one point, sheared as far as its laws are known, and unloaded."""
    if response := response_in_time(material):
        for label, line in response.lines.items():
            axes.plot(*line, label=plot_label(label))
        across, up = ("log" if own else "linear" for own in response.logarithmic)
        axes.set(title=response.title, xlabel=response.across, ylabel=plot_label(response.up))
        axes.set(xscale=across, yscale=up)
        return
    elastic = material.typical_strain()
    laws = [law for law in material.operators.values() if law.inputs[0].unit == "1"]
    reach = max([law.envelopes[0][1] for law in laws] or [10 * elastic])
    top = min(reach * 3**0.5 / 2 + elastic, 0.45)
    shear = np.concatenate([top * np.linspace(0, 1, 120) ** 2, top - np.linspace(0, elastic, 10)])
    pure = np.array([[0, 1.0, 0], [1, 0, 0], [0, 0, 0]])
    times = 1e3 * np.cumsum(np.abs(np.diff(shear, prepend=0)))
    stress = (
        material.quiet().drive(shear[:, None, None] * pure, times=times, temperature=293.15).stress
    )
    axes.plot(shear, stress[:, 0, 1], label="one point in shear, loaded and unloaded")
    unit = f" ({material.stress_unit})" if material.stress_unit else ""
    axes.set(xlabel="tensor shear strain", ylabel=plot_label(f"shear stress{unit}"))


def model_figure(model: Model) -> Figure:
    assert isinstance(model, Material | Frozen)
    laws = list(model.operators.values()) if isinstance(model, Material) else [model]
    views = [(law, i) for law in laws for i in range(1, max(len(law.inputs), 2))]
    figure, axes = grid(len(views) + 1 if isinstance(model, Material) else len(views))
    for panel, (law, varied) in zip(axes, views):
        if isinstance(law, Multivariate):
            draw_slices(panel, law, varied)
        elif isinstance(law, Operator):
            draw_law(panel, law)
            panel.set_title(f"{law.name} {law.version}")
    if isinstance(model, Material):
        try:
            draw_response(axes[-1], model)
        except ConvergenceError:
            axes[-1].plot([], label="the shear path did not converge")
    for panel in axes:
        panel.legend()
    return figure


def standard_figures(model: Model) -> dict[str, bytes]:
    figures = {"law.png": png(model_figure(model))}
    if history := model.record.training.get("history"):
        figure, (axes,) = panels()
        for name, losses in history.items():
            axes.semilogy(losses, marker=".", label=plot_label(name))
        axes.set(xlabel="iteration", ylabel="mean squared residual, in units of the noise")
        axes.locator_params(axis="x", integer=True)
        axes.legend()
        figures["loss.png"] = png(figure)
    return figures

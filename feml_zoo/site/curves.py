"""The numbers behind a model's plots on the site, and the same as a CSV file."""

import csv
import io
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from feml_zoo.arrays import Array
from feml_zoo.distillation.energies import curve_in_envelope
from feml_zoo.errors import ConvergenceError
from feml_zoo.materials.hyperelasticity import Hyperelastic
from feml_zoo.materials.material import Material
from feml_zoo.operators.model import Frozen
from feml_zoo.operators.multivariate import Multivariate
from feml_zoo.operators.operator import Operator
from feml_zoo.operators.roles import meaning
from feml_zoo.text import comment
from feml_zoo.zoo.figures import spans_decades
from feml_zoo.zoo.responses import response_in_time

_POINTS, _STOPS = 70, 9
Numbers = list[float | None]


def _short(values: ArrayLike) -> Numbers:
    return [float(f"{x:.5g}") if np.isfinite(x) else None for x in np.asarray(values)]


@dataclass(frozen=True)
class Slice:
    x: Numbers
    y: Numbers
    inside: list[int]
    band: list[Numbers] | None = None


@dataclass(frozen=True)
class Slider:
    label: str
    stops: list[float | None] | list[str]


@dataclass(frozen=True)
class Plot:
    title: str
    mode: str
    """What test it shows, or what a law's curve stands for."""
    across: str
    up: str
    slices: list[Slice]
    """One for each combination of the sliders' stops."""
    sliders: list[Slider] = field(default_factory=list)
    logarithmic: tuple[bool, bool] = (False, False)

    def as_csv(self) -> str:
        """Within the envelope. No header can be taken as a spreadsheet's formula."""
        has_band, stream = self.slices[0].band is not None, io.StringIO()
        names = [*(slider.label for slider in self.sliders), self.across, self.up]
        names += ["lower end of the 95 % band", "upper end"] if has_band else []
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(comment(name).lstrip("=+-@ ") for name in names)
        for stops, one in zip(product(*(slider.stops for slider in self.sliders)), self.slices):
            rows = zip(one.inside, one.x, one.y, *(one.band or ()))
            writer.writerows([*stops, *row] for inside, *row in rows if inside)
        return stream.getvalue()


def _grids(law: Operator | Multivariate) -> list[Array]:
    """The first input runs a little beyond the envelope; each other one has a few stops."""
    if isinstance(law, Operator):
        (low, high), floor = law.envelope, law.input.bounds[0]
        start = low if floor == low else low - 0.1 * (high - low)
        shares = np.linspace(0, 1, _POINTS) ** (2 if floor == low else 1)
        x = start + (high + 0.1 * (high - low) - start) * shares
        if law.network.architecture.spans_decades and spans_decades(law.envelope):
            x = np.geomspace(low / 1.5, 1.5 * high, _POINTS)
        return [np.union1d(x, [*law.envelope, *np.ravel(law.gaps)])]
    ends = law.coordinates(np.transpose(law.envelopes)).T
    counts = [_POINTS, *[_STOPS] * (len(ends) - 1)]
    return [s.decode(np.linspace(a, b, n)) for s, (a, b), n in zip(law.scalings, ends, counts)]


def _of_law(law: Frozen, title: str) -> Plot:
    assert isinstance(law, Operator | Multivariate)
    law, (x, *others), slices, known = law.quiet(), _grids(law), [], []
    for rest in product(*others):
        y, inside = law(x, *rest), law.covers(x, *rest)
        band = [*map(_short, law.band(x, *rest))] if law.posterior else None
        slices.append(Slice(_short(x), _short(y), inside.astype(int).tolist(), band))
        known += [*y[inside]]
    mode = "The law itself, and no test"
    if meaning(law.output) == "yield stress":
        kind = "true" if law.measure == "logarithmic" else "von Mises"
        mode = f"The flow curve, as in a uniaxial test: {kind} stress against plastic strain"
    sliders = [Slider(q.label, _short(own)) for q, own in zip(law.inputs[1:], others)]
    logarithmic = spans_decades(law.envelopes[0]), spans_decades(known or [1])
    return Plot(title, mode, law.inputs[0].label, law.output.label, slices, sliders, logarithmic)


def _line(x: Array, y: Array) -> Slice:
    return Slice(_short(x), _short(y), [1] * len(x))


def _of_stretching(material: Hyperelastic) -> Plot:
    stretch, stress, _ = curve_in_envelope(material, "uniaxial")
    line = _line(*np.array(sorted([(1.0, 0.0), *zip(stretch, stress)])).T)
    up = f"nominal stress ({material.stress_unit})"
    return Plot(material.name, "Uniaxial compression and tension", "stretch", up, [line])


def curves_of(model: Material | Frozen) -> list[Plot]:
    """The main one first."""
    if isinstance(model, Frozen):
        return [_of_law(model, model.name)]
    laws = sorted(
        model.operators.items(), key=lambda item: meaning(item[1].output) != "yield stress"
    )
    found = [_of_law(law, f"{model.name}: {slot.replace('_', ' ')}") for slot, law in laws]
    with suppress(ConvergenceError):
        if own := response_in_time(model):
            lines, choice = (
                [_line(*line) for line in own.lines.values()],
                Slider("line", [*own.lines]),
            )
            found.insert(
                0, Plot(model.name, own.title, own.across, own.up, lines, [choice], own.logarithmic)
            )
        elif isinstance(model, Hyperelastic):
            found.insert(0, _of_stretching(model))
    return found

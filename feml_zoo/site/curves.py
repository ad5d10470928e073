"""The numbers behind a model's plots on the site."""

from contextlib import suppress
from itertools import product

import numpy as np

from feml_zoo.arrays import Array
from feml_zoo.distillation.energies import curve_in_envelope
from feml_zoo.errors import ConvergenceError
from feml_zoo.files import Json
from feml_zoo.materials.material import Material
from feml_zoo.operators.model import Frozen
from feml_zoo.operators.multivariate import Multivariate
from feml_zoo.operators.operator import Operator
from feml_zoo.operators.roles import meaning

_POINTS, _STOPS = 70, 9


def _short(values: Array) -> list[float | None]:
    return [float(f"{x:.5g}") if np.isfinite(x) else None for x in values]


def _grids(law: Operator | Multivariate) -> list[Array]:
    """The first input runs a little beyond the envelope; each other one has a few stops."""
    if isinstance(law, Operator):
        (low, high), floor = law.envelope, law.input.bounds[0]
        start = low if floor == low else low - 0.1 * (high - low)
        shares = np.linspace(0, 1, _POINTS) ** (2 if floor == low else 1)
        x = start + (high + 0.1 * (high - low) - start) * shares
        return [np.union1d(x, law.envelope)]
    ends = law.coordinates(np.transpose(law.envelopes)).T
    counts = [_POINTS, *[_STOPS] * (len(ends) - 1)]
    return [s.decode(np.linspace(a, b, n)) for s, (a, b), n in zip(law.scalings, ends, counts)]


def _of_law(law: Frozen, title: str) -> dict[str, Json]:
    assert isinstance(law, Operator | Multivariate)
    law, (x, *others), slices = law.quiet(), _grids(law), []
    for rest in product(*others):
        if isinstance(law, Operator):
            inside = (x >= law.envelope[0]) & (x <= law.envelope[1])
        else:
            inside = law.covers(x, *rest)
        band = [*map(_short, law.band(x, *rest))] if law.posterior else None
        slices.append(
            {"y": _short(law(x, *rest)), "band": band, "inside": inside.astype(int).tolist()}
        )
    sliders = [{"label": q.label, "stops": _short(own)} for q, own in zip(law.inputs[1:], others)]
    labels = {"title": title, "across": law.inputs[0].label, "up": law.output.label}
    return labels | {"x": _short(x), "sliders": sliders, "slices": slices}


def _of_stretching(material: Material) -> dict[str, Json]:

    stretch, stress, _ = curve_in_envelope(material, "uniaxial")  # type: ignore[arg-type]
    x, y = np.array(sorted([(1.0, 0.0), *zip(stretch, stress)])).T
    labels = {
        "title": material.name,
        "across": "stretch",
        "up": f"nominal stress ({material.stress_unit})",
    }
    return labels | {
        "x": _short(x),
        "sliders": [],
        "slices": [{"y": _short(y), "band": None, "inside": [1] * len(x)}],
    }


def curves_of(model: Material | Frozen) -> list[dict[str, Json]]:
    """The main one first."""
    if isinstance(model, Frozen):
        return [_of_law(model, model.name)]
    laws = sorted(
        model.operators.items(), key=lambda item: meaning(item[1].output) != "yield stress"
    )
    found = [_of_law(law, f"{model.name}: {slot.replace('_', ' ')}") for slot, law in laws]
    if model.physics == "hyperelasticity":
        with suppress(ConvergenceError):
            found.insert(0, _of_stretching(model))
    return found

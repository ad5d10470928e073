"""A material as LS-DYNA's own cards. It is material 1, and its curves are numbered from 101."""

import itertools
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from feml_zoo.arrays import Array, Numeric
from feml_zoo.errors import ZooWarning
from feml_zoo.exports.decks import grid_of, table_points, value_at
from feml_zoo.exports.energies import stand_in
from feml_zoo.exports.roles import density_of, hardening_inputs, header
from feml_zoo.materials.cards import PlasticCard
from feml_zoo.materials.hyperelasticity import Hyperelastic
from feml_zoo.materials.material import Material
from feml_zoo.operators.model import Frozen
from feml_zoo.operators.multivariate import Multivariate
from feml_zoo.operators.operator import Operator

_RESAMPLED = 5000  # points at which LS-DYNA reads a curve again; by default 100, which miss a knee
_FAITHFUL, _ROOM, _SLOW, _MOST_POISSON = 0.05, 293.15, 1e-3, 0.4999


def _field(x: float, width: int = 10) -> str:
    """With as many digits as fit."""
    if isinstance(x, int):
        return f"{x:{width}d}"
    texts = (
        f"{x:#.{digits}g}".replace("e-0", "e-").replace("e+0", "e") for digits in range(15, 0, -1)
    )
    return next(text for text in texts if len(text) < width).rjust(width)


def _card(keyword: str, *rows: Sequence[float]) -> str:
    return f"*{keyword}\n" + "".join("".join(map(_field, row)) + "\n" for row in rows)


class _Curves:
    def __init__(self) -> None:
        self.text, self._numbers = "", itertools.count(101)

    def curve(self, x: Array, y: Array) -> int:
        number = next(self._numbers)
        self.text += _card("DEFINE_CURVE", [number, 0, 1.0, 1.0, 0.0, 0.0, 0, _RESAMPLED])
        self.text += "".join(_field(a, 20) + _field(b, 20) + "\n" for a, b in zip(x, y))
        return number

    def table(self, levels: Array, x: Array, y: Callable[[float], Array]) -> int:
        """One curve for each level."""
        curves, number = [self.curve(x, y(level)) for level in levels], next(self._numbers)
        self.text += _card("DEFINE_TABLE_2D", [number, 1.0, 0.0])
        self.text += "".join(_field(a, 20) + _field(b, 20) + "\n" for a, b in zip(levels, curves))
        return number


@dataclass(frozen=True)
class _Flow:
    """A yield stress, and the values of each input at which it is tabulated."""

    card: PlasticCard
    strains: Array
    rates: Array
    kelvins: Array

    @staticmethod
    def of(card: PlasticCard) -> "_Flow":
        law, grids = card.hardening, {}
        if isinstance(law, Multivariate):
            grids = dict(zip(hardening_inputs(law), grid_of(law, {})))
        elif isinstance(law, Operator):
            grids = {hardening_inputs(law)[0]: table_points(law)}
        kelvins = grids.get(2, np.empty(0))
        if isinstance(card.thermal_factor, Operator):
            kelvins = np.union1d(kelvins, table_points(card.thermal_factor))
        return _Flow(card, np.union1d(0.0, grids.get(0, 1.0)), grids.get(1, np.empty(0)), kelvins)

    def __call__(self, rate: float, kelvin: float | Array) -> Array:
        law, x = self.card.hardening, [self.strains, rate, kelvin]
        own = [x[i] for i in hardening_inputs(law)] if isinstance(law, Frozen) else []
        return (
            value_at(law, *own)
            * value_at(self.card.thermal_factor, kelvin)
            * np.ones_like(self.strains)
        )

    def covers(self, rate: float, kelvin: float | Array) -> Array:
        law, x = self.card.hardening, [self.strains, rate, kelvin]
        if not isinstance(law, Multivariate):
            return np.ones_like(self.strains, dtype=bool)
        return law.covers(*(x[i] for i in hardening_inputs(law)))


def _piecewise_linear(flow: _Flow, density: float, curves: _Curves) -> str:
    if len(flow.rates):
        number = curves.table(flow.rates, flow.strains, lambda rate: flow(rate, _ROOM))
    else:
        number = curves.curve(flow.strains, flow(_SLOW, _ROOM))
    first = [
        1,
        density,
        float(value_at(flow.card.modulus, _ROOM)),
        flow.card.poisson,
        flow(_SLOW, _ROOM)[0],
    ]
    viscous = float(len(flow.rates) > 0)  # by the plastic strain's rate, and not the total's
    rows = first, [0.0, 0.0, number, 0, viscous], [0.0] * 8, [0.0] * 8
    return _card("MAT_PIECEWISE_LINEAR_PLASTICITY", *rows)


def _tabulated_johnson_cook(
    material: Material, flow: _Flow, density: float, curves: _Curves, notes: list[str]
) -> str:
    """σ(p, rate) at the first temperature, times σ(p, T) at a slow rate over its value there."""
    cold, rates = float(flow.kelvins[0]), flow.rates if len(flow.rates) else np.array([0.0, 1.0])
    slow = float(np.clip(_SLOW, rates[0], rates[-1]))
    kelvins, miss = flow.kelvins[:, None], 0.0
    softening = flow(slow, kelvins) / flow(slow, cold)
    for rate in rates[rates >= slow]:
        misses = np.abs(flow(rate, cold) * softening / flow(rate, kelvins) - 1)
        miss = misses.max(initial=miss, where=flow.covers(rate, kelvins))
    notes.append(
        "This card multiplies an effect of the rate by one of the temperature. In the envelope, "
        f"that misses the model by up to {100 * miss:.1f} %. It does not expand: add "
        "*MAT_ADD_THERMAL_EXPANSION for that. Temperatures are in kelvin."
    )
    if miss > _FAITHFUL:
        text = f"{material.name}: this card is a poor stand-in. {notes[-1]}"
        warnings.warn(text, ZooWarning, stacklevel=5)
    by_rate = curves.table(rates, flow.strains, lambda rate: flow(rate, cold))
    by_temperature = curves.table(flow.kelvins, flow.strains, lambda T: flow(slow, T))
    modulus: Numeric = flow.card.modulus
    if isinstance(modulus, Operator):
        modulus = -float(curves.curve(x := table_points(modulus), value_at(modulus, x)))
    capacity = float(value_at(getattr(material, "heat_capacity", 0.0), cold))
    share = float(getattr(material, "heat_share", 0.0)) if capacity else 0.0
    first = [
        1,
        density,
        float(modulus),
        flow.card.poisson,
        capacity / density or 1.0,
        cold,
        share,
        1.0,
    ]
    return _card("MAT_TABULATED_JOHNSON_COOK", first, [by_rate, by_temperature, 0, 0, 0, 0])


def _energy(material: Hyperelastic, density: float, notes: list[str]) -> str:
    energy, words = stand_in(material, None)
    notes += words
    shear = sum(energy.moduli)
    # Its terms are μ/α where Abaqus has 2μ/α².
    terms = [2 * mu / alpha for mu, alpha in zip(energy.moduli, energy.powers)], energy.powers
    if energy.beta is not None:
        bulk = 2 * shear * (1 / 3 + energy.beta)
        return _card("MAT_HILL_FOAM", [1, density, bulk, energy.beta, 0.05, 0, 1, 0], *terms)
    bulk = float(material.bulk_modulus)
    poisson = min((3 * bulk - 2 * shear) / (6 * bulk + 2 * shear), _MOST_POISSON)
    return _card("MAT_OGDEN_RUBBER", [1, density, poisson, 0, 6, 0.0, 0.0, 0.0], *terms)


def lsdyna(material: Material) -> str:
    density, curves = density_of(material), _Curves()
    notes = ["It is material 1. LS-DYNA itself has not been run on this file."]
    assert density, "export has refused any other"
    if isinstance(material, Hyperelastic):
        text = _energy(material, density, notes)
    else:
        assert isinstance(card := material.native_card(), PlasticCard)
        if len((flow := _Flow.of(card)).kelvins):
            text = _tabulated_johnson_cook(material, flow, density, curves, notes)
        else:
            text = _piecewise_linear(flow, density, curves)
            if isinstance(card.modulus, Frozen) or card.expansion:
                notes.append("It is for room temperature, and does not expand.")
    return f"*KEYWORD\n{header(material, '$', notes)}{text}{curves.text}*END\n"

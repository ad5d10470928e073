"""Back stresses, for loads that reverse."""

from dataclasses import replace
from numbers import Real

from feml_zoo.arrays import Numeric
from feml_zoo.kernels.functions import exp, maximum, where
from feml_zoo.kernels.graph import Value
from feml_zoo.materials.cards import PlasticCard
from feml_zoo.materials.finite_strain import FiniteStrain
from feml_zoo.materials.flow import HARDENING, BackStress, Plasticity
from feml_zoo.materials.point import Point
from feml_zoo.materials.scales import POSITIVE_BOUNDS, Outline, Scales
from feml_zoo.materials.slots import NOT_NEGATIVE, Slot
from feml_zoo.materials.state import Symmetric
from feml_zoo.operators.record import Quantity

_NUMBERS = (1, 2, 3)
_SERIES = 1e-4  # below this, (1 − exp(−x)) / x goes by its series


def _of_recall(outline: Outline, scales: Scales) -> Outline:
    axis = replace(outline.axes[0], stretch=50 * scales.strain)
    return replace(outline, axes=(axis,), output=Quantity("recall", "1", "gamma", POSITIVE_BOUNDS))


def _back_stress(recall: float, **default: float) -> tuple[Slot, Slot]:
    """The slots of C and γ. Learning starts at this γ, and at a small share of the peak stress."""
    stiffness = Slot("MPa", between=NOT_NEGATIVE, start=lambda s: 0.15 * s.stress * recall)
    rate = Slot("1", {"plastic strain": "1"}, between=NOT_NEGATIVE, start=recall, textbook=())
    return replace(stiffness, **default), replace(rate, outline=_of_recall, **default)  # type: ignore[arg-type]


class BackStresses(Plasticity):
    """The part of ``Plasticity`` for up to three back stresses, dα = ⅔ C dεᵖ − γ(p) α dp.

    With C, γ and σ_y positive, the dissipation is never negative. A step is exact for constant γ
    and a fixed direction of flow.

    Args:
        modulus: Young's modulus, in the stress unit.
        poisson: Poisson's ratio.
        hardening: The size of the yield surface in that unit, σ_y(p). It may fall.
        stiffness_1: C of the first back stress, in that unit; and likewise ``stiffness_2`` and
            ``stiffness_3``.
        recall_1: Its γ, a number or γ(p); and likewise ``recall_2`` and ``recall_3``.
    """

    kind = "part.back_stresses"
    physics = "cyclic plasticity"
    stiffness_1, recall_1 = _back_stress(600.0)  # a knee
    stiffness_2, recall_2 = _back_stress(80.0, default=0.0)  # a bend
    stiffness_3, recall_3 = _back_stress(10.0, default=0.0)  # a slope
    state = {f"back_stress_{i}": Symmetric for i in _NUMBERS}
    doubts = {}  # a surface that shrinks need not soften the material

    def _pairs(self) -> list[tuple[Numeric, Numeric]]:
        return [(getattr(self, f"stiffness_{i}"), getattr(self, f"recall_{i}")) for i in _NUMBERS]

    def back_stresses_at(self, point: Point, step: Value) -> list[BackStress]:
        found = super().back_stresses_at(point, step)
        for name, (stiffness, law) in zip(BackStresses.state, self._pairs()):
            recall = law(point.old.plastic_strain + step / 2)
            x = recall * step
            share = where(x > _SERIES, (1 - exp(-x)) / maximum(x, _SERIES), 1 - x / 2 + x * x / 6)
            left, loss = exp(-x) * getattr(point.old, name), 1.5 * recall / (stiffness + 1e-100)
            found.append(BackStress(name, left, stiffness * share, loss))
        return found


class Cyclic(BackStresses):
    """Von Mises plasticity with ``BackStresses``, at small strain. It takes their arguments."""

    kind = "cyclic"
    summary = "small-strain J2 plasticity with three back stresses"
    hardening = replace(HARDENING, trends={"plastic strain": "free"})

    def native_card(self) -> PlasticCard | str:
        if self.kind not in (Cyclic.kind, FiniteStrainCyclic.kind):
            return super().native_card()
        if not all(isinstance(recall, Real) for _, recall in self._pairs()):
            return "a card's back stresses have a constant recall"
        used = [pair for pair in self._pairs() if pair[0]]
        return PlasticCard(self.modulus, self.poisson, self.hardening, back_stresses=used)


class FiniteStrainCyclic(FiniteStrain, Cyclic):
    """``Cyclic`` with F = Fᵉ Fᵖ, and its arguments. The back stresses turn with the material."""

    kind = "finite_strain_cyclic"
    summary = "multiplicative finite-strain J2 plasticity with three back stresses"

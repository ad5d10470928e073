"""Viscoelasticity: a solid in parallel with Maxwell branches, at small and at finite strain."""

from collections.abc import Sequence
from dataclasses import replace
from types import SimpleNamespace

from feml_zoo.arrays import Numeric
from feml_zoo.kernels.functions import log, sqrt
from feml_zoo.kernels.graph import Value
from feml_zoo.kernels.roots import root
from feml_zoo.kernels.tensors import (
    I,
    Tensor,
    as_symmetric,
    det,
    dev,
    inner,
    inverse,
    spherical,
    trace,
    von_mises,
)
from feml_zoo.materials.branches import Branches, Decay, Spectral
from feml_zoo.materials.definition import Result
from feml_zoo.materials.hyperelasticity import Hyperelastic
from feml_zoo.materials.master_curve import outline_of_stress_shift, outline_of_stretch_shift
from feml_zoo.materials.point import Conditions, Point
from feml_zoo.materials.scales import Scales
from feml_zoo.materials.slots import NOT_NEGATIVE, POSITIVE, Law, Slot
from feml_zoo.materials.state import Symmetric
from feml_zoo.materials.tracing import unnoted

_SLIGHT = 1e-5  # the strain at which an energy's moduli at rest are taken


def _softest(scales: Scales) -> float:
    return 0.5 * scales.moduli["value"].min() if scales.moduli else scales.shear_modulus


class LinearBranches(Branches):
    """σ = K tr ε I + 2 G∞ dev ε + Σ 2 Gᵢ hᵢ, where each hᵢ follows dev ε and decays in its time.

    A step is exact if the strain is ramped in it, however long it is.

    Args:
        bulk_modulus: K, in the stress unit. It does not relax.
        long_term_shear: G∞. It is 0 in a material that flows.
    """

    kind = "part.linear_branches"
    bulk_modulus = Slot("MPa", gives="bulk modulus", between=POSITIVE)
    long_term_shear = Slot("MPa", gives="shear modulus", between=NOT_NEGATIVE, start=_softest)

    def long_term_moduli(self) -> tuple[Value, Value]:
        return self.long_term_shear, self.bulk_modulus

    def update(self, point: Point) -> Result:
        strain, volume = dev(point.strain), trace(point.strain)
        change, step = strain - point.old.last_strain, point.dt / self.shift_at(point)
        stress = 2 * self.long_term_shear * strain + self.bulk_modulus * volume * I
        energy, dissipation, new = inner(stress, point.strain) / 2, 0.0, []
        for (modulus, time), old in zip(self.branches(), point.old.branch_strain):
            decay = Decay(step / time)
            new.append(own := old * decay.left + change * decay.taken)
            stress += 2 * modulus * own
            energy += modulus * inner(own, own)
            dissipation += modulus * decay.dissipation(old, own, lambda h: inner(h, h))
        results = {"branch_strain": new, "energy": energy, "dissipation": dissipation}
        return self.finished(point, strain, stress, results)


class Viscoelastic(Spectral, LinearBranches):
    """Linear viscoelasticity with a smooth spectrum. ``with_branches`` gives other than 24.

    It takes ``bulk_modulus``, ``long_term_shear``, ``spectrum``, ``shortest_time`` and
    ``longest_time``, in that order; and ``temperature_shift`` and ``modulus_shift``.
    """

    kind = "time.viscoelastic"
    summary = "linear viscoelasticity, with a spectrum of Maxwell branches"
    branch_count = 24
    state = {"branch_strain": Symmetric.times(24)}


class Prony(LinearBranches):
    """Linear viscoelasticity with a given series. ``prony`` makes one of any length.

    Args:
        moduli: The shear modulus of each branch, in the stress unit. The first is ``moduli_1``.
        times: The relaxation time of each, in seconds. The first is ``times_1``.
    """

    kind = "time.prony"
    summary = "linear viscoelasticity, with a Prony series"
    moduli = Slot("MPa", gives="shear modulus", between=NOT_NEGATIVE, count=1)
    times = Slot("s", between=POSITIVE, count=1)
    state = {"branch_strain": Symmetric.times(1)}

    @classmethod
    def _parts_of(cls, count: int) -> dict[str, object]:
        members = {name: cls.declared_slots[own[0]] for name, own in cls.slot_lists.items()}
        lists = {name: replace(slot, count=count) for name, slot in members.items()}
        return super()._parts_of(count) | lists

    def branches(self) -> list[tuple[Value, Value]]:
        return list(zip(self.moduli, self.times))


def prony(
    bulk_modulus: Law,
    long_term_shear: Law,
    moduli: Sequence[Law],
    times: Sequence[Law],
    **options: object,
) -> Prony:
    """A linear viscoelastic material with G(t) = G∞ + Σ Gᵢ exp(−t / τᵢ).

    With one branch it is Zener's solid.

    Args:
        bulk_modulus: In the stress unit.
        long_term_shear: G∞.
        moduli: Each Gᵢ.
        times: Each τᵢ, in seconds.
        **options: ``temperature_shift``, ``modulus_shift``, and those of any material.
    """
    return Prony.with_branches(len(moduli))(bulk_modulus, long_term_shear, moduli, times, **options)


def _shift(of: dict[str, str], textbook: str, outline: Numeric) -> Slot:
    options = {"textbook": (textbook,), "outline": outline, "rival": "default"}
    return Slot("1", of, "shift factor", POSITIVE, 1.0, **options)


class ViscoHyperelastic(Spectral, Hyperelastic):
    """``Hyperelastic``, in parallel with neo-Hookean branches. It has 8 by default.

    Each branch's inverse viscous metric relaxes toward C̄⁻¹ (Lubliner, 1985), in a time that three
    factors shift. Whatever those are, the dissipation is a sum of squares.

    Args:
        stress_shift: The factor of the branches' von Mises stress, by which a polymer yields.
        stretch_shift: The factor of the mean stretch √(Ī₁ / 3).
    """

    kind = "time.visco_hyperelastic"
    summary = "isotropic hyperelasticity, with a spectrum of viscous branches"
    physics = "viscoelasticity"
    longest_step = 0.05
    branch_count = 8
    stress_shift = _shift({"viscous stress": "MPa"}, "carreau", outline_of_stress_shift)
    stretch_shift = _shift({"mean stretch": "1"}, "stretch_power", outline_of_stretch_shift)
    state = {"branch_strain": Symmetric.times(8)}

    def shift_at(self, point: Point) -> Value:
        with unnoted(self):
            at_rest = self.stress_shift(0.0) * self.stretch_shift(1.0)
        return super().shift_at(point) * at_rest

    def long_term_moduli(self) -> tuple[Value, Value]:
        def slope(direction: Tensor) -> Tensor:
            points = (
                Point(SimpleNamespace(), Conditions(), gradient=direction * size)
                for size in (_SLIGHT, -_SLIGHT)
            )
            after, before = (Hyperelastic.update(self, point)[0] for point in points)
            return (after - before) / (2 * _SLIGHT)

        with unnoted(self):
            return slope(Tensor.of([(0, 1)], [1.0]))[0, 1], trace(slope(I)) / 9

    def update(self, point: Point) -> Result:
        stress, results = super().update(point)
        J, old = det(point.F), point.old
        F = point.F * J ** (-1 / 3)
        strain = (I - as_symmetric(inverse(F.T @ F))) * 0.5
        change, branches = strain - old.last_strain, self.branches()
        midway = I - strain - old.last_strain  # C̄⁻¹ in the middle of the step
        metric = as_symmetric(inverse(midway))
        stretch = sqrt(trace(metric) / 3 * det(midway) ** (1 / 3))
        step = point.dt / (Branches.shift_at(self, point) * self.stretch_shift(stretch))

        def pushed(h: Tensor) -> Tensor:
            return as_symmetric(F @ h @ F.T) * 2.0

        before, added = [dev(pushed(h)) for h in old.branch_strain], dev(pushed(change))

        def decays(mises: Value) -> list[Decay]:
            reduced = step / self.stress_shift(mises)
            return [Decay(reduced / time) for _, time in branches]

        def viscous(mises: Value) -> Tensor:
            each = zip(branches, before, decays(mises))
            terms = ((h * d.left + added * d.taken) * modulus for (modulus, _), h, d in each)
            return sum(terms, spherical(0.0))

        mises: Value = 0.0
        if self.stress_shift.takes:
            most = sum(G * (von_mises(h) + von_mises(added)) for (G, _), h in zip(branches, before))
            mises = root(lambda q: q - von_mises(viscous(q)), between=(0, 1.01 * most + 1e-20))

        energy, dissipation, new = results["energy"], 0.0, []
        for (modulus, _), h, decay in zip(branches, old.branch_strain, decays(mises)):
            new.append(own := h * decay.left + change * decay.taken)
            excess, back = pushed(own), inverse(midway + h + own)
            energy += modulus / 2 * (trace(excess) - log(det(I + excess)))
            dissipation += modulus * decay.dissipation(
                h,
                own,
                lambda x, back=back: trace(x @ metric @ x @ back),  # type: ignore[misc]
            )
        results |= {"branch_strain": new, "energy": energy, "dissipation": dissipation}
        return self.finished(point, strain, stress + viscous(mises) / J, results)

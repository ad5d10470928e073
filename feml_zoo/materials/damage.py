"""Nonlocal ductile damage, for any material that has a plastic strain."""

from collections.abc import Callable
from dataclasses import fields
from threading import Lock
from types import SimpleNamespace

from feml_zoo.arrays import Numeric
from feml_zoo.errors import InputError
from feml_zoo.kernels.functions import exp, maximum, minimum, where
from feml_zoo.kernels.tensors import Tensor, trace, von_mises
from feml_zoo.materials.definition import Result
from feml_zoo.materials.material import KINDS, Material
from feml_zoo.materials.point import Point
from feml_zoo.materials.scales import PLASTIC_STRAIN, POSITIVE_BOUNDS, Axis, Outline, Scales
from feml_zoo.materials.slots import NOT_NEGATIVE, Law, Slot
from feml_zoo.materials.state import Accumulated, Nonlocal
from feml_zoo.operators.record import Quantity

MAX_DAMAGE, RESIDUAL_STIFFNESS = 0.95, 1e-3
PREFIX = "damaged_"
_MAKING = Lock()


class _Degrading(Material):
    """σ = g(D) σ̃, with D = min(1 − exp(−Φ̄), 0.95).

    A solid filters the hazard between steps, by  Φ̄ − ℓ² ∇²Φ̄ = Φ,  and each step is solved with
    the damage of the step before.
    """

    state = {"filtered_hazard": Nonlocal("length")}
    step_limits = {"damage": 0.03}

    def __post_init__(self) -> None:
        object.__setattr__(self, "length_unit", self.length_unit or "mm")
        super().__post_init__()

    @staticmethod
    def damage_of(hazard: Numeric) -> Numeric:
        """D, from the filtered ``hazard``."""
        return minimum(1 - exp(-maximum(hazard, 0.0)), MAX_DAMAGE)

    def derived(self, state: SimpleNamespace) -> dict[str, Numeric]:
        return super().derived(state) | {"damage": self.damage_of(state.filtered_hazard)}

    def _degraded(self, point: Point, stress: Tensor, new: dict[str, Numeric]) -> Result:
        intact = 1 - self.damage_of(point.old.filtered_hazard)
        share = intact * intact * (1 - RESIDUAL_STIFFNESS) + RESIDUAL_STIFFNESS
        return stress * share, self.amounts_scaled(point, new, share)


class NonlocalDamage(_Degrading):
    """Damage whose hazard is a function of the plastic strain: ``class Mine(NonlocalDamage, J2)``.

    Args:
        hazard: Φ(p), against the equivalent plastic strain.
        length: ℓ, in ``length_unit``, which is "mm" by default.
    """

    hazard = Slot("1", of={"plastic strain": "1"}, gives="damage hazard", between=NOT_NEGATIVE)
    length = Slot("mm", between=(0, None))

    def update(self, point: Point) -> Result:
        stress, new = super().update(point)
        return self._degraded(
            point, stress, new | {"filtered_hazard": self.hazard(new["plastic_strain"])}
        )


def _of_hazard_rate(outline: Outline, scales: Scales) -> Outline:
    """Damage gathers the flow, so it goes far beyond the strain of the whole specimen."""
    strain = Axis(PLASTIC_STRAIN, (0, 3 * scales.strain), "rising")
    triaxiality = Axis(Quantity("triaxiality", "1", "eta"), (-0.4, 1.2), "rising")
    output = Quantity("damage hazard rate", "1", "dPhi", POSITIVE_BOUNDS)
    return Outline((strain, triaxiality), output, outline.start, pairs=False)


class _AccumulatingDamage(_Degrading):
    hazard_rate = Slot(
        "1",
        {"plastic strain": "1", "triaxiality": "1"},
        "damage hazard",
        NOT_NEGATIVE,
        start=lambda scales: 0.02 / scales.strain,
        textbook=(),
        outline=_of_hazard_rate,
    )
    length = Slot("mm", between=(0, None))
    state = {"local_hazard": Accumulated}

    def __reduce__(self) -> tuple[Callable[..., Material], tuple[type, bool], dict[str, object]]:
        """Its class is made on demand, so pickle cannot find that by name."""
        kind, made = type(self), _AccumulatingDamage in type(self).__bases__
        return _unpickled, (kind.__bases__[1] if made else kind, made), vars(self)

    def update(self, point: Point) -> Result:
        stress, new = super().update(point)
        before, after = point.old.plastic_strain, new["plastic_strain"]
        rate = self.hazard_rate((before + after) / 2, trace(stress) / (3 * von_mises(stress)))
        hazard = point.old.local_hazard + where(after > before, rate * (after - before), 0.0)
        return self._degraded(
            point, stress, new | dict.fromkeys(("local_hazard", "filtered_hazard"), hazard)
        )


def _unpickled(kind: type[Material], add_damage: bool) -> Material:
    return object.__new__(damaged_kind(kind) if add_damage else kind)


def damaged_kind(kind: type[Material]) -> type[Material]:
    if "plastic_strain" not in kind.state_kinds() or issubclass(kind, _Degrading):
        raise InputError(f"Damage needs a plastic material that has none yet, not {kind.__name__}.")
    own = {"kind": PREFIX + kind.kind, "summary": f"{kind.summary}, and nonlocal damage"}
    own |= {"__module__": kind.__module__, "physics": "damage"}
    with _MAKING:
        if issubclass(known := KINDS.get(PREFIX + kind.kind, Material), kind):
            return known
        return type(f"Damaged{kind.__name__}", (_AccumulatingDamage, kind), own)


def with_damage(
    material: Material, hazard_rate: Law, length: float, length_unit: str = "mm"
) -> Material:
    """A plastic material, with nonlocal damage whose hazard grows by dΦ = hazard_rate dp.

    Args:
        material: Any that has a "plastic_strain".
        hazard_rate: A law of the plastic strain and the triaxiality (mean over von Mises stress).
        length: Over which a solid smooths the hazard.
        length_unit: Of that length.
    """
    given = {f.name: getattr(material, f.name) for f in fields(material) if f.name != "record"}
    own = {"hazard_rate": hazard_rate, "length": length, "length_unit": length_unit}
    return damaged_kind(type(material))(**given | own)

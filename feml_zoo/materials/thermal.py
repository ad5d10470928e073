"""Plasticity that depends on the temperature and on the rate."""

from dataclasses import field, replace
from numbers import Real
from types import SimpleNamespace
from typing import Self

from feml_zoo.arrays import Numeric
from feml_zoo.errors import InputError
from feml_zoo.kernels.functions import where
from feml_zoo.kernels.graph import Value
from feml_zoo.kernels.tensors import I, Tensor, moduli
from feml_zoo.materials.cards import PlasticCard
from feml_zoo.materials.finite_strain import FiniteStrain
from feml_zoo.materials.flow import HARDENING, Plasticity
from feml_zoo.materials.point import Point
from feml_zoo.materials.slots import NOT_NEGATIVE, POSITIVE, Slot
from feml_zoo.materials.state import Scalar

_OF_TEMPERATURE = {"temperature": "K"}
_RATE = "plastic strain rate"
_MOST_WARMING = 10.0  # kelvin in a step, which is solved at the temperature of its start


def _of_temperature(unit: str, between: tuple[float, float | None], default: float) -> Slot:
    return Slot(unit, _OF_TEMPERATURE, between=between, default=default, usually_constant=True)


class RateEffect(Plasticity):
    """The part of ``Plasticity`` for a yield stress that grows with the rate.

    Args:
        modulus: Young's modulus, in the stress unit.
        poisson: Poisson's ratio.
        hardening: The yield stress in that unit, σ_y(p).
        rate_factor: A factor on it, of the plastic strain rate in 1/s.
    """

    kind = "part.rate_effect"
    rate_factor = Slot(
        "1", {_RATE: "1/s"}, between=POSITIVE, default=1.0, trends={_RATE: "rising"}, textbook=()
    )

    def yield_factor_at(self, point: Point, step: Value) -> Value:
        return super().yield_factor_at(point, step) * self.rate_factor(step / point.dt)


class Heat(Plasticity):
    """The part of ``Plasticity`` for σ_y(p, T, rate), E(T), thermal expansion and self-heating.

    Its output "heat" is the heat that a step gives off, for each unit of the original volume.

    Args:
        modulus: Young's modulus in the stress unit: a number, or E(T).
        poisson: Poisson's ratio.
        hardening: The yield stress, of the plastic strain, the temperature and the plastic strain
            rate. An operator may leave out any of them, and a function the later ones.
        thermal_factor: A further factor on the yield stress, of the temperature.
        expansion: The mean coefficient of expansion from ``reference_temperature``, in 1/K.
        reference_temperature: From which that coefficient is counted, in kelvin.
        rest_temperature: At which the material is free of stress. By default, the same.
        heat_capacity: ρc, in the stress unit for each kelvin. Only adiabatic heating needs it.
        heat_share: Of the dissipation that becomes heat: Taylor and Quinney's coefficient.
        adiabatic: Whether each point keeps that heat, and adds its "warming" to the temperature.
    """

    kind = "part.heat"
    physics = "thermoplasticity"
    modulus = Slot("MPa", _OF_TEMPERATURE, "Young's modulus", POSITIVE)
    hardening = replace(
        HARDENING,
        of={"plastic strain": "1", "temperature": "K", _RATE: "1/s"},
        trends={"plastic strain": "rising", "temperature": "falling", _RATE: "rising"},
    )
    thermal_factor = _of_temperature("1", POSITIVE, 1.0)
    expansion = _of_temperature("1/K", (-1e-3, 1e-2), 0.0)
    reference_temperature = Slot("K", between=POSITIVE, default=293.15)
    rest_temperature = Slot("K", between=NOT_NEGATIVE, default=0.0, optional=True)
    heat_capacity = _of_temperature("MPa/K", NOT_NEGATIVE, 0.0)
    heat_share = Slot("1", between=(-1e-300, 1 + 1e-12), default=0.9)
    adiabatic: bool = field(default=False, kw_only=True)
    state = {"warming": Scalar}
    outputs = {"heat": Scalar}

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.adiabatic and isinstance(self.heat_capacity, Real) and not self.heat_capacity:
            raise InputError("Adiabatic heating needs the material's heat_capacity, ρc.")

    def thermal_strain_at(self, point: Point) -> Value:
        if isinstance(self.expansion.law, Real) and not self.expansion.law:
            return 0.0

        def from_reference(T: Value) -> Value:
            return self.expansion(T) * (T - self.reference_temperature)

        conditions, rest = point.conditions, self.rest_temperature
        conditions.read.add("rest_temperature")
        if conditions.rest_temperature is not None:
            rest = where(conditions.rest_temperature > 0, conditions.rest_temperature, rest)
        T, smoothed = point.temperature, conditions.smoothed_temperature
        now = from_reference((T if smoothed is None else smoothed) + point.old.warming)
        return now - where(rest > 0, from_reference(rest), 0.0)

    def elastic_strain_at(self, point: Point) -> Tensor:
        return super().elastic_strain_at(point) - self.thermal_strain_at(point) * I

    def moduli_at(self, point: Point, elastic: Tensor) -> tuple[Value, Value]:
        return moduli(self.modulus(_temperature(point)), self.poisson)

    def hardening_at(self, point: Point, strain: Value, step: Value) -> Value:
        rate = step / point.dt if _RATE in self.hardening.takes else 0.0
        return self.hardening(strain, _temperature(point), rate)

    def yield_factor_at(self, point: Point, step: Value) -> Value:
        return super().yield_factor_at(point, step) * self.thermal_factor(_temperature(point))

    def _after_flow(self, point: Point, step: Value, dissipation: Value) -> dict[str, Value]:
        heat, warming = self.heat_share * dissipation, point.old.warming
        if self.adiabatic:
            warming += heat / self.heat_capacity(_temperature(point))
        warmed = replace(point, old=SimpleNamespace(**vars(point.old) | {"warming": warming}))
        return {"heat": heat, "warming": warming, "softening": self._softening(point, warmed, step)}

    def without_heat_loss(self) -> Self:
        return self.with_laws({"adiabatic": True})

    def at_rest_at(self, temperature: float) -> Self:
        if isinstance(self.expansion, Real):  # it is then the same from any temperature
            return self.with_laws({"reference_temperature": temperature, "rest_temperature": 0.0})
        return self.with_laws({"rest_temperature": temperature})

    def lag_limits(self) -> dict[str, float]:
        return super().lag_limits() | ({"warming": _MOST_WARMING} if self.adiabatic else {})

    def amounts_scaled(
        self, point: Point, new: dict[str, Numeric], factor: Value
    ) -> dict[str, Numeric]:
        scaled = super().amounts_scaled(point, new, factor)
        if point.conditions.as_in_format_2 or not self.adiabatic:
            return scaled
        before = point.old.warming
        return scaled | {"warming": before + (new["warming"] - before) * factor}


def _temperature(point: Point) -> Value:
    return point.temperature + point.old.warming


class Thermoplastic(Heat):
    """Von Mises plasticity with ``Heat``, at small strain. It takes that part's arguments."""

    kind = "thermoplastic"
    summary = "small-strain J2 plasticity with temperature and rate"

    def native_card(self) -> PlasticCard | str:
        if self.adiabatic:
            return "a card cannot warm itself"
        if self.kind not in (Thermoplastic.kind, FiniteStrainThermoplastic.kind):
            return super().native_card()
        return PlasticCard(
            self.modulus,
            self.poisson,
            self.hardening,
            self.thermal_factor,
            self.expansion,
            self.reference_temperature,
        )


class FiniteStrainThermoplastic(FiniteStrain, Thermoplastic):
    """``Thermoplastic`` with F = Fᵉ Fᵖ, and its arguments: true stress and logarithmic strain."""

    kind = "finite_strain_thermoplastic"
    summary = "multiplicative finite-strain J2 plasticity with temperature and rate"

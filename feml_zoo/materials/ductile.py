"""Total Lagrangian J2 plasticity with nonlocal ductile damage."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from feml_zoo import units
from feml_zoo.errors import InputError, require
from feml_zoo.materials.material import Material
from feml_zoo.materials.point import Kinematics, Update
from feml_zoo.materials.slots import Law, call, check_slot
from feml_zoo.materials.tensors import IDENTITY, Tensor, as_symmetric, sym
from feml_zoo.operators.scalars import Scalar, exp, maximum, minimum

MAX_DAMAGE, RESIDUAL_STIFFNESS = 0.95, 1e-3


@dataclass(frozen=True, eq=False, repr=False)
class Ductile(Material):
    """S = g(D) C : (E − Eᵖ), with an additive split of the Green-Lagrange strain.

    The last entry of the state is the hazard. A solid filters it over ``length`` between steps,
    and each step is solved with the damage of the step before.
    """

    kind = "ductile"
    measure = "green"
    summary = "total Lagrangian J2 plasticity (additive Green strain) with nonlocal damage"
    slots = ("modulus", "hardening", "hazard")
    constants = ("poisson", "length", "length_unit")

    hazard: Law
    """Φ(p), from which D = min(1 − exp(−Φ̄), 0.95)."""
    length: float
    """ℓ of the filter  Φ̄ − ℓ² ∇²Φ̄ = Φ."""
    length_unit: str = field(default="mm", kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_slot("hazard", self.hazard, least=-1e-300)
        check_slot("length", float(self.length))
        units.factor(self.length_unit, "m")

    @staticmethod
    def damage_of(hazard: Scalar) -> Scalar:
        return minimum(1 - exp(-maximum(hazard, 0.0)), MAX_DAMAGE)

    def state_size(self, kinematics: Kinematics) -> int:
        return super().state_size(kinematics) + 1

    def update(
        self,
        kinematics: Kinematics,
        gradient: Tensor,
        state: Sequence[Scalar],
        smoothed: Tensor | None = None,
    ) -> Update:
        p, plastic = kinematics.unpack(state)
        green = sym(gradient) + as_symmetric(gradient.T @ gradient) * 0.5
        end = self._return(kinematics, green - plastic, p)
        intact = 1 - self.damage_of(state[-1])
        degradation = intact * intact * (1 - RESIDUAL_STIFFNESS) + RESIDUAL_STIFFNESS
        stress, p = end.stress * degradation, end.plastic_strain
        return Update(
            stress=(IDENTITY + gradient) @ stress,
            own_stress=stress,
            state=[*kinematics.pack(p, plastic + end.flow), call(self.hazard, p)],
            von_mises=end.von_mises * degradation,
            inputs={"modulus": end.compression, "hardening": p, "hazard": p},
            error=end.error,
        )

    def gradient_of(self, strain: np.ndarray) -> np.ndarray:
        values, axes = np.linalg.eigh(strain)
        if values.min() <= -0.5:
            raise InputError("A Green-Lagrange strain must have principal values above -0.5.")
        return axes * np.expm1(np.log1p(2 * values) / 2) @ axes.T

    def attach(self, u: Any, kinematics: str | None = None, **options: Any) -> Any:
        """Put the material on the mesh of a displacement. See DamagedSolid for the options."""
        return require("feml_zoo.solids.damage").DamagedSolid(self, u, kinematics, **options)

    def _converted(self, system: str) -> dict[str, Any]:
        unit = units.in_system("m", system)
        length = self.length * units.factor(self.length_unit, unit)
        return super()._converted(system) | {"length": length, "length_unit": unit}

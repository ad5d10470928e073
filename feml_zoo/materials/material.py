"""What every elastoplastic material shares: its slots, its checks, and how it is put to use."""

import warnings
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np

from feml_zoo import units
from feml_zoo.errors import InputError, ZooWarning, require
from feml_zoo.materials.driver import Response, drive
from feml_zoo.materials.point import Kinematics, Update
from feml_zoo.materials.radial_return import Return, radial_return
from feml_zoo.materials.slots import Law, call, check_slot
from feml_zoo.materials.tensors import Tensor
from feml_zoo.operators.model import Model
from feml_zoo.operators.operator import Operator
from feml_zoo.operators.record import MEASURES
from feml_zoo.operators.scalars import Scalar, is_ufl


@dataclass(frozen=True, eq=False, repr=False)
class Material(Model):
    kind: ClassVar[str]
    measure: ClassVar[str]
    summary: ClassVar[str]
    slots: ClassVar[tuple[str, ...]] = ("modulus", "hardening")
    constants: ClassVar[tuple[str, ...]] = ("poisson",)

    modulus: Law
    """Young's modulus E, or E(κ) with κ = max(−tr ε, 0)."""
    poisson: Any
    hardening: Law
    """The yield stress σ_y(p), against equivalent plastic strain."""
    _: KW_ONLY
    stress_unit: str | None = None
    """Of the numbers given here. By default, that of the operators."""
    allow_other_measure: bool = False
    """Accept an operator that was learned in another stress and strain measure."""

    def __post_init__(self) -> None:
        check_slot("modulus", self.modulus)
        check_slot("hardening", self.hardening)
        number = isinstance(self.poisson, Real) and -1 < float(self.poisson) < 0.5
        if not (number or is_ufl(self.poisson)):
            raise InputError(f"Poisson's ratio must lie between -1 and 0.5, not {self.poisson!r}.")
        for slot, law in self.operators.items():
            self._check_operator(slot, law)
        if isinstance(self.modulus, Real) != isinstance(self.hardening, Real) and self.stress_unit:
            self._check_yield_strain()

    def _check_operator(self, slot: str, law: Operator) -> None:
        wanted = units.NONE if slot == "hazard" else units.STRESS
        kinds = (units.parse(law.input.unit), units.parse(law.output.unit).dimension)
        role = {"E": "modulus", "sigma_y": "hardening"}.get(law.output.symbol, slot)
        if kinds != (units.parse("1"), wanted) or role != slot:
            raise InputError(
                f"{law.name} gives {law.output.label} from {law.input.label}, "
                f"so it cannot be a material's {slot}."
            )
        if law.measure not in (None, self.measure) and not self.allow_other_measure:
            raise InputError(
                f"{law.name} was learned as {MEASURES[str(law.measure)]}, "
                f"but {type(self).__name__} "
                f"uses {MEASURES[self.measure]}. Use a material of that measure, or pass "
                "allow_other_measure=True if strains stay small enough for the two to agree."
            )
        if wanted == units.STRESS and self.stress_unit is None:
            object.__setattr__(self, "stress_unit", law.output.unit)
        elif wanted == units.STRESS and not units.same(law.output.unit, str(self.stress_unit)):
            raise InputError(
                f"{law.name} is in {law.output.unit}, but the material is in {self.stress_unit}. "
                "Load every operator with the same units=."
            )

    def _check_yield_strain(self) -> None:
        if not all(isinstance(law, Real | Operator) for law in (self.modulus, self.hardening)):
            return
        modulus, yield_stress = (float(call(law, 0.0)) for law in (self.modulus, self.hardening))
        if not 1e-5 < yield_stress / modulus < 0.5:
            warnings.warn(
                f"A modulus of {modulus:.4g} and a yield stress of {yield_stress:.4g} are an "
                f"unlikely pair. Are both in {self.stress_unit}?",
                ZooWarning,
                stacklevel=4,
            )

    @property
    def laws(self) -> dict[str, Law]:
        return {slot: getattr(self, slot) for slot in self.slots}

    @property
    def operators(self) -> dict[str, Operator]:
        """The slots that hold zoo operators."""
        return {slot: law for slot, law in self.laws.items() if isinstance(law, Operator)}

    def with_laws(self, laws: dict[str, Any]) -> Self:
        return replace(self, **laws)

    def quiet(self) -> Self:
        """The same material, silent about its envelopes."""
        operators = self.operators.items()
        return self.with_laws({slot: replace(law, outside="ignore") for slot, law in operators})

    def state_size(self, kinematics: Kinematics) -> int:
        """The length of the state, which is all zeros in a virgin material."""
        return len(kinematics.symmetric) + 1

    def update(
        self,
        kinematics: Kinematics,
        gradient: Tensor,
        state: Sequence[Scalar],
        smoothed: Tensor | None = None,
    ) -> Update:
        """One implicit step to the displacement gradient ∇u, with arrays or in UFL.

        ``smoothed`` is ∇u smoothed over the cell, for materials that guard against locking.
        """
        raise NotImplementedError

    def _return(self, kinematics: Kinematics, trial: Tensor, p: Scalar) -> Return:
        plane_stress, iterations = kinematics.name == "plane_stress", kinematics.iterations
        return radial_return(
            self.modulus, self.poisson, self.hardening, trial, p, plane_stress, iterations
        )

    def gradient_of(self, strain: np.ndarray) -> np.ndarray:
        """A displacement gradient without rotation that has this strain, in this measure."""
        return strain

    def drive(self, strains: Any = None, *, deformation_gradients: Any = None) -> Response:
        """Take one point from rest along (steps, 3, 3) strains, in the material's own measure.

        Or give deformation gradients, which may rotate.
        """
        return drive(self, strains, deformation_gradients)

    def attach(self, u: Any, kinematics: str | None = None, **options: Any) -> Any:
        """Put the material on the mesh of a displacement. See Solid for the options."""
        return require("feml_zoo.solids.solid").Solid(self, u, kinematics, **options)

    def sample(self, seed: int) -> Self:
        """A plausible material. Operators that were trained together stay correlated."""
        uncertain = {slot: law for slot, law in self.operators.items() if law.posterior}
        if not uncertain:
            raise InputError(f"No operator of {self.name} has an error band to sample from.")
        drawn = self.with_laws({slot: law.sample(seed) for slot, law in uncertain.items()})
        name = f"{self.name[:50]}-sample{seed}"
        return drawn.described(name=name, metrics={}, sections=[], figures={})

    def _converted(self, system: str) -> dict[str, Any]:
        if self.stress_unit is None:
            raise InputError(f"The units of {self.name} are not known: give it a stress_unit.")
        unit = units.in_system(self.stress_unit, system)
        changes: dict[str, Any] = {"stress_unit": unit}
        for slot, law in self.laws.items():
            if isinstance(law, Operator):
                changes[slot] = law.in_units(system)
            elif not isinstance(law, Real):
                raise InputError(f"The {slot} is a callable, whose units cannot be converted.")
            elif slot != "hazard":
                changes[slot] = float(law) * units.factor(self.stress_unit, unit)
        return changes

    def in_units(self, system: str) -> Self:
        """The same material in "SI", "mm-N-s" or "in-lbf-s"."""
        return replace(self, **self._converted(system))

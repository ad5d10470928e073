"""Von Mises plasticity with isotropic hardening alone, in each measure of strain."""

import warnings
from dataclasses import replace
from numbers import Real

from feml_zoo.arrays import Array, is_ufl
from feml_zoo.errors import InputError, ZooWarning
from feml_zoo.kernels.functions import maximum
from feml_zoo.kernels.graph import Value
from feml_zoo.kernels.tensors import Tensor, moduli, trace
from feml_zoo.materials.cards import PlasticCard
from feml_zoo.materials.damage import NonlocalDamage
from feml_zoo.materials.elasticity import MODULUS_OF_COMPRESSION
from feml_zoo.materials.finite_strain import FiniteStrain
from feml_zoo.materials.flow import Plasticity
from feml_zoo.materials.point import Point
from feml_zoo.materials.slots import at_rest
from feml_zoo.operators.learned import Learned
from feml_zoo.operators.model import Frozen


class J2(Plasticity):
    """``Plasticity`` whose modulus may be E(κ), with κ = max(−tr ε, 0)."""

    modulus = MODULUS_OF_COMPRESSION
    absent = ("damage",)

    def moduli_at(self, point: Point, elastic: Tensor) -> tuple[Value, Value]:
        return moduli(self.modulus(maximum(-trace(elastic), 0.0)), self.poisson)

    def __post_init__(self) -> None:
        super().__post_init__()
        pair = self.modulus, self.hardening
        one_is_typed = any(isinstance(law, Real) for law in pair)
        one_has_a_unit = any(isinstance(law, Frozen) for law in pair)
        if one_is_typed and one_has_a_unit and not 1e-5 < self.typical_strain() < 0.5:
            warnings.warn(
                f"A modulus of {at_rest(pair[0]):.4g} and a yield stress of {at_rest(pair[1]):.4g} "
                f"are an unlikely pair. Are both in {self.stress_unit}?",
                ZooWarning,
                stacklevel=3,
            )

    def typical_strain(self) -> float:
        return at_rest(self.hardening) / at_rest(self.modulus)

    def native_card(self) -> PlasticCard | str:
        if self.kind not in (Elastoplastic.kind, FiniteStrainPlastic.kind):
            return super().native_card()
        if not isinstance(self.modulus, Real):
            return "an *ELASTIC table cannot hold a modulus that varies with compression, E(kappa)"
        return PlasticCard(float(self.modulus), self.poisson, self.hardening)

    def from_format_1(self, columns: list[Array], planar: bool) -> dict[str, list[Array]]:
        """The state, the input of each slot, the von Mises stress, and an error."""
        names, size = list(self.state_kinds()), 5 if planar else 7
        inputs = dict(zip(self.slots, columns[-2 - len(self.slots) :]))
        found = {names[0]: columns[:1], names[1]: columns[1:size], "von_mises": columns[-2:-1]}
        return found | {
            f"{s} 0 {end}": [x] for s, x in inputs.items() for end in ("least", "greatest")
        }


class Elastoplastic(J2):
    """Small-strain von Mises plasticity with isotropic hardening.

    Args:
        modulus: Young's modulus E in the stress unit, or E(κ) with κ = max(−tr ε, 0).
        poisson: Poisson's ratio ν.
        hardening: The yield stress σ_y in that unit, or σ_y(p) of the equivalent plastic strain.
    """

    kind = "elastoplastic"
    summary = "small-strain J2 plasticity with isotropic hardening"
    modulus = replace(MODULUS_OF_COMPRESSION, usually_constant=False)


class FiniteStrainPlastic(FiniteStrain, J2):
    """Von Mises plasticity with F = Fᵉ Fᵖ and Hencky elasticity.

    Args:
        modulus: Young's modulus, a constant, in the stress unit.
        poisson: Poisson's ratio.
        hardening: True (Kirchhoff) stress against logarithmic plastic strain.
    """

    kind = "finite_strain_plastic"
    summary = "multiplicative finite-strain J2 plasticity with Hencky elasticity"

    def __post_init__(self) -> None:
        is_function = callable(self.modulus) and not is_ufl(self.modulus)
        is_parameter = isinstance(self.modulus, Learned) and not self.modulus.inputs
        if is_function and not is_parameter:
            raise InputError("FiniteStrainPlastic takes a constant modulus. Give it a number.")
        super().__post_init__()


class Ductile(NonlocalDamage, J2):
    """S = g(D) C : (E − Eᵖ), with an additive split of the Green-Lagrange strain.

    Args:
        modulus: Young's modulus, in the stress unit.
        poisson: Poisson's ratio.
        hardening: Second Piola-Kirchhoff stress against Green plastic strain.
        hazard: Φ(p), from which D = min(1 − exp(−Φ̄), 0.95).
        length: ℓ of the filter  Φ̄ − ℓ² ∇²Φ̄ = Φ,  in ``length_unit``.
    """

    kind = "ductile"
    physics = "damage"
    measure = "green"
    summary = "total Lagrangian J2 plasticity (additive Green strain) with nonlocal damage"

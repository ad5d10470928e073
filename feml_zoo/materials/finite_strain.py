"""Multiplicative J2 plasticity."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from feml_zoo.errors import InputError
from feml_zoo.materials.material import Material
from feml_zoo.materials.point import Kinematics, Update
from feml_zoo.materials.slots import call, is_constant
from feml_zoo.materials.tensors import (
    IDENTITY,
    Tensor,
    as_symmetric,
    cofactor,
    det,
    dev,
    exponential,
    inverse,
    logarithm,
    spherical,
    squared_norm,
    trace,
)
from feml_zoo.operators.scalars import Scalar, exp, if_above, log, minimum, plain

MAX_STEP = 0.4
"""Of the norm of the trial elastic strain. Up to here the tensor logarithm is within 1e-4."""


@dataclass(frozen=True, eq=False, repr=False)
class FiniteStrainPlastic(Material):
    """F = Fᵉ Fᵖ, with Hencky elasticity, von Mises yield and an exponential return.

    σ_y relates true (Kirchhoff) stress to logarithmic plastic strain. The state holds Cᵖ⁻¹ − I.
    """

    kind = "finite_strain_plastic"
    measure = "logarithmic"
    summary = "multiplicative finite-strain J2 plasticity with Hencky elasticity"

    def __post_init__(self) -> None:
        super().__post_init__()
        if not is_constant(self.modulus):
            raise InputError("FiniteStrainPlastic takes a constant modulus. Give it a number.")

    def update(
        self,
        kinematics: Kinematics,
        gradient: Tensor,
        state: Sequence[Scalar],
        smoothed: Tensor | None = None,
    ) -> Update:
        p, plastic = kinematics.unpack(state)
        deformation = IDENTITY + gradient
        stretch = gradient + gradient.T + gradient @ gradient.T
        trial = logarithm(as_symmetric(stretch + deformation @ plastic @ deformation.T)) * 0.5
        end = self._return(kinematics, trial, p)

        if kinematics.name == "plane_stress":
            # ∇u lacks the change of thickness; but plastic flow keeps the volume.
            dilatation = trace(end.elastic_strain)
            volume = mean_volume = exp(dilatation)
        else:
            # The pressure follows the volume change smoothed over the cell: this prevents locking.
            mean = gradient if smoothed is None else smoothed
            # J − 1 and its logarithm are formed without a 1, whose rounding would swamp them.
            swelling = trace(mean) + trace(cofactor(mean)) + det(mean)
            dilatation = logarithm(spherical(swelling))[0, 0]
            volume, mean_volume = det(deformation), 1 + swelling
        bulk = call(self.modulus, volume) / (3 * (1 - 2 * self.poisson))
        cauchy = end.deviator * (1 / volume) + spherical(dilatation * bulk / mean_volume)

        back = inverse(deformation)
        elastic = exponential((dev(end.elastic_strain) + spherical(log(volume) / 3)) * 2.0)
        plastic = as_symmetric(back @ elastic @ back.T) - IDENTITY
        size = squared_norm(Tensor(lambda i, j: plain(trial[i, j])))
        return Update(
            stress=cauchy @ back.T * volume,
            own_stress=cauchy,
            state=kinematics.pack(end.plastic_strain, plastic),
            von_mises=end.von_mises / volume,
            inputs={"modulus": end.compression, "hardening": end.plastic_strain},
            error=if_above(
                minimum(MAX_STEP**2 - size, plain(det(deformation))), 0.0, end.error, 1.0
            ),
        )

    def gradient_of(self, strain: np.ndarray) -> np.ndarray:
        values, axes = np.linalg.eigh(strain)
        return axes * np.expm1(values) @ axes.T

"""Small-strain J2 plasticity."""

from collections.abc import Sequence
from dataclasses import dataclass

from feml_zoo.materials.material import Material
from feml_zoo.materials.point import Kinematics, Update
from feml_zoo.materials.tensors import Tensor, sym
from feml_zoo.operators.scalars import Scalar


@dataclass(frozen=True, eq=False, repr=False)
class Elastoplastic(Material):
    """σ = C(E(κ), ν) : (ε − εᵖ), with von Mises yield at σ_y(p) and associative flow."""

    kind = "elastoplastic"
    measure = "small"
    summary = "small-strain J2 plasticity with isotropic hardening"

    def update(
        self,
        kinematics: Kinematics,
        gradient: Tensor,
        state: Sequence[Scalar],
        smoothed: Tensor | None = None,
    ) -> Update:
        p, plastic = kinematics.unpack(state)
        end = self._return(kinematics, sym(gradient) - plastic, p)
        return Update(
            stress=end.stress,
            own_stress=end.stress,
            state=kinematics.pack(end.plastic_strain, plastic + end.flow),
            von_mises=end.von_mises,
            inputs={"modulus": end.compression, "hardening": end.plastic_strain},
            error=end.error,
        )

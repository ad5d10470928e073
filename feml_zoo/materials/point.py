"""What goes into a material point, and what comes out."""

from collections.abc import Sequence
from dataclasses import dataclass

from feml_zoo.errors import check_choice
from feml_zoo.materials.tensors import SYMMETRIC, Index, Tensor
from feml_zoo.operators.scalars import Scalar

KINEMATICS = ("3d", "plane_strain", "plane_stress", "axisymmetric")
LOCAL_TOLERANCE = 1e-7
"""The largest relative miss of the yield condition that counts as converged."""


@dataclass(frozen=True)
class Kinematics:
    name: str = "3d"
    iterations: int | None = None
    """Newton steps at a point, where they are unrolled in UFL. None chooses by the law."""

    def __post_init__(self) -> None:
        check_choice("kinematics", self.name, KINEMATICS)

    @property
    def symmetric(self) -> tuple[Index, ...]:
        """The entries of a symmetric tensor that can differ from zero."""
        return SYMMETRIC if self.name == "3d" else SYMMETRIC[:4]

    @property
    def gradient(self) -> list[Index]:
        """The entries of ∇u that follow from the displacement. Axisymmetry is (r, z, θ)."""
        size = 3 if self.name == "3d" else 2
        hoop = [(2, 2)] if self.name == "axisymmetric" else []
        return [(i, j) for i in range(size) for j in range(size)] + hoop

    def unpack(self, state: Sequence[Scalar]) -> tuple[Scalar, Tensor]:
        """(p, the plastic tensor) from the front of a state."""
        return state[0], Tensor.of(self.symmetric, state[1:], symmetric=True)

    def pack(self, p: Scalar, plastic: Tensor) -> list[Scalar]:
        return [p, *(plastic[index] for index in self.symmetric)]


@dataclass(frozen=True)
class Update:
    stress: Tensor
    """Work-conjugate to ∇u: at finite strain, the first Piola-Kirchhoff stress."""
    own_stress: Tensor
    """In the material's own measure."""
    state: list[Scalar]
    von_mises: Scalar
    inputs: dict[str, Scalar]
    """Where the law of each slot was evaluated."""
    error: Scalar
    """Above LOCAL_TOLERANCE, the update cannot be trusted."""

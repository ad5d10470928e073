"""Hill's yield surface, for rolled plate and sheet."""

from numbers import Real

from feml_zoo.errors import InputError
from feml_zoo.kernels.functions import sqrt, where
from feml_zoo.kernels.graph import Value
from feml_zoo.kernels.roots import NAN, root
from feml_zoo.kernels.tensors import (
    SYMMETRIC,
    I,
    Tensor,
    as_symmetric,
    inverse,
)
from feml_zoo.materials.cards import PlasticCard
from feml_zoo.materials.finite_strain import FiniteStrain
from feml_zoo.materials.flow import ON_SURFACE, Plasticity, Trial
from feml_zoo.materials.point import Point
from feml_zoo.materials.slots import POSITIVE, Slot

RATIOS = ("ratio_22", "ratio_33", "ratio_12", "ratio_13", "ratio_23")


_RATIO = Slot("1", between=POSITIVE, default=1.0, doubt=0.2)


class HillSurface(Plasticity):
    """The part of ``Plasticity`` for Hill's 1948 surface, in the axes of ``orientation``.

    Args:
        modulus: Young's modulus, in the stress unit.
        poisson: Poisson's ratio.
        hardening: The yield stress along the first axis in that unit, σ_y(p).
        ratio_22: The yield stress along the second axis, over that; and likewise ``ratio_33``.
        ratio_12: The yield stress in that shear, over σ_y / √3; and likewise ``ratio_13`` and
            ``ratio_23``. With all ratios 1, the surface is von Mises'.
    """

    kind = "part.hill_surface"
    physics = "anisotropic plasticity"
    ratio_22 = ratio_33 = ratio_12 = ratio_13 = ratio_23 = _RATIO

    def _coefficients(self) -> tuple[Value, Value, Value]:
        """Hill's F, G and H."""
        b, c = (1 / (ratio * ratio) for ratio in (self.ratio_22, self.ratio_33))
        return (b + c - 1) / 2, (1 + c - b) / 2, (1 + b - c) / 2

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.ratio_22, Real) and isinstance(self.ratio_33, Real):
            F, G, H = self._coefficients()
            if F * G + G * H + H * F <= 0:
                raise InputError("These ratios give an open yield surface. Bring them nearer to 1.")

    def return_to_surface(self, point: Point, trial: Trial) -> tuple[Value, Tensor]:
        axes, (F, G, H) = point.orientation, self._coefficients()
        normals = Tensor.of(SYMMETRIC, [G + H, F + H, F + G, -H, -G, -F], symmetric=True)
        ratios = [getattr(self, name) for name in RATIOS]
        shears = {ij: 1.5 / (ratio * ratio) for ij, ratio in zip(SYMMETRIC[3:], ratios[2:])}

        def size(s: Tensor) -> Value:
            direct = (
                F * (s[1, 1] - s[2, 2]) ** 2
                + G * (s[2, 2] - s[0, 0]) ** 2
                + H * (s[0, 0] - s[1, 1]) ** 2
            )
            return sqrt(direct + sum(2 * n * s[ij] ** 2 for ij, n in shears.items()) + 1e-50)

        def predictor(step: Value) -> Tensor:
            return as_symmetric(axes.T @ trial.relative(step) @ axes)

        def returned(step: Value) -> Tensor:
            tried, x = predictor(step), 2 / 3 * trial.stiffness(step) * step / trial.strength(step)
            solver = inverse(I + normals * x)
            direct = [sum(solver[i, j] * tried[j, j] for j in range(3)) for i in range(3)]
            sheared = [tried[ij] / (1 + x * n) for ij, n in shears.items()]
            return Tensor.of(SYMMETRIC, direct + sheared, symmetric=True)

        closed = F * G + G * H + H * F
        most = trial.longest_step * (sum(ratios) + 1 / closed)
        # The reciprocal of the size is nearly straight in the step, so Newton's method is quick.
        step = root(lambda d: trial.strength(d) / size(returned(d)) - 1, between=(0, most))
        flows = size(predictor(0.0)) > ON_SURFACE * trial.strength(0.0)
        step = where(flows, step, where(closed > 0, 0.0, NAN))
        relief = trial.relative(step) - as_symmetric(axes @ returned(step) @ axes.T)
        return step, relief * (1.5 / trial.stiffness(step))


class Hill(HillSurface):
    """Isotropic hardening with ``HillSurface``, at small strain. It takes that part's arguments."""

    kind = "hill"
    summary = "small-strain plasticity with Hill's yield surface"

    def native_card(self) -> PlasticCard | str:
        if self.kind not in (Hill.kind, FiniteStrainHill.kind):
            return super().native_card()
        ratios = [1.0, *(getattr(self, name) for name in RATIOS)]
        return PlasticCard(self.modulus, self.poisson, self.hardening, ratios=ratios)


class FiniteStrainHill(FiniteStrain, Hill):
    """``Hill`` with F = Fᵉ Fᵖ, and its arguments. The axes turn with the rotation of F."""

    kind = "finite_strain_hill"
    summary = "multiplicative finite-strain plasticity with Hill's yield surface"

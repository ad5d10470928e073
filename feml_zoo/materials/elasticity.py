"""Isotropic elasticity at small strain."""

from dataclasses import replace

from feml_zoo.errors import InputError
from feml_zoo.kernels.functions import maximum
from feml_zoo.kernels.tensors import I, dev, moduli, trace
from feml_zoo.materials.cards import PlasticCard
from feml_zoo.materials.definition import Result
from feml_zoo.materials.material import Material
from feml_zoo.materials.point import Point
from feml_zoo.materials.scales import POSITIVE_BOUNDS, Axis, Outline, Scales
from feml_zoo.materials.slots import POSITIVE, Slot
from feml_zoo.operators.record import Quantity

COMPRESSION = Quantity("volumetric compression", "1", "kappa", POSITIVE_BOUNDS)


def _of_compression(outline: Outline, scales: Scales) -> Outline:
    if outline.measure != "small":
        raise InputError('E(κ) can be learned only with model = "small_strain".')
    return replace(outline, axes=(Axis(COMPRESSION, (0, 0.02), stretch=10),), adapt=True)


POISSON = Slot("1", gives="Poisson's ratio", between=(-1, 0.5))
MODULUS_OF_COMPRESSION = Slot(
    "MPa",
    {COMPRESSION.name: "1"},
    "Young's modulus",
    POSITIVE,
    textbook=(),
    usually_constant=True,
    outline=_of_compression,
)


class Elastic(Material):
    """σ = C(E(κ), ν) : ε.

    Args:
        modulus: Young's modulus E in the stress unit, or E(κ) with κ = max(−tr ε, 0).
        poisson: Poisson's ratio ν.
    """

    kind = "elastic"
    summary = "small-strain isotropic elasticity"
    physics = "elasticity"
    modulus = MODULUS_OF_COMPRESSION
    poisson = POISSON

    def update(self, point: Point) -> Result:
        volume = trace(point.strain)
        shear, bulk = moduli(self.modulus(maximum(-volume, 0.0)), self.poisson)
        return 2 * shear * dev(point.strain) + bulk * volume * I, {}

    def native_card(self) -> PlasticCard | str:
        if self.kind != Elastic.kind or self.operators:
            return super().native_card()
        return PlasticCard(self.modulus, self.poisson, None)

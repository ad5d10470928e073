"""Isotropic hyperelasticity: rubber, foam and soft tissue."""

from dataclasses import field, replace
from functools import partial
from numbers import Real
from typing import Self

import numpy as np

from feml_zoo.arrays import Array, Expr
from feml_zoo.errors import InputError
from feml_zoo.kernels.functions import log, sqrt, where
from feml_zoo.kernels.graph import Value
from feml_zoo.kernels.roots import NAN, derivative
from feml_zoo.kernels.spectra import Spectrum
from feml_zoo.kernels.tensors import I, Tensor, as_symmetric, cofactor, det, spherical, trace
from feml_zoo.materials.definition import Result
from feml_zoo.materials.material import Material
from feml_zoo.materials.point import Point
from feml_zoo.materials.scales import Axis, Outline, Scales
from feml_zoo.materials.slots import NOT_NEGATIVE, Slot, arity
from feml_zoo.materials.state import Scalar
from feml_zoo.materials.tracing import SlotFunction, probed, unnoted
from feml_zoo.operators.record import Quantity
from feml_zoo.operators.textbook.energies import OF_MEAN_STRETCH, OF_STRETCH

TERMS = {
    "stretch_term": "principal stretch",
    "area_term": "principal stretch of area",
    "mean_stretch_term": "mean stretch",
    "mean_area_term": "mean stretch of area",
    "volume_term": "stretch of volume",
}
"""Each slot, and what it is a function of."""
_GAUSS = np.transpose(np.polynomial.legendre.leggauss(10)).tolist()


_TEXTBOOK = {"mean_stretch_term": OF_MEAN_STRETCH, "stretch_term": OF_STRETCH}
_SQUEEZE = 2e-3  # by which a mean stretch falls below 1 in a nearly incompressible body


def _start(scales: Scales) -> float:
    return scales.shear_modulus / 3


def _outline_of_term(name: str, outline: Outline, scales: Scales) -> Outline:
    x, of_volume = term_inputs(name, scales.stretches), name == "volume_term"
    if of_volume and np.ptp(x) < 1e-9:
        # The tests do not show the volume. A foam's may follow the load, with no strain across it.
        x = scales.stretches[0]
    margin = 0.03 * max(np.ptp(x), 0.3 if of_volume else 0.0)
    low, high = x.min() - margin, x.max() + margin
    rise = 1.0 if "area" in name else max(high - low, 1.0)
    # With a soft volume term the starting material would shrink sideways under a press, and snap.
    rise *= 6 if of_volume else 1
    return Outline(
        (Axis(Quantity(TERMS[name], "1", "x"), (low, high), "rising"),),
        replace(outline.output, symbol="dW"),
        outline.start * (0.3 if "area" in name else 1.5),
        adapt=True,
        rise=rise,
        rest=1.0,
        slack=_SQUEEZE if "mean" in name else 0.0,
        level=scales.shear_modulus,
    )


def _term(name: str) -> Slot:
    return Slot(
        "MPa",
        {TERMS[name]: "1"},
        "slope of the energy",
        NOT_NEGATIVE,
        default=0.0,
        start=_start,
        textbook=tuple(_TEXTBOOK.get(name, ())),
        outline=partial(_outline_of_term, name),
    )


def term_inputs(name: str, stretches: Array) -> Array:
    """What a term is a function of, from principal stretches of shape (3, n)."""
    J = stretches.prod(axis=0)
    x = J if name == "volume_term" else J / stretches if "area" in name else stretches
    return np.sqrt(np.mean(x**2, axis=0)) if "mean" in name else x


class StoredEnergy(Material):
    """The base of a hyperelastic material of your own, which gives only its ``energy``.

    Its arguments are the slots that you declare.
    """

    measure = "logarithmic"
    outputs = {"stored_energy": Scalar}

    def energy(self, C: Tensor) -> Value:
        """In the stress unit, for each unit of the original volume, from ``C`` = FᵀF.

        Give it a second argument, the point, to read the orientation or the temperature.
        """
        raise InputError(f"{type(self).__name__} has no energy. Write one.")

    def update(self, point: Point) -> Result:
        more = [point] if arity(self.energy, 2) == 2 else []
        F = point.F_bar
        C = as_symmetric(F.T @ F)
        stress = F @ derivative(lambda C: self.energy(C, *more), C) @ F.T * (2 / det(F))
        return stress, {"stored_energy": where(det(point.F) > 0, self.energy(C, *more), NAN)}


class Hyperelastic(Material):
    """W = Σ w(λᵢ) + Σ v(J / λᵢ) + f(|F| / √3) + g(|cof F| / √3) + h(J) + K (J − 1 − ln J) − c J.

    Each slot holds the slope of one function. If the slopes never fall and are not negative, W is
    polyconvex; a learned law is so by construction, beyond its envelope too. The constant c makes
    the body free of stress at rest, and K makes W unbounded as J goes to 0. Neo-Hooke's law is
    ``Hyperelastic(K, mean_stretch_term=lambda x: 3 * mu * x)``.

    Args:
        bulk_modulus: K. It and the slopes are in the stress unit. A thousand times the shear
            modulus makes a rubber nearly incompressible.
        stretch_term: w′, of each principal stretch.
        area_term: v′, of each principal stretch of area.
        mean_stretch_term: f′, of √(I₁ / 3).
        mean_area_term: g′, of √(I₂ / 3).
        volume_term: h′, of J. It may be negative.
        pressure: A further pressure: see ``incompressible``.
        allow_unstable: Accept slopes that fall or are negative, as those of Ogden's law may be.
    """

    kind = "hyperelastic"
    measure = "logarithmic"
    summary = "isotropic hyperelasticity"
    physics = "hyperelasticity"
    bulk_modulus = Slot("MPa", gives="bulk modulus", between=NOT_NEGATIVE, start=_start)
    stretch_term = _term("stretch_term")
    area_term = _term("area_term")
    mean_stretch_term = _term("mean_stretch_term")
    mean_area_term = _term("mean_area_term")
    volume_term = _term("volume_term")
    pressure = Slot("MPa", default=0.0)
    terms = tuple(TERMS)
    allow_unstable: bool = field(default=False, kw_only=True)
    outputs = {"energy": Scalar, "swelling": Scalar}

    def __post_init__(self) -> None:
        super().__post_init__()
        is_mixed = not isinstance(self.pressure, Real)
        if isinstance(self.bulk_modulus, Real) and not (self.bulk_modulus or is_mixed):
            raise InputError("The bulk modulus must be above 0. For J = 1, use incompressible(p).")
        for name, law in ((name, getattr(self, name)) for name in TERMS):
            if self.allow_unstable or isinstance(law, Real) or getattr(law, "increasing", False):
                continue
            slopes = np.array(probed(self, name, np.geomspace(0.1, 10, 41).tolist()) or [0.0])
            least = -1e-9 * np.abs(slopes).max()
            if (np.diff(slopes) < least).any() or (name != "volume_term" and slopes.min() < least):
                raise InputError(
                    f"The {name} falls or is negative, so the energy need not be polyconvex, and a "
                    "solve may have no solution. Pass allow_unstable=True to accept that."
                )

    def incompressible(self, pressure: Expr) -> Self:
        """The material for a mixed problem whose unknown ``pressure`` holds J at 1. Add
        ``solid.current("swelling") * q * solid.weight * solid.dx`` to the residual."""
        return self.with_laws({"bulk_modulus": 0.0, "pressure": pressure})

    def _kirchhoff(self, left: Tensor, J: Value) -> tuple[Tensor, list[tuple[SlotFunction, Value]]]:
        """(the stress of the five functions, each use of one) from b = F Fᵀ."""
        minors = cofactor(left)
        mean, mean_area = sqrt(trace(left) / 3), sqrt(trace(minors) / 3)
        stress = left * (self.mean_stretch_term(mean) / (3 * mean)) + spherical(
            J * self.volume_term(J)
        )
        stress += (spherical(trace(minors)) - minors) * (
            self.mean_area_term(mean_area) / (3 * mean_area)
        )
        uses = [
            (self.mean_stretch_term, mean),
            (self.mean_area_term, mean_area),
            (self.volume_term, J),
        ]
        if not self._is_spectral:
            return stress, uses

        def own(square: Value) -> Value:
            stretch = sqrt(square)
            return stretch * self.stretch_term(stretch) - J / stretch * self.area_term(J / stretch)

        spectrum = Spectrum(left)
        stretches, results = [*map(sqrt, spectrum.values)], [*map(own, spectrum.values)]
        stress += spherical(sum(J / x * self.area_term(J / x) for x in stretches))
        with unnoted(self):
            stress += spectrum.tensor(results, own)
        uses += [(self.stretch_term, x) for x in stretches]
        return stress, uses + [(self.area_term, J / x) for x in stretches]

    @property
    def _is_spectral(self) -> bool:
        laws = (self.stretch_term.law, self.area_term.law)
        return not all(isinstance(law, Real) and not law for law in laws)

    def update(self, point: Point) -> Result:
        F, J, swelling = point.F, det(point.F), point.swelling
        kirchhoff, uses = self._kirchhoff(as_symmetric(F @ F.T), J)
        with unnoted(self):
            rest = self._kirchhoff(I, 1.0)[0][0, 0]
            energy = sum(
                w * (x - 1) / 2 * slope(1 + (x - 1) * (1 + t) / 2)
                for slope, x in uses
                for t, w in _GAUSS
            )
        # The stiff part follows the change of volume smoothed over the cell: this prevents locking.
        mean = self.bulk_modulus * swelling / (1 + swelling) - rest - self.pressure
        energy += self.bulk_modulus * (swelling - log(1 + swelling)) - rest * (J - 1)
        return kirchhoff / J + spherical(mean), {
            "energy": where(J > 0, energy, NAN),
            "swelling": J - 1,
        }

    def typical_strain(self) -> float:
        return 0.01

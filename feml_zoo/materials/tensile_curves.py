"""A family of tensile curves, each of which follows from the figures on its data sheet.

From the proof stress to the peak, the engineering stress is  proof + (strength − proof) y(t),
where t is the square root of the share of that way. dy/dt = (1 − t) exp(polynomial in t), scaled
so that y(1) = 1. So any curve rises, passes through the figures, and is level at its peak. The
polynomial's coefficients are learned, as quadratics in the logarithms of the figures.
"""

from dataclasses import dataclass, fields
from itertools import combinations_with_replacement

import numpy as np

from feml_zoo.arrays import Array, Numeric
from feml_zoo.errors import InputError
from feml_zoo.files import Json
from feml_zoo.operators.region import Region

OFFSET, DEGREE = 0.002, 5
NODES = np.linspace(0, 1, 81)
"""Of t."""
_MIDDLES = (NODES[1:] + NODES[:-1]) / 2
LEGENDRE = np.polynomial.legendre.legvander(2 * _MIDDLES - 1, DEGREE)[:, 1:].T
FADING = 1 - _MIDDLES
_LEAST_SPREAD = 0.1  # of the strength: the errors of a flat curve do not vanish with its rise


def figures_of(proof: Numeric, strength: Numeric, elongation: Numeric, modulus: float) -> Array:
    """The logarithms that a curve follows from. They have no unit."""
    return np.log(np.stack([proof / modulus, strength / proof, elongation], axis=-1))


def quadratics(x: Array) -> Array:
    pairs = combinations_with_replacement(range(x.shape[-1]), 2)
    products = np.stack([x[..., i] * x[..., j] for i, j in pairs], axis=-1)
    return np.concatenate([np.ones_like(x[..., :1]), x, products], axis=-1)


def spread_of(proof: Numeric, strength: Numeric) -> Numeric:
    """What the errors of a curve are in proportion to."""
    return np.hypot(strength - proof, _LEAST_SPREAD * strength)


@dataclass(frozen=True, eq=False)
class TensileCurves:
    """Each pair holds what is for two figures, and what is for three."""

    ranges: Array
    """The least and the greatest of each logarithm among the coupons. Beyond, it is held."""
    shapes: tuple[Array, Array]
    """From the quadratics to the polynomial's coefficients."""
    elongation: Array
    """From the quadratics of two figures to the logarithm of the uniform elongation."""
    errors: tuple[Array, Array]
    """Rows at the ``NODES``, whose sum with standard normal factors is a curve's error."""
    reaches: tuple[Array, Array]
    """Of the regions that the coupons cover."""

    def scaled(self, figures: Array) -> Array:
        """From −1 to 1 over the ranges."""
        low, high = self.ranges[:, : figures.shape[-1]]
        return (2 * figures - low - high) / (high - low)

    def terms(self, figures: Array) -> Array:
        return quadratics(np.clip(self.scaled(figures), -1, 1))

    def covers(self, figures: Array) -> bool:
        region = Region(len(figures), tuple(self.reaches[len(figures) - 2]))
        return bool(region.distance(self.scaled(figures)) == 0)

    def curve(
        self, proof: float, strength: float, elongation: float | None, modulus: float
    ) -> tuple[Array, Array]:
        """(engineering strain, engineering stress) at the ``NODES``."""
        figures = figures_of(proof, strength, elongation or 1.0, modulus)[: 3 if elongation else 2]
        terms, first = self.terms(figures), OFFSET + proof / modulus
        if elongation is None:
            likeliest = np.exp(np.clip(terms @ self.elongation, *self.ranges[:, 2]))
            elongation = max(float(likeliest), 2 * OFFSET + 2 * strength / modulus)
        slopes = FADING * np.exp(terms @ self.shapes[len(figures) - 2] @ LEGENDRE)
        rise = np.append(0, np.cumsum(slopes)) / slopes.sum()
        return first + (elongation - first) * NODES**2, proof + (strength - proof) * rise

    def stored(self) -> dict[str, Json]:
        own = {one.name: getattr(self, one.name) for one in fields(self)}
        return {name: [np.asarray(part).tolist() for part in parts] for name, parts in own.items()}

    @staticmethod
    def from_stored(entries: dict[str, Json]) -> "TensileCurves":
        pairs: Json = {
            name: tuple(np.array(part, dtype=float) for part in entries[name])
            for name in ("shapes", "errors", "reaches")
        }
        plain: Json = {name: np.array(entries[name], float) for name in ("ranges", "elongation")}
        curves = TensileCurves(**pairs, **plain)
        sizes = [x.shape for x in (curves.ranges, curves.elongation, *curves.shapes)]
        sizes += [x.shape[1:] for x in curves.errors]
        if sizes != [(2, 3), (6,), (6, DEGREE), (10, DEGREE), NODES.shape, NODES.shape]:
            raise InputError("its family of curves has the wrong shape.")
        return curves

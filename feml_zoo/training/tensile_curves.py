"""Learning a family of tensile curves from many coupons, and the published formulas beside it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import torch
from scipy.optimize import minimize

from feml_zoo.arrays import Array, TorchTensor
from feml_zoo.materials.tensile_curves import (
    DEGREE,
    FADING,
    LEGENDRE,
    NODES,
    OFFSET,
    TensileCurves,
    figures_of,
    spread_of,
)
from feml_zoo.operators.region import Region

_ALONG = (np.arange(50) + 0.5) / 50  # shares of the way from the proof stress to the peak
_RIDGE = 3e-3  # of each coefficient but the constant ones, beside a mean square error in percent
_MARGIN, _MODES = 0.05, 8


@dataclass(frozen=True)
class Coupon:
    """Its engineering curve from the proof stress to the peak, placed for the family's modulus."""

    name: str
    lot: str
    strain: Array
    stress: Array

    @property
    def figures(self) -> tuple[float, float, float]:
        return float(self.stress[0]), float(self.stress[-1]), float(self.strain[-1])

    def sampled(self) -> tuple[Array, Array]:
        strain = self.strain[0] + np.ptp(self.strain) * _ALONG
        return strain, np.interp(strain, self.strain, self.stress)

    def error(self, strain: Array, stress: Array) -> float:
        """The RMS misfit of a curve over the strength. It stays level beyond its own peak."""
        at, measured = self.sampled()
        return float(
            np.sqrt(np.mean((np.interp(at, strain, stress) - measured) ** 2)) / self.stress[-1]
        )


def _weights(coupons: Sequence[Coupon]) -> Array:
    """Each lot counts alike, however many coupons it has."""
    lots, of_coupon, counts = np.unique(
        [c.lot for c in coupons], return_inverse=True, return_counts=True
    )
    return 1 / (len(lots) * counts[of_coupon])


def _minimised(loss: Callable[[TorchTensor], TorchTensor], start: Array) -> Array:
    def with_slope(flat: Array) -> tuple[float, Array]:
        x = torch.tensor(flat.reshape(start.shape), requires_grad=True)
        (value := loss(x) + _RIDGE * (x[1:] ** 2).sum()).backward()
        return float(value.detach()), x.grad.numpy().ravel()

    found = minimize(
        with_slope, start.ravel(), jac=True, method="L-BFGS-B", options={"maxiter": 300}
    )
    return found.x.reshape(start.shape)


def _shape(terms: Array, coupons: Sequence[Coupon], elongations: Array) -> Array:
    """The coefficients that best give the coupons' stresses, if each curve peaks there."""
    proof, strength, _ = np.transpose([c.figures for c in coupons])[:, :, None]
    strain, stress = np.transpose([c.sampled() for c in coupons], (1, 0, 2))
    first = np.array([[c.strain[0]] for c in coupons])
    place = np.sqrt(
        np.clip((strain - first) / np.maximum(elongations[:, None] - first, OFFSET), 0, 1)
    )
    taken = torch.tensor(np.clip((place[..., None] - NODES[:-1]) / np.diff(NODES), 0, 1))
    rise, wanted = (torch.tensor(100 * x / strength) for x in (strength - proof, stress - proof))
    weights, own = torch.tensor(_weights(coupons)), torch.tensor(terms)

    def loss(coefficients: TorchTensor) -> TorchTensor:
        slopes = torch.softmax(
            own @ coefficients @ torch.tensor(LEGENDRE) + torch.tensor(np.log(FADING)), 1
        )
        return weights @ ((rise * (taken @ slopes[..., None])[..., 0] - wanted) ** 2).mean(dim=1)

    return _minimised(loss, np.zeros((terms.shape[1], DEGREE)))


def fitted_family(coupons: Sequence[Coupon], modulus: float) -> TensileCurves:
    """Without its errors, which only coupons that it has not seen can give."""
    proof, strength, elongation = np.transpose([c.figures for c in coupons])
    figures, none = figures_of(proof, strength, elongation, modulus), np.zeros((1, len(NODES)))
    ranges = np.array([figures.min(axis=0), figures.max(axis=0)])
    curves = TensileCurves(ranges, (none, none), none, (none, none), (none, none))
    two, three = curves.terms(figures[:, :2]), curves.terms(figures)
    weighted = two.T * _weights(coupons)
    ridge = _RIDGE * np.diag(np.arange(two.shape[1]) > 0) / 10
    likeliest = np.linalg.solve(weighted @ two + ridge, weighted @ figures[:, 2])
    expected = np.exp(np.clip(two @ likeliest, *ranges[:, 2]))
    reaches = [Region.around(curves.scaled(figures[:, :size])).reaches for size in (2, 3)]
    return replace(
        curves,
        shapes=(_shape(two, coupons, expected), _shape(three, coupons, elongation)),
        elongation=likeliest,
        reaches=(np.add(reaches[0], _MARGIN), np.add(reaches[1], _MARGIN)),
    )


def misses_of(coupon: Coupon, strain: Array, stress: Array) -> Array:
    """At the nodes of a predicted curve, over the spread."""
    return (np.interp(strain, coupon.strain, coupon.stress) - stress) / spread_of(
        *coupon.figures[:2]
    )


def error_modes(coupons: Sequence[Coupon], misses: Array) -> Array:
    _, sizes, shapes = np.linalg.svd(
        misses * np.sqrt(_weights(coupons))[:, None], full_matrices=False
    )
    return (sizes[:, None] * shapes)[:_MODES]


def _cold_formed(
    proof: float, strength: float, elongation: float | None, E: float
) -> tuple[Array, Array]:
    first, tangent = OFFSET + proof / E, E / (1 + OFFSET * 7.6 * E / proof)
    elongation, share = elongation or 0.6 * (1 - proof / strength), np.linspace(0, 1, 200)
    left = max(elongation - first - (strength - proof) / tangent, 0)
    rise = (strength - proof) * share
    return first + rise / tangent + left * share ** (1 + 3.3 * proof / strength), proof + rise


def _hot_rolled(
    proof: float, strength: float, elongation: float | None, E: float
) -> tuple[Array, Array]:
    elongation, x = elongation or max(0.6 * (1 - proof / strength), 0.06), np.linspace(0, 1, 200)
    plateau = min(np.clip(0.1 * proof / strength - 0.055, 0.015, 0.03), 0.9 * elongation)
    rise = 0.4 * x + 2 * x / (1 + 400 * x**5) ** 0.2
    return plateau + (elongation - plateau) * x, proof + (strength - proof) * rise


FORMULAS = {
    "Gardner and Yun (2018), for cold-formed steel": _cold_formed,
    "Yun and Gardner (2017), for hot-rolled steel": _hot_rolled,
}
"""Each gives an engineering curve from the figures and the modulus."""

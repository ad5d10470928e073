"""What an engineer would fit to published points. Each gives the logarithm of the law."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.optimize import least_squares

from feml_zoo import units
from feml_zoo.arrays import Array
from feml_zoo.operators.record import Quantity
from feml_zoo.operators.textbook.curves import MU_0

Logarithm = Callable[[Array], Array]
Fitter = Callable[[Array, Array], Logarithm]
_BIN = 0.1  # of the logarithm of the input: points that near each other are averaged
_END = 1.0  # of the same: what a line beyond the last point is fitted to


def is_magnetic(source: Quantity, result: Quantity) -> bool:
    return units.same(source.unit, "A/m") and units.same(result.unit, "T")


def _froehlich_constants(H: Array, B: Array) -> tuple[float, float]:
    def misses(logarithms: Array) -> Array:
        return np.log((MU_0 * H + np.exp(logarithms[0]) * H / (H + np.exp(logarithms[1]))) / B)

    saturation, knee = np.exp(least_squares(misses, np.log([B.max(), np.median(H)])).x)
    return float(saturation), float(knee)


def base_law(x: Array, y: Array, magnetic: bool) -> tuple[str, tuple[float, ...]]:
    """(the name of the textbook law that a learned one corrects, its starts)."""
    if magnetic:  # it carries the law on toward saturation, so it is fitted to the last points
        last = x >= np.sort(x)[-max(len(x) // 10, 3)]
        return "froehlich", (MU_0, *_froehlich_constants(x[last], y[last]))
    slope, level = np.polyfit(np.log(x / x.min()), np.log(y), 1)
    return "power", (float(x.min()), float(np.exp(level)), float(slope))


def _polynomial(degree: int, x: Array, y: Array) -> Logarithm:
    """Beyond the points it goes on as a power law, since nobody would follow it there."""
    fit = np.polynomial.Polynomial.fit(np.log(x), np.log(y), min(degree, len(np.unique(x)) - 1))

    def logarithm(at: Array) -> Array:
        inside = np.log(np.clip(at, x.min(), x.max()))
        return fit(inside) + fit.deriv()(inside) * (np.log(at) - inside)

    return logarithm


def _interpolation(x: Array, y: Array) -> Logarithm:
    bins = np.unique(np.round(np.log(x) / _BIN), return_inverse=True)[1]
    across, up = (np.bincount(bins, np.log(one)) / np.bincount(bins) for one in (x, y))

    def slope(distances: Array) -> float:
        near = distances <= max(_END, np.sort(distances)[1])
        return np.polyfit(across[near], up[near], 1)[0]

    below, above = slope(across - across[0]), slope(across[-1] - across)

    def logarithm(at: Array) -> Array:
        beyond = np.log(at) - np.clip(np.log(at), across[0], across[-1])
        return np.interp(np.log(at), across, up) + beyond * np.where(beyond < 0, below, above)

    return logarithm


def _froehlich(H: Array, B: Array) -> Logarithm:
    saturation, knee = _froehlich_constants(H, B)
    return lambda at: np.log(MU_0 * at + saturation * at / (at + knee))


def _brauer(H: Array, B: Array) -> Logarithm:
    """H = (k₁ exp(k₂ B²) + k₃) B."""
    table = np.geomspace(1e-4, 2, 2000) * B.max()

    def of(logarithms: Array, at: Array) -> Array:
        k1, k2, k3 = np.exp(logarithms)
        fields = (k1 * np.exp(np.minimum(k2 * table**2, 300)) + k3) * table
        return np.interp(np.log(at), np.log(fields), np.log(table))

    start = np.log([1.0, 2.0, np.median(H / B)])
    return partial(of, least_squares(lambda k: of(k, H) - np.log(B), start).x)


def rivals(magnetic: bool) -> dict[str, tuple[str, Fitter]]:
    """By name: the title of each, and its fit."""
    found: dict[str, tuple[str, Fitter]] = {
        "log_interpolation": ("interpolation on logarithmic axes", _interpolation)
    }
    if magnetic:
        found["froehlich"] = "Fröhlich (1881) and Kennelly (1891)", _froehlich
        return found | {"brauer": ("Brauer (1975)", _brauer)}
    found["power"] = "a power law", partial(_polynomial, 1)
    for degree in (2, 3, 4, 6, 8):
        title = f"a polynomial of degree {degree} in the logarithms, as NIST publishes"
        found[f"log_polynomial_{degree}"] = title, partial(_polynomial, degree)
    return found

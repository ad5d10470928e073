"""A positive law from published points of several series, which disagree among themselves.

The logarithm of the law, less that of a textbook law, is a Gaussian process. Neighbouring points
of a series count as one, so that a dense series does not outvote the others. The band adds how
far the series lie apart.
"""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize

from feml_zoo.arrays import Array, Span
from feml_zoo.errors import InputError
from feml_zoo.operators.architectures import Decades
from feml_zoo.operators.backends import NUMPY
from feml_zoo.operators.network import Continuation, Network, Scaling
from feml_zoo.operators.operator import Operator
from feml_zoo.operators.posterior import Posterior
from feml_zoo.operators.record import Quantity
from feml_zoo.operators.textbook import TEXTBOOK
from feml_zoo.training.point_rivals import base_law, is_magnetic
from feml_zoo.training.unknowns import matern

_INTERVALS, _GRID = 48, np.linspace(0, 1, 241)
_BELOW, _ABOVE, _SATURATED = 100.0, 5.0, 100.0  # factors by which a span reaches beyond the points
_GAP = 3.0  # the ratio of neighbouring inputs from which nothing is known between them
_WIDE, _SERIES_LENGTH, _SHORTEST = 3.0, 0.3, 0.1
# Logarithms of the law's amplitude and length, and of the noise.
_HYPER_MEAN, _HYPER_DEVIATION = np.log([0.5, 0.5, 0.02]), np.array([1, 0.7, 1])
_NEAR, _AROUND = 0.2, 1.0  # in the logarithm of the input: what counts as one point, and as near
_LEAST_NOISE, _USUAL_DISAGREEMENT = 0.002, 0.05
_NOTE = "It counts the noise, and the disagreement between the series, as one more would show it."


@dataclass(frozen=True)
class Points:
    x: Array
    y: Array
    series: Array
    """A number for each point."""


class TabulatedFit:
    def __init__(self, points: Points, source: Quantity, result: Quantity) -> None:
        self.points, self.source, self.result = points, source, result
        low, high = float(points.x.min()), float(points.x.max())
        if not low < high:
            raise InputError("The points must lie at more than one input.")
        self._magnetic = is_magnetic(source, result)
        span = (0.0, _SATURATED * high) if self._magnetic else (low / _BELOW, _ABOVE * high)
        stretch = span[1] / low if self._magnetic else (span[1] - span[0]) / span[0]
        self.scaling = Scaling(span[0], span[1] - span[0], 1.0, stretch)
        name, constants = base_law(points.x, points.y, self._magnetic)
        within = tuple(self._encoded(np.array([low, high]))) if self._magnetic else (0.0, 1.0)
        self.shape = Decades(name, constants, span, stretch, intervals=_INTERVALS, within=within)
        self._basis = self.shape.basis(NUMPY, self._encoded(points.x))[0]
        self._left = np.log(points.y) - self._log_base(points.x)
        self._series = np.unique(points.series, return_inverse=True)[1]
        self._apart = np.abs(np.log(points.x[:, None] / points.x))
        self._alike = self._series[:, None] == self._series
        self._crowding = np.sum(self._alike * np.exp(-((self._apart / _NEAR) ** 2)), axis=1)
        self._places = (np.arange(_INTERVALS + 3) - 1) / _INTERVALS

    def _encoded(self, x: Array) -> Array:
        return self.scaling.encode(NUMPY, x)[0]

    def _log_base(self, x: Array) -> Array:
        book = TEXTBOOK[self.shape.name]
        return np.log(book.function(x, *book.values(self.shape.starts, {})))

    def _prior(self, hyper: Array) -> Array:
        """The covariance of the law's weights."""
        amplitude, length, _ = np.exp(_HYPER_MEAN + _HYPER_DEVIATION * hyper)
        u = self._places - 0.5
        return amplitude**2 * matern(u, np.hypot(length, _SHORTEST)) + _WIDE**2 * (
            1 + np.outer(u, u)
        )

    def _factor(self, hyper: Array) -> tuple[Array, bool]:
        noise = np.exp(_HYPER_MEAN + _HYPER_DEVIATION * hyper)[2]
        variances = (noise**2 + _LEAST_NOISE**2) * self._crowding
        return cho_factor(self._basis @ self._prior(hyper) @ self._basis.T + np.diag(variances))

    @cached_property
    def _hyper(self) -> Array:
        def improbability(hyper: Array) -> float:
            factor = self._factor(hyper)
            misfit = self._left @ cho_solve(factor, self._left)
            return misfit + 2 * np.log(np.diag(factor[0])).sum() + hyper @ hyper

        count = len(_HYPER_MEAN)
        return minimize(improbability, np.zeros(count), bounds=[(-4, 4)] * count, tol=1e-5).x

    def _weights(self, logarithm: Callable[[Array], Array] | None) -> Array:
        if logarithm is None:
            law = self._prior(self._hyper)
            return law @ self._basis.T @ cho_solve(self._factor(self._hyper), self._left)
        s = self.shape.within[0] + np.ptp(self.shape.within) * _GRID
        x = self.scaling.decode(s)
        left = np.clip(logarithm(x) - self._log_base(x), -20, 20)
        return np.linalg.lstsq(self.shape.basis(NUMPY, s)[0], left)[0]

    def _disagreement(self, misses: Array) -> Array:
        """At each weight of the spline: that nearby, drawn toward that of all overlapping
        series."""
        squares = 2 * misses**2  # the law lies between two series, and one more may lie beyond
        shares = np.where((~self._alike & (self._apart < _NEAR)).any(axis=1), 1 / self._crowding, 0)
        usual = (shares @ squares + _USUAL_DISAGREEMENT**2) / (shares.sum() + 1)
        s = np.clip(self.shape.within[0] + np.ptp(self.shape.within) * self._places, 1e-6, 1)
        distances = np.log(self.scaling.decode(s)[:, None] / self.points.x) / _AROUND
        weights = np.exp(-(distances**2)) / self._crowding
        nearby = (weights @ squares + usual) / (weights.sum(axis=1) + 1)
        return np.sqrt((nearby + usual) / 2)

    def _posterior(self, weights: Array) -> Posterior:
        law, sizes = (
            self._prior(self._hyper),
            self._disagreement(self._left - self._basis @ weights),
        )
        seen, apart = (
            self._basis @ law,
            np.outer(sizes, sizes) * matern(self._places, _SERIES_LENGTH),
        )
        covariance = law - seen.T @ cho_solve(self._factor(self._hyper), seen) + apart
        variances, modes = np.linalg.eigh(covariance)
        factor = (modes * np.sqrt(np.maximum(variances, 0)))[:, variances > 1e-7].T
        # One more series lies within this band already, so that of specimens is the same.
        count = int(self._series.max()) + 1
        specimens = {"records": count, "inputs": [0.0, 1.0], "shares": [0.0, 0.0]}
        group = zlib.crc32(" ".join(f"{x:.3g}" for x in np.diag(covariance)).encode())
        return Posterior({"level": factor.copy()}, group, _NOTE, specimens if count > 1 else None)

    def _gaps(self) -> tuple[Span, ...]:
        x = np.unique(self.points.x)
        return tuple((a, b) for a, b in zip(x, x[1:]) if b > _GAP * a)

    def operator(self, logarithm: Callable[[Array], Array] | None = None) -> Operator:
        """The process's mean; or else the law whose ``logarithm`` is given, with the same band."""
        weights = {name: np.zeros(size) for name, size in self.shape.shapes().items()}
        going_on = "linear" if self._magnetic else "constant"
        ends = Continuation(*self.shape.span, going_on, going_on)
        network = Network(
            self.shape, weights | {"level": self._weights(logarithm)}, self.scaling, ends
        )
        rises = bool((network.evaluate(network.grid(20_001))[1] > 0).all())
        return Operator(
            network,
            replace(self.source, bounds=(0.0, None)),
            self.result if self._magnetic else replace(self.result, bounds=(0.0, None)),
            (0.0 if self._magnetic else self.points.x.min(), self.points.x.max()),
            increasing=rises and self._magnetic,
            posterior=self._posterior(network.weights["level"]),
            gaps=self._gaps(),
        )

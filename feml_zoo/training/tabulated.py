"""A positive law from published points of several series, which disagree among themselves.

The logarithm of the law, less that of a textbook law, is a Gaussian process. Each series lies off
it by a smooth error of its own, so that a long series does not outvote a short one.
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
from feml_zoo.operators.posterior import Z_95, Posterior
from feml_zoo.operators.record import Quantity
from feml_zoo.operators.textbook import TEXTBOOK
from feml_zoo.training.point_rivals import base_law, is_magnetic
from feml_zoo.training.unknowns import matern

_INTERVALS, _GRID = 40, np.linspace(0, 1, 241)
_BELOW, _ABOVE, _SATURATED = 5.0, 2.0, 100.0  # factors by which a span reaches beyond the points
_GAP = 3.0  # the ratio of neighbouring inputs from which nothing is known between them
_WIDE, _SERIES_LENGTH, _SHORTEST = 3.0, 0.3, 0.1
# Logarithms of: the law's amplitude and length; a series' error, and the growth of that along the
# input; the noise.
_HYPER_MEAN, _HYPER_DEVIATION = np.log([0.5, 0.5, 0.05, 1, 0.02]), np.array([1, 0.7, 1, 1, 1.5])
_NOTE = "It counts the noise, and the disagreement between the series, as one more would show it."


@dataclass(frozen=True)
class Points:
    x: Array
    y: Array
    series: Array
    """A number for each point."""

    def taking(self, rows: Array) -> "Points":
        return Points(self.x[rows], self.y[rows], self.series[rows])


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
        self._places = (np.arange(_INTERVALS + 3) - 1) / _INTERVALS

    def _encoded(self, x: Array) -> Array:
        return self.scaling.encode(NUMPY, x)[0]

    def _log_base(self, x: Array) -> Array:
        book = TEXTBOOK[self.shape.name]
        return np.log(book.function(x, *book.values(self.shape.starts, {})))

    def _priors(self, hyper: Array) -> tuple[Array, Array, float]:
        """(the covariance of the law's weights, that of a series' error, the noise)."""
        amplitude, length, error, growth, noise = np.exp(_HYPER_MEAN + _HYPER_DEVIATION * hyper)
        u = self._places - 0.5
        law = amplitude**2 * matern(u, np.hypot(length, _SHORTEST))
        sizes = error * growth ** (2 * u)
        series = np.outer(sizes, sizes) * matern(u, _SERIES_LENGTH)
        return law + _WIDE**2 * (1 + np.outer(u, u)), series, float(noise)

    def _factor(self, hyper: Array) -> tuple[Array, bool]:
        (law, series, noise), B, own = self._priors(hyper), self._basis, self.points.series
        covariance = B @ law @ B.T + (own[:, None] == own) * (B @ series @ B.T)
        return cho_factor(covariance + (noise**2 + 1e-8) * np.eye(len(B)))

    @cached_property
    def _hyper(self) -> Array:
        def improbability(hyper: Array) -> float:
            factor = self._factor(hyper)
            misfit = self._left @ cho_solve(factor, self._left)
            return misfit + 2 * np.log(np.diag(factor[0])).sum() + hyper @ hyper

        return minimize(improbability, np.zeros(5), bounds=[(-4, 4)] * 5, tol=1e-5).x

    def _weights(self, logarithm: Callable[[Array], Array] | None) -> Array:
        if logarithm is None:
            law = self._priors(self._hyper)[0]
            return law @ self._basis.T @ cho_solve(self._factor(self._hyper), self._left)
        s = self.shape.within[0] + np.ptp(self.shape.within) * _GRID
        x = self.scaling.decode(s)
        left = np.clip(logarithm(x) - self._log_base(x), -20, 20)
        return np.linalg.lstsq(self.shape.basis(NUMPY, s)[0], left)[0]

    def _posterior(self) -> Posterior:
        law, series, noise = self._priors(self._hyper)
        seen = self._basis @ law
        covariance = law - seen.T @ cho_solve(self._factor(self._hyper), seen) + series
        variances, modes = np.linalg.eigh(covariance)
        factor = (modes * np.sqrt(np.maximum(variances, 0)))[:, variances > 1e-7].T
        count = len(np.unique(self.points.series))
        specimens = {"records": count, "inputs": [0.0, 1.0], "shares": [Z_95 * noise] * 2}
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
            self.source,
            self.result if self._magnetic else replace(self.result, bounds=(0.0, None)),
            (0.0 if self._magnetic else self.points.x.min(), self.points.x.max()),
            increasing=rises and self._magnetic,
            posterior=self._posterior(),
            gaps=self._gaps(),
        )

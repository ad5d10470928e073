"""The few numbers that decide a law, and what is believed of them before the data.

A perceptron's latent output is linear in its last layer, and the hidden units span far more
functions than any experiment can tell apart. So Gauss-Newton moves that layer alone, in
orthonormal coordinates, under a Gaussian-process prior whose scales the data choose.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
import torch
from scipy.linalg import block_diag

from feml_zoo.arrays import Array, TorchTensor
from feml_zoo.operators.architectures import Hazard, Monotone, Perceptron, Spline
from feml_zoo.operators.backends import NUMPY, TorchBackend
from feml_zoo.training.curves import TrainableCurve
from feml_zoo.training.initial import inverse_softplus
from feml_zoo.training.textbook_fits import nearest
from feml_zoo.training.unknowns import Unknowns, matern

_S = np.linspace(0, 1, 64)
_CUTOFF = 1e-5  # of singular values: finer directions would need huge, cancelling weights
_LEVEL_DEVIATION, _FLATTEST = 3.0, 1e-2
_HAZARD_DEVIATIONS = {"log_strength": 2.0, "log_breakpoint": 0.5}
# Logarithms of the amplitude, of the length, and of how much the length grows along the span.
_HYPER_MEAN, _HYPER_DEVIATION = np.array([0.0, 0.3, 0.0]), np.array([1.5, 1.0, 2.0])


class Coordinates(Unknowns):
    """The free weights are ``weights + basis @ change``, laid end to end in ``names``.

    The ``followers`` are other laws that have the very same weights.
    """

    def __init__(self, law: TrainableCurve, followers: Sequence[TrainableCurve] = ()) -> None:
        self.law, shape, weights = law, law.architecture, law.network.weights
        self.prior_factor = lru_cache(16)(self._prior_factor)
        self.smooth = isinstance(shape, Perceptron)
        if not isinstance(shape, Perceptron):
            self.names = list(weights)
            self.basis = np.eye(sum(map(len, weights.values())))
            self._to_coordinates, self.hyper = self.basis, np.empty(0)
            # The weights of constants are their departures from their starts.
            self.mean = self.position() if isinstance(shape, Hazard) else np.zeros(len(self.basis))
            self.members = dict.fromkeys([law, *followers], np.arange(len(self.mean)))
            return
        units = shape.hidden[-1]
        features = shape.latent(NUMPY, weights | {"head": np.eye(units), "offset": 0.0}, _S)[0]
        features = np.column_stack([features, np.ones_like(_S)])
        left, sizes, right = np.linalg.svd(features / np.sqrt(len(_S)), full_matrices=False)
        keep = sizes > _CUTOFF * sizes[0]
        self._project = left[:, keep].T / np.sqrt(len(_S))
        self._extra = np.eye(int(isinstance(shape, Monotone)))
        self.names = ["head", "offset", "start"][: 2 + len(self._extra)]
        self.basis = block_diag(right[keep].T / sizes[keep], self._extra)
        self._to_coordinates = block_diag(self._project @ features, self._extra)
        self.mean, self.hyper = np.zeros(self.basis.shape[1]), np.zeros(3)
        self.members = {law: np.arange(len(self.mean))}

    def position(self) -> Array:
        weights = self.law.network.weights
        return self._to_coordinates @ np.concatenate([weights[name] for name in self.names])

    def split(self, flat: Array) -> dict[str, Array]:
        """Free weights along the first axis, by name."""
        sizes = [len(self.law.weights[name]) for name in self.names]
        return dict(zip(self.names, np.split(flat, np.cumsum(sizes)[:-1])))

    def move(self, change: Array) -> None:
        with torch.no_grad():
            for name, part in self.split(self.basis @ change).items():
                self.law.weights[name].add_(torch.tensor(part))

    def weights_of(self, law: TrainableCurve, changes: Array) -> dict[str, Array]:
        """From changes of the coordinates along the first axis, those of the free weights."""
        return self.split(self.basis @ changes)

    def directions(self) -> Array:
        return self.directions_of(self.law)

    def directions_of(self, law: TrainableCurve) -> Array:
        """How the rows of a law's cubics change with each coordinate."""
        network = law.network
        if network.architecture == Spline(0):
            return law.to_rows.numpy().sum(axis=-1, keepdims=True)
        s = network.scaling.encode(NUMPY, law.nodes)[0]
        fixed = {name: torch.tensor(w) for name, w in network.weights.items()}

        def values(*free: TorchTensor) -> TorchTensor:
            xp, shape = TorchBackend(), network.architecture
            weights = shape.prepared(xp, fixed | dict(zip(self.names, free)))
            return shape.forward(xp, weights, torch.tensor(s))[0]

        free = [fixed[name] for name in self.names]
        parts = torch.func.jacfwd(values, tuple(range(len(free))))(*free)
        return (law.to_rows @ torch.cat(parts, 1)).numpy() @ self.basis * network.scaling.height

    def _prior_factor(self, *hyper: float) -> Array:
        """A square root of the prior's covariance. ``hyper`` is standard normal a priori."""
        if not self.smooth:
            deviations = [_HAZARD_DEVIATIONS.get(name) or self.law.doubt for name in self.names]
            return np.diag(np.repeat(deviations, len(self.mean) // len(self.names)))
        amplitude, length, growth = np.exp(_HYPER_MEAN + _HYPER_DEVIATION * np.clip(hyper, -4, 4))
        u = _S if abs(growth - 1) < 1e-9 else np.log1p((growth - 1) * _S) / np.log(growth)
        kernel = amplitude**2 * matern(u, length) + _LEVEL_DEVIATION**2
        covariance = block_diag(
            self._project @ kernel @ self._project.T, self._extra * _LEVEL_DEVIATION**2
        )
        return np.linalg.cholesky(covariance + 1e-12 * (1 + amplitude**2) * np.eye(len(covariance)))

    def draw_to_textbook(self, low: float, high: float) -> None:
        """Centre the prior on the textbook law that is nearest to ours between these inputs."""
        law, scaling = self.law, self.law.scaling
        x = low + (high - low) * np.linspace(0.02, 1, 40) ** (2 if scaling.stretch else 1)
        fit, x = nearest(law.textbooks, x, law.network.evaluate(x)[0])[0], scaling.decode(_S)
        values = np.maximum(fit(x) / scaling.height, _FLATTEST)
        if isinstance(law.architecture, Monotone):
            slopes = np.maximum(np.gradient(values, _S), _FLATTEST)
            latent = self._project @ inverse_softplus(slopes)
            self.mean = np.append(latent, inverse_softplus(values[0]))
        else:
            self.mean = self._project @ inverse_softplus(values)

    def _match_latent(self, latent: Array) -> None:
        change, size = np.zeros_like(self.mean), len(self._project)
        change[:size] = self._project @ latent - self.position()[:size]
        self.move(change)

    def match_slope(self, slope: Callable[[Array], Array]) -> None:
        """Give a Monotone this slope, as well as its units can."""
        scaling = self.law.scaling
        x = scaling.decode(_S)
        self._match_latent(
            inverse_softplus(slope(x) / scaling.encode(NUMPY, x)[1] / scaling.height)
        )

    def match_values(self, values: Callable[[Array], Array]) -> None:
        """Give a positive Perceptron these values, as well as its units can."""
        scaling = self.law.scaling
        self._match_latent(inverse_softplus(values(scaling.decode(_S)) / scaling.height))

    def start_at(self, value: float) -> None:
        """Give a Monotone this value at the start of its span, and keep its slopes."""
        with torch.no_grad():
            self.law.weights["start"].fill_(
                float(inverse_softplus(value / self.law.scaling.height))
            )

    def raise_by(self, amount: float) -> None:
        """Add this to the network's values."""
        old = self.law.network
        if isinstance(old.architecture, Monotone):
            self.start_at(float(old.evaluate(old.continuation.low)[0]) + amount)
        else:
            self.match_values(lambda x: old.evaluate(x)[0] + amount)

    def respan(self, low: float, high: float) -> None:
        """Give the law another span, and keep its values."""
        law, old = self.law, self.law.network
        ends = old.continuation
        law.set_span(low, high)
        if isinstance(law.architecture, Monotone) and low == ends.low:
            self.match_slope(lambda x: old.evaluate(np.maximum(x, low))[1])
        elif isinstance(law.architecture, Monotone):
            # Below the old span it may fall to half its value, and no further.
            joint = np.array(max(low, ends.low))
            value, first = old.evaluate(joint)
            below = min(first, value / (2 * abs(ends.low - low)))
            self.match_slope(lambda x: np.where(x < ends.low, below, old.evaluate(x)[1]))
            at_low, at_joint = law.network.evaluate(np.array([low, joint]))[0]
            self.start_at(float(max(at_low + value - at_joint, 0.1 * value)))
        elif isinstance(law.architecture, Perceptron):
            s = old.scaling.encode(NUMPY, np.clip(law.scaling.decode(_S), ends.low, ends.high))[0]
            self._match_latent(law.architecture.latent(NUMPY, old.weights, s)[0])

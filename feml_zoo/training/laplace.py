"""The experiments linearised about the laws: noise, smoothing, the next step, and the band."""

import zlib
from collections.abc import Sequence
from typing import cast

import numpy as np
from scipy.linalg import block_diag, solve_triangular
from scipy.optimize import minimize, nnls

from feml_zoo.arrays import Array
from feml_zoo.experiments.experiment import Block, ByLaw, Experiment, Run, column_slices
from feml_zoo.operators.posterior import Posterior
from feml_zoo.training.curves import TrainableCurve
from feml_zoo.training.layers import MANY_CURVES, layers_of
from feml_zoo.training.unknowns import Unknowns

_COSTLY = 200  # coordinates
_ROUNDS = 8  # of finding which limits bind
_PATTERNS = 50
"""How many independent numbers a systematic misfit counts as, however many points show it."""


def _triangle(matrix: Array) -> Array:
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def _correlation_length(residual: Array) -> float:
    """How many neighbouring residuals count as one: the integrated autocorrelation."""
    size = len(residual)
    power = np.abs(np.fft.rfft(residual, 2 * size)) ** 2
    correlation = np.fft.irfft(power)[1:size] / (residual @ residual + 1e-300)
    return 1 + 2 * correlation[: np.argmax(np.append(correlation, 0) <= 0)].sum()


def _variance(block: Block, residual: Array, fitted: float) -> float:
    """By what the squared noise of a block must be scaled to explain its residual."""
    squares, freedom = float(residual @ residual), max(block.size - fitted, 1)
    if block.stated:
        # A misfit that chance cannot explain is the model's. It does not average out.
        return 1 + max(squares - freedom - 4 * np.sqrt(2 * freedom), 0) / min(freedom, _PATTERNS)
    return max(squares / freedom, 1e-6)


def _rows_of_a_curve(block: Block) -> float:
    """Among many curves or branches, each has an error of its own, which is not to be fitted."""
    names = np.array(block.records, dtype=object, ndmin=1)
    curves = 1 + block.turns + np.count_nonzero(names[1:] != names[:-1])
    return block.size / curves if curves >= MANY_CURVES else 1.0


def _shortest_within(matrix: Array, floors: Array) -> Array:
    """The shortest z with matrix z ≥ floors (Lawson and Hanson)."""
    system, target = np.vstack([matrix.T, floors]), np.eye(matrix.shape[1] + 1)[-1]
    sizes = np.linalg.norm(system, axis=0)
    left = (system / sizes) @ nnls(system / sizes, target, maxiter=30 * len(floors))[0] - target
    return -left[:-1] / min(left[-1], -1e-300)


class Laplace:
    """min  Σ |r + J δ|² / variance  +  |L⁻¹ (a + δ − mean)|²,  over all laws' coordinates a."""

    def __init__(
        self,
        tests: list[Experiment],
        runs: list[Run],
        laws: Sequence[Unknowns],
        ceiling: Array | float = 0.0,
        variances: Array | None = None,
    ) -> None:
        """``ceiling`` bounds each layer's tempering. Given ``variances``, no scale is fitted."""
        self.laws, self.residual = laws, np.concatenate([run.residual for run in runs])
        self._whole_blocks = [block for run in runs for block in run.blocks]
        self.offset = np.concatenate([law.position() - law.mean for law in laws])
        ends = np.cumsum([0, *(len(law.mean) for law in laws)])
        self._own = {unknowns: np.arange(a, b) for unknowns, a, b in zip(laws, ends, ends[1:])}
        self.columns = {
            law: self._own[own][part] for own in laws for law, part in own.members.items()
        }
        self.directions = {law: own.directions_of(law) for own in laws for law in own.members}
        self.jacobian = np.vstack([self._jacobian(test, run) for test, run in zip(tests, runs)])
        stronger = self.jacobian @ np.concatenate([law.level() for law in laws])
        self.layers = layers_of(self._whole_blocks, stronger)
        self.blocks = [layer.block for layer in self.layers]
        limits = [law.limits() for law in laws]
        self._limits = block_diag(*(matrix for matrix, _ in limits))
        self._floors = np.concatenate([b - A @ law.mean for (A, b), law in zip(limits, laws)])
        pairs = zip(self.blocks, self._split(self.residual))
        self.shared = np.array([_correlation_length(r) if b.ordered else 1.0 for b, r in pairs])
        """How many more residuals of each layer count as one in the band than in the fit."""
        self.counted = np.minimum(self.shared, [_rows_of_a_curve(b) for b in self.blocks])
        """How many count as one in the fit."""
        for i, layer in enumerate(self.layers):
            if layer.left:  # it is mostly a knee that all curves miss alike, and no noise
                self.counted[i] = max(layer.block.size / len(layer.block.curves), self.shared[i])
        self.shared = np.maximum(self.shared / self.counted, 1)
        # Each layer shrinks to a small triangle that gives the same sums of squares.
        whole = np.column_stack([self.jacobian, self.residual])
        self._triangles = [_triangle(part) for part in self._split(whole)]
        self.tempered = False
        self._set(np.concatenate([law.hyper for law in laws]))
        if variances is None:
            self._fit_scales(ceiling)
        else:
            self.variances = variances

    def _jacobian(self, test: Experiment, run: Run) -> Array:
        """Laws that share their constants share their columns too."""
        directions = {law: self.directions[law] for law in cast(list[TrainableCurve], test.laws)}
        whole = np.zeros((len(run.residual), len(self.offset)))
        own = run.jacobian(cast(ByLaw, directions))
        for law, part in zip(directions, column_slices(cast(ByLaw, directions)).values()):
            whole[:, self.columns[law]] += own[:, part]
        return whole

    def _split(self, whole: Array) -> list[Array]:
        return [layer.of(whole) for layer in self.layers]

    def _within_limits(self, white: Array, triangle: Array) -> Array:
        """The whitened coordinates nearest to these, as the data weigh that, within all limits."""
        found, binding = white, np.zeros(len(self._floors), dtype=bool)
        for _ in range(_ROUNDS):
            room = self._limits @ (self.factor @ found) - self._floors
            if room.min(initial=0) > -1e-4:
                break
            worst = np.argsort(room)[: 4 * len(white)]
            binding[worst[room[worst] < 0]] = True
            rows = self._limits[binding] @ self.factor
            matrix = solve_triangular(triangle, rows.T, trans="T").T
            change = _shortest_within(matrix, self._floors[binding] - rows @ white)
            found = white + solve_triangular(triangle, change)
        return found

    def _set(self, hyper: Array) -> None:
        parts = np.split(hyper, np.cumsum([len(law.hyper) for law in self.laws])[:-1])
        for law, part in zip(self.laws, parts):
            law.hyper = part.copy()
        self.factor = block_diag(*(law.prior_factor(*law.hyper) for law in self.laws))

    def _weighted(self) -> Array:
        return np.vstack([t / np.sqrt(v) for t, v in zip(self._triangles, self.variances)])

    def _solve(self, damping: float = 0.0, limited: bool = False) -> tuple[Array, Array]:
        """(the step, the triangle of the whitened system)."""
        size = len(self.offset)
        data = self._weighted()
        rows = np.vstack([data, np.sqrt(damping) * np.eye(size, size + 1)]) if damping else data
        right = rows[:, -1] - rows[:, :-1] @ self.offset
        system = np.vstack(
            [np.column_stack([rows[:, :-1] @ self.factor, right]), np.eye(size, size + 1)]
        )
        triangle = _triangle(system)
        white = -solve_triangular(triangle[:size, :size], triangle[:size, -1])
        if limited:
            white = self._within_limits(white, triangle[:size, :size])
        return self.factor @ white - self.offset, triangle

    def _improbability(self, hyper: Array, data: Array) -> tuple[float, Array]:
        """Minus twice the logarithm of the evidence, with the prior of the scales;
        and its slope."""
        self._set(hyper)
        matrix, right = data[:, :-1], data[:, -1] - data[:, :-1] @ self.offset
        # Of the data's covariance under the prior, I + matrix K matrixᵀ.
        triangle = _triangle(np.vstack([(matrix @ self.factor).T, np.eye(len(matrix))]))
        white = solve_triangular(triangle, np.column_stack([matrix, right]), trans="T")
        pull = white[:, :-1].T @ white[:, -1]
        slope = []
        for law in self.laws:
            own, columns = white[:, self._own[law]], self._own[law]
            by_covariance = own.T @ own - np.outer(pull[columns], pull[columns])
            here = law.prior_covariance(*law.hyper)
            for step in 1e-5 * np.eye(len(law.hyper)):
                change = law.prior_covariance(*law.hyper + step) - here
                slope.append(np.sum(by_covariance * change) / 1e-5)
        value = white[:, -1] @ white[:, -1] + 2 * np.log(np.abs(np.diag(triangle))).sum()
        return value + hyper @ hyper, np.array(slope) + 2 * hyper

    def _fit_scales(self, ceiling: Array | float) -> None:
        """Let the data choose the noise of each block and the smoothness of each law."""
        hyper = np.concatenate([law.hyper for law in self.laws])
        now = self._split(self.residual)
        # From below: a large variance smooths the fit, and the misfit of that would sustain it.
        least = [
            1.0 if b.stated else max(r @ r / b.size, 1e-6) / 100 for b, r in zip(self.blocks, now)
        ]
        self.variances = np.array(least)
        for _ in range(2):
            for _ in range(3):
                step, spread = self._solve()[0], self.spread()
                after = self._split(self.residual + self.jacobian @ step)
                noise = [
                    _variance(block, part, np.sum((t[:, :-1] @ spread) ** 2) / v) * counted
                    for block, part, t, v, counted in zip(
                        self.blocks, after, self._triangles, self.variances, self.counted
                    )
                ]
                # Far from the optimum the linearisation is itself a systematic error, whose
                # wiggles must not be fitted.
                far = [(r @ r - s @ s) / _PATTERNS for r, s in zip(now, after)]
                self.variances = np.maximum(noise, np.minimum(far, ceiling))
                self.tempered = bool((self.variances > noise).any())
            if hyper.size:
                # Each round goes on from the last, so a costly prior takes few steps in one.
                costly = len(self.offset) > _COSTLY
                options = {"gtol": 0.3, "maxiter": 3} if costly else {"gtol": 1e-2, "maxiter": 20}
                data = _triangle(self._weighted())
                hyper = minimize(self._improbability, hyper, (data,), jac=True, options=options).x
            self._set(hyper)

    def spread(self) -> Array:
        """A square root of the posterior's covariance."""
        triangle = self._solve()[1][:-1, :-1]
        return solve_triangular(triangle, self.factor.T, trans="T").T

    def objective(self, residual: Array, step: Array) -> float:
        white = solve_triangular(self.factor, self.offset + step, lower=True)
        misfit = sum(r @ r / v for r, v in zip(self._split(residual), self.variances))
        return float(misfit + white @ white)

    def step(self, radius: float) -> tuple[Array, float]:
        """The best step no longer than ``radius``, and the fall of the objective it promises."""
        step, damping = self._solve()[0], 1e-3
        while np.linalg.norm(step) > radius:
            damping *= 1.5
            step = self._solve(damping)[0]
        if len(self._floors):
            step = self._solve(damping if damping > 1e-3 else 0.0, limited=True)[0]
        now = self.objective(self.residual, 0 * step)
        return step, now - self.objective(self.residual + self.jacobian @ step, step)

    def is_within_limits(self) -> bool:
        return bool((self._limits @ self.offset - self._floors).min(initial=0) > -1e-3)

    def move(self, step: Array) -> None:
        for law, columns in self._own.items():
            law.move(step[columns])

    def count_shared_errors(self) -> None:
        """The points of a curve share their errors, so for the band each counts for less.

        Counting them so in the fit as well would let a poor fit excuse its own smoothing.
        """
        self._fit_variances, self.variances = self.variances, self.variances * self.shared

    def _in_deviations(self, whole: Array, variances: Array) -> Array:
        """A residual or a Jacobian, with each layer over its standard deviation."""
        scaled = np.zeros_like(whole)
        for layer, variance in zip(self.layers, variances):
            scaled[layer.rows] += layer.in_place(whole) / np.sqrt(variance)
        return scaled

    def weights_by_run(self, runs: list[Run]) -> list[Array]:
        """What turns each residual into standard deviations, of its block's last layer."""
        weights = np.zeros_like(self.residual)
        for layer, variance in zip(self.layers, self.variances):
            weights[layer.rows] = variance**-0.5
        return np.split(weights, np.cumsum([len(run.residual) for run in runs])[:-1])

    def _step_for(self, data: Array) -> Array:
        """From rows of the Jacobian and the residual, in standard deviations."""
        size = len(self.offset)
        rows = np.column_stack([data[:, :-1] @ self.factor, data[:, -1]])
        triangle = _triangle(np.vstack([rows, np.eye(size, size + 1)]))
        return -self.factor @ solve_triangular(triangle[:size, :size], triangle[:size, -1])

    def response(self, change: Array) -> Array:
        """The step that this change of the residual would have made the fit take."""
        whole = np.column_stack([self.jacobian, change])
        return self._step_for(self._in_deviations(whole, self._fit_variances))

    def by_records(self) -> tuple[Array, Array]:
        """(the step that each named record asks for alone; how far each of its curves lies above
        the model, as a share of the peak)."""
        blocks = self._whole_blocks
        names = np.concatenate(
            [np.broadcast_to(np.array(b.records, dtype=object), b.size) for b in blocks]
        )
        records = [name for name in dict.fromkeys(names) if name is not None]
        shares = np.concatenate([np.ones(b.size) if b.shares is None else b.shares for b in blocks])
        data = self._in_deviations(np.column_stack([self.jacobian, self.residual]), self.variances)
        steps, levels = [], []
        for name in records if len(records) > 1 else ():
            own = names == name
            steps.append(self._step_for(data[own] * len(records) ** 0.5))
            for rows in np.split(at := np.flatnonzero(own), np.flatnonzero(np.diff(at) > 1) + 1):
                levels.append(
                    -np.sum(self.residual[rows] / shares[rows]) / np.sum(shares[rows] ** -2)
                )
        return np.transpose(steps), np.array(levels)

    def posteriors(self, note: str, step: Array | None = None) -> dict[TrainableCurve, Posterior]:
        """``step`` is one more direction of doubt, of one standard deviation."""
        spread = self.spread() if step is None else np.column_stack([self.spread(), step])
        group = zlib.crc32(" ".join(f"{x:.3g}" for x in np.diag(spread @ spread.T)).encode())
        found = {}
        for own in self.laws:
            for law in own.members:
                factors = own.weights_of(law, spread[self.columns[law]])
                found[law] = Posterior({n: f.T.copy() for n, f in factors.items()}, group, note)
        return found

"""The experiments linearised about the laws: noise, smoothing, the next step, and the band."""

import zlib

import numpy as np
from scipy.linalg import block_diag, solve_triangular
from scipy.optimize import minimize

from feml_zoo.arrays import Array
from feml_zoo.experiments.experiment import Block, Experiment, Run
from feml_zoo.operators.learned import Learner
from feml_zoo.operators.posterior import Posterior
from feml_zoo.training.coordinates import Coordinates

_MANY_CURVES = 12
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
    return block.size / curves if curves >= _MANY_CURVES else 1.0


class Laplace:
    """min  Σ |r + J δ|² / variance  +  |L⁻¹ (a + δ − mean)|²,  over all laws' coordinates a."""

    def __init__(
        self,
        tests: list[Experiment],
        runs: list[Run],
        laws: list[Coordinates],
        ceiling: Array | float = 0.0,
        variances: Array | None = None,
    ) -> None:
        """``ceiling`` bounds each block's tempering. Given ``variances``, no scale is fitted."""
        self.laws, self.residual = laws, np.concatenate([run.residual for run in runs])
        self.blocks = [block for run in runs for block in run.blocks]
        self.offset = np.concatenate([law.position() - law.mean for law in laws])
        ends = np.cumsum([0, *(len(law.mean) for law in laws)])
        self.columns: dict[Learner, Array] = {
            c.law: np.arange(a, b) for c, a, b in zip(laws, ends, ends[1:])
        }
        self.directions: dict[Learner, Array] = {c.law: c.directions() for c in laws}
        parts = []
        for test, run in zip(tests, runs):
            parts.append(np.zeros((len(run.residual), ends[-1])))
            used = np.concatenate([self.columns[law] for law in test.laws])
            parts[-1][:, used] = run.jacobian({law: self.directions[law] for law in test.laws})
        self.jacobian = np.vstack(parts)
        self._cuts = np.cumsum([block.size for block in self.blocks])[:-1]
        pairs = zip(self.blocks, np.split(self.residual, self._cuts))
        self.shared = np.array([_correlation_length(r) if b.ordered else 1.0 for b, r in pairs])
        """How many more residuals of each block count as one in the band than in the fit."""
        self.counted = np.minimum(self.shared, [_rows_of_a_curve(b) for b in self.blocks])
        """How many count as one in the fit."""
        self.shared /= self.counted
        # Each block shrinks to a small triangle that gives the same sums of squares.
        whole = np.column_stack([self.jacobian, self.residual])
        self._triangles = [_triangle(part) for part in np.split(whole, self._cuts)]
        self.tempered = False
        self._set(np.concatenate([law.hyper for law in laws]))
        if variances is None:
            self._fit_scales(ceiling)
        else:
            self.variances = variances

    def _set(self, hyper: Array) -> None:
        parts = np.split(hyper, np.cumsum([len(law.hyper) for law in self.laws])[:-1])
        for law, part in zip(self.laws, parts):
            law.hyper = part.copy()
        self.factor = block_diag(*(law.prior_factor(*law.hyper) for law in self.laws))

    def _weighted(self) -> Array:
        return np.vstack([t / np.sqrt(v) for t, v in zip(self._triangles, self.variances)])

    def _solve(self, damping: float = 0.0) -> tuple[Array, Array]:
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
            own, columns = white[:, self.columns[law.law]], self.columns[law.law]
            for step in 1e-3 * np.eye(len(law.hyper)):
                sides = [law.prior_factor(*law.hyper + sign * step) for sign in (1, -1)]
                up, down = (
                    np.sum((own @ f) ** 2) - np.sum((pull[columns] @ f) ** 2) for f in sides
                )
                slope.append((up - down) / 2e-3)
        value = white[:, -1] @ white[:, -1] + 2 * np.log(np.abs(np.diag(triangle))).sum()
        return value + hyper @ hyper, np.array(slope) + 2 * hyper

    def _fit_scales(self, ceiling: Array | float) -> None:
        """Let the data choose the noise of each block and the smoothness of each law."""
        hyper = np.concatenate([law.hyper for law in self.laws])
        now = np.split(self.residual, self._cuts)
        # From below: a large variance smooths the fit, and the misfit of that would sustain it.
        least = [
            1.0 if b.stated else max(r @ r / b.size, 1e-6) / 100 for b, r in zip(self.blocks, now)
        ]
        self.variances = np.array(least)
        for _ in range(2):
            for _ in range(3):
                step, spread = self._solve()[0], self.spread()
                after = np.split(self.residual + self.jacobian @ step, self._cuts)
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
                options = {"gtol": 1e-2, "maxiter": 20}
                data = _triangle(self._weighted())
                hyper = minimize(self._improbability, hyper, (data,), jac=True, options=options).x
            self._set(hyper)

    def spread(self) -> Array:
        """A square root of the posterior's covariance."""
        triangle = self._solve()[1][:-1, :-1]
        return solve_triangular(triangle, self.factor.T, trans="T").T

    def objective(self, residual: Array, step: Array) -> float:
        white = solve_triangular(self.factor, self.offset + step, lower=True)
        parts = np.split(residual, self._cuts)
        return float(sum(r @ r / v for r, v in zip(parts, self.variances)) + white @ white)

    def step(self, radius: float) -> tuple[Array, float]:
        """The best step no longer than ``radius``, and the fall of the objective it promises."""
        step, damping = self._solve()[0], 1e-3
        while np.linalg.norm(step) > radius:
            damping *= 1.5
            step = self._solve(damping)[0]
        now = self.objective(self.residual, 0 * step)
        return step, now - self.objective(self.residual + self.jacobian @ step, step)

    def move(self, step: Array) -> None:
        for law in self.laws:
            law.move(step[self.columns[law.law]])

    def count_shared_errors(self) -> None:
        """The points of a curve share their errors, so for the band each counts for less.

        Counting them so in the fit as well would let a poor fit excuse its own smoothing.
        """
        self._fit_weights, self.variances = self._weights(), self.variances * self.shared

    def _weights(self) -> Array:
        return np.repeat(self.variances**-0.5, [block.size for block in self.blocks])

    def weights_by_run(self, runs: list[Run]) -> list[Array]:
        """What turns each residual into standard deviations."""
        return np.split(self._weights(), np.cumsum([len(run.residual) for run in runs])[:-1])

    def response(self, change: Array, weights: Array | None = None) -> Array:
        """The step that this change of the residual would have made the fit take."""
        weights = self._fit_weights if weights is None else weights
        rows, size = weights > 0, len(self.offset)
        data = (
            np.column_stack([self.jacobian[rows] @ self.factor, change[rows]]) * weights[rows, None]
        )
        triangle = _triangle(np.vstack([data, np.eye(size, size + 1)]))
        return -self.factor @ solve_triangular(triangle[:size, :size], triangle[:size, -1])

    def by_records(self) -> tuple[Array, Array]:
        """(the step that each named record asks for alone; how far each of its curves lies above
        the model, as a share of the peak)."""
        names = np.concatenate(
            [np.broadcast_to(np.array(b.records, dtype=object), b.size) for b in self.blocks]
        )
        records = [name for name in dict.fromkeys(names) if name is not None]
        shares = np.concatenate(
            [np.ones(b.size) if b.shares is None else b.shares for b in self.blocks]
        )
        steps, levels = [], []
        for name in records if len(records) > 1 else ():
            own = names == name
            steps.append(self.response(self.residual, own * self._weights() * len(records) ** 0.5))
            for rows in np.split(at := np.flatnonzero(own), np.flatnonzero(np.diff(at) > 1) + 1):
                levels.append(
                    -np.sum(self.residual[rows] / shares[rows]) / np.sum(shares[rows] ** -2)
                )
        return np.transpose(steps), np.array(levels)

    def posteriors(self, note: str, step: Array | None = None) -> list[Posterior]:
        """``step`` is one more direction of doubt, of one standard deviation."""
        spread = self.spread() if step is None else np.column_stack([self.spread(), step])
        group = zlib.crc32(" ".join(f"{x:.3g}" for x in np.diag(spread @ spread.T)).encode())
        factors = [c.split(c.basis @ spread[self.columns[c.law]]) for c in self.laws]
        return [
            Posterior({n: f.T.copy() for n, f in part.items()}, group, note) for part in factors
        ]

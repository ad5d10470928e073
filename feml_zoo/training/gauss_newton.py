"""Gauss-Newton in a trust region, on forward sensitivities."""

import numpy as np

from feml_zoo.arrays import Array, Numeric
from feml_zoo.errors import ConvergenceError
from feml_zoo.experiments.experiment import Experiment, Run
from feml_zoo.training.coordinates import Coordinates
from feml_zoo.training.laplace import Laplace
from feml_zoo.training.losses import laws_of, reached_by
from feml_zoo.training.optimiser import Optimiser

# A fall of the objective by 1, for independent errors, is a move by one standard deviation.
_SETTLED, _MAX_RESPANS = 0.02, 8
_SCALE_FITS = 4  # near the optimum; then noise and smoothing are held, so that the fit can settle


class GaussNewton(Optimiser):
    iterations = 60

    def __init__(self, tests: list[Experiment], runs: list[Run]) -> None:
        super().__init__(tests, runs)
        self.laws = [Coordinates(law) for law in laws_of(tests)]
        self.radius, self.respans, self.stalls, self.fits = 0.5, 0, 0, 0
        self.variances = np.full(sum(len(run.blocks) for run in runs), np.inf)

    def go_on_from(self, runs: list[Run]) -> None:
        super().go_on_from(runs)
        self.stalls, self.fits = 0, min(self.fits, _SCALE_FITS - 2)
        self.radius = max(self.radius, 0.1)

    def state(self) -> dict[str, Numeric]:
        hypers = {f"hyper{i}": law.hyper for i, law in enumerate(self.laws) if law.smooth}
        counters = [self.radius, self.respans, self.stalls, self.fits]
        return hypers | {"counters": counters, "variances": self.variances}

    def restore(self, state: dict[str, Array]) -> None:
        self.radius, self.respans, self.stalls, self.fits = state["counters"]
        self.variances = state["variances"]
        for i, law in enumerate(self.laws):
            law.hyper = state.get(f"hyper{i}", law.hyper)

    def _simulate(self) -> list[Run] | None:
        try:
            runs = [test.run(near=run) for test, run in zip(self.tests, self.runs)]
        except ConvergenceError:
            return None
        return runs if all(np.isfinite(run.squares) for run in runs) else None

    def _respan(self) -> bool:
        """Move each span that the experiments have left, or use little of."""
        reached, before = reached_by(self.runs), []
        for coordinates in self.laws:
            law, ends = coordinates.law, coordinates.law.ends
            movable = law.adapt and coordinates.smooth and law in reached
            if not movable or self.respans >= _MAX_RESPANS:
                continue
            anchored = law.input.bounds[0] == ends.low
            low, high = (ends.low if anchored else reached[law][0]), reached[law][1]
            fits = ends.low <= low and high <= ends.high
            if high > low and not (fits and high - low > 0.5 * (ends.high - ends.low)):
                before.append((law, ends, {k: w.clone() for k, w in law.state_dict().items()}))
                margin = (high - low) * (0.2 if anchored else 0.05)
                coordinates.respan(low if anchored else low - margin, high + margin)
        if not before:
            return False
        self.respans += 1
        if (runs := self._simulate()) is None:
            for law, ends, weights in before:
                law.set_span(ends.low, ends.high)
                law.load_state_dict(weights)
        self.runs = runs or self.runs
        return runs is not None

    def step(self) -> bool:
        if self._respan():
            self.stalls, self.fits = 0, min(self.fits, _SCALE_FITS - 2)
        held = self.variances if self.fits >= _SCALE_FITS else None
        laplace = Laplace(self.tests, self.runs, self.laws, 0.7 * self.variances, held)
        self.laplace, self.variances = laplace, laplace.variances
        self.fits += not laplace.tempered
        settled = _SETTLED * laplace.shared.min()
        # A curve's misfit is mostly the model's own, and a hundredth of it is not worth a solve.
        slight = max(
            5 * settled,
            0.01 * sum(b.size / n for b, n in zip(laplace.blocks, laplace.counted) if b.ordered),
        )
        while self.radius > 1e-5:
            step, promised = laplace.step(self.radius)
            if promised < settled and not laplace.tempered:
                return True
            laplace.move(step)
            runs, gained = self._simulate(), -np.inf
            if runs is not None:
                residual = np.concatenate([run.residual for run in runs])
                gained = laplace.objective(laplace.residual, 0 * step)
                gained -= laplace.objective(residual, step)
            length = float(np.linalg.norm(step))
            if gained < 0.25 * promised:
                self.radius = length / (2 if gained > 0 else 3)
            elif gained > 0.6 * promised:
                self.radius = min(max(self.radius, 2 * length), 2.0)
            if runs is not None and gained > 0:
                self.runs, self.laplace = runs, None
                # Tempering makes every gain look slight, however far the optimum is.
                self.stalls = self.stalls + 1 if gained < slight and not laplace.tempered else 0
                return self.stalls >= 3
            laplace.move(-step)
        self.stuck = True
        return True

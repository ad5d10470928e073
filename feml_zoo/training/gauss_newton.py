"""Gauss-Newton in a trust region, on forward sensitivities."""

import numpy as np

from feml_zoo.arrays import Array, Numeric
from feml_zoo.errors import ConvergenceError
from feml_zoo.experiments.experiment import Experiment, Run
from feml_zoo.operators.architectures import Decades
from feml_zoo.operators.forms import Corrected
from feml_zoo.training.coordinates import Coordinates
from feml_zoo.training.corrections import Correction
from feml_zoo.training.curves import TrainableCurve
from feml_zoo.training.decades import SmoothCorrection
from feml_zoo.training.laplace import Laplace
from feml_zoo.training.losses import laws_of, reached_by
from feml_zoo.training.multivariate import TrainableMultivariate
from feml_zoo.training.optimiser import Optimiser
from feml_zoo.training.unknowns import Unknowns

# A fall of the objective by 1, for independent errors, is a move by one standard deviation.
_SETTLED, _MAX_RESPANS = 0.02, 8
_SCALE_FITS = 4  # near the optimum; then noise and smoothing are held, so that the fit can settle


def unknowns_of(tests: list[Experiment], runs: list[Run]) -> list[Unknowns]:
    """Each law's own; but one for the parts of a correction, and for laws of the same weights."""
    wholes = dict.fromkeys(law for run in runs for law in run.seen)
    found: list[Unknowns] = [
        Correction(law)
        for law in wholes
        if isinstance(law, TrainableMultivariate) and isinstance(law.form, Corrected)
    ]
    alike: dict[int, list[TrainableCurve]] = {}
    for law in laws_of(tests):
        if not any(law in own.members for own in found):
            alike.setdefault(id(law.weights), []).append(law)
    for first, *rest in alike.values():
        kind = SmoothCorrection if isinstance(first.architecture, Decades) else Coordinates
        found.append(kind(first, rest))
    return found


class GaussNewton(Optimiser):
    iterations = 60

    def __init__(self, tests: list[Experiment], runs: list[Run]) -> None:
        super().__init__(tests, runs)
        self.laws = unknowns_of(tests, runs)
        self._networks = [law for law in self.laws if isinstance(law, Coordinates) and law.smooth]
        self.radius, self.respans, self.stalls, self.fits = 0.5, 0, 0, 0
        self.variances = np.array([np.inf])

    def go_on_from(self, runs: list[Run]) -> None:
        super().go_on_from(runs)
        self.stalls, self.fits = 0, min(self.fits, _SCALE_FITS - 2)
        self.radius = max(self.radius, 0.1)

    def state(self) -> dict[str, Numeric]:
        hypers = {f"hyper{i}": law.hyper for i, law in enumerate(self.laws) if law.hyper.size}
        hypers |= {f"mean{i}": law.mean for i, law in enumerate(self.laws)}
        counters = [self.radius, self.respans, self.stalls, self.fits]
        return hypers | {"counters": counters, "variances": self.variances}

    def restore(self, state: dict[str, Array]) -> None:
        self.radius, self.respans, self.stalls, self.fits = state["counters"]
        self.variances = state["variances"]
        for i, law in enumerate(self.laws):
            law.hyper = state.get(f"hyper{i}", law.hyper)
            law.mean = state.get(f"mean{i}", law.mean)

    def _simulate(self) -> list[Run] | None:
        try:
            runs = [test.run(near=run) for test, run in zip(self.tests, self.runs)]
        except ConvergenceError:
            return None
        return runs if all(np.isfinite(run.squares) for run in runs) else None

    def _respan(self) -> bool:
        """Move each span that the experiments have left, or use little of."""
        reached, before = reached_by(self.runs), []
        for coordinates in self._networks:
            law, ends = coordinates.law, coordinates.law.ends
            movable = law.adapt and law in reached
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

    def _centre_priors(self) -> None:
        reached = reached_by(self.runs)
        for own in (own for own in self._networks if own.law.textbooks and own.law in reached):
            low, high = np.clip(reached[own.law], own.law.ends.low, own.law.ends.high)
            if high > low:
                own.draw_to_textbook(low, high)

    def linearised(self) -> Laplace:
        return Laplace(self.tests, self.runs, self.laws)

    def step(self) -> bool:
        if self._respan():
            self.stalls, self.fits = 0, min(self.fits, _SCALE_FITS - 2)
        held = self.variances if self.fits >= _SCALE_FITS else None
        if held is None:
            self._centre_priors()
        laplace = Laplace(self.tests, self.runs, self.laws, 0.7 * self.variances, held)
        self.laplace, self.variances = laplace, laplace.variances
        self.fits += not laplace.tempered
        settled = _SETTLED * laplace.shared.min()
        # A curve's misfit is mostly the model's own, and a hundredth of it is not worth a solve.
        slight = max(
            5 * settled,
            0.01 * sum(b.size / n for b, n in zip(laplace.blocks, laplace.counted) if b.ordered),
        )
        inside = laplace.is_within_limits()
        while self.radius > 1e-5:
            step, promised = laplace.step(self.radius)
            if promised < settled and inside and not laplace.tempered:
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
            if runs is not None and (gained > 0 or not inside):
                self.runs, self.laplace = runs, None
                # Tempering makes every gain look slight, however far the optimum is.
                self.stalls = self.stalls + 1 if gained < slight and not laplace.tempered else 0
                return self.stalls >= 3
            laplace.move(-step)
        self.stuck = True
        return True

"""An experiment that follows a load history, step by step."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from pyadjoint import stop_annotating
from scipy import sparse

from feml_zoo.errors import ConvergenceError, InputError
from feml_zoo.experiments.experiment import Curves, current_curves, is_trainable
from feml_zoo.experiments.linear import whole_vector
from feml_zoo.experiments.probes import Probes
from feml_zoo.experiments.problem import PointProblem
from feml_zoo.experiments.sweeps import HistoryRun, Step
from feml_zoo.operators.scalars import Array


class History:
    """What mechanical and thermal tests share. A subclass builds ``problem`` and sets the load."""

    problem: PointProblem
    all_laws: list[Any]
    start: Array
    """The degrees of freedom at rest."""
    start_state: Array
    reaction: Array | None = None
    """The weights that turn the flux at this rank's points into the measured force."""
    filter: Any = None
    """Smooths the last entry of the state between steps."""
    max_cutbacks = 6
    smooth_loading = True
    """Whether the last step is a guide to the next."""

    def __init__(self, loads: Sequence[float], observed: Any) -> None:
        self.loads = np.asarray(loads, dtype=float)
        if self.loads.ndim != 1 or not self.loads.size or not np.isfinite(self.loads).all():
            raise InputError("The loads must be a list of finite numbers.")
        self.observe(observed)

    def observe(self, observed: Any) -> None:
        """Set what was measured: a Curve, PointValues, or a list of those."""
        space = self.problem.space
        self.observed = list(observed) if isinstance(observed, list | tuple) else [observed]
        empty = sparse.csr_array((0, space.dim()))
        self.probes = [
            empty if seen.points is None else Probes(space, seen.points).matrix
            for seen in self.observed
        ]

    @property
    def laws(self) -> list[Any]:
        return [law for law in dict.fromkeys(self.all_laws) if is_trainable(law)]

    def set_load(self, load: float) -> None:
        raise NotImplementedError

    def run(self, curves: Curves | None = None, near: Any = None) -> HistoryRun:
        run = HistoryRun(self, current_curves(self.laws, curves))
        hints = {step.load: step.u for step in near.steps} if near else {}
        u, state, reached, scale = self.start, self.start_state, 0.0, 0.0
        rate, last, pending = 0 * u, 0.0, [(float(load), 0) for load in self.loads[::-1]]
        hints[0.0] = self.start
        with stop_annotating():
            while pending:
                load, depth = pending.pop()
                step, asked = load - reached, depth <= 0
                self.set_load(load)
                guess = u + rate * step if step * last > 0 and self.smooth_loading else None
                if load in hints and reached in hints and depth == 0:
                    guess = u + hints[load] - hints[reached]
                try:
                    new, end = self._solve(guess, u, state, run.curves, step, scale)
                except ConvergenceError as error:
                    if abs(depth) >= self.max_cutbacks:
                        raise ConvergenceError(
                            f"No equilibrium was found beyond the load {reached:.5g}. {error}"
                        ) from None
                    # A negative depth marks a load that was asked for, and has been cut back.
                    deeper = abs(depth) + 1
                    pending += [(load, -deeper if asked else deeper), (reached + step / 2, deeper)]
                    continue
                flux = end.values[: self.problem.fluxes].T[:, :, None]
                run.add(Step(load, step, new, state, asked), flux, end.inputs)
                scale = max(scale, float(np.linalg.norm(self.problem.forces(flux))))
                rate, last = ((new - u) / step, step) if step else (rate, last)
                u, state, reached = new, end.values[self.problem.fluxes :].copy(), load
                if self.filter:
                    state[-1] = self.filter.forward(state[-1][:, None])[:, 0]
                done = [seen.is_complete(at @ u) for seen, at in zip(self.observed, self.probes)]
                if asked and done and all(done):
                    break
        run.finish()
        if not self.laws:  # in training, only the last run counts
            run.check_frozen()
        return run

    def _solve(self, guess: Array | None, u: Array, *rest: Any) -> tuple[Array, Any]:
        """From the guess; and if that fails, along the tangent, before any step is cut."""
        if guess is not None:
            with suppress(ConvergenceError):
                return self.problem.solve(guess, *rest)
        return self.problem.solve(self.problem.predict(u, *rest[:-1]), *rest)

    def at_rest(self, state_size: int) -> None:
        self.start = whole_vector(self.problem.u)
        self.start_state = np.zeros((state_size, len(self.problem.volumes)))

"""An experiment that follows a load history, step by step."""

from collections.abc import Sequence

import firedrake as fd
import numpy as np
from numpy.typing import ArrayLike
from pyadjoint import stop_annotating
from scipy import sparse

from feml_zoo.arrays import Array
from feml_zoo.errors import ConvergenceError, InputError
from feml_zoo.experiments.experiment import Curves, Experiment, Run, current_curves
from feml_zoo.experiments.observations import Observation
from feml_zoo.experiments.probes import Probes
from feml_zoo.experiments.problem import Problem
from feml_zoo.experiments.sweeps import HistoryRun, Step
from feml_zoo.experiments.vectors import own_part, whole_vector
from feml_zoo.operators.learned import Learner, learners_of, moving_laws
from feml_zoo.solids.body import rows_of
from feml_zoo.solids.stepping import ROUNDING, LoadStepper, StalledError

_ENOUGH_FOR_A_FIT = 1e-6  # of the nodal forces, and so far below the noise of any measurement


class _Recorder(LoadStepper):
    """Its load is the position in the experiment's list, so that loads may turn back or rest.

    It divides a step only where that fails. A limit on lagging fields would move the steps with
    the laws, and so make the loss jump; the run notes how far they overshoot instead.
    """

    def __init__(self, test: "History") -> None:
        problem, self.test = test.problem, test
        super().__init__(
            problem.F,
            problem.u,
            problem.bcs,
            problem.medium,
            fd.Constant(0.0),
            solver="direct",
            solver_parameters={"snes_rtol": 1e-10},
            max_cutbacks=test.max_cutbacks,
            time_tolerance=0,
        )
        self.record: HistoryRun
        self._hints: dict[float, Array] = {}

    def start(self, record: HistoryRun, hints: dict[float, Array]) -> None:
        """``hints`` are the unknowns at each position in a like run, such as a fit's last."""
        self.set_load(0.0)
        self.rewind()
        self.record, self._hints = record, hints
        self._in_balance = _ENOUGH_FOR_A_FIT if hints or self.test.is_a_check else ROUNDING

    def set_load(self, load: float) -> None:
        super().set_load(load)
        self.test.go_to(load)

    def guesses(self, load: float, before: Array) -> list[Array]:
        """The step of the hints, if there are any, and more of what the last step had beyond it."""
        ends = (self._reached - self._last_step, self._reached, load)
        last, step = np.diff([self.test.load_at(position) for position in ends])
        onward = step / last if self.test.smooth_loading and last * step > 0 else 0.0
        earlier, reached, wanted = (self._hints.get(position) for position in ends)
        along = before + onward * self._rate * self._last_step
        if reached is None or wanted is None:
            return [along, before] if onward else [before]
        if earlier is None:
            return [before + own_part(self.u, wanted - reached), before]
        return [along + own_part(self.u, wanted - reached - onward * (reached - earlier)), before]

    def overshoot(self, trials: list[Array]) -> tuple[float, str]:
        return 0.0, ""

    def check(self, load: float, trials: list[Array]) -> None:
        medium = self.test.problem.medium
        state = rows_of(medium.body.state)[:, : len(medium.body.old)].T.copy()
        dt = None if medium.dt is None else float(medium.dt)
        step = Step(self.test.load_at(load), load, dt, whole_vector(self.u), state)
        self.record.add(step, trials[0])


class History(Experiment):
    """What mechanical and thermal tests share. A subclass builds ``problem`` and sets the load."""

    problem: Problem
    is_discretised = True
    reaction: Array | None = None
    """The weights that turn the flux at this rank's points into the measured force."""
    durations: Array | None = None
    """The time that each load takes."""
    max_cutbacks = 6
    smooth_loading = True
    """Whether the last step is a guide to the next."""
    is_a_check = False
    """Whether it only measures the error of a coarser one, and so is never differentiated."""

    def __init__(self, loads: ArrayLike, observed: Observation | Sequence[Observation]) -> None:
        self.loads = np.asarray(loads, dtype=float)
        if self.loads.ndim != 1 or not self.loads.size or not np.isfinite(self.loads).all():
            raise InputError("The loads must be a list of finite numbers.")
        self._start = (
            whole_vector(self.problem.u),
            self.problem.medium.body.state.dat.data_ro.copy(),
        )
        self.unknowns = self.problem.space.dim()
        with stop_annotating():
            self._stepper = _Recorder(self)
        self.observe(observed)

    def observe(self, observed: Observation | Sequence[Observation]) -> None:
        """Set what was ``observed``: a Curve, PointValues, or a list of those."""
        space = self.problem.space
        self.observed = list(observed) if isinstance(observed, Sequence) else [observed]
        empty = sparse.csr_array((0, space.dim()))
        self.probes = [
            empty if seen.points is None else Probes(space, seen.points).matrix
            for seen in self.observed
        ]

    @property
    def laws(self) -> list[Learner]:
        moving = moving_laws(self.problem.medium.body.binding).values()
        observed = (law for seen in self.observed for law in seen.laws)
        return learners_of([*moving, *self.problem.constants, *observed])

    def load_at(self, position: float) -> float:
        """At ``position`` 0 the specimen is at rest, at 1 it has the first load, and so on."""
        return float(np.interp(position, np.arange(len(self.loads) + 1), np.append(0, self.loads)))

    def go_to(self, position: float) -> None:
        """Put on the load of this ``position``."""
        raise NotImplementedError

    def use(self, curves: Curves) -> None:
        """Let these ``curves`` stand for the trainable laws."""
        body = self.problem.medium.body
        body.curves = curves
        body.touch()
        for law, constant in self.problem.constants.items():
            constant.assign(curves[law].rows[1, 0])

    def restore(self, step: Step) -> None:
        """Put the problem where it stood when that ``step`` had converged."""
        medium = self.problem.medium
        self.go_to(step.position)
        self.problem.set(step.u)
        state = medium.body.state
        state.dat.data.reshape(rows_of(state).shape)[:, : len(step.old_state)] = step.old_state.T
        if step.dt is not None:
            medium.dt.assign(step.dt)

    def run(self, curves: Curves | None = None, near: Run | None = None) -> HistoryRun:
        run, stepper = HistoryRun(self, current_curves(self.laws, curves)), self._stepper
        medium = self.problem.medium
        with stop_annotating():
            self.use(run.curves)
            self.problem.set(self._start[0])
            medium.body.state.dat.data_wo[...] = self._start[1]
            for one in medium.smoothing.filters.values():
                one.nodal.dat.zero()
            hints = {}
            if isinstance(near, HistoryRun):
                hints = {0.0: self._start[0]} | {s.position: s.u for s in near.steps}
            stepper.start(run, hints)
            for position in range(1, len(self.loads) + 1):
                if medium.dt is not None and self.durations is not None:
                    medium.dt.assign(self.durations[position - 1])
                try:
                    stepper.step(float(position))
                except StalledError:
                    reached = self.load_at(float(stepper.load))
                    raise ConvergenceError(
                        f"No equilibrium was found beyond the load {reached:.5g}."
                    ) from None
                u = run.steps[-1].u
                done = [seen.is_complete(at @ u) for seen, at in zip(self.observed, self.probes)]
                if done and all(done):
                    break
        run.finish()
        if not self.laws:  # in training, only the last run counts
            run.check_frozen()
        return run

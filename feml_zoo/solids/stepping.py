"""Following a load history, with a predictor and cut-backs. Experiments step with this too."""

import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Protocol

import firedrake as fd
import numpy as np
from firedrake.adjoint_utils.blocks import SolveVarFormBlock
from pyadjoint import annotate_tape, get_working_tape, stop_annotating

from feml_zoo.arrays import Array, Expr
from feml_zoo.errors import ConvergenceError, InputError, ZooWarning
from feml_zoo.files import Json
from feml_zoo.materials.watching import Excursion
from feml_zoo.parallel import is_first_rank
from feml_zoo.progress import progress_bar
from feml_zoo.solids import reactions as forces
from feml_zoo.solids.body import Body, LiveField
from feml_zoo.solids.conditions import HeldCondition
from feml_zoo.solids.dividing import Ramps, sharing_time
from feml_zoo.solids.newton import Newton
from feml_zoo.solids.supports import check_supported
from feml_zoo.solids.time_steps import SMALLEST_SHARE, TimeControl
from feml_zoo.text import printable

_TOO_LONG = "the shortest step in time still has too large an error, as at rupture."
ROUNDING = 1e-12


class Stepped(Protocol):
    """What the stepper needs of a solid."""

    body: Body
    dt: Expr

    def trial(self) -> Array: ...
    def overshoot(self, new: Array) -> tuple[float, str]: ...
    def check(self, new: Array) -> None: ...
    def store(self, new: Array) -> None: ...
    def force_scale(self) -> float: ...
    def finish(self) -> list[Excursion]: ...


@dataclass
class LoadHistory:
    """One entry for each load that was asked for and reached."""

    loads: list[float] = field(default_factory=list)
    reactions: dict[str, list[float]] = field(default_factory=dict)
    iterations: list[int] = field(default_factory=list)
    cutbacks: int = 0
    excursions: list[Excursion] = field(default_factory=list)
    """How far the solids had left their envelopes when ``run`` ended."""
    steps: int = 0
    """That were taken in all, with the inner ones."""


class StalledError(ConvergenceError):
    """Equilibrium cannot be followed further. ``history`` holds the results so far."""

    def __init__(self, message: str, history: LoadHistory | None = None) -> None:
        super().__init__(message)
        self.history = history


class LoadStepper:
    """Solves ``F == 0`` as a load moves, in steps that it shortens as needed, and commits them.

    Args:
        F: The residual form.
        u: The unknown Function.
        bcs: Its Dirichlet conditions.
        solids: The solid in the form, or all of them. A solid's ``dt`` is the time of one load
            that is asked for, and is shared out if that takes several steps.
        load: The Constant, or Function on the Real space, that the form or the conditions follow.
        reactions: By name, a DirichletBC on one component, or a pair (DirichletBC, direction).
        solver: "auto", "direct" or "multigrid".
        solver_parameters: PETSc options, which override single ones of the solver.
        max_cutbacks: How often a step may be halved.
        nullspace: For a body that is not held, such as ``rigid_body_modes(V)``.
        previous: For a form that holds a rate: each Function that stands for the step before, with
            what it follows, as in ``{T_before: w.sub(1)}``. It is set after every inner step.
        dt: A time step in your own part of the form, to be shared out like a solid's.
        time_tolerance: The error of the stress that one step in time may have, as a share of the
            greatest. By default it is 0.005 for the zoo's creep and viscoelasticity, and other
            materials take the steps that you give. 0 makes all of them do so.
    """

    _in_balance = ROUNDING
    """A residual below this share of the nodal forces always counts as converged."""

    def __init__(
        self,
        F: Expr,
        u: fd.Function,
        bcs: fd.DirichletBC | Sequence[fd.DirichletBC] | None,
        solids: Stepped | Sequence[Stepped],
        load: Expr,
        *,
        reactions: dict[str, forces.Support] | None = None,
        solver: str = "auto",
        solver_parameters: dict[str, Json] | None = None,
        max_cutbacks: int = 10,
        nullspace: fd.VectorSpaceBasis | None = None,
        previous: Mapping[fd.Function, Expr] | None = None,
        dt: Expr = None,
        time_tolerance: float | None = None,
    ) -> None:
        self.F, self.u, self.load, self.max_cutbacks = F, u, load, max_cutbacks
        self.solids: list[Stepped] = list(solids) if isinstance(solids, Iterable) else [solids]
        self._previous, self._own_clock = dict(previous or {}), dt
        self._time_control, self._middle = TimeControl(self.solids, time_tolerance), 0.5
        if dt is not None and not hasattr(dt, "assign"):
            raise InputError("The stepper's dt must be the Constant that stands in the form.")
        lives = [f for f in F.coefficients() if isinstance(f, LiveField)]
        self._may_lose_amounts = previous is None and any(live.is_an_amount for live in lives)
        for live in lives:
            if all(live.body is not solid.body for solid in self.solids):
                raise InputError(
                    "The form holds a solid that the stepper was not given, whose history would "
                    "never be committed. Pass a list of all the solids."
                )
        space = u.function_space()
        self.problem = fd.NonlinearVariationalProblem(F, u, bcs)
        with stop_annotating():
            self._held = [HeldCondition.of(bc, u) for bc in self.problem.bcs]
        held = fd.NonlinearVariationalProblem(F, u, self._held, J=self.problem.J)
        self._newton = Newton(held, solver, solver_parameters or {}, nullspace)
        self._unchecked = nullspace is None
        self._progress = [solid.body.progress for solid in self.solids]
        moving = next((p.displacement for p in self._progress if p.displacement is not None), None)
        self._supports = [
            forces.Reaction(name, space, support, moving)
            for name, support in (reactions or {}).items()
        ]
        conditions = [given for progress in self._progress for given in progress.conditions]
        self._ramps = Ramps(conditions, [u, load, *self._clocks(), *self._previous, *lives])
        self.rewind()

    @property
    def solver(self) -> fd.NonlinearVariationalSolver:
        """Firedrake's, that is in use now."""
        return self._newton.solver

    def rewind(self) -> None:
        """Forget the history, and go on from the load and the unknown as they now stand."""
        self._reactions = {support.name: 0.0 for support in self._supports}
        self.history = LoadHistory(reactions={name: [] for name in self._reactions})
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._reached, self._last_step = float(self.load), 0.0
        self._rate, self._revisions = 0 * self._values(), self._present_revisions()
        self._ramps.forget()

    def _present_revisions(self) -> list[int]:
        return [progress.revision for progress in self._progress]

    def _check_before_dividing(self) -> None:
        if self._may_lose_amounts:
            self._may_lose_amounts = False
            warnings.warn(
                "A step is being divided, and the form holds the heat or the dissipation of one "
                "step. A callback sees only the last part, so the rest would be lost. Give the "
                "stepper previous={T_before: T} and dt=, in place of that callback.",
                ZooWarning,
                stacklevel=4,
            )
        if any(progress.restored for progress in self._progress) and not self._meets_conditions():
            raise InputError(
                f"A state was loaded, but the load of {self._reached:.6g} is not that of its "
                "displacement, so a divided step would unload it. Save the load with the state, "
                "and assign it after load_state."
            )

    def _meets_conditions(self) -> bool:
        with stop_annotating():
            held = self.u.copy(deepcopy=True)
            for bc in self.problem.bcs:
                bc.apply(held)
            with held.dat.vec_ro as wanted, self.u.dat.vec_ro as present:
                return bool((wanted - present).norm() <= 1e-6 * present.norm())

    def run(
        self,
        loads: Iterable[float],
        *,
        callback: Callable[[float], None] | None = None,
        progress: bool = True,
        times: Iterable[float] | None = None,
    ) -> LoadHistory:
        """Go to each of the ``loads`` in turn, and call ``callback(load)`` there.

        ``times`` are those at which the loads are reached, in seconds from this call; they set each
        ``dt``. ``progress`` shows a bar. It ends by saying how far any envelope was left.
        """
        targets = [float(load) for load in loads]
        if not np.isfinite(targets).all():
            raise InputError("The loads must be finite numbers.")
        durations = None if times is None else self._durations(times, len(targets))
        with progress_bar("load step", len(targets), progress) as report:
            for done, target in enumerate(targets, 1):
                for clock in self._clocks() if durations else ():
                    clock.assign(durations[done - 1])  # type: ignore[index]
                self.step(target)
                if callback:
                    callback(target)
                report(done, f"load {target:.4g}, {self.history.iterations[-1]} iterations")
        known, self.history.excursions = (
            self.history.excursions,
            [one for solid in self.solids for one in solid.finish()],
        )
        for one in self.history.excursions if is_first_rank() else ():
            if one not in known:
                print(printable(f"Outside the envelope: {one}."), file=sys.stderr)
        return self.history

    def _durations(self, times: Iterable[float], count: int) -> list[float]:
        durations = np.diff([0.0, *times])
        if len(durations) != count or not (np.isfinite(durations) & (durations >= 0)).all():
            raise InputError("Give one time for each load. They rise from 0.")
        if not (self._clocks() and all(hasattr(dt, "assign") for dt in self._clocks())):
            raise InputError(
                "To follow times, the stepper must set dt. Give attach a Constant as dt."
            )
        return durations.tolist()

    def step(self, target: float) -> None:
        """Go to the load ``target``, in as many steps as that takes.

        The step size is found afresh for each load, so that a run which is continued from a
        saved state takes the steps of one that never stopped.
        """
        # After load_state, or a commit of the user's, the load as it stands is where it starts.
        is_restored = any(progress.restored for progress in self._progress)
        if is_restored or self._present_revisions() != self._revisions:
            self._start_afresh()
        if any(isinstance(dt, fd.Constant) and float(dt) < 0 for dt in self._clocks()):
            raise InputError("The time step dt is negative. Give the seconds that one load takes.")
        first, done, stride, self._newton.iterations = self._reached, 0.0, 1.0, 0
        smallest = SMALLEST_SHARE if self._time_control.solids else 2.0**-self.max_cutbacks
        self._time_control.start_a_load()
        failures = 0
        while done < 1:
            parts = max(np.ceil((1 - done) / stride - 1e-9), 1)
            share = (1 - done) / parts
            load = target if parts == 1 else first + (done + share) * (target - first)
            if share < 1:
                self._check_before_dividing()
            with self._part_of_a_step(done, share, last=parts == 1):
                cause, growth = self._attempt(load, last_chance=share <= smallest)
            stride, failures = share * growth, failures + 1 if cause not in (None, _TOO_LONG) else 0
            is_stuck = share <= smallest or (
                self._time_control.solids and failures > 2 * self.max_cutbacks
            )
            if cause is None:
                done = 1 if parts == 1 else done + share
                self.history.steps += 1
            elif is_stuck or (target == first and not self._clocks()):
                raise StalledError(
                    f"No equilibrium was found beyond the load {self._reached:.6g}, on the way to "
                    f"{target:.6g}: {cause} The structure may have collapsed or snapped back; if "
                    "the load is a force, prescribe a displacement instead. The displacement and "
                    "the solids are left at the last equilibrium, and stepper.history is kept.",
                    self.history,
                )
            self.history.cutbacks += cause is not None
        self._ramps.remember()
        self.history.loads.append(target)
        self.history.iterations.append(self._newton.iterations)
        for name, value in self._reactions.items():
            self.history.reactions[name].append(value)

    def _clocks(self) -> list[Expr]:
        read = [solid.dt for solid in self.solids]
        unread = [p.clock for p in self._progress if hasattr(p.clock, "assign")]
        given = [dt for dt in (*read, *unread, self._own_clock) if dt is not None]
        return list({id(dt): dt for dt in given}.values())

    @contextmanager
    def _part_of_a_step(self, done: float, share: float, last: bool) -> Iterator[None]:
        for progress in self._progress:
            progress.within_a_load = done > 0
        self._middle = (done + share / 2) / (done + share)
        try:
            with sharing_time(self._clocks(), share), self._ramps.at(1 if last else done + share):
                yield
        finally:
            for progress in self._progress:
                progress.within_a_load = False

    def set_load(self, load: float) -> None:
        """Put on this ``load``, without solving."""
        self.load.assign(load)

    def guesses(self, load: float, before: Array) -> list[Array]:
        """Newton's starts for a ``load``: along the last step, then the unknown as ``before``."""
        step = load - self._reached
        return [before + self._rate * step, before] if step * self._last_step > 0 else [before]

    def _solve(self, load: float, before: Array) -> None:
        for bc in self._held:
            if isinstance(bc, HeldCondition):
                bc.refresh()
        for guess in self.guesses(load, before):
            for search in self._newton.searches:
                self._set_values(guess)
                scale = sum(solid.force_scale() for solid in self.solids)
                if self._newton.converges(search, self._in_balance * np.nan_to_num(scale)):
                    return
        raise ConvergenceError("Newton's method did not converge.")

    def _attempt(self, load: float, last_chance: bool) -> tuple[str | None, float]:
        """Try one step, off the tape. Returns why it failed, or None; and how to scale the next."""
        step, before = load - self._reached, self._values()
        with stop_annotating():
            try:
                self.set_load(load)
                if self._unchecked:
                    check_supported(self.problem)
                    self._unchecked = False
                self._solve(load, before)
                trials = [solid.trial() for solid in self.solids]
                times, name = self.overshoot(trials)
                growth = float(np.clip(0.8 / (times + 1e-12), 0.25, 2.0))
                if times > 1 and not last_chance:
                    return f"the {name} runs away.", growth
                if self._time_control.solids:
                    excess = self._excess_in_time(load, before, trials)
                    in_time = float(np.clip(0.9 / (excess + 1e-12), 0.1, 3.0))
                    growth = min(growth, in_time) if times else in_time
                    if excess > 1:
                        return _TOO_LONG, min(growth, 0.5)
                self.check(load, trials)
                after, reactions = self._values(), forces.measured(self.F, self._supports)
            except ConvergenceError as error:
                return str(error), 0.5
            finally:
                self.set_load(self._reached)
                self._set_values(before)
        self._accept(load, after, trials)
        if step:
            self._rate, self._last_step = (after - before) / step, step
        self._reached, self._reactions = load, reactions
        return None, growth

    def _excess_in_time(self, load: float, before: Array, trials: list[Array]) -> float:
        after = self._values()
        try:
            self._set_values((before + after) / 2)
            self.set_load((self._reached + load) / 2)
            with sharing_time(self._clocks(), 0.5), self._ramps.at(self._middle):
                return self._time_control.excess(trials)
        finally:
            self._set_values(after)
            self.set_load(load)

    def overshoot(self, trials: list[Array]) -> tuple[float, str]:
        """How many times its limit a lagging field grows in these ``trials``, and its name."""
        return max([(0.0, ""), *(s.overshoot(new) for s, new in zip(self.solids, trials))])

    def check(self, load: float, trials: list[Array]) -> None:
        """Let the solids judge their ``trials`` at this ``load``, before any is committed."""
        for solid, new in zip(self.solids, trials):
            solid.check(new)

    def _accept(self, load: float, values: Array, trials: list[Array]) -> None:
        self.set_load(load)
        block = None
        if annotate_tape():
            block = SolveVarFormBlock(self.F == 0, self.u, self.problem.bcs, **self._newton.options)
            get_working_tape().add_block(block)
        self._set_values(values)
        if block is not None:
            block.add_output(self.u.create_block_variable())
        for solid, new in zip(self.solids, trials):
            solid.store(new)
        for before, present in self._previous.items():
            before.assign(present)
        self._revisions = self._present_revisions()

    def _values(self) -> Array:
        with self.u.dat.vec_ro as vector:
            return vector.array_r.copy()

    def _set_values(self, values: Array) -> None:
        with self.u.dat.vec_wo as vector:
            vector.array_w[:] = values

"""Following a load history, with a predictor and cut-backs."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import firedrake as fd
import numpy as np
from pyadjoint import annotate_tape, get_working_tape, stop_annotating

from feml_zoo.errors import ConvergenceError, InputError
from feml_zoo.progress import progress_bar
from feml_zoo.solids.damage import MAX_DAMAGE_STEP, DamagedSolid
from feml_zoo.solids.solid import Solid
from feml_zoo.solids.solvers import (
    KEPT_FACTORS,
    LINE_SEARCHES,
    factors_are_dear,
    renew_factors,
    rigid_body_modes,
    solver_preset,
)

_DIVERGED = "Newton's method did not converge."


@dataclass
class LoadHistory:
    """One entry for each load that was asked for and reached."""

    loads: list[float] = field(default_factory=list)
    reactions: dict[str, list[float]] = field(default_factory=dict)
    iterations: list[int] = field(default_factory=list)
    cutbacks: int = 0


class StalledError(ConvergenceError):
    """Equilibrium cannot be followed further. ``history`` holds the results so far."""

    def __init__(self, message: str, history: LoadHistory | None = None) -> None:
        super().__init__(message)
        self.history = history


def virtual_motion(space: Any, bc: Any) -> Any:
    """The field on which a residual gives a reaction.

    For a condition on one component, that is 1 on its nodes. Otherwise ``bc`` is a pair of a
    condition and a direction, such as (0, 0, 1) for a force or a rotation field for a torque.
    """
    bc, direction = bc if isinstance(bc, tuple) else (bc, 1.0)
    if bc.function_space().value_shape != fd.as_ufl(_as_value(direction)).ufl_shape:
        raise InputError(
            "A reaction needs a direction. Give a condition on one component, such as V.sub(1), "
            "or a pair (condition on the whole vector, direction)."
        )
    with stop_annotating():
        motion = fd.Function(space)
        fd.DirichletBC(bc.function_space(), _as_value(direction), bc.sub_domain).apply(motion)
    return motion


def _as_value(direction: Any) -> Any:
    return fd.as_vector(direction) if isinstance(direction, tuple | list) else direction


class LoadStepper:
    """Solves ``F == 0`` for ``u`` as the constant ``load`` moves, and commits the solids.

    reactions: by name, a DirichletBC on one component, or a pair (DirichletBC, direction).
    solver: "auto", "direct" or "multigrid"; ``solver_parameters`` override single options.
    """

    def __init__(
        self,
        F: Any,
        u: Any,
        bcs: Any,
        solids: Solid | Sequence[Solid],
        load: Any,
        *,
        reactions: dict[str, Any] | None = None,
        solver: str = "auto",
        solver_parameters: dict[str, Any] | None = None,
        max_cutbacks: int = 10,
    ) -> None:
        self.F, self.u, self.load, self.max_cutbacks = F, u, load, max_cutbacks
        self.solids = [solids] if isinstance(solids, Solid) else list(solids)
        space = u.function_space()
        parameters = solver_preset(solver, space)
        keep = solver == "auto" and parameters["pc_type"] == "lu" and factors_are_dear(space)
        keep = keep and not solver_parameters and not annotate_tape()
        parameters |= KEPT_FACTORS if keep else solver_parameters or {}
        multigrid = parameters["pc_type"] == "gamg" and len(space) == 1
        self.solver = fd.NonlinearVariationalSolver(
            fd.NonlinearVariationalProblem(F, u, bcs),
            solver_parameters=parameters,
            near_nullspace=rigid_body_modes(space) if multigrid else None,
            # Spreads a prescribed motion through the body, rather than into one layer of cells.
            pre_apply_bcs=False,
        )
        if keep:
            renew_factors(self.solver.snes.ksp)
        chosen = parameters.get("snes_linesearch_type")
        self._searches = (chosen,) if chosen else LINE_SEARCHES
        self._motions = {name: virtual_motion(space, bc) for name, bc in (reactions or {}).items()}
        self.history = LoadHistory(reactions={name: [] for name in self._motions})
        self._reached, self._last_step = float(load), 0.0
        self._reactions = dict.fromkeys(self._motions, 0.0)
        self._rate = 0 * self._values()

    def run(
        self,
        loads: Iterable[float],
        *,
        callback: Callable[[float], None] | None = None,
        progress: bool = True,
    ) -> LoadHistory:
        """Go to each load in turn, and call ``callback(load)`` there."""
        targets = [float(load) for load in loads]
        if not np.isfinite(targets).all():
            raise InputError("The loads must be finite numbers.")
        with progress_bar("load step", len(targets), progress) as report:
            for done, target in enumerate(targets, 1):
                self.step(target)
                if callback:
                    callback(target)
                report(done, f"load {target:.4g}, {self.history.iterations[-1]} iterations")
        return self.history

    def step(self, target: float) -> None:
        """Go to one load, in as many steps as that takes.

        The step size is found afresh for each load, so that a run which is continued from a
        saved state takes the steps of one that never stopped.
        """
        stride = np.inf
        smallest, iterations = abs(target - self._reached) / 2**self.max_cutbacks, 0
        while True:
            rest = target - self._reached
            parts = max(np.ceil(abs(rest) / stride - 1e-9), 1)
            load = target if parts == 1 else self._reached + rest / parts
            size = abs(load - self._reached)
            for search in self._searches:
                self.solver.snes.getLineSearch().setType(search)
                cause, growth = self._attempt(load, last_chance=size <= smallest)
                iterations += self.solver.snes.getIterationNumber()
                if cause != _DIVERGED:
                    break
            stride = size * growth if size else np.inf
            if cause is None and parts == 1:
                break
            if cause is not None and size <= smallest:
                raise StalledError(
                    f"No equilibrium was found beyond the load {self._reached:.6g}, on the way to "
                    f"{target:.6g}: {cause} The structure may have collapsed or snapped back; if "
                    "the load is a force, prescribe a displacement instead. The displacement and "
                    "the solids are left at the last equilibrium, and stepper.history is kept.",
                    self.history,
                )
            self.history.cutbacks += cause is not None
        self.history.loads.append(target)
        self.history.iterations.append(iterations)
        for name, value in self._reactions.items():
            self.history.reactions[name].append(value)

    def _attempt(self, load: float, last_chance: bool) -> tuple[str | None, float]:
        """Try one step. Returns why it failed, or None; and by what to scale the next."""
        step, before = load - self._reached, self._values()
        blocks = len(get_working_tape().get_blocks()) if annotate_tape() else None
        variables = self.u.block_variable, getattr(self.load, "block_variable", None)
        self.load.assign(load)
        if step * self._last_step > 0:
            self._set_values(before + self._rate * step)
        growth, accepted = 2.0, False
        try:
            self.solver.solve()
            trials = [solid.trial() for solid in self.solids]
            damage = max(
                [0, *(s.damage_step() for s in self.solids if isinstance(s, DamagedSolid))]
            )
            growth = float(np.clip(0.8 * MAX_DAMAGE_STEP / (damage + 1e-12), 0.25, 2.0))
            if damage > MAX_DAMAGE_STEP and not last_chance:
                return "the damage runs away.", growth
            reactions = self._measure_reactions()
            for solid, trial in zip(self.solids, trials):
                solid.accept(trial)
            accepted = True
        except fd.ConvergenceError:
            return _DIVERGED, 0.5
        except ConvergenceError as error:
            return str(error), 0.5
        finally:
            if not accepted:
                self._undo(before, blocks, variables)
        if step:
            self._rate, self._last_step = (self._values() - before) / step, step
        self._reached, self._reactions = load, reactions
        return None, growth

    def _undo(self, values: Any, blocks: int | None, variables: tuple[Any, Any]) -> None:
        with stop_annotating():
            self.load.assign(self._reached)
        self._set_values(values)
        if blocks is not None:
            # A failed step must not be replayed or differentiated.
            del get_working_tape().get_blocks()[blocks:]
            for function, variable in zip((self.u, self.load), variables):
                if variable is not None:
                    function.block_variable = variable

    def _measure_reactions(self) -> dict[str, float]:
        if not self._motions:
            return {}
        with stop_annotating(), fd.assemble(self.F).dat.vec_ro as forces:
            reactions = {}
            for name, motion in self._motions.items():
                with motion.dat.vec_ro as direction:
                    reactions[name] = forces.dot(direction)
        return reactions

    def _values(self) -> Any:
        with self.u.dat.vec_ro as vector:
            return vector.array_r.copy()

    def _set_values(self, values: Any) -> None:
        with self.u.dat.vec_wo as vector:
            vector.array_w[:] = values

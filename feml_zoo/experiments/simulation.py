"""A user's own Firedrake script as an experiment."""

from collections.abc import Callable, Sequence
from functools import cached_property

import firedrake as fd
import firedrake.adjoint  # noqa: F401 (registers the types that assemble returns)
import numpy as np
import pyadjoint

from feml_zoo.arrays import Array, Expr
from feml_zoo.errors import ConvergenceError, InputError
from feml_zoo.experiments.controls import inputs_on_tape, write_rows
from feml_zoo.experiments.experiment import (
    Block,
    ByLaw,
    Curves,
    Experiment,
    Run,
    current_curves,
)
from feml_zoo.experiments.misfits import Misfit
from feml_zoo.experiments.vectors import summed
from feml_zoo.operators.learned import Learned, Learner, Unfrozen, learners_of
from feml_zoo.operators.piecewise import Piecewise

_STEP = 1e-4


class Simulation(Experiment):
    """Your own Firedrake script as an experiment. It is taped by pyadjoint.

    Args:
        simulate: Solves from the start, and returns a sum of misfits or an assembled number.
        laws: The Trainable in it, or a list of those.
        check: Whether the first gradient is checked against differences. Whatever escapes the tape
            would make it wrong in silence.
    """

    def __init__(
        self,
        simulate: Callable[[], Misfit | float],
        laws: Unfrozen | Sequence[Unfrozen],
        *,
        check: bool = True,
    ) -> None:
        self.simulate, self.unchecked = simulate, check
        self._given = list(laws) if isinstance(laws, Sequence) else [laws]
        if not all(isinstance(law, Unfrozen) for law in self._given):
            raise InputError("A Simulation takes the function, then the Trainable laws in it.")
        self.composed = [law for law in self._given if not isinstance(law, Learner)]

    @property
    def laws(self) -> list[Learner]:
        return learners_of(self._given)

    def call(self, curves: Curves) -> tuple[Misfit, dict[Unfrozen, list[tuple[Expr, Expr]]]]:
        """The misfit with these ``curves``, and each law's uses in forms."""
        lasting: dict[Unfrozen, int] = {law: len(law.uses) for law in [*curves, *self.composed]}
        for part, curve in curves.items():
            write_rows(part, curve)
            part.in_use = curve
        for law in lasting:
            law.checked = law.checked[:0]
        try:
            result = self.simulate()
            uses = {law: list(law.uses) for law in lasting}
        except fd.ConvergenceError as error:
            raise ConvergenceError(f"A solve did not converge: {error}") from error
        finally:
            for part in curves:
                part.in_use = None
            for law, count in lasting.items():
                del law.uses[count:]
        if isinstance(result, float | pyadjoint.AdjFloat):
            result = Misfit(result, np.empty(0), stated=False)
        if not isinstance(result, Misfit):
            raise InputError(
                "The simulation must return a sum of point_misfit, field_misfit and "
                f"reaction_misfit, or an assembled number, not {type(result).__name__}."
            )
        return result, uses

    def run(self, curves: Curves | None = None, near: Run | None = None) -> "SimulationRun":
        return SimulationRun(self, current_curves(self.laws, curves))


class SimulationRun(Run):
    def __init__(self, test: Simulation, curves: Curves) -> None:
        self.test, self.curves, annotating = test, curves, pyadjoint.annotate_tape()
        for law in curves:
            for field in law.fields.values():
                field.create_block_variable()
        with pyadjoint.set_working_tape() as self.tape:
            pyadjoint.continue_annotation()
            try:
                self.misfit, self._uses = test.call(curves)
            finally:
                if not annotating:
                    pyadjoint.pause_annotation()
        self._controls = {law: [*map(pyadjoint.Control, law.fields.values())] for law in curves}
        self._checked = {law: law.checked for law in self._uses}
        if not all(self._controls.values()):
            raise InputError("A law of this Simulation stands in none of its forms.")
        self.residual, self.squares = self.misfit.residual, float(self.misfit.squares)
        noise, sizes = self.misfit.levels.T
        shares = noise / sizes.max() if sizes.any() else None
        self.blocks = [Block(len(self.residual), self.misfit.stated, shares=shares)]

    @cached_property
    def seen(self) -> dict[Learned, Array]:  # type: ignore[override]
        """For each law, the outermost rows of its inputs."""
        parts = learners_of(self.test.composed)
        found = {}
        with pyadjoint.stop_annotating():
            for law in (law for law in self._uses if law not in parts and law.inputs):
                taped = inputs_on_tape(law, self._uses[law], self.tape)
                found[law] = np.vstack([self._checked[law], *taped])
        return {law: x for law, x in found.items() if len(x)}

    def _moved(self, changes: ByLaw) -> Misfit:
        curves = {
            law: Piecewise(curve.knots, curve.rows + changes.get(law, 0))
            for law, curve in self.curves.items()
        }
        try:
            with pyadjoint.stop_annotating():
                return self.test.call(curves)[0]
        finally:
            for law, curve in self.curves.items():
                write_rows(law, curve)

    def gradient(self) -> ByLaw:
        if not isinstance(self.misfit.squares, pyadjoint.AdjFloat):
            raise InputError(
                "The simulation's result is not on the tape. Do not convert it to float."
            )
        controls = [control for group in self._controls.values() for control in group]
        parts = iter(pyadjoint.compute_derivative(self.misfit.squares, controls, tape=self.tape))
        gradient = {}
        for law, group in self._controls.items():
            own = [next(parts) for _ in group]
            totals = [summed(field.comm, field.dat.data_ro.sum(axis=0)) for field in own]
            gradient[law] = np.sum(totals, axis=0).reshape(-1, 4)
        if self.test.unchecked:
            self._check(gradient)
            self.test.unchecked = False
        return gradient

    def _check(self, gradient: ByLaw) -> None:
        """Compare the adjoint with central differences, for a scaling of each law."""
        for law, curve in self.curves.items():
            change = _STEP * (curve.rows if curve.rows.any() else np.eye(1, 4) + curve.rows)
            up, down = (float(self._moved({law: sign * change}).squares) for sign in (1, -1))
            expected, adjoint = (up - down) / 2, float(np.sum(gradient[law] * change))
            slack = 0.02 * abs(expected) + abs(up + down - 2 * self.squares) + 1e-8 * self.squares
            if not abs(adjoint - expected) <= slack:
                raise InputError(
                    f"The taped gradient ({adjoint / _STEP:.5g}) disagrees with differences "
                    f"({expected / _STEP:.5g}), so part of the simulation escapes pyadjoint. Hold "
                    "values that change between solves in Functions on the Real space, not in "
                    "Constants; interpolate a law into a Function before it goes "
                    "into a DirichletBC; change fields by assign, not through .dat; and start each "
                    "call from the initial state."
                )

    def jacobian(self, directions: ByLaw) -> Array:
        """By differences, which takes one untaped simulation for each direction."""
        if not len(self.residual):
            raise InputError("Gauss-Newton needs misfits, not one number. Use method='lbfgs'.")
        if self.test.unchecked:
            again = self._moved({}).residual
            if again.shape != self.residual.shape or not np.allclose(
                again, self.residual, atol=1e-3
            ):
                raise InputError("The simulation does not repeat itself. Reset its state in it.")
        columns = [
            (self._moved({law: _STEP * rows}).residual - self.residual) / _STEP
            for law in self.curves
            for rows in np.moveaxis(directions[law], -1, 0)
        ]
        return np.column_stack(columns)

"""A finished load history, and its derivatives by the laws.

With state z and laws c, each step solves R(u, z, c) = 0 and then sets z′ = G(u, z, c). The adjoint
sweep runs backward and gives one gradient; the tangent sweep runs forward and gives a Jacobian.
Either needs one factorisation a step.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from pyadjoint import stop_annotating
from scipy import sparse

from feml_zoo.arrays import Array
from feml_zoo.experiments.experiment import ByLaw, Curves, Run, column_slices
from feml_zoo.experiments.observations import Observation
from feml_zoo.experiments.problem import Problem
from feml_zoo.experiments.vectors import summed
from feml_zoo.operators.learned import Learner, moving_laws


@dataclass(frozen=True)
class Step:
    load: float
    position: float
    """In the experiment's list of loads: a whole number, unless a cut-back put the step in."""
    dt: float | None
    u: Array
    old_state: Array
    """(state, points)."""

    @property
    def asked(self) -> bool:
        return self.position % 1 == 0


class Followed(Protocol):
    """What the sweeps need of the experiment that was run."""

    problem: Problem
    reaction: Array | None
    observed: list[Observation]
    probes: list[sparse.csr_array]

    def use(self, curves: Curves) -> None: ...
    def restore(self, step: Step) -> None: ...


class HistoryRun(Run):
    def __init__(self, test: Followed, curves: Curves) -> None:
        super().__init__()
        self.test, self.problem, self.curves = test, test.problem, curves
        self.steps: list[Step] = []
        self._forces: list[float] = []

    def add(self, step: Step, readings: Array) -> None:
        medium = self.problem.medium
        self.steps.append(step)
        if step.asked:
            self._forces.append(float(self._reaction(medium.fluxes()[:, :, None])[0]))
        self.note(medium.inputs(readings))
        self.overshoot = max(self.overshoot, medium.overshoot(readings))

    def _reaction(self, flux: Array) -> Array:
        if self.test.reaction is None:
            return np.zeros(flux.shape[-1])
        return summed(self.problem.comm, self.test.reaction @ flux.reshape(-1, flux.shape[-1]))

    def finish(self) -> None:
        asked = [step for step in self.steps if step.asked]
        self.loads = np.array([step.load for step in asked])
        self.forces = np.array(self._forces)
        self.fields = np.array([step.u for step in asked])
        self.readings = [
            np.column_stack([self.forces, self.fields @ at.T]) for at in self.test.probes
        ]
        pairs = zip(self.test.observed, self.readings)
        self._compared = [seen.compare(self.loads, y, self.curves) for seen, y in pairs]
        self.residual = np.concatenate([[], *(part.residual for part in self._compared)])
        self.squares = float(self.residual @ self.residual)
        self.blocks = [seen.block for seen in self.test.observed]
        self.gather(self.problem.comm)

    def _linearised(self, step: Step) -> tuple[Array, list[tuple[Learner, sparse.csr_array]]]:
        """The slopes of flux and state by strain, state and sites; and each site's
        law and basis."""
        medium, body = self.problem.medium, self.problem.medium.body
        self.test.restore(step)
        program = body.by_everything([*medium.flux, *medium.values[: len(body.old)]])
        _, at, slopes = program.split(body.run(program))
        laws = [moving_laws(body.binding)[table] for table, _ in program.sites]
        sites = [
            (law, self.curves[law].basis_at(x, order))
            for law, (_, order), x in zip(laws, program.sites, at.T)
        ]
        if len(body.seeds) > self.problem.strains:  # the other fields stay as they are
            slopes = np.delete(slopes, slice(self.problem.strains, len(body.seeds)), axis=2)
        return slopes, sites

    @stop_annotating()
    def gradient(self) -> ByLaw:
        test, problem = self.test, self.problem
        fluxes, strains = problem.fluxes, problem.strains
        test.use(self.curves)
        pulls = [
            (2 * c.residual @ c.by_readings).reshape(len(self.loads), -1) for c in self._compared
        ]
        total = {law: np.zeros(curve.rows.size) for law, curve in self.curves.items()}
        direct = dict.fromkeys(self.curves, 0.0)
        for part in self._compared:
            for law, column in part.by_constants.items():
                direct[law] += 2 * part.residual @ column
        state_bar, level = np.zeros_like(self.steps[0].old_state.T), len(self.loads)
        for step in reversed(self.steps):
            slopes, sites = self._linearised(step)
            state_bar = problem.medium.smoothing(state_bar, "backward")
            bar = np.column_stack([np.zeros((len(state_bar), fluxes)), state_bar])
            u_bar = np.zeros_like(step.u)
            if step.asked:
                level -= 1
                u_bar += sum(pull[level, 1:] @ probes for pull, probes in zip(pulls, test.probes))
                if test.reaction is not None:
                    force_bar = sum(pull[level, 0] for pull in pulls)
                    bar[:, :fluxes] = force_bar * test.reaction.reshape(-1, fluxes)
            strain_bar = np.einsum("po,poi->pi", bar, slopes[:, :, :strains])
            u_bar += summed(problem.comm, strain_bar.ravel() @ problem.to_strain)
            adjoint = problem.solve_tangent(u_bar[:, None], transpose=True)[:, 0]
            bar[:, :fluxes] -= (adjoint @ problem.to_force).reshape(-1, fluxes)
            rest = np.einsum("po,poi->pi", bar, slopes[:, :, strains:])
            state_bar, by_site = np.split(rest, [state_bar.shape[1]], axis=1)
            for (law, basis), value_bar in zip(sites, by_site.T):
                total[law] += value_bar @ basis
            for law, change in problem.by_constants().items():
                direct[law] -= adjoint @ change
        gradient = {law: summed(problem.comm, rows).reshape(-1, 4) for law, rows in total.items()}
        for law, slope in direct.items():
            gradient[law][1, 0] += slope
        return gradient

    @stop_annotating()
    def jacobian(self, directions: ByLaw) -> Array:
        test, problem, columns = self.test, self.problem, column_slices(directions)
        fluxes, strains, width = (
            problem.fluxes,
            problem.strains,
            max(c.stop for c in columns.values()),
        )
        states, points = self.steps[0].old_state.shape
        test.use(self.curves)
        # The change of each input of the update, along each direction: strain, state, sites.
        change, known = np.empty(0), strains + states
        readings: list[list[Array]] = [[] for _ in test.probes]
        for step in self.steps:
            slopes, sites = self._linearised(step)
            change = change if change.ndim == 3 else np.zeros((points, known + len(sites), width))
            for i, (law, basis) in enumerate(sites, known):
                change[:, i, columns[law]] = basis @ directions[law].reshape(basis.shape[1], -1)
            flux = slopes[:, :fluxes, strains:] @ change[:, strains:]
            forces = problem.forces(flux)
            for law, by_constant in problem.by_constants().items():
                forces[:, columns[law]] += np.outer(by_constant, directions[law][1, 0])
            motion = problem.solve_tangent(-forces)
            change[:, :strains] = (problem.to_strain @ motion).reshape(points, strains, -1)
            if step.asked:
                if test.reaction is not None:
                    flux += slopes[:, :fluxes, :strains] @ change[:, :strains]
                force = self._reaction(flux)
                for seen, probes in zip(readings, test.probes):
                    seen += [force[None], probes @ motion]
            change[:, strains:known] = problem.medium.smoothing(slopes[:, fluxes:] @ change)
        parts = [part.by_readings @ np.vstack(seen) for part, seen in zip(self._compared, readings)]
        for part, compared in zip(parts, self._compared):
            for law, column in compared.by_constants.items():
                part[:, columns[law]] += np.outer(column, directions[law][1, 0])
        return np.vstack(parts)

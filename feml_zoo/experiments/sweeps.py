"""A finished load history, and its derivatives by the laws.

With state z and laws c, each step solves R(u, z, c) = 0 and then sets z′ = G(u, z, c). The adjoint
sweep runs backward and gives one gradient; the tangent sweep runs forward and gives a Jacobian.
Either needs one factorisation a step.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from feml_zoo.experiments.experiment import Curves, Ranges, is_trainable, merged
from feml_zoo.experiments.linear import summed
from feml_zoo.operators.scalars import Array


@dataclass(frozen=True)
class Step:
    load: float
    size: float
    u: Array
    old_state: Array
    asked: bool
    """False for a step that a cut-back put in."""


class HistoryRun:
    def __init__(self, test: Any, curves: Curves) -> None:
        self.test, self.problem, self.curves = test, test.problem, curves
        self.steps: list[Step] = []
        self._forces: list[float] = []
        self._ranges: Ranges = {}

    def add(self, step: Step, flux: Array, inputs: dict[Any, Array]) -> None:
        self.steps.append(step)
        if step.asked:
            self._forces.append(float(self._reaction(flux)[0]))
        own: dict[Any, Any] = {
            law: (np.nanmin(x, initial=np.inf), np.nanmax(x, initial=-np.inf))
            for law, x in inputs.items()
        }
        self._ranges = merged([self._ranges, own])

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
        pairs = [seen.compare(self.loads, y) for seen, y in zip(self.test.observed, self.readings)]
        self._parts, self._by_readings = [p[0] for p in pairs], [p[1] for p in pairs]
        self.residual = np.concatenate([[], *self._parts])
        self.squares = float(self.residual @ self.residual)
        self.blocks = [seen.block for seen in self.test.observed]
        everywhere = self.problem.comm.allgather(list(self._ranges.values()))
        self.inputs = merged([dict(zip(self._ranges, ranges)) for ranges in everywhere])
        """The range that each law was given, frozen ones too."""
        self.reached = {law: ends for law, ends in self.inputs.items() if is_trainable(law)}

    def check_frozen(self) -> list[Any]:
        """Let each frozen operator report its envelope. Returns those that left theirs."""
        frozen = {law: ends for law, ends in self.inputs.items() if not is_trainable(law)}
        return [law for law, ends in frozen.items() if not law.check(ends)]

    def _linearised(self, step: Step) -> Any:
        return self.problem.linearise(step.u, step.old_state, self.curves, step.size, full=True)

    def gradient(self) -> dict[Any, Array]:
        test, problem = self.test, self.problem
        fluxes, strains = problem.fluxes, problem.strains
        pulls = [
            (2 * part @ by).reshape(len(self.loads), -1)
            for part, by in zip(self._parts, self._by_readings)
        ]
        total = {law: np.zeros(curve.rows.size) for law, curve in self.curves.items()}
        state_bar, level = np.zeros_like(test.start_state.T), len(self.loads)
        for step in reversed(self.steps):
            at = self._linearised(step)
            if test.filter:
                state_bar[:, -1:] = test.filter.backward(state_bar[:, -1:])
            bar = np.column_stack([np.zeros((len(state_bar), fluxes)), state_bar])
            u_bar = np.zeros_like(step.u)
            if step.asked:
                level -= 1
                u_bar += sum(pull[level, 1:] @ probes for pull, probes in zip(pulls, test.probes))
                if test.reaction is not None:
                    force_bar = sum(pull[level, 0] for pull in pulls)
                    bar[:, :fluxes] = force_bar * test.reaction.reshape(-1, fluxes)
            strain_bar = np.einsum("po,poi->pi", bar, at.slopes[:, :, :strains])
            u_bar += summed(problem.comm, strain_bar.ravel() @ problem.to_strain)
            adjoint = problem.solve_tangent(at, u_bar[:, None], transpose=True)[:, 0]
            bar[:, :fluxes] -= (adjoint @ problem.to_force).reshape(-1, fluxes)
            rest = np.einsum("po,poi->pi", bar, at.slopes[:, :, strains:])
            state_bar, by_law = np.split(rest, [state_bar.shape[1]], axis=1)
            for (law, curve), value_bar in zip(self.curves.items(), by_law.T):
                total[law] += value_bar @ curve.basis_at(at.inputs[law])
        return {law: summed(problem.comm, rows).reshape(-1, 4) for law, rows in total.items()}

    def jacobian(self, directions: dict[Any, Array]) -> Array:
        test, problem = self.test, self.problem
        fluxes, strains = problem.fluxes, problem.strains
        ends = np.cumsum([0, *(rows.shape[-1] for rows in directions.values())])
        columns = {law: slice(a, b) for law, a, b in zip(directions, ends, ends[1:])}
        states, points = test.start_state.shape
        # The change of each input of the update, along each direction: strain, state, laws.
        change = np.zeros((points, strains + states + len(self.curves), ends[-1]))
        readings: list[list[Array]] = [[] for _ in test.probes]
        for step in self.steps:
            at = self._linearised(step)
            for i, (law, curve) in enumerate(self.curves.items(), strains + states):
                rows = directions[law].reshape(curve.rows.size, -1)
                change[:, i, columns[law]] = curve.basis_at(at.inputs[law]) @ rows
            flux = at.slopes[:, :fluxes, strains:] @ change[:, strains:]
            motion = problem.solve_tangent(at, -problem.forces(flux))
            change[:, :strains] = (problem.to_strain @ motion).reshape(points, strains, -1)
            if step.asked:
                if test.reaction is not None:
                    flux += at.slopes[:, :fluxes, :strains] @ change[:, :strains]
                force = self._reaction(flux)
                for seen, probes in zip(readings, test.probes):
                    seen += [force[None], probes @ motion]
            change[:, strains : strains + states] = at.slopes[:, fluxes:] @ change
            if test.filter:
                last = strains + states - 1
                change[:, last] = test.filter.forward(change[:, last])
        return np.vstack([by @ np.vstack(seen) for by, seen in zip(self._by_readings, readings)])

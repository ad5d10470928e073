"""A standard test at one point, as an experiment. It needs no Firedrake."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from feml_zoo.arrays import Array
from feml_zoo.data.curves import count_turns
from feml_zoo.errors import InputError
from feml_zoo.experiments.experiment import (
    Block,
    ByLaw,
    Curves,
    Experiment,
    Run,
    Visit,
    current_curves,
)
from feml_zoo.experiments.observations import weighted
from feml_zoo.experiments.sensitivities import by_the_laws, gradient_of
from feml_zoo.kernels import graph
from feml_zoo.kernels.binding import Binding
from feml_zoo.kernels.graph import Node, Value
from feml_zoo.kernels.program import Program
from feml_zoo.materials import driver
from feml_zoo.materials.homogeneous import PointTest
from feml_zoo.materials.loading import Loading
from feml_zoo.materials.material import Material
from feml_zoo.operators.learned import Learner, moving_laws


@dataclass(frozen=True)
class _Target:
    """One measured column, without its gaps."""

    column: int
    """In a row of the test."""
    steps: Array
    values: Array
    deviations: Array


class HomogeneousTest(Experiment):
    """``material.homogeneous`` against what was measured. NaN marks a gap.

    Args:
        material: With a Trainable in each slot that is to be learned.
        mode: As for ``homogeneous``. In "biaxial", strains and stresses have two columns.
        strains: Any history of engineering strain, from rest.
        nominal_stress: The force over the original area at each, in the material's unit.
        true_stress: Instead, the force over the present area.
        lateral_strain: The engineering strain across the load, if it was measured.
        control: What the test prescribed: the "strain", or the nominal "stress". The other is
            what it measured.
        noise: The standard deviation of that. By default it is estimated from the fit.
        relative_noise: Instead, that as a share of each value.
        scale_noise: Whether the noise gives only the relative weights of the points.
        lateral_noise: The standard deviation of the lateral strain.
        record: The name of the specimen or lot. Two or more give a band of specimens.
        traces: A dict, empty at first, for the tests of one material. Those of one kind are then
            traced once.
        times: As for ``homogeneous``, and so are ``temperature``, ``adiabatic``, ``direction``
            and ``prestretch``.
    """

    def __init__(
        self,
        material: Material,
        mode: str,
        strains: ArrayLike,
        nominal_stress: ArrayLike | None = None,
        *,
        true_stress: ArrayLike | None = None,
        lateral_strain: ArrayLike | None = None,
        control: str = "strain",
        noise: ArrayLike | None = None,
        relative_noise: float | None = None,
        scale_noise: bool = False,
        lateral_noise: float | None = None,
        times: ArrayLike | None = None,
        temperature: ArrayLike = 293.15,
        adiabatic: bool = False,
        direction: ArrayLike = (1, 0, 0),
        prestretch: float | None = None,
        record: str | None = None,
        traces: dict[Hashable, PointTest] | None = None,
    ) -> None:
        if (nominal_stress is None) == (true_stress is None):
            raise InputError("A homogeneous test needs either nominal_stress or true_stress.")
        if control == "stress" and nominal_stress is None:
            raise InputError("Under stress control, give the nominal_stress that was prescribed.")
        given, traces = material, {} if traces is None else traces
        self.material = material = material.without_heat_loss() if adiabatic else material
        self.all_laws = [getattr(material, name) for name in material.declared_slots]
        if control == "stress":
            path, name, measured = nominal_stress, "strain", strains
        elif true_stress is None:
            path, name, measured = strains, "nominal_stress", nominal_stress  # type: ignore[assignment]
        else:
            path, name, measured = strains, "true_stress", true_stress
        loading = Loading(mode, control, path, times, temperature, direction, prestretch)
        expected = _without_gaps(strains, loading) if control == "stress" else None
        if (kind := (given, adiabatic, loading.kind)) in traces:
            self.point = traces[kind].again(material, loading, expected)
        else:
            self.point = traces[kind] = PointTest(material, loading, Binding(), expected)
        self._record, self._turns = record, count_turns(loading.rows()[:, 2])
        self.targets: list[_Target] = []
        self.blocks: list[Block] = []
        stated = (noise is not None or relative_noise is not None) and not scale_noise
        self._observe(name, *weighted(measured, noise, relative_noise), stated)
        if lateral_strain is not None:
            lateral = weighted(lateral_strain, lateral_noise, None)
            self._observe("lateral_strain", *lateral, lateral_noise is not None)

    def _observe(self, name: str, values: Array, deviations: Array, stated: bool) -> None:
        columns, asked = self.point.columns[name], self.point.asked
        if values.shape != (asked.shape if len(columns) == 1 else (len(asked), len(columns))):
            raise InputError(f"{name} needs one value for each that is prescribed.")
        peak = float(np.nanmax(np.abs(values)))
        for column, y, deviation in zip(
            columns, np.atleast_2d(values.T), np.atleast_2d(deviations.T)
        ):
            if (seen := np.isfinite(y)).any():
                self.targets.append(_Target(column, asked[seen], y[seen], deviation[seen]))
                size, shares = int(seen.sum()), deviation[seen] / peak
                self.blocks.append(
                    Block(size, stated, not stated, shares, self._record, self._turns)
                )

    @property
    def laws(self) -> list[Learner]:
        return list(moving_laws(self.point.binding).values())

    def run(self, curves: Curves | None = None, near: Run | None = None) -> "HomogeneousRun":
        return HomogeneousRun(self, current_curves(self.laws, curves))

    def sensitivities(self, unsheared: tuple[int, ...]) -> tuple[Program, int]:
        """(a program of the slopes of the state and then of the targets, the size of that state).

        It leaves out the state that no target depends on, and the entries that symmetry keeps at 0.
        """
        point, columns = self.point, tuple(target.column for target in self.targets)
        if (unsheared, columns) not in point.programs:
            zeros: dict[Node, Value] = {point.old[i]: 0.0 for i in unsheared}
            found = graph.substituted([*point.new, *(point.values[i] for i in columns)], zeros)
            new, targets = found[: len(point.new)], found[len(point.new) :]
            live: list[int] = []
            while True:
                read = set(graph.in_order([*targets, *(new[i] for i in live)]))
                if live == (live := [i for i, old in enumerate(point.old) if old in read]):
                    break
            outputs, seeds = [*(new[i] for i in live), *targets], [point.old[i] for i in live]
            program = Program.of([], outputs, seeds, [*moving_laws(point.binding)])
            point.programs[unsheared, columns] = program, len(live)
        return point.programs[unsheared, columns]

    def visits(self) -> list[Visit]:
        point, run = self.point, self.run()
        measures = driver.measured(
            point.measures(), point.inputs(point.steps), run.old_states, run.laws
        )
        first = min(target.steps[0] for target in self.targets)
        # A record that is fitted from its first row on has been followed from rest.
        skips = "total" in measures and first > point.asked[0]
        start = float(measures["total"][first]) if skips else 0.0
        return [Visit({name: x[:, None] for name, x in measures.items()}, np.ones(1), start)]


def _without_gaps(strains: ArrayLike, loading: Loading) -> Array:
    """The measured strains, with each gap filled from its neighbours."""
    values = np.asarray(strains, dtype=float)
    if values.shape != np.shape(loading.path):  # type: ignore[arg-type]
        raise InputError("strains needs one value for each that is prescribed.")
    rows, filled = np.arange(len(values)), []
    for column in np.atleast_2d(values.T):
        seen = np.isfinite(column)
        filled.append(np.interp(rows, np.append(-1, rows[seen]), np.append(0, column[seen])))
    return loading.as_columns(np.transpose(filled).reshape(values.shape), "strains")


class HomogeneousRun(Run):
    def __init__(self, test: HomogeneousTest, curves: Curves) -> None:
        super().__init__()
        self.test, self.curves, self.blocks, point = test, curves, test.blocks, test.point
        self.laws, self._given = point.binding.laws(curves), point.inputs(point.steps)
        rows = driver.follow(Program.of(point.values), self._given, self.laws, point.finite, True)
        self.old_states = np.vstack([np.zeros(len(point.new)), rows[:-1, : len(point.new)]])
        self.results = point.results(rows[point.asked])
        """As ``homogeneous`` gives them, for each row."""
        parts = [(rows[t.steps, t.column] - t.values) / t.deviations for t in test.targets]
        self.residual = np.concatenate(parts)
        self.squares = float(self.residual @ self.residual)
        self.note(point.readings.inputs(rows[:, point.first_reading :]))
        self.gather(None)

    def jacobian(self, directions: ByLaw) -> Array:
        point, targets, before = self.test.point, self.test.targets, self.old_states
        unsheared = tuple(i for i in point.shears if not before[:, i].any())
        program, size = self.test.sensitivities(unsheared)
        rows = program(self._given | {"state": before}, self.laws)
        changes = by_the_laws(program, rows, point.binding, self.curves, directions)
        by_state = program.split(rows)[2][:, :, :size]
        for step in range(1, len(before)):
            changes[step] += by_state[step] @ changes[step - 1, :size]
        return np.vstack(
            [changes[t.steps, i] / t.deviations[:, None] for i, t in enumerate(targets, size)]
        )

    def gradient(self) -> ByLaw:
        return gradient_of(self, self.curves)

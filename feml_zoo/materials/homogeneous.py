"""The standard tests at one point: a strain or a stress is prescribed, and the rest is found."""

import copy
from contextlib import suppress

import numpy as np

from feml_zoo.arrays import Array
from feml_zoo.errors import ConvergenceError
from feml_zoo.kernels import graph
from feml_zoo.kernels.binding import Binding
from feml_zoo.kernels.functions import exp, log, where
from feml_zoo.kernels.graph import Node, Value, equals
from feml_zoo.kernels.program import Program
from feml_zoo.kernels.roots import root
from feml_zoo.kernels.tensors import I, Index, Tensor, cofactor
from feml_zoo.materials import driver
from feml_zoo.materials.definition import Definition
from feml_zoo.materials.loading import Loading, divided, test_axes
from feml_zoo.materials.measures import measures_of
from feml_zoo.materials.state import INCREMENTS
from feml_zoo.materials.tracing import Step, Tracer

_LONGEST_STEP, _LONGEST_ELASTIC_STEP = 0.02, 0.2  # of logarithmic strain
_MOST_HALVINGS, _FIRST_STRAIN = 14, 1e-6
_MOST_HEATING = 25.0  # kelvin in a step
_SHARE_OF_LIMIT = 1 / 6  # of a lagging field's limit on a mesh, since steps are cheap at a point
_TIME_ERROR = 1e-3  # by which a step in time may differ from its two halves, over the peak


class PointTest:
    """One test as a graph, and its steps.

    Its "state" is the material's, then the unknown strains. The rest of a row is the ``results``
    and the material's readings. The group "motion" is the load, and then any prestrain.

    strains: under stress control, those that are expected, by which the steps are divided.
    """

    def __init__(
        self, material: Definition, loading: Loading, binding: Binding, strains: Array | None = None
    ) -> None:
        self.loading, self.mode, self.binding = loading, loading.mode, binding
        axes = test_axes(loading.direction).tolist()
        self._axes = Tensor(lambda i, j: axes[i][j])
        self._finite = material.measure != "small"
        self.longest_step = _LONGEST_STEP if material.state_kinds() else _LONGEST_ELASTIC_STEP
        self._load(material, strains)
        with binding.tracing():
            self._trace()

    def _load(self, material: Definition, strains: Array | None) -> None:
        loading, rows = self.loading, self.loading.rows()
        self._divide(rows, rows[:, 2:] if loading.control == "strain" else strains)
        self.material = material.at_rest_at(float(rows[0, 1])) if len(rows) else material
        with self.binding.tracing():
            conditions = driver.conditions(loading.times, loading.temperature)
            self._tracer = Tracer(self.material, conditions)

    def again(self, material: Definition, loading: Loading, strains: Array | None) -> "PointTest":
        """The same graph, for a loading of the same ``kind`` with other numbers."""
        test = copy.copy(self)
        test.loading, test.binding = loading, Binding()
        test._load(material, strains)
        of_slots, test.binding = test.binding.numbers, copy.copy(self.binding)
        test.binding.numbers = of_slots + self.binding.numbers[len(of_slots) :]
        return test

    def lengths(self, strains: Array) -> Array:
        """Of the step to each row of strains, from the row before."""
        logarithmic = self._finite and self.mode.stretches
        return np.abs(np.diff(np.log1p(strains) if logarithmic else strains, axis=0)).max(axis=1)

    def _divide(self, rows: Array, strains: Array | None) -> None:
        """Set ``steps``, from ``rest``; and ``asked``, the step at which each row is reached."""
        lengths = np.zeros(len(rows))
        if strains is not None:
            lengths = self.lengths(np.vstack([np.zeros(self.mode.columns), strains]))
        count, stretch = len(rows), self.loading.prestretch
        if stretch is not None and count:
            first = np.array([1e-12 * rows[:, 0].max(), rows[0, 1], 0.0])
            rows = np.column_stack([np.vstack([first, rows]), np.full(count + 1, stretch - 1)])
            lengths = np.append(abs(np.log(stretch)), lengths)
        self.rest = np.zeros(rows.shape[1])
        self.rest[1] = rows[0, 1] if count else 0.0
        heating = np.abs(np.diff(rows[:, 1], prepend=self.rest[1])) / _MOST_HEATING
        parts = np.ceil(np.maximum(lengths / self.longest_step, heating)).clip(1).astype(int)
        self.steps = divided(rows, self.rest, parts)
        self.asked = (np.cumsum(parts) - 1)[len(parts) - count :]

    def inputs(self, steps: Array) -> dict[str, Array]:
        return self.binding.given() | {"surroundings": steps[:, :2], "motion": steps[:, 2:]}

    def _gradient(self, unknowns: dict[Index, Value]) -> Tensor:
        """In the test's axes. At finite strain an unknown stretch goes by its logarithm, and a
        free one is its departure from constant volume."""
        mode, motion = self.mode, graph.inputs("motion", 2)
        entries: dict[Index, Value] = {}
        for column, index in enumerate(mode.driven):
            entries[index] = motion[column % mode.columns]
            if index in unknowns:
                entries[index] = self._engineering(unknowns[index], index)
        if self.loading.prestretch is not None:
            entries[1, 1] = motion[1]
            entries[0, 1] *= 1 + motion[1] if self._finite else 1.0
        stretched = [x for (i, j), x in entries.items() if i == j]
        volume = sum(log(1 + x) if self._finite else x for x in stretched)
        for (i, j), x in unknowns.items():
            if (i, j) not in mode.driven:
                x -= volume / (len(mode.free) or 2) if i == j else 0.0
                entries[i, j] = entries[j, i] = self._engineering(x, (i, j))
        if self.loading.prestretch is not None:
            entries[0, 0] = entries[2, 2]
        return Tensor.of(list(entries), list(entries.values()))

    def _engineering(self, unknown: Value, index: Index) -> Value:
        return exp(unknown) - 1 if self._finite and index[0] == index[1] else unknown

    def _respond(self, unknowns: dict[Index, Value]) -> tuple[Step, Tensor, Tensor]:
        """(the step, the true stress, the nominal stress), the stresses in the test's axes."""
        gradient = self._gradient(unknowns)
        step = self._tracer.step(self._axes @ gradient @ self._axes.T)
        true = self._axes.T @ step.cauchy @ self._axes
        return step, true, true @ cofactor(I + gradient) if self._finite else true

    def _unknown_entries(self) -> tuple[Index, ...]:
        mode = self.mode
        unknown = mode.free if self.loading.prestretch is None else ((2, 2),)
        unknown += mode.driven if self.loading.control == "stress" else ()
        trial = self._respond(dict(zip(unknown, graph.inputs("argument", len(unknown)))))[1]
        virgin: dict[Node, Value] = dict.fromkeys(self._tracer.old, 0.0)
        coupled = graph.substituted([trial[index] for index in mode.shears], virgin)
        return unknown + tuple(ij for ij, x in zip(mode.shears, coupled) if not equals(x, 0))

    def _trace(self) -> None:
        mode, size, unknown = self.mode, self._tracer.layout.size, self._unknown_entries()
        self.old = graph.inputs("state", size + len(unknown))
        loads = dict(zip(mode.driven, graph.inputs("motion", mode.columns) * 2))

        def imbalance(*x: Value) -> tuple[Value, ...]:
            _, true, nominal = self._respond(dict(zip(unknown, x)))
            return tuple(nominal[ij] - loads[ij] if ij in loads else true[ij] for ij in unknown)

        # At no strain at all, a material that creeps under any stress has no stiffness.
        start = [
            where(abs(x) > 0, x, _FIRST_STRAIN) if index in loads else x
            for index, x in zip(unknown, self.old[size:])
        ]
        solved = root(imbalance, start=tuple(start)) if unknown else ()
        unknowns = dict(zip(unknown, solved))
        (step, true, nominal), gradient = self._respond(unknowns), self._gradient(unknowns)
        self.readings, readings = self._tracer.readings(step)
        self.reads_time = "dt" in self._tracer.conditions.read
        loaded = mode.driven[: mode.columns]
        height = 1 + gradient[1, 1] if self._finite and not mode.stretches else 1.0
        results = {
            "nominal_stress": [nominal[index] for index in loaded],
            "true_stress": [true[index] for index in loaded],
            "strain": [gradient[index] / height for index in loaded],
            "lateral_strain": [gradient[mode.free[0] if mode.free else (2, 2)]],
            "thickness_strain": [gradient[2, 2]],
        }
        self.new = [*readings[:size], *solved]
        self.values = list(self.new)
        self.columns: dict[str, list[int]] = {}
        """Where each of the results stands in a row."""
        for name, values in results.items():
            self.columns[name] = [len(self.values) + i for i in range(len(values))]
            self.values += values
        self.first_reading = len(self.values)
        self.values += readings
        self._traced = self._tracer, step
        self.watched = self.measures() if self.material.checks_its_tests else {}
        """The measures that follow the readings in a row."""
        self.values += self.watched.values()
        self.finite = self.first_reading + self.readings.finite
        """How many of a row's first entries are finite after a step that converged."""

    def results(self, rows: Array) -> dict[str, Array]:
        return {name: rows[:, at if at[1:] else at[0]] for name, at in self.columns.items()}

    def measures(self) -> dict[str, Value]:
        return measures_of(*self._traced)


class _Follower:
    """Takes a test's steps, and halves any that fails, or that turns out to be too long."""

    def __init__(self, test: PointTest, most_halvings: int = _MOST_HALVINGS) -> None:
        self._most_halvings = most_halvings
        self.test, self.program, self.laws = test, Program.of(test.values), test.binding.laws()
        self.rows, self.reached = [np.zeros(self.program.width)], test.rest
        self._by_stress = test.loading.control == "stress"
        self._found = test.columns["strain" if self._by_stress else "nominal_stress"]
        self._peak = 0.0

    def _after(self, row: Array, step: Array) -> Array:
        given = self.test.inputs(step[None]) | {"state": row}
        return self.program(given, self.laws, compiled=False)[0]

    def _halves(self, step: Array) -> Array:
        return divided(step[None], self.reached, np.array([2]))

    def _runs_away(self, row: Array) -> bool:
        strains = np.array([self.rows[-1], row])[:, self.test.columns["strain"]]
        return self._by_stress and self.test.lengths(strains)[0] > 1.5 * self.test.longest_step

    def _lags(self, row: Array) -> bool:
        if not (limits := self.test.material.lag_limits()):
            return False
        both = np.array([self.rows[-1], row])[:, self.test.first_reading :]
        fields = vars(driver.response(self.test.readings, both))
        return any(np.diff(fields[n])[0] > _SHARE_OF_LIMIT * limit for n, limit in limits.items())

    def _is_coarse_in_time(self, step: Array, row: Array) -> bool:
        if not self.test.reads_time:
            return False
        first, second = self._halves(step)
        finer = self._after(self._after(self.rows[-1], first), second)[self._found]
        peak = max(self._peak, np.abs(row[self._found]).max())
        return bool(np.abs(finer - row[self._found]).max() > _TIME_ERROR * peak > 0)

    def take(self, step: Array, halvings: int = 0) -> None:
        row, may_halve = self._after(self.rows[-1], step), halvings < self._most_halvings
        failed = not np.isfinite(row[: self.test.finite]).all() or self._runs_away(row)
        if may_halve and (failed or self._lags(row) or self._is_coarse_in_time(step, row)):
            for half in self._halves(step):
                self.take(half, halvings + 1)
        elif not failed:
            self.rows.append(row)
            self.reached, self._peak = step, max(self._peak, np.abs(row[self._found]).max())
        elif self._by_stress:
            strain = self.rows[-1][self.test.columns["strain"][0]]
            raise ConvergenceError(
                f"The material carries no more than a nominal stress of {self.reached[2]:.5g}, at "
                f"a strain of {strain:.4g}: it collapses, necks or ruptures there. Lower the "
                "stresses, or prescribe the strains."
            )
        else:
            raise driver.not_converged(len(self.rows) - 1)


def as_far_as_it_goes(material: Definition, loading: Loading) -> dict[str, Array]:
    """The results of each step that converges, unchecked."""
    test = PointTest(material.quiet(), loading, Binding(exact=True))
    follower = _Follower(test, most_halvings=3)
    with suppress(ConvergenceError):
        for step in test.steps:
            follower.take(step)
    return test.results(np.array(follower.rows))


def run(material: Definition, loading: Loading) -> driver.Response:
    test = PointTest(material, loading, Binding(exact=True))
    follower, ends = _Follower(test), []
    for step in test.steps:
        follower.take(step)
        ends.append(len(follower.rows) - 2)
    rows, asked = np.array(follower.rows)[1:], np.array(ends, dtype=int)[test.asked]
    readings = rows[:, test.first_reading :]
    driver.check_envelopes(test.readings, readings, list(test.watched))
    for name in set(INCREMENTS) & set(material.output_kinds()):
        amounts = readings[:, test.readings.first[name]]
        amounts[asked] = np.add.reduceat(amounts, np.append(0, asked + 1)[:-1])
    results = test.results(rows[asked])
    if "strain" in test.readings.results:  # the material's own variable of that name
        del results["strain"]
    return driver.response(test.readings, readings[asked], **results)

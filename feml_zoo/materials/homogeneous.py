"""The standard tests at one point: a strain or a stress is prescribed, and the rest is found."""

import copy
from collections.abc import Hashable

import numpy as np

from feml_zoo.arrays import Array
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
from feml_zoo.materials.tracing import Step, Tracer

_LONGEST_ELASTIC_STEP, _FIRST_STRAIN = 0.2, 1e-6  # of logarithmic strain
_MOST_HEATING = 25.0  # kelvin in a step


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
        remembers = bool(material.state_kinds())
        self.longest_step = material.longest_step if remembers else _LONGEST_ELASTIC_STEP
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
        layout = self._tracer.layout
        tensors = [layout.first[name] for name, kind in layout.kinds.items() if kind.tensor]
        self.shears = [first + i for first in tensors for i in range(3, 6)]
        """The entries of the state that are shears."""
        self.programs: dict[Hashable, tuple[Program, int]] = {}
        """For training to keep its own in. Copies by ``again`` share them."""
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

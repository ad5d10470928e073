"""Taking the steps of a test at one point, and halving those that fail or are too long."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from feml_zoo.arrays import Array
from feml_zoo.errors import ConvergenceError
from feml_zoo.kernels import compiler
from feml_zoo.kernels.binding import Binding
from feml_zoo.kernels.program import Laws, Program
from feml_zoo.materials import driver
from feml_zoo.materials.definition import Definition
from feml_zoo.materials.homogeneous import PointTest
from feml_zoo.materials.loading import Loading, divided
from feml_zoo.materials.state import INCREMENTS

Mask = NDArray[np.bool_]
_MOST_HALVINGS, _MOST_HALVINGS_IN_TIME = 14, 30
_SHARE_OF_LIMIT = 1 / 6  # of a lagging field's limit on a mesh, since steps are cheap at a point
_TIME_ERROR = 1e-3  # by which a step in time may differ from its two halves, over the peak
_FINER_WITH_MEMORY = 10  # since in creep the errors of all steps add up, and then grow
_LONGEST_BATCH = 1024
_WORTH_COMPILING = 20_000  # steps times their cost: about as long as the compiler takes
_COST_OF_A_NETWORK = 5  # that of a state variable is 1
_COST_OF_A_CALL = 0.25


class _WorthCompilingError(Exception):
    """The history has turned out too long for Python."""


def _cost_of_a_step(test: PointTest) -> int:
    return len(test.new) + _COST_OF_A_NETWORK * len(test.binding.functions)


class Follower:
    """Compiled, it runs ahead in batches, and keeps each batch up to its first doubtful step.

    budget: of steps times their cost, after which it gives up.
    """

    def __init__(
        self,
        test: PointTest,
        laws: Laws | None = None,
        *,
        compiled: bool = False,
        most_halvings: int | None = None,
        budget: float = np.inf,
    ) -> None:
        self.test, self._program = test, Program.of(test.values)
        self._laws, self._compiled, self._budget = laws or test.binding.laws(), compiled, budget
        if budget < np.inf:  # a root calls its networks as often as it needs
            self._laws = replace(self._laws, functions=[*map(self._paid_for, self._laws.functions)])
        usual = _MOST_HALVINGS_IN_TIME if test.material.has_memory else _MOST_HALVINGS
        self._most_halvings = usual if most_halvings is None else most_halvings
        self._rows, self._steps = [np.zeros((1, self._program.width))], [test.rest[None]]
        self._by_stress = test.loading.control == "stress"
        self._found = test.columns["strain" if self._by_stress else "nominal_stress"]
        self._peak, self._count = 0.0, 0

    @property
    def rows(self) -> Array:
        """At rest, and after each step that was taken."""
        return np.vstack(self._rows)

    @property
    def times(self) -> Array:
        return np.cumsum(np.vstack(self._steps)[:, 0])

    def _paid_for(self, function: Callable[[float, int], float]) -> Callable[[float, int], float]:
        def call(x: float, order: int) -> float:
            self._budget -= _COST_OF_A_CALL
            return function(x, order)

        return call

    def _run(self, steps: Array, states: Array, rows: Array | None = None) -> Array:
        self._budget -= len(steps) * _cost_of_a_step(self.test)
        if self._budget < 0:
            raise _WorthCompilingError
        given = self.test.inputs(steps) | {"state": states}
        return self._program(given, self._laws, rows=rows, compiled=self._compiled)

    def _fail(self, rows: Array) -> Mask:
        """Of each step, from ``rows`` that start with the one before the first."""
        failed = np.asarray(~np.isfinite(rows[1:, : self.test.finite]).all(axis=1))
        if self._by_stress:
            lengths = self.test.lengths(rows[:, self.test.columns["strain"]])
            failed |= ~(lengths <= 1.5 * self.test.longest_step)
        return failed

    def _lag(self, rows: Array) -> Mask:
        lagging = np.zeros(len(rows) - 1, dtype=bool)
        if limits := self.test.material.lag_limits():
            fields = vars(driver.response(self.test.readings, rows[:, self.test.first_reading :]))
            for name, limit in limits.items():
                lagging |= np.diff(fields[name]) > _SHARE_OF_LIMIT * limit
        return lagging

    def _are_coarse_in_time(self, steps: Array, rows: Array) -> Mask:
        if not (self.test.reads_time and len(steps)):
            return np.zeros(len(steps), dtype=bool)
        halves = divided(steps, self._steps[-1][-1], np.full(len(steps), 2))
        finer = self._run(halves[1::2], self._run(halves[::2], rows[:-1]))[:, self._found]
        found = rows[1:, self._found]
        peaks = np.maximum(self._peak, np.maximum.accumulate(np.abs(found).max(axis=1)))
        allowed = _TIME_ERROR / (_FINER_WITH_MEMORY if self.test.material.has_memory else 1)
        return (np.abs(finer - found).max(axis=1) > allowed * peaks) & (peaks > 0)

    def _advance(self, steps: Array, may_halve: bool) -> int:
        """Take the steps up to the first that fails or should be halved. Returns how many."""
        rows = np.zeros((len(steps) + 1, self._program.width))
        rows[0] = self._rows[-1][-1]
        self._run(steps, rows[:-1], rows[1:])
        with np.errstate(all="ignore"):
            good = int(np.argmax(np.append(self._fail(rows), True)))
        if may_halve:
            sound = rows[: good + 1]
            doubtful = self._lag(sound) | self._are_coarse_in_time(steps[:good], sound)
            good = int(np.argmax(np.append(doubtful, True)))
        if good:
            self._rows.append(rows[1 : good + 1])
            self._steps.append(steps[:good])
            self._peak = max(self._peak, np.abs(self._rows[-1][:, self._found]).max())
            self._count += good
        return good

    def _failure(self) -> ConvergenceError:
        if not self._by_stress:
            return driver.not_converged(self._count)
        stress, strain = self._steps[-1][-1, 2], self._rows[-1][-1, self.test.columns["strain"][0]]
        when = f" and a time of {self.times[-1]:.5g} s" if self.test.reads_time else ""
        return ConvergenceError(
            f"The material carries no more than a nominal stress of {stress:.5g}, at a strain of "
            f"{strain:.4g}{when}: it collapses, necks or ruptures there. Lower the stresses, or "
            "prescribe the strains."
        )

    def take(self, steps: Array, halvings: int = 0) -> list[int]:
        """Returns the index of the row that ends each of these steps."""
        ends, size, may_halve = list[int](), 1, halvings < self._most_halvings
        while len(batch := steps[len(ends) :][:size]):
            good = self._advance(batch, may_halve)
            ends += range(self._count - good + 1, self._count + 1)
            if good < len(batch):
                if not may_halve:
                    raise self._failure()
                halves = divided(batch[good][None], self._steps[-1][-1], np.array([2]))
                ends.append(self.take(halves, halvings + 1)[-1])
            size = min(2 * good + 1, _LONGEST_BATCH) if self._compiled else 1
        return ends


def as_far_as_it_goes(material: Definition, loading: Loading) -> dict[str, Array]:
    """The results of each step that converges, unchecked."""
    test = PointTest(material.quiet(), loading, Binding(exact=True))
    follower = Follower(test, most_halvings=3)
    with suppress(ConvergenceError):
        follower.take(test.steps)
    return test.results(follower.rows)


def _taken(follower: Follower) -> tuple[Follower, list[int]]:
    try:
        return follower, follower.take(follower.test.steps)
    except ConvergenceError:
        if follower.test.material.has_memory:  # a rupture beyond its tests is no finding
            _check_envelopes(follower)
        raise


def _check_envelopes(follower: Follower) -> None:
    test = follower.test
    driver.check_envelopes(test.readings, follower.rows[1:, test.first_reading :], [*test.watched])


def _followed(material: Definition, loading: Loading) -> tuple[Follower, list[int]]:
    """A short history runs in Python on the exact networks, and a long one in C on their cubics."""
    budget = _WORTH_COMPILING if compiler.available() else np.inf
    if np.size(loading.path) * len(material.state_kinds()) <= budget:  # type: ignore[arg-type]
        test = PointTest(material, loading, Binding(exact=True))
        if len(test.steps) * _cost_of_a_step(test) <= budget:
            with suppress(_WorthCompilingError):
                return _taken(Follower(test, budget=budget))
    return _taken(Follower(PointTest(material, loading, Binding()), compiled=True))


def run(material: Definition, loading: Loading) -> driver.Response:
    follower, ends = _followed(material, loading)
    test, rows = follower.test, follower.rows[1:]
    asked, readings = np.array(ends, dtype=int)[test.asked] - 1, rows[:, test.first_reading :]
    _check_envelopes(follower)
    for name in set(INCREMENTS) & set(material.output_kinds()):
        amounts = readings[:, test.readings.first[name]]
        amounts[asked] = np.add.reduceat(amounts, np.append(0, asked + 1)[:-1])
    results = test.results(rows[asked])
    if "strain" in test.readings.results:  # the material's own variable of that name
        del results["strain"]
    return driver.response(test.readings, readings[asked], **results)

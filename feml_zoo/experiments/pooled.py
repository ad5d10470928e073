"""Many records of one kind as one experiment, so that they share one level of noise."""

from collections.abc import Sequence

import numpy as np

from feml_zoo.arrays import Array
from feml_zoo.experiments.experiment import (
    Block,
    ByLaw,
    Curves,
    Experiment,
    Run,
    Visit,
    column_slices,
    current_curves,
)
from feml_zoo.operators.learned import Learner


class Pooled(Experiment):
    """With a level each, the records that happen to lie near the mean would take all the weight."""

    def __init__(self, tests: Sequence[Experiment]) -> None:
        self.tests = list(tests)
        self.all_laws = [law for test in tests for law in test.all_laws]
        self.is_discretised = all(test.is_discretised for test in tests)
        self.unknowns = max((test.unknowns for test in tests), default=0)

    @property
    def laws(self) -> list[Learner]:
        return list(dict.fromkeys(law for test in self.tests for law in test.laws))

    def refined(self) -> "Pooled":
        return Pooled([test.refined() for test in self.tests])

    def visits(self) -> list[Visit]:
        return [visit for test in self.tests for visit in test.visits()]

    def run(self, curves: Curves | None = None, near: Run | None = None) -> "PooledRun":
        curves = current_curves(self.laws, curves)
        hints = near.runs if isinstance(near, PooledRun) else [None for _ in self.tests]
        return PooledRun(self, [test.run(curves, hint) for test, hint in zip(self.tests, hints)])


class PooledRun(Run):
    def __init__(self, pool: Pooled, runs: list[Run]) -> None:
        super().__init__()
        self.pool, self.runs = pool, runs
        self.residual = np.concatenate([run.residual for run in runs])
        self.squares = float(self.residual @ self.residual)
        blocks: list[Block] = [block for run in runs for block in run.blocks]
        names = [np.broadcast_to(np.array(b.records, dtype=object), b.size) for b in blocks]
        shares = np.concatenate([block.shares for block in blocks])  # type: ignore[arg-type]
        stated = all(block.stated for block in blocks)
        turns = sum(block.turns for block in blocks)
        sizes = [block.size for block in blocks]
        self.blocks = [
            Block(len(shares), stated, not stated, shares, np.concatenate(names), turns, sizes)
        ]
        self.overshoot = max(run.overshoot for run in runs)
        for run in runs:
            self.note(run.seen)

    def gradient(self) -> ByLaw:
        parts = [run.gradient() for run in self.runs]
        return {
            law: np.sum([part[law] for part in parts if law in part], axis=0)
            for law in self.pool.laws
        }

    def jacobian(self, directions: ByLaw) -> Array:
        columns, parts = column_slices(directions), []
        everything = np.arange(max(part.stop for part in columns.values()))
        for test, run in zip(self.pool.tests, self.runs):
            parts.append(np.zeros((len(run.residual), len(everything))))
            used = np.concatenate([everything[columns[law]] for law in test.laws])
            parts[-1][:, used] = run.jacobian({law: directions[law] for law in test.laws})
        return np.vstack(parts)

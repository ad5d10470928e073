"""A law observed directly, as points."""

import numpy as np

from feml_zoo.arrays import Array
from feml_zoo.experiments.experiment import Block, ByLaw, Curves, Experiment, Run, current_curves
from feml_zoo.operators.learned import Learner, Unfrozen, learners_of
from feml_zoo.operators.multivariate import Composed
from feml_zoo.operators.products import Products


class TableRun(Run):
    def __init__(self, table: "TableTest", curves: Curves) -> None:
        super().__init__()
        law, x, weights = table.law, table.x.reshape(len(table.x), -1), 1 / table.deviation
        at, factors = [x[:, 0]], [weights]
        if isinstance(law, Learner):
            values = curves[law].evaluate(at[0])[0]
        else:
            assert isinstance(law, Composed) and isinstance(law.form, Products)
            s = law.coordinates(x)
            at = [law.form.argument(i, s[:, i]) for i in law.form.part_inputs]
            parts = [curves[part].evaluate(one)[0] for part, one in zip(table.laws, at)]
            values = law.scale * np.exp(law.form.exponent(parts))
            factors = [weights * values * slope for slope in law.form.exponent_slopes(parts)]
        self._bases = {
            part: curves[part].basis_at(one).toarray() * factor[:, None]
            for part, one, factor in zip(table.laws, at, factors)
        }
        self.residual = (values - table.y) * weights
        self.squares = float(self.residual @ self.residual)
        shares = table.deviation / np.abs(table.y).max()
        self.blocks = [Block(len(x), table.stated, not table.stated, shares)]
        self.note({law: x})

    def gradient(self) -> ByLaw:
        return {law: (2 * self.residual @ b).reshape(-1, 4) for law, b in self._bases.items()}

    def jacobian(self, directions: ByLaw) -> Array:
        return np.hstack(
            [b @ directions[law].reshape(b.shape[1], -1) for law, b in self._bases.items()]
        )


class TableTest(Experiment):
    def __init__(self, law: Unfrozen, x: Array, y: Array, deviation: Array, stated: bool) -> None:
        order = np.lexsort(x.reshape(len(x), -1).T)
        self.law, self.stated = law, stated
        self.x, self.y, self.deviation = x[order], y[order], deviation[order]

    @property
    def laws(self) -> list[Learner]:
        return learners_of([self.law])

    def run(self, curves: Curves | None = None, near: object = None) -> TableRun:
        return TableRun(self, current_curves(self.laws, curves))

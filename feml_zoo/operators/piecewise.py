"""Piecewise cubics: the form in which a law enters UFL, C and Fortran."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from feml_zoo.arrays import Array, Numeric, is_ufl

if TYPE_CHECKING:
    from scipy.sparse import csr_array

NODES = np.array([0.0, 0.25, 0.75, 1.0])
"""Chebyshev-Lobatto points. A piece interpolates there, so that neighbours meet."""
TO_POWERS = np.linalg.inv(np.vander(NODES, increasing=True))


def horner(row: Numeric, t: Numeric) -> tuple[Numeric, Numeric]:
    """Value and slope of a + b t + c t² + d t³."""
    a, b, c, d = row
    return a + t * (b + t * (c + t * d)), b + t * (2 * c + 3 * d * t)


def select(
    is_before: Callable[[int], Numeric], columns: Sequence[Sequence[Numeric]]
) -> list[Numeric]:
    """One row of a table in UFL, by a balanced tree on ``is_before(knot)``.

    Only the constants are chosen by conditionals, so UFL has nothing to differentiate in them.
    """
    import ufl

    conditions = [is_before(knot) for knot in range(len(columns[0]) - 1)]

    def tree(column: Sequence[Numeric], first: int, last: int) -> Numeric:
        if first == last:
            return ufl.as_ufl(column[first])
        middle = (first + last) // 2
        left, right = tree(column, first, middle), tree(column, middle + 1, last)
        return ufl.conditional(conditions[middle], left, right)

    return [tree(column, 0, len(column) - 1) for column in columns]


@dataclass(frozen=True, eq=False)
class Piecewise:
    """n cubics between n + 1 knots, and a continuation at each end.

    ``rows`` has shape (n + 2, 4): powers of the distance from the piece's first knot. For use in
    a form that is being trained, its entries may be UFL expressions.
    """

    knots: Array
    rows: Array

    @property
    def curve(self) -> Self:
        """So that bare cubics can stand in a kernel as a law does."""
        return self

    @property
    def origins(self) -> Array:
        return np.concatenate([self.knots[:1], self.knots])

    def locate(self, x: Numeric) -> tuple[Array, Array]:
        """The row of each x, and its distance from that row's origin."""
        inside = np.searchsorted(self.knots[:-1], x, side="right")
        index = np.where(x > self.knots[-1], inside + 1, inside)
        return index, x - self.origins[index]

    @cached_property
    def table(self) -> Array:
        """As a kernel reads it: see ``kernels.dialects``."""
        areas = np.diff(self.knots)[:, None] ** np.arange(1, 5) / np.arange(1, 5) * self.rows[1:-1]
        integrals = np.concatenate([[0, 0], np.cumsum(areas.sum(axis=1))])
        rows = np.column_stack([self.origins, self.rows, integrals])
        return np.concatenate([[len(self.knots) - 1], self.knots, rows.ravel()])

    def basis_at(self, x: Array, order: int = 0) -> "csr_array":
        """The sparse matrix that takes the flattened rows to a derivative of the values at x."""
        from scipy import sparse

        index, t = self.locate(np.where(np.isfinite(x), x, self.knots[0]))
        powers = np.vander(t, 4, increasing=True)
        for _ in range(order):
            powers = np.column_stack([0 * t, powers[:, :3] * [1, 2, 3]])
        columns = (4 * index[:, None] + np.arange(4)).ravel()
        starts = 4 * np.arange(len(t) + 1)
        return sparse.csr_array((powers.ravel(), columns, starts), shape=(len(t), self.rows.size))

    def columns(self) -> list[list[Numeric]]:
        """The origins and the four coefficients, as lists that UFL accepts."""
        return [self.origins.tolist(), *self.rows.T.tolist()]

    def evaluate(self, x: Numeric) -> tuple[Numeric, Numeric]:
        """(value, slope) of an array or of a UFL expression."""
        if not is_ufl(x):
            index, t = self.locate(np.asarray(x, dtype=float))
            return horner([column[index] for column in self.rows.T], t)
        knots = self.knots.tolist()
        origin, *row = select(
            lambda i: x <= knots[i] if i == len(knots) - 1 else x < knots[i], self.columns()
        )
        return horner(row, x - origin)

    def rescaled(self, x_factor: float, y_factor: float) -> "Piecewise":
        return Piecewise(self.knots * x_factor, self.rows * y_factor / x_factor ** np.arange(4))

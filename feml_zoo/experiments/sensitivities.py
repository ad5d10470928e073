"""How the outputs of a program at a point change with the laws that are being learned."""

from collections.abc import Sequence

import numpy as np

from feml_zoo.arrays import Array
from feml_zoo.experiments.experiment import ByLaw, Curves, Run, column_slices
from feml_zoo.kernels.binding import Binding
from feml_zoo.kernels.program import Program
from feml_zoo.operators.learned import moving_laws


def by_the_laws(
    program: Program, rows: Array, binding: Binding, curves: Curves, directions: ByLaw
) -> Array:
    """Of shape (rows, outputs, directions), with the program's seeds held."""
    _, at, slopes = program.split(rows)
    by_site, columns = (
        slopes[:, :, slopes.shape[2] - len(program.sites) :],
        column_slices(directions),
    )
    changes = np.zeros((*slopes.shape[:2], max(part.stop for part in columns.values())))
    for table, order in set(program.sites):
        law = moving_laws(binding)[table]
        own: Sequence[int] = [i for i, site in enumerate(program.sites) if site == (table, order)]
        basis = curves[law].basis_at(at[:, own].ravel(), order)
        along = basis @ directions[law].reshape(basis.shape[1], -1)
        changes[:, :, columns[law]] += by_site[:, :, own] @ along.reshape(len(rows), len(own), -1)
    return changes


def gradient_of(run: Run, curves: Curves) -> ByLaw:
    """From the run's Jacobian, by every row of the cubics."""
    each = {law: np.eye(c.rows.size).reshape(*c.rows.shape, -1) for law, c in curves.items()}
    slopes = 2 * run.residual @ run.jacobian(each)
    return {law: slopes[part].reshape(-1, 4) for law, part in column_slices(each).items()}

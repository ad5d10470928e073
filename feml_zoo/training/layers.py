"""How a residual splits into errors of different sizes, each with a variance of its own.

Among many curves, each lies above or below the truth as a whole, and has a shape of its own. Those
errors are far larger than the noise along it, and are not to be fitted.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from feml_zoo.arrays import Array
from feml_zoo.experiments.experiment import Block

MANY_CURVES = 12
_SHAPES = 3  # polynomials along a curve, after its level


@dataclass(frozen=True)
class Layer:
    block: Block
    """With the size of this layer."""
    rows: slice
    """Of the whole residual."""
    basis: sparse.csr_array | None = None
    """Orthonormal columns. The layer is what lies along them, or what is ``left`` of that."""
    left: bool = False

    def of(self, whole: Array) -> Array:
        """Its part of a residual, or of a Jacobian."""
        x = whole[self.rows]
        if self.basis is None:
            return x
        return x - self.basis @ (self.basis.T @ x) if self.left else self.basis.T @ x

    def in_place(self, whole: Array) -> Array:
        """The same, in the rows that it came from."""
        return self.of(whole) if self.basis is None or self.left else self.basis @ self.of(whole)


def _of_many_curves(block: Block, rows: slice, stronger: Array) -> list[Layer]:
    bases = []
    for own in np.split(stronger[rows], np.cumsum(block.curves)[:-1]):
        along = np.vander(np.linspace(-1, 1, len(own)), 1 + _SHAPES, increasing=True)
        bases.append(np.linalg.qr(along * own[:, None])[0])
    levels, shapes, both = (
        sparse.csr_array(sparse.block_diag([basis[:, part] for basis in bases]))
        for part in (slice(1), slice(1, None), slice(None))
    )
    unordered = replace(block, ordered=False, records=None)
    return [
        Layer(replace(unordered, size=levels.shape[1]), rows, levels),
        Layer(replace(unordered, size=shapes.shape[1]), rows, shapes),
        Layer(replace(block, size=block.size - both.shape[1]), rows, both, left=True),
    ]


def layers_of(blocks: Sequence[Block], stronger: Array) -> list[Layer]:
    """``stronger`` is how the residual changes with the level of the law; zeros, if unknown."""
    ends, found = np.cumsum([0, *(block.size for block in blocks)]).tolist(), []
    for block, rows in zip(blocks, map(slice, ends, ends[1:])):
        many = len(block.curves) >= MANY_CURVES and block.size > 2 * _SHAPES * len(block.curves)
        if many and stronger[rows].any() and not (block.stated or block.turns):
            found += _of_many_curves(block, rows, stronger)
        else:
            found.append(Layer(block, rows))
    return found

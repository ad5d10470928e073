"""The form that holds any smooth function of several inputs:  y = Σₖ Lₖ(s₁, s₂) gₖ(s₀).

Each g is the function along its first input, with the others at one node of a Chebyshev lattice.
Lₖ is the Lagrange polynomial of that node. So a foreign module becomes laws of one input.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from feml_zoo.arrays import Array, Numeric
from feml_zoo.errors import InputError
from feml_zoo.kernels.functions import maximum, minimum
from feml_zoo.operators.backends import Backend

MAX_NODES = 12


@dataclass(frozen=True)
class Lattice:
    size: int
    """The number of inputs."""
    nodes: int = 6
    """Along each input but the first."""

    def __post_init__(self) -> None:
        if self.size not in (2, 3) or self.nodes not in range(2, MAX_NODES + 1):
            raise InputError(
                f"A law takes up to three inputs, with 2 to {MAX_NODES} nodes in each."
            )

    @property
    def trends(self) -> tuple[str, ...]:
        return ("free",) * self.size

    @property
    def _places(self) -> Array:
        return (1 - np.cos(np.pi * np.arange(self.nodes) / (self.nodes - 1))) / 2

    @property
    def points(self) -> list[tuple[float, ...]]:
        """For each g, the coordinates of the other inputs."""
        return list(product(self._places.tolist(), repeat=self.size - 1))

    @property
    def part_inputs(self) -> list[int]:
        return [0] * len(self.points)

    def argument(self, i: int, s: Numeric) -> Numeric:
        return s

    def _polynomials(self, s: Numeric, order: int = 0) -> list[Numeric]:
        """The Lagrange polynomial of each place, or its slope."""
        found = []
        for powers in np.linalg.inv(np.vander(self._places)).T:
            value: Numeric = 0.0
            for factor in np.polyder(powers, order).tolist():
                value = value * s + factor
            found.append(value)
        return found

    @staticmethod
    def _sum(parts: Sequence[Numeric], weights: Sequence[list[Numeric]]) -> Numeric:
        return sum(math.prod(each, start=part) for part, each in zip(parts, product(*weights)))

    def combined(self, parts: Sequence[Numeric], s: Sequence[Numeric], *unused: object) -> Numeric:
        return self._sum(parts, [self._polynomials(minimum(maximum(x, 0.0), 1.0)) for x in s[1:]])

    def with_slopes(
        self,
        xp: Backend,
        parts: Sequence[tuple[Numeric, Numeric]],
        s: Sequence[Numeric],
        *unused: object,
    ) -> tuple[Numeric, list[Numeric]]:
        values, along = zip(*parts)
        weights = [self._polynomials(xp.clip(x, 0, 1)) for x in s[1:]]
        slopes = [self._sum(along, weights)]
        for i, x in enumerate(s[1:]):
            changed = [*weights[:i], self._polynomials(xp.clip(x, 0, 1), 1), *weights[i + 1 :]]
            slopes.append(self._sum(values, changed) * (1 - xp.step(-x) - xp.step(x - 1)))
        return self._sum(values, weights), slopes

    def summary(self) -> str:
        return f"{len(self.points)} curves along the first input, with polynomials between them"

"""The Laplace approximation to what the data leave unknown about a network."""

from dataclasses import dataclass, replace

import numpy as np

from feml_zoo.errors import InputError
from feml_zoo.operators.network import Network
from feml_zoo.operators.scalars import Array

_Z_95 = 1.959964


@dataclass(frozen=True, eq=False)
class Posterior:
    """Weights are ``mean + z @ factors``, with z standard normal.

    Operators that were trained together share a ``group``, and so draw the same z from a seed.
    """

    factors: dict[str, Array]
    group: int
    note: str = ""

    def __post_init__(self) -> None:
        ranks = {len(factor) for factor in self.factors.values()}
        if len(ranks) != 1 or not all(np.isfinite(f).all() for f in self.factors.values()):
            raise InputError("The factors of the error band must be finite and of one length.")
        if type(self.group) is not int or self.group < 0 or not isinstance(self.note, str):
            raise InputError("An error band needs a whole number as its group, and text as a note.")

    @property
    def rank(self) -> int:
        return len(next(iter(self.factors.values())))

    def shifted(self, network: Network, z: Array) -> Network:
        moved = {name: network.weights[name] + z @ f for name, f in self.factors.items()}
        return replace(network, weights=network.weights | moved)

    def sample(self, network: Network, seed: int) -> Network:
        z = np.random.default_rng([seed, self.group]).standard_normal(self.rank)
        return self.shifted(network, z)

    def band(self, network: Network, x: Array, floor: float | None) -> tuple[Array, Array]:
        """95 % limits, from the variance of the linearised network.

        Beyond the data nothing is known, and the continuation is only an assumption. There the
        band also opens at the larger of the law's end slope and its mean slope.
        """
        ends, step = network.continuation, 1e-4
        grid = network.grid(257)
        values, slopes = network.evaluate(grid)
        moved = [self.shifted(network, z).evaluate(grid)[0] for z in step * np.eye(self.rank)]
        spread = _Z_95 * np.linalg.norm(np.array(moved) - values, axis=0) / step
        rates = np.maximum(np.abs(slopes[[0, -1]]), np.ptp(values) / (ends.high - ends.low))
        beyond = rates[0] * np.maximum(ends.low - x, 0) + rates[1] * np.maximum(x - ends.high, 0)
        half = np.interp(x, grid, spread) + beyond
        value = network.evaluate(x)[0]
        if floor is None:
            return value - half, value + half
        # Symmetric in the logarithm when narrow, and never below the physical bound.
        room = np.maximum(value - floor, 1e-300)
        return value - half * room / (room + half), value + half

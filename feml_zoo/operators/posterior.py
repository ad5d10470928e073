"""The Laplace approximation to what the data leave unknown about a network."""

from dataclasses import dataclass, replace

import numpy as np

from feml_zoo.arrays import Array
from feml_zoo.errors import InputError, check_choice
from feml_zoo.files import Json
from feml_zoo.operators.architectures import Decades
from feml_zoo.operators.backends import NUMPY
from feml_zoo.operators.foreign import through_points
from feml_zoo.operators.network import Network

Z_95 = 1.959964
_WIDEST = 200.0  # of a band's logarithm, so that it stays finite


def _moved(value: Array, change: Array, floor: float | None) -> Array:
    """value + change, but a fall is symmetric in the logarithm and stays above the floor."""
    if floor is None:
        return value + change
    room = np.maximum(value - floor, 1e-300)
    return value + change * (room / (room + np.maximum(-change, 0)))


@dataclass(frozen=True, eq=False)
class Posterior:
    """Weights are ``mean + z @ factors``, with z standard normal.

    Operators that were trained together share a ``group``, and so draw the same z from a seed.
    """

    factors: dict[str, Array]
    group: int
    note: str = ""
    specimens: dict[str, Json] | None = None
    """The scatter between "records": at "inputs" over the end of the span, the "shares" of the law
    within which one more would fall."""
    beyond: dict[str, Json] | None = None
    """Likewise, the "shares" by which the textbook laws that fit disagree beyond the data."""

    def __post_init__(self) -> None:
        ranks = {len(factor) for factor in self.factors.values()}
        if len(ranks) != 1 or not all(np.isfinite(f).all() for f in self.factors.values()):
            raise InputError("The factors of the error band must be finite and of one length.")
        if type(self.group) is not int or self.group < 0 or not isinstance(self.note, str):
            raise InputError("An error band needs a whole number as its group, and text as a note.")
        self.disagreement(np.zeros(1))
        if self.specimens is not None:
            self.specimen_share("specimen", np.zeros(1), "")

    def specimen_share(self, of: str, x: Array, name: str) -> Array | float:
        check_choice("band", of, ("mean", "specimen"))
        if of == "mean":
            return 0.0
        if self.specimens is None:
            raise InputError(
                f"{name} has no band of specimens: that needs the scatter between two or more "
                "records, and it was learned from one, or saved without it."
            )
        return np.interp(x, self.specimens["inputs"], self.specimens["shares"])

    def disagreement(self, x: Array) -> Array | float:
        """At inputs over the end of the span."""
        return np.interp(x, self.beyond["inputs"], self.beyond["shares"]) if self.beyond else 0.0

    @property
    def rank(self) -> int:
        return len(next(iter(self.factors.values())))

    def shifted(self, network: Network, z: Array) -> Network:
        moved = {
            name: network.weights[name] + np.tensordot(z, f, 1) for name, f in self.factors.items()
        }
        return replace(network, weights=network.weights | moved)

    def changes(self, network: Network, x: Array, step: float = 1e-4) -> Array:
        """How the values at x change with each entry of z."""
        moved = [self.shifted(network, z).evaluate(x)[0] for z in step * np.eye(self.rank)]
        return (np.array(moved) - network.evaluate(x)[0]) / step

    def sample(self, network: Network, seed: int, floor: float | None, rising: bool) -> Network:
        """The network with drawn weights, where that agrees with the band.

        On a plateau an activation is saturated, so its weights are barely known, and drawn ones
        give a wild law. There the draw is made from the linearised network, as the band is.
        """
        z = np.random.default_rng([seed, self.group]).standard_normal(self.rank)
        drawn, x = self.shifted(network, z), network.grid(41)
        if network.architecture.kind == "cubics":
            x = np.concatenate([x[:1], network.kinks(), x[-1:]])
        if isinstance(shape := network.architecture, Decades):
            return self._over_decades(network, drawn, z) if shape.intervals else drawn
        changes, values = self.changes(network, x), network.evaluate(x)[0]
        y, deviation = _moved(values, z @ changes, floor), np.linalg.norm(changes, axis=0)
        own = drawn.evaluate(x)[0]
        # A law that is smaller than its deviation could sink to its floor and still count as near.
        sunk = floor is not None and (own - floor < 0.8 * (y - floor) - 1e-3 * np.ptp(values)).any()
        falls = rising and (np.diff(own) < 0).any()
        if not (sunk or falls) and (np.abs(own - y) <= deviation + 1e-6 * np.ptp(values)).all():
            return drawn
        if rising:  # outward from where the law is known best
            best = int(deviation.argmin())
            y[best:], y[best::-1] = (
                np.maximum.accumulate(y[best:]),
                np.minimum.accumulate(y[best::-1]),
            )
        return through_points(x, y, network.continuation)

    def _over_decades(self, network: Network, drawn: Network, z: Array) -> Network:
        """The spline takes up what the textbook law's constants do beyond their linearisation.
        Constants that are barely known may go too far for that, and are then left as they are."""
        shape, x = network.architecture, network.grid(257)
        assert isinstance(shape, Decades)
        x = x[network.evaluate(x)[0] > 0]
        values = network.evaluate(x)[0]
        wanted = np.log(values) + z @ self.changes(network, x) / values
        basis = shape.basis(NUMPY, network.scaling.encode(NUMPY, x)[0])[0]

        def miss(law: Network) -> Array:
            return np.log(np.maximum(law.evaluate(x)[0], 1e-300)) - wanted

        def corrected(law: Network) -> Network:
            level = law.weights["level"] - np.linalg.lstsq(basis, miss(law))[0]
            return replace(law, weights=law.weights | {"level": level})

        return min(map(corrected, (network, drawn)), key=lambda law: np.abs(miss(law)).max())

    def band(
        self, network: Network, x: Array, floor: float | None, share: Array | float = 0.0
    ) -> tuple[Array, Array]:
        """95 % limits, from the variance of the linearised network.

        Beyond the data nothing is known, and the continuation is only an assumption. There the
        band also opens at the larger of the law's end slope and its mean slope.
        """
        ends, grid = network.continuation, network.grid(257)
        values, slopes = network.evaluate(grid)
        spread = Z_95 * np.linalg.norm(self.changes(network, grid), axis=0)
        rates = np.maximum(np.abs(slopes[[0, -1]]), np.ptp(values) / (ends.high - ends.low))
        beyond = rates[0] * np.maximum(ends.low - x, 0) + rates[1] * np.maximum(x - ends.high, 0)
        value = network.evaluate(x)[0]
        share = np.hypot(share, self.disagreement(x / network.scaling_end))
        if network.architecture.spans_decades:  # it is linearised in its logarithm
            relative = np.interp(x, grid, spread / np.maximum(values, 1e-300))
            factor = np.exp(np.minimum(np.hypot(relative, np.log1p(share)), _WIDEST))
            return _moved(value / factor, -beyond, floor), value * factor + beyond
        half = np.hypot(np.interp(x, grid, spread) + beyond, share * value)
        return _moved(value, -half, floor), value + half

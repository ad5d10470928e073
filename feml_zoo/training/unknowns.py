"""What Gauss-Newton moves: a few coordinates under one prior, which decide one law or several."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from feml_zoo.arrays import Array
from feml_zoo.training.curves import TrainableCurve


class Unknowns:
    mean: Array
    """Of the prior."""
    hyper: Array
    """The prior's scales, which are standard normal before the data choose them."""
    prior_factor: Callable[..., Array]
    """From those, a square root of the prior's covariance."""
    members: dict[TrainableCurve, Array]
    """Each law, and which of the coordinates it follows."""

    if TYPE_CHECKING:

        def position(self) -> Array: ...
        def move(self, change: Array) -> None: ...
        def directions_of(self, law: TrainableCurve) -> Array: ...
        def weights_of(self, law: TrainableCurve, changes: Array) -> dict[str, Array]: ...

    def limits(self) -> tuple[Array, Array]:
        """(A, b), where the coordinates a must keep A a ≥ b."""
        return np.empty((0, len(self.mean))), np.empty(0)

    def level(self) -> Array:
        """The change that raises its law evenly, if its records may each lie at another level."""
        return np.zeros(len(self.mean))

    def prior_covariance(self, *hyper: float) -> Array:
        factor = self.prior_factor(*hyper)
        return factor @ factor.T


def matern(u: Array, length: float) -> Array:
    """The correlations of a Matérn-5/2 process between these places."""
    r = np.sqrt(5) * np.abs(u[:, None] - u) / length
    return (1 + r + r * r / 3) * np.exp(-r)

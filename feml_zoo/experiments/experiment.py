"""What training asks of an experiment."""

from dataclasses import dataclass
from typing import Any, Protocol

from feml_zoo.operators.piecewise import Piecewise
from feml_zoo.operators.scalars import Array

Curves = dict[Any, Piecewise]
"""The cubics that stand for each trainable law in one run."""
Ranges = dict[Any, tuple[float, float]]


@dataclass(frozen=True)
class Block:
    """A stretch of the residual that shares one level of noise."""

    size: int
    stated: bool = True
    """Whether the noise is known, rather than a nominal scale to be estimated from the fit."""
    ordered: bool = False
    """Whether neighbouring entries may share their error, as the points of a curve do."""


class Run(Protocol):
    """One simulation of an experiment. Every rank holds the same numbers."""

    residual: Array
    """(model − data) / noise."""
    blocks: list[Block]

    @property
    def squares(self) -> float:
        """The sum of the squared residuals."""

    @property
    def reached(self) -> Ranges:
        """The inputs that each law was given."""

    def gradient(self) -> dict[Any, Array]:
        """Of ``squares``, by the rows of each law's cubics."""

    def jacobian(self, directions: dict[Any, Array]) -> Array:
        """Of the residual, along each law's (rows, 4, n) directions, law after law."""


class Experiment(Protocol):
    @property
    def laws(self) -> list[Any]:
        """The trainable laws in it."""

    def run(self, curves: Curves | None = None, near: Any = None) -> Run:
        """Simulate, with the laws as they now stand unless ``curves`` are given.

        ``near`` is an earlier run with similar laws, which may serve as a first guess.
        """


def is_trainable(law: Any) -> bool:
    return hasattr(law, "freeze")


def current_curves(laws: list[Any], curves: Curves | None) -> Curves:
    return {law: curves[law] if curves else law.curve for law in laws}


def merged(ranges: list[Ranges]) -> Ranges:
    total: Ranges = {}
    for part in ranges:
        for law, (low, high) in part.items():
            known = total.get(law, (low, high))
            total[law] = min(low, known[0]), max(high, known[1])
    return total

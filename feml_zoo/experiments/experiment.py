"""What training asks of an experiment."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from feml_zoo.arrays import Array, Comm, Span
from feml_zoo.operators.learned import Learned, Learner, Unfrozen
from feml_zoo.operators.model import Frozen
from feml_zoo.operators.piecewise import Piecewise

Curves = dict[Learner, Piecewise]
"""The cubics that stand for each trainable law in one run."""
Ranges = dict[Learner, Span]
ByLaw = dict[Learner, Array]
Names: TypeAlias = str | Sequence[str | None] | Array | None
"""Of the specimen: one for all entries, or one for each."""


@dataclass(frozen=True, eq=False)
class Block:
    """A stretch of the residual that shares one level of noise."""

    size: int
    stated: bool = True
    """Whether the noise is known, rather than a nominal scale to be estimated from the fit."""
    ordered: bool = False
    """Whether neighbouring entries may share their error, as the points of a curve do."""
    shares: Array | None = None
    """The noise of each entry, as a share of the largest measured value."""
    records: Names = None
    turns: int = 0
    """How often the load turns back. Each branch of a history is a curve of its own."""
    curves: Sequence[int] = ()
    """The size of each curve, if it holds several."""


@dataclass(frozen=True, eq=False)
class Visit:
    """The conditions that one specimen went through."""

    measures: Mapping[str, Array]
    """By name, of shape (steps, points)."""
    volumes: Array
    first_fitted: float = 0.0
    """The plastic strain at the first entry that is compared with a measurement."""


class Run:
    """One simulation of an experiment. Every rank holds the same numbers."""

    residual: Array
    """(model − data) / noise."""
    squares: float
    """The sum of the squared residuals."""
    blocks: list[Block]
    overshoot = 0.0, ""
    """How many times its limit a lagging field grew in one step, and its name."""

    def __init__(self) -> None:
        self.seen: dict[Learned, Array] = {}
        """For each law, frozen ones too, the outermost rows of its inputs."""

    def gradient(self) -> ByLaw:
        """Of ``squares``, by the rows of each law's cubics."""
        raise NotImplementedError

    def jacobian(self, directions: ByLaw) -> Array:
        """Of the residual, along each law's (rows, 4, n) directions, law after law."""
        raise NotImplementedError

    def note(self, inputs: Mapping[Learned, Array]) -> None:
        for law, x in inputs.items():
            self.seen[law] = law.outermost(np.vstack([self.seen.get(law, x[:0]), x]))

    def gather(self, comm: Comm) -> None:
        if comm is not None:
            self.note({law: np.vstack(comm.allgather(x)) for law, x in self.seen.items()})
        self.seen = {law: x for law, x in self.seen.items() if len(x)}

    @property
    def reached(self) -> Ranges:
        """The inputs that each trainable law of one input was given."""
        return merged([law.ranges(x) for law, x in self.seen.items() if isinstance(law, Unfrozen)])

    def check_frozen(self) -> list[Frozen]:
        """Let each frozen operator report its envelope. Returns those that left theirs."""
        seen = self.seen.items()
        return [law for law, x in seen if isinstance(law, Frozen) and not law.check_points(x)]


class Experiment:
    """A simulation, with what was measured."""

    all_laws: Sequence[object] = ()
    """What stands in each of its slots, trainable or not."""
    is_discretised = False
    """Whether it can be ``refined``."""
    unknowns = 0
    """Of its largest solve."""

    if TYPE_CHECKING:

        @property
        def laws(self) -> list[Learner]: ...

    def run(self, curves: Curves | None = None, near: Run | None = None) -> Run:
        """Simulate, with the laws as they now stand unless ``curves`` are given.

        ``near`` is an earlier run with similar laws, which may serve as a first guess.
        """
        raise NotImplementedError

    def refined(self) -> "Experiment":
        """The same experiment with elements of the next degree, and each step halved."""
        raise NotImplementedError

    def visits(self) -> list[Visit]:
        """Simulate, and say what conditions the material met."""
        return []


def column_slices(directions: ByLaw) -> dict[Learner, slice]:
    """Where each law's directions stand among the columns of a Jacobian."""
    ends = np.cumsum([0, *(rows.shape[-1] for rows in directions.values())])
    return {law: slice(a, b) for law, a, b in zip(directions, ends, ends[1:])}


def current_curves(laws: list[Learner], curves: Curves | None) -> Curves:
    return {law: curves[law] if curves else law.curve for law in laws}


def merged(ranges: list[Ranges]) -> Ranges:
    total: Ranges = {}
    for part in ranges:
        for law, (low, high) in part.items():
            known = total.get(law, (low, high))
            total[law] = min(low, known[0]), max(high, known[1])
    return total

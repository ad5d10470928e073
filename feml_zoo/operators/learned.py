"""What the layers below training know of a learned law, frozen or not. It needs no torch."""

from collections.abc import Iterable, MutableMapping, Sequence
from typing import TYPE_CHECKING

from feml_zoo.arrays import Array, Expr, Numeric, Span
from feml_zoo.kernels.binding import Binding
from feml_zoo.kernels.graph import Node, Value
from feml_zoo.operators.piecewise import Piecewise
from feml_zoo.operators.record import Quantity


class Learned:
    """An operator, frozen or trainable."""

    declared = True
    """Whether it says what it is of, so that a slot can check that."""

    if TYPE_CHECKING:

        @property
        def inputs(self) -> tuple[Quantity, ...]: ...
        @property
        def output(self) -> Quantity: ...
        @property
        def measure(self) -> str | None: ...
        def __call__(self, *x: Numeric) -> Numeric: ...
        def traced(self, *x: Numeric, **named: Numeric) -> Value: ...
        def check_points(self, points: Array) -> bool: ...

    def outermost(self, points: Array) -> Array:
        """The few rows of ``points`` that decide whether all of them lie in the envelope."""
        return points[[*points.argmin(axis=0), *points.argmax(axis=0)]] if len(points) else points

    def _called_in_a_kernel(self, *x: Node) -> Value:
        Binding.current().calls.append((self, x))
        return self.traced(*x)


class Unfrozen(Learned):
    """A law or a constant that is being learned."""

    inputs: tuple[Quantity, ...]
    output: Quantity
    measure: str | None
    uses: list[tuple[Expr, Expr]]
    """(argument, result) of each call on UFL."""
    checked: Array
    """The outermost rows of the inputs that solids have given it."""

    if TYPE_CHECKING:

        @property
        def parts(self) -> Sequence["Learner"]: ...
        def ranges(self, points: Array) -> dict["Learner", Span]: ...
        def freeze(self, envelope: Numeric = None, **record: object) -> Numeric: ...


class Learner(Unfrozen):
    """One that stands in a solve as one set of cubics: a law of one input, or a constant."""

    knots: Array
    in_use: Piecewise | None
    """The cubics of the simulation that is running."""
    fields: MutableMapping[int, Expr]
    """The cubics' rows as a field, for each mesh that a form holds them on."""

    if TYPE_CHECKING:

        @property
        def curve(self) -> Piecewise: ...
        def rows_on(self, mesh: Expr) -> Expr: ...
        def __float__(self) -> float: ...


def learners_of(laws: Iterable[object]) -> list[Learner]:
    """Each Learner among these laws, or within those of several inputs, once."""
    parts = [part for law in laws if isinstance(law, Unfrozen) for part in law.parts]
    return list(dict.fromkeys(parts))


def moving_laws(binding: Binding) -> dict[int, Learner]:
    """The laws of a trace that are being trained, by the index of their table."""
    return {i: law for i, law in enumerate(binding.tabulated) if isinstance(law, Learner)}

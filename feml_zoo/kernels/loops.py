"""A loop in the graph, and the variables that belong to it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from feml_zoo.kernels.graph import ALIASES, Node, Value, in_order, node, substituted

MAX_PASSES = 150
_DEPTH = ContextVar("depth", default=0)


class Shape(NamedTuple):
    bit: int
    variables: int
    unknowns: int
    """How many of the first variables are the root of the residuals. 0 for any other loop."""


class Loop:
    """The parts of a loop node.

    Each pass takes the variables from their values to ``following``. Once ``done`` is above zero,
    those are the results. If that never happens, the results are NaN.
    """

    def __init__(self, of: Node) -> None:
        self.node, self.shape = of, of.detail
        count, size, args = self.shape.variables, self.shape.unknowns, of.args
        self.variables = variables(self.shape.bit, count)
        self.first, self.following = args[:count], args[count : 2 * count]
        self.done, self.residuals = args[2 * count], args[2 * count + 1 :][:size]
        self.jacobian = args[2 * count + 1 + size :]
        """Row after row."""

    @property
    def results(self) -> list[Node]:
        return [node("result", self.node, detail=i) for i in range(self.shape.variables)]

    def at_root(self, body: Sequence[Value]) -> list[Value]:
        """Expressions of the body, taken at the root."""
        return substituted(body, dict(zip(self.variables, self.results)), self.shape.bit)

    def captured(self) -> list[Value]:
        """What the loop reads from outside."""
        bit = self.shape.bit
        body = in_order(self.node.args, lambda n: needs(n) if n.free & bit else ())
        return [n for n in body if not n.free & bit]


def needs(n: Node) -> Sequence[Value]:
    """What must be known before a node can be computed."""
    if n.op == "loop":
        return Loop(n).captured()
    return n.args[:1] if n.op in ALIASES else n.args


def variables(bit: int, count: int) -> list[Node]:
    return [node("variable", detail=(bit, i), free=bit) for i in range(count)]


@contextmanager
def scope(levels: int = 1) -> Iterator[int]:
    """Yield the bit of a new loop. It follows from the nesting, so equal traces are equal."""
    token = _DEPTH.set(_DEPTH.get() + levels)
    try:
        yield 1 << _DEPTH.get()
    finally:
        _DEPTH.reset(token)


def loop(
    bit: int,
    first: Sequence[Value],
    following: Sequence[Value],
    done: Value,
    residuals: Sequence[Value] = (),
    jacobian: Sequence[Value] = (),
) -> list[Node]:
    """The results of a loop. Only those that are a root of ``residuals`` have a derivative."""
    shape = Shape(bit, len(first), len(residuals))
    args = (*first, *following, done, *residuals, *jacobian)
    return Loop(node("loop", *args, detail=shape, binds=bit)).results

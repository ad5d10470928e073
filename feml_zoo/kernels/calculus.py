"""Derivatives of a graph, as a graph.

They go forward only. Backward, a NaN in a branch that is not taken would reach the result.
"""

from collections.abc import Callable, Collection, Sequence

from feml_zoo.kernels.graph import (
    ALIASES,
    DIRECTION,
    Node,
    Value,
    apply,
    equals,
    in_order,
    node,
    rebuilt,
    select,
)
from feml_zoo.kernels.loops import Loop, needs

Matrix = Sequence[Sequence[Value]]


def solve_linear(matrix: Matrix, right: Sequence[Value]) -> list[Value]:
    """Gaussian elimination. Each pair of rows is swapped if that gives the larger pivot."""
    size, rows = len(right), [[*row, b] for row, b in zip(matrix, right)]
    for k in range(size):
        for i in range(k + 1, size):
            if equals(rows[i][k], 0):
                continue
            sizes = abs(rows[i][k]), abs(rows[k][k])
            pairs = list(zip(rows[k], rows[i]))
            upper = [select(*sizes, b, a) for a, b in pairs]
            lower = [select(*sizes, a, b) for a, b in pairs]
            ratio = select(abs(upper[k]), 0.0, lower[k] * apply("reciprocal", upper[k]), 0.0)
            rows[k], rows[i] = upper, [b - ratio * a for a, b in zip(upper, lower)]
    x: list[Value] = [0.0] * size
    for k in reversed(range(size)):
        rest = rows[k][size] - sum(rows[k][j] * x[j] for j in range(k + 1, size))
        x[k] = rest * apply("reciprocal", rows[k][k])
    return x


def _away_from_zero(x: Value, slope: Value) -> Value:
    """An infinite slope at zero counts as none: times a change of zero it would give NaN."""
    return select(abs(x), 0.0, slope, 0.0)


_SLOPES: dict[str, Callable[[Node, Value], Value]] = {
    "reciprocal": lambda y, x: -(y * y),
    "abs": lambda y, x: select(0.0, x, -1.0, 1.0),
    "sqrt": lambda y, x: _away_from_zero(x, 0.5 / y),
    "exp": lambda y, x: y,
    "log": lambda y, x: apply("reciprocal", x),
    "tanh": lambda y, x: 1 - y * y,
    "sin": lambda y, x: apply("cos", x),
    "cos": lambda y, x: -apply("sin", x),
    "atan": lambda y, x: 1 / (1 + x * x),
}
_STEPWISE = ("input", "variable", "direction", "frozen", "locate", "loop")

_TRANSPARENT = ("taint", *ALIASES)


class Forward:
    """The change of any node, given the changes of some.

    moving: the tables whose own values change too. Each use of one becomes a "change" node.
    """

    def __init__(self, seeds: dict[Node, Value], moving: Collection[int] = ()) -> None:
        self._known, self._moving = dict(seeds), moving
        self._roots: dict[Node, list[Value]] = {}

    def __call__(self, outputs: Sequence[Value]) -> list[Value]:
        for n in in_order(outputs, self._children):
            if n not in self._known:
                self._known[n] = self._change(n)
        return [self._of(x) for x in outputs]

    def _children(self, n: Node) -> Sequence[Value]:
        if n in self._known or n.op in _STEPWISE:
            return ()
        if n.op == "select":
            return n.args[2:]
        return n.args[:1] if n.op in _TRANSPARENT else n.args

    def _of(self, x: Value) -> Value:
        return self._known[x] if isinstance(x, Node) else 0.0

    def _change(self, n: Node) -> Value:
        if n.op in _STEPWISE:
            return 0.0
        if n.op == "result":
            return self._of_root(n)
        if n.op == "select":
            return select(n.args[0], n.args[1], self._of(n.args[2]), self._of(n.args[3]))
        x, dx = n.args[0], self._of(n.args[0])
        if n.op in _TRANSPARENT:
            return dx
        if n.op in ("add", "subtract", "negate"):
            return rebuilt(n, [self._of(a) for a in n.args])
        if n.op == "multiply":
            return dx * n.args[1] + x * self._of(n.args[1])
        if n.op == "pow":
            b = n.args[1]
            at_zero = select(abs(b - 1), 0.0, 0.0, 1.0)
            by_base = select(abs(x), 0.0, b * apply("pow", x, b - 1), at_zero)
            return by_base * dx + _away_from_zero(x, n * apply("log", x)) * self._of(b)
        if n.op in ("law", "call"):
            index, order = n.detail
            change = node(n.op, *n.args, detail=(index, order + 1)) * dx if order < 3 else 0.0
            if n.op == "law" and index in self._moving:
                change += node("change", x, detail=n.detail, free=DIRECTION)
            return change
        return _SLOPES[n.op](n, x) * dx

    def _of_root(self, result: Node) -> Value:
        """By the implicit function theorem: the iterations themselves need no derivative."""
        (of,) = result.args
        assert isinstance(of, Node)
        loop, size = Loop(of), of.detail.unknowns
        if result.detail >= size:
            return 0.0
        if of not in self._roots:
            outside = [n for n in needs(of) if isinstance(n, Node)]
            inner = Forward(dict(zip(outside, self(outside))), self._moving)
            changes = inner(loop.residuals)
            if all(equals(change, 0) for change in changes):
                self._roots[of] = changes
            else:
                entries = loop.at_root([*changes, *loop.jacobian])
                rows = [entries[size * (i + 1) : size * (i + 2)] for i in range(size)]
                self._roots[of] = solve_linear(rows, [-x for x in entries[:size]])
        return self._roots[of][result.detail]


def jacobian(outputs: Sequence[Value], by: Sequence[Node]) -> list[list[Value]]:
    """One row for each output."""
    return [list(row) for row in zip(*(Forward({x: 1.0})(outputs) for x in by))]


def directions(count: int) -> list[Node]:
    """The changes of a kernel's seeds along the direction that it is working on."""
    return [node("direction", detail=i, free=DIRECTION) for i in range(count)]

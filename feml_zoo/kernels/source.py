"""Writing a graph out as statements, in any of the dialects."""

from collections.abc import Callable, Sequence

from feml_zoo.kernels.dialects import Dialect
from feml_zoo.kernels.graph import ALIASES, DIRECTION, FUNCTIONS, Node, Value, in_order, key
from feml_zoo.kernels.loops import Loop, needs

Guard = dict[object, tuple[Value, Value, bool]]
"""Comparisons (x, y, whether x > y) that all hold wherever a node's value is used."""
_GUARDED = {*FUNCTIONS, "locate", "law", "call", "loop"} - {"abs"}


def guards(order: Sequence[Node], outputs: Sequence[Value]) -> dict[Node, Guard]:
    """For each node, the branches that every use of it lies in."""
    found: dict[Node, Guard] = {x: {} for x in outputs if isinstance(x, Node)}
    for n in reversed(order):
        if (own := found.get(n)) is None:
            continue
        for position, child in enumerate(needs(n)):
            if not isinstance(child, Node):
                continue
            guard = own
            if n.op == "select" and position > 1:
                x, y, holds = n.args[0], n.args[1], position == 2
                guard = own | {(key(x), key(y), holds): (x, y, holds)}
            known = found.setdefault(child, guard)
            if known is not guard and known:
                found[child] = {k: test for k, test in known.items() if k in guard}
    return found


class Writer:
    """Collects the statements of one routine.

    Loops and costly functions run only in the branch that needs them, and are 0 elsewhere.
    Sums and products always run, which keeps the code free of most jumps.

    read: the expression for an "input", "direction" or "change" node.
    """

    def __init__(self, dialect: Dialect, read: Callable[[Node], str]) -> None:
        self.dialect, self._read, self._count = dialect, read, 0
        self.lines: list[str] = []
        self._names: dict[Node, str] = {}

    def name(self, x: Value) -> str:
        return self._names[x] if isinstance(x, Node) else self.dialect.number(x)

    def directed(self, x: Value) -> str:
        """The name of a derivative, which may be plain zero."""
        return self.name(x) if isinstance(x, Node) else self.dialect.no_change

    def _fresh(self) -> str:
        self._count += 1
        return f"v{self._count}"

    def write(self, outputs: Sequence[Value]) -> Callable[[], None]:
        """Compute all that the outputs need, but their derivatives. The result adds those."""
        order = in_order(outputs, lambda n: () if n in self._names else needs(n))
        guard, new = guards(order, outputs), [n for n in order if n not in self._names]

        def write_part(directed: int) -> None:
            for n in new:
                if n.free & DIRECTION == directed:
                    self._write_node(n, guard[n] if n.op in _GUARDED else {})

        write_part(0)
        return lambda: write_part(DIRECTION)

    def _write_node(self, n: Node, guard: Guard) -> None:
        dialect, directed = self.dialect, bool(n.free & DIRECTION)
        tests = [dialect.test(self.name(x), self.name(y), holds) for x, y, holds in guard.values()]
        if n.op == "loop":
            return self._write_loop(Loop(n), tests)
        if n.op in (*ALIASES, "frozen"):
            self._names[n] = self.name(n.args[0])
        elif n.op == "result":
            self._names[n] = f"{self.name(n.args[0])}_{n.detail}"
        elif n.op == "select":
            x, y = map(self.name, n.args[:2])
            a, b = map(self.directed if directed else self.name, n.args[2:])
            name = self._names[n] = self._fresh()
            self.lines += dialect.choose(name, [dialect.test(x, y, True)], a, b, directed)
        else:
            if n.op in ("input", "direction", "change"):
                value = self._read(n)
            else:
                value = dialect.expression(n.op, n.detail, [self.name(a) for a in n.args])
            name = self._names[n] = self._fresh()
            if tests:
                self.lines += dialect.choose(name, tests, value, dialect.number(0.0), False)
            else:
                self.lines.append(dialect.define(name, value, directed))

    def _write_loop(self, loop: Loop, tests: list[str]) -> None:
        dialect, name, outside = self.dialect, self._fresh(), dict(self._names)
        results = [f"{name}_{i}" for i in range(len(loop.variables))]
        self.lines += [dialect.define(result, dialect.number(0.0), False) for result in results]
        self.lines += dialect.open_if(tests)
        for result, first in zip(results, loop.first):
            self.lines.append(dialect.assign(result, self.name(first)))
        self.lines += dialect.open_loop(f"n{name}")
        for variable, result in zip(loop.variables, results):
            self._names[variable] = self._fresh()
            self.lines.append(dialect.define(self.name(variable), result, False))
        self.write([loop.done, *loop.following])
        self.lines += [dialect.assign(r, self.name(x)) for r, x in zip(results, loop.following)]
        self.lines += dialect.close_loop(f"n{name}", self.name(loop.done), results)
        self.lines += dialect.close_if(tests)
        self._names = outside | {loop.node: name}

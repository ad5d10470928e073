"""A graph of scalar operations. Equal expressions are one node, so nothing is computed twice."""

from __future__ import annotations

import itertools
import math
import operator
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextvars import ContextVar
from numbers import Real
from threading import RLock
from typing import Any, NoReturn, TypeAlias
from weakref import WeakValueDictionary

import numpy as np

from feml_zoo.arrays import Numeric
from feml_zoo.errors import InputError

DIRECTION = 1
"""The bit of ``Node.free`` that marks a derivative along a direction. Loops take the others."""

CONVERTER: ContextVar[Callable[[object], Value | None]] = ContextVar("converter")
"""While a material is traced, this turns foreign objects, such as UFL fields, into nodes."""
NUMPY_FUNCTIONS: dict[object, Callable[..., Numeric]] = {}
"""What NumPy's functions do with nodes."""
ALIASES = ("use", "principal")
"""Operations that stand for their first argument. The others are notes for a later pass."""
Detail: TypeAlias = Any
"""What tells nodes of one operation apart: an index, a name, or a tuple. The operation decides."""

_NODES: WeakValueDictionary[Hashable, Node] = WeakValueDictionary()
_SERIALS = itertools.count()
_MAKING = RLock()  # two threads must not make two nodes of one expression


class TraceError(InputError, TypeError):
    """Code asked for the value of a node, which has none until the kernel runs."""


def _binary(function: str, swapped: bool = False) -> Callable[[Node, object], Numeric]:
    def method(self: Node, other: object) -> Numeric:
        if (value := as_value(other)) is None:
            return NotImplemented
        return globals()[function](*((value, self) if swapped else (self, value)))

    return method


class Node:
    """One number of a kernel. ``free`` has a bit for each loop whose variables it depends on."""

    __slots__ = ("__weakref__", "args", "detail", "free", "op", "serial")

    def __init__(self, op: str, detail: Detail, args: tuple[Value, ...], free: int) -> None:
        self.op, self.detail, self.args, self.free = op, detail, args, free
        self.serial = next(_SERIALS)

    __add__, __radd__ = _binary("add"), _binary("add", True)
    __sub__, __rsub__ = _binary("subtract"), _binary("subtract", True)
    __mul__, __rmul__ = _binary("multiply"), _binary("multiply", True)
    __truediv__, __rtruediv__ = _binary("divide"), _binary("divide", True)
    __pow__, __rpow__ = _binary("power"), _binary("power", True)
    __gt__, __lt__ = _binary("above"), _binary("above", True)
    __ge__, __le__ = _binary("not_above", True), _binary("not_above")

    def __neg__(self) -> Value:
        return negate(self)

    def __pos__(self) -> Node:
        return self

    def __abs__(self) -> Value:
        return apply("abs", self)

    def __hash__(self) -> int:
        return self.serial

    def _unknown(self, *unused: object) -> NoReturn:
        raise TraceError(
            "A traced number has no value yet, so if, ==, float(), min(), max() and the math "
            "module cannot take it. Use feml_zoo.where, minimum, maximum, exp, log and sqrt."
        )

    __bool__ = __float__ = __eq__ = __array__ = _unknown

    def __array_ufunc__(
        self, function: object, method: str, *args: Numeric, **options: Numeric
    ) -> Numeric:
        called = function if method == "__call__" else None
        return self.__array_function__(called, (), args, options)

    def __array_function__(
        self, function: object, types: object, args: Sequence[Numeric], options: dict[str, Numeric]
    ) -> Numeric:
        if function not in NUMPY_FUNCTIONS:
            raise TraceError(f"NumPy's {getattr(function, '__name__', 'method')} cannot be traced.")
        plain = [float(x) if isinstance(x, np.number) else x for x in args]
        return NUMPY_FUNCTIONS[function](*plain, **options)

    def __repr__(self) -> str:
        return f"<traced {self.op}>"


Value: TypeAlias = Node | float


class Condition:
    """x > y, or its opposite. Join conditions with ``&`` and ``|``."""

    def __init__(self, x: Value, y: Value, holds: bool = True) -> None:
        self.x, self.y, self.holds = x, y, holds

    def choose(self, a: Value, b: Value) -> Value:
        return select(self.x, self.y, *((a, b) if self.holds else (b, a)))

    def __invert__(self) -> Condition:
        return Condition(self.x, self.y, not self.holds)

    def __and__(self, other: Condition | bool) -> Condition:
        return Condition(self.choose(_indicator(other), 0.0), 0.5)

    def __or__(self, other: Condition | bool) -> Condition:
        return Condition(self.choose(1.0, _indicator(other)), 0.5)

    def __mul__(self, other: Value) -> Value:
        return self.choose(other, 0.0)

    __rand__, __ror__, __rmul__ = __and__, __or__, __mul__
    __bool__ = Node._unknown


def _indicator(condition: Condition | bool) -> Value:
    return condition.choose(1.0, 0.0) if isinstance(condition, Condition) else float(condition)


def as_value(x: object) -> Value | None:
    """x as a node or a float, or None if it is neither."""
    if isinstance(x, Node) or type(x) is float:
        return x
    if isinstance(x, Real) or (isinstance(x, np.ndarray) and not x.shape):
        return float(x)
    convert = CONVERTER.get(None)
    return convert(x) if convert else None


def key(x: Value) -> Hashable:
    if isinstance(x, Node):
        return x.serial
    return "nan" if math.isnan(x) else (x,)  # no NaN equals another


def node(op: str, *args: Value, detail: Hashable = None, free: int = 0, binds: int = 0) -> Node:
    identity = (op, detail, *map(key, args))
    if (known := _NODES.get(identity)) is None:
        for arg in args:
            free |= arg.free if isinstance(arg, Node) else 0
        with _MAKING:
            known = _NODES.setdefault(identity, Node(op, detail, args, free & ~binds))
    return known


def inputs(group: str, count: int) -> list[Node]:
    return [node("input", detail=(group, i)) for i in range(count)]


def equals(x: Value, number: float) -> bool:
    """Whether x is this number, whatever the inputs."""
    return not isinstance(x, Node) and x == number


def _numbers(*args: Value) -> bool:
    return not any(isinstance(x, Node) for x in args)


def add(a: Value, b: Value) -> Value:
    if equals(a, 0) or equals(b, 0):
        return b if equals(a, 0) else a
    return a + b if _numbers(a, b) else node("add", a, b)


def subtract(a: Value, b: Value) -> Value:
    if equals(a, 0) or equals(b, 0):
        return negate(b) if equals(a, 0) else a
    return a - b if _numbers(a, b) else node("subtract", a, b)


def negate(a: Value) -> Value:
    if isinstance(a, Node):
        return a.args[0] if a.op == "negate" else node("negate", a)
    return 0.0 - a


def multiply(a: Value, b: Value) -> Value:
    for first, second in ((a, b), (b, a)):
        if not isinstance(first, Node) and first in (0, 1, -1):
            return 0.0 if first == 0 else second if first == 1 else negate(second)
    return a * b if _numbers(a, b) else node("multiply", a, b)


def divide(a: Value, b: Value) -> Value:
    """By the reciprocal, which the derivatives then share."""
    return multiply(a, apply("reciprocal", b))


def power(a: Value, b: Value) -> Value:
    if not isinstance(b, Node) and abs(b) <= 8 and (2 * b).is_integer():
        result = apply("sqrt", a) if b % 1 else 1.0
        for _ in range(int(abs(b))):
            result = multiply(result, a)
        return result if b >= 0 else divide(1.0, result)
    return apply("pow", a, b)


def above(a: Value, b: Value) -> Condition:
    return Condition(a, b)


def not_above(a: Value, b: Value) -> Condition:
    return Condition(a, b, False)


def select(x: Value, y: Value, a: Value, b: Value) -> Value:
    """a where x > y, and otherwise b: also where x or y is NaN."""
    if _numbers(x, y):
        return a if x > y else b
    return a if key(a) == key(b) else node("select", x, y, a, b)


def tainted(value: Value, *sources: Value) -> Value:
    """The value, but NaN wherever a source is not finite. A comparison would hide that."""
    for source in sources:
        if isinstance(value, Node) if isinstance(source, Node) else not math.isfinite(source):
            value = node("taint", value, source)
    return value


def frozen(x: Value) -> Value:
    """x, with no derivative."""
    return node("frozen", x) if isinstance(x, Node) else x


FUNCTIONS: dict[str, np.ufunc] = {
    "reciprocal": np.reciprocal,
    "pow": np.power,
    "abs": np.abs,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "tanh": np.tanh,
    "sin": np.sin,
    "cos": np.cos,
    "atan": np.arctan,
}
_BUILDERS: dict[str, Callable[..., Value]] = {
    f.__name__: f for f in (add, subtract, negate, multiply, select, frozen)
} | {"taint": tainted}


def apply(function: str, *args: Value) -> Value:
    if _numbers(*args):
        with np.errstate(all="ignore"):
            return float(FUNCTIONS[function](*map(float, args)))
    return node(function, *args)


def rebuilt(old: Node, args: Sequence[Value]) -> Value:
    """The operation of ``old`` on other arguments."""
    if old.op in _BUILDERS:
        return _BUILDERS[old.op](*args)
    if old.op in FUNCTIONS:
        return apply(old.op, *args)
    binds = old.detail.bit if old.op == "loop" else 0
    own = DIRECTION if old.op == "change" else 0
    return node(old.op, *args, detail=old.detail, free=own, binds=binds)


def in_order(
    outputs: Iterable[Value], children: Callable[[Node], Sequence[Value]] = lambda n: n.args
) -> list[Node]:
    """All nodes that the outputs need, each after its children."""
    seen: set[int] = set()
    order: list[Node] = []
    stack: list[tuple[Node | None, Iterator[Value]]] = [(None, iter(outputs))]
    while stack:
        parent, rest = stack[-1]
        for child in rest:
            if isinstance(child, Node) and child.serial not in seen:
                seen.add(child.serial)
                stack.append((child, iter(children(child))))
                break
        else:
            stack.pop()
            if parent is not None:
                order.append(parent)
    return order


def substituted(outputs: Sequence[Value], new: dict[Node, Value], bit: int = 0) -> list[Value]:
    """The outputs with some nodes replaced. With ``bit``, only that loop's body is searched."""
    done = dict(new)

    def children(n: Node) -> Sequence[Value]:
        return () if n in new or (bit and not n.free & bit) else n.args

    for n in in_order(outputs, children):
        if children(n):
            args = [done.get(a, a) if isinstance(a, Node) else a for a in n.args]
            if any(map(operator.is_not, args, n.args)):
                done[n] = rebuilt(n, args)
    return [done.get(x, x) if isinstance(x, Node) else x for x in outputs]

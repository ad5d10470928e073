"""What a trace takes from outside: numbers, fields and laws. All of it stays data."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Protocol, TypeVar

import numpy as np

from feml_zoo.arrays import Array, Expr, is_ufl
from feml_zoo.errors import InputError
from feml_zoo.kernels import graph
from feml_zoo.kernels.graph import Node, Value, node
from feml_zoo.kernels.program import Laws

_ACTIVE: ContextVar["Binding"] = ContextVar("binding")  # each thread traces on its own
Key = TypeVar("Key")


class FieldError(InputError):
    """A field stands where only a number can."""


class Table(Protocol):
    """Cubics, laid out as ``kernels.dialects`` says."""

    @property
    def table(self) -> Array: ...


class Tabulated(Protocol):
    """A law that a kernel reads from a table."""

    @property
    def curve(self) -> Table: ...


class Binding:
    """The inputs "numbers" and "fields" of one trace, and its laws.

    on_mesh: whether UFL expressions become fields. Otherwise their present value is taken.
    exact: whether frozen laws are read from their networks, in Python, and not from their cubics.
    """

    def __init__(self, *, on_mesh: bool = False, exact: bool = False) -> None:
        self.on_mesh, self.exact = on_mesh, exact
        self.numbers: list[float] = []
        self.fields: list[Expr] = []
        self.tabulated: list[Tabulated] = []
        """The law behind each table."""
        self.calls: list[tuple[object, tuple[Value, ...]]] = []
        """Each operator that a function of the user's has called, with its arguments."""
        self.functions: list[Callable[[float, int], float]] = []
        self._called: dict[int, int] = {}
        self._owned: dict[object, list[Node]] = {}

    @staticmethod
    def current() -> "Binding":
        return _ACTIVE.get()

    @staticmethod
    def is_active() -> bool:
        return _ACTIVE.get(None) is not None

    @contextmanager
    def tracing(self) -> Iterator[None]:
        active = _ACTIVE.set(self)
        converter = graph.CONVERTER.set(lambda x: self.value(x) if is_ufl(x) else None)
        try:
            yield
        finally:
            _ACTIVE.reset(active)
            graph.CONVERTER.reset(converter)

    def number(self, x: float) -> Node:
        self.numbers.append(float(x))
        return node("input", detail=("numbers", len(self.numbers) - 1))

    def numbers_of(self, owner: object, values: Sequence[float]) -> list[Node]:
        """An owner's numbers, as the same inputs at each of its uses."""
        if owner not in self._owned:
            self._owned[owner] = [self.number(x) for x in values]
        return self._owned[owner]

    def value(self, x: float | Expr) -> Node:
        """A number or a scalar UFL expression, as an input."""
        if not is_ufl(x):
            return self.number(x)
        if getattr(x, "ufl_shape", ()):
            raise InputError(f"A scalar is needed here, not a field of shape {x.ufl_shape}.")  # type: ignore[union-attr]
        if not self.on_mesh:
            try:
                return self.number(x)
            except (TypeError, ValueError, NotImplementedError):
                raise FieldError("A field has no value at a lone point. Give a number.") from None
        if not any(x is known for known in self.fields):
            self.fields.append(x)
        return node("input", detail=("fields", [x is known for known in self.fields].index(True)))

    def table(self, law: Tabulated, x: Value, order: int = 0) -> Node:
        """A derivative of the cubics of ``law`` at x. The order -1 is their integral."""
        if not any(law is known for known in self.tabulated):
            self.tabulated.append(law)
        index = [law is known for known in self.tabulated].index(True)
        return node("law", x, node("locate", x, detail=index), detail=(index, order))

    def call(self, owner: object, function: Callable[[float, int], float], x: Value) -> Node:
        """A law that stays in Python."""
        index = self._called.setdefault(id(owner), len(self.functions))
        if index == len(self.functions):
            self.functions.append(function)
        return node("call", x, detail=(index, 0))

    def laws(self, curves: Mapping[Key, Table] | None = None) -> Laws:
        """The laws as they now stand, unless ``curves`` are given for them."""
        given = {id(law): curve for law, curve in (curves or {}).items()}
        tables = [(given.get(id(law)) or law.curve).table for law in self.tabulated]
        return Laws(tables, self.functions)

    def given(self) -> dict[str, Array]:
        return {"numbers": np.array(self.numbers)}

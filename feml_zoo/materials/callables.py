"""A plain Python function as a law in a kernel."""

import operator
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from feml_zoo.arrays import Expr, Numeric
from feml_zoo.errors import InputError
from feml_zoo.kernels import functions, graph, loops
from feml_zoo.kernels.binding import Binding, FieldError
from feml_zoo.kernels.graph import Node, Value
from feml_zoo.operators.tables import interpolated

graph.NUMPY_FUNCTIONS[np.interp] = interpolated
Traced = Callable[..., Value]
_UFL_OPERATIONS: dict[str, Callable[..., Numeric]] = {
    "Sum": operator.add,
    "Product": operator.mul,
    "Division": operator.truediv,
    "Power": operator.pow,
    "GT": operator.gt,
    "LT": operator.lt,
    "GE": operator.ge,
    "LE": operator.le,
    "AndCondition": operator.and_,
    "OrCondition": operator.or_,
    "NotCondition": operator.invert,
    "Conditional": functions.where,
    "MaxValue": functions.maximum,
    "MinValue": functions.minimum,
    "Ln": np.log,
    "Atan": np.arctan,
    **{name: getattr(np, name.lower()) for name in "Abs Sqrt Exp Tanh Sinh Cosh Sin Cos".split()},  # noqa: SIM905
}


def traced_function(function: Callable[..., Numeric], count: int) -> Traced:
    """Traced directly, or through UFL; or else called back in Python, which is slow.

    Its numbers become data, so that another closure of the same form compiles nothing.
    """
    places = graph.inputs("argument", count)
    failures = []
    if not count:
        return function
    for attempt in (function, lambda *x: _through_ufl(function, x)):
        try:
            with loops.scope(16):  # clear of the loops into which it is put
                body = _with_numbers_as_data(functions.checked(attempt(*places)))
            return lambda *x, body=body: graph.substituted([body], dict(zip(places, x)))[0]
        except FieldError:
            raise
        except Exception as error:
            failures.append(error)
    if count > 1:
        raise InputError(f"A function of several inputs must be traceable. {failures[0]}")
    binding = Binding.current()
    return lambda x: binding.call(function, lambda x, order: _differenced(function, x, order), x)


def _with_numbers_as_data(body: Value) -> Value:
    binding = Binding.current()
    new: dict[Value, Value] = {}
    for n in graph.in_order([body]):
        lift = n.op in ("add", "subtract", "multiply", "pow") and not n.free
        args = [new[a] if isinstance(a, Node) else binding.number(a) if lift else a for a in n.args]
        new[n] = graph.rebuilt(n, args) if args else n
    return new[body] if isinstance(body, Node) else binding.number(body)


def _through_ufl(function: Callable[..., Expr], places: Sequence[Node]) -> Value:
    ufl = sys.modules["ufl"]

    class Place(ufl.classes.Variable):  # type: ignore[name-defined]
        def evaluate(self, *unused: object) -> float:
            raise InputError("It takes its argument for a plain number.")

    variables = [Place(ufl.as_ufl(0.5 + i)) for i in range(len(places))]
    expression = ufl.as_ufl(function(*variables))
    done: dict[int, Numeric] = dict(zip(map(id, variables), places))
    constant: set[int] = set()

    def translated(x: Expr) -> Numeric:
        if id(x) in done:
            return done[id(x)]
        if isinstance(x, ufl.classes.Condition):
            return _UFL_OPERATIONS[type(x).__name__](*map(translated, x.ufl_operands))
        return float(x) if isinstance(x, ufl.classes.ConstantValue) else Binding.current().value(x)

    def visit(x: Expr) -> None:
        if id(x) in done or id(x) in constant:
            return
        for operand in x.ufl_operands:
            visit(operand)
        if any(id(operand) in done for operand in x.ufl_operands):
            done[id(x)] = _UFL_OPERATIONS[type(x).__name__](*map(translated, x.ufl_operands))
        else:
            constant.add(id(x))

    visit(expression)
    return translated(expression)


def _differenced(function: Callable[..., Numeric], x: float, order: int) -> float:
    if not order:
        with suppress(TypeError, IndexError):
            return np.asarray(function(np.float64(x))).item()
        return np.asarray(function(np.array([x]))).item()
    step = (1e-6 * abs(x) + 1e-10) * 100 ** (order - 1)
    left = max(x - step, 0) if x >= 0 else x - step  # laws may end at zero
    after, before = (_differenced(function, at, order - 1) for at in (x + step, left))
    return (after - before) / (x + step - left)

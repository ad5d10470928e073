"""Functions of numbers that serve a traced update, NumPy arrays and UFL alike."""

import operator
import sys
from collections.abc import Callable
from functools import partial
from typing import Protocol, runtime_checkable

import numpy as np

from feml_zoo.arrays import Numeric, is_ufl
from feml_zoo.kernels import graph
from feml_zoo.kernels.graph import Condition, Node, TraceError, Value, apply, tainted

TENSOR_FUNCTIONS = "feml_zoo.principal_values, tensor_log, tensor_exp or tensor_sqrt"


def checked(x: object) -> Value:
    if (value := graph.as_value(x)) is None:
        raise TraceError(f"A number is needed here, not a {type(x).__name__}.")
    return value


@runtime_checkable
class Entrywise(Protocol):
    """A tensor, as ``where`` needs to know it."""

    def entrywise(self, function: Callable[..., Value], *tensors: Numeric) -> Numeric: ...


def _pointwise(name: str, x: Numeric) -> Numeric:
    if isinstance(x, Node):
        return apply(name, x)
    if isinstance(x, Entrywise):
        raise TraceError(f"{name} takes a number. Of a tensor, use {TENSOR_FUNCTIONS}.")
    if is_ufl(x):
        return getattr(sys.modules["ufl"], {"log": "ln"}.get(name, name))(x)
    return graph.FUNCTIONS[name](x)


def sqrt(x: Numeric) -> Numeric:
    """The square root of ``x``: a traced number, an array or a UFL expression."""
    return _pointwise("sqrt", x)


def exp(x: Numeric) -> Numeric:
    """The exponential of ``x``: a traced number, an array or a UFL expression."""
    return _pointwise("exp", x)


def log(x: Numeric) -> Numeric:
    """The natural logarithm of ``x``: a traced number, an array or a UFL expression."""
    return _pointwise("log", x)


def tanh(x: Numeric) -> Numeric:
    """The hyperbolic tangent of ``x``: a traced number, an array or a UFL expression."""
    return _pointwise("tanh", x)


def where(condition: Numeric, a: Numeric, b: Numeric) -> Numeric:
    """A branch of an update. The side that is not taken is not solved, and may fail.

    Args:
        condition: A comparison, or several joined by ``&`` and ``|``.
        a: The result where it holds: a number, a tensor, or a tuple of those.
        b: The result elsewhere.
    """
    if isinstance(a, tuple):
        return tuple(where(condition, *pair) for pair in zip(a, b, strict=True))
    for side in (a, b):
        if not isinstance(side, Node | float) and isinstance(side, Entrywise):
            return side.entrywise(lambda x, y: where(condition, x, y), a, b)
    if isinstance(condition, Condition):
        return tainted(condition.choose(checked(a), checked(b)), condition.x, condition.y)
    if is_ufl(condition):
        return sys.modules["ufl"].conditional(condition, a, b)
    return np.where(condition, a, b) if np.ndim(condition) else a if condition else b


def _extreme(name: str, a: Numeric, b: Numeric) -> Numeric:
    if isinstance(a, Node) or isinstance(b, Node):
        a, b = checked(a), checked(b)
        return where(b > a if name == "max" else a > b, b, a)
    if is_ufl(a, b):
        return getattr(sys.modules["ufl"], f"{name}_value")(a, b)
    return getattr(np, f"{name}imum")(a, b)


def maximum(a: Numeric, b: Numeric) -> Numeric:
    """The larger of the numbers ``a`` and ``b``."""
    return _extreme("max", a, b)


def minimum(a: Numeric, b: Numeric) -> Numeric:
    """The smaller of the numbers ``a`` and ``b``."""
    return _extreme("min", a, b)


def _clip(x: Numeric, low: Numeric, high: Numeric) -> Numeric:
    x = x if low is None else maximum(x, low)
    return x if high is None else minimum(x, high)


def _on_values(function: Callable[..., Numeric]) -> Callable[..., Numeric]:
    return lambda *args: function(*map(checked, args))


graph.NUMPY_FUNCTIONS |= {
    f: _on_values(partial(apply, name)) for name, f in graph.FUNCTIONS.items()
}
graph.NUMPY_FUNCTIONS |= {
    np.add: _on_values(operator.add),
    np.subtract: _on_values(operator.sub),
    np.multiply: _on_values(operator.mul),
    np.true_divide: _on_values(operator.truediv),
    np.power: _on_values(operator.pow),
    np.greater: _on_values(operator.gt),
    np.less: _on_values(operator.lt),
    np.greater_equal: _on_values(operator.ge),
    np.less_equal: _on_values(operator.le),
    np.negative: operator.neg,
    np.square: lambda x: x * x,
    np.expm1: lambda x: exp(x) - 1,
    np.log1p: lambda x: log(1 + x),
    np.log10: lambda x: log(x) / np.log(10),
    np.sinh: lambda x: (exp(x) - exp(-x)) / 2,
    np.cosh: lambda x: (exp(x) + exp(-x)) / 2,
    np.maximum: maximum,
    np.minimum: minimum,
    np.where: where,
    np.clip: _clip,
}

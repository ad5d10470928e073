"""Telling arrays from other libraries' objects, without importing those libraries."""

import sys
from typing import Any, TypeAlias

from numpy.typing import NDArray

Array = NDArray[Any]
"""Of floats, or of the indices and masks that go with them."""
Expr: TypeAlias = Any
"""An expression or a form of UFL or Firedrake, which carry no types of their own."""
TorchTensor: TypeAlias = Any
"""A tensor of torch, which the core does not import."""
Comm: TypeAlias = Any
"""A communicator of mpi4py, which the core does not import."""
Numeric: TypeAlias = Any
"""Whatever takes arithmetic: a float, a traced number, UFL, or an array of any library."""
Span: TypeAlias = tuple[float, float]
"""A range, from low to high."""


def is_ufl(*values: object) -> bool:
    ufl = sys.modules.get("ufl")
    return ufl is not None and any(isinstance(x, ufl.core.expr.Expr) for x in values)


def is_tensor(x: object) -> bool:
    return "torch" in sys.modules and isinstance(x, sys.modules["torch"].Tensor)


def is_jax(x: object) -> bool:
    return "jax" in sys.modules and isinstance(x, sys.modules["jax"].Array)

"""The places in a material that take an operator, a number or a callable."""

from numbers import Real
from typing import Any

import numpy as np

from feml_zoo.errors import InputError
from feml_zoo.operators.scalars import Dual, Scalar, chain, is_ufl, plain

Law = Any
"""A zoo operator, a trainable one, a number, a UFL constant, or a callable on arrays and UFL."""


def is_constant(law: Law) -> bool:
    return isinstance(law, Real) or is_ufl(law)


def check_slot(name: str, law: Law, least: float = 0.0) -> None:
    if isinstance(law, Real):
        if not least < float(law) < np.inf:
            raise InputError(f"{name} must be finite and above {least:g}, not {law}.")
    elif not (callable(law) or hasattr(law, "evaluate")):
        raise InputError(
            f"{name} takes an operator, a number or a callable, not {law!r:.60}. "
            "For a model of the zoo, pass feml_zoo.load(name)."
        )


def call(law: Law, x: Scalar) -> Scalar:
    """law(x), carrying the derivative along if x has one."""
    if is_constant(law):
        return law if is_ufl(law) and is_ufl(x) else float(law)
    if hasattr(law, "on_dual") and isinstance(x, Dual):
        return law.on_dual(x)
    if hasattr(law, "evaluate"):
        return chain(x, *law.evaluate(plain(x)))
    return Dual(law(x.value), x.slope * _slope(law, x.value)) if isinstance(x, Dual) else law(x)


def _slope(function: Any, x: Any) -> Any:
    if is_ufl(x):
        import ufl

        variable = ufl.variable(x)
        return ufl.diff(ufl.as_ufl(function(variable)), variable)
    step = 1e-6 * np.abs(x) + 1e-10
    left = np.where(x >= 0, np.maximum(x - step, 0), x - step)  # laws may end at zero
    return (function(x + step) - function(left)) / (x + step - left)

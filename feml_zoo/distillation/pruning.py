"""Making candidates plainer: fold constants, cut branches, and refit what is left."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
from scipy.optimize import least_squares

from feml_zoo.arrays import Array
from feml_zoo.operators.backends import NUMPY
from feml_zoo.operators.formulas import Tree, evaluate


def values_of(tree: Tree, x: Array) -> Array:
    with np.errstate(all="ignore"):
        return evaluate(NUMPY, tree, x)[0]


def map_leaves(tree: Tree, change: Callable[[Tree], Tree]) -> Tree:
    if isinstance(tree, tuple):
        return tree[0], *(map_leaves(operand, change) for operand in tree[1:])
    return change(tree)


def constants_of(tree: Tree) -> list[float]:
    if isinstance(tree, tuple):
        return [value for operand in tree[1:] for value in constants_of(operand)]
    return [] if tree == "x" else [tree]


def with_constants(tree: Tree, constants: Iterable[float]) -> Tree:
    values = iter(constants)
    return map_leaves(tree, lambda leaf: leaf if leaf == "x" else float(next(values)))


def shape_of(tree: Tree) -> Tree:
    return map_leaves(tree, lambda leaf: leaf if leaf == "x" else "c")


def simplified(tree: Tree) -> Tree:
    """The same function with fewer constants, each written before what it scales or shifts."""
    if not isinstance(tree, tuple):
        return tree
    tree = (tree[0], *map(simplified, tree[1:]))
    if all(isinstance(operand, float) for operand in tree[1:]):
        return float(values_of(tree, np.ones(1))[0])
    match tree:
        case ("+" | "*" as op, other, float(c)):
            return simplified((op, c, other))
        case ("-", other, float(c)):
            return simplified(("+", -c, other))
        case ("/", other, float(c)) if c:
            return simplified(("*", 1 / c, other))
        case ("-", float(c), ("*", float(d), other)):
            return "+", c, ("*", -d, other)
        case ("*", float(c), ("*" | "/" as op, float(d), other)):
            return op, c * d, other
        case ("+", float(c), ("+" | "-" as op, float(d), other)):
            return op, c + d, other
        case ("*", float(c), ("+", float(d), ("*" | "/", float(), _) as other)):
            return "+", c * d, simplified(("*", c, other))
        case ("/", float(c), ("*", float(d), other)) if d:
            return simplified(("/", c / d, other))
        case ("*", float(c), ("**", ("*", float(d), other), float(n))) if d > 0 and abs(n) < 20:
            return "*", c * d**n, ("**", other, n)
        case ("**", float(c), other) if c > 0:
            return "exp", simplified(("*", float(np.log(c)), other))
        case ("exp", ("*", float(n), ("log", other))):
            return "**", other, n
    return tree


def customary(tree: Tree) -> Tree:
    """A power of x written as (a/x)**b or (x/a)**b, so that a has the unit of x."""
    match tree:
        case ("*", float(c), ("**", "x", float(n))) if c > 0 and abs(n) > 0.05:
            scale = c ** (-1 / n)
        case ("/", float(c), ("**", "x", float(n))) if c > 0 and abs(n) > 0.05:
            scale, n = c ** (1 / n), -n
        case ("**", ("*", float(c), "x"), float(n)) if c > 0:
            scale = 1 / c
        case ("**", ("/", float(scale), "x"), float(n)):
            n = -n
        case ("+", float(c), ("*", float(d), other)) if d < 0:
            return "-", c, ("*", -d, other)
        case _:
            return tree
    return ("**", ("/", scale, "x"), -n) if n < 0 else ("**", ("/", "x", scale), n)


def prunings(tree: Tree, x: Array) -> Iterator[Tree]:
    """Each tree with one operation dropped, or one branch replaced by its mean."""
    if not isinstance(tree, tuple):
        return
    yield float(np.mean(values_of(tree, x)))
    for i, operand in enumerate(tree[1:], 1):
        yield operand
        yield from ((*tree[:i], cut, *tree[i + 1 :]) for cut in prunings(operand, x))


def refitted(tree: Tree, x: Array, y: Array, weight: Array) -> Tree | None:
    """With its constants at a least-squares optimum; None if it cannot be evaluated."""

    def residual(constants: Array) -> Array:
        miss = weight * (values_of(with_constants(tree, constants), x) - y)
        return np.clip(np.nan_to_num(miss, nan=1e30), -1e30, 1e30)

    start = np.array(constants_of(tree))
    if not (np.isfinite(start).all() and np.isfinite(values_of(tree, x)).all()):
        return None
    if not start.size:
        return tree
    scale = np.abs(start) + 1e-30
    with np.errstate(all="ignore"):
        fit = least_squares(lambda c: residual(c * scale), start / scale, method="lm", max_nfev=60)
    return with_constants(tree, fit.x * scale) if np.isfinite(fit.x).all() else None

"""Formulas as trees of plain data: a number, ``"x"``, or ``(operation, operand, ...)``."""

import math
from typing import TypeAlias

from feml_zoo.arrays import Numeric
from feml_zoo.errors import InputError
from feml_zoo.files import Json
from feml_zoo.operators.backends import Backend

Tree: TypeAlias = Json
ARITY = {"+": 2, "-": 2, "*": 2, "/": 2, "**": 2, "exp": 1, "log": 1, "sqrt": 1}
MAX_DEPTH, MAX_NODES = 20, 200
_PRECEDENCE = {"+": 1, "-": 1, "*": 2, "/": 2, "**": 3}


def checked(tree: Json, depth: int = 0) -> Tree:
    """The tree as nested tuples, if it holds nothing but known operations and finite numbers."""
    if tree == "x":
        return "x"
    if isinstance(tree, int | float) and not isinstance(tree, bool) and math.isfinite(tree):
        return float(tree)
    known = isinstance(tree, list | tuple) and tree and isinstance(tree[0], str)
    if not known or ARITY.get(tree[0]) != len(tree) - 1:
        raise InputError(f"A formula may hold only x, finite numbers and {' '.join(ARITY)}.")
    if depth < MAX_DEPTH:
        result = (tree[0], *(checked(operand, depth + 1) for operand in tree[1:]))
        if size(result) <= MAX_NODES:
            return result
    raise InputError(f"A formula may have {MAX_NODES} nodes and {MAX_DEPTH} levels at most.")


def size(tree: Tree) -> int:
    """The number of nodes: a formula's complexity."""
    return 1 + sum(map(size, tree[1:])) if isinstance(tree, tuple) else 1


def evaluate(xp: Backend, tree: Tree, x: Numeric) -> tuple[Numeric, Numeric]:
    """The value and the slope."""
    if not isinstance(tree, tuple):
        return (x, 0 * x + 1) if tree == "x" else (0 * x + tree, 0 * x)
    a, da = evaluate(xp, tree[1], x)
    if tree[0] == "exp":
        return xp.exp(a), xp.exp(a) * da
    if tree[0] == "log":
        return xp.log(a), da / a
    if tree[0] == "sqrt":
        return a**0.5, 0.5 * da / a**0.5
    if tree[0] == "**" and isinstance(tree[2], float):
        return a ** tree[2], tree[2] * a ** (tree[2] - 1) * da
    b, db = evaluate(xp, tree[2], x)
    match tree[0]:
        case "+":
            return a + b, da + db
        case "-":
            return a - b, da - db
        case "*":
            return a * b, da * b + a * db
        case "/":
            return a / b, (da - a / b * db) / b
    return a**b, a**b * (db * xp.log(a) + b * da / a)


def _binding(tree: Tree) -> int:
    if isinstance(tree, tuple):
        return _PRECEDENCE.get(tree[0], 4)
    return 1 if isinstance(tree, float) and tree < 0 else 4


def as_python(tree: Tree, symbol: str) -> str:
    """Python syntax, with ``exp``, ``log`` and ``sqrt`` as bare names."""
    if not isinstance(tree, tuple):
        return symbol if tree == "x" else f"{tree:.6g}"
    parts = [as_python(operand, symbol) for operand in tree[1:]]
    if len(parts) == 1:
        return f"{tree[0]}({parts[0]})"
    level = _PRECEDENCE[tree[0]]
    bare = _binding(tree[1]) >= level or isinstance(tree[1], float)
    left = parts[0] if (_binding(tree[1]) > level if level == 3 else bare) else f"({parts[0]})"
    right = parts[1] if _binding(tree[2]) > level else f"({parts[1]})"
    return f"{left} {tree[0]} {right}" if level == 1 else f"{left}{tree[0]}{right}"


def as_latex(tree: Tree, symbol: str) -> str:
    if tree == "x":
        return symbol
    if not isinstance(tree, tuple):
        digits, _, exponent = f"{tree:.6g}".partition("e")
        return rf"{digits} \times 10^{{{int(exponent)}}}" if exponent else digits
    parts = [as_latex(operand, symbol) for operand in tree[1:]]

    def grouped(i: int, level: int) -> str:
        return parts[i] if _binding(tree[i + 1]) > level else rf"\left({parts[i]}\right)"

    match tree[0]:
        case "sqrt":
            return rf"\sqrt{{{parts[0]}}}"
        case "exp" | "log":
            return rf"\{tree[0]}\left({parts[0]}\right)"
        case "/":
            return rf"\frac{{{parts[0]}}}{{{parts[1]}}}"
        case "**":
            return f"{{{grouped(0, 3)}}}^{{{parts[1]}}}"
        case "*":
            return rf"{grouped(0, 1)} \cdot {grouped(1, 1)}"
    return f"{parts[0]} {tree[0]} {grouped(1, 1)}"

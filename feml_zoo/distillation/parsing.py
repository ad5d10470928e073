"""From a search engine's text to an expression tree. The text is parsed, and never run."""

import ast

from feml_zoo.errors import InputError
from feml_zoo.operators.formulas import Tree, checked

_OPERATIONS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}


def parse(text: str, variable: str) -> Tree:
    def convert(node: ast.AST) -> Tree:
        match node:
            case ast.Constant(value=int() | float() as value):
                return float(value)
            case ast.Name(id=name) if name == variable:
                return "x"
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                inner = convert(operand)
                return -inner if isinstance(inner, float) else ("*", -1.0, inner)
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATIONS:
                return _OPERATIONS[type(op)], convert(left), convert(right)
            case ast.Call(func=ast.Name(id=name), args=[operand], keywords=[]):
                return name, convert(operand)
        raise InputError(f"{text!r:.80} is not a formula of {variable}.")

    try:
        return checked(convert(ast.parse(text.replace("^", "**").strip(), mode="eval").body))
    except (SyntaxError, RecursionError):
        raise InputError(f"{text!r:.80} is not a formula of {variable}.") from None

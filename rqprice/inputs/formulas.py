"""Arithmetic formulas that users write, such as `alpha / (1 + exp(beta * (p - 6.5)))`.

A formula is data and is never executed. Python's parser turns it into a syntax tree, and this
module interprets the few kinds of node that it allows. As in the other parsers, the message of a
`ValueError` continues the phrase "curve is '…',".
"""

import ast
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from scipy.special import erf

from rqprice.arrays import Array
from rqprice.errors import suggestion
from rqprice.inputs.fields import FIELD_SPELLINGS
from rqprice.wording import shortened

MAX_LENGTH = 1000  # Characters.
MAX_DEPTH = 60  # Operations nested within each other.
PRICE = "p"
TYPOGRAPHIC_SIGNS = str.maketrans("−–×·", "--**")  # As pasted from a paper or a word processor.
CONSTANTS = {"pi": np.pi}
FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {  # With the number of their arguments.
    "abs": (np.abs, 1),
    "erf": (erf, 1),
    "exp": (np.exp, 1),
    "expm1": (np.expm1, 1),
    "log": (np.log, 1),
    "log10": (np.log10, 1),
    "log1p": (np.log1p, 1),
    "sqrt": (np.sqrt, 1),
    "tanh": (np.tanh, 1),
    "max": (np.maximum, 2),
    "maximum": (np.maximum, 2),
    "min": (np.minimum, 2),
    "minimum": (np.minimum, 2),
    "clip": (np.clip, 3),
    "where": (np.where, 3),
}
_OPERATORS: dict[type[ast.AST], Callable[..., Any]] = {
    ast.UAdd: np.positive,
    ast.USub: np.negative,
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}
_REMEDIES: dict[type[ast.AST], str] = {
    ast.BitXor: "write a power as **",
    ast.IfExp: "write where(condition, a, b)",
    ast.BoolOp: "multiply conditions, or nest where(condition, a, b)",
    ast.Attribute: "a formula cannot call into NumPy or SciPy, so write a name alone, as exp(…)",
}

Evaluator = Callable[[Mapping[str, Array]], Array]


@dataclass(frozen=True)
class Formula:
    """An expression that NumPy evaluates, given an array for each of its `names`."""

    evaluator: Evaluator
    names: tuple[str, ...]  # Variable names. A field's symbol is replaced by its full name.

    def __call__(self, values: Mapping[str, Array]) -> Array:
        with np.errstate(all="ignore"):
            return self.evaluator(values)


def read_formula(text: str) -> Formula:
    """Parse `text` as an arithmetic formula, raising `ValueError` if it is not allowed."""
    return formula_of(syntax_tree(text), text)


def syntax_tree(text: str) -> ast.expr:
    """Parse `text` as a Python expression and return its syntax tree, without evaluating it."""
    if len(text) > MAX_LENGTH:
        raise ValueError(
            f"which is past the limit of {MAX_LENGTH:,} characters for a formula; shorten it"
        )
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(text.translate(TYPOGRAPHIC_SIGNS), mode="eval").body
    except SyntaxError as error:
        position = (error.offset or len(text) + 1) - 1
        place = _place(text, position) if position < len(text) else "at its end"
        hint = "; lambda is a reserved word, so write lam" if "lambda" in text else ""
        reason = error.msg.partition(". ")[0]
        raise ValueError(f"which cannot be read {place}: {reason}{hint}") from None
    except (MemoryError, RecursionError):
        raise ValueError(
            f"which is nested past the limit of {MAX_DEPTH} levels; simplify it"
        ) from None


def formula_of(tree: ast.expr, text: str) -> Formula:
    """Build a `Formula` from an expression's syntax tree, allowing only arithmetic nodes.

    `text` is the source that contains the expression, and is used to locate errors.
    """
    names: dict[str, None] = {}

    def error(node: ast.expr, what: str, remedy: str) -> ValueError:
        position = len(text.translate(TYPOGRAPHIC_SIGNS).encode()[: node.col_offset].decode())
        return ValueError(f"which has {what} {_place(text, position)}; {remedy}")

    def call_evaluator(
        function: Callable[..., Any], operands: list[ast.expr], depth: int
    ) -> Evaluator:
        parts = [interpret(operand, depth + 1) for operand in operands]
        return lambda values: np.asarray(function(*(part(values) for part in parts)), float)

    def interpret(node: ast.expr, depth: int) -> Evaluator:
        if depth > MAX_DEPTH:
            raise error(
                node, f"more than {MAX_DEPTH} levels of chained or nested operations", "simplify it"
            )
        match node:
            case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
                if not abs(number) < 1e300:
                    raise error(node, "a number that is too large", "restate the units")
                return lambda _: np.asarray(number, float)
            case ast.Name(id=name) if name in CONSTANTS:
                return lambda _: np.asarray(CONSTANTS[name])
            case ast.Name(id=spelling):
                names[variable := FIELD_SPELLINGS.get(spelling, spelling)] = None
                return lambda values: values[variable]
            case ast.UnaryOp(op=op) if type(op) in _OPERATORS:
                return call_evaluator(_OPERATORS[type(op)], [node.operand], depth)
            case ast.BinOp(op=op) if type(op) in _OPERATORS:
                return call_evaluator(_OPERATORS[type(op)], [node.left, node.right], depth)
            case ast.Compare(ops=ops) if all(type(op) in _OPERATORS for op in ops):
                return call_evaluator(_chained(ops), [node.left, *node.comparators], depth)
            case ast.Call(func=ast.Name(id=name)):
                if name not in FUNCTIONS:
                    raise error(node, f"the unknown function {name!r}", suggestion(name, FUNCTIONS))
                function, count = FUNCTIONS[name]
                if len(node.args) != count or node.keywords:
                    raise error(node, f"wrong arguments for {name}", f"it takes {count}, unnamed")
                return call_evaluator(function, node.args, depth)
        culprit = node.func if isinstance(node, ast.Call) else node
        kind = type(culprit.op if isinstance(culprit, ast.BinOp) else culprit)
        usual = f"use numbers, names, + - * / **, comparisons and {', '.join(FUNCTIONS)}"
        raise error(node, "something other than arithmetic", _REMEDIES.get(kind, usual))

    return Formula(interpret(tree, 0), tuple(names))


def _chained(operators: list[ast.cmpop]) -> Callable[..., Array]:
    """Return a function that evaluates a chained comparison, such as `4 < p <= 6`, elementwise."""

    def compare(*operands: Array) -> Array:
        links = zip(operators, operands, operands[1:], strict=False)
        return reduce(np.logical_and, (_OPERATORS[type(op)](a, b) for op, a, b in links))

    return compare


def _place(text: str, position: int) -> str:
    return f"at character {position + 1} ({shortened(text[position:], 20)!r})"

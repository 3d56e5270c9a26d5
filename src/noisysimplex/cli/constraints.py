"""`--limit 'wait <= 10'` and `--constraint 'a + 2*b <= 20'`. The text is parsed, and never run."""

import ast
import keyword
import operator
import re
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from math import inf
from typing import Any

import click
import numpy as np

from noisysimplex.optimize import checks

_LIMIT = re.compile(r"(?:([^<>=]+)<=?)?([^<>=]+)([<>])=?([^<>=]+)")
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_FUNCTIONS = {"sqrt": np.sqrt, "exp": np.exp, "log": np.log, "abs": np.abs}
_ENDS = {ast.LtE: (-inf, 0), ast.GtE: (0, inf), ast.Eq: (0, 0)}  # of the left side less the right


def read_limits(context: Any, option: Any, texts: Sequence[str]) -> dict[str, list[float]]:
    limits: dict[str, list[float]] = {}
    for text in texts:
        try:
            if not (found := _LIMIT.fullmatch(text)) or (found[1] and found[3] == ">"):
                raise ValueError
            low, name, side, end = found.groups()
            ends = (float(low or "-inf"), float(end)) if side == "<" else (float(end), inf)
        except ValueError:
            raise click.BadParameter(
                f"{text!r} is not a limit such as 'wait<=10', 'served>=0.95' or '2<=level<=3'. "
                "Quote it, or the shell takes < and > for itself."
            ) from None
        before = limits.get(name.strip(), [-inf, inf])
        limits[name.strip()] = [max(ends[0], before[0]), min(ends[1], before[1])]
    return limits


def read_constraints(texts: Sequence[str], names: Sequence[str]) -> list[Any]:
    try:
        return [each for text in texts for each in _constraints(text, names)]
    except ValueError as error:
        raise ValueError(f"--constraint {error}") from None


def _constraints(text: str, names: Sequence[str]) -> list[Any]:
    python, identifiers = _with_identifiers(text.strip(), names)
    given = dict(zip(identifiers, names, strict=True))
    try:
        python = re.sub(r"(?<![<>=!])=(?!=)", "==", python).replace("^", "**")
        tree = ast.parse(python, mode="eval").body
        if not isinstance(tree, ast.Compare) or any(type(op) not in _ENDS for op in tree.ops):
            raise SyntaxError
        sides = pairwise([tree.left, *tree.comparators])
        return [
            _constraint(ast.BinOp(left, ast.Sub(), right), *_ENDS[type(op)], identifiers)
            for (left, right), op in zip(sides, tree.ops, strict=True)
        ]
    except SyntaxError:
        raise ValueError(
            f"{text!r} must compare with <=, >= or =, as 'a + 2*b <= 20' does"
        ) from None
    except ValueError as error:
        said = re.sub(r"\w+", lambda word: given.get(word[0], word[0]), str(error))
        raise ValueError(f"{text!r}: {said}") from None


def _with_identifiers(text: str, names: Sequence[str]) -> tuple[str, list[str]]:
    """The text and the names, with a stand-in for each name that Python would not take as it is.

    Such as `lambda`, `belt speed` or `max-wait`. Any name may also be written as `{NAME}`.
    """
    plain = {n for n in names if n.isascii() and n.isidentifier() and not keyword.iskeyword(n)}
    prefix = "_" * (1 + max(map(len, names), default=0))  # so that it begins no real name
    stand_ins = {name: name if name in plain else f"{prefix}{at}" for at, name in enumerate(names)}
    spellings = {f"{{{name}}}": stand_in for name, stand_in in stand_ins.items()}
    spellings |= {
        n: stand_ins[n] for n in names if not re.fullmatch(r"[\d.e+-]*\d\.?", n) or n in plain
    }
    longest_first = "|".join(map(re.escape, sorted(spellings, key=len, reverse=True)))
    text = re.sub(rf"(?<![\w.])(?:{longest_first})(?![\w.])", lambda m: spellings[m[0]], text)
    return text, list(stand_ins.values())


def _constraint(tree: ast.expr, low: float, high: float, names: Sequence[str]) -> Any:
    from scipy.optimize import LinearConstraint, NonlinearConstraint

    function = partial(_value, tree, list(names))
    constant = function(np.zeros(len(names)))  # which also checks every part of it
    if not _is_linear(tree):
        return NonlinearConstraint(function, low, high)
    weights = [_weight(tree, name) for name in names]
    return LinearConstraint(weights, low - constant, high - constant)


def _value(node: ast.expr, names: list[str], x: Any) -> Any:
    with np.errstate(all="ignore"):
        match node:
            case ast.Constant(value) if checks.is_number(value):
                return np.array(value, dtype=float)[()]
            case ast.Name(name) if name in names:
                return x[names.index(name)]
            case ast.Name(name):
                raise ValueError(checks.unknown("variable", name, names))
            case ast.UnaryOp(op, inner) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](_value(inner, names, x))
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](_value(left, names, x), _value(right, names, x))
            case ast.Call(ast.Name(name), [inner], []) if name in _FUNCTIONS:
                return _FUNCTIONS[name](_value(inner, names, x))
    parts = f"numbers, variables, + - * / ^ and {', '.join(_FUNCTIONS)}"
    raise ValueError(f"{ast.unparse(node)} is not made of {parts}")


def _is_linear(node: ast.expr) -> bool:
    match node:
        case ast.UnaryOp(_, inner):
            return _is_linear(inner)
        case ast.BinOp(left, ast.Add() | ast.Sub(), right):
            return _is_linear(left) and _is_linear(right)
        case ast.BinOp(left, ast.Mult() | ast.Div(), right) if _is_number(right):
            return _is_linear(left)
        case ast.BinOp(left, ast.Mult(), right) if _is_number(left):
            return _is_linear(right)
    return isinstance(node, ast.Name) or _is_number(node)


def _is_number(node: ast.expr) -> bool:
    return not any(isinstance(part, ast.Name) for part in ast.walk(node))


def _weight(node: ast.expr, name: str) -> float:
    """A variable's factor in a linear expression. A difference of two values would be rounded."""
    match node:
        case ast.UnaryOp(op, inner):
            return _OPERATORS[type(op)](_weight(inner, name))
        case ast.BinOp(left, ast.Add() | ast.Sub() as op, right):
            return _OPERATORS[type(op)](_weight(left, name), _weight(right, name))
        case ast.BinOp(left, op, right) if not _is_number(node):
            inner, number = (left, right) if _is_number(right) else (right, left)
            return _OPERATORS[type(op)](_weight(inner, name), _value(number, [], []))
    return float(isinstance(node, ast.Name) and node.id == name)

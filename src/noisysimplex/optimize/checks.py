"""Checks of arguments, with errors that name the argument and the nearest valid word."""

import math
from collections.abc import Iterable
from difflib import get_close_matches
from numbers import Real
from typing import Any


def unknown(kind: str, word: object, known: Iterable[str]) -> str:
    by_lower = {name.lower(): name for name in known}
    if close := get_close_matches(str(word).lower(), by_lower, n=1):
        return f"unknown {kind} {word!r}; did you mean {by_lower[close[0]]!r}?"
    return f"unknown {kind} {word!r}; choose from {', '.join(by_lower.values())}"


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def is_whole(value: Any, least: int) -> bool:
    return is_number(value) and bool(value == int(value) and value >= least)


def whole(name: str, value: Any, least: int) -> int:
    if not is_whole(value, least):
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def not_negative(name: str, value: Any) -> float:
    if not (is_number(value) and value >= 0):
        raise ValueError(f"{name} must be a number of at least 0, not {value!r}")
    return float(value)


def between(name: str, value: Any, low: float, high: float = math.inf) -> float:
    if not (is_number(value) and low < value < high):
        span = f"above {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise ValueError(f"{name} must be a number {span}, not {value!r}")
    return float(value)

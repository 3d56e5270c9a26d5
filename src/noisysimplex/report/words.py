"""Numbers and lists as a reader wants them."""

from collections.abc import Iterable, Mapping
from math import isfinite
from pathlib import PurePosixPath
from typing import Any

MISSING = "–"
MEASURES = {
    "L": "L",
    "L10": "L₁₀",
    "outputs": "outputs",
    "D_bar": "true D̄",
    "D_bar_estimated": "estimated D̄",
}


def number(value: float, digits: int = 3) -> str:
    """To so many significant digits, or to the unit if it has more."""
    if not isfinite(value):
        return MISSING
    if value == 0:
        return "0"
    mantissa, _, exponent = f"{value:.{digits - 1}e}".partition("e")
    power = int(exponent)
    if -4 <= power < 7:
        return f"{value:,.{max(digits - 1 - power, 0)}f}".replace("-", "−")
    return f"{mantissa}e{power}".replace("-", "−")


def decimals(value: float) -> str:
    """Two places, as in the paper's tables, unless they would hide the value."""
    if isfinite(value) and 0.1 <= abs(value) < 1000:
        return f"{value:.2f}".replace("-", "−")
    return number(value, 2)


def correlation(value: float) -> str:
    return f"{value:.2f}".replace("-", "−") if isfinite(value) else MISSING


def whole(value: float) -> str:
    return f"{value:,.0f}" if isfinite(value) else MISSING


def interval(low: float, high: float, form: Any = number) -> tuple[str, ...]:
    """As a line of a table's entry; no line if there is no interval."""
    return (f"[{form(low)}, {form(high)}]",) if isfinite(low) and isfinite(high) else ()


def in_brackets(low: float, high: float) -> str:
    if isfinite(low) and isfinite(high):
        return f" (95% interval {number(low, 2)} to {number(high, 2)})"
    return ""


def counted(count: float, noun: str) -> str:
    return f"{count:,.0f} {noun}{'' if count == 1 else 's'}"


def listed(words: Iterable[str], most: int = 6) -> str:
    found = list(words)
    if len(found) > most:
        found[most - 1 :] = [f"{len(found) - most + 1} others"]
    return " and ".join([", ".join(found[:-1]), found[-1]] if len(found) > 1 else found)


def settings(given: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}: {setting(value)}" for key, value in given.items())


def setting(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{{settings(value)}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(setting, value))}]"
    if isinstance(value, bool) or value is None:
        return {True: "true", False: "false", None: "default"}[value]
    return f"{value:g}" if isinstance(value, float) else without_folders(str(value))


def without_folders(text: str) -> str:
    """A report gets passed on, so it names no absolute path of its author's machine."""
    return PurePosixPath(text).name if text.startswith("/") else text

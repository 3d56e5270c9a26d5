"""Numbers and lists as a reader wants them."""

from collections.abc import Callable, Iterable, Mapping
from math import floor, inf, isfinite, log10
from pathlib import PurePosixPath
from typing import Any

from noisysimplex.optimize.digits import MISSING as MISSING
from noisysimplex.optimize.digits import ROUNDING as ROUNDING
from noisysimplex.optimize.digits import exact as exact
from noisysimplex.optimize.digits import form_of as form_of
from noisysimplex.optimize.digits import number as number
from noisysimplex.optimize.digits import resolving as resolving


def estimate(value: float, low: float, high: float, most: int = 4) -> tuple[str, str]:
    """A value and its interval as text. The interval is empty if it is unknown or has no width."""
    form = form_of(value, low, high, most)
    ends = span(low, high, form)
    return form(value), ends if " to " in ends else ""


def rounded(value: float, width: float) -> float:
    """The value, to where the second digit of `width` stands."""
    return round(value, 1 - floor(log10(width))) if 0 < width < inf else value


def roundest(low: float, high: float) -> float:
    """The number from `low` to `high` that a person would pick, such as 15 from 14 to 18."""
    if not (middle := (low + high) / 2):
        return 0.0
    power = floor(log10(abs(middle)))
    steps = (part * 10.0 ** (power - digits) for digits in range(12) for part in (1, 0.5))
    multiples = (float(f"{step * round(middle / step):.13g}") for step in steps)
    return next((value for value in multiples if low <= value <= high), middle)


def about(value: float) -> str:
    """A rough amount, to two digits."""
    return exact(float(f"{value:.2g}"))


def percent(share: float) -> str:
    """Only a whole share is 100%."""
    if not isfinite(share):
        return MISSING
    return "over 99%" if 0.995 <= share < 1 else f"{exact(100 * share, 2)}%"


def whole(value: float) -> str:
    return f"{value:,.0f}" if isfinite(value) else MISSING


def span(low: float, high: float, form: Callable[[float], str] = number) -> str:
    """Nothing if an end is not known."""
    if not (isfinite(low) and isfinite(high)):
        return ""
    return form(low) if form(low) == form(high) else f"{form(low)} to {form(high)}"


def counted(count: float, noun: str) -> str:
    return f"{count:,.0f} {noun}{'' if count == 1 else 's'}"


def listed(words: Iterable[str], most: int = 6) -> str:
    found = list(words)
    if len(found) > most:
        found[most - 1 :] = [f"{len(found) - most + 1} others"]
    return " and ".join([", ".join(found[:-1]), found[-1]] if len(found) > 1 else found)


def cut(text: str, most: int) -> str:
    """On one line, and without its middle if it has more than `most` characters."""
    text = " ".join(text.encode(errors="replace").decode().split())  # no font has a surrogate
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - (most + 1) // 2 :]}"


def plain(text: str) -> str:
    """A user's text for use in prose, where backquotes and pairs of stars would be markup."""
    return text.replace("`", "'").replace("*", "\N{ASTERISK OPERATOR}")


def problem(function: str, noise: float | str) -> str:
    return f"{function}, noise {float(noise):g}" if float(noise) else function


def settings(given: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}: {setting(value)}" for key, value in given.items())


def setting(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{{settings(value)}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(setting, value))}]"
    if isinstance(value, bool) or value is None:
        return {True: "true", False: "false", None: "default"}[value]
    return f"{value:.7g}" if isinstance(value, float) else without_folders(str(value))


def without_folders(text: str) -> str:
    """A report gets passed on, so it names no absolute path of its author's machine."""
    return PurePosixPath(text).name if text.startswith("/") else text

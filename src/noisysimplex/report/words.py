"""Numbers and lists as a reader wants them."""

from collections.abc import Callable, Iterable, Mapping
from math import floor, isfinite, log10
from pathlib import PurePosixPath
from typing import Any

MISSING = "–"
ROUNDING = 1e-9  # an interval narrower than this share of its value is rounding error


def number(value: float, digits: int = 3) -> str:
    """To so many significant digits, or to the unit if it has more."""
    if not isfinite(value):
        return MISSING
    if value == 0:
        return "0"
    mantissa, _, exponent = f"{value:.{digits - 1}e}".partition("e")
    power = int(exponent)
    if -4 <= power < 9:
        return f"{value:,.{max(digits - 1 - power, 0)}f}".replace("-", "−")
    return f"{mantissa}e{power}".replace("-", "−")


def exact(value: float, digits: int = 6) -> str:
    """A value that has no uncertainty, without zeros at its end."""
    mantissa, e, exponent = number(value, digits).partition("e")
    return (mantissa.rstrip("0").rstrip(".") if "." in mantissa else mantissa) + e + exponent


def resolving(width: float, most: int = 10) -> Callable[[float], str]:
    """Returns the form for numbers that are uncertain by `width`, such as an interval's.

    This is the one rule for digits: a number ends where the second digit of `width` stands, but
    has at least two digits and at most `most`. A width of 0 is exact, and NaN is not known.
    """

    def form(value: float) -> str:
        if width == 0:
            rounded = isfinite(value) and float(f"{value:.{most}g}") != float(f"{value:.6g}")
            return number(value, most) if most < 6 and rounded else exact(value)
        if not (isfinite(value) and isfinite(width) and value):
            return number(value)
        digits = min(max(2 + floor(log10(abs(value))) - floor(log10(abs(width))), 2), most)
        return number(float(f"{value:.{digits}g}"), digits)

    return form


def form_of(value: float, low: float, high: float, most: int = 10) -> Callable[[float], str]:
    """Returns the form for a value with this interval."""
    return resolving(0 if high - low <= ROUNDING * abs(value) else high - low, most)


def estimate(value: float, low: float, high: float, most: int = 4) -> tuple[str, str]:
    """A value and its interval as text. The interval is empty if it is unknown or has no width."""
    form = form_of(value, low, high, most)
    ends = span(low, high, form)
    return form(value), ends if " to " in ends else ""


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

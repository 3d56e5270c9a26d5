"""Numbers as text, with as many digits as their uncertainty supports."""

from collections.abc import Callable
from math import floor, isfinite, log10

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

"""Limits on expected outputs, as the user gives them. `statistics.py` judges them."""

from collections.abc import Iterable, Mapping
from math import inf, isfinite
from typing import Any, TypeAlias

from noisysimplex.optimize import checks

Ends: TypeAlias = tuple[float | None, float | None]


def read_limits(limits: Any, objective: str | None) -> dict[str, Ends]:
    if not isinstance(limits, Mapping | None):
        raise ValueError(f"limits must be a dict such as {{'wait': (None, 10)}}, not {limits!r}")
    if limits and objective is None:
        raise ValueError(
            "limits apply to named outputs, so objective= must name the one to optimize"
        )
    return {str(name): _read_ends(name, ends) for name, ends in (limits or {}).items()}


def _read_ends(name: Any, ends: Any) -> Ends:
    try:
        low, high = (
            None if end in (None, none) else end
            for end, none in zip(ends, (-inf, inf), strict=True)
        )
    except (TypeError, ValueError):
        low = high = None
    given = [end for end in (low, high) if end is not None]
    if not given or not all(map(checks.is_number, given)):
        raise ValueError(
            f"the limit on {name!r} must be (low, high), with None for one open end, not {ends!r}"
        )
    if len(given) == 2 and given[0] >= given[1]:
        raise ValueError(f"the limit on {name!r} leaves no room: {low} is not below {high}")
    return None if low is None else float(low), None if high is None else float(high)


def require_limited(outputs: Iterable[float], limits: Mapping[str, Ends]) -> None:
    """A call that failed need not have given every output."""
    for y in outputs:
        named = getattr(y, "all", {})
        if isfinite(y) and (missing := [name for name in limits if name not in named]):
            raise ValueError("limits: " + checks.unknown("output", missing[0], named))

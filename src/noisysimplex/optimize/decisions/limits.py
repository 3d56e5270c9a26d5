"""Limits on expected outputs: reading them, and judging an answer by them."""

from collections.abc import Iterable, Mapping
from math import inf, isfinite
from typing import Any, TypeAlias

import numpy as np

from noisysimplex.optimize import checks
from noisysimplex.optimize.space import Vector
from noisysimplex.optimize.statistics import Interval, mean_interval

Ends: TypeAlias = tuple[float | None, float | None]
FEWEST_EVENTS = 5  # from which to judge how large the next may be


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


def limited_interval(fresh: Vector, ends: Ends, nearby: Vector) -> Interval:
    """The interval by which a limit is judged.

    A run of zeros under a limit such as 0.01 is taken for a chance, which only enough outputs
    can show to be that small. Under a limit of 0 it is taken at its word.
    """
    if np.isinf(fresh).any():
        mean = float(fresh[np.isinf(fresh)][0])
        return Interval(mean, inf, (-inf, inf), "some outputs are infinite")
    if 2 * (finite := fresh[np.isfinite(fresh)]).size < fresh.size:
        finite = finite[:0]
    if np.isin(finite, (0, 1)).all():
        chance = any(end is not None and 0 < end < 1 for end in ends)
        nearby = np.array([0.0, 1.0] if chance else [])
    found = mean_interval(finite, nearby=nearby)
    low, high = max(found.ci[0], -_gamma_bound(-finite)), min(found.ci[1], _gamma_bound(finite))
    return found._replace(ci=(low, high))


def _gamma_bound(y: Vector) -> float:
    """Fay and Feuer's (1997) upper bound on the mean of rare events of varying size; else inf.

    It allows for one more event as large as the largest. With a dozen events, the correction for
    skewness reaches twice as far as this, and no margin could make up for that.
    """
    from scipy.special import gammaincinv

    floor = y.min(initial=inf)
    sizes = y[y > floor] - floor
    if not FEWEST_EVENTS <= sizes.size < y.size / 2 or np.ptp(sizes) == 0:
        return inf
    shares = np.append(sizes / sizes.max(), 1)
    total, squares = shares.sum(), shares @ shares
    bound = squares / total * gammaincinv(total**2 / squares, 0.975)
    return float(floor + sizes.max() * bound / y.size)


def beyond(ends: Ends, low: float, high: float) -> float:
    """By how much the values from `low` to `high` pass a limit. NaN if they are unknown."""
    passed = [0.0 if ends[0] is None else ends[0] - low, 0.0 if ends[1] is None else high - ends[1]]
    return float(np.maximum(np.max(passed), 0))


def complaint(name: str, ends: Ends, found: Interval) -> str:
    """A sentence on a limit that is not shown to be met."""
    sides = zip(("at least", "at most"), ends, strict=True)
    limit = " and ".join(f"{side} {end:.10g}" for side, end in sides if end is not None)
    subject = f"The limit on {name} ({limit})"
    interval = f"95% interval {found.ci[0]:.6g} to {found.ci[1]:.6g}"
    if np.isnan(found.ci[0]):
        return f"{subject} could not be checked, for lack of finite fresh outputs."
    if (by := beyond(ends, found.mean, found.mean)) > 0:
        return f"{subject} fails by {by:.4g}: its mean is {found.mean:.6g} ({interval})."
    return (
        f"{subject} is not confirmed: its mean is {found.mean:.6g}, but its {interval} "
        f"passes the limit by {beyond(ends, *found.ci):.3g}. A larger budget may settle it."
    )

"""Confidence intervals for a mean, and the judgement of a limit by such an interval.

The intervals suit skewed, rare-event and 0/1 outputs, and say when they cannot be trusted.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from math import cbrt, frexp, fsum, inf, isnan, nan, sqrt
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from noisysimplex.optimize import Integers, Vector

FEW_OUTPUTS = 25  # in a smaller sample, a long tail seldom shows
FEW_EVENTS = 4  # values that carry the spread between them
FEWEST_EVENTS = 5  # from which to judge how large the next may be
HALF_TRUST = 150  # the sample size at which skewness gets half its say on the short side
SYMMETRIC = 0.3  # a skewness below this needs no correction
FAR_OUT = 10  # times the width of the middle 80% of the values

Limit: TypeAlias = Sequence[float | None]  # the lower and the upper end; None where it is open


class Interval(NamedTuple):
    mean: float
    stderr: float
    ci: tuple[float, float]
    doubt: str  # why `ci` cannot be trusted, as a clause; empty if there is no such sign


def mostly_failed(finite: Any, total: Any) -> Any:
    """Whether more than half of the evaluations failed, so that the rest give no estimate.

    It takes two counts, or two arrays of them.
    """
    return 2 * finite < total


def mean_interval(outputs: ArrayLike, level: float = 0.95, nearby: ArrayLike = ()) -> Interval:
    """A confidence interval for the mean of independent, finite values.

    `nearby` holds finite values from similar points. They never enter the mean: they only show
    whether the output is 0/1, and whether this sample has missed rare values.
    """
    y, nearby = np.asarray(outputs, dtype=float), np.asarray(nearby, dtype=float)
    if y.size < 2:
        return Interval(float(y[0]) if y.size else nan, nan, (nan, nan), "it takes two evaluations")
    try:
        mean = float(y[0]) if (y == y[0]).all() else fsum(y.tolist()) / y.size
        unit = 2.0 ** frexp(max(float(y.max()) - mean, mean - float(y.min())))[1]
        z = np.array([(output - mean) / unit for output in y.tolist()])  # so no power overflows
    except OverflowError:
        z = np.array([inf])
    if not np.isfinite(z).all():
        return Interval(inf, nan, (nan, nan), "the values are too large to add up")
    stderr = unit * sqrt(fsum((z * z).tolist()) / (y.size - 1) / y.size)
    if values := _two_values(y, nearby):
        ci = _jeffreys(y, *values, level)
    else:
        below, above = _reach(z, level) if z.any() else (0.0, 0.0)
        ci = mean - below * stderr, mean + above * stderr
    return Interval(mean, stderr, ci, _doubt(y, z, nearby, ci))


def _two_values(y: Vector, nearby: Vector) -> tuple[float, float] | None:
    if np.unique(np.concatenate([y, nearby])).tolist() == [0, 1]:
        return 0.0, 1.0
    values = np.unique(y).tolist()
    return (values[0], values[1]) if len(values) == 2 and y.size >= FEW_OUTPUTS else None


def _jeffreys(y: Vector, low: float, high: float, level: float) -> tuple[float, float]:
    """Jeffreys's interval for the share of high values, and the exact one if that is 0 or 1."""
    from scipy.special import betaincinv

    n, k, tail = y.size, int((y == high).sum()), (1 - level) / 2
    if 0 < k < n:
        least, most = betaincinv(k + 0.5, n - k + 0.5, [tail, 1 - tail]).tolist()
    else:
        least, most = (tail ** (1 / n), 1.0) if k else (0.0, 1 - tail ** (1 / n))
    return low + least * (high - low), low + most * (high - low)


def _reach(z: Vector, level: float) -> tuple[float, float]:
    """The standard errors below and above the mean: Student's t, corrected for skewness.

    The correction is Hall's (1992) cubic transformation. A small sample understates its skewness,
    so the side away from the tail is shortened only in part.
    """
    from scipy.special import stdtrit

    n, t = z.size, float(stdtrit(z.size - 1, (1 + level) / 2))
    skew = float((z * z) @ z / (z @ z) ** 1.5)  # the skewness over the root of n
    if (a := abs(skew)) * sqrt(n) < SYMMETRIC:
        return t, t
    long, short = (3 / a * abs(cbrt(1 + a * (q - a / 6)) - 1) for q in (-t, t))
    long, short = max(long, t), t + (short - t) * n / (n + HALF_TRUST)
    return (short, long) if skew > 0 else (long, short)


def _doubt(y: Vector, z: Vector, nearby: Vector, ci: tuple[float, float]) -> str:
    if not z.any():
        return f"all {y.size} evaluations are equal, which does not rule out a rare event"
    if y.size < FEW_OUTPUTS:
        return f"{y.size} evaluations are too few, unless they are close to normal"
    if (z @ z) ** 2 < FEW_EVENTS * (z**4).sum():
        return f"a few rare values among the {y.size} make most of their spread"
    if _misses_rare_values(y, nearby, ci):
        return f"the search met rare, extreme values, and these {y.size} hold none like them"
    return ""


def _misses_rare_values(y: Vector, nearby: Vector, ci: tuple[float, float]) -> bool:
    """Whether extreme values, as often as they came nearby, would move the mean out of `ci`."""
    if nearby.size < FEW_OUTPUTS:
        return False
    with np.errstate(over="ignore", invalid="ignore"):
        low, middle, high = np.quantile(nearby, [0.1, 0.5, 0.9])
        far = nearby[np.abs(nearby - middle) > max(FAR_OUT * (high - low), 2 * np.ptp(y))]
        return bool(abs((far - middle).sum()) / nearby.size > (ci[1] - ci[0]) / 2)


class Verdict(StrEnum):
    MET = "met"  # the whole interval is within the limit
    UNCONFIRMED = "not confirmed"  # the mean is, but not the whole interval
    BROKEN = "broken"  # the mean is beyond the limit
    UNCHECKED = "not checked"  # there is no interval


class Judgement(NamedTuple):
    verdict: Verdict
    violation: float  # by how much the interval passes the limit: 0 if met, NaN if unchecked
    remark: str  # a sentence on a limit that is not met, or on a doubt; otherwise empty


def judge_limit(name: str, limit: Limit, found: Interval) -> Judgement:
    """Whether the mean of the output `name` keeps its limit, given its `limit_interval`."""
    violation = float(np.maximum(excess(limit, *found.ci), 0))
    if violation == 0:
        doubted = found.doubt and found.stderr > 0  # an output without noise needs no warning
        remark = f"The interval of {name} cannot be trusted: {found.doubt}." if doubted else ""
        return Judgement(Verdict.MET, 0.0, remark)
    sides = zip(("at least", "at most"), limit, strict=True)
    ends = " and ".join(f"{side} {end:.10g}" for side, end in sides if end is not None)
    interval = f"95% interval {found.ci[0]:.6g} to {found.ci[1]:.6g}"
    mean = f"its mean is {found.mean:.6g}"
    if isnan(found.ci[0]):
        verdict, why = Verdict.UNCHECKED, "could not be checked, for lack of finite evaluations."
    elif (by := excess(limit, found.mean, found.mean)) > 0:
        verdict, why = Verdict.BROKEN, f"fails by {by:.4g}: {mean} ({interval})."
    else:
        verdict, why = Verdict.UNCONFIRMED, f"is not confirmed: {mean}, but its {interval} "
        why += f"passes the limit by {violation:.3g}. A larger budget may settle it."
    return Judgement(verdict, violation, f"The limit on {name} ({ends}) {why}")


def excess(limit: Limit, low: float, high: float) -> float:
    """By how much the values from `low` to `high` pass a limit.

    It is at most 0 if they keep it, and NaN if they are unknown.
    """
    return float(np.max([-inf, *excess_by_end(limit, low, high)]))


def excess_by_end(limit: Limit, low: Any, high: Any) -> list[Any]:
    """The same for each end that the limit has, the lower first. It takes arrays too."""
    least, most = limit
    return ([] if least is None else [least - low]) + ([] if most is None else [high - most])


def limit_interval(values: ArrayLike, limit: Limit, nearby: ArrayLike = ()) -> Interval:
    """The 95% interval by which a limit is judged, from independent values; NaN is a failure.

    A run of zeros under a limit such as 0.01 is taken for a chance, which only a large enough
    sample can show to be that small. Under any other limit it is taken at its word.
    """
    y = np.asarray(values, dtype=float)
    if np.isinf(y).any():
        return Interval(float(y[np.isinf(y)][0]), inf, (-inf, inf), "some values are infinite")
    if mostly_failed((finite := y[np.isfinite(y)]).size, y.size):
        finite = finite[:0]
    if np.isin(finite, (0, 1)).all():
        chance = any(end is not None and 0 < end < 1 for end in limit)
        nearby = [0.0, 1.0] if chance else []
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


@dataclass(frozen=True)
class Samples:
    """The count, mean and spread of an output's finite values in each group; NaN if none."""

    count: Vector
    mean: Vector
    squares: Vector  # the sum of the squared deviations from the mean

    @classmethod
    def of(cls, values: Vector, groups: Integers, size: int) -> "Samples":
        finite = np.isfinite(values)
        values, groups = values[finite], groups[finite]
        # Measured from one of a group's own values, equal values have no spread, to the bit.
        origin = np.full(size, np.nan)
        origin[groups] = values
        values = values - origin[groups]
        count = np.bincount(groups, minlength=size).astype(float)
        mean = np.bincount(groups, values, size) / np.maximum(count, 1)
        squares = np.bincount(groups, (values - mean[groups]) ** 2, size).astype(float)
        return cls(count, origin + mean, squares)

    @property
    def freedom(self) -> Vector:
        return np.maximum(self.count - 1, 0)

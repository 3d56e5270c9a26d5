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
WORST_FAILURE = (
    10  # times the size of the limit or of any value: what a failed call may have hidden
)
FAILED = "failed"  # a word in every doubt that comes of failures, and in no other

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
        ci = _share_interval(y, *values, level)
    else:
        below, above = _reach(z, level) if z.any() else (0.0, 0.0)
        ci = mean - below * stderr, mean + above * stderr
    return Interval(mean, stderr, ci, _doubt(y, z, nearby, ci))


def survivor_interval(
    values: ArrayLike, nearby: ArrayLike = (), hidden: int = 0, noiseless: bool = False
) -> Interval:
    """The `mean_interval` of the values that are finite, with a doubt that counts the others.

    `hidden` more calls failed too, but were retried with other random numbers. `noiseless` says
    that other evaluations show the output to have no noise, so that equal values are no surprise.
    """
    y = np.asarray(values, dtype=float)
    found = mean_interval(finite := y[np.isfinite(y)], nearby=() if noiseless else nearby)
    doubts = [] if noiseless and found.stderr == 0 else [found.doubt]
    if failed := (calls := y.size + hidden) - finite.size:
        share = f"{failed} of the {calls} calls ({percent(failed / calls)})"
        doubts.insert(0, f"{share} failed, and it rests on the others")
    return found._replace(doubt="; ".join(filter(None, doubts)))


def percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.01 else f"{100 * share:.1g}%"


def _two_values(y: Vector, nearby: Vector) -> tuple[float, float] | None:
    if np.unique(np.concatenate([y, nearby])).tolist() == [0, 1]:
        return 0.0, 1.0
    values = np.unique(y).tolist()
    return (values[0], values[1]) if len(values) == 2 and y.size >= FEW_OUTPUTS else None


def _share_interval(
    y: Vector, low: float, high: float, level: float, exact: bool = False
) -> tuple[float, float]:
    """An interval for the mean of values that are each `low` or `high`.

    It is Jeffreys's, as Brown, Cai and DasGupta (2001) modify it at the edges. With `exact` it is
    Clopper and Pearson's, which is wider, but never misses more often than its level says.
    """
    from scipy.special import betaincinv

    n, k, tail = y.size, int((y == high).sum()), (1 - level) / 2
    if exact or k in (0, n):
        least = betaincinv(k, n - k + 1, tail) if k else 0.0
        most = betaincinv(k + 1, n - k, 1 - tail) if k < n else 1.0
    else:
        least, most = betaincinv(k + 0.5, n - k + 0.5, [tail, 1 - tail])
        least, most = 0.0 if k == 1 else least, 1.0 if k == n - 1 else most
    return low + float(least) * (high - low), low + float(most) * (high - low)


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
        return f"all {y.size} evaluations are equal, which may hide a rare event or a fixed seed"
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
        remark = f"The interval of {name} cannot be trusted: {found.doubt}." if found.doubt else ""
        return Judgement(Verdict.MET, 0.0, remark)
    interval = f"95% interval {found.ci[0]:.6g} to {found.ci[1]:.6g}"
    mean = f"its mean is {found.mean:.6g}"
    if isnan(found.ci[0]):
        verdict, why = Verdict.UNCHECKED, "could not be checked, for lack of finite evaluations."
    elif (by := excess(limit, found.mean, found.mean)) > 0:
        verdict, why = Verdict.BROKEN, f"fails by {by:.4g}: {mean} ({interval})."
    else:
        verdict, why = Verdict.UNCONFIRMED, f"is not confirmed: {mean}, but its {interval} "
        why += f"passes the limit by {violation:.3g}."
        why += "" if found.doubt else " A larger budget may settle it."
    why += f" Note that {found.doubt}." if found.doubt else ""
    return Judgement(verdict, violation, f"The limit on {name} ({limit_in_words(limit)}) {why}")


def limit_in_words(limit: Limit) -> str:
    ends = zip(("at least", "at most"), limit, strict=True)
    return " and ".join(f"{side} {end:.10g}" for side, end in ends if end is not None)


def excess(limit: Limit, low: float, high: float) -> float:
    """By how much the values from `low` to `high` pass a limit.

    It is at most 0 if they keep it, and NaN if they are unknown.
    """
    return float(np.max([-inf, *excess_by_end(limit, low, high)]))


def excess_by_end(limit: Limit, low: Any, high: Any) -> list[Any]:
    """The same for each end that the limit has, the lower first. It takes arrays too."""
    least, most = limit
    return ([] if least is None else [least - low]) + ([] if most is None else [high - most])


def limit_interval(
    values: ArrayLike,
    limit: Limit,
    nearby: ArrayLike = (),
    hidden: int = 0,
    noiseless: bool = False,
) -> Interval:
    """The 95% interval by which a limit is judged, from independent values; NaN is a failure.

    It is the `survivor_interval`, widened for rare events and for what failures may have hidden.
    """
    y, nearby = np.asarray(values, dtype=float), np.asarray(nearby, dtype=float)
    if np.isinf(y).any():
        return Interval(float(y[np.isinf(y)][0]), inf, (-inf, inf), "some values are infinite")
    found, finite = survivor_interval(y, nearby, hidden, noiseless), y[np.isfinite(y)]
    if mostly_failed(finite.size, y.size):
        return Interval(nan, nan, (nan, nan), f"{y.size - finite.size} of the {y.size} failed")
    if isnan(found.ci[0]):
        return found
    ends = [end for end in limit if end is not None]
    # Zeros under a limit such as 0.01 are a chance, which only a large sample shows to be so small.
    chance = any(0 < end < 1 for end in ends) and np.isin(np.r_[finite, nearby], (0, 1)).all()
    kinds = [0.0, 1.0] if chance else np.unique(finite).tolist()
    if chance or (len(kinds) == 2 and finite.size >= FEWEST_EVENTS):
        low, high = _share_interval(finite, kinds[0], kinds[1], 0.95, exact=True)
    elif len(kinds) == 1:
        low, high = _unseen_events(finite, nearby[:0] if noiseless else nearby)
    else:
        low, high = max(found.ci[0], -_gamma_bound(-finite)), min(found.ci[1], _gamma_bound(finite))
    found = found._replace(ci=(float(low), float(high)))
    if not (share := 1 - finite.size / (y.size + hidden)):
        return found
    worst = WORST_FAILURE * float(np.abs(np.r_[finite, ends]).max())
    return _with_failures(found, limit, share, (0.0, 1.0) if chance else (-worst, worst))


def _with_failures(found: Interval, limit: Limit, share: float, worst: Sequence[float]) -> Interval:
    """The interval if a `share` of the values were the worst, on each side that has a limit.

    No sample can show what they were. So the doubt names the mean that would break the limit, for
    the user to judge.
    """
    ci, doubt = list(found.ci), found.doubt
    for side, (end, further) in enumerate(zip(limit, (min, max), strict=True)):
        if end is None:
            continue
        if excess(limit, *found.ci) <= 0:
            tipping = ci[side] + (end - ci[side]) / share
            doubt += (
                f"; the limit is at risk if the failed calls would have given "
                f"{('less', 'more')[side]} than {tipping:.3g} on average, and the interval allows "
                f"for {worst[side]:.3g}"
            )
        ci[side] += share * further(worst[side] - ci[side], 0.0)
    return found._replace(ci=(ci[0], ci[1]), doubt=doubt)


def _unseen_events(y: Vector, nearby: Vector) -> tuple[float, float]:
    """An interval from equal values, given that events of the usual size nearby may be rare."""
    value, chance = float(y[0]), 1 - 0.025 ** (1 / y.size)  # the most that so many can miss
    below, above = nearby[nearby < value] - value, nearby[nearby > value] - value
    low, high = (value + chance * side.sum() / max(side.size, 1) for side in (below, above))
    return low, high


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


def distinct(points: Vector) -> tuple[Vector, Integers]:
    """The different rows, and which of them each row is."""
    found, groups = np.unique(points, axis=0, return_inverse=True)
    return found, groups.ravel()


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

"""An interval for a mean that suits skewed, rare-event and 0/1 outputs, and knows when it fails."""

from math import cbrt, frexp, fsum, inf, nan, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from noisysimplex.optimize.space import Vector

FEW_OUTPUTS = 25  # below this, a long tail seldom shows in the outputs
FEW_EVENTS = 4  # outputs that carry the spread between them
HALF_TRUST = 150  # outputs at which skewness gets half its say on the interval's short side
SYMMETRIC = 0.3  # a skewness below this needs no correction
FAR_OUT = 10  # times the width of the middle 80% of the outputs


class Interval(NamedTuple):
    mean: float
    stderr: float
    ci: tuple[float, float]
    doubt: str  # why `ci` cannot be trusted, as a clause; empty if there is no such sign


def mean_interval(outputs: ArrayLike, level: float = 0.95, nearby: ArrayLike = ()) -> Interval:
    """From independent, finite outputs.

    `nearby` holds finite outputs from similar points. They never enter the mean: they only show
    whether outputs are 0/1, and whether there are rare ones that this sample has missed.
    """
    y, nearby = np.asarray(outputs, dtype=float), np.asarray(nearby, dtype=float)
    if y.size < 2:
        return Interval(float(y[0]) if y.size else nan, nan, (nan, nan), "it takes two outputs")
    try:
        mean = float(y[0]) if (y == y[0]).all() else fsum(y.tolist()) / y.size
        unit = 2.0 ** frexp(max(float(y.max()) - mean, mean - float(y.min())))[1]
        z = np.array([(output - mean) / unit for output in y.tolist()])  # so no power overflows
    except OverflowError:
        z = np.array([inf])
    if not np.isfinite(z).all():
        return Interval(inf, nan, (nan, nan), "the outputs are too large to add up")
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
    """Jeffreys's interval for the share of high outputs, and the exact one if that is 0 or 1."""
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
        return f"all {y.size} outputs are equal, which does not rule out a rare event"
    if y.size < FEW_OUTPUTS:
        return f"{y.size} outputs are too few, unless they are close to normal"
    if (z @ z) ** 2 < FEW_EVENTS * (z**4).sum():
        return f"a few rare outputs among the {y.size} make most of their spread"
    if _misses_rare_outputs(y, nearby, ci):
        return f"the search met rare, extreme outputs, and these {y.size} hold none like them"
    return ""


def _misses_rare_outputs(y: Vector, nearby: Vector, ci: tuple[float, float]) -> bool:
    """Whether such outputs, as often as they came nearby, would move the mean out of `ci`."""
    if nearby.size < FEW_OUTPUTS:
        return False
    with np.errstate(over="ignore", invalid="ignore"):
        low, middle, high = np.quantile(nearby, [0.1, 0.5, 0.9])
        far = nearby[np.abs(nearby - middle) > max(FAR_OUT * (high - low), 2 * np.ptp(y))]
        return bool(abs((far - middle).sum()) / nearby.size > (ci[1] - ci[0]) / 2)

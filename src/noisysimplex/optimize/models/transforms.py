"""Response transforms: fit the outputs as they are, on a logarithmic scale, or without outliers.

Each aims at the expected output, and not at the typical one. The one that predicts best is used.
"""

from dataclasses import dataclass
from enum import StrEnum
from functools import cache
from math import expm1, log, sqrt

import numpy as np

from noisysimplex.optimize import Vector
from noisysimplex.optimize.models.regression import PASSES, Design, Fit, Nearby

# Tuned
HINTED, LIKELY, EVIDENT = 1, 2, 3  # standard errors, for a weak, a fair and a strong sign
OUTLIER = 4.0  # robust standard deviations
LOPSIDED = 30  # outliers so many times larger on one side than on the other do not cancel
LOG_SHIFT = 0.1  # the quantile of the outputs below which the logarithm is nearly straight
LOG_MARGIN = 0.05  # the log-likelihood an evaluation by which logarithms must beat the plain fit
SKEWED = 0.3  # the skewness of the residuals above which a logarithm is worth a try
MEAN_SUPPORT = 100  # evaluations a variable that a mean needs, at a relative spread of 1

LARGEST_EXPONENT = 50
SD_PER_MEDIAN = 1.4826  # of normal noise, per median absolute deviation


class Transform(StrEnum):
    PLAIN = "plain"
    LOGARITHMIC = "logarithmic"
    TRIMMED = "trimmed"


@dataclass(frozen=True)
class Response:
    """A fit on the scale of one transform."""

    transform: Transform
    fit: Fit
    loss: float  # minus the log-likelihood of a new output, up to a constant
    shift: float = 0.0  # was added before the logarithm was taken

    def output(self, values: Vector) -> Vector:
        """From the scale of the fit back to the simulator's."""
        if self.transform == Transform.LOGARITHMIC:
            values = np.exp(np.minimum(values, 1)) - self.shift
        near = self.fit.design.near
        return near.lowest + near.span * values


def best_response(near: Nearby, noisy: bool, last: Transform, review: bool) -> Response:
    """The fit that predicts best. Without a `review` the `last` transform is kept, to save time."""
    if near.pool is not None:
        return _of_pooled_means(near)
    if last == Transform.TRIMMED and not review and (kept := trimmed(near, True)):
        return kept[0]
    design = Design(near)
    typical = cache(lambda: Fit(design, np.log(near.values + _shift(near))))
    keep = last == Transform.LOGARITHMIC and not review and not _has_outliers(typical())
    if keep and (kept := logarithmic(typical())):
        return kept[0]
    fit = Fit(design, near.values)
    plain = Response(Transform.PLAIN, fit, _loss(fit, np.zeros_like(near.values)))
    if not (review or last != Transform.PLAIN or _has_outliers(fit)):
        return plain
    responses = [plain, *logarithmic(typical())]
    if noisy and (last == Transform.TRIMMED or _has_outliers(typical())):
        responses += trimmed(near, last == Transform.TRIMMED)
    return min(responses, key=lambda response: response.loss)


def mean_response(near: Nearby) -> Response:
    """The better of the plain and the logarithmic fit, with no leaning to the typical output."""
    design = Design(near)
    fit = Fit(design, near.values)
    plain = Response(Transform.PLAIN, fit, _loss(fit, np.zeros_like(near.values)))
    squares = near.weights * fit.residuals**2
    if squares @ fit.residuals <= SKEWED * squares.sum() * sqrt(squares.sum() / near.support):
        return plain
    typical = Fit(design, np.log(near.values + _shift(near)))
    return min([plain, *logarithmic(typical, least_power=1)], key=lambda response: response.loss)


def _of_pooled_means(near: Nearby) -> Response:
    """A plain fit to means over common streams, in which those far above the rest count less."""
    ordinary = np.median(near.values[near.inner]) + near.noise(near.values, None)[0]
    ceiling = max(OUTLIER * ordinary or 1.0, 1e-12)
    design = Design(near, np.maximum(near.values / ceiling, 1) ** -2)
    return Response(Transform.PLAIN, Fit(design, near.values), loss=0.0)


def _has_outliers(fit: Fit) -> bool:
    return bool(trust(fit.design.near, fit.residuals).min() < 0.5)


def logarithmic(typical: Fit, least_power: float = 0) -> list[Response]:
    """The `typical` fit to logarithms, corrected towards the mean; none if that cannot be done.

    A second fit sees each residual r as (exp(power r) - 1) / power. A power of 1 gives the mean,
    and a lower one is used only while the evaluations are too few for how widely they spread.
    """
    design, near = typical.design, typical.design.near
    residuals = typical.residuals * typical.unit
    spread = max(_spread(near, residuals) * sqrt(typical.inflation), 1e-9)
    sizes = np.exp(np.minimum(residuals * design.roots, LARGEST_EXPONENT))
    variation = near.support * (near.weights @ sizes**2) / (near.weights @ sizes) ** 2 - 1
    if_lognormal = expm1(min(spread**2, LARGEST_EXPONENT))
    if variation > 1 + EVIDENT * if_lognormal:
        return []  # rare losses carry the mean, and one correction would not restore it
    enough = sqrt(near.support / MEAN_SUPPORT / near.terms.dimension)
    power = min(1.0, max(enough / max(spread, variation), least_power))
    if (residuals * design.roots).max() > OUTLIER * spread:
        power = 1.0
    ratios = np.exp(np.minimum(power * residuals * design.roots, LARGEST_EXPONENT))
    mean = float(near.weights @ ratios) / near.support
    fitted = typical.values - residuals + log(mean) / power
    fit = Fit(design, fitted + (ratios / mean - 1) / power / design.roots, like=typical)
    return [Response(Transform.LOGARITHMIC, fit, _loss(fit, fitted) + LOG_MARGIN, _shift(near))]


def trimmed(near: Nearby, trimmed_before: bool) -> list[Response]:
    """A fit without the outliers; none unless they fall on both sides and cancel in the mean."""
    residuals = near.values - np.median(near.values[near.inner])
    for _ in range(PASSES):
        trusted = trust(near, residuals)
        fit = Fit(Design(near, trusted), near.values)
        residuals = fit.studentized()
    outliers = residuals[trusted < 0.1]
    if not _balanced(outliers, trimmed_before):
        return []
    sizes = np.abs(fit.residuals) * np.sqrt(near.weights / fit.variance)
    return [Response(Transform.TRIMMED, fit, _loss(fit, 2 * np.log(np.maximum(sizes / 2, 1))))]


def trust(near: Nearby, residuals: Vector) -> Vector:
    """A robust weight for each residual: near 1 if it is ordinary, and near 0 for an outlier."""
    spread = max(_spread(near, residuals), 1e-14 * np.abs(residuals).max(), 1e-100)
    return 1 / (1 + (near.weights * (residuals / (OUTLIER * spread)) ** 2) ** 2)


def _balanced(outliers: Vector, before: bool) -> bool:
    """Whether both sides have large outliers, and for no k do the k largest fail a sign test."""
    excess = np.abs(np.sign(outliers[np.argsort(-np.abs(outliers))]).cumsum())
    if excess.size == 0:
        return False
    if not before and min(outliers.max(), -outliers.min()) < np.abs(outliers).max() / LOPSIDED:
        return False
    return bool((excess < EVIDENT * np.sqrt(np.arange(1, excess.size + 1))).all())


def _shift(near: Nearby) -> float:
    values = near.values[near.inner] if near.values[near.inner].any() else near.values
    above = np.sort(values[values > 0])
    return float(above[int(LOG_SHIFT * above.size)]) if above.size else 1.0


def _loss(fit: Fit, log_units: Vector) -> float:
    """Minus the log-likelihood of a new value. `log_units` is each row's log Jacobian."""
    near = fit.design.near
    error = max(fit.scatter * fit.inflation, 1e-20)
    return log(error) / 2 + log(fit.unit) + float(near.weights @ log_units) / near.support


def _spread(near: Nearby, residuals: Vector) -> float:
    """A standard deviation that outliers do not sway."""
    sizes = np.abs(residuals[near.inner])
    return SD_PER_MEDIAN * float(np.partition(sizes, sizes.size // 2)[sizes.size // 2])

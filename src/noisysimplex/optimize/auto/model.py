"""A polynomial fitted to every stored output near the region, and what it knows of its errors."""

from math import inf, sqrt

import numpy as np

from noisysimplex.optimize.auto.observations import Observations
from noisysimplex.optimize.auto.region import Region
from noisysimplex.optimize.auto.regression import regress
from noisysimplex.optimize.auto.terms import Terms
from noisysimplex.optimize.space import Vector

HALF_WEIGHT_RADIUS = 1.5  # about the radius of the outermost samples
FADING = 4  # weights fall with this power of the squared radius, as a quartic misfit demands
NEGLIGIBLE = 2.5  # squared half-weight radii; points further out are used only if others lack
FAR = 1e4  # the same, for points that are never used
POINTS_PER_TERM = 1.5  # fewer than this count as lacking
MAX_DESIGN = 10_000_000  # numbers in the design matrix: 80 MB
WALL = 5  # values this many typical rises above the best count less, the higher they are
HIGHEST = 1e12  # in walls; keeps squares finite
INNER, OUTER = 0.5, 1.7  # the squared radii at which the profile is read
BEND_POWER = 1.5  # between a cone and a bowl


class Model:
    """Takes the region's coordinates z in columns. Heights are in units of `scale`."""

    def __init__(
        self, terms: Terms, region: Region, stored: Observations, latest: Vector, noise: float
    ) -> None:
        """`latest` are finite values from inside the region; `noise` is that of one output."""
        self._terms, self.region = terms, region
        near, self._z, nearness = _neighbourhood(terms, region, stored)
        self.support = float((nearness * near.counts).sum())
        lowest, unit, heights = _heights(near.values, latest, noise)
        # Trust falls with distance and on walls; a weight also counts the outputs in a value.
        self._trust = trust = nearness / np.maximum(heights, 1) ** 2
        self._weights = weights = trust * near.counts
        mean = float((weights * heights).sum() / weights.sum())
        spread = max(sqrt((weights * (heights - mean) ** 2).mean()), 1 / HIGHEST)
        self.offset, self.scale = lowest + unit * mean, unit * spread
        self._heights = (heights - mean) / spread
        design, roots = terms(self._z, self.region.frame), np.sqrt(weights)
        design *= roots
        self._fit = regress(
            terms, design, self._heights * roots, trust.sum(), noise / unit / spread
        )
        self.slope = self._fit.coefficients[terms.slope]
        self.curvature = terms.hessian(self._fit.quadratic, self.region.frame)
        if terms.degree < 2:
            self.curvature += self._residual_curvature()
        self.slope_error = self._slope_error()

    def __call__(self, z: Vector) -> Vector:
        return self._fit.coefficients @ self._terms(z, self.region.frame)

    def change(self, z: Vector) -> tuple[Vector, Vector]:
        """The height above the centre's, and its standard error."""
        design = self._terms(z, self.region.frame)
        design[0] = 0
        return self._fit.coefficients @ design, np.sqrt(((self._fit.root @ design) ** 2).sum(0))

    @property
    def scatter(self) -> float:
        """The mean absolute residual of one output, in the objective's units."""
        fit, trust = self._fit, self._trust
        mean = trust @ np.abs(fit.residuals) / (trust @ np.sqrt(trust))
        return float(mean * sqrt(trust.size / fit.freedom) * self.scale)

    @property
    def freedom(self) -> float:
        return self._fit.freedom

    @property
    def skew(self) -> float:
        """The mean square, in standard errors, of what the higher terms do to the slope."""
        slope = self._terms.slope
        correction = self.slope - self._fit.quadratic[slope]
        return float(correction @ correction / (self._fit.root[:, slope] ** 2).sum())

    @property
    def signal(self) -> float:
        """By how many standard deviations the model explains more than it would of pure noise."""
        fit = self._fit
        explained = self._weights @ self._heights**2 - fit.residuals @ fit.residuals
        by_chance = fit.fitted - 1  # the mean of a chi-square, whose variance is twice that
        return (explained / fit.variance - by_chance) / sqrt(2 * max(by_chance, self.slope.size))

    def profile(self) -> tuple[float, float]:
        """How far the objective rises towards the rim, and how much faster than |z|^1.5.

        Both are in standard errors, and come from a fit in |z| alone, which no prior can sway.
        """
        r2 = (self._z**2).sum(axis=0)
        weights = self._weights * (r2 < 2 * OUTER)
        powers = np.array([np.ones_like(r2), r2, r2 * r2])
        covariance = np.linalg.inv((powers * weights) @ powers.T + 1e-6 * np.eye(3))
        level = self._heights - self._fit.quadratic[self._terms.slope] @ self._z
        growth = (OUTER / INNER) ** (BEND_POWER / 2)
        contrasts = np.array([[0, 1, 1], [0, OUTER - growth * INNER, OUTER**2 - growth * INNER**2]])
        variances = ((contrasts @ covariance) * contrasts).sum(axis=1) * self._fit.variance
        rise, bend = contrasts @ covariance @ (powers @ (weights * level)) / np.sqrt(variances)
        return rise, bend

    def _slope_error(self) -> float:
        """Of the plain quadratic, and never less than if no prior had helped."""
        fit, terms = self._fit, self._terms
        posterior = (fit.root[: terms.quadratic_count, terms.slope] ** 2).sum() / terms.dimension
        sampling = fit.variance * terms.dimension / self._weights.sum()
        return sqrt(max(posterior, sampling))

    def _residual_curvature(self) -> Vector:
        """The products of variables that the terms lack, from the residuals' second moments."""
        z, d = self._z, self.slope.size
        shares = self._fit.residuals * np.sqrt(self._weights) * d * d / self._weights.sum()
        moments = (z * shares) @ z.T
        by_chance = ((shares * (z * z).sum(axis=0)) ** 2).sum()
        return moments * max(0.0, 1 - by_chance / max((moments**2).sum(), 1e-300))


def _neighbourhood(
    terms: Terms, region: Region, stored: Observations
) -> tuple[Observations, Vector, Vector]:
    """The observations worth fitting, their coordinates, and weights that fade with distance."""
    z = region.coordinates(stored.points)
    distances = (z * z).sum(axis=0) / HALF_WEIGHT_RADIUS**2
    needed = min(distances.size - 1, int(POINTS_PER_TERM * terms.count))
    limit = max(NEGLIGIBLE, min(np.partition(distances, needed)[needed], FAR), distances.min())
    rows = np.flatnonzero(distances <= limit)[-MAX_DESIGN // terms.count :]
    distances = np.minimum(distances[rows], FAR)
    return stored[rows], z[:, rows], 1 / (1 + distances ** max(FADING, terms.degree))


def _heights(values: Vector, latest: Vector, noise: float) -> tuple[float, float, Vector]:
    """The lowest of `latest`, a unit that only a wall rises above, and the values in those terms.

    A failure counts as the highest of `latest`.
    """
    ordered = np.sort(latest)
    rises = np.where(values < inf, values, ordered[-1]) - ordered[0]
    typical = float(ordered[ordered.size * 3 // 4] - ordered[0])
    unit = max(WALL * typical, noise * sqrt(values.size)) or float(np.abs(rises).max()) or 1.0
    limit = HIGHEST * unit
    return float(ordered[0]), unit, rises.clip(-limit, limit) / unit

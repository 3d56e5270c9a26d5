"""Local polynomial regression: the terms, the weighted data near an ellipsoid, and their fit.

The fit is a Bayesian ridge regression, which learns from the data how far to trust each group of
terms.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations_with_replacement
from math import comb, inf, pi, sqrt

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from noisysimplex.optimize import Integers, Vector
from noisysimplex.optimize.models.common_streams import Pooled, point_keys

# Tuned
HALF_WEIGHT = 1.5  # the distance at which an evaluation counts half
MOST_MONOMIALS = 60  # sets the polynomial's degree
LEAST_PRIOR = 0.3  # of the noise: no group of terms is ever switched off entirely
POOL = 10  # the residuals that the repeats' estimate of the noise counts for
ROUGH_SHARE = 0.3  # of the noise under common random numbers; the model can fit the rest

MOST_CROSSED = 24  # variables; with more, their products would cost too much to fit
SLOPE, BOWL = 0, 1  # the first two groups: z and |z|²
MAX_DESIGN = 10_000_000  # numbers in the design matrix: 80 MB
NEGLIGIBLE, FAR = 2.5, 1e4  # squared half-weight radii, at which a weight is 0.025 and 1e-16
INNER_WEIGHT = 0.1  # an evaluation with more is inside the region
PASSES = 3  # of an iteration that has all but converged by then
FIRST_VARIANCE = 0.01  # start by trusting the terms: a group once switched off stays off
LEAST_VARIANCE = 1e-20  # an exact fit leaves only rounding
LEAST_RIDGE = 1e-11  # keeps the Cholesky factor real, although some terms repeat others
SD_PER_DIFFERENCE = sqrt(pi) / 2  # of normal noise, per mean absolute difference


@dataclass(frozen=True)
class Ellipsoid:
    """The points `centre + widths * (frame @ z)`. A local model is a polynomial in z."""

    centre: Vector
    widths: Vector
    frame: Vector  # rows of length 1, so that no matrix carries the variables' units

    @cached_property
    def inverse(self) -> Vector:
        return np.asarray(np.linalg.inv(self.frame), dtype=float)

    def coordinates(self, points: Vector) -> Vector:
        """A column z for each row of `points`."""
        return self.inverse @ ((points - self.centre) / self.widths).T


class Terms:
    """Monomials in the region's coordinates z, and a few terms that stand in for higher degrees.

    The stand-ins are radial, because only that part of a higher degree shifts the minimum of a
    fitted quadratic, or powers of one variable, because many objectives are nearly separable.
    Terms come in groups that share a prior variance. Those of degree 2 or less come first.
    """

    def __init__(self, dimension: int) -> None:
        self.dimension = dimension
        self.degree = _affordable_degree(dimension)
        self._recipes = [_recipe(dimension, k) for k in range(2, self.degree + 1)]
        origin = np.zeros((dimension, 1))
        quadratic, higher = self._groups(origin, origin)
        self.sizes = np.array([len(group) for group in quadratic + higher])
        self.group = np.repeat(np.arange(self.sizes.size), self.sizes)
        self.count = self.group.size
        self.quadratic_count = sum(map(len, quadratic))
        self.slope = slice(dimension)
        self.bowl = dimension

    def __call__(self, z: Vector, frame: Vector) -> Vector:
        """A row for each term and a column for each column of `z`. `frame` is the region's."""
        quadratic, higher = self._groups(z, frame @ z)
        return np.concatenate(quadratic + higher)

    def hessian(self, coefficients: Vector, frame: Vector) -> Vector:
        """The second derivatives of the terms of degree 2."""
        d, bowl = self.dimension, self.bowl
        squares = coefficients[bowl + 1 : bowl + 1 + d]
        half = coefficients[bowl] * np.eye(d) + (frame.T * squares) @ frame
        if self._recipes:
            rows, columns, scales = self._recipes[0]
            half[rows, columns] += coefficients[bowl + 1 + d : self.quadratic_count] * scales[:, 0]
        return half + half.T

    def _groups(self, z: Vector, variables: Vector) -> tuple[list[Vector], list[Vector]]:
        monomials = [z]
        for parents, factors, scales in self._recipes:
            monomials.append(monomials[-1][parents] * z[factors] * scales)
        r2, squares = (z * z).sum(axis=0, keepdims=True), variables * variables
        r4 = r2 * r2
        quadratic = [z, r2, squares, *monomials[1:2]]
        higher = [z * r2, r4, z * r4, squares * variables, squares * squares, *monomials[2:]]
        return quadratic, higher


def _affordable_degree(dimension: int) -> int:
    if dimension > MOST_CROSSED:
        return 1
    degrees = range(3, 6)
    return max((k for k in degrees if comb(dimension + k, k) <= MOST_MONOMIALS), default=2)


@cache
def _recipe(dimension: int, degree: int) -> tuple[NDArray[np.intp], NDArray[np.intp], Vector]:
    """Each monomial as one of the degree below, times a coordinate, times a scale.

    The scales make one prior variance for all coefficients mean the same in every rotated frame.
    """
    lower = combinations_with_replacement(range(dimension), degree - 1)
    row_of = {monomial: row for row, monomial in enumerate(lower)}
    monomials = list(combinations_with_replacement(range(dimension), degree))
    return (
        np.array([row_of[m[:-1]] for m in monomials]),
        np.array([m[-1] for m in monomials]),
        np.sqrt([[degree / m.count(m[-1])] for m in monomials]),
    )


_terms = cache(Terms)


class Nearby:
    """The evaluations near a region, with their weights: all the data that one fit uses.

    It takes any column of outputs, or under common random numbers their `pool` of means.
    `values` are those outputs on a scale from 0 to 1, and a failure (+inf) counts as the highest.
    A weight is the product of a row's `nearness` and its `precision`.
    """

    def __init__(
        self, region: Ellipsoid, points: Vector, outputs: Vector, pool: Pooled | None = None
    ) -> None:
        self.region, self.terms, self.pool = region, _terms(region.centre.size), pool
        z = region.coordinates(points)
        distances = (z * z).sum(axis=0) / HALF_WEIGHT**2
        self.rows = rows = self._nearest(distances)
        self.points, self.z, self.failed = points[rows], z[:, rows], outputs[rows] == inf
        nearness = 1 / (1 + np.minimum(distances[rows], FAR) ** max(4, self.terms.degree))
        self.nearness = nearness / nearness.max()
        self.inner = self.nearness > INNER_WEIGHT
        counts = np.ones(rows.size) if pool is None else pool.counts[rows]
        self._count = float((self.nearness * counts).max())
        self.precision = counts / self._count
        self.weights = self.nearness * self.precision
        self.support = float(self.weights.sum())
        filled = self._filled(outputs[rows])
        self.lowest, self.span = float(filled.min()), float(np.ptp(filled)) or 1.0
        self.values = (filled - self.lowest) / self.span
        self.design = self.terms(self.z, region.frame)
        self.twins = twins(np.where(self.failed, np.nan, point_keys(self.z)))

    def noise(self, values: Vector, trust: Vector | None) -> tuple[float, float]:
        """The mean absolute difference of two values at one point, and the pairs behind it."""
        if self.pool is not None:
            return self.pool.noise / self.span / sqrt(self._count), self.pool.freedom
        twins = self.twins if trust is None else self.twins[:, trust[self.twins].min(axis=0) > 0.5]
        if twins.size == 0:
            return 0.0, 0.0
        differences = np.abs(values[twins[0]] - values[twins[1]])
        weights = np.sqrt(self.weights[twins[0]])
        noise = float(weights @ differences / weights.sum())
        if trust is not None:  # outliers too small to be left out are no noise either
            noise = min(noise, 1.4 * float(np.median(differences)))
        return noise, float(weights.sum())

    def _nearest(self, distances: Vector) -> Integers:
        """The rows to fit. Those of negligible weight count only if the terms need more rows."""
        needed = min(distances.size - 1, self.terms.count * 3 // 2)
        limit = max(NEGLIGIBLE, min(np.partition(distances, needed)[needed], FAR), distances.min())
        return np.flatnonzero(distances <= limit)[-MAX_DESIGN // self.terms.count :]

    def _filled(self, outputs: Vector) -> Vector:
        if self.failed.all():
            return np.zeros_like(outputs)
        weights = np.where(self.failed, 0, self.nearness)
        return np.where(self.failed, outputs[weights >= weights.max() / 2].max(), outputs)


def twins(keys: Vector) -> Integers:
    """Finds the repeats: each column holds the indices of a key and of the next equal one."""
    order = np.argsort(keys, kind="stable")
    pairs = np.array([order[:-1], order[1:]])
    return pairs[:, keys[pairs[0]] == keys[pairs[1]]]


class Design:
    """The weighted design matrix, which several fits share. `trust` down-weights outliers."""

    def __init__(self, near: Nearby, trust: Vector | None = None) -> None:
        self.near, self.trust = near, trust
        self.weights = near.weights if trust is None else near.weights * trust
        self.count = near.weights.size if trust is None else float(trust.sum())
        self.roots = np.sqrt(self.weights)
        self.matrix = centred(near.design, self.weights)
        weighted = self.matrix * self.roots
        self.gram = weighted @ weighted.T
        self.energy = np.bincount(near.terms.group, self.gram.diagonal()) + LEAST_VARIANCE


class Fit:
    """A ridge fit to `heights`: the values less their mean, in a `unit` that makes them about 1."""

    def __init__(self, design: Design, values: Vector, like: "Fit | None" = None) -> None:
        near, weights = design.near, design.weights
        self.design, self.values = design, values
        heights = centred(values, weights)
        self.unit = sqrt(weights @ heights**2 / weights.size) or 1.0
        self.heights = heights / self.unit
        noise, self.noise_freedom = near.noise(heights, design.trust)
        self.noise = noise / self.unit
        # What the repeats say of the variance. Most of a common stream's effect can be fitted.
        floor = (SD_PER_DIFFERENCE * self.noise * (1 if near.pool is None else ROUGH_SHARE)) ** 2
        moments = design.matrix @ (weights * self.heights)
        self.variance = max(FIRST_VARIANCE, floor)
        self.prior = broad = values.size / design.energy  # lets one group explain everything
        if like is not None:
            self.prior, self.variance = like.prior, like.variance
        for _ in range(PASSES if like is None else 1):
            fitted = self._solve(moments, self.prior)
            pooled = (self.freedom * self.scatter + POOL * floor) / (self.freedom + POOL)
            self.variance = max(self.scatter, pooled, LEAST_VARIANCE)
            self.prior = self._learned_prior(fitted, broad)

    @property
    def inflation(self) -> float:
        """How much larger the noise's variance is than that of the residuals."""
        return self.design.count / self.freedom

    def studentized(self) -> Vector:
        """Each residual as if its output had been left out, scaled for the fit's doubt there."""
        design = self.design
        doubt = ((self.root @ design.matrix) ** 2).sum(axis=0)
        kept = np.maximum(1 - doubt * design.weights, 1e-6)
        return self.residuals / kept / np.sqrt(1 + design.near.weights * doubt / kept)

    def _solve(self, moments: Vector, prior: Vector) -> Vector:
        """Fit with this prior variance for each group. Gives the groups' effective sizes."""
        design, group = self.design, self.design.near.terms.group
        ridge = self.variance / prior[group] + LEAST_RIDGE * design.gram.diagonal()
        self.root = _inverse_root(design.gram, ridge)  # covariance = variance * root.T @ root
        self.whitened = self.root @ moments
        self.coefficients = self.whitened @ self.root
        self.residuals = self.heights - self.coefficients @ design.matrix
        fitted = np.bincount(group, 1 - ridge * np.einsum("ij,ij->j", self.root, self.root))
        self.fitted = float(fitted.sum())
        self.freedom = max(design.count - 1 - self.fitted, 0.5)
        mean_square = (
            design.weights @ self.residuals**2 / (design.weights / design.near.precision).sum()
        )
        self.scatter = float(mean_square) * self.inflation
        return np.asarray(fitted, dtype=float)

    def _learned_prior(self, fitted: Vector, broad: Vector) -> Vector:
        """The groups' next prior variances, by MacKay's update towards the likeliest ones."""
        terms, coefficients = self.design.near.terms, self.coefficients
        prior = np.bincount(terms.group, coefficients**2) / np.maximum(fitted, 1e-9)
        prior[BOWL] = max(prior[BOWL], broad[BOWL])
        # The minimum may be anywhere in the region, so a steep bowl allows a steep slope.
        prior[SLOPE] = max(prior[SLOPE], coefficients[terms.bowl] ** 2 / terms.dimension)
        return np.maximum(prior, LEAST_PRIOR * self.variance * terms.sizes / self.design.energy)


def centred(rows: Vector, weights: Vector) -> Vector:
    return rows - (rows @ weights / weights.sum())[..., None]


def _inverse_root(gram: Vector, ridge: Vector) -> Vector:
    """The inverse of the lower Cholesky factor. SciPy's wrappers would cost more than the work."""
    ridged = gram.copy()
    ridged.flat[:: len(gram) + 1] += ridge
    factor, _ = lapack.dpotrf(ridged.T, lower=True, overwrite_a=True)
    return lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]

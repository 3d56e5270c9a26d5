"""Ridge regression that learns from the data how far to trust each group of terms."""

from dataclasses import dataclass
from math import sqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from noisysimplex.optimize.auto.terms import BOWL, CONSTANT, SLOPE, Terms
from noisysimplex.optimize.space import Vector

PASSES = 4  # of MacKay's evidence updates; more change little
FIRST_VARIANCE = 0.01  # start by trusting the terms: a group once switched off stays off
LEAST_VARIANCE = 1e-20  # an exact fit leaves only rounding
LEAST_RIDGE = 1e-11  # keeps the Cholesky factor real, although some terms repeat others
LEAST_PRIOR = 0.1  # of a coefficient's sampling variance, so that a group can come back
UNRESTRAINED = 1e4  # the prior variance of the constant
LEAST_CLIP = 2.0  # standard deviations beyond which a residual is clipped
CLIP_GROWTH = 0.3  # the limit grows with the data, so that skewed noise still gives its mean
CLIP_FREEDOM = 10  # with fewer degrees of freedom, an outlier cannot be told from the objective


@dataclass(frozen=True)
class Regression:
    coefficients: Vector
    quadratic: Vector  # the coefficients had there been no terms above degree 2
    root: Vector  # root.T @ root is the covariance of the coefficients
    residuals: Vector
    variance: float  # of a value of weight 1
    fitted: float  # the effective number of coefficients
    freedom: float


def regress(terms: Terms, design: Vector, values: Vector, mass: float, noise: float) -> Regression:
    """Fit weighted `values`, of mean square 1, to the weighted rows of `design`.

    The values are worth `mass` full observations, whose standard deviation is at least `noise`.
    """
    gram, moments = design @ design.T, design @ values
    energy = np.bincount(terms.group, gram.diagonal()) + LEAST_VARIANCE
    broad = values.size / energy  # lets one group explain everything
    broad[CONSTANT] = UNRESTRAINED
    prior, variance = broad, max(FIRST_VARIANCE, noise**2)
    for done in range(1, PASSES + 1):
        ridge = variance / prior[terms.group] + LEAST_RIDGE * gram.diagonal()
        root = _inverse_root(gram, ridge)
        whitened = root @ moments
        coefficients = whitened @ root
        residuals = values - coefficients @ design
        fitted = np.bincount(terms.group, 1 - ridge * np.einsum("ij,ij->j", root, root))
        freedom = max(values.size - fitted.sum(), 0.5)
        variance = residuals @ residuals / freedom * values.size / mass
        variance = max(variance, noise**2, LEAST_VARIANCE)
        if done == PASSES:
            break
        if done == PASSES // 2 and freedom > CLIP_FREEDOM:
            limit = sqrt(variance) * max(LEAST_CLIP, CLIP_GROWTH * sqrt(mass / fitted.sum()))
            moments = design @ (values - residuals + residuals.clip(-limit, limit))
        least = LEAST_PRIOR * variance * terms.sizes / energy
        prior = np.maximum(_learned_prior(terms, coefficients, fitted, broad), least)
    # The leading block of a Cholesky factor is the factor of the leading block.
    q = terms.quadratic_count
    quadratic = whitened[:q] @ root[:q, :q]
    root *= sqrt(variance)
    return Regression(coefficients, quadratic, root, residuals, variance, fitted.sum(), freedom)


def _learned_prior(
    terms: Terms, coefficients: Vector, fitted: NDArray[Any], broad: Vector
) -> Vector:
    prior = np.bincount(terms.group, coefficients**2) / np.maximum(fitted, 1e-9)
    prior[CONSTANT] = broad[CONSTANT]
    prior[BOWL] = max(prior[BOWL], broad[BOWL])
    # The minimum may be anywhere in the region, so a steep bowl allows a steep slope.
    prior[SLOPE] = max(prior[SLOPE], coefficients[terms.bowl] ** 2 / terms.dimension)
    return prior


def _inverse_root(gram: Vector, ridge: Vector) -> Vector:
    """The inverse of the lower Cholesky factor. SciPy's wrappers would cost more than the work."""
    factor, _ = lapack.dpotrf((gram + np.diag(ridge)).T, lower=True, overwrite_a=True)
    return lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]

"""Gaussian process regression on the means of repeats, also known as stochastic kriging.

The kernel adds a Matérn 5/2 process in all variables to a process in each variable alone, which
lets few evaluations say much about a nearly additive output. Each variable has a length, and a long
one means that it matters little. The hyperparameters are the likeliest ones under lognormal priors.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from math import log, sqrt

import numpy as np
from scipy.linalg import lapack

from noisysimplex.optimize import Mask, Vector

# Tuned. Lengths are shares of a variable's range, and variances are of the standardized values.
LENGTH = 0.3  # the typical length, over the root of the dimension (Hvarfner and others, 2024)
CHOICE_DISTANCE = 0.5  # between any two values of a choice
SIGNAL_PRIOR = (1.0, 1.0), (1.0, 1.5)  # the mean and deviation of the log variance of each process
NOISE_PRIOR, NO_NOISE_PRIOR = (-4.0, 3.0), (-10.0, 3.0)  # the second is for repeats that are equal

JITTER = 1e-10  # of the prior variance; keeps the Cholesky factor real
LOG_LENGTHS, LOG_SIGNALS, LOG_NOISES = (-5, 5), (-6, 7), (-20, 3)  # the ranges that are searched


@dataclass(frozen=True)
class Sites:
    """Distinct points in rows, with each variable's range scaled to about 1."""

    points: Vector
    choice: Mask  # the variables whose values have no order

    def squared_gaps(self, points: Vector) -> Iterator[Vector]:
        """A matrix for each variable: a row for each of `points`, and a column for each site."""
        for ours, theirs, choice in zip(self.points.T, points.T, self.choice, strict=True):
            gaps = np.subtract.outer(theirs, ours)
            yield CHOICE_DISTANCE**2 * (gaps != 0) if choice else np.square(gaps, out=gaps)


@dataclass(frozen=True)
class Observations:
    """A value at each site, and what is known of its error.

    The variance of one evaluation is a sum of the rows of `noise_shapes`, each times a learned
    factor. A value is a mean of `count` evaluations, whose squared deviations add up to `squares`.
    """

    values: Vector
    count: Vector
    squares: Vector
    noise_shapes: Vector
    centre: float  # the values' prior mean
    unit: float  # and about how far they lie from it
    known_variance: Vector | float = 0.0  # of each value, on top of the learned noise
    overlap: Vector | None = None  # shared streams over both counts, for each pair of sites

    @cached_property
    def standardized(self) -> Vector:
        return (self.values - self.centre) / self.unit


class GaussianProcess:
    """The posterior given these observations, after `steps` steps towards likelier `parameters`.

    The parameters are logarithms: of each variable's length, of the two processes' variances, of
    the factor of each noise shape, and of the variance that common streams share, if there are any.
    """

    def __init__(
        self, sites: Sites, observed: Observations, parameters: Vector | None, steps: int
    ) -> None:
        self.sites, self.observed, self._d = sites, observed, sites.choice.size
        noises = len(observed.noise_shapes) + (observed.overlap is not None)
        exact = (observed.count > 1).any() and not observed.squares.any()
        lengths = [(log(LENGTH * sqrt(self._d)), 1.0)] * self._d
        noise = [NO_NOISE_PRIOR if exact else NOISE_PRIOR] * noises
        self._prior = np.array([*lengths, *SIGNAL_PRIOR, *noise]).T
        fresh = parameters is None or len(parameters) != self._prior.shape[1]
        self.parameters = self._prior[0] if fresh else np.asarray(parameters)
        if steps:
            self.parameters = self._likelier(steps, noises)
        # Minus the log posterior of the parameters, in the values' own units.
        self.loss = self._solve(self.parameters) + observed.values.size * log(observed.unit)
        if observed.squares.any():
            self.loss += float((observed.count - 1).sum()) * log(observed.unit)

    @property
    def lengths(self) -> Vector:
        return np.exp(self.parameters[: self._d])

    @property
    def noise_factors(self) -> Vector:
        """The factor of each noise shape, then that of common streams, in the values' units."""
        return self.observed.unit**2 * np.exp(self.parameters[self._d + 2 :])

    def predict(self, points: Vector) -> tuple[Vector, Vector]:
        """The posterior mean and standard deviation at each row of `points`."""
        across, unit = self._kernel(self.sites, points), self.observed.unit
        whitened = across @ self._whitening.T
        variance = self._prior_variance - np.einsum("ij,ij->i", whitened, whitened)
        errors = np.sqrt(np.maximum(variance, JITTER * self._prior_variance))
        return self.observed.centre + unit * (across @ self._weights), unit * errors

    def mean(self, points: Vector) -> Vector:
        """The posterior mean alone, which costs less."""
        heights = self._kernel(self.sites, points) @ self._weights
        return self.observed.centre + self.observed.unit * heights

    def covariance(self, points: Vector) -> Vector:
        """The posterior covariance between the rows of `points`."""
        whitened = self._kernel(self.sites, points) @ self._whitening.T
        prior = self._kernel(Sites(points, self.sites.choice), points)
        return self.observed.unit**2 * (prior - whitened @ whitened.T)

    def left_out(self) -> tuple[Vector, Vector]:
        """The mean and the variance at each site, from all the other sites' values."""
        precision, observed = (self._whitening**2).sum(axis=0), self.observed
        variance = np.maximum(1 / precision - self._errors.diagonal(), JITTER)
        means = observed.values - observed.unit * self._weights / precision
        return means, observed.unit**2 * variance

    def fitted(self) -> Vector:
        """The posterior mean at each site."""
        return self.observed.values - self.observed.unit * (self._errors @ self._weights)

    def _kernel(self, sites: Sites, points: Vector) -> Vector:
        joint, additive, _ = _kernel_parts(sites.squared_gaps(points), self.parameters, self._d)
        return joint + additive + 1

    def _likelier(self, steps: int, noises: int) -> Vector:
        from scipy.optimize import minimize

        ranges = [LOG_LENGTHS] * self._d + [LOG_SIGNALS] * 2 + [LOG_NOISES] * noises
        found = minimize(
            lambda parameters: (self._solve(parameters), self._gradient(parameters)),
            self.parameters,
            jac=True,
            method="L-BFGS-B",
            bounds=ranges,
            options={"maxfun": steps, "maxiter": steps, "ftol": 1e-5, "gtol": 0.03},
        )
        return np.asarray(found.x)

    def _solve(self, parameters: Vector) -> float:
        """Condition on the observations. Gives minus the log posterior of these parameters."""
        observed, d, sites = self.observed, self._d, self.sites
        self._parts = _kernel_parts(sites.squared_gaps(sites.points), parameters, d)
        prior = self._parts[0] + self._parts[1] + 1
        self._prior_variance = float(prior[0, 0])
        factors, shapes = np.exp(parameters[d + 2 :]), observed.noise_shapes
        self._noise = factors[: len(shapes)] @ shapes
        variances = self._noise / observed.count + observed.known_variance / observed.unit**2
        self._errors = np.diag(variances + JITTER * self._prior_variance)
        if observed.overlap is not None:
            self._errors += factors[-1] * observed.overlap
            self._noise = self._noise + factors[-1]
        factor = lapack.dpotrf(prior + self._errors, lower=True, clean=True)[0]
        self._whitening = lapack.dtrtri(factor, lower=True)[0]
        whitened = self._whitening @ observed.standardized
        self._weights = whitened @ self._whitening
        loss = whitened @ whitened + 2 * np.log(np.abs(factor.diagonal())).sum()
        if observed.squares.any():  # the pure error of the repeats
            loss += (observed.count - 1) @ np.log(self._noise)
            loss += (observed.squares / observed.unit**2 / self._noise).sum()
        return float(loss + (((parameters - self._prior[0]) / self._prior[1]) ** 2).sum()) / 2

    def _gradient(self, parameters: Vector) -> Vector:
        """Of the loss that `_solve` last gave: equation 5.9 of Rasmussen and Williams (2006)."""
        observed, d, (joint, additive, slope) = self.observed, self._d, self._parts
        inner = self._whitening.T @ self._whitening - np.outer(self._weights, self._weights)
        sloped, share, by_length = (inner * slope).ravel(), 2 * np.exp(parameters[d + 1]) / d, []
        gaps = self.sites.squared_gaps(self.sites.points)
        for squares, weight in zip(gaps, np.exp(-2 * parameters[:d]), strict=True):
            scaled = weight * squares.ravel()
            by_length.append(scaled @ sloped + share * (scaled / (1 + scaled) ** 2) @ inner.ravel())
        pure = np.zeros(observed.count.size)
        if observed.squares.any():
            scatter = observed.squares / observed.unit**2
            pure = (observed.count - 1 - scatter / self._noise) / self._noise
        by_noise = list(observed.noise_shapes @ (inner.diagonal() / observed.count + pure))
        if observed.overlap is not None:
            by_noise.append(np.vdot(inner, observed.overlap) + pure.sum())
        by_variance = [np.vdot(inner, joint), np.vdot(inner, additive)]
        likelihood = np.r_[by_length, by_variance, np.exp(parameters[d + 2 :]) * by_noise] / 2
        return np.asarray(likelihood + (parameters - self._prior[0]) / self._prior[1] ** 2)


def _kernel_parts(
    squared_gaps: Iterator[Vector], parameters: Vector, d: int
) -> tuple[Vector, Vector, Vector]:
    """The joint and the additive covariances, and the joint one's slope in a log length."""
    total = additive = np.zeros(1)
    for squares, weight in zip(squared_gaps, np.exp(-2 * parameters[:d]), strict=True):
        squares *= weight
        total = total + squares
        squares += 1
        additive = additive + np.reciprocal(squares, out=squares)
    r = np.sqrt(5 * total)
    decay = np.exp(parameters[d] - r)
    slope = (1 + r) * decay
    return slope + 5 / 3 * total * decay, np.exp(parameters[d + 1]) / d * additive, 5 / 3 * slope

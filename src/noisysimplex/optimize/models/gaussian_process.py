"""Gaussian process regression on the means of repeats, also known as stochastic kriging.

The kernel adds a Matérn 5/2 process in all variables to a process in each variable alone, which
lets few evaluations say much about a nearly additive output. Each variable has a length, and a long
one means that it matters little. The hyperparameters are the likeliest ones under lognormal priors.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from math import log, sqrt

import numpy as np
from scipy.linalg import lapack

from noisysimplex.optimize import Mask, Vector

# Tuned. Lengths are shares of a variable's range, and variances are of the standardized values.
LENGTH = 0.3  # the typical length, over the root of the dimension (Hvarfner and others, 2024)
CHOICE_DISTANCE = 0.5  # between any two values of a choice
SIGNAL_PRIOR = (1.0, 1.0), (1.5, 1.7)  # the mean and deviation of the log variance of each process
NOISE_PRIOR = -4.0, 3.0

JITTER = 1e-10  # of the prior variance; keeps the Cholesky factor real
BLOCK = 40_000  # numbers that are worked on at once
LOG_LENGTHS, LOG_SIGNALS, LOG_NOISES = (-4.5, 5), (-6, 7), (-20, 3)  # the ranges that are searched


@dataclass(frozen=True)
class Sites:
    """Distinct points in rows, with each variable's range scaled to about 1."""

    points: Vector
    choice: Mask  # the variables whose values have no order
    _kept: dict[bytes, tuple[Vector, ...]] = field(default_factory=dict, repr=False)

    def kernel_parts(self, parameters: Vector) -> tuple[Vector, ...]:
        """Those between the sites. The last are kept, since a link's passes share them."""
        if (key := parameters[: self.choice.size + 2].tobytes()) not in self._kept:
            self._kept.clear()
            self._kept[key] = _kernel_parts(self, self.points, parameters)
        return self._kept[key]

    def spreads(self, points: Vector, lengths: Vector) -> Iterator[Vector]:
        """1 + (gap / length)², by variable, row of `points` and site, in blocks of variables.

        As a product of matrices, in blocks that fit in the cache, it costs least.
        """
        theirs, ours = (points / lengths).T, (self.points / lengths).T
        left = np.stack([1 + theirs**2, -2 * theirs, np.ones_like(theirs)], axis=2)
        right = np.stack([np.ones_like(ours), ours, ours**2], axis=1)
        size = max(BLOCK // (len(points) * len(self.points)), 1)
        for first in range(0, lengths.size, size):
            block = left[first : first + size] @ right[first : first + size]
            for at in first + np.flatnonzero(self.choice[first : first + size]):
                differ = np.not_equal.outer(theirs[at], ours[at])
                block[at - first] = 1 + (CHOICE_DISTANCE / lengths[at]) ** 2 * differ
            yield block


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
        lengths = [(log(LENGTH * sqrt(self._d)), 1.0)] * self._d
        self._prior = np.array([*lengths, *SIGNAL_PRIOR, *[NOISE_PRIOR] * noises]).T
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
        """The mean and the variance at each site, from all the other sites' values.

        They include the noise that the site shares with others through common streams.
        """
        precision, observed = (self._whitening**2).sum(axis=0), self.observed
        variance = np.maximum(1 / precision - self._own_errors, JITTER)
        means = observed.values - observed.unit * self._weights / precision
        return means, observed.unit**2 * variance

    def fitted(self) -> Vector:
        """The posterior mean at each site."""
        return self.observed.values - self.observed.unit * (self._errors @ self._weights)

    def _kernel(self, sites: Sites, points: Vector) -> Vector:
        joint, additive, _ = _kernel_parts(sites, points, self.parameters)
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
        self._parts = sites.kernel_parts(parameters)
        prior = self._parts[0] + self._parts[1] + 1
        self._prior_variance = float(prior[0, 0])
        factors, shapes = np.exp(parameters[d + 2 :]), observed.noise_shapes
        self._noise = factors[: len(shapes)] @ shapes
        variances = self._noise / observed.count + observed.known_variance / observed.unit**2
        self._own_errors = variances + JITTER * self._prior_variance
        self._errors = np.diag(self._own_errors)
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
        for block in self.sites.spreads(self.sites.points, np.exp(parameters[:d])):
            spreads = block.reshape(len(block), -1)
            of_joint, inverse = spreads @ sloped - sloped.sum(), np.reciprocal(spreads, out=spreads)
            by_length.append(of_joint + share * ((inverse - inverse * inverse) @ inner.ravel()))
        pure = np.zeros(observed.count.size)
        if observed.squares.any():
            scatter = observed.squares / observed.unit**2
            pure = (observed.count - 1 - scatter / self._noise) / self._noise
        by_noise = list(observed.noise_shapes @ (inner.diagonal() / observed.count + pure))
        if observed.overlap is not None:
            by_noise.append(np.vdot(inner, observed.overlap) + pure.sum())
        by_variance = [np.vdot(inner, joint), np.vdot(inner, additive)]
        likelihood = np.r_[*by_length, by_variance, np.exp(parameters[d + 2 :]) * by_noise] / 2
        return np.asarray(likelihood + (parameters - self._prior[0]) / self._prior[1] ** 2)


def _kernel_parts(sites: Sites, points: Vector, parameters: Vector) -> tuple[Vector, ...]:
    """The joint and the additive covariances, and the joint one's slope in a log length."""
    d = sites.choice.size
    total, additive = np.zeros((2, len(points), len(sites.points)))
    for block in sites.spreads(points, np.exp(parameters[:d])):
        total += block.sum(axis=0) if len(block) > 1 else block[0]
        np.reciprocal(block, out=block)
        additive += block.sum(axis=0) if len(block) > 1 else block[0]
    r = np.sqrt(5 * np.maximum(total - d, 0))
    decay = np.exp(parameters[d] - r)
    slope = (1 + r) * decay
    return slope + r * r * decay / 3, np.exp(parameters[d + 1]) / d * additive, 5 / 3 * slope

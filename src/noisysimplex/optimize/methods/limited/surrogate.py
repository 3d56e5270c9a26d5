"""A model of one output's mean near a point: a Gaussian process on the means of repeats.

The process is a sum of parts: a plane, squares, products, a bend in each variable, and a bend in
all. The data decide how large each part is. So the model is a polynomial while noise hides the
rest, and it comes to agree with the mean at any point that has many outputs.

The link is the scale on which the mean is modelled.
Waits, counts and chances have a floor, and both their mean and their noise grow by factors above
it. The logarithm of such a mean is far smoother than the mean. It is the logarithm of the mean
that is modelled, never the mean of the logarithms, so rare large outputs count in full.
"""

from dataclasses import dataclass

import numpy as np

from noisysimplex.optimize import Integers, Vector
from noisysimplex.optimize.statistics import Samples

POWERS = (1.0, 1.5, 2.0)  # of the mean above the floor, to which a variance may be proportional
CLEARLY = 4.0  # the gain in log likelihood for which a variance counts as growing
RARE = 3.0  # standard errors by which one rare, large output may lift a mean
FAR = 3.0  # typical distances from the value that matters; means beyond that are drawn in
FIRST_SIZES = np.array([10.0, 1.0, 0.3, 0.1, 0.1, 0.1])  # the level, and then the five parts
BEND = 2.0  # the distance over which a bend is alike, in radii
PASSES = 9


@dataclass(frozen=True)
class Plain:
    """The mean less `around`, with the same noise everywhere."""

    samples: Samples
    around: float
    power = 2.0  # as for a logarithm, the power at which the noise is the same on this scale
    has_tail = False

    def first_guess(self) -> Vector:
        return np.nan_to_num(self.samples.mean - self.around)

    def observed(self, fitted: Vector) -> tuple[Vector, Vector, float]:
        """The points' means, the variance of one output at each, and that variance at `around`."""
        samples = self.samples
        variance = samples.squares.sum() / max(samples.freedom.sum(), 1)
        return samples.mean - self.around, np.full(fitted.size, variance), variance

    def mean(self, modelled: float) -> float:
        return self.around + modelled


@dataclass(frozen=True)
class Logarithmic:
    """The log of the mean's height above the floor, where the height of `around` is 1."""

    heights: Samples
    floor: float
    unit: float
    power: float
    has_tail: bool = True  # an output of two values has none

    def first_guess(self) -> Vector:
        heights = self.heights
        return np.log((np.nan_to_num(heights.mean) * heights.count + 0.5) / (heights.count + 0.5))

    def observed(self, fitted: Vector) -> tuple[Vector, Vector, float]:
        """As in a generalized linear model, the logarithm is replaced by its tangent at the fit."""
        heights, expected = self.heights, np.exp(np.clip(fitted, -7, 30))
        # A fit that is far too low would take its own error for noise.
        spread = heights.squares / np.fmax(expected, heights.mean / 2) ** (self.power - 1)
        weights = 1 / np.maximum(expected, 1)
        variance = weights @ spread / max(np.nansum(weights * heights.freedom * heights.mean), 1e-9)
        variances = variance * expected ** (self.power - 2)
        # Far above the fit the tangent overshoots. But a rare event is far above it by its nature.
        rare = RARE * np.sqrt(variances / np.maximum(heights.count, 1))
        step = _damped(heights.mean / expected - 1, np.maximum(rare, 2))
        return np.log(expected) + step, variances, float(variance)

    def mean(self, modelled: float) -> float:
        return self.floor + self.unit * float(np.exp(modelled))


def link_for(values: Vector, samples: Samples, around: float) -> Plain | Logarithmic:
    values = values[np.isfinite(values)]
    if not samples.squares.any() or around == values.min():
        return Plain(samples, around)
    # If every output is still above a limit, the floor is put as far below it.
    unit = abs(around - float(values.min()))
    floor = around - unit
    heights = Samples(samples.count, (samples.mean - floor) / unit, samples.squares / unit**2)
    at_floor = values == values.min()
    if (at_floor | (values == values.max())).all():
        return Logarithmic(heights, floor, unit, 1.0, has_tail=False)
    # A rare event's variance falls in step with its mean. The likelihood would say otherwise,
    # misled by the many points at which it never happened.
    if at_floor.mean() > 0.5:
        return Logarithmic(heights, floor, unit, 1.0)
    guess = Logarithmic(heights, floor, unit, 1.0).first_guess()

    def likelihood(power: float) -> float:
        freedom = heights.freedom
        spread = heights.squares @ np.exp(-power * guess)
        return -(power * (freedom @ guess) + freedom.sum() * np.log(spread)) / 2

    power = max(POWERS, key=likelihood)
    grows = likelihood(power) > likelihood(0) + CLEARLY
    return Logarithmic(heights, floor, unit, power) if grows else Plain(samples, around)


def drawn_in(means: Vector, errors: Vector) -> Vector:
    """The means, with the distance of the far ones growing only as its logarithm.

    Beyond a cliff no smooth model can follow, and all that matters is that it is bad there. A
    point that gave no finite output counts as the worst.
    """
    known = np.isfinite(means)
    if not known.any():
        return np.zeros(known.size)
    distance = np.abs(means[known])
    means = np.where(known, means, means[known].max() + np.median(distance))
    far = FAR * max(np.quantile(distance, 0.6), np.median(errors)) or distance.max() or 1.0
    return _damped(means, far)


def _damped(values: Vector, far: Vector | float) -> Vector:
    """Beyond `far` from 0, they grow only as their logarithm."""
    beyond = far * np.log1p(np.maximum(np.abs(values) / far - 1, 0))
    return np.clip(values, -far, far) + np.sign(values) * beyond


def parts(one: Vector, other: Vector) -> Vector:
    """Each part's covariance between two sets of points, in coordinates of about -1 to 1."""
    from scipy.spatial.distance import cdist

    size = one.shape[1]
    dot, squares = one @ other.T / size, one**2 @ other.T**2 / size
    each, all_ = _bend_in_each(one, other) / size, _matern(cdist(one, other) / np.sqrt(size))
    return np.array([np.ones_like(dot), dot, squares, dot**2, each, all_])


def own_parts(z: Vector) -> Vector:
    """The diagonal of `parts(z, z)`."""
    size, ones = z.shape[1], np.ones(len(z))
    dot = (z**2).sum(axis=1) / size
    return np.array([ones, dot, (z**4).sum(axis=1) / size, dot**2, ones, ones])


def _bend_in_each(one: Vector, other: Vector) -> Vector:
    """A sum over the variables. Neighbours differ in few, so it is the first row's sum, amended."""
    differs = one != one[0]
    differs[:, 0] = True  # so that every row has a term
    rows, columns = np.nonzero(differs)
    first = _matern(one[0][:, None] - other.T)
    amendments = _matern(one[rows, columns][:, None] - other.T[columns]) - first[columns]
    return first.sum(axis=0) + np.add.reduceat(amendments, np.flatnonzero(columns == 0))


def _matern(distance: Vector) -> Vector:
    scaled = np.sqrt(5) / BEND * np.abs(distance)
    return (1 + scaled + scaled**2 / 3) * np.exp(-scaled)


class Surrogate:
    """`values` are single outputs, and `groups` says at which of the points each was taken.

    `around` is the value near which the model must be right. `streams` are common ones.
    """

    def __init__(
        self,
        covariances: Vector,
        values: Vector,
        groups: Integers,
        streams: Integers | None,
        around: float,
    ) -> None:
        self.samples = Samples.of(values, groups, covariances.shape[1])
        self.link = link_for(values, self.samples, around)
        self._count = np.maximum(self.samples.count, 1)
        self.alike = 0.0  # the correlation between outputs on one stream
        self._shared = self._correlation(values, groups, streams)
        self._fit(covariances)

    def predict(self, covariances: Vector, own: Vector) -> tuple[Vector, Vector]:
        """The mean and its standard error on the link's scale, from the parts at new points."""
        across = np.tensordot(self._sizes, covariances, 1)
        variance = self._sizes @ own - ((across @ self._whitening.T) ** 2).sum(axis=1)
        return self.scale * (across @ self._weights), self.scale * np.sqrt(variance.clip(1e-12))

    def _fit(self, covariances: Vector) -> None:
        """MacKay's fixed-point iteration for the sizes of the parts."""
        from scipy.linalg.lapack import dtrtri

        self._sizes, fitted = FIRST_SIZES.copy(), self.link.first_guess()
        flat = covariances.reshape(len(FIRST_SIZES), -1)
        for done in range(PASSES):
            if done % 2 == 0 and (not done or isinstance(self.link, Logarithmic)):
                means, noise = self._observed(fitted)
            prior = (self._sizes @ flat).reshape(noise.shape)
            jitter = 1e-10 * np.diag(np.maximum(prior.diagonal(), 1))
            self._whitening = dtrtri(np.linalg.cholesky(prior + noise + jitter), lower=True)[0]
            inverse = self._whitening.T @ self._whitening
            self._weights = inverse @ means
            fitted = self.scale * (prior @ self._weights)
            if done < PASSES - 1:
                # The additions are a weak prior, without which a part could vanish by chance.
                found = self._sizes * (covariances @ self._weights @ self._weights) + 0.2
                expected = self._sizes * (flat @ inverse.ravel()) + 0.15
                self._sizes[1:] = np.clip(self._sizes * found / expected, 1e-10, 1e3)[1:]
        # What each mean differs by from a fit without it, squared, and what noise explains of that.
        self.left_out = (self._weights / inverse.diagonal()) ** 2, noise.diagonal()

    def _observed(self, fitted: Vector) -> tuple[Vector, Vector]:
        """The points' means and the covariance of their errors, in units of `scale`."""
        means, variances, variance = self.link.observed(fitted)
        errors = np.sqrt(variances / self._count)
        means = drawn_in(means, errors)
        self.noise = float(np.sqrt(variance))  # of one output, where the mean is `around`
        self.scale = float(np.sqrt(np.mean(means**2))) or 1.0
        covariance = self._shared * np.outer(errors, errors)
        return means / self.scale, covariance / self.scale**2

    def _correlation(self, values: Vector, groups: Integers, streams: Integers | None) -> Vector:
        """Between the errors of the points' means, which common streams bring about."""
        from scipy.sparse import coo_array

        unit = np.eye(len(self._count))
        if streams is None:
            return unit
        kept = np.isfinite(values) & (self.samples.squares[groups] > 0)
        groups, streams = groups[kept], np.unique(streams[kept], return_inverse=True)[1]
        spread = np.sqrt(self.samples.squares / self._count)
        residuals = (values[kept] - self.samples.mean[groups]) / spread[groups]
        sums, squares = np.bincount(streams, residuals), np.bincount(streams, residuals**2)
        if not (pairs := (np.bincount(streams) - 1) @ squares):
            return unit
        self.alike = float(np.clip((sums**2 - squares).sum() / pairs, 0, 0.999))
        used = coo_array((self._count[groups] ** -0.5, (groups, streams)), (len(unit), len(sums)))
        return self.alike * (used @ used.T).toarray() * (1 - unit) + unit

"""The model of one output's mean: a Gaussian process on the scale of a link.

Waits, counts and chances have a floor, above which their mean and their noise grow by factors. On a
logarithmic or probit scale such a mean is far smoother. It is always the link of the mean that is
modelled, never the mean of the link, so rare large outputs count in full.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from math import pi
from typing import Any, TypeAlias

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from noisysimplex.optimize import Integers, Vector
from noisysimplex.optimize.models.gaussian_process import GaussianProcess, Observations, Sites
from noisysimplex.optimize.statistics import Samples

# Tuned
SHIFT = 0.2  # how far below the least value a logarithm begins, in its distance from the median
AT_FLOOR = 0.2  # the share of equal least values that marks a count or a rare loss
FAR_ABOVE = 4.0  # times the fitted mean; beyond it, the tangent of the logarithm overshoots
PROBIT_UNIT, COUNT_UNIT = 2.7, 2.0  # the prior size of changes on these scales
STEPS = 20  # of the search for a process's parameters

PROPAGATIONS, DAMPING, NODES = 8, 0.4, 24  # of expectation propagation
SUREST = 1e-4  # the least chance that a probit tells from none

# A link's name, and the parameters last fitted with it. A later fit starts from them.
Parameters: TypeAlias = dict[str, list[float]]


@dataclass(frozen=True)
class Data:
    """One output's finite evaluations, grouped by site."""

    sites: Sites
    samples: Samples
    values: Vector  # of single evaluations
    overlap: Vector | None  # see `Observations`

    @classmethod
    def of(
        cls, sites: Sites, groups: Integers, values: Vector, streams: Integers | None = None
    ) -> "Data":
        """`groups` has the site of each value, and `streams` its common random numbers, if any.

        At least one value must be finite.
        """
        finite = np.isfinite(values)
        used, groups = np.unique(groups[finite], return_inverse=True)
        samples = Samples.of(values[finite], groups, used.size)
        overlap = None if streams is None else _overlap(groups, streams[finite], samples.count)
        return cls(Sites(sites.points[used], sites.choice), samples, values[finite], overlap)

    @property
    def noisy(self) -> bool:
        """Whether two evaluations at one point have differed."""
        return bool(self.samples.squares.any())


def _overlap(groups: Integers, streams: Integers, count: Vector) -> Vector:
    from scipy.sparse import coo_array

    columns = np.unique(streams, return_inverse=True)[1]
    shares = coo_array((1 / count[groups], (groups, columns)), (count.size, columns.max() + 1))
    return np.asarray((shares @ shares.T).toarray())


class OutputModel(ABC):
    """`process` describes the latent function: the output's mean, on the link's scale."""

    name: str
    data: Data
    process: GaussianProcess
    of_events = False  # whether the outputs are often at their floor, as 0/1 outputs are
    has_tail = False  # whether single outputs can lie far above their mean
    loss: float = 0.0  # compares the links of one output; lower is likelier

    @abstractmethod
    def fit(self, parameters: Any, steps: int) -> None:
        """Set `process` and `loss`, from these parameters or else from the prior's."""

    @abstractmethod
    def latent(self, mean: Any) -> Any:
        """From the output's scale to the link's. It is increasing."""

    @abstractmethod
    def mean(self, latent: Any) -> Any:
        """The inverse of `latent`."""

    @abstractmethod
    def noise(self, latent: Vector) -> Vector:
        """The variance of one evaluation on the link's scale, where the mean is `latent`."""


class Identity(OutputModel):
    """The mean itself, with the same noise everywhere."""

    name = "identity"

    def __init__(self, data: Data) -> None:
        self.data = data

    def fit(self, parameters: Any, steps: int) -> None:
        data, (means, count) = self.data, (self.data.samples.mean, self.data.samples.count)
        centre, squares = float(means.mean()), data.samples.squares
        error = np.sqrt(squares.sum() / max((count - 1).sum(), 1) / count.mean())
        unit = max(float(means.std()), error / 2) or 1e-6 * (abs(centre) or 1.0)
        shapes = np.ones((1, count.size))
        observed = Observations(means, count, squares, shapes, centre, unit, overlap=data.overlap)
        self.process = GaussianProcess(data.sites, observed, parameters, steps)
        self.loss = self.process.loss

    def latent(self, mean: Any) -> Any:
        return mean

    def mean(self, latent: Any) -> Any:
        return latent

    def noise(self, latent: Vector) -> Vector:
        return np.full(np.shape(latent), self.process.noise_factors.sum())


class Logarithm(OutputModel):
    """The logarithm of the mean's height above `floor`, or with a `sign` of -1 its depth below.

    A part of the noise is in proportion to the height. The other is the same everywhere or, if the
    outputs often lie on the floor, has a variance in proportion to the height, as a count has.
    """

    def __init__(self, data: Data, name: str, floor: float, sign: int = 1) -> None:
        self.data, self.name, self._floor, self._sign = data, name, floor, sign
        self._heights = heights = sign * (data.samples.mean - floor)
        self.has_tail = sign > 0
        self.of_events = bool((data.values == floor).any())
        self._typical = float(heights.mean() if self.of_events else np.quantile(heights, 0.25))

    def fit(self, parameters: Any, steps: int) -> None:
        """Reweighted least squares, as for a generalized linear model."""
        data, heights, sign = self.data, self._heights, self._sign
        logs = np.log((heights + self._typical / 2) / 1.5 if self.of_events else heights)
        for done in range(5 if self.of_events else 3):
            expected = np.exp(logs)
            over = heights / expected - 1
            damped = FAR_ABOVE * (1 + np.log(np.maximum(over / FAR_ABOVE, 1)))
            values = sign * (logs + np.minimum(over, damped))
            shapes = np.array([np.ones(logs.size), self._shape(logs)])
            unit = COUNT_UNIT if self.of_events else max(float(values.std()), 1e-9)
            squares, count = data.samples.squares / expected / expected, data.samples.count
            centre = float(values.mean())
            observed = Observations(values, count, squares, shapes, centre, unit, 0, data.overlap)
            now = 0 if done % 2 else steps // 2 if done else steps
            self.process = GaussianProcess(data.sites, observed, parameters, now)
            if not done:  # with the Jacobian
                self.loss = self.process.loss + float(
                    (count if data.noisy else 1 + 0 * count) @ logs
                )
            parameters, logs = self.process.parameters, self._clipped(sign * self.process.fitted())

    def latent(self, mean: Any) -> Any:
        height = np.maximum(self._sign * (mean - self._floor), SUREST * self._typical)
        return self._sign * np.log(height)

    def mean(self, latent: Any) -> Any:
        return self._floor + self._sign * np.exp(np.minimum(self._sign * latent, 700))

    def noise(self, latent: Vector) -> Vector:
        relative, absolute, *common = self.process.noise_factors
        return np.asarray(relative + sum(common) + absolute * self._shape(self._sign * latent))

    def _shape(self, logs: Vector) -> Vector:
        return np.exp((1 if self.of_events else 2) * (np.log(self._typical) - self._clipped(logs)))

    def _clipped(self, logs: Vector) -> Vector:
        return np.clip(logs, np.log(self._typical) - 12, np.log(self._heights.max()) + 2)


class Probit(OutputModel):
    """The normal quantile of the chance of the higher of two values."""

    name, of_events = "probit", True

    def __init__(self, data: Data) -> None:
        self.data, self._low, self._span = data, data.values.min(), np.ptp(data.values)

    def fit(self, parameters: Any, steps: int) -> None:
        """Expectation propagation (Minka, 2001), which gives each site a normal likelihood."""
        samples = self.data.samples
        count, highs = samples.count, (samples.mean - self._low) / self._span * samples.count
        precision = count / 2
        weighted = precision * ndtri((highs + 0.5) / (count + 1))
        none = np.zeros((0, count.size))
        for done in range(PROPAGATIONS):
            if done:
                new_precision, new_weighted = self._matched(highs, weighted / precision, precision)
                precision = DAMPING * precision + (1 - DAMPING) * new_precision
                weighted = DAMPING * weighted + (1 - DAMPING) * new_weighted
            values = weighted / precision
            observed = Observations(values, count, 0 * count, none, 0, PROBIT_UNIT, 1 / precision)
            now = steps // 2 if done in (3, 6) else 0
            self.process = GaussianProcess(self.data.sites, observed, parameters, now)
            parameters = self.process.parameters

    def _matched(self, highs: Vector, values: Vector, precision: Vector) -> tuple[Vector, Vector]:
        """The normal likelihoods that give each site the posterior moments of its binomial one."""
        (mean, variance), count = self.process.left_out(), self.data.samples.count
        variance = np.maximum(variance, 1e-6)
        # The nodes cover the present posterior, which many repeats make far narrower than the rest.
        width = np.minimum(variance, 4 / (1 / variance + precision))
        middle = (mean / variance + precision * values) / (1 / variance + precision)
        nodes, weights = np.polynomial.hermite_e.hermegauss(NODES)
        at = middle[:, None] + np.sqrt(width)[:, None] * nodes
        logs = highs[:, None] * log_ndtr(at) + (count - highs)[:, None] * log_ndtr(-at)
        logs += nodes**2 / 2 - (at - mean[:, None]) ** 2 / variance[:, None] / 2
        shares = weights * np.exp(logs - logs.max(axis=1, keepdims=True))
        shares /= shares.sum(axis=1, keepdims=True)
        first = (shares * at).sum(axis=1)
        second = (shares * (at - first[:, None]) ** 2).sum(axis=1)
        gained = np.clip(1 / np.maximum(second, 1e-12) - 1 / variance, 1e-3, count)
        return gained, first * (gained + 1 / variance) - mean / variance

    def latent(self, mean: Any) -> Any:
        return ndtri(np.clip((mean - self._low) / self._span, SUREST, 1 - SUREST))

    def mean(self, latent: Any) -> Any:
        return self._low + self._span * ndtr(latent)

    def noise(self, latent: Vector) -> Vector:
        latent = np.clip(latent, ndtri(SUREST), -ndtri(SUREST))
        return np.asarray(ndtr(latent) * ndtr(-latent) * 2 * pi * np.exp(latent**2))


def suitable_links(data: Data) -> list[OutputModel]:
    """The models, not yet fitted, that the kind of values allows."""
    values, kinds = data.values, np.unique(data.values)
    low, high = float(kinds[0]), float(kinds[-1])
    if kinds.size == 2 and (data.noisy or (low, high) in ((0, 1), (-1, 0))):
        return [Probit(data)]
    if kinds.size <= 2:
        return [Identity(data)]
    for name, end, sign in (("count", low, 1), ("negative count", high, -1)):
        at_end = np.count_nonzero(values == end)
        if at_end > max(AT_FLOOR * values.size, data.samples.count.max() * (not data.noisy)):
            return [Logarithm(data, name, end, sign)]
    links: list[OutputModel] = [Identity(data)]
    if (floor := low - SHIFT * (float(np.median(values)) - low)) < low:
        links.append(Logarithm(data, "shifted logarithm", floor))
    if low > 0 or high < 0:
        links.append(Logarithm(data, "logarithm", 0.0, 1 if low > 0 else -1))
    return links


def fit_output(
    data: Data, known: Parameters | None = None, link: str | None = None, steps: int = STEPS
) -> OutputModel:
    """The likeliest model, or the one with this `link` if it suits. It updates `known`."""
    known, models = {} if known is None else known, suitable_links(data)
    models = [model for model in models if model.name == link] or models
    for model in models:
        model.fit(known.get(model.name), steps if model.name in known else max(steps, STEPS))
        known[model.name] = model.process.parameters.tolist()
    return min(models, key=lambda model: model.loss)

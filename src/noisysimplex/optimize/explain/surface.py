"""One output's response surface: its Gaussian process, checked on evaluations that it left out."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import lapack

from noisysimplex.optimize import Integers, Mask, Vector
from noisysimplex.optimize.explain.findings import Check
from noisysimplex.optimize.explain.region import Region
from noisysimplex.optimize.explain.sites import Evaluated, fitted_model
from noisysimplex.optimize.models.links import OutputModel
from noisysimplex.optimize.statistics import Interval

Z = 1.959964  # standard deviations on either side of a 95% interval
DRAWS = 400  # from the posterior

# Tuned on the development problems of benchmarks/analysis.py
LEAST_WIDENING = 1.25  # the process's own errors take its fitted parameters to be exact
MOST_WIDENING = 3.0
LEAST_COVERED, LEAST_EXPLAINED = 0.85, 0.5
SUPPORT = 0.5  # the largest error of a prediction that is shown, over the spread of the means
LUCK = 1e-3  # the chance with which noise alone may pass each test for an effect


@dataclass(frozen=True)
class LeftOut:
    """Each site's measured mean beside its prediction from all the other sites."""

    measured: Vector
    predicted: Vector
    error: Vector  # the prediction's standard deviation, on the side of the measured mean
    noise: Vector  # that of the measured mean
    count: Vector

    @classmethod
    def of(cls, model: OutputModel) -> "LeftOut":
        latent, variance = model.process.left_out()
        samples, predicted = model.data.samples, model.mean(latent)
        side = np.where(samples.mean < predicted, -1, 1)
        error = abs(model.mean(latent + side * np.sqrt(variance)) - predicted)
        step = 1e-4 * model.process.observed.unit
        slope = (model.mean(latent + step) - model.mean(latent - step)) / (2 * step)
        noise = slope * np.sqrt(model.noise(latent) / samples.count)
        return cls(samples.mean, predicted, error, noise, samples.count)

    def surprises(self, widening: Any) -> tuple[Vector, Vector]:
        """Each miss in standard deviations, and those deviations."""
        deviation = np.maximum(np.hypot(widening * self.error, self.noise), np.finfo(float).tiny)
        return (self.measured - self.predicted) / deviation, deviation

    def widening(self) -> float:
        """The factor on the errors that makes the misses likeliest, if they have Student's t."""
        factors = np.geomspace(1, 2 * MOST_WIDENING, 25)
        surprises, deviations = self.surprises(factors[:, None])
        losses = 3 * np.log1p(np.minimum(abs(surprises), 1e6) ** 2 / 5) + np.log(deviations)
        return float(factors[losses.sum(axis=1).argmin()])


class Surface:
    """Its methods take points as `Region` has them. A height is a mean on the link's scale."""

    def __init__(self, name: str, evaluated: Evaluated, region: Region) -> None:
        self.name, self._evaluated, self._region = name, evaluated, region
        self.model = fitted_model(evaluated)
        self.left_out = LeftOut.of(self.model)
        self._needed_widening = self.left_out.widening()
        self.widening = LEAST_WIDENING * self._needed_widening

    def heights(self, points: Vector) -> tuple[Vector, Vector]:
        """The mean and the standard deviation of each point's height."""
        mean, error = self.model.process.predict(self._region.scaled(points))
        return mean, self.widening * error

    def mean(self, points: Vector) -> Vector:
        return np.asarray(self.model.mean(self.model.process.mean(self._region.scaled(points))))

    def band(self, points: Vector) -> Vector:
        """Three rows: each point's predicted mean, and the ends of its 95% interval."""
        mean, error = self.heights(points)
        return np.asarray(self.model.mean(mean + np.outer([0, -Z, Z], error)))

    def interval(self, x: Vector) -> Interval:
        mean, low, high = self.band(x[None])[:, 0].tolist()
        far = "" if self.supports(x[None])[0] else "too few evaluations lie near this point"
        doubt = "the model failed its check" if self.check.doubt else far
        return Interval(mean, (high - low) / (2 * Z), (low, high), doubt)

    def supports(self, points: Vector, errors: Vector | None = None) -> Mask:
        """Whether the evaluations say enough about each point. `errors` are those of `heights`."""
        errors = self.heights(points)[1] if errors is None else errors
        return self._region.was_visited(points) & (errors <= self._largest_error)

    def draws(self, points: Vector, rng: np.random.Generator) -> Vector:
        """Means that the evaluations leave possible, with a column for each point."""
        process, scaled = self.model.process, self._region.scaled(points)
        # Pivoting copes with the singular covariance of points that lie close together.
        factor, order, rank, _ = lapack.dpstrf(process.covariance(scaled), lower=True)
        root = np.tril(factor)[np.argsort(order), :rank]
        normal = rng.standard_normal((DRAWS // 2, rank)) @ root.T
        heights = process.mean(scaled) + self.widening * np.vstack([normal, -normal])
        return np.asarray(self.model.mean(heights))

    @cached_property
    def measured(self) -> tuple[Vector, Vector]:
        """The model's sites as points, and the measured mean at each."""
        data, region = self.model.data, self._region
        points = region.rounded(region.answer + data.sites.points * region.width)
        return points, data.samples.mean

    @cached_property
    def _largest_error(self) -> float:
        process = self.model.process
        fitted = process.fitted()
        spread = np.ptp(np.quantile(fitted, [0.02, 0.98])) / 2
        at_sites = self.widening * np.median(process.predict(process.sites.points)[1])
        return float(max(SUPPORT * spread, 2 * at_sites))

    @cached_property
    def has_effects(self) -> bool:
        """Whether the output changes from point to point by more than noise would."""
        return _repeats_differ(self._evaluated) or _ranks_agree(self.left_out)

    @cached_property
    def check(self) -> Check:
        left_out = self.left_out
        covered = float(np.mean(abs(left_out.surprises(self.widening)[0]) <= Z))
        explained = _explained(left_out)
        doubt = ""
        if self._needed_widening > MOST_WIDENING or covered < LEAST_COVERED:
            doubt = (
                f"The model of {self.name} misses evaluations that were left out of its fit by "
                "more than it expects to. The output may have steps, kinks or narrow dips."
            )
        return Check(left_out.measured, left_out.predicted, explained, covered, doubt)


def _explained(left_out: LeftOut) -> float:
    measured, count = left_out.measured, left_out.count
    weights = np.minimum(count, np.median(count))
    total = weights @ (measured - np.average(measured, weights=weights)) ** 2
    return float(1 - weights @ (measured - left_out.predicted) ** 2 / total) if total else 1.0


def _ranks_agree(left_out: LeftOut) -> bool:
    """Spearman's test of whether higher predictions went with higher measured means."""
    from scipy.special import ndtri

    one, other = _ranks(left_out.measured), _ranks(left_out.predicted)
    size = np.linalg.norm(one) * np.linalg.norm(other)
    return bool(size and one @ other / size * np.sqrt(one.size - 1) > -ndtri(LUCK))


def _repeats_differ(evaluated: Evaluated) -> bool:
    """Kruskal and Wallis's test of whether the points' evaluations come from one distribution."""
    from scipy.special import chdtrc

    ranks, groups = _ranks(evaluated.values), evaluated.groups
    if (count := np.bincount(groups)).size < 2 or not ranks.any():
        return False
    between = (np.bincount(groups, ranks) ** 2 / count).sum() / (ranks @ ranks)
    return bool(chdtrc(count.size - 1, (ranks.size - 1) * between) < LUCK)


def _ranks(values: Vector) -> Vector:
    """Ranks about their mean. Equal values share one."""
    _, at, count = np.unique(values, return_inverse=True, return_counts=True)
    middle: Integers = 2 * count.cumsum() - count - values.size
    return middle[at] / 2

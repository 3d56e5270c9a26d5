"""Cross-validation of a model: how far off it is, and whether it has found any effect at all."""

from dataclasses import dataclass
from math import atanh, sqrt
from typing import Any

import numpy as np

from noisysimplex.optimize import Vector
from noisysimplex.optimize.explain.sites import Evaluated, explained, weights_of
from noisysimplex.optimize.models.links import OutputModel

LUCK, LUCKY_Z = 1e-3, 3.1  # the chance that noise alone passes a test for an effect, and its z
Z_FOR_A_LENGTH = 0.15  # the lengths were fitted to all sites, and so flatter the predictions
NEGLIGIBLE = 1e-4  # of the means' range; a model without noise misses by its rounding errors
CLIFF = 1000
FACTORS = np.geomspace(1, 6, 25)  # by which a model's errors may be widened


@dataclass(frozen=True)
class LeftOut:
    """Each site's measured mean beside its prediction from all the other sites."""

    measured: Vector
    predicted: Vector
    error: Vector  # the prediction's standard deviation, on the side of the measured mean
    noise: Vector  # that of the measured mean
    weights: Vector
    explained: float

    @classmethod
    def of(cls, model: OutputModel) -> "LeftOut":
        process, samples = model.process, model.data.samples
        height, variance = process.left_out()
        predicted, common = model.mean(height), process.observed.overlap is not None
        # Common streams leave so little noise that a link's linearization would count as a miss.
        measured = model.mean(process.observed.values) if common else samples.mean
        side = np.where(measured < predicted, -1, 1)
        error = abs(model.mean(height + side * np.sqrt(variance)) - predicted)
        step = 1e-4 * process.observed.unit
        slope = (model.mean(height + step) - model.mean(height - step)) / (2 * step)
        # The other sites tell the noise that common streams share, so it is part of the prediction.
        shared = process.noise_factors[-1] if common else 0
        noise = slope * np.sqrt(np.maximum(model.noise(height) - shared, 0) / samples.count)
        return cls(measured, predicted, error, noise, weights_of(model), explained(model))

    def widening(self) -> float:
        """The factor on the errors that makes the misses likeliest, if they have Student's t."""
        misses, deviations = self._misses(FACTORS[:, None])
        losses = 3 * np.log1p(np.minimum(misses, 1e6) ** 2 / 5) + np.log(deviations)
        return float(FACTORS[losses.sum(axis=1).argmin()])

    def covered(self, widening: float, z: float) -> float:
        """The share of the measured means that lie within `z` deviations of their prediction."""
        return float(np.mean(self._misses(widening)[0] <= z))

    def correlates(self, dimension: int) -> bool:
        """Whether higher predictions went with higher means, by rank or (rare events) by value."""
        pair, freedom = (self.measured, self.predicted), max(self.measured.size - 3, 0)
        best = max(_cosine(*map(_ranks, pair)), _cosine(*map(self._centred, pair)), 0)
        return atanh(min(best, 0.999)) * sqrt(freedom) > LUCKY_Z + Z_FOR_A_LENGTH * dimension

    def _misses(self, widening: Any) -> tuple[Vector, Vector]:
        """Each miss in standard deviations, and those deviations."""
        negligible = NEGLIGIBLE * np.ptp(self.measured) or 1.0
        deviations = np.maximum(np.hypot(widening * self.error, self.noise), negligible)
        return abs(self.measured - self.predicted) / deviations, deviations

    def _centred(self, values: Vector) -> Vector:
        return np.sqrt(self.weights) * (values - np.average(values, weights=self.weights))


def has_effects(evaluated: Evaluated, left_out: LeftOut) -> bool:
    """Whether the output changes from point to point by more than noise would."""
    if np.ptp(evaluated.values) == 0 or _follows_streams_alone(evaluated):
        return False
    return left_out.correlates(evaluated.sites.choice.size) or _sites_differ(evaluated)


def has_cliff(means: Vector) -> bool:
    """Whether some means lie far beyond the whole range of the many others, as a penalty does."""
    for rising in (np.unique(means), np.unique(-means)):
        jumps, ranges = np.diff(rising), rising[:-1] - rising[0]
        if (jumps > CLIFF * ranges)[max(rising.size // 2, 10) :].any():
            return True
    return False


def _follows_streams_alone(evaluated: Evaluated) -> bool:
    """Whether each common stream gave one value, wherever it was used."""
    if (streams := evaluated.streams) is None:
        return False
    pairs = np.unique(np.c_[np.unique(streams, return_inverse=True)[1], evaluated.values], axis=0)
    return len(pairs) == np.unique(streams).size < streams.size


def _sites_differ(evaluated: Evaluated) -> bool:
    """Kruskal and Wallis's test, which finds an effect among a few sites with many repeats."""
    from scipy.special import chdtrc

    ranks, count = _ranks(evaluated.values), np.bincount(evaluated.groups)
    between = (np.bincount(evaluated.groups, ranks) ** 2 / count).sum() / (ranks @ ranks)
    return bool(chdtrc(count.size - 1, (ranks.size - 1) * between) < LUCK)


def _cosine(one: Vector, other: Vector) -> float:
    size = np.linalg.norm(one) * np.linalg.norm(other)
    return float(one @ other / size) if size else 0.0


def _ranks(values: Vector) -> Vector:
    """Ranks about their mean. Equal values share one."""
    _, at, count = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray((2 * count.cumsum() - count - values.size)[at] / 2)

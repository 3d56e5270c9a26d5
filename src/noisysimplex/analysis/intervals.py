"""95% intervals and tests. With one replication they are all NaN."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from noisysimplex.optimize.statistics import mean_interval

Array = NDArray[np.float64]
LEVEL = 0.95
_CORNISH_FISHER = 1.5  # (2 t² + 1) / 6 at t = 2: how far skewness moves a quantile of Student's t


@dataclass(frozen=True)
class Estimate:
    """Values with their standard errors, and the degrees of freedom of those."""

    value: Array
    stderr: Array
    freedom: Array
    bias: Array
    third_moment: Array  # of a value's error, which shows how skewed that is

    @classmethod
    def unbiased(cls, value: Array, variance: Array, replications: int) -> "Estimate":
        freedom = np.full(np.shape(value), replications - 1.0)
        return cls(value, np.sqrt(variance), freedom, 0 * freedom, 0 * freedom)

    @classmethod
    def of_mean(cls, samples: Array) -> "Estimate":
        """Student's. The last axis holds the replications."""
        n = samples.shape[-1]
        return cls.unbiased(samples.mean(axis=-1), sample_variance(samples) / n, n)

    @classmethod
    def of_jackknife(cls, values: Array) -> "Estimate":
        """The last axis holds the observed value, then those without each replication."""
        value, left_out = values[..., 0], values[..., 1:]
        if (n := left_out.shape[-1]) == 0:
            return cls.unbiased(value, np.full(value.shape, np.nan), 1)
        stderr = np.sqrt(sample_variance(left_out) / n) * (n - 1)
        bias = (n - 1) * (left_out - value[..., None]).mean(axis=-1)
        third = ((left_out.mean(axis=-1, keepdims=True) - left_out) ** 3).sum(axis=-1)
        return cls(value, stderr, np.full(value.shape, n - 1.0), bias, third)

    def __getitem__(self, index: Any) -> "Estimate":
        return Estimate(*(field[index] for field in vars(self).values()))

    def averaged(self) -> "Estimate":
        """The mean of independent estimates on the last axis, with Satterthwaite's freedom."""
        variances = self.stderr**2
        total, squares = variances.sum(axis=-1), (variances**2).sum(axis=-1)
        parts = np.divide(total**2, squares, out=np.ones_like(total), where=squares > 0)
        count = self.value.shape[-1]
        return Estimate(
            self.value.mean(axis=-1),
            np.sqrt(total) / count,
            self.freedom[..., 0] * parts,
            self.bias.mean(axis=-1),
            self.third_moment.sum(axis=-1) / count**3,
        )

    def interval(self, comparisons: int = 1) -> tuple[Array, Array]:
        """Student's, with Bonferroni's correction if several intervals must hold at once."""
        half = special.stdtrit(self.freedom, 1 - (1 - LEVEL) / (2 * comparisons)) * self.stderr
        least, greatest = self._centres()
        return least - half, greatest + half

    def exponentiated(self, comparisons: int = 1) -> tuple[Array, Array, Array]:
        """The value and its interval, for an estimate of a logarithm."""
        low, high = self.interval(comparisons)
        with np.errstate(over="ignore"):
            return np.exp(self.value), np.exp(low), np.exp(high)

    def p_value(self) -> Array:
        """Two-sided, for a value of 0. It is below 0.05 where the interval leaves out 0."""
        size = np.abs(np.clip(0, *self._centres()).round(12))  # rounding error is no evidence
        with np.errstate(divide="ignore", invalid="ignore"):
            t = np.where((size == 0) & (self.stderr == 0), 0.0, size / self.stderr)
        return 2 * special.stdtr(self.freedom, -t)

    def _centres(self) -> tuple[Array, Array]:
        """Bias and skewness each call for a shift. As they are uncertain, they only widen."""
        lean = _CORNISH_FISHER * self.third_moment / np.maximum(self.stderr, 1e-12) ** 2
        shifts = np.round([0 * lean, -self.bias, lean], 12)
        return self.value + shifts.min(axis=0), self.value + shifts.max(axis=0)


def mean_and_interval(samples: Array) -> Array:
    """Three values: the mean, and the ends of an interval that allows for skewness."""
    if not samples.size:
        return np.full(3, np.nan)
    ends = mean_interval(samples, LEVEL).ci if np.isfinite(samples).all() else (np.nan, np.nan)
    return np.array([samples.mean(), *ends])


def adjusted(p_values: Array) -> Array:
    """Benjamini and Yekutieli's correction, which holds however the tests depend on each other."""
    from scipy.stats import false_discovery_control

    result, known = np.full(len(p_values), np.nan), ~np.isnan(p_values)
    if known.any():
        result[known] = false_discovery_control(p_values[known], method="by")
    return result


def sample_variance(samples: Array) -> Array:
    if samples.shape[-1] < 2:
        return np.full(samples.shape[:-1], np.nan)
    # Shifted, so that equal samples give exactly 0.
    with np.errstate(invalid="ignore", over="ignore"):
        return (samples - samples[..., :1]).var(axis=-1, ddof=1)

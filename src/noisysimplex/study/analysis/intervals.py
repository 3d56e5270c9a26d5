"""95% intervals and tests. With one replication they are all NaN."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import special

Array = NDArray[np.float64]
LEVEL = 0.95


@cache
def critical_value(replications: int, comparisons: int = 1) -> float:
    """Student's t, with Bonferroni's correction if several intervals must hold at once."""
    if replications < 2:
        return np.nan
    return float(special.stdtrit(replications - 1, 1 - (1 - LEVEL) / (2 * comparisons)))


@dataclass(frozen=True)
class Estimate:
    """Values with their standard errors."""

    value: Array
    stderr: Array
    replications: int

    @classmethod
    def of_mean(cls, samples: Array) -> "Estimate":
        """The last axis holds the replications."""
        n = samples.shape[-1]
        return cls(samples.mean(axis=-1), _deviation(samples) / np.sqrt(n), n)

    @classmethod
    def of_draws(cls, draws: Array, replications: int) -> "Estimate":
        """The last axis holds the observed value, then its bootstrap draws."""
        # The bootstrap's variance divides by n, which is too small in small samples.
        unbiased = np.sqrt(replications / max(replications - 1, 1))
        return cls(draws[..., 0], unbiased * _deviation(draws[..., 1:]), replications)

    def interval(self, comparisons: int = 1) -> tuple[Array, Array]:
        half = critical_value(self.replications, comparisons) * self.stderr
        return self.value - half, self.value + half

    def exponentiated(self, comparisons: int = 1) -> tuple[Array, Array, Array]:
        """The value and its interval, for an estimate of a logarithm."""
        low, high = self.interval(comparisons)
        with np.errstate(over="ignore"):
            return np.exp(self.value), np.exp(low), np.exp(high)

    def p_value(self) -> Array:
        """Two-sided, for a value of 0."""
        size = np.abs(np.round(self.value, 12))  # rounding error is no evidence
        with np.errstate(divide="ignore", invalid="ignore"):
            t = np.where((size == 0) & (self.stderr == 0), 0.0, size / self.stderr)
        return 2 * special.stdtr(max(self.replications - 1, 1), -t)


def adjusted(p_values: Array) -> Array:
    """Benjamini and Yekutieli's correction, which holds however the tests depend on each other."""
    from scipy.stats import false_discovery_control

    result, known = np.full(len(p_values), np.nan), ~np.isnan(p_values)
    if known.any():
        result[known] = false_discovery_control(p_values[known], method="by")
    return result


def _deviation(samples: Array) -> Array:
    if samples.shape[-1] < 2:
        return np.full(samples.shape[:-1], np.nan)
    # Shifted, so that equal samples give exactly 0.
    with np.errstate(invalid="ignore", over="ignore"):
        return (samples - samples[..., :1]).std(axis=-1, ddof=1)

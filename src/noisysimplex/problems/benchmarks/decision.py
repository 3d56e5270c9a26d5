"""A benchmark problem with named variables and outputs, and limits on the outputs' means."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.random import Generator

from noisysimplex.optimize.problem import Real, Variable, Variables, Vector
from noisysimplex.problems.benchmarks.instance import Instance

OBJECTIVE = "cost"

Outputs: TypeAlias = dict[str, Any]
# Both take coordinates, where a choice is a position in its list. `Means` also takes many points
# at once, as the columns of an array.
Means: TypeAlias = Callable[[Vector], Outputs]
Sample: TypeAlias = Callable[[Vector, Generator], Outputs]


@dataclass(frozen=True)
class Decision:
    """It stands where a `Benchmark` does, but has one instance and one dimension."""

    variables: dict[str, Variable]
    means: Means
    sample: Sample
    least: float  # the least mean cost that keeps the limits
    typical_error: float  # the median of the cost above it, over the points that keep the limits
    limits: dict[str, tuple[float | None, float | None]] = field(default_factory=dict)

    library = None

    @property
    def dimensions(self) -> tuple[int, ...]:
        return (len(self.variables),)

    def instance(self, number: int, dimension: int, noise: Generator) -> Instance:
        def errors(x: Vector) -> Outputs:
            means = self.means(x)
            return means | {OBJECTIVE: means[OBJECTIVE] - self.least}

        return Instance(lambda x: self.sample(x, noise), errors, self.least)

    def random_start(self, dimension: int, rng: Generator) -> Vector:
        """Any point of the box is as likely as any other, whether or not it keeps the limits."""
        box = Variables(self.variables)
        x = rng.uniform(box.lower, box.upper + box.integer)
        return np.where(box.integer, np.floor(x), x)


def with_noise(
    means: Means, normal: dict[str, float] | None = None, lognormal: dict[str, float] | None = None
) -> Sample:
    """Adds normal noise to some outputs, and multiplies others by lognormal noise of mean 1.

    Each dict gives an output's σ. An output that is in neither has no noise.
    """

    def sample(x: Vector, rng: Generator) -> Outputs:
        outputs = means(x)
        for name, sigma in (normal or {}).items():
            outputs[name] += rng.normal(0, sigma)
        for name, sigma in (lognormal or {}).items():
            outputs[name] *= rng.lognormal(-sigma * sigma / 2, sigma)
        return outputs

    return sample


def reals(ranges: list[tuple[float, float]]) -> dict[str, Variable]:
    return {f"x{i}": Real(low, high) for i, (low, high) in enumerate(ranges, 1)}

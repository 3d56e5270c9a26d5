"""Ways to put noise of mean zero on a known value. `level` is the standard deviation at 1."""

from collections.abc import Callable
from math import sqrt

import numpy as np

from noisysimplex.optimize.problem import Vector


def normal(value: float, level: float, rng: np.random.Generator, n: int) -> Vector:
    return rng.normal(value, level, n)  # Equation 8


def multiplicative(value: float, level: float, rng: np.random.Generator, n: int) -> Vector:
    return value * rng.normal(1.0, level, n)


def heavy_tailed(value: float, level: float, rng: np.random.Generator, n: int) -> Vector:
    """Student's t with 3 degrees of freedom, whose variance is 3."""
    return value + level / sqrt(3) * rng.standard_t(3, n)


NOISE_MODELS: dict[str, Callable[[float, float, np.random.Generator, int], Vector]] = {
    model.__name__: model for model in (normal, multiplicative, heavy_tailed)
}

"""What every benchmark problem provides."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple
from zlib import crc32

import numpy as np
from numpy.random import Generator

from noisysimplex.optimize.problem import Vector

MIDDLE = 0.8  # starts are drawn from this share of each variable's range


class Instance(NamedTuple):
    """One instance of a problem, with the noise of one run."""

    # Where the outputs have names, both return a dict of them.
    output: Callable[[Vector], Any]
    error: Callable[[Vector], Any]  # the true value, less `least` in the objective
    least: float


@dataclass(frozen=True)
class Benchmark:
    instance: Callable[[int, int, Generator], Instance]  # from its number, dimension and noise
    dimensions: tuple[int, ...]  # the first is the default
    bounds: tuple[float, float]  # of every variable
    integer: bool = False
    library: str | None = None  # what must be importable

    def random_start(self, dimension: int, rng: Generator) -> Vector:
        low, high = self.bounds
        return (low + high) / 2 + MIDDLE * (high - low) * (rng.random(dimension) - 0.5)


class Model(NamedTuple):
    sample: Callable[[Vector, Generator], float]
    mean: Callable[[Vector], float]
    minimizer: Vector


def with_drawn_parameters(
    name: str, build: Callable[[int, Generator], Model]
) -> Callable[[int, int, Generator], Instance]:
    """`build` draws a model's parameters, from a stream that the name and the instance fix."""

    def instance(number: int, dimension: int, noise: Generator) -> Instance:
        model = build(dimension, np.random.default_rng([crc32(name.encode()), number]))
        least = float(model.mean(model.minimizer))
        return Instance(
            lambda x: float(model.sample(x, noise)), lambda x: float(model.mean(x)) - least, least
        )

    return instance

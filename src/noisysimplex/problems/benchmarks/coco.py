"""COCO's `bbob-noisy` suite, f101 to f130, from the package `coco-experiment`.

The functions come in threes, which put Gaussian, uniform and Cauchy noise on one noise-free
function. As in COCO, an error is that of the noise-free function.
"""

from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from noisysimplex.optimize.problem import Vector
from noisysimplex.problems.benchmarks.instance import Benchmark, Instance

FIRST, FIRST_SEVERE, LAST = 101, 107, 130
# For each three, the function of the suite `bbob` whose instances have the same least value.
_NOISE_FREE = (1, 8, 1, 8, 7, 10, 14, 17, 19, 21)
_MOST_SKIPPED = 4096


def _instance(function: int, number: int, dimension: int, noise: Generator) -> Instance:
    from cocoex import BareProblem

    three = (function - FIRST) // 3
    least = float(BareProblem("bbob", _NOISE_FREE[three], dimension, number).best_value())
    with_cauchy_noise = _problem(FIRST + 3 * three + 2, number, dimension)
    usual_noise = (10.0 if function < FIRST_SEVERE else 1000.0) + 1.01e-8
    # COCO has one sequence of noise for the whole process, and takes no seed for it. Opening a
    # suite rewinds the sequence, and the run's own seed then chooses where to enter it.
    problem, origin = _problem(function, number, dimension), np.zeros(dimension)
    for _ in range(noise.integers(_MOST_SKIPPED)):
        problem(origin)

    def error(x: Vector) -> float:
        above = _first_repeat(with_cauchy_noise, x) - least
        # COCO adds no noise within 1e-8 of the least value.
        return max(0.0, above - usual_noise) if above > usual_noise / 2 else above

    return Instance(lambda x: float(problem(x)), error, least)


def _problem(function: int, number: int, dimension: int) -> Any:
    from cocoex import Suite

    chosen = f"dimensions: {dimension} function_indices: {function - FIRST + 1}"
    return Suite("bbob-noisy", f"instances: {number}", chosen)[0]


def _first_repeat(problem: Any, x: Vector) -> float:
    """The package hides noise-free values, but its Cauchy noise is a constant in most outputs."""
    seen = set()
    while (output := float(problem(x))) not in seen:
        seen.add(output)
    return output


BBOB_NOISY = {
    f"f{function}": Benchmark(
        partial(_instance, function), (2, 3, 5, 10, 20, 40), (-5.0, 5.0), library="cocoex"
    )
    for function in range(FIRST, LAST + 1)
}

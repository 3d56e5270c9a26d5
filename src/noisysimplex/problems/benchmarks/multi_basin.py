"""The usual functions with many basins, with normal noise.

An instance cuts a random part off each side of the function's usual box, mirrors some axes, and
maps what is left onto [-5, 5]. It also adds a constant. So neither the place of the minimum nor
its value can be guessed, and it is still the lowest point of the box.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import e, exp, pi, sin, sqrt

import numpy as np
from numpy.random import Generator

from noisysimplex.optimize.problem import Vector
from noisysimplex.problems.benchmarks.instance import Benchmark, Model, with_drawn_parameters

HALF_WIDTH = 5.0
MOST_CUT = 0.8  # of the distance from a side of the box to the minimum
MOST_ADDED = 100.0


def rastrigin(x: Vector) -> float:
    return float(np.sum(x * x + 10 * (1 - np.cos(2 * pi * x))))


def ackley(x: Vector) -> float:
    return 20 + e - 20 * exp(-0.2 * sqrt(x @ x / x.size)) - exp(np.cos(2 * pi * x).sum() / x.size)


def griewank(x: Vector) -> float:
    return float(1 + x @ x / 4000 - np.cos(x / np.sqrt(np.arange(1, x.size + 1))).prod())


def levy(x: Vector) -> float:
    *rest, last = w = (1 + (x - 1) / 4).tolist()
    middle = sum((v - 1) ** 2 * (1 + 10 * sin(pi * v + 1) ** 2) for v in rest)
    return float(sin(pi * w[0]) ** 2 + middle + (last - 1) ** 2 * (1 + sin(2 * pi * last) ** 2))


def styblinski_tang(x: Vector) -> float:
    return float(np.sum(x**4 - 16 * x * x + 5 * x)) / 2


def schwefel(x: Vector) -> float:
    return float(418.9829 * x.size - x @ np.sin(np.sqrt(np.abs(x))))


_HARTMANN_DEPTHS = np.array([1.0, 1.2, 3.0, 3.2])
_HARTMANN_SCALES = np.array(
    [
        [10, 3, 17, 3.5, 1.7, 8],
        [0.05, 10, 17, 0.1, 8, 14],
        [3, 3.5, 1.7, 10, 17, 8],
        [17, 8, 0.05, 10, 0.1, 14],
    ]
)
_HARTMANN_CENTRES = 1e-4 * np.array(
    [
        [1312, 1696, 5569, 124, 8283, 5886],
        [2329, 4135, 8307, 3736, 1004, 9991],
        [2348, 1451, 3522, 2883, 3047, 6650],
        [4047, 8828, 8732, 5743, 1091, 381],
    ]
)


def hartmann(x: Vector) -> float:
    distances = (_HARTMANN_SCALES * (x - _HARTMANN_CENTRES) ** 2).sum(axis=1)
    return -float(_HARTMANN_DEPTHS @ np.exp(-distances))


_SHEKEL_WIDTHS = np.array([0.1, 0.2, 0.2, 0.4, 0.4])
_SHEKEL_CENTRES = np.array([[4.0] * 4, [1] * 4, [8] * 4, [6] * 4, [3, 7, 3, 7]])


def shekel(x: Vector) -> float:
    return -float(np.sum(1 / (((x - _SHEKEL_CENTRES) ** 2).sum(axis=1) + _SHEKEL_WIDTHS)))


@dataclass(frozen=True)
class _Usual:
    value: Callable[[Vector], float]
    box: tuple[float, float]
    minimizer: list[float]
    noise_sd: float

    def build(self, d: int, draw: Generator) -> Model:
        best = np.array(self.minimizer)
        sides = np.array([side + draw.uniform(0, MOST_CUT, d) * (best - side) for side in self.box])
        centre = sides.mean(axis=0)
        scale = draw.choice([-1, 1], d) * (sides[1] - sides[0]) / (2 * HALF_WIDTH)
        added = draw.uniform(-MOST_ADDED, MOST_ADDED)

        def mean(x: Vector) -> float:
            return self.value(centre + scale * x) + added

        return Model(
            lambda x, rng: rng.normal(mean(x), self.noise_sd), mean, (best - centre) / scale
        )


_FUNCTIONS = (
    _Usual(rastrigin, (-5.12, 5.12), [0.0] * 3, 1.0),
    _Usual(ackley, (-32.768, 32.768), [0.0] * 4, 0.5),
    _Usual(griewank, (-600, 600), [0.0] * 2, 0.1),
    _Usual(levy, (-10, 10), [1.0] * 4, 0.5),
    _Usual(styblinski_tang, (-5, 5), [-2.903534] * 3, 1.0),
    _Usual(schwefel, (-500, 500), [420.968746] * 2, 10.0),
    _Usual(hartmann, (0, 1), [0.20169, 0.150011, 0.476874, 0.275332, 0.311652, 0.6573], 0.1),
    _Usual(shekel, (0, 10), [4.00004, 4.00013, 4.00004, 4.00013], 0.1),
)
MULTI_BASIN = {
    usual.value.__name__: Benchmark(
        with_drawn_parameters(usual.value.__name__, usual.build),
        (len(usual.minimizer),),
        (-HALF_WIDTH, HALF_WIDTH),
    )
    for usual in _FUNCTIONS
}

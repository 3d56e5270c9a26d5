"""The paper's six test functions (its sections 2.11 to 2.16), in any dimension."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from math import cos, exp, fsum, prod, sin

import numpy as np

from noisysimplex.optimize.problem import Vector

MINIMUM = 1.0


@dataclass(frozen=True)
class KnownFunction:
    """A noise-free function whose least value is `MINIMUM`. The callables take the dimension."""

    value: Callable[[Vector], float]
    start: Callable[[int], list[float]]
    minimizer: Callable[[int], list[float]]
    bounds: Callable[[int], list[tuple[float, float]]] | None = None
    block: int = 1  # the dimension must be a multiple of this

    def __call__(self, x: Iterable[float]) -> float:
        return self.value(np.asarray(x, dtype=float))


# Plain floats and fsum: quicker than NumPy at this size, and independent of its SIMD kernels.
def _one_plus_squares(residuals: Iterable[float]) -> float:
    return fsum([r * r for r in residuals]) + 1


def paraboloid(x: Vector) -> float:
    return _one_plus_squares(x.tolist())


def variably_dimensioned(x: Vector) -> float:
    offsets = [v - 1 for v in x.tolist()]
    weighted = fsum([j * offset for j, offset in enumerate(offsets, 1)])
    return _one_plus_squares([*offsets, weighted, weighted * weighted])


def trigonometric(x: Vector) -> float:
    angles = [v - 1 for v in x.tolist()]
    shared = len(angles) - fsum(map(cos, angles))
    return _one_plus_squares([shared + i * (1 - cos(a)) - sin(a) for i, a in enumerate(angles, 1)])


def rosenbrock(x: Vector) -> float:
    values = x.tolist()
    odd, even = values[::2], values[1::2]
    valley = [10 * (b - a * a) for a, b in zip(odd, even, strict=True)]
    return _one_plus_squares(valley + [1 - a for a in odd])


def brown_almost_linear(x: Vector) -> float:
    values = x.tolist()
    shared = fsum(values) - (len(values) + 1)
    return _one_plus_squares([*(v + shared for v in values[:-1]), prod(values) - 1])


def gaussian(x: Vector) -> float:
    return 2 - exp(-fsum([(100 - v) * (100 - v) for v in x.tolist()]) / 15000)


def everywhere(value: float) -> Callable[[int], list[float]]:
    return lambda d: [value] * d


# In the paper's order: its tables number them 1 to 6.
PAPER_FUNCTIONS = {
    "paraboloid": KnownFunction(paraboloid, lambda d: [float(d)] * d, everywhere(0.0)),
    "variably_dimensioned": KnownFunction(
        variably_dimensioned, lambda d: [1 - j / d for j in range(1, d + 1)], everywhere(1.0)
    ),
    "trigonometric": KnownFunction(trigonometric, lambda d: [1 / d] * d, everywhere(1.0)),
    "rosenbrock": KnownFunction(
        rosenbrock, lambda d: [-1.2, 1.0] * (d // 2), everywhere(1.0), block=2
    ),
    "brown_almost_linear": KnownFunction(brown_almost_linear, everywhere(0.5), everywhere(1.0)),
    "gaussian": KnownFunction(gaussian, everywhere(70.0), everywhere(100.0)),
}

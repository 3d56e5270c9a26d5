"""The half of the wider suite on which `method="auto"` was developed. Each least value is 1."""

from functools import cache

import numpy as np

from noisysimplex.optimize.problem import Vector
from noisysimplex.problems.functions import KnownFunction, everywhere


@cache
def _rotation(d: int) -> Vector:
    """The orthonormal cosine transform of type IV, which mixes every variable with every other."""
    half = np.arange(d) + 0.5
    return np.asarray(np.sqrt(2 / d) * np.cos(np.pi / d * np.outer(half, half)))


def _rotated(x: Vector) -> Vector:
    return _rotation(x.size) @ x


def exponential_wall(x: Vector) -> float:
    """Skewed and rotated: exponential on one side of each axis, linear on the other."""
    u = np.minimum(_rotated(x), 500)  # keeps the sum finite
    return 1 + float(np.sum(np.expm1(u) - u))


def order_quantity(x: Vector) -> float:
    """Skewed: the cost of ordering (1/x) and of holding stock (x), for each product."""
    return 1 + float(np.sum((x - 1) ** 2 / x))


def tilted_ellipsoid(x: Vector) -> float:
    """Ill-conditioned: a rotated quadratic whose curvatures span four powers of ten."""
    return 1 + float(np.logspace(-1, 3, x.size) @ _rotated(x) ** 2)


def mixed_powers(x: Vector) -> float:
    """Rotated, with a singular Hessian at the minimum: the powers run from 2 to 5."""
    return 1 + float(np.sum(np.abs(_rotated(x)) ** np.linspace(2, 5, x.size)))


def winding_valley(x: Vector) -> float:
    """A curved valley: each variable has to follow the sine of the one before it."""
    return 1 + float(x[0] ** 2 / 2 + 20 * np.sum((x[1:] - np.sin(x[:-1])) ** 2))


def uneven_kinks(x: Vector) -> float:
    """Non-smooth and skewed: along each rotated axis, slope 3 on one side and 1 on the other."""
    u = _rotated(x)
    return 1 + float(np.sum(np.maximum(3 * u, -u)))


def largest_deviation(x: Vector) -> float:
    """Non-smooth: only the worst variable counts."""
    return 1 + float(np.max(np.abs(x) * np.arange(1, x.size + 1)))


def shallow_well(x: Vector) -> float:
    """A plateau at 4 with one elongated well in it."""
    return 4 - 3 / (1 + float(np.linspace(0.5, 2, x.size) @ _rotated(x) ** 2) / x.size)


def pressed_bowl(x: Vector) -> float:
    """Every other variable ends on its lower bound, 0, where the slope is 2."""
    return 1 + float(2 * np.sum(x[::2]) + np.sum(np.log(np.cosh(x - _pressed_minimizer(x.size)))))


def _pressed_minimizer(d: int) -> list[float]:
    return [float(i % 2) for i in range(d)]


def long_bowl(x: Vector) -> float:
    """Smooth and mildly scaled, growing only linearly far from the minimum."""
    return float(np.sqrt(1 + np.linspace(1, 10, x.size) @ x**2))


TUNING_FUNCTIONS: dict[str, KnownFunction] = {
    "exponential_wall": KnownFunction(exponential_wall, everywhere(1.5), everywhere(0.0)),
    "order_quantity": KnownFunction(
        order_quantity, everywhere(5.0), everywhere(1.0), bounds=lambda d: [(0.05, 10.0)] * d
    ),
    "tilted_ellipsoid": KnownFunction(tilted_ellipsoid, everywhere(2.0), everywhere(0.0)),
    "mixed_powers": KnownFunction(mixed_powers, everywhere(1.0), everywhere(0.0)),
    "winding_valley": KnownFunction(winding_valley, everywhere(3.0), everywhere(0.0)),
    "uneven_kinks": KnownFunction(uneven_kinks, everywhere(2.0), everywhere(0.0)),
    "largest_deviation": KnownFunction(largest_deviation, everywhere(2.0), everywhere(0.0)),
    "shallow_well": KnownFunction(shallow_well, everywhere(2.0), everywhere(0.0)),
    "pressed_bowl": KnownFunction(
        pressed_bowl, everywhere(3.0), _pressed_minimizer, bounds=lambda d: [(0.0, 5.0)] * d
    ),
    "long_bowl": KnownFunction(long_bowl, everywhere(2.0), everywhere(0.0)),
}

"""The half of the wider suite that took no part in developing `method="auto"`."""

from functools import cache
from math import cos, hypot, log, sin, tanh

import numpy as np

from noisysimplex.optimize.problem import Vector
from noisysimplex.problems.functions import KnownFunction, everywhere

TURN = 0.6  # radians
RING_RADIUS = 2.0


def _centre(d: int) -> list[float]:
    return [(0.75, -0.5, 0.25)[i % 3] for i in range(d)]


@cache
def _frame(d: int) -> tuple[Vector, Vector]:
    """The centre, and a rotation that turns each pair of neighbouring axes in turn."""
    rotation = np.eye(d)
    turn = np.array([[cos(TURN), -sin(TURN)], [sin(TURN), cos(TURN)]])
    for i in range(d - 1):
        rotation[i : i + 2] = turn @ rotation[i : i + 2]
    return np.array(_centre(d)), rotation


def _offset(x: Vector) -> Vector:
    return x - _frame(x.size)[0]


def _turned(x: Vector) -> Vector:
    return _frame(x.size)[1] @ _offset(x)


def relative_entropy(x: Vector) -> float:
    """Skewed: x log x, whose curvature falls as x grows."""
    return 1 + 2 * sum(v * log(v / i) - v + i for i, v in enumerate(x.tolist(), 1))


def lopsided_bowl(x: Vector) -> float:
    """Skewed and rotated: along each axis, 8 times as curved on one side as on the other."""
    u = _turned(x)
    return 1 + float(np.where(u > 0, 0.5, 4.0) @ u**2)


def soft_maximum(x: Vector) -> float:
    """Skewed: the smoothed largest of d + 1 planes."""
    u = _offset(x)
    return 1 + 3 * (float(np.logaddexp.reduce([*u, -u.sum()])) - log(x.size + 1))


def discus(x: Vector) -> float:
    """Ill-conditioned and rotated: one direction is 2,000 times as curved as the rest."""
    u = _turned(x)
    return 1 + float(u @ u + 1999 * u[0] ** 2) / 2


def running_totals(x: Vector) -> float:
    """Ill-conditioned: the squares of partial sums, with a condition number near 1.6 d²."""
    totals = _offset(x).cumsum()
    return 1 + float(totals @ totals)


def cubic_valley(x: Vector) -> float:
    """Curved valleys: in each pair, the second variable has to follow the cube of the first."""
    first, second = x[::2], x[1::2]
    return 1 + float((10 * (second - first**3) ** 2 + (1 - first) ** 2).sum())


def ring_valley(x: Vector) -> float:
    """A curved valley: the floor is a sphere, which slopes down towards the first axis."""
    radius = hypot(*x.tolist())
    return 1 + 15 * (radius - RING_RADIUS) ** 2 + 2 * (radius - float(x[0]))


def sharp_ridge(x: Vector) -> float:
    """Non-smooth and rotated: a parabola along one line, and a cone around it."""
    along, *across = _turned(x).tolist()
    return float(1 + along * along + 5 * hypot(*across))


def total_variation(x: Vector) -> float:
    """Non-smooth: kinks wherever neighbouring variables are equally far off."""
    u = _offset(x)
    return 1 + float(abs(u[0]) + np.abs(u[1:] - u[:-1]).sum() + abs(u[-1]))


def crater(x: Vector) -> float:
    """A plateau at 6 that levels off exponentially, just beyond the start."""
    u = _offset(x)
    return 1 + 5 * tanh(float(u @ u) / (2 * x.size))


def terraces(x: Vector) -> float:
    """Plateaus everywhere: a bowl whose variables count only in steps of 0.1."""
    levels = np.rint(10 * _turned(x))
    return 1 + float(levels @ levels) / 100


def full_capacity(x: Vector) -> float:
    """The first half of the variables end on their upper bound, 4, and pull on the rest."""
    gap = np.array(_capacity_minimizer(x.size)) - x
    pressed = gap[: (x.size + 1) // 2]
    return 1 + float(pressed.sum() + (gap @ gap + gap.sum() ** 2 / x.size) / 2)


def _capacity_minimizer(d: int) -> list[float]:
    return [4.0 if 2 * i < d else 2.5 for i in range(d)]


def _ring_point(first: float, rest: float, d: int) -> list[float]:
    return [first, *[rest] * (d - 1)]


HELD_OUT_FUNCTIONS: dict[str, KnownFunction] = {
    "relative_entropy": KnownFunction(
        relative_entropy,
        everywhere(7.0),
        lambda d: [float(i) for i in range(1, d + 1)],
        bounds=lambda d: [(0.01, 10.0 + d)] * d,
    ),
    "lopsided_bowl": KnownFunction(lopsided_bowl, everywhere(-2.0), _centre),
    "soft_maximum": KnownFunction(soft_maximum, everywhere(3.0), _centre),
    "discus": KnownFunction(discus, everywhere(3.0), _centre),
    "running_totals": KnownFunction(running_totals, everywhere(2.0), _centre),
    "cubic_valley": KnownFunction(cubic_valley, everywhere(-1.0), everywhere(1.0), block=2),
    "ring_valley": KnownFunction(
        ring_valley, lambda d: _ring_point(-1.5, 1.0, d), lambda d: _ring_point(RING_RADIUS, 0.0, d)
    ),
    "sharp_ridge": KnownFunction(sharp_ridge, everywhere(2.5), _centre),
    "total_variation": KnownFunction(total_variation, everywhere(-2.0), _centre),
    "crater": KnownFunction(crater, everywhere(2.0), _centre),
    "terraces": KnownFunction(terraces, everywhere(3.0), _centre),
    "full_capacity": KnownFunction(
        full_capacity, everywhere(1.0), _capacity_minimizer, bounds=lambda d: [(0.0, 4.0)] * d
    ),
}

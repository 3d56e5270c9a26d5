"""The adaptive sample size of Tomick, Arnold and Barton (1995): the paper's Equation 6."""

from collections.abc import Callable, Sequence
from functools import cache
from math import floor, fsum, inf
from typing import TypeAlias

from noisysimplex.optimize.simplex.point import Point
from noisysimplex.optimize.simplex.settings import Settings
from noisysimplex.optimize.simplex.vertex import Vertex

# From m, the vertices (best first) and the noise's standard deviation if known, to the next m.
SampleSize: TypeAlias = Callable[[int, Sequence[Vertex], float | None], int]


def equation_6(settings: Settings) -> SampleSize:
    return lambda samples, vertices, noise_sd: next_sample_size(
        samples, [vertex.point for vertex in vertices], noise_sd, settings
    )


def between_squares(points: Sequence[Point]) -> float:
    """S², the between-vertex sum of squares."""
    grand = fsum(p.count * p.mean for p in points) / sum(p.count for p in points)
    return fsum(p.count * (p.mean - grand) * (p.mean - grand) for p in points)


def between_squares_at(samples: int, points: Sequence[Point]) -> float:
    """S² as if every vertex had m outputs, which is how Equation 6 is printed."""
    plain = fsum(p.mean for p in points) / len(points)
    return samples * fsum((p.mean - plain) * (p.mean - plain) for p in points)


def pooled_variance(points: Sequence[Point]) -> float:
    """The within-vertex variance. It follows noise that varies from place to place."""
    freedom = sum(p.count - 1 for p in points)
    return fsum(p.squares for p in points) / freedom if freedom else inf


@cache
def chi_square_point(degrees: int, alpha: float) -> float:
    from scipy.special import chdtri  # slow to import, and only adaptive searches need it

    return float(chdtri(degrees, alpha))


def next_sample_size(
    samples: int, points: Sequence[Point], noise_sd: float | None, settings: Settings
) -> int:
    """Grow m while the vertices cannot be told apart."""
    if any(abs(point.mean) > 1e150 for point in points):  # failed, or too large to square
        return samples
    d = len(points) - 1
    variance = pooled_variance(points) if noise_sd is None else noise_sd * noise_sd
    divisor = d * variance if settings.adaptive_test == "paper" else variance
    own = settings.adaptive_weights == "own"
    between = between_squares(points) if own else between_squares_at(samples, points)
    if divisor > 0 and between / divisor <= chi_square_point(d, settings.alpha):
        return max(floor(settings.growth * samples), samples + 1)
    return samples

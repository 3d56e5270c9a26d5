"""The rules for the sample size and for stopping: the paper's, and a user's own in their place.

The paper's sample size is its Equation 6, from Tomick, Arnold and Barton (1995).
"""

import inspect
from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import count
from math import floor, fsum, hypot, inf, nan
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from noisysimplex.optimize import checks
from noisysimplex.optimize.methods.nelder_mead.settings import RULES, Settings
from noisysimplex.optimize.methods.nelder_mead.simplex import ROUNDING_SLACK, Point, Vertex, lengths
from noisysimplex.optimize.methods.protocol import Asking, Status
from noisysimplex.optimize.problem import Space, Vector

# From m, the vertices (best first) and the noise's standard deviation if known, to the next m.
SampleSize: TypeAlias = Callable[[int, Sequence[Vertex], float | None], int]
INTEGER_TOLERANCE = 0.25
SHORTEST_LOOP = 50  # idle iterations in a row
Test = Callable[[Sequence[Vertex]], bool]


def equation_6(settings: Settings) -> SampleSize:
    return lambda samples, vertices, noise_sd: next_sample_size(
        samples, [vertex.point for vertex in vertices], noise_sd, settings
    )


def between_squares(points: Sequence[Point]) -> float:
    """S², the between-vertex sum of squares."""
    grand = fsum(p.count * p.mean for p in points) / sum(p.count for p in points)
    return fsum(p.count * (p.mean - grand) * (p.mean - grand) for p in points)


def between_squares_at(samples: int, points: Sequence[Point]) -> float:
    """S² as if every vertex had m evaluations, which is how Equation 6 is printed."""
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
    """The next m by Equation 6: it grows while the vertices cannot be told apart."""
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


class StopRule:
    """The paper's tests of convergence, which take the vertices best first."""

    def __init__(self, space: Space, settings: Settings, rs9: bool) -> None:
        tolerance = lengths(space, settings, settings.tolerance, INTEGER_TOLERANCE)
        self._tolerance = (tolerance * ROUNDING_SLACK).tolist()
        self._absolute = settings.units == "absolute"
        self._spread = settings.spread_tolerance if settings.tests_spread(rs9) else inf
        self.is_small: Test = self.edges_are_short if rs9 else self.box_is_small

    def replace(self, converged: Test) -> None:
        """Let this test alone decide."""
        self.is_small, self._spread = converged, inf

    def means_differ(self, vertices: Sequence[Vertex]) -> bool:
        return vertices[-1].point.mean - vertices[0].point.mean > self._spread

    def box_is_small(self, vertices: Sequence[Vertex]) -> bool:
        """The rule of section 2.2, which `fminsearch` uses too."""
        if abs(vertices[-1].position.item(0) - vertices[0].position.item(0)) > self._tolerance[0]:
            return False  # the usual case, settled by one coordinate
        best = vertices[0].position.tolist()
        for vertex in vertices[:0:-1]:
            for a, b, tolerance in zip(vertex.position.tolist(), best, self._tolerance):  # noqa: B905
                if abs(a - b) > tolerance:
                    return False
        return True

    def edges_are_short(self, vertices: Sequence[Vertex]) -> bool:
        """Equation 5. Its norm of x stands in for a scale, so a known scale replaces it."""
        best = vertices[0].position
        allowed = max(1.0, hypot(*best.tolist())) if self._absolute else 1.0
        for vertex in vertices[:0:-1]:
            edge = (vertex.position - best).tolist()
            allowed -= hypot(*map(_in_tolerances, edge, self._tolerance))
            if allowed < 0:
                return False
        return True


def _in_tolerances(length: float, tolerance: float) -> float:
    return length / (tolerance or 5e-324)


def within_points(limit: int, search: Asking[Status]) -> Asking[Status]:
    """Ends the search once it has evaluated so many points. Each request is for one point."""
    outputs: Any = None
    for evaluated in count():
        try:
            request = search.send(outputs)
        except StopIteration as end:
            return Status(end.value)
        if evaluated == limit:
            break
        outputs = yield request
    return Status.ITERATIONS


class Loops:
    """Adds up the evaluations of long stretches of idle iterations. It never changes the search."""

    def __init__(self) -> None:
        self.evaluations = self._idle = self._counted_to = 0

    def note(self, idle: bool, spent: int) -> None:
        """An iteration has ended, with `spent` evaluations taken since the search began."""
        self._idle = self._idle + 1 if idle else 0
        if self._idle >= SHORTEST_LOOP:
            self.evaluations += spent - self._counted_to
        elif idle:
            return
        self._counted_to = spent


class VertexView(NamedTuple):
    """What a rule sees of a vertex. Changing it cannot affect the search."""

    x: Vector
    mean: float  # lower is better; infinite if an evaluation failed
    count: int  # type: ignore[assignment]
    squares: float  # the sum of squared deviations from the mean

    @property
    def variance(self) -> float:
        """The sample variance of one evaluation. NaN after a failure, or if there is only one."""
        return self.squares / (self.count - 1) if self.count > 1 and self.mean < np.inf else nan


class Rule:
    """Calls the user's function, and raises an error that names it if it fails."""

    def __init__(self, option: str, function: Any) -> None:
        self._option, self._function = option, function
        form = f"a function of ({RULES[option]}, vertices, noise_sd)"
        if not callable(function):
            raise ValueError(f"options: {option} must be {form}, not {function!r}")
        try:
            inspect.signature(function).bind(1, (), None)
        except TypeError:
            raise ValueError(f"options: {self} must be {form}") from None
        except ValueError:
            pass  # compiled code may have no signature

    def __str__(self) -> str:
        return f"the {self._option} rule {rule_name(self._function)}"

    def __call__(self, number: int, vertices: Sequence[Vertex], noise_sd: float | None) -> Any:
        views = tuple(map(_view, vertices))
        when = f"at {RULES[self._option]} = {number}"
        try:
            found = self._function(number, views, noise_sd)
        except Exception as error:
            raise ValueError(f"{self} raised {type(error).__name__} {when}: {error}") from error
        if self._option == "stop_rule":
            if not isinstance(found, bool | np.bool_):
                raise ValueError(f"{self} must return True or False, but gave {found!r} {when}")
            return bool(found)
        if not checks.is_whole(found, 1):
            wanted = "a whole number of at least 1"
            raise ValueError(f"{self} must return {wanted}, but gave {found!r} {when}")
        return int(found)


def rule_name(function: Callable[..., Any]) -> str:
    """Its name in errors and checkpoints, which is the same in every process."""
    if isinstance(function, partial):
        bound = [*map(_plain, function.args)]
        bound += [f"{key}={_plain(value)}" for key, value in sorted(function.keywords.items())]
        return f"{rule_name(function.func)}({', '.join(bound)})"
    return getattr(function, "__name__", type(function).__name__)


def _plain(value: Any) -> str:
    return repr(value) if isinstance(value, str | int | float | None) else type(value).__name__


def _view(vertex: Vertex) -> VertexView:
    x, point = vertex.x.copy(), vertex.point
    x.flags.writeable = False
    return VertexView(x, point.mean, point.count, point.squares)

"""The simplex: its vertices, its moves, and how it maps to feasible points.

The simplex moves in unbounded, continuous space. A vertex is simulated at its mirror image in
the bounds, rounded where a variable is an integer. Clipping it instead would flatten the simplex
against a bound for good.
"""

from collections.abc import Callable, Sequence
from math import fsum, inf, nan

import numpy as np

from noisysimplex.optimize.methods.nelder_mead.settings import Settings
from noisysimplex.optimize.problem import Space, Vector

# The paper's first step equals its tolerances. Without this slack, binary rounding of the start
# would decide whether a distance of 1e-4 is "at most 1e-4".
ROUNDING_SLACK = 1 + 1e-9


class Point:
    """A point, and the running summary of its evaluations."""

    __slots__ = ("_squares", "count", "mean", "x")

    def __init__(self, x: Vector, outputs: list[float]) -> None:
        self.x = x
        self.count = count = len(outputs)
        first = outputs[0]
        # Few searches need the squares, so the outputs stand in for them until one does.
        self._squares: float | list[float] = outputs
        if first == outputs[-1] and outputs.count(first) == count:
            self.mean = first  # exact, which their sum over their count may not be
            return
        try:
            self.mean = fsum(outputs) / count  # Equation 2
        except OverflowError:
            self.mean = inf

    @property
    def squares(self) -> float:
        """The sum of squared deviations from the mean."""
        if isinstance(self._squares, list):
            outputs, mean = self._squares, self.mean
            try:
                self._squares = fsum([(y - mean) * (y - mean) for y in outputs if mean < inf])
            except OverflowError:
                self._squares = inf
        return self._squares

    def add(self, output: float, keep_squares: bool = True) -> None:
        """Welford's update. One failed evaluation marks the point as failed for good."""
        squares = self.squares if keep_squares else nan
        self.count += 1
        if output == inf or self.mean == inf:
            self.mean = inf
            return
        change = output - self.mean
        self.mean += change / self.count
        self._squares = squares + change * (output - self.mean)

    def extend(self, outputs: list[float], keep_squares: bool = True) -> None:
        """Many outputs at once, by the update of Chan, Golub and LeVeque."""
        more, share = Point(self.x, outputs), len(outputs) / (self.count + len(outputs))
        squares = self.squares + more.squares if keep_squares else nan
        if inf in (self.mean, more.mean):
            self.mean = inf
        else:
            change = more.mean - self.mean
            self.mean += change * share
            self._squares = squares + change * change * share * self.count
        self.count += more.count


class Vertex:
    __slots__ = ("as_bytes", "point", "position", "x")

    def __init__(self, position: Vector, x: Vector, point: Point) -> None:
        self.position = position
        self.x = x  # where it is simulated: not its position outside the bounds or between integers
        self.point = point  # its evaluations, which memory may share with vertices close by
        self.as_bytes = position.tobytes()


class Moves:
    """`reflect`, `expand` and the contractions take the centroid and the worst position.

    Coefficients are held as vectors: NumPy multiplies by one in half the time that a float takes.
    """

    def __init__(self, dimension: int, settings: Settings, shrink: float) -> None:
        self._dimension = dimension
        self._count, self._shrink = self._vector(dimension), self._vector(shrink)
        self.reflect = self._along(settings.reflection)
        self.expand = self._along(settings.reflection * settings.expansion)
        self.contract_outside = self._along(settings.contraction * settings.reflection)
        self.contract_inside = self._along(-settings.contraction)

    def centroid(self, vertices: Sequence[Vertex]) -> Vector:
        """The mean position of all vertices but the last, which is the worst."""
        if (d := self._dimension) == 2:
            return (vertices[0].position + vertices[1].position) / self._count
        # Joining bytes is several times quicker than building an array from a list of rows.
        rows = np.ndarray((d, d), float, b"".join([vertex.as_bytes for vertex in vertices]))
        return np.add.reduce(rows) / self._count

    def shrink(self, best: Vector, position: Vector) -> Vector:
        """Equation 4."""
        return best + self._shrink * (position - best)

    def _along(self, reach: float) -> Callable[[Vector, Vector], Vector]:
        """The move to `reach` times as far beyond the centroid as the worst is before it."""
        if reach == 1.0:
            return lambda centroid, worst: centroid + centroid - worst
        of_centroid, of_worst = self._vector(1.0 + reach), self._vector(reach)
        return lambda centroid, worst: of_centroid * centroid - of_worst * worst

    def _vector(self, coefficient: float) -> Vector:
        return np.array([float(coefficient)] * self._dimension)


def first_positions(space: Space, start: Vector) -> list[Vector]:
    """Equation 3, stepping down where a bound leaves more room that way."""
    above, below = space.upper - start, start - space.lower
    upward = (above >= space.step) | (above >= below)
    steps = np.where(upward, np.minimum(space.step, above), -np.minimum(space.step, below))
    return [start, *(start + np.diag(steps))]


def feasible_image(space: Space, position: Vector) -> Vector:
    # An integer's mirrors stand half a unit out, so that its end values get a full share.
    margin = space.discrete / 2
    low, high = space.lower - margin, space.upper + margin
    image = position.copy()
    for i in np.flatnonzero((position < low) | (position > high)):
        bound, inward = (low[i], 1) if position[i] < low[i] else (high[i], -1)
        width = high[i] - low[i]
        depth = abs(position[i] - bound) % (2 * width)
        image[i] = bound + inward * min(depth, 2 * width - depth)
    return space.nearest(image)


def position_of(space: Space, asked: Vector, found: Vector) -> Vector:
    """Where a vertex stands once the stored point `found` has replaced the one at `asked`."""
    return np.where(space.discrete | (asked < space.lower) | (asked > space.upper), asked, found)


def lengths(space: Space, settings: Settings, length: float, integer: float) -> Vector:
    """A tolerance or radius for each variable; `integer` is the one for whole numbers."""
    unit = space.step if settings.units == "step" else 1.0
    return np.where(space.discrete, integer, length * unit)

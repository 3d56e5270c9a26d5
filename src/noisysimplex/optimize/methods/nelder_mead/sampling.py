"""How a trial point gets its estimate: afresh, from memory, or from its neighbourhood."""

from array import array
from collections.abc import Iterator
from itertools import product
from math import floor
from operator import attrgetter, itemgetter, sub
from typing import TypeAlias

import numpy as np

from noisysimplex.optimize.methods.nelder_mead.settings import Settings, Switches
from noisysimplex.optimize.methods.nelder_mead.simplex import ROUNDING_SLACK, Point, lengths
from noisysimplex.optimize.methods.protocol import Asking
from noisysimplex.optimize.problem import Space, Vector

DISTINCT_INTEGERS = 0.5  # a radius that never merges two whole numbers

# Where a trial point ends up, and the evaluations that count for it.
Estimated: TypeAlias = tuple[Vector, Point]
# A query touches up to 2**k cells of a grid on k axes, so further axes are only compared.
GRID_AXES = 3
CELL_IN_RADII = 4
FEW = 8  # up to here, plain Python is quicker than NumPy
SMALLEST_RADIUS = 1e-150  # stands for a radius of 0


class Fresh:
    """Every encounter takes m new evaluations."""

    def __init__(self, space: Space, settings: Settings) -> None:
        self.space, self.settings = space, settings
        self.samples, self.spent = settings.samples, 0
        self.keep_squares = True  # they cost more than the rest of a large sample

    def estimate(self, x: Vector) -> Asking[Estimated]:
        return x, (yield from self.sample(x))

    def sample(self, x: Vector) -> Asking[Point]:
        outputs = yield (x,), self.samples
        self.spent += self.samples
        return Point(x, outputs)

    def revisit(self, x: Vector, point: Point) -> Asking[Point]:
        return self.sample(x)

    def top_up(self, x: Vector, point: Point) -> Asking[None]:
        if (missing := self.samples - point.count) > 0:
            point.extend((yield (x,), missing), self.keep_squares)
            self.spent += missing

    def only_snapped(self) -> bool:
        """Whether every point since the last call has moved onto a stored one."""
        return False


class Memory(Fresh):
    """Section 2.5: a point close to a stored one is that one, and gets one more evaluation."""

    def __init__(self, space: Space, settings: Settings) -> None:
        super().__init__(space, settings)
        self.visited = Store(lengths(space, settings, settings.memory_radius, DISTINCT_INTEGERS))
        self._met_a_new_point = False

    def estimate(self, x: Vector) -> Asking[Estimated]:
        if (known := self.visited.nearest(x)) is None:
            self._met_a_new_point = True
            point = yield from self.first_visit(x)
            return point.x, point
        if self.settings.snap:
            x = known.x
        return x, (yield from self.revisit(x, known))

    def first_visit(self, x: Vector) -> Asking[Point]:
        point = yield from self.sample(x)
        self.visited.add(point)
        return point

    def revisit(self, x: Vector, point: Point) -> Asking[Point]:
        (output,) = yield (x,), 1
        self.spent += 1
        point.add(output, self.keep_squares)
        return point

    def only_snapped(self) -> bool:
        met, self._met_a_new_point = self._met_a_new_point, False
        return self.settings.snap and not met


class Neighbourhood(Memory):
    """Figure 4: the best stored point near a new one replaces it."""

    def __init__(self, space: Space, settings: Settings) -> None:
        super().__init__(space, settings)
        radius = lengths(space, settings, settings.neighbourhood_radius, DISTINCT_INTEGERS)
        self.nearby = Store(radius)
        self._offsets = list(np.diag(radius)[~space.integer])

    def first_visit(self, x: Vector) -> Asking[Point]:
        candidates = [point for _, point in self.nearby.within(x)]
        candidates.append((yield from self.register(x)))
        if self.settings.neighbours == "axis":
            for neighbour in self.axis_neighbours(x):
                point = self.visited.nearest(neighbour) or (yield from self.register(neighbour))
                if point not in candidates:
                    candidates.append(point)
        if len(candidates) == 1:
            return candidates[0]
        winner = min(candidates, key=attrgetter("mean"))
        return (yield from self.revisit(winner.x, winner))

    def register(self, x: Vector) -> Asking[Point]:
        point = yield from super().first_visit(x)
        self.nearby.add(point)
        return point

    def axis_neighbours(self, x: Vector) -> Iterator[Vector]:
        """Equation 7, without the points that are not feasible."""
        space = self.space
        for offset in self._offsets:
            for neighbour in (x - offset, x + offset):
                if not space.restricted or np.array_equal(neighbour, space.nearest(neighbour)):
                    yield neighbour


def sampler_for(switches: Switches, space: Space, settings: Settings) -> Fresh:
    kind = Neighbourhood if switches.neighbourhood else Memory if switches.memory else Fresh
    return kind(space, settings)


class Store:
    """The visited points by distance: a hash grid, as SciPy's k-d tree cannot grow by one."""

    def __init__(self, radius: Vector) -> None:
        self._radius = np.maximum(radius, SMALLEST_RADIUS)
        self._cells: dict[tuple[int, ...], _Cell] = {}
        self._answers: dict[bytes, Point] = {}  # a search in a loop asks the same over and over

    def add(self, point: Point) -> None:
        place = (point.x / self._radius).tolist()
        key = tuple([floor(v / CELL_IN_RADII) for v in place[:GRID_AXES]])
        if (cell := self._cells.get(key)) is None:
            cell = self._cells[key] = _Cell()
        cell.places.fromlist(place)
        cell.points.append(point)
        self._answers.clear()

    def within(self, x: Vector) -> list[tuple[float, Point]]:
        """Each point within the radius of x in the max norm, after its distance in radii."""
        place = (x / self._radius).tolist()
        found: list[tuple[float, Point]] = []
        for key in product(*map(_cells_in_reach, place[:GRID_AXES])):
            if key in self._cells:
                found += self._cells[key].within(place)
        return found

    def nearest(self, x: Vector) -> Point | None:
        point = self._answers.get(question := x.tobytes())
        if point is None and (found := self.within(x)):
            point = self._answers[question] = min(found, key=itemgetter(0))[1]
        return point


class _Cell:
    """A cell of the grid. It may hold thousands of points, so their places are one array."""

    __slots__ = ("places", "points")

    def __init__(self) -> None:
        self.places = array("d")
        self.points: list[Point] = []

    def within(self, place: list[float]) -> list[tuple[float, Point]]:
        d, points = len(place), self.points
        if len(points) <= FEW:
            return [
                (distance, point)
                for i, point in enumerate(points)
                if (distance := max(map(abs, map(sub, place, self.places[i * d : i * d + d]))))
                <= ROUNDING_SLACK
            ]
        places = np.frombuffer(self.places).reshape(-1, d)
        # One axis rules out most, above all the last if it is no part of the grid.
        (rows,) = (abs(places[:, -1] - place[-1]) <= ROUNDING_SLACK).nonzero()
        distances = np.maximum.reduce(abs(places.take(rows, 0) - place), 1).tolist()
        return [
            (distance, points[row])
            for distance, row in zip(distances, rows.tolist(), strict=True)
            if distance <= ROUNDING_SLACK
        ]


def _cells_in_reach(value: float) -> tuple[int, ...]:
    first = floor((value - ROUNDING_SLACK) / CELL_IN_RADII)
    last = floor((value + ROUNDING_SLACK) / CELL_IN_RADII)
    return (first,) if first == last else (first, last)

"""How a trial point gets its estimate: afresh, from memory, or from its neighbourhood."""

from collections.abc import Iterator
from operator import attrgetter

import numpy as np

from noisysimplex.optimize.search import Asking
from noisysimplex.optimize.simplex.geometry import lengths
from noisysimplex.optimize.simplex.point import Point
from noisysimplex.optimize.simplex.settings import Settings
from noisysimplex.optimize.simplex.store import Store
from noisysimplex.optimize.simplex.variants import Switches
from noisysimplex.optimize.space import Space, Vector

DISTINCT_INTEGERS = 0.5  # a radius that never merges two whole numbers


class Fresh:
    """Every encounter takes m new outputs."""

    def __init__(self, space: Space, settings: Settings) -> None:
        self.space, self.settings = space, settings
        self.samples = settings.samples

    def estimate(self, x: Vector) -> Asking[Point]:
        return Point(x, (yield (x,), self.samples))


class Memory(Fresh):
    """Section 2.5: a point close to a stored one is that one, and gets one more output."""

    def __init__(self, space: Space, settings: Settings) -> None:
        super().__init__(space, settings)
        self.visited = Store(lengths(space, settings, settings.memory_radius, DISTINCT_INTEGERS))

    def estimate(self, x: Vector) -> Asking[Point]:
        known = self.visited.nearest(x)
        return self.first_visit(x) if known is None else self.revisit(known)

    def first_visit(self, x: Vector) -> Asking[Point]:
        point = yield from super().estimate(x)
        self.visited.add(point)
        return point

    def revisit(self, point: Point) -> Asking[Point]:
        (output,) = yield (point.x,), 1
        point.add(output)
        return point


class Neighbourhood(Memory):
    """Figure 4: the best stored point near a new one replaces it."""

    def __init__(self, space: Space, settings: Settings) -> None:
        super().__init__(space, settings)
        self.radius = lengths(space, settings, settings.neighbourhood_radius, DISTINCT_INTEGERS)
        self.nearby = Store(self.radius)

    def first_visit(self, x: Vector) -> Asking[Point]:
        candidates = [point for _, point in self.nearby.within(x)]
        candidates.append((yield from self.sample(x)))
        if self.settings.neighbours == "axis":
            for neighbour in self.axis_neighbours(x):
                point = self.visited.nearest(neighbour) or (yield from self.sample(neighbour))
                if point not in candidates:
                    candidates.append(point)
        if len(candidates) == 1:
            return candidates[0]
        return (yield from self.revisit(min(candidates, key=attrgetter("mean"))))

    def sample(self, x: Vector) -> Asking[Point]:
        point = yield from super().first_visit(x)
        self.nearby.add(point)
        return point

    def axis_neighbours(self, x: Vector) -> Iterator[Vector]:
        """Equation 7, without the points that are not feasible."""
        for offset in np.diag(self.radius)[~self.space.integer]:
            for neighbour in (x - offset, x + offset):
                if np.array_equal(neighbour, self.space.nearest(neighbour)):
                    yield neighbour


def sampler_for(switches: Switches, space: Space, settings: Settings) -> Fresh:
    kind = Neighbourhood if switches.neighbourhood else Memory if switches.memory else Fresh
    return kind(space, settings)

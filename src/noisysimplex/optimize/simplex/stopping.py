"""When the simplex has converged, when it has had its points, and when it is in a loop."""

from collections.abc import Callable, Sequence
from itertools import count
from math import hypot, inf
from typing import Any

from noisysimplex.optimize.search import Asking, Status
from noisysimplex.optimize.simplex.geometry import ROUNDING_SLACK, lengths
from noisysimplex.optimize.simplex.settings import Settings
from noisysimplex.optimize.simplex.vertex import Vertex
from noisysimplex.optimize.space import Space

INTEGER_TOLERANCE = 0.25
SHORTEST_LOOP = 50  # idle iterations in a row
Test = Callable[[Sequence[Vertex]], bool]


class StopRule:
    """Its tests take the vertices best first."""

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
    """Adds up the outputs of long stretches of idle iterations. It never changes the search."""

    def __init__(self) -> None:
        self.outputs = self._idle = self._counted_to = 0

    def note(self, idle: bool, spent: int) -> None:
        """An iteration has ended, with `spent` outputs taken since the search began."""
        self._idle = self._idle + 1 if idle else 0
        if self._idle >= SHORTEST_LOOP:
            self.outputs += spent - self._counted_to
        elif idle:
            return
        self._counted_to = spent

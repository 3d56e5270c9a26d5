"""When the simplex has converged."""

from collections.abc import Sequence
from math import hypot

from noisysimplex.optimize.simplex.geometry import ROUNDING_SLACK, lengths
from noisysimplex.optimize.simplex.settings import Settings
from noisysimplex.optimize.simplex.vertex import Vertex
from noisysimplex.optimize.space import Space

INTEGER_TOLERANCE = 0.25


class StopRule:
    """Its tests take the vertices best first."""

    def __init__(self, space: Space, settings: Settings) -> None:
        self._settings = settings
        tolerance = lengths(space, settings, settings.tolerance, INTEGER_TOLERANCE)
        self._tolerance = (tolerance * ROUNDING_SLACK).tolist()

    def box_is_small(self, vertices: Sequence[Vertex]) -> bool:
        """The rule of section 2.2, which `fminsearch` uses too."""
        settings = self._settings
        spread = vertices[-1].point.mean - vertices[0].point.mean
        if settings.stop == "size_and_spread" and spread > settings.spread_tolerance:
            return False
        best = vertices[0].position.tolist()
        for vertex in reversed(vertices):
            for a, b, tolerance in zip(vertex.position.tolist(), best, self._tolerance):  # noqa: B905
                if abs(a - b) > tolerance:
                    return False
        return True

    def edges_are_short(self, vertices: Sequence[Vertex]) -> bool:
        """Equation 5. Its norm of x stands in for a scale, so a known scale replaces it."""
        best = vertices[0].position
        allowed = max(1.0, hypot(*best.tolist())) if self._settings.units == "absolute" else 1.0
        for vertex in vertices[:0:-1]:
            edge = (vertex.position - best).tolist()
            allowed -= hypot(*map(_in_tolerances, edge, self._tolerance))
            if allowed < 0:
                return False
        return True


def _in_tolerances(length: float, tolerance: float) -> float:
    return length / (tolerance or 5e-324)

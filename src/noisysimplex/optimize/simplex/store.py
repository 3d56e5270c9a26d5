"""The visited points, with look-up by distance.

A hash grid, since SciPy's k-d tree cannot grow a point at a time.
"""

from collections import defaultdict
from itertools import product
from math import floor
from operator import sub

import numpy as np

from noisysimplex.optimize.simplex.geometry import ROUNDING_SLACK
from noisysimplex.optimize.simplex.point import Point
from noisysimplex.optimize.space import Vector

# A query touches up to 2**k cells of a grid on k axes, so further axes are only compared.
GRID_AXES = 3
CELL_IN_RADII = 4
SMALLEST_RADIUS = 1e-150  # stands for a radius of 0


class Store:
    def __init__(self, radius: Vector) -> None:
        self._radius = np.maximum(radius, SMALLEST_RADIUS)
        self._cells: dict[tuple[int, ...], list[tuple[list[float], Point]]] = defaultdict(list)

    def add(self, point: Point) -> None:
        place = (point.x / self._radius).tolist()
        cell = tuple([floor(v / CELL_IN_RADII) for v in place[:GRID_AXES]])
        self._cells[cell].append((place, point))

    def within(self, x: Vector) -> list[tuple[float, Point]]:
        """Each point within the radius of x in the max norm, after its distance in radii."""
        place = (x / self._radius).tolist()
        found = []
        for cell in product(*map(_cells_in_reach, place[:GRID_AXES])):
            for other, point in self._cells.get(cell, ()):
                distance = max(map(abs, map(sub, place, other)))
                if distance <= ROUNDING_SLACK:
                    found.append((distance, point))
        return found

    def nearest(self, x: Vector) -> Point | None:
        found = self.within(x)
        return min(found, key=lambda pair: pair[0])[1] if found else None


def _cells_in_reach(value: float) -> range:
    return range(
        floor((value - ROUNDING_SLACK) / CELL_IN_RADII),
        floor((value + ROUNDING_SLACK) / CELL_IN_RADII) + 1,
    )

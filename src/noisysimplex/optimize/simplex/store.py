"""The visited points, with look-up by distance.

A hash grid, since SciPy's k-d tree cannot grow a point at a time.
"""

from itertools import product
from math import floor
from operator import itemgetter, sub

import numpy as np

from noisysimplex.optimize.simplex.geometry import ROUNDING_SLACK
from noisysimplex.optimize.simplex.point import Point
from noisysimplex.optimize.space import Vector

# A query touches up to 2**k cells of a grid on k axes, so further axes are only compared.
GRID_AXES = 3
CELL_IN_RADII = 4
FEW = 6  # up to here, plain Python is quicker than NumPy
SMALLEST_RADIUS = 1e-150  # stands for a radius of 0


class Store:
    def __init__(self, radius: Vector) -> None:
        self._radius = np.maximum(radius, SMALLEST_RADIUS)
        self._cells: dict[tuple[int, ...], _Cell] = {}

    def add(self, point: Point) -> None:
        place = point.x / self._radius
        key = tuple([floor(v / CELL_IN_RADII) for v in place[:GRID_AXES].tolist()])
        if key in self._cells:
            self._cells[key].add(place, point)
        else:
            self._cells[key] = _Cell(place, point)

    def within(self, x: Vector) -> list[tuple[float, Point]]:
        """Each point within the radius of x in the max norm, after its distance in radii."""
        place = x / self._radius
        found: list[tuple[float, Point]] = []
        for key in product(*map(_cells_in_reach, place[:GRID_AXES].tolist())):
            if key in self._cells:
                found += self._cells[key].within(place)
        return found

    def nearest(self, x: Vector) -> Point | None:
        found = self.within(x)
        return min(found, key=itemgetter(0))[1] if found else None


class _Cell:
    """In many dimensions a cell can hold thousands of points, so their places are one array."""

    __slots__ = ("_places", "_points")

    def __init__(self, place: Vector, point: Point) -> None:
        self._places, self._points = bytearray(place.tobytes()), [point]

    def add(self, place: Vector, point: Point) -> None:
        self._places += place.tobytes()
        self._points.append(point)

    def within(self, place: Vector) -> list[tuple[float, Point]]:
        places = np.frombuffer(self._places).reshape(-1, place.size)
        if len(places) <= FEW:
            wanted = place.tolist()
            distances = [max(map(abs, map(sub, wanted, other))) for other in places.tolist()]
            return [p for p in zip(distances, self._points, strict=True) if p[0] <= ROUNDING_SLACK]
        rows = np.arange(len(places))
        if place.size > GRID_AXES:  # the last axis is no part of the grid, so it rules out most
            rows = np.flatnonzero(np.abs(places[:, -1] - place[-1]) <= ROUNDING_SLACK)
        far = np.abs(places[rows] - place).max(axis=1)
        near = far <= ROUNDING_SLACK
        return list(
            zip(far[near].tolist(), map(self._points.__getitem__, rows[near].tolist()), strict=True)
        )


def _cells_in_reach(value: float) -> range:
    return range(
        floor((value - ROUNDING_SLACK) / CELL_IN_RADII),
        floor((value + ROUNDING_SLACK) / CELL_IN_RADII) + 1,
    )

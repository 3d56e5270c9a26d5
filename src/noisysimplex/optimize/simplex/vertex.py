"""A corner of the simplex."""

from dataclasses import dataclass

from noisysimplex.optimize.simplex.point import Point
from noisysimplex.optimize.space import Vector


@dataclass(slots=True)
class Vertex:
    position: Vector  # differs from point.x outside the bounds and between integers
    point: Point

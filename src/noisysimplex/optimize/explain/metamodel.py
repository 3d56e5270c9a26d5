"""The response surfaces of all outputs, and what they say together about a point."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from noisysimplex.optimize import Mask, Vector
from noisysimplex.optimize.explain.findings import Side
from noisysimplex.optimize.explain.region import Region
from noisysimplex.optimize.explain.surface import Surface, Z
from noisysimplex.optimize.statistics import Interval

LIKELY = 0.8  # the chance with which a suggested point costs no more than the tolerance
SURE = 1.645  # standard deviations by which it keeps each limit, for a chance of 95%
MORE_FAILURES = 0.15  # how much likelier to fail than the answer it may be


class LimitEnd(NamedTuple):
    surface: Surface
    side: Side
    level: float

    @property
    def sign(self) -> int:
        """The factor that makes this end an upper one."""
        return 1 if self.side == "upper" else -1


class Predictions(NamedTuple):
    """Of some points. The objective is in the sense of minimizing, and on its link's scale."""

    points: Vector
    height: Vector
    error: Vector
    limited: Vector  # a column for each end of a limit: the predicted mean of its output
    margins: Vector  # and by how many standard deviations that keeps it
    supported: Mask  # by evaluations of the objective and of every limited output
    works: Mask  # the simulator is not expected to fail there


@dataclass(frozen=True)
class Metamodel:
    region: Region
    surfaces: dict[str, Surface]
    objective: Surface
    sign: float  # the factor that makes the objective one to minimize
    limits: list[LimitEnd]
    failing: Surface | None  # the chance that an evaluation fails, if that depends on the point

    def predictions(self, points: Vector) -> Predictions:
        needed = {self.objective, *(end.surface for end in self.limits)}
        heights = {surface: surface.heights(points) for surface in needed}
        limited, margins = np.empty((2, len(points), len(self.limits)))
        for at, end in enumerate(self.limits):
            (height, error), link = heights[end.surface], end.surface.model
            limited[:, at] = link.mean(height)
            margins[:, at] = end.sign * (link.latent(end.level) - height) / error
        supported = np.all([s.supports(points, heights[s][1]) for s in needed], axis=0)
        height, error = heights[self.objective]
        works = self.works(points)
        return Predictions(points, self.sign * height, error, limited, margins, supported, works)

    def works(self, points: Vector) -> Mask:
        if self.failing is None:
            return np.ones(len(points), dtype=bool)
        chances = self.failing.mean(np.vstack([self.region.answer, points]))
        return np.asarray(chances[1:] <= chances[0] + MORE_FAILURES)

    def costs(self, points: Vector, rng: np.random.Generator) -> Vector:
        """Draws of how much worse than the answer each point is, with a column for each."""
        draws = self.sign * self.objective.draws(np.vstack([self.region.answer, points]), rng)
        return draws[:, 1:] - draws[:, :1]


def interval_of(draws: Vector, doubt: str = "") -> Interval:
    """The median of these draws, and the interval that holds 95% of them."""
    low, middle, high = np.quantile(draws, [0.025, 0.5, 0.975]).tolist()
    return Interval(middle, (high - low) / (2 * Z), (low, high), doubt)

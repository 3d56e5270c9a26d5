"""The response surfaces of all outputs, and what they say together about a point."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from noisysimplex.optimize import Integers, Mask, Vector
from noisysimplex.optimize.engine.record import Record
from noisysimplex.optimize.explain.findings import SIDES, Side
from noisysimplex.optimize.explain.region import Region
from noisysimplex.optimize.explain.sites import Evaluated
from noisysimplex.optimize.explain.source import Source
from noisysimplex.optimize.explain.surface import Surface
from noisysimplex.optimize.models.gaussian_process import Sites
from noisysimplex.optimize.problem import UNKNOWN

LIKELY = 0.95  # the chance with which a suggested point costs no more than the tolerance
SURE = 2.0  # standard deviations by which it keeps each limit
MORE_FAILURES = 0.15  # how much likelier to fail than the answer it may be
LARGEST = 1e100  # a larger value stands for a failure, and its square would overflow


class LimitEnd(NamedTuple):
    output: str
    surface: Surface
    side: Side
    level: float

    @property
    def sign(self) -> int:
        """The factor that makes this end an upper one."""
        return 1 if self.side == "upper" else -1

    def margin(self, level: float, height: Vector, error: Vector) -> Vector:
        """By how many standard deviations points keep this end, if it were at `level`."""
        return np.asarray(self.sign * (self.surface.model.latent(level) - height) / error)


class Predictions(NamedTuple):
    """Of some points. The objective is in the sense of minimizing, and on its link's scale."""

    points: Vector
    height: Vector
    error: Vector
    limited: Vector  # for each end of a limit, its output's height and error
    margins: Vector  # for each end, by how many standard deviations it is kept
    supported: Mask  # by evaluations of the objective and of every limited output
    works: Mask  # the simulator is not expected to fail there

    def rows(self, rows: Integers | Mask) -> "Predictions":
        return Predictions._make(column[rows] for column in self)


@dataclass(frozen=True)
class Metamodel:
    region: Region
    surfaces: dict[str, Surface]
    objective: Surface
    sign: float  # the factor that makes the objective one to minimize
    limits: list[LimitEnd]
    failing: Surface | None  # the chance that an evaluation fails, if that depends on the point
    rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))

    @classmethod
    def of(cls, source: Source, region: Region, surfaces: dict[str, Surface]) -> "Metamodel":
        plan = source.record.plan
        ends = [
            LimitEnd(name, surfaces[name], side, level)
            for name, limit in plan.limits.items()
            for side, level in zip(SIDES, limit, strict=True)
            if level is not None
        ]
        objective = surfaces[plan.objective or "y"]
        return cls(region, surfaces, objective, plan.sign, ends, _failing(source.record, region))

    @property
    def decisive(self) -> list[Surface]:
        """Those of the objective and of the limited outputs."""
        return list(dict.fromkeys([self.objective, *(end.surface for end in self.limits)]))

    def predictions(self, points: Vector) -> Predictions:
        heights = {surface: surface.heights(points) for surface in self.decisive}
        limited = np.empty((len(points), len(self.limits), 2))
        margins = np.empty(limited.shape[:2])
        for at, end in enumerate(self.limits):
            limited[:, at] = np.transpose(heights[end.surface])
            margins[:, at] = end.margin(end.level, *heights[end.surface])
        supported = np.all([s.supports(points, heights[s][1]) for s in heights], axis=0)
        height, error = heights[self.objective]
        works = self._works(points)
        return Predictions(points, self.sign * height, error, limited, margins, supported, works)

    def safe(self, found: Predictions) -> Mask:
        """Whether each point, which meets the known constraints, may be suggested."""
        keeps = (found.margins >= SURE).all(axis=1) & self.region.may_suggest(found.points)
        return np.asarray(keeps & found.supported & found.works)

    def _works(self, points: Vector) -> Mask:
        if self.failing is None:
            return np.ones(len(points), dtype=bool)
        chances = self.failing.mean(np.vstack([self.region.answer, points]))
        return np.asarray(chances[1:] <= chances[0] + MORE_FAILURES)

    def costs(self, points: Vector) -> Vector:
        """Draws of how much worse than the answer each point is, with a column for each."""
        draws = self.sign * self.objective.draws(np.vstack([self.region.answer, points]), self.rng)
        return draws[:, 1:] - draws[:, :1]


def fitted_surfaces(source: Source, region: Region) -> dict[str, Surface]:
    """One for each output that has a value at two points or more."""
    record, confirmed, surfaces = source.record, source.result["outputs"], {}
    for name, values in record.outputs.items():
        if evaluated := _evaluated(values, record.streams, region):
            surfaces[name] = Surface(source.in_words(name), evaluated, region, confirmed[name])
    return surfaces


def _failing(record: Record, region: Region) -> Surface | None:
    """The surface of the chance to fail, if that depends on the point."""
    decisive = record.plan.objective or "y", *record.plan.limits
    failed = np.any([~(abs(record.outputs[name]) < LARGEST) for name in decisive], axis=0)
    if not (
        failed[region.point_of >= 0].any() and (found := _evaluated(1.0 * failed, None, region))
    ):
        return None
    surface = Surface("failures", found, region, None)
    return surface if surface.has_effects else None


def _evaluated(values: Vector, streams: Integers | None, region: Region) -> Evaluated | None:
    rows = (region.point_of >= 0) & (abs(values) < LARGEST)
    used, groups = np.unique(region.point_of[rows], return_inverse=True)
    if used.size < 2:
        return None
    if streams is not None:  # an evaluation from elsewhere shares its stream with no other
        streams = np.where(streams == UNKNOWN, UNKNOWN - np.arange(streams.size), streams)[rows]
    sites = Sites(region.scaled(region.visited[used]), region.space.choice)
    return Evaluated(sites, groups, values[rows], streams)

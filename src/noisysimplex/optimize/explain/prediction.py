"""`predict`: every output's mean at a point that the user names."""

from dataclasses import dataclass
from typing import Any

from noisysimplex.optimize.explain.findings import unknown
from noisysimplex.optimize.explain.region import Region
from noisysimplex.optimize.explain.surface import Surface
from noisysimplex.optimize.problem.labels import equal, identity
from noisysimplex.optimize.statistics import Interval


@dataclass(frozen=True)
class FromSurfaces:
    region: Region
    surfaces: dict[str, Surface]
    outputs: list[str]  # also those without a surface

    def __call__(self, x: Any) -> dict[str, Interval]:
        point, lacking = self.region.read(x), unknown("too few points have a value of it")
        found = {name: surface.interval(point) for name, surface in self.surfaces.items()}
        return {name: found.get(name, lacking) for name in self.outputs}


@dataclass(frozen=True)
class FromCandidates:
    """For `select`, which has no model: a candidate's own measured means."""

    listed: tuple[Any, ...]  # from a checkpoint, their identities
    intervals: dict[str, list[Interval]]

    def __call__(self, x: Any) -> dict[str, Interval]:
        for form in (x, identity(x)):
            for at, candidate in enumerate(self.listed):
                if equal(candidate, form):
                    return {name: each[at] for name, each in self.intervals.items()}
        raise ValueError(f"{x!r} is not one of the candidates")

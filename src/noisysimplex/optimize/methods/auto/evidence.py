"""What the evaluations show at the start of a round: above all, whether the simulator is noisy."""

from dataclasses import dataclass
from functools import cached_property
from math import inf

import numpy as np

from noisysimplex.optimize.methods.auto.trust_region import TrustRegion
from noisysimplex.optimize.methods.protocol import Evaluations, Setup
from noisysimplex.optimize.models.common_streams import point_keys, pooled
from noisysimplex.optimize.models.regression import Nearby, twins
from noisysimplex.optimize.problem import Integers, Space, Vector

LARGEST = 1e290  # an output above it is a failure; clipping below keeps sums finite


@dataclass(frozen=True)
class Repeats:
    """What two evaluations at one point have shown: equal outputs, different ones, or a failure."""

    equal: bool = False
    different: bool = False
    one_failed: bool = False  # failures then say nothing of where they happened


@dataclass(frozen=True)
class Evidence(Evaluations):
    """The evaluations at the start of a round, with `left` of the budget still to spend."""

    setup: Setup
    left: int
    read: int  # rows that earlier rounds have learned from
    known: Repeats  # from those rows

    @property
    def space(self) -> Space:
        return self.setup.space

    @property
    def budget(self) -> int:
        return len(self) + self.left

    @property
    def new_share(self) -> float:
        return (len(self) - self.read) / self.budget

    @property
    def noisy(self) -> bool:
        return self.repeats.different

    @cached_property
    def repeats(self) -> Repeats:
        known, points, values = self.known, self.points, self.values
        if known.different and (known.one_failed or (values[self.read :] < inf).all()):
            return known
        pairs = twins(point_keys((points / self.space.step).T))
        first, second = values[pairs[:, (points[pairs[0]] == points[pairs[1]]).all(axis=1)]]
        differ, failed = first != second, np.maximum(first, second) == inf
        return Repeats(
            known.equal or bool((~differ & ~failed).any()),
            known.different or bool((differ & ~failed).any()),
            known.one_failed or bool((differ & failed).any()),
        )

    def taken_at(self, points: Vector) -> Integers:
        """How many evaluations have been asked for at each of these points."""
        taken = np.sort(point_keys((np.vstack([self.points, self.pending]) / self.space.step).T))
        keys = point_keys((points / self.space.step).T)
        return np.searchsorted(taken, keys, "right") - np.searchsorted(taken, keys)

    def near(self, region: TrustRegion, first_row: int) -> Nearby | None:
        """The data for a fit in this region, from this row on. None if there are none."""
        rows = np.arange(first_row, len(self))
        if self.repeats.one_failed:
            rows = rows[self.values[rows] < inf]
        if rows.size == 0:
            return None
        values, pool = self.values[rows], None
        if self.setup.crn:
            latest = np.unique(self.points[self.rounds == self.rounds.max()], axis=0)
            fewest = min(region.centre.size + 2, max(len(latest), 3))
            data = self.points[rows], values, self.streams[rows]
            pool = pooled(*data, self.space.step, region.coordinates, fewest)
            rows, values = rows[pool.rows], pool.means
        near = Nearby(region, self.points[rows], values, pool)
        near.rows = rows[near.rows]
        return near

"""What the evaluations show at the start of a round: above all, whether the simulator is noisy."""

from dataclasses import dataclass
from functools import cached_property
from math import inf

import numpy as np

from noisysimplex.optimize import Integers, Vector
from noisysimplex.optimize.methods.auto.trust_region import TrustRegion
from noisysimplex.optimize.methods.protocol import Evaluations, Setup
from noisysimplex.optimize.models.common_streams import point_keys, pooled
from noisysimplex.optimize.models.regression import Nearby, twins

LARGEST = 1e290  # an output above it is a failure; clipping below keeps sums finite


@dataclass(frozen=True)
class Repeats:
    """What two evaluations at one point have shown: equal outputs, different ones, or a failure."""

    equal: bool = False
    different: bool = False
    one_failed: bool = False  # failures then say nothing of where they happened


@dataclass(frozen=True)
class Evidence:
    """A view of the evaluations for one round, with `left` of the budget still to spend."""

    setup: Setup
    evaluations: Evaluations
    left: int
    read: int  # rows that earlier rounds have learned from
    known: Repeats  # from those rows

    @property
    def budget(self) -> int:
        return len(self.evaluations) + self.left

    @property
    def new_share(self) -> float:
        return (len(self.evaluations) - self.read) / self.budget

    @property
    def noisy(self) -> bool:
        return self.repeats.different

    @cached_property
    def values(self) -> Vector:
        return np.where(
            self.evaluations.values < LARGEST, np.maximum(self.evaluations.values, -LARGEST), inf
        )

    @cached_property
    def repeats(self) -> Repeats:
        known, points, values = self.known, self.evaluations.points, self.values
        if known.different and (known.one_failed or (values[self.read :] < inf).all()):
            return known
        pairs = twins(point_keys((points / self.setup.space.step).T))
        first, second = values[pairs[:, (points[pairs[0]] == points[pairs[1]]).all(axis=1)]]
        differ, failed = first != second, np.maximum(first, second) == inf
        return Repeats(
            known.equal or bool((~differ & ~failed).any()),
            known.different or bool((differ & ~failed).any()),
            known.one_failed or bool((differ & failed).any()),
        )

    def taken_at(self, points: Vector) -> Integers:
        """How many evaluations have been asked for at each of these points."""
        step, evaluations = self.setup.space.step, self.evaluations
        taken = np.sort(point_keys((np.vstack([evaluations.points, evaluations.pending]) / step).T))
        keys = point_keys((points / step).T)
        return np.searchsorted(taken, keys, "right") - np.searchsorted(taken, keys)

    def near(self, region: TrustRegion, first_row: int) -> Nearby | None:
        """The data for a fit in this region, from this row on. None if there are none."""
        rows = np.arange(first_row, len(self.evaluations))
        if self.repeats.one_failed:
            rows = rows[self.values[rows] < inf]
        if rows.size == 0:
            return None
        evaluations, values, pool = self.evaluations, self.values[rows], None
        if self.setup.crn:
            latest = np.unique(
                evaluations.points[evaluations.rounds == evaluations.rounds.max()], axis=0
            )
            fewest = min(region.centre.size + 2, max(len(latest), 3))
            pool = pooled(
                evaluations.points[rows],
                values,
                evaluations.streams[rows],
                step=region.space.step,
                coordinates=region.coordinates,
                fewest=fewest,
            )
            rows, values = rows[pool.rows], pool.means
        near = Nearby(region, evaluations.points[rows], values, pool)
        near.rows = rows[near.rows]
        return near

"""What the evaluations show at the start of a round: above all, whether the simulator is noisy."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import inf, prod
from typing import Any

import numpy as np

from noisysimplex.optimize.methods.auto import constants as c
from noisysimplex.optimize.methods.margin import confirmation_size
from noisysimplex.optimize.methods.protocol import Evaluations, Setup
from noisysimplex.optimize.models.common_streams import point_keys, pooled
from noisysimplex.optimize.models.regression import Ellipsoid, Nearby, twins
from noisysimplex.optimize.problem import UNKNOWN, Integers, Mask, Space, Vector
from noisysimplex.optimize.statistics import Samples, limit_interval

LARGEST = 1e290  # an output above it is a failure; clipping below keeps sums finite


@dataclass(frozen=True)
class Repeats:
    """What two evaluations at one point have shown: equal outputs, different ones, or a failure."""

    equal: bool = False
    different: bool = False
    one_failed: bool = False  # failures then say nothing of where they happened
    limits_differ: bool = False  # `equal` and `different` are of the objective

    @property
    def noisy(self) -> bool:
        return self.different or self.limits_differ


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
    def asked(self) -> int:
        """The evaluations that this search has asked for, which leaves out a warm start."""
        return int(np.count_nonzero(self.rounds != UNKNOWN))

    @property
    def own_budget(self) -> int:
        return self.asked + self.left

    @cached_property
    def outputs(self) -> Vector:
        """The objective, then the output at each end of a limit. In all, lower is better."""
        return np.column_stack([self.values, self.excess + self.setup.ends])

    @cached_property
    def failed(self) -> Mask:
        """A row of a warm start may lack a limited output, and is no failure for that."""
        return np.where(self.rounds == UNKNOWN, self.values == inf, ~self.succeeded)

    def window(self, x: Vector) -> tuple[Vector, Vector]:
        """The corners of where to look: the bounds or, where those say nothing, well around x."""
        space = self.space
        reach = np.where(has_box(space), inf, 2 * space.step + np.abs(x - space.start))
        return np.maximum(x - reach, space.lower), np.minimum(x + reach, space.upper)

    @property
    def nothing_to_learn(self) -> bool:
        """Whether no noise has shown, and every point is known or none has long been lower."""
        space = self.space
        if self.noisy or self.asked < c.PATIENCE * self.own_budget:  # rare events take time to show
            return False
        size = prod((space.upper - space.lower + 1).tolist()) if space.integer.all() else inf
        lowest = np.where((self.excess <= 0).all(axis=1), self.values, inf)
        stagnant = lowest.min() < inf and len(self) > c.MOST_SITES + c.IN_A_ROW * lowest.argmin()
        return bool(stagnant or len(self) / 2 >= len(np.unique(self.points, axis=0)) >= size)

    @property
    def limits_are_plain(self) -> bool:
        """Whether a small confirmation sample would do: the limited outputs have no noise, or the
        latest evaluations keep the limits so well that they would confirm them.
        """
        latest = self.outputs[-max(self.setup.confirm - self.setup.spare, 2) :, 1:].T
        exact = self.repeats.equal and not self.repeats.limits_differ
        return all(
            (exact and np.unique(column).size > 2) or (column.max() <= end and keeps(column, end))
            for column, end in zip(latest, self.setup.ends, strict=True)
        )

    @property
    def streams_tie(self) -> bool:
        """Whether the last round's points gave equal outputs on all but a few common streams.

        Outputs that change in steps do so in a small region, which then shows no slope.
        """
        if not (self.setup.crn and self.noisy):
            return False
        rows = (self.rounds == self.rounds.max()) & ~self.failed
        streams, groups = np.unique(self.streams[rows], return_inverse=True)
        samples = Samples.of(
            self.values[rows] / (np.abs(self.values[rows]).max(initial=0) or 1),
            groups,
            streams.size,
        )
        telling, shared = np.count_nonzero(samples.squares), np.count_nonzero(samples.count > 1)
        return bool(telling < min(shared / 2, self.space.dimension + 2))

    @property
    def confirm(self) -> int:
        """The size of the confirmation sample that the answer's margin must suit."""
        return confirmation_size(self.setup, self.own_budget)

    @property
    def new_share(self) -> float:
        return (len(self) - self.read) / self.budget

    @property
    def noisy(self) -> bool:
        return self.repeats.noisy

    @cached_property
    def twins(self) -> Integers:
        """A column for each repeat, with its row and that of the last one at its point."""
        pairs = twins(point_keys((self.points / self.space.step).T))
        return pairs[:, (self.points[pairs[0]] == self.points[pairs[1]]).all(axis=1)]

    @cached_property
    def repeats(self) -> Repeats:
        known = self.known
        noise_is_known = known.different and (known.limits_differ or not self.setup.ends)
        if noise_is_known and (known.one_failed or not self.failed[self.read :].any()):
            return known
        (first, second), failed = self.outputs[self.twins], self.failed[self.twins]
        differ, worked = (first != second) & (np.maximum(first, second) < inf), ~failed.any(axis=0)
        return Repeats(
            known.equal or bool((~differ[:, 0] & worked).any()),
            known.different or bool(differ[worked, 0].any()),
            known.one_failed or bool((failed[0] != failed[1]).any()),
            known.limits_differ or bool(differ[worked, 1:].any()),
        )

    def taken_at(self, points: Vector) -> Integers:
        """How many evaluations have been asked for at each of these points."""
        taken = np.sort(point_keys((np.vstack([self.points, self.pending]) / self.space.step).T))
        keys = point_keys((points / self.space.step).T)
        return np.searchsorted(taken, keys, "right") - np.searchsorted(taken, keys)

    def within(self, space: Space, x: Vector, first_row: int) -> "Evidence":
        """The rows from this one on with x's choices, in the `space` of the other variables."""
        choice = self.space.choice
        rows = (self.points[:, choice] == x[choice]).all(axis=1)
        rows[:first_row] = False
        columns: dict[str, Any] = {
            name: getattr(self, name)[rows] for name in ("values", "streams", "rounds", "excess")
        }
        columns |= {"points": self.points[rows][:, ~choice], "pending": self.pending[:, ~choice]}
        setup, read = replace(self.setup, space=space), int(rows[: self.read].sum())
        return replace(self, **columns, setup=setup, read=read)

    def near(
        self, region: Ellipsoid, first_row: int, values: Vector, of_limit: bool = False
    ) -> Nearby | None:
        """The data for a fit to these values in this region, from this row on, if there are any."""
        # A failure counts as the highest value, if it says something of where it happened.
        highest = self.failed & (not of_limit and not self.repeats.one_failed)
        rows = first_row + np.flatnonzero((highest | (values < inf))[first_row:])
        if rows.size == 0:
            return None
        values = np.where(highest, inf, values)
        values, pool = values[rows], None
        if self.setup.crn and not of_limit:
            latest = np.unique(self.points[self.rounds == self.rounds.max()], axis=0)
            fewest = min(region.centre.size + 2, max(len(latest), 3))
            data = self.points[rows], values, self.streams[rows]
            pool = pooled(*data, self.space.step, region.coordinates, fewest)
            rows, values = rows[pool.rows], pool.means
        near = Nearby(region, self.points[rows], values, pool)
        near.rows = rows[near.rows]
        return near


def keeps(values: Vector, end: float) -> bool:
    """Whether these outputs would confirm their limit. Those of a lower end come negated."""
    upper, lower = limit_interval(values, (None, end)), limit_interval(-values, (-end, None))
    return upper.ci[1] <= end and lower.ci[0] >= -end


def has_box(space: Space) -> Mask:
    """Whether each variable's bounds are narrow enough, in first steps, to say where to look."""
    return space.choice | (space.upper / c.WIDEST - space.lower / c.WIDEST <= space.step)

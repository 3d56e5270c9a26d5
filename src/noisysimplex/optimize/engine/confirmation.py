"""The confirmation sample: new evaluations at the answer, which took no part in choosing it.

They give each output's interval and the verdict on each limit. More at the start give the gain.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from itertools import compress
from math import hypot

import numpy as np

from noisysimplex.optimize.engine.evaluations import Answer, EvaluationTable
from noisysimplex.optimize.engine.plan import Plan
from noisysimplex.optimize.problem import UNKNOWN, Integers, Mask, Vector, redraws_of
from noisysimplex.optimize.statistics import (
    Interval,
    Limit,
    Samples,
    Verdict,
    judge_limit,
    limit_interval,
    survivor_interval,
)

RARE_SHARE = 0.1  # of the points; a formula that is 0 at the answer is seldom 0 at all the others


def confirmation_requests(
    plan: Plan,
    table: EvaluationTable,
    answer: Answer,
    count: int,
    new: Callable[[int], Sequence[int]],
) -> list[tuple[Vector, Sequence[int]]]:
    """The points and streams of `count` more evaluations. `new` gives unused streams."""
    if not plan.at_start or np.array_equal(answer.x, plan.space.start):
        return [(answer.x, new(count))]
    points, iterations = table.points_and_iterations()
    if _start_is_known(plan, table, points[: answer.confirmation_from]):
        return [(answer.x, new(count))]
    asked = (np.arange(len(points)) >= answer.confirmation_from) & (iterations != UNKNOWN)
    at_answer = table.streams()[asked & (points == answer.x).all(axis=1)].tolist()
    at_start = int(asked.sum()) - len(at_answer)
    total = int(asked.sum()) + count
    wanted = total * plan.at_start // plan.reserved
    if total >= plan.reserved - plan.spare:  # what the search took back was the answer's
        wanted = max(wanted, plan.at_start)
    more = min(max(wanted - at_start, 0), count)
    streams = new(count - more)
    paired = [*at_answer, *streams][at_start : at_start + more]
    asks = [(answer.x, streams), (plan.space.start, paired if plan.crn else new(more))]
    return [ask for ask in asks if len(ask[1])]


def _start_is_known(plan: Plan, table: EvaluationTable, points: Vector) -> bool:
    """Whether the search, at these points, repeated the start and saw a formula with no noise."""
    y = np.array(table.outputs[: len(points)], dtype=float)
    with np.errstate(over="ignore"):
        samples = Samples.of(y, (places := _places(points)), len(points))
    at_start = places[(points == plan.space.start).all(axis=1)]
    repeated = samples.count[at_start].max(initial=0) > 1
    return bool(repeated and not samples.squares.any() and np.unique(y).size > 2)


def _places(points: Vector) -> Integers:
    """A number for each row, which rows share if they are at one point."""
    points = np.ascontiguousarray(points + 0.0)
    whole_rows = points.view(f"V{points.itemsize * points.shape[1]}").ravel()
    return np.unique(whole_rows, return_inverse=True)[1]


class ConfirmationSample:
    """Picks the sample out of a table's rows, and gives the interval of any column of outputs."""

    def __init__(
        self, plan: Plan, answer: Answer, table: EvaluationTable, points: Vector, own: Mask
    ) -> None:
        """`own` marks the rows that the search asked for and received."""
        self._plan, self._answer, self._table, self._points = plan, answer, table, points
        self._searching = np.arange(len(points)) < answer.confirmation_from
        self.rows = own & ~self._searching & (points == answer.x).all(axis=1)
        self._own = own

    def interval(self, column: Vector, limit: Limit | None = None) -> Interval:
        evidence = self._nearby(column), self._hidden(self.rows), self.is_noiseless(column)
        if limit is None:
            return survivor_interval(column[self.rows], *evidence)
        return limit_interval(column[self.rows], limit, *evidence)

    def is_noiseless(self, column: Vector) -> bool:
        """Whether the output changes from point to point, and never at one point."""
        finite = np.isfinite(column)
        if (sample := column[self.rows & finite]).size < 2 or (sample != sample[0]).any():
            return False
        if (column[finite] == sample[0]).all() or self._is_rare_event(column):
            return False
        places, values = self._places[finite], column[finite]
        last = np.empty(len(column))
        last[places] = values
        return bool((last[places] == values).all())

    def gain(self, y: Vector) -> Interval:
        """By how much the objective `y` is better at the answer than at the start.

        If the sample has no evaluations at the start, those that the search took there stand in.
        """
        plan, values = self._plan, self._plan.sign * y
        if np.array_equal(self._answer.x, plan.space.start):
            return Interval(0.0, 0.0, (0.0, 0.0), "")
        finite, noiseless = np.isfinite(y), self.is_noiseless(y)
        start = (self._own | finite) & (self._points == plan.space.start).all(axis=1)
        if plan.at_start and (start & ~self._searching).any():
            start &= ~self._searching
        before, after = values[start & finite], values[self.rows & finite]
        found = _difference(
            survivor_interval(before, after, noiseless=noiseless),
            survivor_interval(after, before, noiseless=noiseless),
        )
        if plan.crn:
            streams = (self._table.streams()[rows & finite] for rows in (start, self.rows))
            _, one, other = np.intersect1d(*streams, return_indices=True)
            if len(one) > 1:
                found = survivor_interval(before[one] - after[other], noiseless=noiseless)
        failed = [(rows & ~finite).sum() + self._hidden(rows) for rows in (start, self.rows)]
        if any(failed):
            doubt = (
                f"it leaves out {failed[0]} failed calls at the start and {failed[1]} at the answer"
            )
            found = found._replace(doubt=doubt)
        return found

    def _hidden(self, rows: Mask) -> int:
        return redraws_of(compress(self._table.outputs, rows.tolist()))

    def _nearby(self, column: Vector) -> Vector:
        """The nearer half of the search's values or, of a rare event, all of them."""
        rows = self._searching & np.isfinite(column)
        if not (rows.any() and self.rows.any()) or self._is_rare_event(column):
            return column[rows]
        with np.errstate(over="ignore"):
            distances = np.abs((self._points[rows] - self._answer.x) / self._plan.space.step)
        distances = distances.max(axis=1)
        return column[rows][distances <= np.median(distances)]

    def _is_rare_event(self, column: Vector) -> bool:
        """Whether the output is 0 all through the sample, and at nearly every other point too."""
        if (events := np.isfinite(column) & (column != 0))[self.rows].any():
            return False
        return np.unique(self._places[events]).size <= RARE_SHARE * (
            self._places.max(initial=0) + 1
        )

    @cached_property
    def _places(self) -> Integers:
        return _places(self._points)


def judged(plan: Plan, outputs: Mapping[str, Interval]) -> tuple[dict[str, float], list[str]]:
    """By how much each limit that is not confirmed is passed, and what to say of the limits."""
    violations, remarks = {}, []
    for name, ends in plan.limits.items():
        judgement = judge_limit(name, ends, outputs[name])
        if judgement.verdict != Verdict.MET:
            violations[name] = judgement.violation
        remarks.append(judgement.remark)
    if plan.limits and not violations:
        remarks.insert(0, "The confirmation sample shows that every limit is met.")
    return violations, remarks


def _difference(first: Interval, last: Interval) -> Interval:
    """An interval for `first` less `last`. Each side is combined apart, which keeps their skew."""
    below = hypot(first.mean - first.ci[0], last.ci[1] - last.mean)
    above = hypot(first.ci[1] - first.mean, last.mean - last.ci[0])
    mean, stderr = first.mean - last.mean, hypot(first.stderr, last.stderr)
    return Interval(mean, stderr, (mean - below, mean + above), first.doubt or last.doubt)

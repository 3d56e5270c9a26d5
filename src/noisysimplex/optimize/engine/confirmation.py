"""The confirmation sample: new evaluations at the answer, which took no part in choosing it.

They give each output's interval and the verdict on each limit. More at the start give the gain.
"""

from collections.abc import Callable, Mapping, Sequence
from math import hypot, nan
from typing import Any

import numpy as np

from noisysimplex.optimize import statistics
from noisysimplex.optimize.engine.evaluations import Answer, EvaluationTable
from noisysimplex.optimize.engine.plan import Plan
from noisysimplex.optimize.problem import UNKNOWN, Mask, Vector
from noisysimplex.optimize.problem.variables import label
from noisysimplex.optimize.statistics import Interval, limit_interval, mean_interval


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
    asked = (np.arange(len(points)) >= answer.confirmation_from) & (iterations != UNKNOWN)
    at_answer = table.streams()[asked & (points == answer.x).all(axis=1)].tolist()
    at_start = int(asked.sum()) - len(at_answer)
    wanted = (int(asked.sum()) + count) * plan.at_start // plan.reserved
    more = min(max(wanted - at_start, 0), count)
    streams = new(count - more)
    paired = [*at_answer, *streams][at_start : at_start + more]
    asks = [(answer.x, streams), (plan.space.start, paired if plan.crn else new(more))]
    return [ask for ask in asks if len(ask[1])]


def output_intervals(
    plan: Plan, named: dict[str, Vector], confirming: Mask, nearby: Mask
) -> dict[str, Interval]:
    intervals = {}
    for name in {**named, **plan.limits}:
        column = named.get(name, np.full(confirming.size, nan))
        sample, near = column[confirming], column[nearby & np.isfinite(column)]
        if name in plan.limits:
            intervals[name] = limit_interval(sample, plan.limits[name], near)
        else:
            intervals[name] = mean_interval(sample[np.isfinite(sample)], nearby=near)
    return intervals


def judged(plan: Plan, result: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of a result that depend on its limits and constraints."""
    violations, remarks = {}, [result["message"]]
    for name, ends in plan.limits.items():
        judgement = statistics.judge_limit(name, ends, result["outputs"][name])
        if judgement.verdict != statistics.Verdict.MET:
            violations[name] = judgement.violation
        remarks += filter(None, [judgement.remark])
    if plan.limits and not violations:
        remarks.append("The confirmation sample shows that every limit is met.")
    if plan.space.constraints is not None and plan.space.constraints.moved_start:
        start = label(plan.space.shown(plan.space.start))
        remarks.append(f"The start broke a constraint, and was moved to {start}.")
    verdict = {"feasible": not violations, "violations": violations, "message": " ".join(remarks)}
    return verdict | {"success": result["success"] and not violations}


def gain(
    plan: Plan,
    table: EvaluationTable,
    answer: Answer,
    values: Vector,
    points: Vector,
    confirming: Mask,
) -> Interval:
    """By how much `values`, of which lower is better, are lower at the answer than at the start.

    If no evaluations were reserved for the start, those that the search took there stand in.
    """
    if np.array_equal(answer.x, plan.space.start):
        return Interval(0.0, 0.0, (0.0, 0.0), "")
    finite = np.isfinite(values)
    start, end = finite & (points == plan.space.start).all(axis=1), finite & confirming
    if plan.at_start:
        start[: answer.confirmation_from] = False
    before, after = values[start], values[end]
    if plan.crn:
        streams = table.streams()
        _, one, other = np.intersect1d(streams[start], streams[end], return_indices=True)
        if len(one) > 1:
            return mean_interval(before[one] - after[other])
    return _difference(mean_interval(before, nearby=after), mean_interval(after, nearby=before))


def _difference(first: Interval, last: Interval) -> Interval:
    """An interval for `first` less `last`. Each side is combined apart, which keeps their skew."""
    below = hypot(first.mean - first.ci[0], last.ci[1] - last.mean)
    above = hypot(first.ci[1] - first.mean, last.mean - last.ci[0])
    mean, stderr = first.mean - last.mean, hypot(first.stderr, last.stderr)
    return Interval(mean, stderr, (mean - below, mean + above), first.doubt or last.doubt)

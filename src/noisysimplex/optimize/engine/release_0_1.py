"""All that serves only the checkpoints of release 0.1.0, which have format version 1.

They hold only outputs and their points. A simplex method is run on them again, which recovers the
rest. The `auto` that wrote them is gone, so its answer is read off the confirmation sample.
"""

from collections import Counter
from dataclasses import replace
from itertools import groupby
from math import nan
from typing import Any

import numpy as np

from noisysimplex.optimize.engine.checkpoint_format import Content, Refusal, Writer, damaged
from noisysimplex.optimize.engine.driver import Driver
from noisysimplex.optimize.engine.evaluations import Answer, EvaluationTable, Rows
from noisysimplex.optimize.engine.plan import Plan
from noisysimplex.optimize.engine.replay import same_point
from noisysimplex.optimize.methods import AUTO, Status
from noisysimplex.optimize.problem import FIRST_CONFIRMING, UNKNOWN, Space

ADDED_SINCE: dict[str, Any] = {"objective": None, "limits": {}, "extra": {}}  # with their defaults
COLLAPSED = 1e-9  # in first steps: points this close show a search that has converged


class _Entries(list[Any], Writer):
    """A journal in memory."""

    def close(self) -> None:
        pass


def rows_of_version_1(content: Content) -> tuple[list[int], Rows]:
    """The evaluations' numbers in order, and the evaluations. A line was `{"i", "x", "y"}`."""
    found: dict[int, tuple[list[float], float]] = {}
    dimension = len(content.settings["x0"])
    for number, entry in enumerate(content.entries):
        try:
            x = np.array(entry["x"], dtype=float).reshape(dimension).tolist()
            found |= {i: (x, float(y)) for i, y in enumerate(entry["y"], entry["i"])}
        except (ValueError, KeyError, TypeError):
            raise damaged(number) from None
    indices = sorted(found)
    points = np.array([found[i][0] for i in indices]).reshape(-1, dimension)
    return indices, Rows(points, [found[i][1] for i in indices], np.full(len(indices), UNKNOWN))


def with_stored_scale(plan: Plan, settings: dict[str, Any]) -> Plan:
    """The plan with the stored bounds and steps, where 0.1.0 took a bound of 1e20 at its word."""
    space = plan.space
    if settings["x0"] != space.start.tolist():
        return plan
    lower, upper = np.array(settings["bounds"], dtype=float).T
    lower, upper = np.fmax(lower, -np.inf), np.fmin(upper, np.inf)
    step = np.array(settings["step"])
    with np.errstate(over="ignore"):
        by_range = step == (upper - lower) / 4
    now = Space.checked(space.start, None, settings["bounds"], space.integer)
    step = np.where(by_range & (now.step == space.step), step, space.step)
    lower = np.where(now.lower == space.lower, lower, space.lower)
    upper = np.where(now.upper == space.upper, upper, space.upper)
    return replace(plan, space=replace(space, step=step, lower=lower, upper=upper))


def migrated(content: Content, plan: Plan) -> list[Any]:
    """The entries that version 2 would have written for the same search."""
    plan = replace(plan, budget=content.settings["budget"], confirm=content.settings["confirm"])
    indices, rows = rows_of_version_1(content)
    if plan.method == AUTO and plan.space.free.any():
        return _of_auto(plan, indices, rows)
    return _by_replay(plan, indices, rows)


def _by_replay(plan: Plan, indices: list[int], rows: Rows) -> list[Any]:
    row_of = {index: row for row, index in enumerate(indices)}
    driver, found = Driver(plan, EvaluationTable(plan.space.dimension)), _Entries()
    driver.table.journal = found
    while row_of and (calls := [call for call in driver.take(np.inf) if call[0] in row_of]):
        for index, x, _, count in calls:
            at = [row_of.pop(i) for i in range(index, index + count) if i in row_of]
            if len(at) != count or not same_point(rows.points[at[0]], x, plan.space.step):
                raise _other_point(index)
            driver.record(index, [rows.outputs[row] for row in at])
    if row_of:
        raise _other_point(min(row_of))
    return found


def _other_point(index: int) -> Refusal:
    return Refusal(
        f"holds evaluation {index} for another point than the search now asks for: it was edited, "
        "or made with other libraries. To use its evaluations anyway, give it as the warm start"
    )


def _of_auto(plan: Plan, indices: list[int], rows: Rows) -> list[Any]:
    if not indices:
        return []
    sample_from = _confirmation_from(plan, indices, rows)
    searched = len(indices) if sample_from is None else int(np.searchsorted(indices, sample_from))
    streams = _visits(rows.points[:searched]) if plan.crn else indices[:searched]
    found = _Entries()
    if searched:
        found.asked((rows.points[:searched], 1, streams, 0), 0)
    for row, y in enumerate(rows.outputs[:searched]):
        found.told(row, [y])
    if sample_from is not None:
        x = rows.points[-1]
        spent = sample_from >= (0.9 if plan.crn else 1) * (plan.budget - plan.confirm)
        status = Status.BUDGET if spent else Status.CONVERGED
        found.answered(Answer(x, nan, status, 0, searched, plan.budget))
        unused = range(FIRST_CONFIRMING, FIRST_CONFIRMING + plan.confirm)
        found.asked(((x,), plan.confirm, unused, 0), searched)
        for index, y in zip(indices[searched:], rows.outputs[searched:], strict=True):
            found.told(searched + index - sample_from, [y])
    return found


def _visits(points: Any) -> list[int]:
    counts, streams = Counter[bytes](), []
    for x in points:
        streams.append(counts[key := x.tobytes()])
        counts[key] += 1
    return streams


def _confirmation_from(plan: Plan, indices: list[int], rows: Rows) -> int | None:
    """The number of the confirmation sample's first evaluation, if the search had ended.

    That sample is a run at one point at the end, but the search made such runs too.
    """
    *runs, run = (len(list(same)) for _, same in groupby(x.tobytes() for x in rows.points))
    end, searchable, longest = indices[-1] + 1, plan.budget - plan.confirm, max(runs, default=0)
    first = max(indices[-run], end - plan.confirm)
    if end > searchable:
        spends_all = not plan.crn and len(set(rows.outputs[-run:])) > 1
        return searchable if spends_all else min(first, searchable)
    if not (0 < plan.confirm <= run and runs):
        return None
    before = rows[np.arange(len(rows)) < len(rows) - run]
    if plan.crn:  # its last round could leave a few evaluations unspent
        spent = run == plan.confirm and searchable - first <= 2 * plan.space.dimension + longest
        ended = spent or _noise_cancels(before)
    else:
        ended = run > 1.5 * max(longest, 3)
    distances = np.abs(before.points[-1] - rows.points[-1]) / plan.space.step
    return first if ended or (run == plan.confirm and distances.max() < COLLAPSED) else None


def _noise_cancels(rows: Rows) -> bool:
    """Whether the second stream adds the same to every point, so that the search could converge."""
    at: dict[bytes, list[float]] = {}
    for x, y in zip(rows.points, rows.outputs, strict=True):
        at.setdefault(x.tobytes(), []).append(y)
    pairs = np.array([outputs[:2] for outputs in at.values() if len(outputs) > 1]).reshape(-1, 2)
    pairs = pairs[np.isfinite(pairs).all(axis=1)]
    return len(pairs) > 2 and np.ptp(np.diff(pairs)) <= 1e-12 * np.abs(pairs).max()

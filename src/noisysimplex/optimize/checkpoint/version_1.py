"""Turns a checkpoint of version 1 into the entries of version 2.

Version 1 held only outputs and their points. A simplex method is run on them again, which tells
the rest. The `auto` that wrote them is gone, so its answer is read off the fresh outputs.
"""

from collections import Counter
from dataclasses import replace
from itertools import groupby
from math import nan
from typing import Any

import numpy as np

from noisysimplex.optimize.checkpoint import entries
from noisysimplex.optimize.checkpoint.reading import Content, Refusal, rows_of_version_1
from noisysimplex.optimize.driver import Driver
from noisysimplex.optimize.history import Answer, Rows
from noisysimplex.optimize.methods.registry import AUTO
from noisysimplex.optimize.plan import Plan
from noisysimplex.optimize.replay import same_point
from noisysimplex.optimize.search import Status
from noisysimplex.optimize.streams import FIRST_CONFIRMING

COLLAPSED = 1e-9  # in first steps: points this close show a search that has converged


class _Entries(list[Any]):
    def close(self) -> None:
        pass


def migrated(content: Content, plan: Plan) -> list[Any]:
    plan = replace(plan, budget=content.settings["budget"], confirm=content.settings["confirm"])
    indices, rows = rows_of_version_1(content)
    if plan.method == AUTO and plan.space.free.any():
        return _of_auto(plan, indices, rows)
    return _by_replay(plan, indices, rows)


def _by_replay(plan: Plan, indices: list[int], rows: Rows) -> list[Any]:
    row_of = {index: row for row, index in enumerate(indices)}
    driver, found = Driver(plan), _Entries()
    driver.ledger.journal = found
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
        f"holds output {index} for another point than the search now asks for: it was edited, or "
        "made with other libraries. To use its outputs all the same, give it as the warm start"
    )


def _of_auto(plan: Plan, indices: list[int], rows: Rows) -> list[Any]:
    if not indices:
        return []
    first_fresh = _first_fresh(plan, indices, rows)
    searched = len(indices) if first_fresh is None else int(np.searchsorted(indices, first_fresh))
    streams = _visits(rows.points[:searched]) if plan.crn else indices[:searched]
    found: list[Any] = [entries.of_ask((rows.points[:searched], 1, streams, 0), 0)] * (searched > 0)
    found += [entries.of_outputs(row, [y]) for row, y in enumerate(rows.outputs[:searched])]
    if first_fresh is not None:
        x = rows.points[-1]
        spent = first_fresh >= (0.9 if plan.crn else 1) * (plan.budget - plan.confirm)
        status = Status.BUDGET if spent else Status.CONVERGED
        found.append(entries.of_answer(Answer(x, nan, status, 0, searched, plan.budget)))
        fresh = range(FIRST_CONFIRMING, FIRST_CONFIRMING + plan.confirm)
        found.append(entries.of_ask(((x,), plan.confirm, fresh, 0), searched))
        told = zip(indices[searched:], rows.outputs[searched:], strict=True)
        found += [entries.of_outputs(searched + i - first_fresh, [y]) for i, y in told]
    return found


def _visits(points: Any) -> list[int]:
    counts, streams = Counter[bytes](), []
    for x in points:
        streams.append(counts[key := x.tobytes()])
        counts[key] += 1
    return streams


def _first_fresh(plan: Plan, indices: list[int], rows: Rows) -> int | None:
    """The number of the first fresh output, if the search had ended.

    The fresh outputs are a run at one point at the end, but the search made such runs too.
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
    if plan.crn:  # its last round could leave a few outputs unspent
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

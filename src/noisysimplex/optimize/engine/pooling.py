"""Whether the evaluations that a search took over can have come from the simulator that it has now.

A checkpoint does not know its simulator, so that a crash can be mended. The evidence is in the
evaluations: other outputs than before, or other values at a point that both sides have seen.
"""

from collections.abc import Iterator
from math import comb

import numpy as np

from noisysimplex.optimize.engine.evaluations import EvaluationTable
from noisysimplex.optimize.engine.plan import Plan
from noisysimplex.optimize.problem import UNKNOWN, Integers, Mask, Vector
from noisysimplex.optimize.problem.labels import label
from noisysimplex.optimize.statistics import distinct

CHANCE = 1e-6  # of a false alarm from the rank test, for each output and resumption
GAP = 5  # times the widest range of the evaluations at any one point
LEAST_REPEATS = 12  # evaluations that repeat a point, before that range says anything
LATEST = 50  # resumptions that are looked at; a script may resume for every trial


def mismatch(
    plan: Plan, table: EvaluationTable, points: Vector, outputs: dict[str, Vector], pooled: Mask
) -> tuple[str, bool]:
    """A remark if the simulator seems to have changed, and whether `pooled` has rows of both.

    `outputs` has a column for each output, of which the objective's comes first.
    """
    if not (table.resumptions or table.given):
        return "", False
    finite = np.isfinite(next(iter(outputs.values())))
    groups = distinct(points)[1]
    given = table.points_and_iterations()[1] == UNKNOWN
    for source, before, after in _divisions(table, given):
        before, after = before & finite, after & finite
        found = _other_outputs(table, before, after) if source == "checkpoint" else ""
        for name, values in outputs.items():
            if not found and (rows := _other_values(values, groups, before, after)) is not None:
                old, new = (values[rows & side].mean() for side in (before, after))
                x = label(plan.space.shown(points[rows][0]))
                found = f"at {x}, the mean of {name!r} was {old:.4g} and is now {new:.4g}"
        if found:
            remark = f"The {source}'s evaluations seem to come from another simulator: {found}."
            advice = " If it has changed, start again without them."
            return remark + advice, bool((pooled & before).any() and (pooled & after).any())
    return "", False


def _divisions(table: EvaluationTable, given: Mask) -> Iterator[tuple[str, Mask, Mask]]:
    """For each source of earlier evaluations, its rows and the rows that were simulated since."""
    for rows, pending in reversed(table.resumptions[-LATEST:]):
        before = np.arange(given.size) < rows
        before[pending] = False
        yield "checkpoint", before & ~given, ~before & ~given
    if table.given:
        yield "warm start", given, ~given


def _other_outputs(table: EvaluationTable, before: Mask, after: Mask) -> str:
    """Names an output that all evaluations of one side have, and none of the other."""
    old, new = (
        [getattr(table.outputs[row], "all", {}).keys() for row in np.flatnonzero(side)]
        for side in (before, after)
    )
    if old and new:
        for having, lacking, words in ((old, new, "no longer"), (new, old, "only now")):
            if names := set(having[0]).intersection(*having).difference(*lacking):
                return f"the output {min(names)!r} is {words} returned"
    return ""


def _other_values(values: Vector, groups: Integers, before: Mask, after: Mask) -> Mask | None:
    """The rows of a point at which the two sides differ by more than chance can explain."""
    before, after = before & np.isfinite(values), after & np.isfinite(values)
    (old, old_low, old_high), (new, new_low, new_high) = (
        _count_and_range(values[side], groups[side], groups.size) for side in (before, after)
    )
    repeats = np.maximum(old - 1, 0).sum() + np.maximum(new - 1, 0).sum()
    widest = max((old_high - old_low).max(initial=0), (new_high - new_low).max(initial=0))
    shared = np.flatnonzero((old > 1) & (new > 1))
    for group in shared.tolist():
        gap = max(new_low[group] - old_high[group], old_low[group] - new_high[group])
        scale = max(abs(old_low[group]), abs(new_low[group]))
        apart = repeats >= LEAST_REPEATS and gap > GAP * widest + 1e-9 * scale
        # With fewer, not even samples that do not overlap would be rare enough.
        enough = (
            comb(min(int(old[group] + new[group]), 2000), min(int(old[group]), int(new[group]), 20))
            > 2 / CHANCE
        )
        if apart or enough:
            rows = (groups == group) & (before | after)
            if apart or _chance(values[rows & before], values[rows & after]) < CHANCE / shared.size:
                return rows
    return None


def _count_and_range(
    values: Vector, groups: Integers, size: int
) -> tuple[Integers, Vector, Vector]:
    low, high = np.full(size, np.inf), np.full(size, -np.inf)
    np.minimum.at(low, groups, values)
    np.maximum.at(high, groups, values)
    return np.bincount(groups, minlength=size), low, high


def _chance(old: Vector, new: Vector) -> float:
    """That of ranks as far apart as these, if both samples have one distribution."""
    from scipy.stats import mannwhitneyu

    # Rounding keeps another processor's last bits from separating equal values.
    both = np.array([float(f"{y:.9g}") for y in (*old, *new)])
    distinct = len(set(both.tolist()))
    if distinct == 1:
        return 1.0
    exact = distinct == both.size and both.size < 60
    found = mannwhitneyu(
        both[: old.size], both[old.size :], method="exact" if exact else "asymptotic"
    )
    return float(found.pvalue)

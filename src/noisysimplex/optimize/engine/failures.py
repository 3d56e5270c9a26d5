"""What a result says of failed evaluations: how many there were, and where they cluster."""

from collections.abc import Iterator
from math import isfinite, log
from typing import Any, NamedTuple

import numpy as np

from noisysimplex.optimize.engine.evaluations import EvaluationTable
from noisysimplex.optimize.engine.plan import Plan
from noisysimplex.optimize.problem import UNKNOWN, Attempted, Candidates, Mask, Space, Vector
from noisysimplex.optimize.problem.labels import label
from noisysimplex.optimize.statistics import percent

MOST_CONDITIONS = 3  # that describe a cluster
MOST_LISTED = 5  # values of a choice
SURPRISE = 5.0  # the log-likelihood by which a split must beat the luckiest of those tried


def failed_evaluations(plan: Plan, table: EvaluationTable) -> list[int]:
    """The search's own evaluations that lack a finite objective, or a finite limited output."""
    outputs, limits = table.outputs, plan.limits
    if not limits and None not in outputs and isfinite(sum(outputs)):
        return []

    def has_failed(y: Any) -> bool:
        return not (isfinite(y) and all(isfinite(y.all.get(name, np.nan)) for name in limits))

    iterations = table.points_and_iterations()[1].tolist()
    own = (row for row, y in enumerate(outputs) if y is not None and iterations[row] != UNKNOWN)
    return [row for row in own if has_failed(outputs[row])]


def first_error(table: EvaluationTable, rows: list[int]) -> str | None:
    outputs = (table.outputs[row] for row in rows)
    return next((y.attempts.error for y in outputs if isinstance(y, Attempted)), None)


def failure_remarks(
    space: Space, table: EvaluationTable, points: Vector, own: Mask, failed: list[int]
) -> Iterator[str]:
    """Sentences on the evaluations that failed or were retried, among the rows marked `own`."""
    troubled = own & np.array([type(y) is Attempted for y in table.outputs], dtype=bool)
    rows = np.flatnonzero(troubled).tolist()
    troubled[failed] = True
    if not troubled.any():
        return
    total = int(own.sum())
    if failed:
        yield (
            f"Of {total:,} evaluations, {len(failed):,} ({percent(len(failed) / total)}) failed, "
            "and no mean includes them."
        )
    if retries := sum(table.outputs[row].attempts.retries for row in rows):
        saved = int(troubled.sum()) - len(failed)
        calls = "1 more call" if retries == 1 else f"{retries:,} more calls"
        yield f"Retries took {calls}, and saved {saved:,} of the evaluations."
    yield _cluster(space, points[own], troubled[own])
    if rows:
        yield f"The first error was {first_error(table, rows)}."


class Split(NamedTuple):
    surprise: float  # by how much its log-likelihood ratio passes what luck would give
    variable: int
    inside: Mask  # the side on which more fail


def _cluster(space: Space, points: Vector, failed: Mask) -> str:
    """The region with the most failures, found as one branch of a decision tree is."""
    inside, conditions = np.ones(len(points), dtype=bool), []
    for _ in range(MOST_CONDITIONS):
        within, failing = points[inside], failed[inside]
        splits = [_best_split(space, within, failing, at) for at in range(space.dimension)]
        split = max(splits, key=lambda one: one.surprise)
        if split.surprise < SURPRISE:
            break
        conditions.append(_condition(space, within, split))
        inside[inside] = split.inside
    if not conditions:
        return "" if failed.all() or failed.sum() < 2 else "The failures show no cluster."
    there, elsewhere = (f"{failed[at].sum():,} of {at.sum():,}" for at in (inside, ~inside))
    where = " and ".join(conditions)
    return f"The failures cluster where {where}: {there} there, and {elsewhere} elsewhere."


def _is_unordered(space: Space, variable: int) -> bool:
    return isinstance(space, Candidates) or bool(space.choice[variable])


def _best_split(space: Space, points: Vector, failed: Mask, variable: int) -> Split:
    """The cut in this variable's values that best parts the failures from the rest."""
    from scipy.special import xlogy

    def log_likelihood(k: Any, n: Any) -> Any:
        return xlogy(k, k / n) + xlogy(n - k, 1 - k / n)

    _, level = np.unique(points[:, variable], return_inverse=True)
    count, failures = np.bincount(level), np.bincount(level, failed)
    if count.size < 2:
        return Split(-np.inf, variable, failed)
    unordered = _is_unordered(space, variable)
    order = np.argsort(-failures / count, kind="stable") if unordered else np.arange(count.size)
    n, k = np.cumsum(count[order])[:-1], np.cumsum(failures[order])[:-1]
    total, all_failed = len(failed), failed.sum()
    ratio = log_likelihood(k, n) + log_likelihood(all_failed - k, total - n)
    ratio -= log_likelihood(all_failed, total) + log(count.size * space.dimension)
    if unordered:  # any subset of this size might have come first
        ratio -= _log_subsets(count.size, np.arange(1, count.size))
    cut = int(np.argmax(ratio))
    first = np.isin(level, order[: cut + 1])
    return Split(ratio[cut], variable, first if k[cut] / n[cut] > all_failed / total else ~first)


def _log_subsets(size: int, chosen: Any) -> Any:
    from scipy.special import gammaln

    return gammaln(size + 1) - gammaln(chosen + 1) - gammaln(size - chosen + 1)


def _condition(space: Space, points: Vector, split: Split) -> str:
    column, name = points[:, split.variable], space.names[split.variable]
    levels, first = np.unique(column[split.inside], return_index=True)
    values = space.columns(points[split.inside][first])[name].tolist()
    words = [f"{value:.4g}" if isinstance(value, float) else str(label(value)) for value in values]
    if len(words) == 1 or _is_unordered(space, split.variable):
        more = [f"{len(words) - MOST_LISTED} others"] * (len(words) > MOST_LISTED)
        return f"{name} is {' or '.join(words[:MOST_LISTED] + more)}"
    return f"{name} <= {words[-1]}" if levels[0] == column.min() else f"{name} >= {words[0]}"

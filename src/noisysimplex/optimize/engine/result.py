"""The result: the answer, with intervals from its confirmation sample, and the history."""

from collections.abc import Callable
from functools import cache
from math import isfinite, nan
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from noisysimplex.optimize.engine.confirmation import gain, judged, output_intervals
from noisysimplex.optimize.engine.evaluations import Answer, EvaluationTable, Rows
from noisysimplex.optimize.engine.plan import Plan
from noisysimplex.optimize.methods import Status
from noisysimplex.optimize.problem import UNKNOWN, Candidates, Mask, Vector, named_columns
from noisysimplex.optimize.problem.outputs import beside
from noisysimplex.optimize.problem.space import LABELS
from noisysimplex.optimize.statistics import Interval, Samples, mean_interval, mostly_failed

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

Result: TypeAlias = "OptimizeResult"
Columns: TypeAlias = dict[str, Any]
# From the winner of `select`, if it keeps the limits, to columns with a row for each candidate.
Ranking: TypeAlias = Callable[[int | None], Columns]

MESSAGES = {
    Status.CONVERGED: "The search converged.",
    Status.BUDGET: "The budget is spent.",
    Status.ITERATIONS: "The limit on iterations is reached.",
    Status.CALLBACK: "The callback raised StopIteration.",
    Status.NOT_FINITE: "The simulator gave no finite value (only NaN or infinity) at the answer.",
    Status.DIVERGED: "The search ran off without limit; the objective may need bounds.",
    Status.UNFINISHED: "The search is not finished.",
    Status.TIME: "The time is up.",
}
_FAILURES = {Status.NOT_FINITE, Status.DIVERGED, Status.UNFINISHED}
_PHASES = np.array(["search", "confirm", "start"], dtype=object)


@cache
def result_type() -> Any:
    """The class of a result, made on first use since importing `scipy.optimize` is slow."""
    from scipy.optimize import OptimizeResult

    class SearchResult(OptimizeResult):
        __qualname__ = "SearchResult"

        def __missing__(self, key: str) -> dict[str, Any]:
            """SciPy cannot print a result that holds an empty dict, so this one is left out."""
            if key == "violations" and "feasible" in self:
                return {}
            raise KeyError(key)

    return SearchResult


def __getattr__(name: str) -> Any:
    if name != "SearchResult":  # which pickle looks up here
        raise AttributeError(name)
    return result_type()


def final_result(
    plan: Plan, answer: Answer, table: EvaluationTable, ranking: Ranking | None = None
) -> Result:
    points, iterations = table.points_and_iterations()
    y, first = np.array(table.outputs, dtype=float), answer.confirmation_from
    own = table.finished(y) & (iterations != UNKNOWN)
    phases = np.zeros(y.size, dtype=int)
    phases[first:] = 1 + (points[first:] != answer.x).any(axis=1)
    confirming, nearby = own & (phases == 1), np.isfinite(y) & (phases == 0)
    if (sample := y[confirming]).size:
        nearby[nearby] = _nearest_half(points[nearby], answer.x, plan.space.step)
        interval = mean_interval(sample[np.isfinite(sample)], nearby=y[nearby])
    else:
        interval = Interval(answer.estimate, nan, (nan, nan), "")
    nfev = int(np.count_nonzero(own))
    status, message = _verdict(answer.status, interval, sample, nfev)
    named = {} if plan.objective is None else named_columns(table.outputs)
    rows = _columns(plan, points, y, named)
    result = result_type()(
        x=plan.space.shown(answer.x),
        fun=interval.mean,
        ci=interval.ci,
        ci_reliable=bool(sample.size) and not interval.doubt and bool(np.isfinite(sample).all()),
        stderr=interval.stderr,
        nfev=nfev,
        nit=answer.iterations,
        success=status not in _FAILURES and isfinite(interval.mean),
        status=status,
        message=message,
        method=plan.method,
        seed=plan.seed,
        history=_chosen({"iteration": iterations, "phase": _PHASES.take(phases), **rows}, own),
        outputs=output_intervals(plan, named, confirming, nearby) or {"y": interval},
    )
    result |= {name: value for name, value in judged(plan, result).items() if value != {}}
    if ranking is not None:
        winner = int(answer.x[0])
        result |= _selection(plan, table.rows(), winner, result.feasible, ranking)
    else:
        result["gain"] = gain(plan, table, answer, plan.sign * y, points, confirming)
    needed = [y, *(named.get(name, np.full(y.size, nan)) for name in plan.limits)]
    result["failures"] = int(np.count_nonzero(own & ~np.isfinite(needed).all(axis=0)))
    if table.given:
        result["earlier"] = _chosen(rows, iterations == UNKNOWN)
    if plan.crn:
        streams = table.streams()
        result["streams"] = np.concatenate([streams[iterations == UNKNOWN], streams[own]])
    return result


def _selection(plan: Plan, rows: Rows, winner: int, feasible: bool, rank: Ranking) -> Columns:
    """The fields that only the result of `select` has."""
    assert isinstance(plan.space, Candidates)
    size, ranking = len(plan.space.listed), rank(winner if feasible else None)
    table = {"index": np.arange(size), "candidate": np.fromiter(plan.space.listed, object, size)}
    table |= ranking | {"mean": plan.sign * ranking["mean"]}
    for name, column in beside(list(table), named_columns(rows.outputs), plan.objective).items():
        table[name] = Samples.of(column, rows.points[:, 0].astype(np.int64), size).mean
    order = sorted(range(size), key=lambda at: (at != winner, ranking["mean"][at]))
    contenders = [at for at in order if ranking["contender"][at]]
    return {"index": winner, "table": table, "contenders": contenders}


def _columns(plan: Plan, points: Vector, y: Vector, named: Columns) -> Columns:
    rows = plan.space.columns(points)
    rows["output" if "y" in rows else "y"] = y
    return rows | beside([*rows, *LABELS], named, plan.objective)


def final_status(status: Status, fun: float) -> Status:
    """A search whose value is not finite has failed, whatever ended it."""
    kept = isfinite(fun) or status in (Status.DIVERGED, Status.UNFINISHED)
    return status if kept else Status.NOT_FINITE


def _chosen(columns: Columns, rows: Any) -> Columns:
    return columns if rows.all() else {name: column[rows] for name, column in columns.items()}


def _nearest_half(points: Vector, x: Vector, step: Vector) -> Mask:
    with np.errstate(over="ignore"):
        distances = np.abs((points - x) / step).max(axis=1)
    return distances <= (np.median(distances) if distances.size else 0)


def _verdict(status: Status, interval: Interval, sample: Vector, nfev: int) -> tuple[Status, str]:
    if status == Status.TIME and not nfev:
        return status, "The time was up before the first evaluation."
    status = final_status(status, interval.mean)
    message, failed = MESSAGES[status], sample.size - np.count_nonzero(np.isfinite(sample))
    if failed:
        share = f"{failed} ({failed / sample.size:.0%})"
        if mostly_failed(sample.size - failed, sample.size) and status not in _FAILURES:
            status, message = Status.NOT_FINITE, "The simulator mostly fails at the answer."
        message += f" Of {sample.size} evaluations there, {share} were not finite and are left out."
    if interval.doubt and isfinite(interval.ci[0]):
        message += f" The interval cannot be trusted: {interval.doubt}."
    return status, message

"""The answer, with an interval from outputs that took no part in choosing it."""

from functools import cache
from math import isfinite, nan
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from noisysimplex.optimize.decisions.fresh import gain, judged, output_intervals
from noisysimplex.optimize.decisions.ranking import ranking
from noisysimplex.optimize.history import Answer, History
from noisysimplex.optimize.methods.registry import SELECT
from noisysimplex.optimize.outputs import beside, named_columns
from noisysimplex.optimize.plan import Plan
from noisysimplex.optimize.search import UNKNOWN, Status
from noisysimplex.optimize.space import Mask, Vector
from noisysimplex.optimize.statistics import Interval, mean_interval

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

Result: TypeAlias = "OptimizeResult"
Columns: TypeAlias = dict[str, Any]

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
_LABELS = ("iteration", "phase")


@cache
def result_type() -> Any:
    from noisysimplex.optimize.result_class import SearchResult

    return SearchResult


def final_result(plan: Plan, answer: Answer, history: History) -> Result:
    points, iterations = history.points_and_iterations()
    y, first = np.array(history.outputs, dtype=float), answer.fresh_from
    own = history.told(y) & (iterations != UNKNOWN)
    phases = np.zeros(y.size, dtype=int)
    phases[first:] = 1 + (points[first:] != answer.x).any(axis=1)
    confirming, nearby = own & (phases == 1), np.isfinite(y) & (phases == 0)
    if (fresh := y[confirming]).size:
        nearby[nearby] = _nearest_half(points[nearby], answer.x, plan.space.step)
        interval = mean_interval(fresh[np.isfinite(fresh)], nearby=y[nearby])
    else:
        interval = Interval(answer.estimate, nan, (nan, nan), "")
    nfev = int(np.count_nonzero(own))
    status, message = _verdict(answer.status, interval, fresh, nfev)
    named = {} if plan.objective is None else named_columns(history.outputs)
    rows = _columns(plan, points, y, named)
    result = result_type()(
        x=plan.space.shown(answer.x),
        fun=interval.mean,
        ci=interval.ci,
        ci_reliable=bool(fresh.size) and not interval.doubt and bool(np.isfinite(fresh).all()),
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
    if plan.method == SELECT:
        result |= ranking(plan, history, int(answer.x[0]), result.feasible)
    else:
        result["gain"] = gain(plan, history, answer, plan.sign * y, points, confirming)
    if history.given:
        result["earlier"] = _chosen(rows, iterations == UNKNOWN)
    if plan.crn:
        streams = history.streams()
        result["streams"] = np.concatenate([streams[iterations == UNKNOWN], streams[own]])
    return result


def _columns(plan: Plan, points: Vector, y: Vector, named: Columns) -> Columns:
    rows = plan.space.columns(points)
    rows["output" if "y" in rows else "y"] = y
    return rows | beside([*rows, *_LABELS], named, plan.objective)


def final_status(status: Status, fun: float) -> Status:
    kept = isfinite(fun) or status in (Status.DIVERGED, Status.UNFINISHED)
    return status if kept else Status.NOT_FINITE


def _chosen(columns: Columns, rows: Any) -> Columns:
    return columns if rows.all() else {name: column[rows] for name, column in columns.items()}


def _nearest_half(points: Vector, x: Vector, step: Vector) -> Mask:
    with np.errstate(over="ignore"):
        distances = np.abs((points - x) / step).max(axis=1)
    return distances <= (np.median(distances) if distances.size else 0)


def _verdict(status: Status, interval: Interval, fresh: Vector, nfev: int) -> tuple[Status, str]:
    if status == Status.TIME and not nfev:
        return status, "The time was up before the first output."
    status = final_status(status, interval.mean)
    message, failed = MESSAGES[status], fresh.size - np.count_nonzero(np.isfinite(fresh))
    if failed:
        share = f"{failed} ({failed / fresh.size:.0%})"
        if 2 * failed > fresh.size and status not in _FAILURES:
            status, message = Status.NOT_FINITE, "The simulator mostly fails at the answer."
        message += f" Of {fresh.size} fresh outputs, {share} were not finite and are left out."
    if interval.doubt and isfinite(interval.ci[0]):
        message += f" The interval cannot be trusted: {interval.doubt}."
    return status, message

"""The answer, with an interval from outputs that took no part in choosing it."""

from functools import cache
from math import inf, isfinite, nan, sqrt
from typing import TYPE_CHECKING, Any, TypeAlias

from noisysimplex.optimize.history import History
from noisysimplex.optimize.plan import Plan
from noisysimplex.optimize.search import Status
from noisysimplex.optimize.simplex.point import Point
from noisysimplex.optimize.space import Vector

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

Result: TypeAlias = "OptimizeResult"

MESSAGES = {
    Status.CONVERGED: "The search converged.",
    Status.BUDGET: "The budget is spent.",
    Status.ITERATIONS: "The limit on iterations is reached.",
    Status.CALLBACK: "The callback raised StopIteration.",
    Status.NOT_FINITE: "The simulator gave no finite value (only NaN or infinity) at the answer.",
    Status.DIVERGED: "The search ran off without limit; the objective may need bounds.",
    Status.UNFINISHED: "The search is not finished.",
}
_FAILURES = {Status.NOT_FINITE, Status.DIVERGED, Status.UNFINISHED}


@cache
def result_type() -> Any:
    from scipy.optimize import OptimizeResult  # half a second, so not at start-up

    return OptimizeResult


def final_result(
    plan: Plan, x: Vector, estimate: float, iterations: int, status: Status | None, history: History
) -> Result:
    fresh = history.confirming()
    finite = [y for y in fresh if isfinite(y)]
    fun, stderr, half_width = _summary(x, finite) if fresh else (estimate, nan, nan)
    columns = history.columns(x.size)
    status = final_status(status if len(columns["y"]) == len(history.outputs) else None, fun)
    message = MESSAGES[status]
    if 0 < len(finite) < len(fresh):
        failed = len(fresh) - len(finite)
        message += f" Of {len(fresh)} fresh outputs, {failed} were not finite and are left out."
    return result_type()(
        x=x,
        fun=float(fun),
        ci=(fun - half_width, fun + half_width),
        stderr=stderr,
        nfev=len(columns["y"]),
        nit=iterations,
        success=status not in _FAILURES,
        status=status,
        message=message,
        method=plan.method,
        seed=plan.seed,
        history=columns,
    )


def final_status(status: Status | None, fun: float) -> Status:
    if status is None:
        return Status.UNFINISHED
    return status if isfinite(fun) or status == Status.DIVERGED else Status.NOT_FINITE


def _summary(x: Vector, outputs: list[float]) -> tuple[float, float, float]:
    """The mean, its standard error and the half-width of its 95% t interval."""
    from scipy.special import stdtrit

    if len(outputs) < 2:
        return (outputs[0] if outputs else nan), nan, nan
    point = Point(x, outputs)
    if point.mean == inf:
        return inf, nan, nan
    stderr = sqrt(point.squares / (point.count - 1) / point.count)
    return point.mean, stderr, float(stdtrit(point.count - 1, 0.975)) * stderr

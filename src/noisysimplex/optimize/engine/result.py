"""The result: the answer, with intervals from its confirmation sample, and the history."""

from collections.abc import Callable, Iterator
from functools import cache
from math import isfinite, nan
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from noisysimplex.optimize.engine import summary
from noisysimplex.optimize.engine.confirmation import ConfirmationSample, judged
from noisysimplex.optimize.engine.evaluations import Answer, EvaluationTable, Rows
from noisysimplex.optimize.engine.failures import failed_evaluations, failure_remarks
from noisysimplex.optimize.engine.plan import Plan
from noisysimplex.optimize.engine.pooling import mismatch
from noisysimplex.optimize.engine.record import Record
from noisysimplex.optimize.methods import Status
from noisysimplex.optimize.problem import UNKNOWN, Candidates, Space, Vector, named_columns
from noisysimplex.optimize.problem.labels import label
from noisysimplex.optimize.problem.outputs import beside
from noisysimplex.optimize.problem.space import LABELS
from noisysimplex.optimize.statistics import FAILED, Interval, Samples, mostly_failed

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

        def __str__(self) -> str:
            """A callback's result, which has only a few fields, prints as SciPy's does."""
            return summary.as_summary(self) if "history" in self else repr(self)

        def _repr_html_(self) -> str | None:
            return summary.as_html(self) if "history" in self else None

        def to_json(self, history: bool = False) -> str:
            """What `--json` prints. With `history`, it holds every evaluation too."""
            return summary.as_json(self, history)

    return SearchResult


def __getattr__(name: str) -> Any:
    if name != "SearchResult":  # which pickle looks up here
        raise AttributeError(name)
    return result_type()


def final_result(
    plan: Plan, answer: Answer, table: EvaluationTable, ranking: Ranking | None = None
) -> Result:
    points, iterations = table.points_and_iterations()
    y = np.array(table.outputs, dtype=float)
    finished = table.finished(y)
    own = finished & (iterations != UNKNOWN)
    sample = ConfirmationSample(plan, answer, table, points, own)
    interval = (
        sample.interval(y) if sample.rows.any() else Interval(answer.estimate, nan, (nan, nan), "")
    )
    named = {} if plan.objective is None else named_columns(table.outputs)
    columns = named | {name: np.full(y.size, nan) for name in plan.limits if name not in named}
    if table.given and own.any():  # a warm start's other columns are no outputs of this simulator
        mine = {n for row in np.flatnonzero(own) for n in getattr(table.outputs[row], "all", ())}
        columns = {n: v for n, v in columns.items() if n in {*mine, plan.objective, *plan.limits}}
    outputs = {name: sample.interval(v, plan.limits.get(name)) for name, v in columns.items()}
    judging = {plan.objective or "y": y} | {name: columns[name] for name in plan.limits}
    other_simulator, pooled = mismatch(plan, table, points, judging, sample.rows)
    violations, on_limits = judged(plan, outputs)
    nfev, failed = int(np.count_nonzero(own)), failed_evaluations(plan, table)
    status, ending = _ending(answer.status, interval, y[sample.rows], nfev)
    gain = None if ranking is not None else sample.gain(y)
    remarks = [
        ending,
        other_simulator,
        *failure_remarks(plan.space, table, points, own, failed),
        *_doubts(plan, interval, gain, outputs),
        _on_noise(plan, sample, columns or {"the output": y}),
        *on_limits,
        _on_the_start(plan.space),
        *_on_untried_values(plan.space, points[finished]),
        _on_the_warm_start(**table.warm_start) if table.warm_start else "",
        *table.notes,
    ]
    phases = np.where(np.arange(y.size) < answer.confirmation_from, 0, 2 - sample.rows)
    rows = _columns(plan, points, y, named)
    result = result_type()(
        x=plan.space.shown(answer.x),
        fun=interval.mean,
        ci=interval.ci,
        ci_reliable=bool(sample.rows.any()) and not (interval.doubt or pooled),
        stderr=interval.stderr,
        nfev=nfev,
        nit=answer.iterations,
        success=status not in _FAILURES and isfinite(interval.mean) and not violations,
        status=status,
        message=" ".join(filter(None, remarks)),
        method=plan.method,
        seed=plan.seed,
        history=_chosen({"iteration": iterations, "phase": _PHASES.take(phases), **rows}, own),
        outputs=outputs or {"y": interval},
        feasible=not violations,
        **({"violations": violations} if violations else {}),
        failures=len(failed),
    )
    if ranking is not None:
        result |= _selection(plan, table.rows(), int(answer.x[0]), result.feasible, ranking)
    else:
        result["gain"] = gain
    if table.warm_start:
        result["warm_start"] = dict(table.warm_start)
    if table.given:
        result["earlier"] = _chosen(rows, iterations == UNKNOWN)
    if (streams := table.streams() if plan.crn else None) is not None:
        result["streams"] = np.concatenate([streams[iterations == UNKNOWN], streams[own]])
    usable = own if other_simulator else finished
    Record(plan, answer.x, points, columns or {"y": y}, usable, own, streams).attach(result)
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


def _ending(status: Status, interval: Interval, sample: Vector, nfev: int) -> tuple[Status, str]:
    if status == Status.TIME and not nfev:
        return status, "The time was up before the first evaluation."
    status = final_status(status, interval.mean)
    if mostly_failed(np.isfinite(sample).sum(), sample.size) and status not in _FAILURES:
        return Status.NOT_FINITE, "The simulator mostly fails at the answer."
    return status, MESSAGES[status]


def _doubts(
    plan: Plan, objective: Interval, gain: Interval | None, outputs: dict[str, Interval]
) -> Iterator[str]:
    """The objective's doubt, and any other that is of failures. A limit's is in its judgement."""
    if objective.doubt and isfinite(objective.ci[0]):
        yield f"The interval cannot be trusted: {objective.doubt}."
    # An output that failed just when the objective did needs no sentence of its own.
    others = {
        f"mean of {name}": found
        for name, found in outputs.items()
        if name not in plan.limits and found.doubt.partition(";")[0] not in objective.doubt
    }
    for name, found in (others | ({"gain": gain} if gain and plan.at_start else {})).items():
        if FAILED in found.doubt and isfinite(found.mean):
            yield f"The {name} cannot be trusted: {found.doubt}."


def _on_noise(plan: Plan, sample: ConfirmationSample, columns: Columns) -> str:
    """Names the outputs that matter and have no noise, which may be meant or be a mistake."""
    wanted = dict.fromkeys([plan.objective or "the output", *plan.limits])
    if not (names := [n for n in wanted if n in columns and sample.is_noiseless(columns[n])]):
        return ""
    remark = f"No noise showed in {' or '.join(names)}."
    if names == [plan.objective] and plan.limits:  # a cost is often a formula
        return remark
    return remark + " If there should be some, look for a fixed seed, such as random.seed(42)."


def _on_the_warm_start(used: int, failed: int, skipped: int) -> str:
    return (
        f"Rows of the warm start: {used:,} used, {failed:,} taken as failures, {skipped:,} skipped."
    )


def _on_untried_values(space: Space, points: Vector) -> Iterator[str]:
    """A choice has no order, so the evaluations say nothing of a value that none of them has."""
    for at in np.flatnonzero(space.choice) if len(points) else ():
        size, tried = int(space.upper[at]) + 1, np.unique(points[points[:, at] >= 0, at]).size
        if untried := size - tried:
            values = f"{untried:,} of the {size:,} values of {space.names[at]}"
            yield f"{values} {'was' if untried == 1 else 'were'} never tried."


def _on_the_start(space: Space) -> str:
    if space.constraints is None or not space.constraints.moved_start:
        return ""
    return f"The start broke a constraint, and was moved to {label(space.shown(space.start))}."

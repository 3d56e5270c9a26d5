"""How good a run's answer truly is, whatever the search believed."""

from collections.abc import Callable
from math import isfinite, nan, sqrt
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from noisysimplex.optimize.methods import Point
from noisysimplex.optimize.problem import Vector, named_columns, redraws_of
from noisysimplex.optimize.statistics import Verdict, judge_limit, limit_interval, mostly_failed
from noisysimplex.problems.limits import excess
from noisysimplex.problems.python_file import seed_global_generators
from noisysimplex.store.seeds import seed_from
from noisysimplex.study.run.objective import Objective, fresh_outputs, objective_for
from noisysimplex.study.run.trace import Trace


class Score(NamedTuple):
    value: float
    stderr: float
    outputs: dict[str, float]  # the value of each, if they have names
    feasible: bool  # whether those values keep the limits
    confirmed: bool  # whether their whole intervals do, as `minimize` would ask
    failures: int = 0  # post-replications without a finite value
    redraws: int = 0  # their calls that failed, and were retried with other random numbers


# Given a start and the way to score it, returns its score. It may know that from another run.
Sharing: TypeAlias = Callable[[Vector, Callable[[], Score]], Score]


def scores(
    settings: dict[str, Any],
    objective: Objective,
    start: Vector,
    trace: Trace,
    spent: int,
    shared: Sharing | None,
    folders: Path | None,
) -> dict[str, Any]:
    """The part of a run's result that says how good its start and its answers are.

    The answer's post-replications are numbered on from the `spent` evaluations of the search.
    """
    problem, on_the_way = settings["problem"], None
    if (exact := objective.true_value) is None:
        answer = _estimated(settings, objective, trace.answer, spent)
        at_start = _start_score(settings, start, shared, folders and folders / "start")
    else:
        points = trace.answer, start, *trace.at_marks
        answer, at_start, *held = (_exact(problem, exact(x)) for x in points)
        on_the_way = [score.value if score.feasible else nan for score in held]
    found: dict[str, Any] = {
        "true_value": answer.value,
        "true_stderr": answer.stderr,
        "start_value": at_start.value,
        "trace": on_the_way,
    }
    if objective.name is not None:
        found["true_outputs"] = answer.outputs
    # Every answer meets the constraints: a search is given no way to name a point that does not.
    if "limits" in problem or "constraints" in problem:
        found |= {"feasible": answer.feasible, "start_feasible": at_start.feasible}
    if "limits" in problem:
        found["confirmed"] = answer.confirmed
    if answer.failures:
        found["failed_post_replications"] = answer.failures
    if answer.redraws:
        found["redrawn_post_replications"] = answer.redraws
    return found


def _exact(problem: dict[str, Any], value: float) -> Score:
    outputs = getattr(value, "all", {})
    feasible = all(amount <= 0 for amount in excess(outputs, problem.get("limits", {})))
    return Score(value, 0.0, outputs, feasible, feasible)


def _start_score(
    settings: dict[str, Any], start: Vector, shared: Sharing | None, folders: Path | None
) -> Score:
    def score() -> Score:
        # A simulator may have state. It is loaded anew, so that no search bears on this score.
        objective = objective_for(
            settings["problem"], settings["noise"], _seed(settings), 1, folders
        )
        seed_global_generators(_seed(settings))
        return _estimated(settings, objective, start)

    return score() if shared is None else shared(start, score)


def _estimated(settings: dict[str, Any], objective: Objective, x: Vector, first: int = 0) -> Score:
    problem, limits = settings["problem"], settings["problem"].get("limits", {})
    sample = fresh_outputs(objective, x, problem["post_replications"], _seed(settings), first)
    columns, redraws = named_columns(sample), redraws_of(sample)
    outputs = {name: _mean(x, values.tolist())[0] for name, values in columns.items()}
    feasible = all(amount <= 0 for amount in excess(outputs, limits))
    confirmed = feasible and all(
        judge_limit(name, limit, limit_interval(columns[name], limit, hidden=redraws)).verdict
        is Verdict.MET
        for name, limit in limits.items()
    )
    failures = sum(not isfinite(y) for y in sample)
    return Score(*_mean(x, sample), outputs, feasible, confirmed, failures, redraws)


def _seed(settings: dict[str, Any]) -> int:
    return seed_from(settings["seed"], settings["function"], "post-replications")


def _mean(x: Vector, sample: list[float]) -> tuple[float, float]:
    """The mean of post-replications and its standard error, without stray failures."""
    finite = [y for y in sample if isfinite(y)]
    if mostly_failed(n := len(finite), len(sample)):
        return nan, nan
    point = Point(x, finite)
    return point.mean, sqrt(point.squares / (n - 1) / n) if n > 1 else nan

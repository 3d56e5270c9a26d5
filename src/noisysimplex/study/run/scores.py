"""How good a run's answer truly is, whatever the search believed."""

from math import isfinite, nan, sqrt
from typing import Any, NamedTuple

from noisysimplex.optimize.methods import Point
from noisysimplex.optimize.problem import Vector, named_columns
from noisysimplex.problems.limits import excess
from noisysimplex.store.seeds import seed_from
from noisysimplex.study.run.objective import Objective, fresh_outputs
from noisysimplex.study.run.trace import Trace


class Score(NamedTuple):
    value: float
    stderr: float
    outputs: dict[str, float]  # the value of each, if they have names
    feasible: bool


def scores(
    settings: dict[str, Any], objective: Objective, start: Vector, trace: Trace
) -> dict[str, Any]:
    problem = settings["problem"]
    answer, at_start = (_score(settings, objective, x) for x in (trace.answer, start))
    found: dict[str, Any] = {
        "true_value": answer.value,
        "true_stderr": answer.stderr,
        "start_value": at_start.value,
        "trace": None,
    }
    if objective.true_value is not None:
        on_the_way = (_score(settings, objective, x) for x in trace.at_marks)
        found["trace"] = [score.value if score.feasible else nan for score in on_the_way]
    if objective.name is not None:
        found["true_outputs"] = answer.outputs
    # Every answer meets the constraints: a search is given no way to name a point that does not.
    if "limits" in problem or "constraints" in problem:
        found |= {"feasible": answer.feasible, "start_feasible": at_start.feasible}
    return found


def _score(settings: dict[str, Any], objective: Objective, x: Vector) -> Score:
    problem = settings["problem"]
    if objective.true_value is not None:
        value, stderr = objective.true_value(x), 0.0
        outputs = getattr(value, "all", {})
    else:
        seed = seed_from(settings["seed"], settings["function"], "post-replications")
        fresh = fresh_outputs(objective, x, problem["post_replications"], seed)
        value, stderr = _mean(x, fresh)
        outputs = {name: _mean(x, y.tolist())[0] for name, y in named_columns(fresh).items()}
    feasible = all(amount <= 0 for amount in excess(outputs, problem.get("limits", {})))
    return Score(value, stderr, outputs, feasible)


def _mean(x: Vector, outputs: list[float]) -> tuple[float, float]:
    """The mean of post-replications, and its standard error."""
    # As for `minimize`'s fresh outputs, stray failures are left out. Mostly failing is no score.
    finite = [y for y in outputs if isfinite(y)]
    if 2 * (n := len(finite)) <= len(outputs):
        return nan, nan
    point = Point(x, finite)
    return point.mean, sqrt(point.squares / (n - 1) / n) if n > 1 else nan

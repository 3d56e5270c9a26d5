"""A stored problem's variables and constraints, as the optimizer takes them."""

from dataclasses import replace
from math import inf
from typing import Any

from noisysimplex.optimize.problem import Choice, Integer, Real, Space, Variable, Variables, Vector


def space_of(problem: dict[str, Any], start: Vector | None = None, step: Any = None) -> Space:
    """`start` is in coordinates, and replaces the problem's own."""
    constraints = [_constraint(stored) for stored in problem.get("constraints", [])]
    if (variables := variables_of(problem)) is None:
        x0 = problem["start"] if start is None else start
        return Space.checked(x0, step, problem["bounds"], problem["integrality"], constraints)
    named = variables.by_name
    if start is not None:
        named = {name: replace(named[name], start=v) for name, v in variables.shown(start).items()}
    return Space.checked(named, step, constraints=constraints)


def variables_of(problem: dict[str, Any]) -> Variables | None:
    """None unless the simulator is given a dict."""
    if "named" not in problem:
        return None
    return Variables({name: _variable(problem["named"][name]) for name in problem["variables"]})


def _variable(stored: dict[str, Any]) -> Variable:
    start = stored.get("start")
    if "choice" in stored:
        return Choice(stored["choice"], start, stored.get("ordered", False))
    low, high = stored.get("integer") or stored["real"]
    kind: Any = Integer if "integer" in stored else Real
    return kind(low, high, start, stored.get("log", False), stored.get("step"))


def _constraint(stored: dict[str, Any]) -> Any:
    from scipy.optimize import LinearConstraint, NonlinearConstraint

    from noisysimplex.problems.python_file import load

    low, high = stored["between"]
    ends = -inf if low is None else low, inf if high is None else high
    if "python" in stored:
        return NonlinearConstraint(load(stored["python"]), *ends)
    return LinearConstraint([stored["weights"]], *ends)

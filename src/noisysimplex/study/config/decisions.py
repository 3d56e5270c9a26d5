"""A function's named variables, limits and constraints, as a study stores them."""

from math import isfinite
from types import ModuleType
from typing import Any

from noisysimplex.optimize import checks
from noisysimplex.optimize.problem import Choice, Integer, Variable, read_limits
from noisysimplex.problems.limits import Limits
from noisysimplex.study.config.schema import ConstraintItem, FunctionItem
from noisysimplex.study.config.text import with_exponents_read
from noisysimplex.study.run.domain import variables_of

_CARRIED = ("start", "bounds", "integrality")


def named_variables(item: FunctionItem) -> dict[str, Any]:
    """The keys `variables` and, if each has its own range, `named`."""
    if item.variables is None:
        return {}
    names = [variable.name for variable in item.variables]
    if twice := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"variables: {twice[0]!r} is listed twice")
    named = {v.name: v.model_dump(exclude={"name"}, exclude_defaults=True) for v in item.variables}
    if item.command is None:  # a program gets a choice as it was written
        named = {name: with_exponents_read(about) for name, about in named.items()}
    if not any(named.values()):
        return {"variables": names}
    if bare := [name for name in names if not named[name]]:
        raise ValueError(f"variables: {bare[0]} needs real, integer or choice, as the others have")
    return {"variables": names, "named": named}


def coordinates(problem: dict[str, Any], item: FunctionItem) -> dict[str, Any]:
    """Named variables as a start, bounds and integrality."""
    if (variables := variables_of(problem)) is None:
        return {}
    if given := [key for key in _CARRIED if getattr(item, key) is not None]:
        raise ValueError(f"{given[0]} does not apply here: each named variable has its own")
    bounds = list(zip(variables.lower, variables.upper, strict=True))
    return dict(zip(_CARRIED, (variables.start, bounds, variables.integer), strict=True))


def requirements(problem: dict[str, Any], item: FunctionItem) -> dict[str, Any]:
    """The keys `objective`, `limits` and `constraints`, where the item gives them."""
    found: dict[str, Any] = {"objective": item.objective} if item.objective else {}
    if item.limits:
        found["limits"] = read_limits(item.limits, (problem | found).get("objective"))
    if item.constraints:
        names = problem["variables"] or [f"x{i}" for i in range(len(problem["start"]))]
        added = [_stored(constraint, names) for constraint in item.constraints]
        found["constraints"] = problem.get("constraints", []) + added
    return found


def of_built_in(variables: dict[str, Variable], objective: str, limits: Limits) -> dict[str, Any]:
    """The same keys, from a problem that is written as the arguments of `minimize`."""
    named = {name: _stored_variable(variable) for name, variable in variables.items()}
    found = {"variables": list(named), "named": named, "objective": objective}
    return found | ({"limits": limits} if limits else {})


def of_example(model: ModuleType) -> dict[str, Any]:
    found = of_built_in(model.VARIABLES, model.OBJECTIVE, getattr(model, "LIMITS", {}))
    if hasattr(model, "CONSTRAINTS"):
        found["constraints"] = [
            {"weights": row.tolist(), "between": [end if isfinite(end) else None for end in ends]}
            for linear in model.CONSTRAINTS
            for row, *ends in zip(linear.A, linear.lb.tolist(), linear.ub.tolist(), strict=True)
        ]
    return found | {"optimum": model.optimum()}


def _stored_variable(variable: Variable) -> dict[str, Any]:
    newer = {key: getattr(variable, key, None) for key in ("log", "step", "ordered")}
    stored = {"start": variable.start} | {key: value for key, value in newer.items() if value}
    if isinstance(variable, Choice):
        return {"choice": list(variable.values)} | stored
    if isinstance(variable, Integer):
        return {"integer": [variable.low, variable.high]} | stored
    return {"real": [variable.low, variable.high], "log": variable.log} | stored


def _stored(constraint: ConstraintItem, names: list[str]) -> dict[str, Any]:
    if constraint.weights is None:
        return {"python": constraint.python, "between": constraint.between}
    for name in constraint.weights.keys() - names:
        raise ValueError("constraints: " + checks.unknown("variable", name, names))
    weights = [constraint.weights.get(name, 0.0) for name in names]
    return {"weights": weights, "between": constraint.between}

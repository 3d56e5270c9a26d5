"""An item of `functions`: a built-in problem, one of a library's, or the user's simulator."""

from importlib import import_module
from math import isfinite
from os.path import isfile
from pathlib import Path
from typing import Any

from noisysimplex.optimize import checks
from noisysimplex.optimize.engine import DEFAULT_BUDGET
from noisysimplex.optimize.problem import Space
from noisysimplex.problems.benchmarks import BENCHMARKS, HALVES, SUITES
from noisysimplex.problems.catalog import EXAMPLES, TEST_FUNCTIONS
from noisysimplex.problems.functions import MINIMUM
from noisysimplex.problems.noise import NOISE_MODELS
from noisysimplex.problems.program import DEFAULT_TIMEOUT, Program
from noisysimplex.problems.python_file import source_files
from noisysimplex.store.grid import Function
from noisysimplex.study.config.algorithms import existing_files, read_arguments, require_peers_extra
from noisysimplex.study.config.decisions import (
    coordinates,
    named_variables,
    of_example,
    requirements,
)
from noisysimplex.study.config.names import built_in, spelled
from noisysimplex.study.config.schema import FunctionItem, safe_name
from noisysimplex.study.run.domain import space_of

FUNCTIONS = (*TEST_FUNCTIONS, *EXAMPLES)
DEFAULT_POST_REPLICATIONS = 200

_ANY_KIND = {"name", "group", "step", "budget", "budget_per_variable"}
_DOMAIN = {"start", "bounds", "integrality", "optimum"}
_SIMULATOR = {"post_replications", "limits", "constraints", *_DOMAIN}
_USERS = {"dimension", "maximize", "true_value", "files", "variables", "objective", *_SIMULATOR}
_KEYS = {
    "test": {"base", "dimension", "noise", "noise_model", *_DOMAIN},
    "benchmark": {"benchmark", "dimension", "instances"},
    "example": {"base", *_SIMULATOR},
    "simopt": {"simopt", *_SIMULATOR},
    "python": {"python", "arguments", *_USERS},
    "command": {"command", "timeout", *_USERS},
}
_IN_WORDS = {
    "test": "a test function",
    "benchmark": "a benchmark problem",
    "example": "an example simulation",
    "simopt": "a SimOpt problem",
    "python": "a Python simulator",
    "command": "a program",
}
# A function's `problem` has all these keys, and `kind`, `target` and `start`. It has `instances`,
# `named`, `objective`, `limits` and `constraints` only where they apply.
_DEFAULTS: dict[str, Any] = {
    "bounds": None,
    "integrality": None,
    "maximize": False,
    "step": None,
    "budget": None,
    "default_budget": DEFAULT_BUDGET,
    "optimum": None,
    "noise_model": None,
    "true_value": None,
    "post_replications": None,
    "arguments": None,
    "variables": None,
    "timeout": None,
}


def members(item: FunctionItem) -> list[FunctionItem]:
    """The item itself, or else one for each problem of the suite that it names."""
    if (suite := spelled(item.benchmark or "", SUITES)) is None:
        return [item]
    group = item.group or item.name
    return [
        item.model_copy(update={"name": f"{item.name}_{name}", "benchmark": name, "group": group})
        for name in SUITES[suite]
    ]


def resolve_function(item: FunctionItem, noise: list[float] | None) -> tuple[Function, list[Path]]:
    """The function, and the user's files that it depends on."""
    given = item.model_dump(exclude_none=True, exclude={"threads", "mem_mb", "runtime"})
    name, kind, target = _identify(item)
    for key in given.keys() - _ANY_KIND - _KEYS[kind]:
        raise ValueError(f"{key} does not apply to {_IN_WORDS[kind]}")
    own = _OWN_SETTINGS[kind](target, item)
    as_given = {*_DEFAULTS, "start"} - {"arguments", "variables"}
    chosen = {key: value for key, value in given.items() if key in as_given}
    problem = {"kind": kind, "target": target} | _DEFAULTS | own | chosen
    problem |= coordinates(problem, item)
    problem |= _variables(problem, item.dimension)
    if len(problem["variables"] or problem["start"]) != len(problem["start"]):
        raise ValueError("variables must have one name for each value of start")
    problem |= requirements(problem, item)
    if "constraints" in problem:  # refuses contradictions, and moves a start that breaks one
        problem["start"] = space_of(problem).start.tolist()
    if item.budget_per_variable:
        if item.budget:
            raise ValueError("give budget or budget_per_variable, not both")
        problem["budget"] = item.budget_per_variable * len(problem["start"])
    if kind in ("test", "example") and item.optimum is None and not _reachable(own, problem):
        problem["optimum"] = None
    if (item.limits or item.constraints) and item.optimum is None:
        problem["optimum"] = None
    if kind == "command":
        Program(target, problem["variables"], problem["integrality"])
    if not (levels := sorted(item.noise or noise or []) if kind == "test" else [0.0]):
        raise ValueError("noise is missing: give its levels here, or at the top of the config")
    return Function(name, item.group, levels, problem), _users_files(item)


def _identify(item: FunctionItem) -> tuple[str, str, Any]:
    keys = "python", "command", "simopt", "benchmark", "base"
    sources = [key for key in keys if getattr(item, key)]
    if len(sources) > 1:
        raise ValueError(f"give {sources[0]} or {sources[1]}, not both")
    if sources in ([], ["base"]):
        name, base = built_in("function", item.name, item.base, FUNCTIONS)
        return name, "example" if base in EXAMPLES else "test", base
    if spelled(item.name, TEST_FUNCTIONS):
        raise ValueError(f"{item.name!r} is a built-in test function: give yours another name")
    return item.name, sources[0], getattr(item, sources[0])


def _test_function(target: str, item: FunctionItem) -> dict[str, Any]:
    function = TEST_FUNCTIONS[target]
    d = item.dimension or len(item.start or []) or 2
    if d % function.block:
        raise ValueError(
            f"{target} needs a dimension that is a multiple of {function.block}, not {d}"
        )
    if item.noise_model not in (None, *NOISE_MODELS):
        raise ValueError(checks.unknown("noise_model", item.noise_model, NOISE_MODELS))
    return {
        "start": function.start(d),
        "bounds": function.bounds and function.bounds(d),
        "optimum": MINIMUM,
        "noise_model": "normal",
    }


def _benchmark(target: str, item: FunctionItem) -> dict[str, Any]:
    if (name := spelled(target, BENCHMARKS)) is None:
        raise ValueError(checks.unknown("benchmark", target, [*SUITES, *BENCHMARKS]))
    safe_name(item.name)  # a suite's members have longer names than the item
    benchmark = BENCHMARKS[name]
    if benchmark.library:
        require_peers_extra(benchmark.library)
    if (d := item.dimension or benchmark.dimensions[0]) not in benchmark.dimensions:
        raise ValueError(f"{name} has {' or '.join(map(str, benchmark.dimensions))} variables")
    chosen = item.instances or "test"
    return {
        "target": name,
        "instances": list(HALVES[chosen] if isinstance(chosen, str) else chosen),
        "start": [sum(benchmark.bounds) / 2] * d,  # each run draws its own
        "bounds": [benchmark.bounds] * d,
        "integrality": benchmark.integer,
        "optimum": 0.0,
    }


def _example(target: str, item: FunctionItem) -> dict[str, Any]:
    model = import_module(f"noisysimplex.problems.examples.{target}")
    if hasattr(model, "VARIABLES"):
        return of_example(model)
    return {
        "variables": model.NAMES,
        "start": model.START,
        "bounds": model.BOUNDS,
        "integrality": model.INTEGRALITY,
        "optimum": model.optimum(),
    }


def _simopt(target: str, item: FunctionItem) -> dict[str, Any]:
    require_peers_extra("simopt")
    from noisysimplex.problems.simopt_problem import describe

    return describe(target) | {"post_replications": DEFAULT_POST_REPLICATIONS}


def _users(target: Any, item: FunctionItem) -> dict[str, Any]:
    own = named_variables(item)
    if item.start is None and "named" not in own:
        raise ValueError("start is missing: give the point at which the search begins")
    if item.true_value and item.post_replications:
        raise ValueError("give true_value or post_replications, not both")
    if item.true_value is None:
        own["post_replications"] = DEFAULT_POST_REPLICATIONS
    if item.command:
        names = [f"x{i}" for i in range(len(item.start or []))]
        return {"variables": names, "timeout": DEFAULT_TIMEOUT} | own
    return own | {"arguments": read_arguments(item.arguments or {})}


_OWN_SETTINGS = {
    "test": _test_function,
    "benchmark": _benchmark,
    "example": _example,
    "simopt": _simopt,
    "python": _users,
    "command": _users,
}


def _variables(problem: dict[str, Any], dimension: int | None) -> dict[str, Any]:
    """Start, bounds and integrality, checked and in one spelling."""
    if dimension not in (None, len(problem["start"])):
        raise ValueError(f"start has {len(problem['start'])} values, but dimension is {dimension}")
    try:
        space = Space.checked(*(problem[key] for key in ("start", "step", "bounds", "integrality")))
    except ValueError as error:
        raise ValueError(str(error).replace("x0", "start")) from None
    pairs = zip(space.lower.tolist(), space.upper.tolist(), strict=True)
    return {
        "start": space.start.tolist(),
        "bounds": [[end if isfinite(end) else None for end in pair] for pair in pairs],
        "integrality": space.integer.tolist(),
    }


def _reachable(own: dict[str, Any], problem: dict[str, Any]) -> bool:
    """Whether a built-in's optimum still holds under the user's bounds and integers."""
    d = len(problem["start"])
    if "named" in problem:
        return True
    if problem["kind"] == "example":
        usual = _variables(_DEFAULTS | own, d)
        return all(problem[key] == usual[key] for key in ("bounds", "integrality"))
    space = Space.checked(problem["start"], None, problem["bounds"], problem["integrality"])
    minimizer = Space.checked(TEST_FUNCTIONS[problem["target"]].minimizer(d)).start
    return bool((space.nearest(minimizer) == minimizer).all())


def _users_files(item: FunctionItem) -> list[Path]:
    found = existing_files(item.files or [])
    for target in (item.python, item.true_value, *(c.python for c in item.constraints or [])):
        found += source_files(target) if target else []
    for word in item.command or []:
        found += [Path(name) for name in {word, word.rpartition("=")[2]} if isfile(name)]  # noqa: PTH113
    return found

"""An item of `functions`: a problem that is built in, a library's, or the user's own."""

from dataclasses import asdict
from importlib import import_module
from math import isfinite
from pathlib import Path
from typing import Any

from noisysimplex.optimize import checks
from noisysimplex.optimize.engine import DEFAULT_BUDGET
from noisysimplex.optimize.problem import Space
from noisysimplex.problems.benchmarks import BENCHMARKS, HALVES, SUITES
from noisysimplex.problems.benchmarks.decision import OBJECTIVE, Decision
from noisysimplex.problems.catalog import EXAMPLES, TEST_FUNCTIONS
from noisysimplex.problems.functions import MINIMUM
from noisysimplex.problems.noise import NOISE_MODELS
from noisysimplex.problems.program import DEFAULT_TIMEOUT
from noisysimplex.store.grid import Function
from noisysimplex.study.config.algorithms import read_arguments, require_peers_extra
from noisysimplex.study.config.decisions import (
    coordinates,
    named_variables,
    of_built_in,
    of_example,
    requirements,
)
from noisysimplex.study.config.names import built_in, spelled
from noisysimplex.study.config.schema import FunctionItem, safe_name
from noisysimplex.study.config.users_files import (
    files_of,
    folder_files,
    numbers_from,
    try_test_function,
)
from noisysimplex.study.run.domain import space_of
from noisysimplex.study.run.objective import program_of

FUNCTIONS = (*TEST_FUNCTIONS, *EXAMPLES)
DEFAULT_POST_REPLICATIONS = 200
DEFAULT_DIMENSION = 2
_NO_START = "start is missing: give the point at which the search begins"

_ANY_KIND = {"name", "group", "step", "budget", "budget_per_variable"}
_DOMAIN = {"start", "bounds", "integrality", "optimum"}
_SIMULATOR = {"post_replications", "limits", "constraints", "on_error", "retries", *_DOMAIN}
_USERS = {"dimension", "maximize", "true_value", "files", "variables", "objective", *_SIMULATOR}
_TEST = {"dimension", "noise", "noise_model", *_DOMAIN}
_KEYS = {
    "test": {"base", *_TEST},
    "test_function": {"test_function", "arguments", "files", *_TEST},
    "benchmark": {"benchmark", "dimension", "instances"},
    "example": {"base", *_SIMULATOR},
    "simopt": {"simopt", *_SIMULATOR},
    "python": {"python", "arguments", *_USERS},
    "command": {"command", "timeout", "templates", "copies", "output_file", *_USERS},
}
_IN_WORDS = {
    "test": "a test function",
    "test_function": "a test function",
    "benchmark": "a benchmark problem",
    "example": "an example simulation",
    "simopt": "a SimOpt problem",
    "python": "a Python simulator",
    "command": "a program",
}
# A function's `problem` has all these keys, and `kind`, `target` and `start`. It has `instances`,
# `named`, `objective`, `limits`, `constraints`, `folder`, `on_error` and `retries` only where they
# apply, so that runs which were stored before a key existed still count.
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
    """An item for each dimension that this one lists, and each problem of its suite."""
    return [member for sized in _by_dimension(item) for member in _by_benchmark(sized)]


def _by_dimension(item: FunctionItem) -> list[FunctionItem]:
    if not isinstance(item.dimension, list):
        return [item]
    name, base = item.name, item.base
    if not _sources(item):
        name = base = spelled(item.name, FUNCTIONS) or item.name
    return [
        item.model_copy(update={"name": f"{name}-{d}", "base": base, "dimension": d})
        for d in item.dimension
    ]


def _by_benchmark(item: FunctionItem) -> list[FunctionItem]:
    if (suite := spelled(item.benchmark or "", SUITES)) is None:
        return [item]
    group = item.group or item.name
    return [
        item.model_copy(update={"name": f"{item.name}_{name}", "benchmark": name, "group": group})
        for name in SUITES[suite]
    ]


def resolve_function(item: FunctionItem, noise: list[float] | None) -> tuple[Function, list[Path]]:
    """The function that one of the `members` gives, and the user's files that it depends on."""
    name, source, target = _identify(item)
    kind = "test" if source == "test_function" else source
    for key in _given(item).keys() - _ANY_KIND - _KEYS[source]:
        raise ValueError(f"{key} does not apply to {_IN_WORDS[source]}")
    if not (levels := sorted(item.noise or noise or []) if kind == "test" else [0.0]):
        raise ValueError("noise is missing: give its levels here, or at the top of the config")
    sources = files_of(item)
    problem = _problem(kind, target, _in_numbers(item))
    if source == "test_function":
        try_test_function(problem)
    if kind == "command":
        program_of(problem)
    return Function(name, item.group, levels, problem), sources


def _given(item: FunctionItem) -> dict[str, Any]:
    return item.model_dump(exclude_none=True, exclude={"threads", "mem_mb", "runtime"})


def _sources(item: FunctionItem) -> list[str]:
    keys = "test_function", "python", "command", "simopt", "benchmark", "base"
    return [key for key in keys if getattr(item, key)]


def _identify(item: FunctionItem) -> tuple[str, str, Any]:
    """Its name, where it comes from as a key of `_KEYS`, and what it is there."""
    safe_name(item.name)  # a member has a longer name than its item
    if len(sources := _sources(item)) > 1:
        raise ValueError(f"give {sources[0]} or {sources[1]}, not both")
    if sources in ([], ["base"]):
        name, base = built_in("function", item.name, item.base, FUNCTIONS)
        return name, "example" if base in EXAMPLES else "test", base
    if spelled(item.name, TEST_FUNCTIONS):
        raise ValueError(f"{item.name!r} is a built-in test function: give yours another name")
    return item.name, sources[0], getattr(item, sources[0])


def _dimension(item: FunctionItem) -> int:
    if isinstance(item.dimension, int):
        return item.dimension
    if isinstance(item.start, list):
        return len(item.start)
    # In the released configs, which had no `test_function`, a lone number is a list of one.
    return 1 if isinstance(item.start, float) and not item.test_function else DEFAULT_DIMENSION


def _in_numbers(item: FunctionItem) -> FunctionItem:
    """The item with its start as a list, and its optimum as a number."""
    d, start, optimum = _dimension(item), item.start, item.optimum
    if isinstance(start, str):
        start = numbers_from("start", start, d, d)
    elif isinstance(start, float):
        start = [start] * d
    if isinstance(optimum, str):
        (optimum,) = numbers_from("optimum", optimum, d, 1)
    return item.model_copy(update={"start": start, "optimum": optimum})


def _problem(kind: str, target: Any, item: FunctionItem) -> dict[str, Any]:
    own = _OWN_SETTINGS[kind](target, item)
    as_given = {*_DEFAULTS, "start"} - {"arguments", "variables"}
    chosen = {key: value for key, value in _given(item).items() if key in as_given}
    problem = {"kind": kind, "target": target} | _DEFAULTS | own | chosen
    problem |= coordinates(problem, item)
    if item.dimension not in (None, d := len(problem["start"])):
        raise ValueError(f"start has {d} values, but dimension is {item.dimension}")
    problem |= _variables(problem)
    if len(problem["variables"] or problem["start"]) != d:
        raise ValueError("variables must have one name for each value of start")
    problem |= requirements(problem, item)
    if item.on_error == "skip":
        problem["on_error"] = item.on_error
    if item.retries:
        problem["retries"] = item.retries
    if "constraints" in problem:  # refuses contradictions, and moves a start that breaks one
        problem["start"] = space_of(problem).start.tolist()
    if item.budget_per_variable:
        if item.budget:
            raise ValueError("give budget or budget_per_variable, not both")
        problem["budget"] = item.budget_per_variable * d
    if item.optimum is None and (item.limits or item.constraints or not _reachable(own, problem)):
        problem["optimum"] = None
    return problem


def _test_function(target: str, item: FunctionItem) -> dict[str, Any]:
    """A built-in one differs from the user's only in having a start, bounds and an optimum."""
    if item.noise_model not in (None, *NOISE_MODELS):
        raise ValueError(checks.unknown("noise_model", item.noise_model, NOISE_MODELS))
    own = {"noise_model": "normal", "arguments": read_arguments(item.arguments or {}) or None}
    if (function := TEST_FUNCTIONS.get(target)) is None:
        if item.start is None:
            raise ValueError(_NO_START)
        return own
    if (d := _dimension(item)) % function.block:
        raise ValueError(
            f"{target} needs a dimension that is a multiple of {function.block}, not {d}"
        )
    bounds = function.bounds and function.bounds(d)
    return own | {"start": function.start(d), "bounds": bounds, "optimum": MINIMUM}


def _benchmark(target: str, item: FunctionItem) -> dict[str, Any]:
    if (name := spelled(target, BENCHMARKS)) is None:
        raise ValueError(checks.unknown("benchmark", target, [*SUITES, *BENCHMARKS]))
    benchmark = BENCHMARKS[name]
    if benchmark.library:
        require_peers_extra(benchmark.library)
    d = _dimension(item) if item.dimension else benchmark.dimensions[0]
    if d not in benchmark.dimensions:
        raise ValueError(f"{name} has {' or '.join(map(str, benchmark.dimensions))} variables")
    if isinstance(benchmark, Decision):
        if item.instances:
            raise ValueError(f"instances does not apply to {name}, which has only one")
        own = of_built_in(benchmark.variables, OBJECTIVE, benchmark.limits)
        return own | {"target": name, "instances": [1], "optimum": 0.0}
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
        raise ValueError(_NO_START)
    if item.true_value and item.post_replications:
        raise ValueError("give true_value or post_replications, not both")
    if item.true_value is None:
        own["post_replications"] = DEFAULT_POST_REPLICATIONS
    if item.command:
        names = [f"x{i}" for i in range(_dimension(item))]
        if files := folder_files(item):
            own["folder"] = asdict(files)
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


def _variables(problem: dict[str, Any]) -> dict[str, Any]:
    """Start, bounds and integrality, checked and in one spelling."""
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
    if "named" in problem or problem["kind"] not in ("test", "example") or "optimum" not in own:
        return True
    if problem["kind"] == "example":
        usual = _variables(_DEFAULTS | own)
        return all(problem[key] == usual[key] for key in ("bounds", "integrality"))
    space = Space.checked(problem["start"], None, problem["bounds"], problem["integrality"])
    minimizer = Space.checked(TEST_FUNCTIONS[problem["target"]].minimizer(d)).start
    return bool((space.nearest(minimizer) == minimizer).all())

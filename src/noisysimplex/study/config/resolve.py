"""Check a config, and work out the settings of every cell."""

import json
import re
from collections.abc import Callable, Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from noisysimplex.optimize.methods import options_for
from noisysimplex.optimize.simplex.settings import OPTION_TYPES
from noisysimplex.optimize.simplex.variants import VARIANTS
from noisysimplex.study.code import file_hashes, package_hash
from noisysimplex.study.config.algorithms import ALGORITHMS, resolve_algorithm
from noisysimplex.study.config.functions import FUNCTIONS, resolve_function
from noisysimplex.study.config.protocols import PROTOCOLS, resolve_protocol
from noisysimplex.study.config.schema import Config
from noisysimplex.study.files import StudyError
from noisysimplex.study.grid import Algorithm, Cell, Function, Protocol, Study

MOST_RUNS = 10_000_000
MOST_CELLS = 100_000
# They choose a run's step and budget or score its answer afterwards, and are not its problem.
_NOT_IN_A_RUN = ("step", "budget", "default_budget", "optimum")

Resolved = TypeVar("Resolved", Protocol, Algorithm, Function)
Hashes = dict[str, str | None]


def read_config(given: Mapping[str, Any]) -> Config:
    try:
        return Config.model_validate(dict(given))
    except ValidationError as error:
        raise StudyError(_in_plain_words(error, given)) from None


def resolve(config: Config) -> Study:
    _no_repeats("noise", config.noise)
    protocols = _axis("protocols", config.protocols, lambda i: (resolve_protocol(i), []), PROTOCOLS)
    algorithms = _axis("algorithms", config.algorithms, resolve_algorithm, ALGORITHMS)
    functions = _axis(
        "functions", config.functions, lambda item: resolve_function(item, config.noise), FUNCTIONS
    )
    for function, _ in functions:
        _no_repeats(f"functions: {function.name}: noise", function.noise)
    problems = sum(len(function.noise) for function, _ in functions)
    _check_size(len(protocols) * len(algorithms) * problems, config.replications)
    cells = [
        _cell(config.seed, protocol, algorithm, function, noise, solver_files | model_files)
        for (protocol, _), (algorithm, solver_files), (function, model_files) in product(
            protocols, algorithms, functions
        )
        for noise in function.noise
    ]
    return Study(
        config.seed,
        config.replications,
        [protocol for protocol, _ in protocols],
        [algorithm for algorithm, _ in algorithms],
        [function for function, _ in functions],
        cells,
    )


def as_written(config: Config) -> dict[str, Any]:
    """A config that gives the same study, in plain JSON values."""
    written = config.model_dump(exclude_unset=True)
    for axis in ("protocols", "algorithms", "functions"):
        written[axis] = [item if len(item) > 1 else item["name"] for item in written[axis]]
    open_end = {"Infinity": None, "-Infinity": None}
    plain: dict[str, Any] = json.loads(json.dumps(written), parse_constant=open_end.get)
    return plain | {"runs_per_job": config.runs_per_job, "outdir": config.outdir}


def _axis(
    key: str,
    items: Sequence[Any],
    resolve_item: Callable[[Any], tuple[Resolved, list[Path]]],
    built_ins: Sequence[str] | Mapping[str, Any],
) -> list[tuple[Resolved, Hashes]]:
    """The items with their files' hashes: built-in names in their own order, then the rest."""
    resolved = []
    for item in items:
        try:
            thing, paths = resolve_item(item)
        except ValueError as error:
            where = "" if f"'{item.name}'" in str(error) else f" {item.name}:"
            raise StudyError(f"{key}:{where} {error}") from None
        resolved.append((thing, file_hashes(paths)))
    _no_repeats(key, [thing.name for thing, _ in resolved])
    rank = {name: place for place, name in enumerate(built_ins)}
    return sorted(resolved, key=lambda p: (rank.get(p[0].name, len(rank)), _natural(p[0].name)))


def _natural(name: str) -> tuple[list[Any], str]:
    """Puts `d2` before `d10`."""
    parts = re.split(r"(\d+)", name.lower())
    return [int(part) if part.isdigit() else part for part in parts], name


def _no_repeats(key: str, values: Sequence[object]) -> None:
    seen = set()
    for value in values:
        if (folded := str(value).lower()) in seen:  # some file systems ignore case
            raise StudyError(f"{key}: {value!r} is listed twice")
        seen.add(folded)


def _check_size(cells: int, replications: int) -> None:
    if cells * replications > MOST_RUNS:
        raise StudyError(f"the grid has {cells * replications:,} runs; the limit is {MOST_RUNS:,}")
    if cells > MOST_CELLS:
        raise StudyError(f"the grid has {cells:,} cells; the limit is {MOST_CELLS:,}")


def _cell(
    seed: int,
    protocol: Protocol,
    algorithm: Algorithm,
    function: Function,
    noise: float,
    users_files: Hashes,
) -> Cell:
    """Its settings hold only what can change its runs, so nothing else makes them stale."""
    chosen, given = protocol.settings | algorithm.changes, function.problem
    problem = {key: value for key, value in given.items() if key not in _NOT_IN_A_RUN}
    solver = {"kind": algorithm.kind, "target": algorithm.target}
    step = algorithm.changes.get("step") or given["step"] or chosen["step"]
    settings = {
        "seed": seed,
        "function": function.name,
        "noise": noise,
        "problem": problem,
        "solver": solver | {"options": _options(algorithm, chosen)},
        "budget": given["budget"] or chosen["budget"] or given["default_budget"],
        "step": step,
        "relative_step": None if step else chosen["relative_step"],
        "perturb_start": chosen["perturb_start"],
        "known_noise": chosen["known_noise"]
        and problem["noise_model"] in ("normal", "heavy_tailed"),
        # Added noise would cancel between points, so test functions never share it.
        "crn": chosen["crn"] and problem["kind"] != "test",
        "code": {"package": package_hash(solver, problem), "files": users_files},
    }
    as_stored = json.loads(json.dumps(settings))
    return Cell(protocol.name, algorithm.name, function.name, noise, as_stored)


def _options(algorithm: Algorithm, chosen: dict[str, Any]) -> dict[str, Any]:
    if algorithm.kind == "method" and algorithm.target in VARIANTS:
        return options_for(algorithm.target, {key: chosen[key] for key in OPTION_TYPES})
    return dict(algorithm.changes.get("arguments", {}))


def _in_plain_words(error: ValidationError, given: Any) -> str:
    first = error.errors()[0]
    where = []
    for part in first["loc"]:
        if isinstance(part, int):
            given = given[part] if isinstance(given, list) else given
            if isinstance(given, dict) and isinstance(given.get("name"), str):
                where.append(given["name"])
        elif isinstance(given, dict) and (part in given or first["type"] == "missing"):
            where.append(part)
            given = given.get(part)
    return ": ".join([*where, _complaint(first)])


def _complaint(error: Any) -> str:
    if error["type"] == "value_error":
        return str(error["ctx"]["error"])
    if error["type"] == "missing":
        return "is missing"
    if error["type"] == "too_short" and not error["ctx"]["actual_length"]:
        return "is empty; list at least one"
    return f"{error['msg'].replace('Input should', 'must')}, not {error['input']!r}"

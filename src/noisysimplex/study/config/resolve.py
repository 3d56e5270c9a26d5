"""From a config to a study."""

import json
import re
from collections.abc import Callable, Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from noisysimplex.store.files import StudyError
from noisysimplex.store.grid import Algorithm, Function, Protocol, Study
from noisysimplex.study.code import Hashes, code_of, file_hashes
from noisysimplex.study.config.algorithms import ALGORITHMS, check_it_can_take, resolve_algorithm
from noisysimplex.study.config.cells import cells_of, without_repeats
from noisysimplex.study.config.errors import in_plain_words
from noisysimplex.study.config.functions import FUNCTIONS, members, resolve_function
from noisysimplex.study.config.names import no_repeats
from noisysimplex.study.config.protocols import PROTOCOLS, readings_or_itself, resolve_protocol
from noisysimplex.study.config.questions import with_questions
from noisysimplex.study.config.schema import Config

MOST_RUNS = 10_000_000
MOST_CELLS = 100_000

Resolved = TypeVar("Resolved", Protocol, Algorithm, Function)


def read_config(given: Mapping[str, Any]) -> Config:
    try:
        return Config.model_validate(dict(given))
    except ValidationError as error:
        raise StudyError(in_plain_words(error, given)) from None


def resolve(config: Config) -> Study:
    no_repeats("noise", config.noise or [])
    listed = [protocol for item in config.protocols for protocol in readings_or_itself(item)]
    protocols = _axis("protocols", listed, lambda i: (resolve_protocol(i), []), PROTOCOLS)
    algorithms = _axis("algorithms", config.algorithms, resolve_algorithm, ALGORITHMS)
    items = [member for item in config.functions for member in members(item)]
    functions = _axis("functions", items, lambda i: resolve_function(i, config.noise), FUNCTIONS)
    for function, _ in functions:
        no_repeats(f"functions: {function.name}: noise", function.noise)
    problems = sum(len(function.noise) for function, _ in functions)
    _check_size(len(protocols) * len(algorithms) * problems, config.replications)
    axes = [p for p, _ in protocols], [a for a, _ in algorithms], [f for f, _ in functions]
    _check_algorithms_can_take(*axes[1:])
    of_solver = {algorithm.name: hashes for algorithm, hashes in algorithms}
    of_model = {function.name: hashes for function, hashes in functions}
    cells = cells_of(config.seed, *axes)
    cells, shared = without_repeats(cells) if config.share_runs else (cells, {})
    for cell in cells:
        users_files = of_solver[cell.algorithm] | of_model[cell.function]
        cell.settings["code"] = code_of(cell.settings, users_files)
    return with_questions(Study(config.seed, config.replications, *axes, cells, shared), config)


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
    no_repeats(key, [thing.name for thing, _ in resolved])
    rank = {name: place for place, name in enumerate(built_ins)}
    return sorted(resolved, key=lambda p: (rank.get(p[0].name, len(rank)), _natural(p[0].name)))


def _natural(name: str) -> tuple[list[Any], str]:
    """Puts `d2` before `d10`."""
    parts = re.split(r"(\d+)", name.lower())
    return [int(part) if part.isdigit() else part for part in parts], name


def _check_algorithms_can_take(algorithms: list[Algorithm], functions: list[Function]) -> None:
    for algorithm, function in product(algorithms, functions):
        try:
            check_it_can_take(algorithm, function)
        except ValueError as error:
            raise StudyError(f"algorithms: {algorithm.name}, on {function.name}: {error}") from None


def _check_size(cells: int, replications: int) -> None:
    if cells * replications > MOST_RUNS:
        raise StudyError(f"the grid has {cells * replications:,} runs; the limit is {MOST_RUNS:,}")
    if cells > MOST_CELLS:
        raise StudyError(f"the grid has {cells:,} cells; the limit is {MOST_CELLS:,}")

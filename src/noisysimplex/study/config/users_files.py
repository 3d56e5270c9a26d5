"""The user's own files, and the few calls into them that reading a config takes."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from math import isclose, isfinite
from pathlib import Path
from typing import Any

import numpy as np

from noisysimplex.optimize.methods import RULES
from noisysimplex.problems.call_folder import Files, Layout, files_named_by
from noisysimplex.problems.catalog import exact_function
from noisysimplex.problems.python_file import load, source_files
from noisysimplex.study.config.schema import Config, FunctionItem


def runs_users_code(config: Config) -> bool:
    """Whether resolving this config calls a file of the user's, which an audit must not do."""
    return any(getattr(item, rule) for item in config.algorithms for rule in RULES) or any(
        map(_called_early, config.functions)
    )


def _called_early(item: FunctionItem) -> list[str]:
    constraints = [constraint.python for constraint in item.constraints or []]
    given = item.test_function, item.start, item.optimum, *constraints
    return [target for target in given if isinstance(target, str)]


def files_of(item: FunctionItem) -> list[Path]:
    """The files that a function's runs depend on."""
    if files := folder_files(item):
        found = Layout(files, item.command or []).sources
    else:
        found = existing_files(item.files or []) + files_named_by(item.command or [])
    for target in filter(None, (item.python, item.true_value, *_called_early(item))):
        found += source_files(target)
    return found


def folder_files(item: FunctionItem) -> Files | None:
    """A program's files, if each of its calls runs in a folder of its own."""
    if not (item.templates or item.copies or item.output_file):
        return None
    return Files(item.templates or [], item.files or [], item.copies or [], item.output_file)


def existing_files(names: list[str]) -> list[Path]:
    for name in names:
        if not Path(name).is_file():
            raise ValueError(f"files: there is no file {name!r} (from {Path.cwd()})")
    return [Path(name) for name in names]


@contextmanager
def calling(key: str, target: str) -> Iterator[None]:
    """Whatever the user's code raises becomes a ValueError that names it."""
    try:
        with redirect_stdout(sys.stderr):  # Snakemake's own may be a graph for another program
            yield
    except (Exception, SystemExit) as error:
        raise ValueError(f"{key}: {target} raised {type(error).__name__}: {error}") from None


def numbers_from(key: str, target: str, dimension: int, count: int) -> list[float]:
    """The `count` numbers that the user's function of the dimension gives. One stands for all."""
    with calling(key, target):
        given = load(target)(dimension)
    try:
        numbers = np.broadcast_to(np.asarray(given, float), count)
    except (TypeError, ValueError):
        numbers = np.array([np.nan])
    if not np.isfinite(numbers).all():
        wanted = "one finite number" if count == 1 else f"{count} finite numbers"
        raise ValueError(f"{key}: {target}({dimension}) must give {wanted}, not {given!r:.80}")
    return [float(number) for number in numbers]


def try_test_function(problem: dict[str, Any]) -> None:
    """Calls it at its start, so that the usual mistakes show before any run."""
    target, start, optimum = problem["target"], np.array(problem["start"]), problem["optimum"]
    with calling("test_function", target):
        exact = exact_function(target, problem["arguments"])
        value, again = exact(start), exact(start)
    if not isfinite(value):
        raise ValueError(f"test_function: {target} gives {value} at the start")
    if not isclose(value, again):
        raise ValueError(
            f"test_function: {target} gave {value} and then {again} at the start. The study adds "
            "the noise; a function with noise of its own goes under the key python"
        )
    if optimum is not None and value < optimum and not isclose(value, optimum, rel_tol=1e-4):
        raise ValueError(f"optimum is {optimum:g}, but {target} gives {value:g} at the start")

"""What `optimize` and `select` print and write once the search has ended."""

from pathlib import Path
from typing import Any

import click

import noisysimplex
from noisysimplex.optimize.engine import Result, as_text
from noisysimplex.optimize.problem import beside, csv_text, set_apart
from noisysimplex.store.named_files import write_safely


def report(result: Result, in_json: bool, history: Path | None) -> None:
    """Print the answer, and write the history if it is asked for."""
    click.echo(result.to_json() if in_json else as_text(result))
    if history is not None:
        write_history(result, history)


def write_page(result: Result, path: Path | None) -> None:
    """Call it last, so that the answer and the other files are out if the analysis fails."""
    if path is not None:
        noisysimplex.analyze(result).save(path)


def _history_columns(result: Result) -> list[tuple[str, Any]]:
    """The iteration, the phase, the variables, the objective as "output", and other outputs."""
    names = list(result.history)
    size = 1 if "contenders" in result else len(result.x)
    if "output" in names[3 + size :]:
        names[names.index("output")] = set_apart("output", "y_", names)
    names[2 + size] = "output"
    return list(zip(names, result.history.values(), strict=True))


def write_history(result: Result, path: Path) -> None:
    _write_csv([(name, column.tolist()) for name, column in _history_columns(result)], path)


def write_candidates(result: Result, path: Path) -> None:
    table = {name: column.tolist() for name, column in result.table.items()}
    rows = table.pop("candidate")
    own = {name: [row[name] for row in rows] for name in rows[0]}
    _write_csv([*own.items(), *beside(list(own), table, None).items()], path)


def _write_csv(columns: list[tuple[str, list[Any]]], path: Path) -> None:
    write_safely(path, csv_text(columns).encode())

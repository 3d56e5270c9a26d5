"""`noisysimplex select`."""

import re
from pathlib import Path
from typing import Any

import click

from noisysimplex.cli import answer
from noisysimplex.cli.options import FILE, output_file, search_options
from noisysimplex.cli.running import searched
from noisysimplex.cli.simulators import ProgramOptions, is_program, simulator_for
from noisysimplex.optimize.methods import SELECT
from noisysimplex.optimize.problem import read_csv


@click.command()
@click.argument("target", nargs=-1, required=True, metavar="FILE.py:FUNCTION | -- PROGRAM [ARG]...")
@click.option(
    "--candidates",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    required=True,
    help="A CSV file with a row for each candidate, below the names of the columns.",
)
@click.option("--encoding", help="Of that file, such as cp1251, if it is not detected.")
@click.option("--decimal", type=click.Choice([".", ","]), help="Likewise its decimal mark.")
@click.option(
    "--table", type=FILE, callback=output_file, help="Write every candidate's means as CSV."
)
@search_options
def select(
    target: tuple[str, ...],
    candidates: Path,
    encoding: str | None,
    decimal: str | None,
    table: Path | None,
    program: ProgramOptions,
    in_json: bool,
    history: Path | None,
    page: Path | None,
    **settings: Any,
) -> None:
    """Find the best of a list of candidates, for a Python function or a program.

    A function is called as f(row, rng) or f(row), where the row is a dict. A program gets
    --COLUMN=VALUE for each column and --seed=N, or has them put where its arguments say {COLUMN}
    and {seed}.

    \b
      noisysimplex select model.py:cost --candidates layouts.csv --budget 2000
      noisysimplex select --candidates layouts.csv --objective cost --limit 'wait<=10' -- ./plant
    """

    def problem() -> dict[str, Any]:
        # A program gets true and false as they are written.
        if not (rows := read_csv(candidates, encoding, decimal).records(not is_program(target))):
            raise ValueError(f"{candidates} has no candidate below the names of its columns")
        columns = list(rows[0])
        if is_program(target):
            rows = _with_plain_names(rows)
        simulate = simulator_for(target, list(rows[0]), program, settings, columns)
        return {"simulate": simulate, "x0": rows, "method": SELECT}

    with searched(problem, **settings) as result:
        answer.report(result, in_json, history)
        if table is not None:
            answer.write_candidates(result, table)
        answer.write_page(result, page)
    raise SystemExit(0 if result.success else 1)


def _with_plain_names(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A column such as "Belt speed" becomes the option --Belt_speed."""
    names = [re.sub(r"\W+", "_", name).strip("_") for name in rows[0]]
    if len(set(names)) < len(names):
        raise ValueError(
            f"two of the columns {', '.join(rows[0])} differ only in their punctuation"
        )
    return [dict(zip(names, row.values(), strict=True)) for row in rows]

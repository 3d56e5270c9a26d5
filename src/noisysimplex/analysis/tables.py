"""Writes and reads the tables. They depend on `study.json`, `runs.csv` and `traces.csv` alone."""

import csv
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from math import isfinite
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from noisysimplex.analysis import profiles, ranking, ratios, scores, summary
from noisysimplex.analysis.block import Block, Row, blocks
from noisysimplex.analysis.measures import read_csv, read_runs, read_traces
from noisysimplex.store import files
from noisysimplex.store.grid import LABELS, Study


class Table(NamedTuple):
    columns: tuple[str, ...]
    rows: Callable[[Block], Iterable[Row]]  # of one protocol


OF_ANY_STUDY = {
    "summary": Table(summary.COLUMNS, summary.rows),
    "ranking": Table(ranking.COLUMNS, ranking.rows),
    "problems": Table(ranking.PROBLEM_COLUMNS, ranking.problem_rows),
    "scores": Table(scores.COLUMNS, scores.rows),
    "profiles": Table(profiles.COLUMNS, profiles.rows),
    "ranking_by": Table(ranking.SLICE_COLUMNS, ranking.slice_rows),
}
# These hold names from the config, which can look like numbers.
_NAMES = (*LABELS, "group", "best_other", "rival", "numerator", "denominator")


def of_ratios(of_block: Callable[[Block], ratios.Ratios]) -> dict[str, Table]:
    return {
        "ratios": Table(ratios.COLUMNS, lambda block: of_block(block).rows()),
        "ratios_by": Table(ratios.SLICE_COLUMNS, lambda block: of_block(block).slice_rows()),
    }


def write(tables: Mapping[str, Table], study: Study, outdir: Path, destination: Path) -> None:
    """From the runs in `outdir`, a protocol at a time."""
    runs = read_runs(outdir)
    with ExitStack() as stack, np.errstate(invalid="ignore", over="ignore"):  # failed runs give NaN
        writers = [
            (table.rows, stack.enter_context(table_writer(destination, name, table.columns)))
            for name, table in tables.items()
        ]
        for block in blocks(study, runs, read_traces(outdir, runs)):
            for rows, write_rows in writers:
                write_rows({"protocol": block.protocol.name} | row for row in rows(block))


@contextmanager
def table_writer(
    destination: Path, name: str, columns: tuple[str, ...]
) -> Iterator[Callable[[Iterable[Row]], None]]:
    (destination / files.TABLES).mkdir(parents=True, exist_ok=True)
    with table_path(destination, name).open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        yield lambda rows: writer.writerows([as_text(row.get(c)) for c in columns] for row in rows)


def read_table(outdir: Path, name: str) -> pd.DataFrame:
    """Columns of numbers are floats. Names are text, and so is `noise`, which can be `all`."""
    table = read_csv(table_path(outdir, name), {}, others=str)
    for column in table.columns.difference([*_NAMES, "level"] if "by" in table else _NAMES):
        with suppress(ValueError):
            table[column] = table[column].astype(float)
    return table


def table_path(outdir: Path, name: str) -> Path:
    return outdir / files.TABLES / f"{name}.csv"


def as_text(value: str | float | None) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    return f"{value + 0.0:.10g}" if value is not None and isfinite(value) else ""

"""The stored results of the default study, and of the studies of readings and of dimensions.

They hold what `noisysimplex diff` compares and what the findings in the docs cite.
`python -m noisysimplex.audit.reference results results-readings results-dimensions` writes
`reference/` anew. The last two may be left out.
"""

import csv
import gzip
import io
import json
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from noisysimplex.audit.diff.outcomes import COMPARED_TABLES
from noisysimplex.audit.diff.runs import RUN_VALUES
from noisysimplex.audit.diff.side import Side, about_study
from noisysimplex.audit.rows import Row, rows_of
from noisysimplex.pipeline import TEMPLATE
from noisysimplex.store import files
from noisysimplex.store.grid import LABELS

VERSION = 1
ABOUT, RUNS, READINGS, DIMENSIONS = "about.json", "runs.csv.gz", "readings", "dimensions"
FOLDER = TEMPLATE / "reference"

# The tables that the findings cite. Of the long ones, only these rows are kept.
_CITED = ("agreement", "equal_outputs", "gaps", "ranking", "ratios", "readings", "verdicts")
_KEPT: dict[str, Callable[[Row], bool]] = {
    "ratios": lambda row: row["function"] == "all",
    "equal_outputs": lambda row: row["outputs"] in ("1000", "10000", "100000"),
}


def read_reference() -> Side:
    about = files.read_format(FOLDER / ABOUT, "reference", VERSION)
    return Side("the reference results", about, FOLDER / RUNS, FOLDER)


def write_reference(outdir: Path, folder: Path) -> None:
    _write_tables(outdir, folder, "results", {*COMPARED_TABLES, *_CITED})
    runs = _as_csv(rows_of(outdir / files.RUNS), [*LABELS, "replication", *RUN_VALUES])
    (folder / RUNS).write_bytes(gzip.compress(runs.encode(), mtime=0))


def write_readings(outdir: Path, folder: Path) -> None:
    _write_tables(outdir, folder / READINGS, "results-readings", _CITED)


def write_dimensions(outdir: Path, folder: Path) -> None:
    _write_tables(outdir, folder / DIMENSIONS, "results-dimensions", ("ratios_by", "ranking_by"))


def _write_tables(outdir: Path, folder: Path, usual_outdir: str, names: Iterable[str]) -> None:
    about: dict[str, Any] = about_study(outdir) | {"packages": {}}
    about["config"]["outdir"] = usual_outdir
    folder.mkdir(parents=True, exist_ok=True)
    text = json.dumps(files.with_format("reference", VERSION, about), indent=1)
    (folder / ABOUT).write_text(text + "\n")
    for name in names:
        rows = list(filter(_KEPT.get(name), Side.of_study(outdir).table(name)))
        (folder / f"{name}.csv").unlink(missing_ok=True)
        if rows:
            (folder / f"{name}.csv").write_text(_as_csv(rows, list(rows[0])), "utf-8")


def _as_csv(rows: Iterable[Row], columns: list[str]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, columns, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


if __name__ == "__main__":
    writers = write_reference, write_readings, write_dimensions
    for write, results in zip(writers, sys.argv[1:], strict=False):
        write(Path(results), FOLDER)

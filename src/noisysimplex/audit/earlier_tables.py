"""The tables of earlier releases, in today's terms, so that they can be compared with today's."""

from collections.abc import Callable, Iterator
from pathlib import Path

import pandas as pd

from noisysimplex.analysis.block import ERROR_CEILING, ERROR_FLOOR, MEANS, OVERALL, WITHOUT_LOOPS
from noisysimplex.analysis.measures import read_runs
from noisysimplex.audit.rows import Row, rows_of
from noisysimplex.store.grid import LABELS

# The tables that have gained rows, with the columns that name a row.
GROWN = {
    "ratios": ("protocol", "numerator", "denominator", "function", "noise", "measure"),
    "claims": ("source", "protocol", "claim", "measure"),
}
_WITH_A_MEASURE = (*GROWN, "readings", "verdicts")


def is_earlier(tables: Path) -> bool:
    """Whether release 0.1.0 or 0.2.0 made the tables in this folder."""
    return "L_without_loops" not in _summary_columns(tables)


def rows_in_todays_terms(tables: Path, name: str) -> Iterator[Row]:
    """Release 0.2.0 left the loops out of its ratios of effort, but named them L and outputs."""
    columns = _summary_columns(tables) if name in _WITH_A_MEASURE else {}
    misnamed = "stuck" in columns and "L_without_loops" not in columns
    for row in rows_of(tables / f"{name}.csv"):
        ours = row.get("source") != "published"
        if not (misnamed and ours and row.get("measure") in ("L", "outputs")):
            yield row
        elif row.get("decides") != "false":  # today a claim has one row without loops, not two
            row.pop("published_ratio", None)
            yield row | {"measure": row["measure"] + WITHOUT_LOOPS}


def had_bounds(outdir: Path) -> Callable[[Row], bool]:
    """A test of whether an earlier release's floor or cap on errors may have changed a ratio."""
    runs = read_runs(outdir)
    bounded = set()
    for measure in ("D_bar", "D_bar_estimated"):
        for (_, _, function, noise), errors in runs.groupby(list(LABELS))[MEANS[measure]]:
            if _meets_a_bound(errors):
                bounded |= {(measure, function, repr(float(noise))), (measure, OVERALL, OVERALL)}
    return lambda row: (
        (row.get("measure"), row.get("function", OVERALL), row.get("noise", OVERALL)) in bounded
    )


def _meets_a_bound(errors: pd.Series) -> bool:
    """The least mean that the jackknife takes is the one without the greatest error."""
    least = errors.nsmallest(max(len(errors) - 1, 1)).mean()
    return bool(errors.max() > ERROR_CEILING or least < ERROR_FLOOR * max(1, errors.mean()))


def _summary_columns(tables: Path) -> Row:
    return next(rows_of(tables / "summary.csv"), {})

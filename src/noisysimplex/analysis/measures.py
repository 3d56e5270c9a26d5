"""The runs, with their effort L and their error D."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from noisysimplex.store import files
from noisysimplex.store.grid import LABELS

_NAMES = {"protocol": str, "algorithm": str, "function": str}
_COUNTS: dict[str, type] = {"replication": int, "dimension": int, "outputs": int, "budget": int}
_TEXTS = dict.fromkeys(
    ("stop_reason", "answer", "named_answer", "true_outputs", "first_error"), str
)
# Earlier releases lack some of these.
_LATER = (
    *("loop_outputs", "feasible", "confirmed", "failed_post_replications", "failures"),
    *("redrawn_post_replications", "first_error"),
)
_ROWS_AT_ONCE = 50_000
# From version 3.1 on, pandas reads floats exactly without being asked.
_EXACTLY = (
    {"float_precision": "round_trip"}
    if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
    else {}
)


class Traces(NamedTuple):
    """The true error of each run (rows) at each count of evaluations, where a run has noted it."""

    marks: list[int]
    errors: NDArray[np.float64]
    present: NDArray[np.bool_]


def read_runs(outdir: Path) -> pd.DataFrame:
    """`runs.csv` with the measures of each run. A failed or infeasible run has D = inf."""
    runs = read_csv(outdir / files.RUNS, _COUNTS | _TEXTS)
    for column in _LATER:
        runs[column] = runs.get(column, np.nan)
    outputs, feasible = runs["outputs"].clip(lower=1), runs["feasible"] != 0
    runs["L"], runs["L10"] = np.log(outputs), np.log10(outputs)
    runs["L_without_loops"] = np.log((outputs - runs["loop_outputs"].fillna(0)).clip(lower=1))
    runs["D"] = error(runs["true_value"].where(feasible), runs["optimum"]).fillna(np.inf)
    runs["D_estimated"] = error(runs["estimate"], runs["optimum"])
    return runs


def read_traces(outdir: Path, runs: pd.DataFrame) -> Traces:
    path, labels = outdir / files.TRACES, [*LABELS, "replication"]
    known, optima = pd.MultiIndex.from_frame(runs[labels]), runs["optimum"].to_numpy()
    mismatch = files.StudyError(f"{outdir / files.RUNS} and {files.TRACES} list different runs")
    if not known.is_unique:
        raise mismatch
    with _naming_faults(path):
        marks = [int(mark) for mark in _read(path, {}, nrows=0).columns.drop(labels)]
        traces = Traces(marks, np.full((len(runs), len(marks)), np.inf), np.zeros(len(runs), bool))
        with _read(path, {"replication": int}, chunksize=_ROWS_AT_ONCE) as parts:
            for part in parts:
                rows = known.get_indexer(pd.MultiIndex.from_frame(part[labels]))
                if (rows < 0).any() or traces.present[rows].any() or len(set(rows)) < len(rows):
                    raise mismatch
                errors = error(part.drop(columns=labels).to_numpy(float), optima[rows, None])
                traces.errors[rows] = np.where(np.isnan(errors), np.inf, errors)
                traces.present[rows] = True
    return traces


def error(value: Any, optimum: Any) -> Any:
    """Relative to the optimum, or absolute where that is 0."""
    with np.errstate(over="ignore"):
        return abs(value - optimum) / np.where(optimum == 0, 1.0, abs(optimum))


def read_csv(path: Path, types: dict[str, type], others: type = float) -> pd.DataFrame:
    """Names stay text, even `NA` or `1e3`. Floats are exact."""
    with _naming_faults(path):
        return _read(path, types, others)


def _read(path: Path, types: dict[str, type], others: type = float, **options: Any) -> Any:
    dtype = defaultdict(lambda: others, _NAMES | types)
    return pd.read_csv(
        path, dtype=dtype, keep_default_na=False, na_values=[""], **_EXACTLY, **options
    )


@contextmanager
def _naming_faults(path: Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise files.StudyError(f"{path} is missing") from None
    except (KeyError, ValueError) as problem:
        raise files.StudyError(f"{path} is damaged ({problem})") from None

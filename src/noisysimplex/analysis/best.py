"""The best answer to each simulator, and `best.json`, which holds its confirmation sample."""

import json
from math import nan
from pathlib import Path
from typing import Any

import pandas as pd

from noisysimplex.optimize.statistics import Interval, Verdict, excess, judge_limit
from noisysimplex.store import files
from noisysimplex.store.grid import Function

VERSION = 2  # 1 has no `nearest`, `failed` or `verdicts`


def sign_of(function: Function) -> float:
    """The objective times this is least where it is best."""
    return -1.0 if function.problem["maximize"] else 1.0


def usable(runs: pd.DataFrame) -> pd.Series:
    """Whether a run's answer has a score and keeps to the limits."""
    return runs["true_value"].notna() & (runs["feasible"] != 0)


def best_first(runs: pd.DataFrame, function: Function) -> pd.DataFrame:
    """The function's runs that have a usable answer, by their score."""
    own = runs[(runs["function"] == function.name) & usable(runs)]
    return own.loc[(sign_of(function) * own["true_value"]).sort_values(kind="stable").index]


def nearest_first(runs: pd.DataFrame, function: Function) -> pd.DataFrame:
    """The function's runs that have a score, by how far they pass their worst limit.

    That distance is taken as a share of the limit, so that outputs in other units compare.
    """
    own = runs[(runs["function"] == function.name) & runs["true_value"].notna()]
    if own.empty or not (limits := function.problem.get("limits")):
        return own
    values = pd.DataFrame(list(map(json.loads, own["true_outputs"])), own.index, list(limits))
    shares = {
        name: values[name].astype(float).map(lambda y, limit=limit: excess(limit, y, y))
        / (max(abs(end or 0) for end in limit) or 1)
        for name, limit in limits.items()
    }
    return own.loc[pd.DataFrame(shares).max(axis=1, skipna=False).sort_values(kind="stable").index]


def verdicts_of(confirmed: dict[str, Any], function: Function) -> dict[str, Verdict]:
    """On each limit, for an item of `best.json`. Version 1 stored only the intervals."""
    if "verdicts" in confirmed:
        return {name: Verdict(verdict) for name, verdict in confirmed["verdicts"].items()}
    return {
        name: judge_limit(name, limit, _interval(confirmed["limited"][name])).verdict
        for name, limit in function.problem.get("limits", {}).items()
    }


def read_best(outdir: Path) -> dict[str, dict[str, Any]]:
    """By function: its best answer, or else the nearest to usable, which has no `place`.

    It is empty if the file is missing, or was made from other runs.
    """
    if not (path := outdir / files.BEST).exists():
        return {}
    stored = files.read_format(path, "best", VERSION)
    if stored.get("runs_sha256") != files.sha256(outdir / files.RUNS):
        return {}
    return {item["function"]: item for item in [*stored["simulators"], *stored.get("nearest", [])]}


def _interval(stored: dict[str, Any] | None) -> Interval:
    if stored is None:
        return Interval(nan, nan, (nan, nan), "")
    low, high = (stored["mean" if stored[end] is None else end] for end in ("low", "high"))
    return Interval(stored["mean"], nan, (low, high), stored["doubt"])

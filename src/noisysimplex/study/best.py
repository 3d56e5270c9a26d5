"""Measures each simulator's best answer once more.

The best of many scores was also a lucky one. A confirmation sample, which took no part in the
choice, is not.
"""

import json
from contextlib import nullcontext
from math import isfinite, nan
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from noisysimplex.analysis.best import VERSION, best_first, nearest_first, sign_of
from noisysimplex.analysis.measures import read_runs
from noisysimplex.optimize.problem import Vector, redraws_of
from noisysimplex.optimize.statistics import (
    FEW_OUTPUTS,
    Interval,
    Verdict,
    judge_limit,
    limit_interval,
    mean_interval,
    mostly_failed,
)
from noisysimplex.problems.python_file import seed_global_generators
from noisysimplex.store import files
from noisysimplex.store.grid import Function, Study, noise_label
from noisysimplex.store.seeds import seed_from
from noisysimplex.study.run.folders import kept_folders
from noisysimplex.study.run.objective import fresh_outputs, objective_for

_CANCELLED = 1e-6


def best_text(outdir: Path, keep_folders: bool = False) -> str:
    """`best.json`. This runs the simulators, and may keep the folders of calls that fail."""
    study, best, nearest = Study.read(outdir), [], []
    runs = read_runs(outdir) if study.simulators else None
    for function in study.simulators:
        name = f"best/{function.name}"
        with kept_folders(outdir, name) if keep_folders else nullcontext() as folders:
            if len(good := best_first(runs, function)):
                screening = seed_from(study.seed, function.name, "screening")
                place = _place(function, good, screening, folders)
                found = _confirmed(function, good.iloc[place - 1], study.seed, folders)
                best.append(found | {"place": place})
            elif len(scored := nearest_first(runs, function)):
                nearest.append(_confirmed(function, scored.iloc[0], study.seed, folders))
    runs_sha256 = files.sha256(outdir / files.RUNS)
    content = {"runs_sha256": runs_sha256, "simulators": best, "nearest": nearest}
    return json.dumps(files.with_format("best", VERSION, content), indent=1) + "\n"


def measured(
    function: Function, answer: list[float], seed: int, folders: Path | None = None
) -> dict[str, Any]:
    """The answer and the start share their random numbers, which sharpens the gain."""
    at_answer, at_start = (
        _Sample(function, x, seed, folders) for x in (answer, function.problem["start"])
    )
    value, start = (sample.interval(sample.objective) for sample in (at_answer, at_start))
    with np.errstate(invalid="ignore", over="ignore"):
        gains = sign_of(function) * (_filled(at_start.objective) - _filled(at_answer.objective))
    gain = at_answer.interval(gains)
    if gain.stderr < _CANCELLED * value.stderr:  # what is left of the noise is rounding error
        gain = gain._replace(doubt="")
    return {
        "outputs": None if at_answer.exact else len(gains),
        "value": at_answer.stored(value),
        "start": at_start.stored(start),
        "gain": at_answer.stored(gain),
        "limited": {name: at_answer.stored(found) for name, found in at_answer.limited().items()},
        "start_breaks_a_limit": Verdict.BROKEN in at_start.verdicts().values(),
        "verdicts": at_answer.verdicts(),
        "failed": {
            "value": _failures(at_answer.objective),
            "start": _failures(at_start.objective),
            "limited": {name: _failures(values) for name, values in at_answer.outputs.items()},
        },
        "redrawn": {"value": at_answer.redraws, "start": at_start.redraws},
    }


class _Sample:
    """New evaluations at a point, or else its exact value alone."""

    def __init__(self, function: Function, x: list[float], seed: int, folders: Path | None) -> None:
        objective, point = (
            objective_for(function.problem, 0.0, seed, 1, folders),
            np.array(x, float),
        )
        seed_global_generators(seed)
        if objective.true_value is not None:
            evaluations = [objective.true_value(point)]
        else:
            count = max(function.problem["post_replications"], FEW_OUTPUTS)
            evaluations = fresh_outputs(objective, point, count, seed)
        self._limits = function.problem.get("limits", {})
        self.redraws = redraws_of(evaluations)
        self.exact = objective.true_value is not None
        self.objective = np.array(evaluations, float)
        self.outputs = {
            name: np.array([getattr(y, "all", {}).get(name, nan) for y in evaluations], float)
            for name in self._limits
        }

    def interval(self, values: Vector) -> Interval:
        """As for a run's score, stray failures are left out, and mostly failing gives no value."""
        if self.exact:
            return Interval(float(values[0]), 0.0, (float(values[0]),) * 2, "")
        finite = values[np.isfinite(values)]
        return mean_interval([] if mostly_failed(finite.size, values.size) else finite)

    def limited(self) -> dict[str, Interval]:
        return {
            name: self.interval(y)
            if self.exact
            else limit_interval(y, self._limits[name], hidden=self.redraws)
            for name, y in self.outputs.items()
        }

    def verdicts(self) -> dict[str, Verdict]:
        return {
            name: judge_limit(name, self._limits[name], found).verdict
            for name, found in self.limited().items()
        }

    def stored(self, found: Interval) -> dict[str, Any] | None:
        if not isfinite(found.mean):
            return None
        low, high = (None, None) if self.exact else found.ci
        return {"mean": found.mean, "low": low, "high": high, "doubt": found.doubt}


def _confirmed(
    function: Function, run: pd.Series, study_seed: int, folders: Path | None
) -> dict[str, Any]:
    labels = run["protocol"], run["algorithm"], function.name, noise_label(run["noise"])
    answer = json.loads(run["answer"])
    return {
        "function": function.name,
        "run": "/".join([*labels, str(run["replication"])]),
        "answer": answer,
        "score": run["true_value"],
        "failed_in_search": int(run["failures"]) if isfinite(run["failures"]) else None,
    } | measured(function, answer, seed_from(study_seed, function.name, "confirmation"), folders)


def _place(function: Function, good: pd.DataFrame, seed: int, folders: Path | None) -> int:
    """The best scores tend to lie on a limit, and may be inside it by luck alone.

    So this tries the 1st, 2nd, 4th, 8th, ... answer, until a new sample shows one to be inside.
    """
    if "limits" in function.problem:
        for place in (2**power for power in range(len(good).bit_length())):
            sample = _Sample(function, json.loads(good["answer"].iloc[place - 1]), seed, folders)
            if set(sample.verdicts().values()) == {Verdict.MET}:
                return place
    return 1


def _filled(values: Vector) -> Vector:
    """Values without failures that have the mean of the finite ones, and its standard error.

    So the gain is the difference of the two means, even if other evaluations failed at each point.
    """
    finite = np.isfinite(values)
    if finite.all():
        return values
    if mostly_failed(finite.sum(), values.size):
        return np.full(values.size, nan)
    mean = values[finite].mean()
    return mean + np.where(finite, values - mean, 0) / finite.mean()


def _failures(values: Vector) -> int:
    return int((~np.isfinite(values)).sum())

"""Measures each simulator's best answer once more.

The best of many scores was also a lucky one. Outputs that took no part in the choice are not.
"""

import json
from math import isfinite, nan
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from noisysimplex.analysis.best import BROKEN, MET, VERSION, against_limit, best_first, sign_of
from noisysimplex.analysis.measures import read_runs
from noisysimplex.optimize.statistics import FEW_OUTPUTS, mean_interval
from noisysimplex.problems.python_file import seed_global_generators
from noisysimplex.store import files
from noisysimplex.store.grid import Function, Study, noise_label
from noisysimplex.store.seeds import seed_from
from noisysimplex.study.run.objective import fresh_outputs, objective_for


def best_text(outdir: Path) -> str:
    """`best.json`. This runs the simulators."""
    study, found = Study.read(outdir), []
    runs = read_runs(outdir) if study.simulators else None
    for function in study.simulators:
        if len(good := best_first(runs, function)):
            found.append(_confirmed(function, good, study.seed))
    content = {"runs_sha256": files.sha256(outdir / files.RUNS), "simulators": found}
    return json.dumps(files.with_format("best", VERSION, content), indent=1) + "\n"


def measured(function: Function, answer: list[float], seed: int) -> dict[str, Any]:
    """The answer and the start share their random numbers, which sharpens the gain."""
    problem = function.problem
    at_answer, at_start = (_outputs(function, x, seed) for x in (answer, problem["start"]))
    gains = [sign_of(function) * (old - new) for old, new in zip(at_start, at_answer, strict=True)]
    return {
        "outputs": len(at_answer) if problem["post_replications"] else None,
        "value": _summary(at_answer),
        "start": _summary(at_start),
        "gain": _summary(gains),
        "limited": _limited(function, at_answer),
        "start_breaks_a_limit": BROKEN in _against_limits(function, at_start),
    }


def _confirmed(function: Function, good: pd.DataFrame, study_seed: int) -> dict[str, Any]:
    place = _place(function, good, seed_from(study_seed, function.name, "screening"))
    run = good.iloc[place - 1]
    labels = run["protocol"], run["algorithm"], function.name, noise_label(run["noise"])
    answer = json.loads(run["answer"])
    return {
        "function": function.name,
        "run": "/".join([*labels, str(run["replication"])]),
        "place": place,
        "answer": answer,
        "score": run["true_value"],
    } | measured(function, answer, seed_from(study_seed, function.name, "confirmation"))


def _place(function: Function, good: pd.DataFrame, seed: int) -> int:
    """The best scores tend to lie on a limit, and may be inside it by luck alone.

    So this tries the 1st, 2nd, 4th, 8th, ... answer, until new outputs show one to be inside.
    """
    if "limits" in function.problem:
        for place in (2**power for power in range(len(good).bit_length())):
            outputs = _outputs(function, json.loads(good["answer"].iloc[place - 1]), seed)
            if _against_limits(function, outputs) == {MET}:
                return place
    return 1


def _limited(function: Function, outputs: list[float]) -> dict[str, Any]:
    return {
        name: _summary([getattr(output, "all", {}).get(name, nan) for output in outputs])
        for name in function.problem.get("limits", ())
    }


def _against_limits(function: Function, outputs: list[float]) -> set[str]:
    found = _limited(function, outputs)
    return {against_limit(found[name], function.problem["limits"][name]) for name in found}


def _outputs(function: Function, x: list[float], seed: int) -> list[float]:
    """Or else the exact value alone."""
    objective, point = objective_for(function.problem, 0.0, seed), np.array(x, float)
    seed_global_generators(seed)
    if objective.true_value is not None:
        return [objective.true_value(point)]
    count = max(function.problem["post_replications"], FEW_OUTPUTS)
    return fresh_outputs(objective, point, count, seed)


def _summary(outputs: list[float]) -> dict[str, Any] | None:
    """As for a run's score, stray failures are left out, and mostly failing gives no value."""
    finite = [output for output in outputs if isfinite(output)]
    if 2 * len(finite) <= len(outputs) or not isfinite((found := mean_interval(finite)).mean):
        return None
    if len(outputs) == 1:
        return {"mean": found.mean, "low": None, "high": None, "doubt": ""}
    return {"mean": found.mean, "low": found.ci[0], "high": found.ci[1], "doubt": found.doubt}

"""Optuna's samplers, with their default settings. The answer is the study's best trial.

A trial is one evaluation, or a mean of several if the budget is more than `most_trials`: each trial
costs the samplers more than the last. Optuna needs bounds, so an open end is closed at `reach`
steps from the start.

The best trial is the luckiest. With `model_pick`, the answer is instead the trial that Ax's
Gaussian process prefers, which needs Ax.
"""

from contextlib import suppress
from math import ceil
from typing import Any

import numpy as np

from noisysimplex.optimize import checks
from noisysimplex.solvers.ax_client import Experiment
from noisysimplex.solvers.task import Task
from noisysimplex.solvers.view import HUGE, FiniteOutputs, closed_bounds, contained


def tpe(task: Task, most_trials: int = 200, reach: float = 4.0, model_pick: bool = False) -> None:
    _study(task, "TPESampler", most_trials, reach, model_pick)


def gp(task: Task, most_trials: int = 75, reach: float = 4.0, model_pick: bool = False) -> None:
    _study(task, "GPSampler", most_trials, reach, model_pick)


def nsga_ii(
    task: Task, most_trials: int = 500, reach: float = 4.0, model_pick: bool = False
) -> None:
    _study(task, "NSGAIISampler", most_trials, reach, model_pick)


def _study(task: Task, sampler: str, most_trials: int, reach: float, model_pick: bool) -> None:
    import optuna

    repeats = ceil(task.budget / checks.whole("most_trials", most_trials, 1))
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with contained(task):
        variables, outputs = _distributions(task, reach), FiniteOutputs(task)
        study = optuna.create_study(sampler=getattr(optuna.samplers, sampler)(seed=task.seed))
        study.enqueue_trial(dict(zip(variables, task.x0.tolist(), strict=True)))
        model = Experiment(task, reach, initialize_with_center=False) if model_pick else None
        for _ in range(task.budget // repeats):
            trial = study.ask(variables)
            x = [trial.params[name] for name in variables]
            mean = sum(outputs(x, repeats, 0)) / repeats
            for name, excess in zip(task.limits, task.excess, strict=True):
                trial.set_constraint(name, min(excess, HUGE))
            study.tell(trial, mean)
            if model:
                model.attach(np.array(x), task.means)
            with suppress(ValueError):  # no trial has met the limits yet
                task.recommend([study.best_params[name] for name in variables])
        if model:
            task.recommend(model.best())


def _distributions(task: Task, reach: float) -> dict[str, Any]:
    from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

    def distribution(low: float, high: float, whole: bool, choice: bool) -> Any:
        if choice:
            return CategoricalDistribution(range(int(high) + 1))
        return IntDistribution(int(low), int(high)) if whole else FloatDistribution(low, high)

    lower, upper = (ends.tolist() for ends in closed_bounds(task, reach))
    each = map(distribution, lower, upper, task.integrality, task.choice)
    return {f"x{i}": found for i, found in enumerate(each)}

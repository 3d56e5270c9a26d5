"""Ax: Bayesian optimization through its `Client`, with the default generation strategy."""

from math import inf, isfinite, prod
from typing import Any

import numpy as np

from noisysimplex.optimize import checks
from noisysimplex.optimize.problem import Vector
from noisysimplex.solvers.task import Task
from noisysimplex.solvers.view import closed_bounds, contained


def ax(task: Task, batch: int = 10, reach: float = 4.0) -> None:
    """Each trial is one evaluation, and Ax proposes up to `batch` trials at a time."""
    checks.whole("batch", batch, 1)
    with contained(task):
        experiment = Experiment(task, reach)
        task.simulate(task.x0)
        experiment.attach(task.x0, task.means)
        while left := task.budget - task.spent:
            if not (trials := experiment.propose(min(batch, left))):
                break
            for index, x in trials.items():
                task.simulate(x)
                experiment.complete(index, task.means)
        task.recommend(experiment.best())


class Experiment:
    """A task as Ax's client sees it. Ax parses names as formulas, so it is given plain ones."""

    def __init__(self, task: Task, reach: float, **strategy: Any) -> None:
        import logging

        from ax.api.client import Client
        from ax.utils.common.logger import set_ax_logger_levels

        set_ax_logger_levels(logging.CRITICAL)
        lower, upper = closed_bounds(task, reach)
        self._task = task
        self._free = {f"x{i}": i for i in np.flatnonzero(lower < upper)}
        sizes = np.where(task.integrality | (lower == upper), upper - lower + 1, inf)
        self._size = prod(sizes.tolist())
        self._tried: set[tuple[float, ...]] = set()
        self._metrics = ["objective", *(f"limited{i}" for i in range(len(task.limits)))]
        self._client = client = Client(random_seed=task.seed)
        client.configure_experiment(
            [self._parameter(name, lower[i], upper[i]) for name, i in self._free.items()]
        )
        limits = [
            f"{metric} {side} {end}"
            for metric, ends in zip(self._metrics[1:], task.limits.values(), strict=True)
            for side, end in zip((">=", "<="), ends, strict=True)
            if end is not None
        ]
        client.configure_optimization("-objective", outcome_constraints=limits)
        client.configure_generation_strategy(initialization_random_seed=task.seed, **strategy)

    def propose(self, count: int) -> dict[int, Vector]:
        """Up to `count` new trials by their index. There are none once Ax has tried every point."""
        # Ax never repeats a point, and fails if it is asked for more than there are left.
        count = int(min(count, self._size - len(self._tried)))
        trials = self._client.get_next_trials(count) if count else {}
        points = {index: self._point(parameters) for index, parameters in trials.items()}
        self._tried.update(tuple(x) for x in points.values())
        return points

    def attach(self, x: Vector, means: list[float]) -> None:
        """Add a trial that Ax did not propose."""
        whole = self._task.integrality
        parameters = {n: int(x[i]) if whole[i] else float(x[i]) for n, i in self._free.items()}
        self._tried.add(tuple(x))
        self.complete(self._client.attach_trial(parameters), means)

    def complete(self, index: int, means: list[float]) -> None:
        """No standard error is given, so Ax infers the noise."""
        if all(map(isfinite, means)):
            self._client.complete_trial(index, dict(zip(self._metrics, means, strict=True)))
        else:
            self._client.mark_trial_failed(index)

    def best(self) -> Vector:
        """The trial that Ax's model prefers, or the start if Ax can name none."""
        self.propose(1)  # Ax fits its model only to propose, and it has not seen the last trials
        try:
            return self._point(self._client.get_best_parameterization()[0])
        except AssertionError:
            return self._task.x0

    def _parameter(self, name: str, low: float, high: float) -> Any:
        from ax.api.configs import ChoiceParameterConfig, RangeParameterConfig

        if self._task.choice[i := self._free[name]]:
            return ChoiceParameterConfig(name, list(range(int(high) + 1)), "int", is_ordered=False)
        kind = int if self._task.integrality[i] else float
        return RangeParameterConfig(name, (kind(low), kind(high)), kind.__name__)

    def _point(self, parameters: dict[str, Any]) -> Vector:
        x = self._task.x0.copy()
        x[list(self._free.values())] = [parameters[name] for name in self._free]
        return x

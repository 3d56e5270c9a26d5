"""CMA-ES, from the `cma` package. Under noise, a large population does the averaging."""

from collections.abc import Iterator
from itertools import count
from math import inf, log, sqrt
from typing import Any

import numpy as np

from noisysimplex.optimize import checks
from noisysimplex.optimize.problem import Vector
from noisysimplex.solvers.task import Task
from noisysimplex.solvers.view import Scaled, contained, is_noisy

RESTART_REACH = 2.0  # steps from the start, where there is no bound


def cma_es(task: Task, generations: float | None = None, first_sigma: float = 1.0) -> None:
    """The population is budget / generations, or else sqrt(budget). `first_sigma` is in steps."""
    _check(generations, first_sigma)
    with contained(task):
        scaled, size = Scaled(task, keep_whole=True), (_usual_population(task), 1)
        if is_noisy(task):
            size = _generation(task, generations or sqrt(task.budget))
        population, repeats = size
        strategy = _strategy(task, scaled, scaled.start, population, first_sigma)
        for _, answer in _generations(strategy, scaled, repeats):
            scaled.recommend(answer)
            if strategy.sigma * strategy.D.max() < 1e-13 or strategy.condition_number > 1e14:
                return


def with_restarts(task: Task, generations: float | None = None, first_sigma: float = 1.0) -> None:
    """IPOP: whenever `cma` stops, it starts again at a random point with twice the population.

    The first population is budget / generations, or else sqrt(budget) / 2. The answer comes from
    the search whose last generation has the lowest mean output.
    """
    _check(generations, first_sigma)
    with contained(task):
        scaled, rng = Scaled(task, keep_whole=True), np.random.default_rng(task.seed)
        population, repeats = _generation(task, generations or 2 * sqrt(task.budget))
        start, to_beat, best = scaled.start, inf, scaled.start
        for restart in count():
            strategy = _strategy(task, scaled, start, population, first_sigma, restart)
            for level, answer in _generations(strategy, scaled, repeats):
                scaled.recommend(answer if level < to_beat else best)
                if strategy.stop():
                    break
            if level < to_beat:
                to_beat, best = level, answer
            start = rng.uniform(*scaled.box(RESTART_REACH))


def _check(generations: float | None, first_sigma: float) -> None:
    if generations is not None:
        checks.between("generations", generations, 0)
    checks.between("first_sigma", first_sigma, 0)


def _usual_population(task: Task) -> int:
    """The default of `cma`, which is larger where there are integer variables."""
    d, integers = max(2, task.x0.size), int(task.integrality.sum())
    return 6 + int(3 * log(d * integers)) if integers else 4 + int(3 * log(d))


def _generation(task: Task, generations: float) -> tuple[int, int]:
    """The population, and the outputs for each member."""
    usual = _usual_population(task)
    outputs = max(usual, (task.budget - task.spent) // max(1, round(generations)))
    # Ranks on one shared stream would seek the best median, so shared streams are averaged.
    return (usual, outputs // usual) if task.crn else (outputs, 1)


def _generations(strategy: Any, scaled: Scaled, repeats: int) -> Iterator[tuple[float, Vector]]:
    """Each generation's mean output, and then the strategy's `xfavorite`."""
    d = scaled.start.size
    for first_stream in count(0, repeats):
        points = strategy.ask()
        outputs = [scaled.mean(z[:d], repeats, first_stream) for z in points]
        strategy.tell(points, outputs)
        yield sum(outputs) / len(outputs), strategy.to_phenotype(strategy.mean)[:d]


def _strategy(
    task: Task, scaled: Scaled, start: Vector, population: int, sigma: float, restart: int = 0
) -> Any:
    import cma

    spare = int(scaled.start.size == 1)  # cma needs two variables
    options = {"verbose": -9, "signals_filename": ""}
    options |= {"popsize": population * 2**restart, "seed": task.seed + restart}
    if task.integrality.any():
        options["integer_variables"] = np.flatnonzero(task.integrality).tolist()
        options["CMA_stds"] = [*scaled.step, *[1.0] * spare]
    if scaled.bounded:
        options["bounds"] = [[*scaled.lower, *[-1.0] * spare], [*scaled.upper, *[1.0] * spare]]
    return cma.CMAEvolutionStrategy(np.append(start, [0.0] * spare), sigma, options)

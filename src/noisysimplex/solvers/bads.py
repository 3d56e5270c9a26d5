"""PyBADS: Bayesian adaptive direct search, in its mode for noise."""

from statistics import stdev
from typing import Any

from noisysimplex.optimize.problem import Vector
from noisysimplex.solvers.task import Task
from noisysimplex.solvers.view import Scaled, contained

IMPLAUSIBLE = 0.1  # the share of each range that its plausible bounds leave out at either end
PROBES_FOR_SCALE = 5


def bads(task: Task, reach: float = 2.5, rescale: bool = False) -> None:
    """Where there is no bound, it looks first within `reach` steps of the start.

    PyBADS takes the noise to be about 1. With `rescale`, it is given the outputs divided by the
    standard deviation of a few evaluations at the start, which count against the budget.
    """
    from pybads import BADS

    with contained(task):
        scaled = Scaled(task)
        low, high = scaled.box(reach)
        margin = IMPLAUSIBLE * (high - low)
        noise = 1.0
        if rescale:
            noise = stdev(scaled.mean(scaled.start, 1, None) for _ in range(PROBES_FOR_SCALE)) or 1

        def note(z: Vector, state: Any, stage: str) -> None:
            scaled.recommend(z.ravel())

        options = {
            "uncertainty_handling": True,
            "noise_final_samples": 0,  # they would only estimate the answer's value
            "max_fun_evals": max(1, task.budget - task.spent),
            "random_seed": task.seed,
            "output_fcn": note,
            "display": "off",
            "show_tips": False,
        }
        bounds = scaled.lower, scaled.upper, low + margin, high - margin
        search = BADS(
            lambda z: scaled.mean(z, 1, None) / noise, scaled.start, *bounds, options=options
        )
        scaled.recommend(search.optimize()["x"].ravel())

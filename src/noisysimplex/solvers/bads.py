"""PyBADS: Bayesian adaptive direct search, in its mode for noise."""

from typing import Any

from noisysimplex.optimize.problem import Vector
from noisysimplex.solvers.task import Task
from noisysimplex.solvers.view import Scaled, contained

IMPLAUSIBLE = 0.1  # the share of each range that its plausible bounds leave out at either end


def bads(task: Task, reach: float = 2.5) -> None:
    """Where there is no bound, it looks first within `reach` steps of the start."""
    from pybads import BADS

    with contained(task):
        scaled = Scaled(task)
        low, high = scaled.box(reach)
        margin = IMPLAUSIBLE * (high - low)

        def note(z: Vector, state: Any, stage: str) -> None:
            scaled.recommend(z.ravel())

        options = {
            "uncertainty_handling": True,
            "noise_final_samples": 0,  # they would only estimate the answer's value
            "max_fun_evals": task.budget,
            "random_seed": task.seed,
            "output_fcn": note,
            "display": "off",
            "show_tips": False,
        }
        bounds = scaled.lower, scaled.upper, low + margin, high - margin
        search = BADS(lambda z: scaled.mean(z, 1, None), scaled.start, *bounds, options=options)
        scaled.recommend(search.optimize()["x"].ravel())

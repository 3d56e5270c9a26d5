"""SciPy's Nelder-Mead, on means of several outputs."""

import numpy as np

from noisysimplex.optimize import checks
from noisysimplex.optimize.problem import Vector
from noisysimplex.solvers.task import Task
from noisysimplex.solvers.view import LowestMean, Scaled, contained, is_noisy, repeats_for

SMALLEST_EDGE = 1e-13


def scipy_nm(task: Task, points: float = 18, first_edge: float = 2.0) -> None:
    """Under noise it visits points * d ** 1.5 points. `first_edge` is in steps."""
    edge = checks.between("first_edge", first_edge, 0)
    with contained(task):
        scaled = Scaled(task)
        objective = LowestMean(scaled, repeats_for(task, points) if is_noisy(task) else 1)
        while edge > SMALLEST_EDGE:  # a simplex that collapses, as on a bound, starts again
            _search(objective, scaled, edge, task.budget)
            edge /= 2


def _search(objective: LowestMean, scaled: Scaled, edge: float, budget: int) -> None:
    from scipy.optimize import Bounds, minimize

    options = {
        "initial_simplex": _simplex(objective.best, scaled, edge),
        "adaptive": scaled.start.size > 2,  # Gao and Han's coefficients, which fail at d = 1
        "maxfev": budget,
        "xatol": SMALLEST_EDGE,
        "fatol": np.inf,
    }
    bounds = Bounds(scaled.lower, scaled.upper) if scaled.bounded else None
    minimize(objective, objective.best, method="Nelder-Mead", bounds=bounds, options=options)


def _simplex(corner: Vector, scaled: Scaled, edge: float) -> Vector:
    """An edge along each axis, forwards unless there is more room behind."""
    ahead = np.minimum(scaled.upper - corner, edge)
    behind = np.maximum(scaled.lower - corner, -edge)
    return np.vstack([corner, corner + np.diag(np.where(ahead >= -behind, ahead, behind))])

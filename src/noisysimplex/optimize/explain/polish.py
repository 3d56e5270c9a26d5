"""Moves a point's real variables to the metamodel's nearest optimum, by SLSQP.

Random moves come near an optimum, but are slow to follow a limit's edge to it.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from noisysimplex.optimize import Vector
from noisysimplex.optimize.explain.metamodel import Metamodel

ITERATIONS = 20
NUDGE = 1e-4  # of a visited range, for a slope by finite differences


def polished(model: Metamodel, x: Vector, levels: Vector, optimism: float = 0) -> Vector:
    """With the limits' ends at `levels`, and each output better by `optimism` times its error.

    The point may miss a constraint by a rounding error, or wholly if SLSQP has failed.
    """
    from scipy.optimize import minimize

    region, space = model.region, model.region.space
    if not (real := ~space.discrete).any():
        return x
    basis, nudges = np.diag(region.width)[real], NUDGE * np.eye(real.sum() + 1)[:, 1:]

    @lru_cache(maxsize=1)
    def values_and_slopes(u: bytes) -> tuple[Vector, Vector]:
        """Of the objective, and then of the room that is left within each end of a limit."""
        found = model.predictions(x + (np.frombuffer(u) + nudges) @ basis)
        rows = [(found.height - optimism * found.error) / model.objective.unit]
        for end, level, (height, error) in zip(
            model.limits, levels, found.limited.transpose(1, 2, 0), strict=True
        ):
            rows.append((end.margin(level, height, error) + optimism) * error / end.surface.unit)
        values = np.array(rows)
        return values[:, 0], (values[:, 1:] - values[:, :1]) / NUDGE

    def part(order: int, rows: Any) -> Any:
        return lambda u: values_and_slopes(u.tobytes())[order][rows].copy()

    constraints = space.constraints.for_slsqp(x, basis) if space.constraints else []
    if model.limits:
        constraints.append({"type": "ineq", "fun": part(0, np.s_[1:]), "jac": part(1, np.s_[1:])})
    ends = region.reach if optimism > 0 else region.ends
    bounds = ((ends - x) / region.width).T[real]
    best = minimize(
        part(0, 0),
        np.clip(0, *bounds.T),
        jac=part(1, 0),
        method="SLSQP",
        bounds=bounds,
        constraints=constraints,
        options={"maxiter": ITERATIONS},
    )
    return region.rounded(x + np.nan_to_num(best.x) @ basis)

"""Feasible points to choose among, and the search for the one that a model likes best."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

from noisysimplex.optimize.problem import Space, Vector
from noisysimplex.optimize.problem.box import Box

Score: TypeAlias = Callable[[Vector], Vector]  # of rows of points; lower is better

OFFSPRING, PARENTS = 120, 6  # of one generation
CHECKED = 40  # of a generation's points, by a nonlinear constraint, which takes one at a time
PROJECTED = 6  # of a generation's infeasible points; a projection takes milliseconds
SWITCHED = 0.25  # the chance that a choice changes, if it is among the variables that move
NUDGE = 1e-5  # of a variable's scale, for a slope by finite differences


class Candidates:
    """Draws from the part of `space` between `low` and `high`."""

    def __init__(self, space: Space, low: Vector, high: Vector, rng: np.random.Generator) -> None:
        self._space, self._low, self._high, self._rng = space, low, high, rng

    def latin_hypercube(self, count: int) -> Vector:
        """Not yet feasible. An integer or a choice takes each of its values equally often."""
        space, rng = self._space, self._rng
        strata = rng.permuted(np.tile(np.arange(count), (space.dimension, 1)), axis=1).T
        shares = (strata + np.where(space.choice, 0.5, rng.random(strata.shape))) / count
        return self._low - space.integer / 2 + shares * (self._high - self._low + space.integer)

    def anywhere(self, count: int) -> Vector:
        return self._feasible(self.latin_hypercube(count))

    def around(self, parents: Vector, reach: float, count: int = OFFSPRING) -> Vector:
        """Steps of about `reach` of the ranges, in all variables or a few, and along valleys."""
        space, rng, d = self._space, self._rng, self._space.dimension
        first, second, third = parents[rng.integers(len(parents), size=(3, count))]
        moving = rng.random((count, d)) < rng.choice([1, 0.5, 2 / d, 0.5 / d], (count, 1))
        moving[np.arange(count), rng.integers(d, size=count)] = True
        sizes = reach * rng.lognormal(0, 0.8, (count, 1)) * (self._high - self._low)
        steps = rng.normal(size=(count, d)) * np.maximum(sizes, 0.8 * space.integer) * moving
        # A difference between feasible points keeps equalities, and joins their separate gains.
        along = rng.random((count, 1)) < 0.2
        steps = np.where(along, (second - third) * rng.choice([0.5, 1], (count, 1)), steps)
        switched = moving & (rng.random((count, d)) < SWITCHED)
        choices = np.where(switched, self.latin_hypercube(count), first)
        return self._feasible(np.where(space.choice, choices, first + steps))

    def evolved(self, score: Score, points: Vector, reaches: list[float]) -> Vector:
        """These points and a generation for each reach, from the best to the worst."""
        scores = score(points)
        for reach in reaches:
            if len(new := self.around(points[np.argsort(scores)[:PARENTS]], reach)):
                points, scores = np.vstack([points, new]), np.append(scores, score(new))
            kept = np.unique(points, axis=0, return_index=True)[1]
            points, scores = points[kept], scores[kept]
        return points[np.argsort(scores, kind="stable")]

    def _feasible(self, points: Vector) -> Vector:
        space = self._space
        points = Box.nearest(space, points.clip(self._low, self._high))
        if space.constraints is None:
            return points
        points = points[: CHECKED if space.constraints.any_nonlinear else None]
        holds = space.holds(points)
        return np.vstack([points[holds], space.nearest(points[~holds][:PROJECTED])])


def constrained_minimum(
    values: Score, space: Space, origin: Vector, basis: Vector, low: Vector, high: Vector
) -> Vector:
    """The point `origin + u @ basis` between `low` and `high` that SLSQP finds from u = 0.

    `values` takes rows of points. It gives a row of costs, and rows that must not be above 0.
    """
    from scipy.optimize import minimize

    nudges = np.vstack([np.zeros(len(basis)), NUDGE * np.eye(len(basis))])

    @lru_cache(maxsize=1)
    def with_slopes(u: tuple[float, ...]) -> tuple[Vector, Vector]:
        found = values(origin + (u + nudges) @ basis)
        return found[:, 0], (found[:, 1:] - found[:, :1]) / NUDGE

    moved = basis.any(axis=0)
    rows = np.vstack([basis.T[moved], -basis.T[moved]]) / np.tile((high - low)[moved], 2)[:, None]
    room = np.r_[(origin - low)[moved], (high - origin)[moved]] / np.tile((high - low)[moved], 2)
    within = {
        "type": "ineq",
        "fun": lambda u: np.r_[-with_slopes(tuple(u))[0][1:], room + rows @ u],
        "jac": lambda u: np.vstack([-with_slopes(tuple(u))[1][1:], rows]),
    }
    constraints: list[Any] = [within]
    given = space.constraints  # a function of the user's is never called between whole numbers
    if given is not None and not (given.any_nonlinear and (moved & space.discrete).any()):
        constraints += given.for_slsqp(origin, basis)
    found = minimize(
        lambda u: tuple(part[0] for part in with_slopes(tuple(u))),
        np.zeros(len(basis)),
        method="SLSQP",
        jac=True,
        constraints=constraints,
        options={"maxiter": 15, "ftol": 1e-7},
    )
    return np.asarray((origin + np.nan_to_num(found.x) @ basis).clip(low, high))

"""Where the models say to go, and the box in which the search samples and moves."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from noisysimplex.optimize.methods.limited.outlook import Outlook
from noisysimplex.optimize.problem import Mask, Space, Vector

PENALTY = 100.0  # on a missed margin, where the objective and the limits are both of size 1
MOST_PAIRS = 100
PART_WAY = 0.6
NEAR_BOUND = 0.005  # first steps
CLEAR_RISE = 4.0  # standard errors by which the rim should be worse than the centre
MISFIT = 1.4  # times the noise, by which the models may miss the points
SHRINK, GROW = 0.6, 1.5  # the most that a radius changes in a round
MISS = 0.01  # the least miss of a margin that counts, where the limits are of size 1
TRIED = 20  # points among which to choose where to explore
CHANGED = 5  # in one sample, of the choices and the integers with a radius of 1


def best_move(outlook: Outlook, start: Vector, to_come: float, rng: np.random.Generator) -> Vector:
    """The best point within a radius of `start`, by the models."""
    space, found = outlook.space, start
    low, high = reach(space, start, outlook.radius)

    def best_of(*points: Vector) -> Vector:
        tried = np.vstack([found, *points])
        return tried[outlook.ranked(tried, to_come)[0]]

    # A constraint's function is never called between whole numbers.
    curved = space.constraints is not None and space.constraints.any_nonlinear
    if (~space.integer | (~space.choice & (outlook.radius >= 2))).any():
        relaxed = solved(outlook, start, ~space.integer if curved else ~space.choice, to_come)
        if space.integer.any():
            relaxed = solved(outlook, relaxed, ~space.integer, to_come)
        found = best_of(relaxed, space.nearest((start + relaxed) / 2))
    for _ in range(2 * np.count_nonzero(space.integer)):
        near = neighbours(space, found, rng)
        moved = best_of(near[((near >= low) & (near <= high)).all(axis=1)])
        if np.array_equal(moved, found):
            break
        found = solved(outlook, moved, ~space.integer, to_come)
    return found


def rivals(outlook: Outlook, x: Vector, count: int, rng: np.random.Generator) -> Vector:
    """Points with other whole numbers than `x`, by their chance of being a better answer."""
    from scipy.special import log_ndtr

    space, answer = outlook.space, outlook.best_simulated()
    near = neighbours(space, x, rng)
    if not space.integer.all():  # each needs its own best reals, which is too slow for all
        drawn = rng.permutation(near)[:count]
        near = np.array([solved(outlook, y, ~space.integer, np.inf, hope=1.5) for y in drawn])
        return near.reshape(-1, space.dimension)
    known = outlook.points[outlook.working & space.holds(outlook.points)]
    failed = outlook.points[~outlook.working]
    tried = np.unique(np.vstack([near, known, answer]), axis=0)
    tried = tried[~(tried[:, None] == np.vstack([x, failed])).all(axis=2).any(axis=1)]
    forecast = outlook.forecast(np.vstack([tried, answer]))
    errors = forecast.excess_error / outlook.scales
    chance = log_ndtr(-outlook.shortfall(forecast, np.inf) / errors).sum(axis=1)
    if outlook.shortfall(forecast)[-1].max(initial=0) <= 0:
        error = np.hypot(forecast.change_error, forecast.change_error[-1])
        chance += log_ndtr((forecast.change[-1] - forecast.change) / error)
    return tried[np.argsort(-chance[:-1], kind="stable")[:count]]


def reach(space: Space, x: Vector, radius: Vector) -> tuple[Vector, Vector]:
    """The corners of the box around `x`. A choice is either held, or free to be any.

    Many outputs soar at a bound, so a real goes only part of the way there until it is very near.
    """
    radius = np.where(space.integer, np.rint(radius), radius)
    radius = np.where(space.choice & (radius > 0), np.inf, radius)
    room = np.array([x - space.lower, space.upper - x])
    whole_way = space.integer | (room < NEAR_BOUND * space.step)
    down, up = np.minimum(radius, room * np.where(whole_way, 1, PART_WAY))
    return np.maximum(x - down, space.lower), np.minimum(x + up, space.upper)


def neighbours(space: Space, x: Vector, rng: np.random.Generator) -> Vector:
    """The feasible points with another choice, or with one or two integers changed by 1."""
    unit = np.eye(space.dimension)
    ups = unit[space.integer & ~space.choice]
    steps = np.vstack([ups, -ups])
    paired = rng.permutation(np.column_stack(np.triu_indices(len(steps), 1)))[:MOST_PAIRS]
    pairs = steps[paired].sum(axis=1)
    switches = [
        (value - x[at]) * unit[at]
        for at in np.flatnonzero(space.choice)
        for value in range(int(space.upper[at]) + 1)
    ]
    if space.integer.all():  # a real cannot make up for a broken constraint, so none is mended
        near = x + np.vstack([steps, pairs, *switches])
        near = near[space.holds(near)]
    else:
        near = space.nearest(x + np.vstack([steps, *switches, pairs[: len(steps)]]))
    return near[(near != x)[:, space.integer].any(axis=1)] + 0.0


def solved(
    outlook: Outlook, start: Vector, moving: Mask, to_come: float, hope: float = 0
) -> Vector:
    """The models' best point if only these variables move, by SLSQP.

    Its unknowns are the moves in radii, and the largest miss of a margin. With `hope`, every output
    is taken to be better than its forecast by that many standard errors.
    """
    from scipy.optimize import minimize

    if not moving.any():
        return start
    space, size = outlook.space, int(moving.sum())
    basis = np.diag(outlook.radius)[moving]
    low, high = reach(space, start, outlook.radius)
    nudges = np.vstack([np.zeros(size), 1e-4 * np.eye(size)])

    @lru_cache(maxsize=1)
    def with_slopes(moves: tuple[float, ...]) -> tuple[Vector, Vector]:
        forecast = outlook.forecast(start + (moves + nudges) @ basis)
        cost = outlook.cost(forecast) - hope * forecast.change_error / outlook.objective.scale
        missed = (
            outlook.shortfall(forecast, to_come) - hope * forecast.excess_error / outlook.scales
        )
        values = np.column_stack([cost, missed + 1e-5])
        return values[0], (values[1:] - values[0]).T / 1e-4

    def values(u: Vector) -> Vector:
        return with_slopes(tuple(u[:-1]))[0]

    def slopes(u: Vector) -> Vector:
        return with_slopes(tuple(u[:-1]))[1]

    margins = {
        "type": "ineq",
        "fun": lambda u: u[-1] - values(u)[1:],
        "jac": lambda u: np.column_stack([-slopes(u)[1:], np.ones(len(outlook.limits))]),
    }
    # In many variables a corner of the box is far from every sample.
    ball = {
        "type": "ineq",
        "fun": lambda u: max(size / 3, 1) - u[:-1] @ u[:-1],
        "jac": lambda u: np.append(-2 * u[:-1], 0),
    }
    constraints: list[Any] = [ball, margins] if outlook.limits else [ball]
    if space.constraints is not None:
        constraints += space.constraints.for_slsqp(start, np.vstack([basis, 0 * start]))
    ends = np.column_stack([low - start, high - start])[moving] / outlook.radius[moving, None]
    first = np.zeros(size + 1)
    first[-1] = values(first)[1:].max(initial=0)
    found = minimize(
        lambda u: (values(u)[0] + PENALTY * u[-1], np.append(slopes(u)[0], PENALTY)),
        first,
        method="SLSQP",
        jac=True,
        bounds=[*ends, (0, None)],
        constraints=constraints,
        options={"maxiter": 25, "ftol": 1e-5},
    )
    return space.nearest(start + np.nan_to_num(found.x[:-1]) @ basis)


@dataclass(frozen=True)
class Vicinity:
    centre: Vector
    radius: Vector  # for a choice, 1 lets it take any value and less holds it
    heading: Vector  # the last move

    def sample(self, space: Space, count: int, rng: np.random.Generator) -> Vector:
        """Mirrored pairs of points, spread evenly over the box."""
        low, high = reach(space, self.centre, self.radius)
        shares = rng.random(((count + 1) // 2, space.dimension))
        shares = np.stack([shares, 1 - shares], axis=1).reshape(2 * len(shares), -1)[:count]
        spread = low - space.integer / 2 + shares * (high - low + space.integer)
        narrow = space.integer & (self.radius < 1.5)
        kept = narrow & (rng.random(spread.shape) * narrow.sum() > CHANGED)
        return space.nearest(np.where(kept, self.centre, spread))

    def freed(self, space: Space) -> "Vicinity":
        return Vicinity(self.centre, np.where(space.choice, 1.0, self.radius), self.heading)

    def moved(self, outlook: Outlook, centre: Vector) -> "Vicinity":
        """A radius grows while the centre travels on along it."""
        space, move = outlook.space, centre - self.centre
        travelling = (np.abs(move) >= 0.8 * self.radius) & (move * self.heading > 0)
        resizing, flat = _resizing(outlook, centre)
        if flat and outlook.shortfall(outlook.forecast(centre[None]), np.inf).max(initial=0) > MISS:
            # The way to a feasible point may be a slope that so small a box hides in noise.
            return self._scaled(space, centre, GROW)
        factors = np.where(travelling, GROW, resizing)
        # Beside a bound, the distance to it is the natural scale.
        before, now = np.minimum(room(space, self.centre), self.radius), room(space, centre)
        closer = ~space.integer & (now < before)
        factors[closer] = np.minimum(factors[closer], now[closer] / before[closer]).clip(
            1 - PART_WAY
        )
        return self._scaled(space, centre, factors)

    def explored(self, space: Space, known: Vector, rng: np.random.Generator) -> "Vicinity":
        """A wider box, around the point of this one that is furthest from the known points."""
        from scipy.spatial.distance import cdist

        tried = self.sample(space, TRIED, rng)
        apart = cdist(tried / space.step, known / space.step).min(axis=1)
        return self._scaled(space, tried[np.argmax(apart)], GROW**2)

    def _scaled(self, space: Space, centre: Vector, factors: Vector | float) -> "Vicinity":
        widest = np.maximum(2 * space.step, np.abs(centre - space.start))
        widest = np.minimum(widest, (space.upper - space.lower) / 2)
        radius = np.minimum(self.radius * factors, widest)
        radius = np.maximum(radius, np.where(space.integer, 1, 1e-9 * space.step))
        return Vicinity(centre, np.where(space.choice, self.radius, radius), centre - self.centre)


def room(space: Space, x: Vector) -> Vector:
    return np.minimum(x - space.lower, space.upper - x)


def _resizing(outlook: Outlook, centre: Vector) -> tuple[Vector, bool]:
    """A factor for each radius, which makes the rim worse by a few standard errors of the noise.

    In a smaller box noise would hide the shape. In a larger one the model would have to follow
    more shape than it needs to. What the model cannot follow counts as a rise too.

    Also says whether the whole rim is level with the centre, as far as noise lets one tell.
    """
    space, each = outlook.space, np.eye(centre.size, dtype=bool)
    low, high = reach(space, centre, outlook.radius)
    rim = space.nearest(np.vstack([np.where(each, high, centre), np.where(each, low, centre)]))
    means, errors = outlook.changes(np.vstack([rim, centre]))
    ahead, behind = np.split(means[:, :-1] - means[:, -1:], 2, axis=1)
    weights = _multipliers(outlook, centre, ahead - behind)
    unsure = np.sqrt(weights**2 @ errors[:, :-1] ** 2).reshape(2, -1).mean(axis=0)
    crowd = max(centre.size / 3, 1) ** 0.5  # a sample has the rises of all variables at once
    rise = np.hypot(weights @ (ahead + behind) / 2 * crowd, unsure)
    noise = np.linalg.norm(weights * outlook.rim_errors())
    factors = (CLEAR_RISE * noise / np.maximum(rise, 1e-300)) ** 0.25
    # A slope that is already plain to see needs no wider box.
    plain = (np.abs(ahead - behind) / 2 > CLEAR_RISE * outlook.rim_errors()[:, None])[weights > 0]
    factors = np.minimum(factors, np.where(plain.all(axis=0), 1, GROW**0.5))
    factors = np.maximum(np.minimum(factors, MISFIT / max(outlook.misfit(), 1e-9)), SHRINK)
    changes = weights @ np.maximum(np.abs(ahead), np.abs(behind))
    return factors, bool(np.linalg.norm(changes) < CLEAR_RISE * noise)


def _multipliers(outlook: Outlook, centre: Vector, slopes: Vector) -> Vector:
    """Across a limit the objective may well fall. So each limit that binds is added to it, with
    the Lagrange multiplier that cancels its slope. The objective's own weight comes first.
    """
    from scipy.optimize import nnls

    space, forecast = outlook.space, outlook.forecast(centre[None])
    binding = (outlook.shortfall(forecast) + forecast.excess_error / outlook.scales)[0] > -0.05
    weights = np.r_[1.0, np.zeros(len(binding))]
    if (forecast.excess > forecast.excess_error).any():  # until it is met, only a limit matters
        return np.r_[0.0, binding / outlook.scales]
    if binding.any():
        inside = (centre - outlook.radius >= space.lower) & (centre + outlook.radius <= space.upper)
        slopes = slopes * np.where(inside, 1, 0.2) * ~space.choice
        weights[1:][binding] = nnls(slopes[1:][binding].T, -slopes[0])[0]
    return weights

"""What `auto` does when there are limits, choices or nonlinear constraints.

Each round it models the objective and every limited output near a centre, moves the centre to
the models' best point that keeps a margin from the limits, and samples around it.

The best numbers for one choice may be far from those for another. So at first several scouts take
turns, each held to its own choices. The worst drop out, and the last one is free to change them.
"""

from dataclasses import astuple, dataclass, replace
from math import inf, nan
from typing import Any

import numpy as np

from noisysimplex.optimize import Integers, Vector
from noisysimplex.optimize.methods.limited.moves import Vicinity, best_move, rivals, room
from noisysimplex.optimize.methods.limited.outlook import Outlook, distinct
from noisysimplex.optimize.methods.margin import confirmation_size
from noisysimplex.optimize.methods.protocol import Evaluations, Round, Setup, Status

GROWTH = 0.15  # a round, as a share of the outputs so far
SCOUTING = (0.25, 0.45)  # the shares of the budget between which scouts drop out
SCOUT_ROUNDS = 3  # the fewest that make a scout worth sending
# The share of the budget, at its end, that goes to the answer and its rivals: with limits or not.
TESTING = {True: 0.25, False: 0.04}
RIVALS = 3
HELD = 0.4  # the radius of a choice that may not change
ENDLESS = 1e12  # first steps from the start


@dataclass
class Scout:
    vicinity: Vicinity
    rows: int = -1  # the outputs that there were at its last turn
    standing: tuple[float, ...] = ()  # how far its best point misses a limit, and its objective


class LimitedSearch:
    version = 1

    def __init__(self, setup: Setup) -> None:
        self._setup, self._space, self._rng = setup, setup.space, setup.rng
        self._scouts = [Scout(vicinity) for vicinity in _first_vicinities(setup)]
        self._confirm, self.iterations = setup.confirm, 0

    def propose(self, seen: Evaluations, left: int) -> Round | Status:
        if left == 0:
            return Status.BUDGET
        spent = len(seen) + len(seen.pending)
        self._confirm = confirmation_size(self._setup, spent + left)
        self._drop_scouts(spent / (spent + left))
        self._scouts.append(scout := self._scouts.pop(0))
        testing = left <= TESTING[self._setup.limited] * (spent + left) and scout.rows >= 0
        # A scout's first turn is spent where it starts, unless there are earlier outputs.
        informed = len(seen) > scout.rows >= 0 or (len(seen) > 0 and not self.iterations)
        focus = self._move(scout, seen, left, testing) if informed else scout.vicinity.centre[None]
        if (np.abs(focus[0] - self._space.start) > ENDLESS * self._space.step).any():
            return Status.DIVERGED
        scout.rows, self.iterations = len(seen), self.iterations + 1
        points, outputs = self._design(scout.vicinity, focus, spent, left, testing)
        least = 2 if self._setup.crn or spent + left >= 30 * len(points) else 1
        repeats = min(max(outputs // len(points), least), left)
        points = points[: left // repeats]
        return Round(points, repeats, _streams(points, repeats, spent) if self._setup.crn else None)

    def best(self, seen: Evaluations) -> tuple[Vector, float]:
        vicinity = min(self._scouts, key=_standing).vicinity.freed(self._space)
        if not len(seen):
            return self._space.start, nan
        outlook = self._outlook(seen, vicinity)
        x = outlook.best_simulated()
        return x, outlook.estimate(x) if outlook.working.any() else nan

    def state(self) -> dict[str, Any]:
        scouts = [
            [np.array(astuple(scout.vicinity)).tolist(), scout.rows, list(scout.standing)]
            for scout in self._scouts
        ]
        return {"scouts": scouts, "confirm": self._confirm, "iterations": self.iterations}

    def restore(self, state: dict[str, Any]) -> None:
        self._confirm, self.iterations = state["confirm"], state["iterations"]
        self._scouts = [
            Scout(Vicinity(*np.array(vicinity)), rows, tuple(standing))
            for vicinity, rows, standing in state["scouts"]
        ]

    def _drop_scouts(self, spent: float) -> None:
        first, last = SCOUTING
        many = len(_first_vicinities(self._setup))
        while len(self._scouts) > max(1 + (many - 1) * (last - spent) / (last - first) + 0.99, 1):
            worst = max(self._scouts, key=_standing)
            self._scouts = [scout for scout in self._scouts if scout is not worst]
        if len(self._scouts) == 1:
            self._scouts[0].vicinity = self._scouts[0].vicinity.freed(self._space)

    def _outlook(self, seen: Evaluations, vicinity: Vicinity) -> Outlook:
        setup = replace(self._setup, confirm=self._confirm)
        outlook = Outlook(setup, seen, vicinity.centre, vicinity.radius)
        for _ in range(0 if self.iterations else 5):  # earlier outputs may lead far from the start
            if np.array_equal(x := outlook.best_simulated(), outlook.centre):
                break
            outlook = Outlook(setup, seen, x, vicinity.radius)
        return outlook

    def _move(self, scout: Scout, seen: Evaluations, left: int, testing: bool) -> Vector:
        """Returns the new centre, followed by its rivals."""
        outlook = self._outlook(seen, scout.vicinity)
        if outlook.is_blind():
            scout.vicinity = scout.vicinity.explored(
                self._space, distinct(seen.points)[0], self._rng
            )
            return scout.vicinity.centre[None]
        to_come = min(left, TESTING[True] * (len(seen) + left)) / 2
        # Going on from a lucky sample would be a random step in every variable that matters little.
        least = min(outlook.count_at(outlook.centre), 1.5 * np.median(outlook.count))
        start = outlook.best_simulated(to_come, least if outlook.working.all() else 0)
        centre = best_move(outlook, start, to_come, self._rng)
        if len(self._scouts) > 1:
            missed = outlook.shortfall(outlook.forecast(start[None]), to_come).max(initial=0)
            scout.standing = float(missed), outlook.estimate(start)
        moved = replace(scout.vicinity, centre=centre) if testing else None
        scout.vicinity = moved or scout.vicinity.moved(outlook, centre)
        if len(self._scouts) > 1 or not self._space.integer.any():
            return centre[None]
        return np.vstack([centre, rivals(outlook, centre, RIVALS, self._rng)])

    def _design(
        self, vicinity: Vicinity, focus: Vector, spent: int, left: int, testing: bool
    ) -> tuple[Vector, int]:
        """A round's points, and about how many outputs to take. The centre is listed most often."""
        total = spent + left
        if testing:
            points = np.vstack([np.tile(focus[0], (len(focus), 1)), focus[1:]])
            return points, max(left // 2, min(left, total // 25), 2)
        around = vicinity.sample(self._space, _sampled(self._space.dimension, total), self._rng)
        points = np.vstack([np.repeat(focus, 1 + len(around) // 8, axis=0), focus[0], around])
        outputs = max(GROWTH * spent, min(total / 60, spent)) / len(self._scouts)
        return points, int(min(outputs, left - TESTING[self._setup.limited] * total / 2))


def _sampled(dimension: int, budget: int) -> int:
    return dimension + 2 if budget < 100 * dimension else 2 * dimension + 2


def _first_vicinities(setup: Setup) -> list[Vicinity]:
    """As many as there are values of a choice, if the budget allows, and otherwise one."""
    space = setup.space
    values = np.where(space.choice, space.upper + 1, 1)
    a_round = 2 * (_sampled(space.dimension, setup.budget) + 2)
    affordable = values.max() * SCOUT_ROUNDS * a_round <= SCOUTING[1] * setup.budget
    count = int(values.max()) if affordable and not space.choice.all() else 1
    free = np.where(space.integer, 0, room(space, space.start))
    narrowed = np.where(free > 0, np.clip(free, space.step / 4, space.step), space.step)
    radius = np.where(space.choice, HELD, narrowed)
    starts = [np.where(space.choice, (space.start + k) % values, space.start) for k in range(count)]
    return [Vicinity(x, radius, 0 * radius) for x in space.nearest(np.array(starts))]


def _standing(scout: Scout) -> tuple[float, ...]:
    return scout.standing or (inf,)


def _streams(points: Vector, repeats: int, first: int) -> Integers:
    """The points of a round share new streams. With the same ones in every round, the mean of a
    limited output would rest on a few streams, however many points were simulated.
    """
    earlier = np.tril((points[:, None] == points).all(axis=2), -1).sum(axis=1)
    return (first + repeats * earlier[:, None] + np.arange(repeats)).ravel()

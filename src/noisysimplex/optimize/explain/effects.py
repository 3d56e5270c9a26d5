"""What each variable does: its importance, its slices, its range, and whether a bound holds it."""

from functools import cached_property

import numpy as np

from noisysimplex.optimize import Mask, Vector
from noisysimplex.optimize.explain.findings import SIDES, Range, Side, Slice
from noisysimplex.optimize.explain.metamodel import LIKELY, SURE, Metamodel, Predictions
from noisysimplex.optimize.explain.surface import Surface

EVEN, CLOSE = 41, 8  # points of a slice: evenly spaced, and more on each side of the answer
MOST_MEASURED = 200  # points that are drawn with a slice
# Shares of the visited range
NEAR_SLICE = 0.1  # the distance from a slice at which a point's nearness is 1/e
AT_END, INWARD = 0.03, 0.15  # how close to an end is at it, and how far in the slope is measured


def importance(surface: Surface, sample: Vector) -> Vector:
    """Each variable's total Sobol' index, by Jansen's (1999) formula, as a share of their sum."""
    before, other, totals = surface.mean(sample), np.roll(sample, 1, axis=0), []
    for alone in np.eye(sample.shape[1], dtype=bool):
        totals.append(np.mean((surface.mean(np.where(alone, other, sample)) - before) ** 2))
    return np.asarray(np.array(totals) / (sum(totals) or 1.0))


class Line:
    """The points that differ from the answer in one variable alone, over its visited values."""

    def __init__(self, model: Metamodel, variable: int) -> None:
        self._model, self._region, self._variable = model, model.region, variable
        region = model.region
        x, (low, high) = region.answer[variable], region.ends[:, variable]
        close = region.width[variable] * np.geomspace(1e-3, 0.06, CLOSE)
        self._is_choice, self._bounds = region.space.choice[variable], region.bounds[:, variable]
        every = self._is_choice or (region.space.integer[variable] and high - low < 2 * EVEN)
        even = np.arange(low, high + 1) if every else np.linspace(low, high, EVEN)
        points = np.tile(region.answer, (even.size + 2 * CLOSE, 1))
        points[:, variable] = np.clip(np.r_[even, x - close, x + close], low, high)
        self.points = np.unique(np.vstack([region.rounded(points), region.answer]), axis=0)
        self._coordinates = self.points[:, variable]
        self._answer_at = int(np.searchsorted(self._coordinates, x))
        self._values = region.values(variable, self._coordinates)
        self.allowed = region.space.holds(self.points)
        self.allowed[self._answer_at] = True

    def visited_share(self) -> float:
        """Of the range between the bounds. It is 0 if one is open."""
        return float(np.ptp(self._coordinates) / np.ptp(self._bounds))

    def slice(self, surface: Surface, shares: Vector) -> Slice:
        """`shares` has each variable's importance for this output."""
        heights, errors = surface.heights(self.points)
        shown = self.allowed & surface.supports(self.points, errors) & self.predictions.works
        mean, low, high = np.where(shown, surface.band(heights, errors), np.nan)
        region, (points, means) = self._region, surface.measured
        others = np.where(np.arange(shares.size) == self._variable, 0, shares)
        distances = np.sqrt(region.offsets(points, region.answer) ** 2 @ others)
        inside = np.flatnonzero(region.was_visited(points))
        near = inside[np.argsort(distances[inside], kind="stable")[:MOST_MEASURED]]
        values = region.values(self._variable, points[near, self._variable])
        nearness = np.exp(-distances[near] / NEAR_SLICE)
        return Slice(self._values, mean, low, high, shown, values, means[near], nearness)

    def range(self, tolerance: float) -> Range:
        found, costs = self.predictions, self._costs
        # An answer that is itself close to a limit may still move in ways that bring it no closer.
        needed = np.clip(found.margins[self._answer_at], 0, SURE)
        obstacles = {
            "constraint": ~self.allowed,
            "failures": ~found.works,
            "limit": found.supported & (found.margins < needed).any(axis=1),
        }
        fine = found.supported & (np.quantile(costs, LIKELY, axis=0) <= tolerance)
        fine &= ~np.any(list(obstacles.values()), axis=0)
        fine[self._answer_at] = True
        if self._is_choice:
            values = tuple(self._values[at] for at in np.flatnonzero(fine))
            return Range(values[0], values[-1], values)
        obstacles["cost"] = found.supported & (np.median(costs, axis=0) > tolerance / 2)
        (low, below), (high, above) = (self._end(fine, obstacles, step) for step in (-1, 1))
        return Range(self._values[low], self._values[high], None, (below, above))

    def pressed(self) -> Side | None:
        """The bound that the answer lies at, if the objective improves towards it."""
        for side, end in zip(SIDES, (0, -1), strict=True):
            if self._coordinates[end] == self._bounds[end] and self._falls_to(end):
                return side
        return None

    @cached_property
    def predictions(self) -> Predictions:
        return self._model.predictions(self.points)

    @cached_property
    def _costs(self) -> Vector:
        return self._model.costs(self.points)

    def _end(self, fine: Mask, obstacles: dict[str, Mask], step: int) -> tuple[int, str]:
        """The last fine point in this direction from the answer, and what comes after it."""
        at = self._answer_at
        while 0 <= at + step < fine.size and fine[at + step]:
            at += step
        if 0 <= at + step < fine.size:
            return at, next((why for why, met in obstacles.items() if met[at + step]), "evidence")
        return at, "bound" if self._coordinates[at] == self._bounds[int(step > 0)] else "evidence"

    def _falls_to(self, end: int) -> bool:
        """Whether the answer is at this end of the line, and the objective is best there."""
        inward = (
            abs(self._coordinates - self._coordinates[end]) / self._region.width[self._variable]
        )
        if self._is_choice or inward.size < 2 or inward[self._answer_at] > AT_END:
            return False
        inner = np.where(inward > 0, abs(inward - INWARD), np.inf).argmin()
        above_end = self._costs - self._costs[:, [end]]
        typical = np.median(above_end, axis=0)
        no_dip = typical[inward <= inward[inner]].min() >= -0.02 * typical[inner]
        return bool(no_dip and np.mean(above_end[:, inner] > 0) >= LIKELY)

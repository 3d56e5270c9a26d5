"""What each variable does: its importance, its slices, its range, and whether a bound holds it."""

from collections.abc import Iterator

import numpy as np

from noisysimplex.optimize import Mask, Vector
from noisysimplex.optimize.explain.findings import Range, Side, Slice
from noisysimplex.optimize.explain.metamodel import LIKELY, SURE, Metamodel
from noisysimplex.optimize.explain.region import Region
from noisysimplex.optimize.explain.surface import Surface

SAMPLE = 256  # points over which an output's variation is measured
EVEN, CLOSE = 41, 8  # points of a slice: evenly spaced, and more on each side of the answer
MOST_MEASURED = 200  # points that are drawn with a slice
AT_BOUND, INWARD = 0.02, 0.15  # shares of the visited range


def sample_of(region: Region, rng: np.random.Generator) -> Vector:
    """A Latin hypercube over the visited values of each variable."""
    strata = np.tile(np.arange(SAMPLE), (region.answer.size, 1))
    points = region.spread((rng.permuted(strata, axis=1).T + 0.5) / SAMPLE, region.ends)
    for at in np.flatnonzero(region.space.choice):
        points[:, at] = rng.permutation(np.resize(np.unique(region.visited[:, at]), SAMPLE))
    return points


def importance(surface: Surface, sample: Vector) -> Vector:
    """Each variable's total Sobol' index, by Jansen's (1999) formula, as a share of their sum."""
    before, other, totals = surface.mean(sample), np.roll(sample, 1, axis=0), []
    for alone in np.eye(sample.shape[1], dtype=bool):
        totals.append(np.mean((surface.mean(np.where(alone, other, sample)) - before) ** 2))
    return np.asarray(np.array(totals) / (sum(totals) or 1.0))


class Line:
    """The points that differ from the answer in one variable alone."""

    def __init__(self, region: Region, variable: int) -> None:
        self._region, self.variable = region, variable
        x, (low, high) = region.answer[variable], region.ends[:, variable]
        close = region.width[variable] * np.geomspace(1e-3, 0.06, CLOSE)
        every = region.space.integer[variable] and high - low < 2 * EVEN
        even = np.arange(low, high + 1) if every else np.linspace(low, high, EVEN)
        points = np.tile(region.answer, (even.size + 2 * CLOSE, 1))
        points[:, variable] = np.clip(np.r_[even, x - close, x + close], low, high)
        self.points = np.unique(np.vstack([region.rounded(points), region.answer]), axis=0)
        self.coordinates = self.points[:, variable]
        self.answer_at = int(np.searchsorted(self.coordinates, x))
        self.values = region.values(variable, self.coordinates)
        self.allowed = region.space.holds(self.points)
        self.allowed[self.answer_at] = True

    def slice(self, model: Metamodel, surface: Surface, shares: Vector) -> Slice:
        """`shares` has each variable's importance for this output."""
        shown = self.allowed & surface.supports(self.points) & model.works(self.points)
        mean, low, high = np.where(shown, surface.band(self.points), np.nan)
        region, (points, means) = self._region, surface.measured
        others = np.where(np.arange(shares.size) == self.variable, 0, shares)
        distances = np.sqrt(region.offsets(points, region.answer) ** 2 @ others)
        inside = np.flatnonzero(region.was_visited(points))
        near = inside[np.argsort(distances[inside], kind="stable")[:MOST_MEASURED]]
        values = region.values(self.variable, points[near, self.variable])
        nearness = np.exp(-distances[near] / 0.1)
        return Slice(self.values, mean, low, high, shown, values, means[near], nearness)

    def range(self, model: Metamodel, costs: Vector, tolerance: float) -> Range:
        """`costs` are the model's draws for this line's points."""
        found, region = model.predictions(self.points), self._region
        # An answer that is itself close to a limit may still move in ways that bring it no closer.
        needed = np.clip(found.margins[self.answer_at], 0, SURE)
        reasons = {
            "constraint": ~self.allowed,
            "failures": ~found.works,
            "limit": found.supported & (found.margins < needed).any(axis=1),
            "cost": found.supported & (np.median(costs, axis=0) > tolerance / 2),
        }
        ruled_out = reasons["constraint"] | reasons["failures"] | reasons["limit"]
        fine = found.supported & ~ruled_out & (np.quantile(costs, LIKELY, axis=0) <= tolerance)
        fine[self.answer_at] = True
        if region.space.choice[self.variable]:
            values = tuple(self.values[at] for at in np.flatnonzero(fine))
            return Range(values[0], values[-1], values)
        ends, ended_by = [], []
        for bound, step in zip(region.bounds[:, self.variable], (-1, 1), strict=True):
            end = _last(fine, self.answer_at, step)
            ends.append(self.values[end])
            if 0 <= end + step < fine.size:
                why = (reason for reason, applies in reasons.items() if applies[end + step])
                ended_by.append(next(why, "evidence"))
            else:
                ended_by.append("bound" if self.coordinates[end] == bound else "evidence")
        return Range(ends[0], ends[1], None, (ended_by[0], ended_by[1]))

    def falls_towards(self, costs: Vector) -> Iterator[tuple[Side, bool]]:
        """Each end that the answer lies at and that the objective improves towards.

        With it comes whether that end is a bound, and not merely the last visited value.
        """
        region, at = self._region, self.variable
        if region.space.choice[at]:
            return
        sides: tuple[Side, Side] = "lower", "upper"
        for side, end, bound in zip(sides, (0, -1), region.bounds[:, at], strict=True):
            inward = abs(self.coordinates - self.coordinates[end]) / region.width[at]
            is_bound = bool(self.coordinates[end] == bound)
            if inward[self.answer_at] > (AT_BOUND if is_bound else INWARD / 2) or inward.size < 2:
                continue
            inner = np.where(inward > 0, abs(inward - INWARD), np.inf).argmin()
            least = np.median(costs[:, inward <= inward[inner]], axis=0).min()
            rises = np.mean(costs[:, inner] > costs[:, end]) >= 0.95
            if rises and np.median(costs[:, end]) <= least + 0.1 * np.median(
                costs[:, inner] - least
            ):
                yield side, is_bound


def _last(fine: Mask, start: int, step: int) -> int:
    """The last position that is reached from `start` without passing one that is not fine."""
    while 0 <= start + step < fine.size and fine[start + step]:
        start += step
    return start

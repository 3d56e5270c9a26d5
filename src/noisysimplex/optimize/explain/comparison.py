"""The answer beside its rivals: the gap, alternatives, trade-offs and the cost of each limit.

All rest on joint draws from the posterior. Each draw is one way that the simulator may truly be,
and in each it is plain which rivals keep the limits, and which of them is the best.
"""

from collections.abc import Iterator

import numpy as np

from noisysimplex.optimize import Mask, Vector
from noisysimplex.optimize.explain.findings import LimitCost, Setting, TradeOff
from noisysimplex.optimize.explain.metamodel import LIKELY, SURE, LimitEnd, Metamodel, interval_of
from noisysimplex.optimize.explain.rivals import rivals_of
from noisysimplex.optimize.statistics import Interval

LEVELS = 10  # on each side of a limit
MATTERS = 0.02  # the least importance of a variable that sets an alternative apart
DIFFERENT, MOST_ALTERNATIVES = 0.2, 3  # the first is a share of a variable's visited range
LOOSE = 0.12  # the share of that range over which a trade-off leaves a variable open
ALONE = 3.0  # in tolerances: what the same move must cost if no other variable makes up for it


class Comparison:
    def __init__(
        self, model: Metamodel, sample: Vector, seeds: Vector, rng: np.random.Generator
    ) -> None:
        """`sample` is spread over the region, and the search for rivals begins from `seeds`."""
        self._model, self._region, self._rng = model, model.region, rng
        self._levels = [_levels(end, sample) for end in model.limits]
        self._rivals = rivals = rivals_of(model, seeds, self._levels, rng)
        surfaces = dict.fromkeys([model.objective, *(end.surface for end in model.limits)])
        self._draws = {surface: surface.draws(rivals.points, rng) for surface in surfaces}
        self._values = model.sign * self._draws[model.objective]
        self._costs = self._values - self._values[:, :1]
        self._keeps = [self._keeping(end, end.level) for end in model.limits]
        safe = rivals.supported & rivals.works & (rivals.margins >= SURE).all(axis=1)
        self._safe = safe & model.region.may_suggest(rivals.points)

    def gap(self, supported_only: bool = False) -> Interval:
        """By how much the best rival that keeps the limits beats the answer."""
        among = self._rivals.works & (self._rivals.supported | (not supported_only))
        best = self._least(self._costs, [among, *self._keeps])
        return interval_of(np.maximum(-best, 0))

    def better(self, tolerance: float) -> Setting | None:
        """The best rival, if it is all but sure to beat the answer, and by enough to matter."""
        costs = np.median(self._costs, axis=0)
        clear = (
            self._safe & (np.quantile(self._costs, 0.975, axis=0) < 0) & (costs < -tolerance / 2)
        )
        return self._setting(int(np.where(clear, costs, np.inf).argmin())) if clear.any() else None

    def alternatives(self, shares: Vector, tolerance: float) -> tuple[Setting, ...]:
        """Rivals of little cost, each as far as can be from the answer and from those before it."""
        region, points, found = self._region, self._rivals.points, []
        cheap = self._safe & (np.quantile(self._costs, LIKELY, axis=0) <= tolerance)
        distances, row = np.where(cheap, np.inf, 0.0), 0
        for _ in range(MOST_ALTERNATIVES):
            offsets = region.offsets(points, points[row])[:, shares >= MATTERS]
            apart = offsets.max(axis=1, initial=0) >= DIFFERENT
            distances = np.minimum(distances, apart * np.linalg.norm(offsets, axis=1))
            if not distances[row := int(distances.argmax())]:
                break
            found.append(self._setting(row))
        return tuple(sorted(found, key=lambda setting: setting.cost.mean))

    def trade_offs(self, tolerance: float) -> tuple[TradeOff, ...]:
        """Variables that can move far at little cost together, but not alone."""
        region, points = self._region, self._rivals.points
        cheap = self._safe & (np.median(self._costs, axis=0) <= tolerance)
        rows, found = np.union1d([0], np.flatnonzero(cheap)), list[TradeOff]()
        spans = np.ptp(points[rows], axis=0) / region.width * ~region.space.choice
        for at in np.argsort(-spans)[: np.count_nonzero(spans >= LOOSE)]:
            if any(region.names[at] in known.variables for known in found):
                continue
            ends = rows[points[rows, at].argmin()], rows[points[rows, at].argmax()]
            needed = self._needed(points[ends[0]], points[ends[1]], tolerance)
            if needed[at] and needed.sum() > 1:
                names = tuple(region.names[other] for other in np.flatnonzero(needed))
                found.append(TradeOff(names, (self._setting(ends[0]), self._setting(ends[1]))))
        return tuple(found)

    def limit_costs(self) -> Iterator[LimitCost]:
        model, usable = self._model, self._rivals.supported & self._rivals.works
        for at, (end, levels) in enumerate(zip(model.limits, self._levels, strict=True)):
            others = [usable, *self._keeps[:at], *self._keeps[at + 1 :]]
            best = np.array(
                [self._least(self._values, [self._keeping(end, v), *others]) for v in levels]
            )
            low, middle, high = np.quantile(best, [0.025, 0.5, 0.975], axis=1, method="nearest")
            if (kept := np.flatnonzero(np.isfinite(high))).size < 2:
                continue
            nearest = kept[np.argsort(abs(kept - LEVELS), kind="stable")[: LEVELS + 1]]
            first, last = nearest.min(), nearest.max()
            both = np.isfinite(best[[first, last]]).all(axis=0)
            slopes = abs(best[first, both] - best[last, both]) / (levels[last] - levels[first])
            relaxed = best[kept[-1] if end.side == "upper" else kept[0]]
            binds = bool(np.mean(relaxed < best[LEVELS]) >= LIKELY)
            low, high = np.sort(model.sign * np.array([low, high]), axis=0)
            curve = levels[kept], model.sign * middle[kept], low[kept], high[kept]
            yield LimitCost(
                end.surface.name, end.side, end.level, *curve, binds, interval_of(slopes)
            )

    def _needed(self, one: Vector, other: Vector, tolerance: float) -> Mask:
        """The variables that cannot go alone from their value at one point to that at the other."""
        alone = np.eye(one.size, dtype=bool)
        mixed = np.vstack([np.where(alone, other, one), np.where(alone, one, other)])
        costs = np.quantile(self._model.costs(mixed, self._rng), 1 - LIKELY, axis=0)
        return np.asarray((costs.reshape(2, -1) > ALONE * tolerance).all(axis=0))

    def _keeping(self, end: LimitEnd, level: float) -> Mask:
        return np.asarray(end.sign * self._draws[end.surface] <= end.sign * level)

    @staticmethod
    def _least(values: Vector, conditions: list[Mask]) -> Vector:
        """In each draw, the least value of the rivals that meet all conditions; else infinity."""
        among = np.logical_and.reduce(np.broadcast_arrays(values == values, *conditions))
        return np.asarray(values.min(axis=1, where=among, initial=np.inf))

    def _setting(self, row: int) -> Setting:
        x, surfaces = self._rivals.points[row], self._model.surfaces
        outputs = {name: surface.interval(x) for name, surface in surfaces.items()}
        return Setting(self._region.named(x), outputs, interval_of(self._costs[:, row]))


def _levels(end: LimitEnd, sample: Vector) -> Vector:
    """Levels about a limit, as far from it as the output typically is, but not across zero."""
    reach = float(np.median(abs(end.surface.mean(sample) - end.level)))
    if end.level and (end.surface.model.data.values * end.level >= 0).all():
        reach = min(reach, 0.8 * abs(end.level))
    return end.level + reach * np.arange(-LEVELS, LEVELS + 1) / LEVELS

"""The answer beside its rivals: the gap, alternatives, trade-offs and the cost of each limit.

All rest on joint draws from the posterior. Each draw is one way that the simulator may truly be,
and in each it is plain which rivals keep the limits, and which of them is the best.
"""

from collections.abc import Iterator
from functools import reduce

import numpy as np

from noisysimplex.optimize import Mask, Vector
from noisysimplex.optimize.explain.findings import LimitCost, Setting, TradeOff
from noisysimplex.optimize.explain.metamodel import LIKELY, LimitEnd, Metamodel, Predictions
from noisysimplex.optimize.explain.region import Region
from noisysimplex.optimize.explain.rivals import RivalSearch
from noisysimplex.optimize.explain.surface import interval
from noisysimplex.optimize.statistics import Interval

LEVELS = 10  # on each side of a limit
MOST_CURVES = 8  # the rivals would be too few for more
MATTERS = 0.02  # the least importance of a variable that sets an alternative apart
MOST_ALTERNATIVES = 3
ALONE = 3.0  # in tolerances: what a trade-off's move must cost if one variable makes it alone
SHALLOW = 5.0  # tolerances; a model sees a valley's floor rise where the evaluations thin out
PROBABLY = 0.8  # the chance with which the ends of a trade-off stay within that
# Shares of a variable's visited range
DIFFERENT = 0.125  # between alternatives
LOOSE = 0.12  # that a trade-off leaves open


class Comparison:
    def __init__(self, model: Metamodel, slices: list[Predictions], tolerance: float) -> None:
        """The search for rivals begins from the feasible points of the `slices`."""
        self._model, self._region, self._tolerance = model, model.region, tolerance
        margins = model.predictions(model.region.answer[None]).margins[0]
        tightest = sorted(np.argsort(margins)[:MOST_CURVES].tolist())
        self._levels = {at: _levels(model.limits[at], model.region) for at in tightest}
        search = RivalSearch(model, self._levels, tolerance * np.array([1, SHALLOW]))
        self._rivals = rivals = search.rivals(slices)
        self._draws = {
            surface: surface.draws(rivals.points, model.rng) for surface in model.decisive
        }
        self._values = model.sign * self._draws[model.objective]
        self._costs = self._values - self._values[:, :1]
        self._keeps = [e.sign * (self._draws[e.surface] - e.level) <= 0 for e in model.limits]
        self._safe = model.safe(rivals)

    def gap(self, nearby: bool = False) -> Interval:
        """By how much the best rival that keeps the limits beats the answer."""
        among = self._rivals.works & (self._region.is_nearby(self._rivals.points) | (not nearby))
        costs = _where(self._costs, among, *self._keeps)
        known = self._rivals.supported & self._region.may_suggest(self._rivals.points)
        least = _least(costs.min(axis=1), costs[:, known])
        high, mean, low = np.maximum(-least, 0) + 0.0
        return interval(mean, low, high)

    def still_improving(self, shares: Vector) -> str | None:
        """A variable in which the best rival is at the edge of the visited, with room beyond."""
        rivals = self._rivals
        keeps = rivals.supported & rivals.works & (rivals.margins >= 0).all(axis=1)
        best = rivals.points[np.where(keeps, rivals.height, np.inf).argmin()]
        at_edge = np.flatnonzero(self._region.at_frontier(best) & (shares >= MATTERS))
        return self._region.names[at_edge[0]] if at_edge.size else None

    def better(self) -> Setting | None:
        """The best rival, if it is all but sure to beat the answer, and by enough to matter."""
        costs, most = np.quantile(self._costs, [0.5, 0.99], axis=0)
        clear = self._safe & (most < 0) & (costs < -self._tolerance / 2)
        return self._setting(int(np.where(clear, costs, np.inf).argmin())) if clear.any() else None

    def alternatives(self, shares: Vector) -> tuple[Setting, ...]:
        """Rivals of little cost, each as far as can be from the answer and from those before it."""
        region, points, found = self._region, self._rivals.points, []
        cheap = self._safe & (np.quantile(self._costs, LIKELY, axis=0) <= self._tolerance)
        distances, row = np.where(cheap, np.inf, 0.0), 0
        for _ in range(MOST_ALTERNATIVES):
            offsets = region.offsets(points, points[row])[:, shares >= MATTERS]
            apart = offsets.max(axis=1, initial=0) >= DIFFERENT
            distances = np.minimum(distances, apart * np.linalg.norm(offsets, axis=1))
            if not distances[row := int(distances.argmax())]:
                break
            found.append(self._setting(row))
        return tuple(sorted(found, key=lambda setting: setting.cost.mean))

    def trade_offs(self) -> tuple[TradeOff, ...]:
        """Variables that can move far at little cost together, but not alone."""
        return self._trade_offs(self._tolerance) or self._trade_offs(SHALLOW * self._tolerance)

    def _trade_offs(self, tolerance: float) -> tuple[TradeOff, ...]:
        region, points = self._region, self._rivals.points
        cheap = self._safe & (np.quantile(self._costs, PROBABLY, axis=0) <= tolerance)
        rows, found = np.union1d([0], np.flatnonzero(cheap)), list[TradeOff]()
        spans = np.ptp(points[rows], axis=0) / region.width * ~region.space.choice
        for at in np.argsort(-spans)[: np.count_nonzero(spans >= LOOSE)]:
            if any(region.names[at] in known.variables for known in found):
                continue
            one, other = rows[points[rows, at].argmin()], rows[points[rows, at].argmax()]
            tied = self._tied(points[one], points[other], tolerance)
            if tied[at] and tied.sum() > 1:
                names = tuple(region.names[each] for each in np.flatnonzero(tied))
                found.append(TradeOff(names, (self._setting(one), self._setting(other))))
        return tuple(found)

    def limit_costs(self) -> Iterator[LimitCost]:
        """A curve for each end of a limit, over the levels that some rival is sure to keep."""
        model = self._model
        for at, levels in self._levels.items():
            end, (band, draws) = model.limits[at], self._by_level(at)
            if (kept := np.flatnonzero(np.isfinite(band[2]))).size < 2:
                continue
            around = np.sort(kept[np.argsort(abs(kept - LEVELS), kind="stable")[: LEVELS + 1]])
            tight, loose = around[[0, -1]][:: end.sign]
            both = np.isfinite(draws[tight])
            gains, gain = draws[tight, both] - draws[loose, both], band[1, tight] - band[1, loose]
            least, most = np.quantile(gains, [0.025, 0.975])
            span = abs(levels[loose] - levels[tight])
            price = interval(gain / span, min(least, gain) / span, max(most, gain) / span)
            binds = bool(band[1, LEVELS] - band[1].min() > self._tolerance / 10)
            low, mean, high = (model.sign * band[:, kept])[:: int(model.sign)]
            curve = levels[kept], mean, low, high
            yield LimitCost(end.output, end.side, end.level, *curve, binds, price)

    def _by_level(self, at: int) -> tuple[Vector, Vector]:
        """The best supported value at each level of one end: as `_least`, and in each draw."""
        end, levels, rivals = self._model.limits[at], self._levels[at], self._rivals
        values = _where(self._values, rivals.works, *self._keeps[:at], *self._keeps[at + 1 :])
        values, output = values[:, rivals.supported], self._draws[end.surface][:, rivals.supported]
        # The rivals lie a little apart, and the best point between them, hence the slack.
        slack, band, draws = (levels[1] - levels[0]) / 4, [], []
        for excess in (end.sign * (output - level) for level in levels):
            draws.append(_where(values, excess <= slack).min(axis=1, initial=np.inf))
            band.append(_least(draws[-1], _where(values, excess <= 0)))
        return np.transpose(band), np.array(draws)

    def _tied(self, one: Vector, other: Vector, tolerance: float) -> Mask:
        """The variables that cannot go alone from their value at one point to that at the other."""
        alone = np.eye(one.size, dtype=bool)
        mixed = np.vstack([np.where(alone, other, one), np.where(alone, one, other)])
        least, typical = np.quantile(self._model.costs(mixed), [0.1, 0.5], axis=0).reshape(2, 2, -1)
        return np.asarray(
            (typical > ALONE * tolerance).all(axis=0) & (least > tolerance).any(axis=0)
        )

    def _setting(self, row: int) -> Setting:
        x, surfaces = self._rivals.points[row], self._model.surfaces
        outputs = {name: surface.interval(x) for name, surface in surfaces.items()}
        cost = interval(*np.quantile(self._costs[:, row], [0.5, 0.025, 0.975]))
        return Setting(self._region.named(x), outputs, cost)


def _where(values: Vector, *conditions: Mask) -> Vector:
    """Draws of the rivals' values, with infinity where a condition is not met."""
    return np.where(reduce(np.logical_and, conditions), values, np.inf)


def _least(luckiest: Vector, values: Vector) -> Vector:
    """The lower end, the estimate and the upper end of the least value among the rivals.

    Each draw's `luckiest` rival gives the lower end, but would flatter the other two. So those are
    of the one rival that does best over all draws of its `values`.
    """
    count = len(values)
    best = np.sort(values, axis=0)[[count // 2, int(0.99 * count)]].min(axis=1, initial=np.inf)
    return np.r_[np.sort(luckiest)[int(0.025 * count)], best]


def _levels(end: LimitEnd, region: Region) -> Vector:
    """Levels about a limit, as far from it as the output typically is, but not across zero.

    If the answer breaks the limit, they reach well beyond the level that it would keep.
    """
    surface = end.surface
    reach = float(np.median(abs(surface.mean(region.sample) - end.level)))
    if end.level and (surface.model.data.values * end.level >= 0).all():
        reach = min(reach, 0.8 * abs(end.level))
    broken_by = max(end.sign * (worst - end.level) for worst in surface.interval(region.answer).ci)
    step = float(f"{max(reach, 2 * broken_by) / LEVELS:.2g}")
    return end.level + step * np.arange(-LEVELS, LEVELS + 1)

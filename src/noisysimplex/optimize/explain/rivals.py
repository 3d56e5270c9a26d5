"""Finds the points that could rival the answer, by an evolutionary search of the metamodel.

Each question wants the best point of some kind: for each degree of optimism, for each value of each
variable, and for each level of each limit. All kinds are bred together, as in MAP-Elites (Mouret
and Clune, 2015), so a good point of one kind helps the others.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from noisysimplex.optimize import Integers, Mask, Vector
from noisysimplex.optimize.explain.metamodel import SURE, Metamodel, Predictions
from noisysimplex.optimize.explain.polish import polished

GENERATIONS, CHILDREN = 10, 360
OPTIMISM = 0, 1, 2, 3  # in standard deviations
SURENESS = -SURE, 0, SURE  # the margins with which a point may keep a limit's level
CAUTION = -1.05 * SURE  # the optimism with which a polished point is safe, also after rounding
BINS = 12  # of a variable's visited range
MOST_SEEDS = 500  # evaluated points from which the search begins
MOST_PROJECTED = 12  # children of a generation that are moved onto the constraints, which is slow
STOPS, BETWEEN = 5, 20  # polished points on the optimum's path, and points between two of them
MOST_RIVALS = 800


@dataclass(frozen=True)
class RivalSearch:
    model: Metamodel
    levels: dict[int, Vector]  # by the position of a limit's end, if it is to get a curve
    tolerances: Vector  # within each, the points are sought at which a variable has moved furthest

    def rivals(self, slices: list[Predictions]) -> Predictions:
        """Points that meet the known constraints, the answer first."""
        model, region, rng = self.model, self.model.region, self.model.rng
        anywhere = region.spread(rng.random((CHILDREN, region.answer.size)), region.reach)
        visited = region.visited[:: 1 + len(region.visited) // MOST_SEEDS]
        first = np.vstack([region.answer, self._feasible(np.vstack([anywhere, visited]))])
        pool = _joined(model.predictions(first), *slices)
        for _ in range(GENERATIONS):
            elites = np.union1d(self._at_values(pool), self._at_levels(pool))
            kinds = self._hopeful(pool, 5), self._furthest(pool), elites
            parents = np.concatenate([rng.choice(kind, CHILDREN // 3) for kind in kinds])
            children = self._children(pool.points[parents], pool.points[elites])
            pool = _joined(pool, model.predictions(self._feasible(children)))
        pool = _joined(pool, model.predictions(self._feasible(np.vstack([*self._optima(pool)]))))
        # The best of the pool crowd together. Thinning them out leaves room for other hopes.
        more = map(
            rng.permutation, (self._furthest(pool), self._at_values(pool), self._hopeful(pool, 200))
        )
        order = np.concatenate([self._hopeful(pool, 8), self._at_levels(pool), *more])
        return pool.rows(order[np.sort(np.unique(order, return_index=True)[1])][:MOST_RIVALS])

    def _optima(self, pool: Predictions) -> Iterator[Vector]:
        """The best points polished, and the path of the optimum as each limit moves."""
        model, levels = self.model, np.array([end.level for end in self.model.limits])
        margin, optima = pool.margins.min(axis=1, initial=np.inf), []
        for optimism in (0, CAUTION, SURE):
            among = pool.works & (margin >= -optimism) & (pool.supported | (optimism > 0))
            start = _with_answer([_best(pool.height - optimism * pool.error, among)])[-1]
            optima.append(polished(model, pool.points[start], levels, optimism))
        yield np.linspace(optima[0], optima[1], BETWEEN)
        yield np.linspace(optima[0], optima[2], BETWEEN)
        for at, own in self.levels.items():
            moved = np.tile(levels, (STOPS, 1))
            moved[:, at] = np.linspace(own[0], own[-1], STOPS)
            # A point on the edges of several limits would keep them all in hardly any draw.
            for start, optimism in zip(optima, (0, CAUTION)[: len(levels)], strict=False):
                stops = [polished(model, start, each, optimism) for each in moved]
                yield from np.linspace(stops[:-1], stops[1:], BETWEEN)

    def _hopeful(self, pool: Predictions, count: int) -> Integers:
        """The best points at each degree of optimism: anywhere, supported, and near the answer."""
        margin, found = pool.margins.min(axis=1, initial=np.inf), []
        places = True, pool.supported, self.model.region.is_nearby(pool.points)
        for optimism in OPTIMISM:
            scores, keeps = pool.height - optimism * pool.error, pool.works & (margin >= -optimism)
            found += [_best(scores, keeps & place, count) for place in places]
        return _with_answer(found)

    def _furthest(self, pool: Predictions) -> Integers:
        """Probably within each tolerance: the points at which a variable is lowest or highest."""
        link, sign, safe = self.model.objective.model, self.model.sign, self.model.safe(pool)
        highest = sign * link.latent(link.mean(sign * pool.height[0]) + sign * self.tolerances)
        cheap, columns = [safe & (pool.height + pool.error <= h) for h in highest], pool.points.T
        return _with_answer([_best(way * x, c) for c in cheap for x in columns for way in (-1, 1)])

    def _at_values(self, pool: Predictions) -> Integers:
        """The best safe point for each value of each variable."""
        region, points, safe = self.model.region, pool.points, self.model.safe(pool)
        bins = np.where(region.space.choice, points, np.rint(BINS * region.scaled(points))).T
        kinds = (safe & (column == value) for column in bins for value in np.unique(column[safe]))
        return _with_answer([_best(pool.height, kind) for kind in kinds])

    def _at_levels(self, pool: Predictions) -> Integers:
        """The best supported points for each level of each limit."""
        usable, found = pool.supported & pool.works, []
        for at, levels in self.levels.items():
            others = np.delete(pool.margins, at, axis=1).min(axis=1, initial=np.inf)
            for level in levels:
                own = self.model.limits[at].margin(level, *pool.limited[:, at].T)
                kinds = (usable & (np.minimum(own, others) >= least) for least in SURENESS)
                found += [_best(pool.height, kind) for kind in kinds]
        return _with_answer(found)

    def _children(self, parents: Vector, elites: Vector) -> Vector:
        """Half move by the gap between two elites, which follows valleys and linear constraints."""
        region, rng, (count, dimension) = self.model.region, self.model.rng, parents.shape
        one, other = elites[rng.integers(len(elites), size=(2, count))]
        other = np.where(rng.random((count, 1)) < 0.5, parents, other)
        along = rng.choice([-1, -0.3, 0.1, 0.3, 1], (count, 1)) * (one - other)
        moved = rng.random(parents.shape) < rng.choice([1 / dimension, 0.5], (count, 1))
        moved[np.arange(count), rng.integers(dimension, size=count)] = True
        sizes = region.width * 10 ** rng.uniform(-2.3, -0.5, (count, 1))
        jumps = moved * np.maximum(sizes, region.space.integer) * rng.standard_normal(moved.shape)
        children = parents + np.where(rng.random((count, 1)) < 0.5, along, jumps)
        others = region.spread(rng.random(parents.shape), region.reach)
        choices = np.where(moved & (rng.random((count, 1)) < 0.3), others, parents)
        children = np.where(region.space.choice, choices, children)
        return np.clip(children, *region.reach)

    def _feasible(self, points: Vector) -> Vector:
        space, points = self.model.region.space, self.model.region.rounded(points)
        holds = space.holds(points)
        return np.vstack([points[holds], space.nearest(points[~holds][:MOST_PROJECTED])])


def _joined(*parts: Predictions) -> Predictions:
    """All of them in order, with each point only once."""
    pool = Predictions._make(map(np.concatenate, zip(*parts, strict=True)))
    return pool.rows(np.sort(np.unique(pool.points, axis=0, return_index=True)[1]))


def _best(scores: Vector, among: Mask, count: int = 1) -> Integers:
    rows = np.flatnonzero(among)
    if count == 1 and rows.size:
        return rows[[scores[rows].argmin()]]
    return rows[np.argsort(scores[rows])[:count]]


def _with_answer(rows: list[Integers]) -> Integers:
    return np.unique(np.concatenate([[0], *rows]))

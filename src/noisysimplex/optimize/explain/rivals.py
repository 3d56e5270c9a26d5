"""Finds the points that could rival the answer, by an evolutionary search of the metamodel.

Each question wants the best point of some kind: for each degree of optimism, for each value of each
variable, and for each level of each limit. All kinds are bred together, as in MAP-Elites (Mouret
and Clune, 2015), so a good point of one kind helps the others.
"""

from collections.abc import Iterator

import numpy as np

from noisysimplex.optimize import Integers, Mask, Vector
from noisysimplex.optimize.explain.metamodel import SURE, Metamodel, Predictions
from noisysimplex.optimize.explain.region import Region

GENERATIONS, CHILDREN = 12, 350
OPTIMISM = 0, 1, 2, 3  # in standard deviations
BINS = 12  # of a variable's visited range
MOST_PROJECTED = 12  # children of a generation that are moved onto the constraints, which is slow
MOST_RIVALS = 800


def rivals_of(
    model: Metamodel, seeds: Vector, levels: list[Vector], rng: np.random.Generator
) -> Predictions:
    """Points that meet the known constraints, the answer first. Each limit has its `levels`."""
    region = model.region
    anywhere = region.spread(rng.random((CHILDREN, region.answer.size)), region.reach)
    first = _feasible(region, np.vstack([anywhere, seeds]))
    pool = model.predictions(np.vstack([region.answer, first]))
    for _ in range(GENERATIONS):
        hopeful, elites = _hopeful(pool, 5), _elites(model, pool, levels)
        parents = np.r_[rng.choice(hopeful, CHILDREN // 3), rng.choice(elites, 2 * CHILDREN // 3)]
        children = _children(region, pool.points[parents], pool.points[elites], rng)
        more = model.predictions(_feasible(region, children))
        pool = _joined(pool, more)
    elites = _elites(model, pool, levels)
    # The best of the pool crowd together. Thinning them out leaves room for other hopes.
    order = np.r_[_hopeful(pool, 10), elites, rng.permutation(_hopeful(pool, 250))]
    return _rows(pool, order[np.sort(np.unique(order, return_index=True)[1])][:MOST_RIVALS])


def _rows(pool: Predictions, rows: Integers) -> Predictions:
    return Predictions._make(column[rows] for column in pool)


def _joined(pool: Predictions, more: Predictions) -> Predictions:
    """Both, with each point only once."""
    pool = Predictions._make(map(np.concatenate, zip(pool, more, strict=True)))
    return _rows(pool, np.sort(np.unique(pool.points, axis=0, return_index=True)[1]))


def _best(scores: Vector, among: Mask, count: int = 1) -> Integers:
    rows = np.flatnonzero(among)
    if count == 1 and rows.size:
        return rows[[scores[rows].argmin()]]
    return rows[np.argsort(scores[rows])[:count]]


def _hopeful(pool: Predictions, count: int) -> Integers:
    """The best points at each degree of optimism: anywhere, and where evaluations support them."""
    margin, found = pool.margins.min(axis=1, initial=np.inf), [np.zeros(1, dtype=np.int64)]
    for optimism in OPTIMISM:
        scores, keeps = pool.height - optimism * pool.error, pool.works & (margin >= -optimism)
        found += [_best(scores, keeps, count), _best(scores, keeps & pool.supported, count)]
    return np.unique(np.concatenate(found))


def _elites(model: Metamodel, pool: Predictions, levels: list[Vector]) -> Integers:
    found = [_best(pool.height, kind) for kind in _kinds(model, pool, levels)]
    return np.unique(np.concatenate([[0], *found]))


def _kinds(model: Metamodel, pool: Predictions, levels: list[Vector]) -> Iterator[Mask]:
    region, usable = model.region, pool.supported & pool.works
    safe = usable & (pool.margins >= SURE).all(axis=1) & region.may_suggest(pool.points)
    bins = np.where(region.space.choice, pool.points, np.rint(BINS * region.scaled(pool.points)))
    for column in bins.T:
        yield from (safe & (column == value) for value in np.unique(column[safe]))
    for at, end in enumerate(model.limits):
        others = np.delete(pool.margins, at, axis=1).min(axis=1, initial=np.inf)
        for level in levels[at]:
            keeps = usable & (end.sign * pool.limited[:, at] <= end.sign * level)
            yield from (keeps & (others >= margin) for margin in (0, SURE))


def _children(region: Region, parents: Vector, elites: Vector, rng: np.random.Generator) -> Vector:
    """Half move by the difference of two elites, which follows valleys and linear constraints."""
    (count, dimension), space = parents.shape, region.space
    one, other = elites[rng.integers(len(elites), size=(2, count))]
    other = np.where(rng.random((count, 1)) < 0.5, parents, other)
    along = rng.choice([-1, -0.3, 0.1, 0.3, 1], (count, 1)) * (one - other)
    moved = rng.random(parents.shape) < rng.choice([1 / dimension, 0.5], (count, 1))
    moved[np.arange(count), rng.integers(dimension, size=count)] = True
    sizes = np.maximum(region.width * 10 ** rng.uniform(-2.3, -0.5, (count, 1)), space.integer)
    jumps = moved * sizes * rng.standard_normal(parents.shape)
    children = parents + np.where(rng.random((count, 1)) < 0.5, along, jumps)
    others = region.spread(rng.random(parents.shape), region.reach)
    choices = np.where(moved & (rng.random((count, 1)) < 0.3), others, parents)
    return region.rounded(np.clip(np.where(space.choice, choices, children), *region.reach))


def _feasible(region: Region, points: Vector) -> Vector:
    holds = region.space.holds(points)
    return np.vstack([points[holds], region.space.nearest(points[~holds][:MOST_PROJECTED])])

"""Fits an output's model to any number of evaluations, in bounded time.

A Gaussian process costs the cube of its sites. So a small model is fitted first, and then says
which neighbouring evaluations are alike enough to share a site of the final one.
"""

from dataclasses import dataclass

import numpy as np

from noisysimplex.optimize import Integers, Mask, Vector
from noisysimplex.optimize.models.gaussian_process import CHOICE_DISTANCE, Sites
from noisysimplex.optimize.models.links import Data, OutputModel, Parameters, fit_output

PILOT_SITES, MOST_SITES = 180, 450
MOST_POINTS = 20_000  # that are considered for sharing a site
STEPS, FINAL_STEPS = 40, 4  # of the search for the parameters
CONVERGED = 1e-4  # of the means' range: how close to the best half of them then lie
# In standard deviations of one evaluation: how far the means at a shared site may lie apart, and
# how far their average may lie from the mean at its centre.
MOST_SCATTER, MOST_BIAS = 0.4, 0.04


@dataclass(frozen=True)
class Evaluated:
    """One output's finite evaluations."""

    sites: Sites  # the distinct points, scaled
    groups: Integers  # the site of each evaluation
    values: Vector
    streams: Integers | None

    def regrouped(self, points: Vector, site_of: Integers) -> "Evaluated":
        """With these points as sites. `site_of` has each old site's new one, or -1 to drop it."""
        kept = (groups := site_of[self.groups]) >= 0
        streams = None if self.streams is None else self.streams[kept]
        return Evaluated(Sites(points, self.sites.choice), groups[kept], self.values[kept], streams)

    def at(self, chosen: Integers) -> "Evaluated":
        site_of = np.full(len(self.sites.points), -1)
        site_of[chosen] = np.arange(chosen.size)
        return self.regrouped(self.sites.points[chosen], site_of)

    def data(self) -> Data:
        return Data.of(self.sites, self.groups, self.values, self.streams)


def fitted_model(evaluated: Evaluated) -> OutputModel:
    known: Parameters = {}
    if len(evaluated.sites.points) <= PILOT_SITES:
        return _with_best_link(evaluated.data(), known)
    evaluated = evaluated.at(_by_priority(evaluated))
    pilot = _with_best_link(evaluated.at(np.arange(PILOT_SITES)).data(), known)
    if len(evaluated.sites.points) > MOST_SITES:
        evaluated = _pooled(evaluated, pilot)
    return fit_output(evaluated.data(), known, pilot.name, FINAL_STEPS)


def _with_best_link(data: Data, known: Parameters) -> OutputModel:
    """The likeliest model, unless the search has converged with no noise to stop it.

    A logarithm is then likeliest for its last digits, and turns a smooth bowl into a funnel.
    """
    model, means = fit_output(data, known, steps=STEPS), data.samples.mean
    converged = np.diff(np.quantile(means, [0, 0.5, 1])).min() <= CONVERGED * np.ptp(means)
    if not converged or (data.noisy and data.overlap is None):
        return model
    return max(model, fit_output(data, known, "identity", STEPS), key=explained)


def explained(model: OutputModel) -> float:
    """R² on the link's scale: the share of the sites' variation that the other sites predict."""
    values, weights = model.process.observed.values, weights_of(model)
    total = weights @ (values - np.average(values, weights=weights)) ** 2
    misses = weights @ (values - model.process.left_out()[0]) ** 2
    return float(1 - misses / total) if total else 1.0


def weights_of(model: OutputModel) -> Vector:
    """Each site's evaluations, but so that the confirmation sample does not outweigh the rest."""
    return np.minimum(model.data.samples.count, 10)


def _by_priority(evaluated: Evaluated) -> Integers:
    """The sites in turn: the most repeated, the farthest from those before, and one at random.

    So any beginning of the list has the precise sites, spans the region, and is dense where the
    search was. The values play no part, which would bias the model.
    """
    count = np.bincount(evaluated.groups)
    shuffled = np.random.default_rng(0).permutation(count.size)
    repeated = shuffled[np.argsort(-count[shuffled], kind="stable")]
    repeated = repeated[count[repeated] > np.median(count)][:MOST_SITES]
    points = _stretched(evaluated.sites, np.ones(evaluated.sites.choice.size))
    # The far points are mostly among the first and the outermost, so few need be compared.
    outer = np.argsort(-np.square(points).sum(axis=1))[: 4 * MOST_SITES]
    pool, farthest = np.union1d(outer, shuffled[: 4 * MOST_SITES]), []
    points, distances = points[pool], np.full(pool.size, np.inf)
    for _ in range(MOST_SITES // 2):
        farthest.append(pool[at := int(distances.argmax())])
        distances = np.minimum(distances, np.square(points - points[at]).sum(axis=1))
    turn = np.full(count.size, np.inf)
    for order in (shuffled, np.array(farthest), repeated):
        np.minimum.at(turn, order, np.arange(order.size))
    return np.argsort(turn, kind="stable")[:MOST_POINTS]


def _stretched(sites: Sites, lengths: Vector) -> Vector:
    """The points in units of `lengths`, with a column for each value of a choice."""
    columns = [sites.points[:, ~sites.choice] / lengths[~sites.choice]]
    for values, length in zip(sites.points.T[sites.choice], lengths[sites.choice], strict=True):
        columns.append(np.equal.outer(values, np.unique(values)) * CHOICE_DISTANCE / length)
    return np.hstack(columns)


def _pooled(evaluated: Evaluated, pilot: OutputModel) -> Evaluated:
    """The first sites, each joined by the later ones nearest to it if they are alike."""
    from scipy.spatial import KDTree

    sites, count = evaluated.sites, np.bincount(evaluated.groups)
    stretched = _stretched(sites, pilot.process.lengths)
    site_of = KDTree(stretched[:MOST_SITES]).query(stretched)[1]
    site_of[:MOST_SITES] = np.arange(MOST_SITES)  # also if two lie too close to tell apart
    same_choices = (sites.points == sites.points[site_of])[:, sites.choice].all(axis=1)
    weights = count * same_choices

    def averaged(values: Vector) -> Vector:
        return np.bincount(site_of, weights * values) / np.bincount(site_of, weights)

    own = sites.points[:MOST_SITES]
    centres = np.where(sites.choice, own, np.column_stack([*map(averaged, sites.points.T)]))
    parts = np.array_split(sites.points, 1 + len(sites.points) // 1000)
    heights = np.concatenate([pilot.process.mean(part) for part in parts])
    average = averaged(heights)
    noise = np.sqrt(pilot.noise(average))
    scatter = np.sqrt(averaged((heights - average[site_of]) ** 2))
    bias = abs(average - pilot.process.mean(centres))
    alike: Mask = (scatter <= MOST_SCATTER * noise) & (bias <= MOST_BIAS * noise)
    joins = (alike[site_of] & same_choices) | (np.arange(count.size) < MOST_SITES)
    return evaluated.regrouped(np.where(alike[:, None], centres, own), np.where(joins, site_of, -1))

"""Bayesian optimization: Gaussian processes over the whole box choose the answer and each round."""

from dataclasses import dataclass, field
from math import inf, nan, pi, sqrt

import numpy as np
from scipy.special import ndtr

from noisysimplex.optimize.methods.auto import constants as c
from noisysimplex.optimize.methods.auto.candidates import Candidates, constrained_minimum
from noisysimplex.optimize.methods.auto.evidence import Evidence
from noisysimplex.optimize.methods.auto.posterior import Fits, Posterior, Prediction, distinct
from noisysimplex.optimize.methods.protocol import Round
from noisysimplex.optimize.models.transforms import LIKELY
from noisysimplex.optimize.problem import Vector

UNSAFE = 1e6  # is added to the score of a point that is not safe enough
SHORTLIST = 150  # candidates whose covariances are computed


@dataclass
class GlobalSearch:
    answer: Vector
    fits: Fits = field(default_factory=Fits)
    estimate: float = nan  # of the objective at the answer
    rough: bool = False  # the objective's shape is more in doubt than its noise accounts for
    held: bool = False  # it has been near a limit
    among_events: bool = False  # it is near one on a chance or on rare events, or near failures
    rounds: int = 0  # that the models have chosen

    def advance(self, evidence: Evidence) -> Posterior:
        """Fit the models, and move the answer to the best point that they think safe."""
        posterior = Posterior(evidence, self.answer, self.fits)
        space, known = evidence.space, posterior.points
        known = (
            known[posterior.working & space.holds(known)]
            if len(known) < 10 * c.MOST_SITES
            else known[:0]
        )
        points = np.vstack([self.answer, space.start, known])
        candidates = Candidates(space, posterior.low, posterior.high, evidence.setup.rng)

        def score(points: Vector) -> Vector:
            prediction = posterior.predict(points)
            shortfall = posterior.shortfall(prediction)
            return np.where(shortfall > 0, UNSAFE + shortfall, posterior.cost(prediction))

        if evidence.failed.any() and not evidence.repeats.one_failed and len(known):
            points = known  # between them may be where the simulator fails
        else:
            reaches = c.LAST_REACHES if evidence.left == 0 else c.REACHES
            best = candidates.evolved(score, points, reaches)[0]
            points = np.vstack([best, _polished(posterior, best)])
        self.answer = points[np.argmin(score(points))]
        prediction = posterior.predict(np.vstack([self.answer, space.start]))
        (ours, at_start), errors = prediction.means[0], prediction.errors[0]
        if posterior.risk(prediction)[1] <= 0 and at_start + LIKELY * np.hypot(*errors) < ours:
            self.answer, ours = space.start, at_start  # a margin is not worth a loss
        self.estimate = float(posterior.models[0].mean(ours)) if posterior.working.any() else nan
        near = posterior.near_limits(self.answer)
        self.rough = posterior.roughness() > c.ROUGH
        self.held |= bool(near)
        self.among_events = any(model.of_events for model in near)
        return posterior

    def next_round(self, posterior: Posterior, evidence: Evidence) -> Round:
        """The points of greatest expected improvement, each as often as the round has room for."""
        space, rng, self.rounds = evidence.space, evidence.setup.rng, self.rounds + 1
        size = max(
            c.LEAST_BATCH, c.BATCH_GROWTH * evidence.asked, c.BATCH_SHARE * evidence.own_budget
        )
        size = int(min(max(size, len(evidence.pending)), evidence.left))
        most = max(c.MOST_POINTS, space.dimension // 3)
        size = size if posterior.noisy else min(size, 2 * most)
        at_answer = posterior.predict(self.answer[None])
        bar = at_answer.means[0, 0] if posterior.shortfall(at_answer)[0] <= LIKELY else None

        def score(points: Vector) -> Vector:
            return -_log_gain(posterior, posterior.predict(points), bar)

        candidates = Candidates(space, posterior.low, posterior.high, rng)
        points = np.vstack(
            [candidates.anywhere(250), candidates.around(self.answer[None], 0.1, 200)]
        )
        points = candidates.evolved(score, np.vstack([self.answer, points]), c.REACHES)
        others = points[SHORTLIST:][
            rng.permutation(max(len(points) - SHORTLIST, 0))[: SHORTLIST // 2]
        ]
        points = np.vstack([self.answer, points[:SHORTLIST], others])
        if not posterior.noisy and (new := evidence.taken_at(points) == 0).any():
            points = points[new]
        batch = _batch(posterior, points, evidence.pending, bar, size, most)
        return _repeated(np.vstack([*_to_try_again(posterior, evidence), batch]), size, evidence)


def first_design(evidence: Evidence) -> Round | None:
    """The start and a Latin hypercube, less what a warm start has covered. None if that is all."""
    from scipy.spatial.distance import cdist

    space, budget = evidence.space, evidence.left
    low, high = evidence.window(space.start)
    count = max(
        2 * space.dimension + 2, c.LEAST_DESIGN, min(c.DESIGN_SHARE * budget, c.MOST_DESIGN)
    )
    count = min(count, budget // 3, c.MOST_SITES // 2)
    count = int(max(count, min((high - low + 1)[space.choice].max(initial=0), 0.8 * budget), 1))
    design = Candidates(space, low, high, evidence.setup.rng).latin_hypercube(count)
    design = space.nearest(design)
    if len(evidence):
        scale = np.where(space.choice, 1e-3, high - low)
        known = distinct(evidence.points)[0]
        gaps = cdist(design / scale, np.vstack([design, known[:: 1 + len(known) // 2000]]) / scale)
        np.fill_diagonal(gaps, inf)
        covered = gaps[:, count:].min(axis=1) <= gaps[:, :count].min(axis=1) * (
            not space.choice.all()
        )
        if covered.mean() >= c.COVERED:
            return None
        design = design[~covered]
    starts = [space.start] * max(2 - evidence.taken_at(space.start[None])[0], 0)
    points = np.vstack([*starts, design])
    size = max(len(points), int(c.BATCH_SHARE * budget))
    return _repeated(points, min(size, budget), evidence)


def _repeated(points: Vector, size: int, evidence: Evidence) -> Round:
    """`size` evaluations, from passes over the points. Each pass shares one new common stream."""
    rows = np.arange(size) % len(points)
    groups = distinct(points)[1][rows]
    order = np.argsort(groups, kind="stable")
    earlier = np.empty(size, dtype=np.int64)
    earlier[order] = np.arange(size) - np.searchsorted(groups[order], groups[order])
    return Round(points[rows], streams=len(evidence) + len(evidence.pending) + earlier)


def _to_try_again(posterior: Posterior, evidence: Evidence) -> Vector:
    """A point that failed, or whose output is odd, until a repeat shows whether that was chance."""
    points, failed = posterior.points, ~posterior.working
    if failed.any() and not (evidence.repeats.one_failed or (posterior.count[failed] > 1).any()):
        odd = failed
    else:
        odd = posterior.unexplained() & (posterior.count == 1)
    return points[odd & evidence.space.holds(points)][:1]


def _polished(posterior: Posterior, x: Vector) -> Vector:
    """The best safe point that differs from x only in its real variables, by the models' slopes."""
    space, low, high = posterior.space, posterior.low, posterior.high
    if space.discrete.all() or space.dimension > c.MANY:
        return x

    def values(points: Vector) -> Vector:
        prediction = posterior.predict(points)
        return np.array([posterior.cost(prediction), posterior.shortfall(prediction) + 0.01])

    basis = np.diag((high - low) / 10)[~space.discrete]
    return space.nearest(constrained_minimum(values, space, x, basis, low, high))


def _log_gain(posterior: Posterior, prediction: Prediction, bar: float | None) -> Vector:
    """The expected improvement on `bar`, times the chance of keeping the limits, as a logarithm.

    Until some point is safe there is no bar, and only the chance counts.
    """
    gain = posterior.log_chance(prediction)
    if bar is None:
        return gain
    errors = prediction.errors[0]
    z = (bar - prediction.means[0]) / errors
    near = np.maximum(z, -6)  # further out, the terms cancel; the density's tail carries on
    improvement = near * ndtr(near) + np.exp(-(near**2) / 2) / sqrt(2 * pi)
    return np.asarray(gain + np.log(errors * improvement) - (z * z - near * near) / 2)


def _batch(
    posterior: Posterior, points: Vector, pending: Vector, bar: float | None, size: int, most: int
) -> Vector:
    """Takes the best point, supposes that its outputs come as predicted, and takes the next.

    A point loses its gain as its noise comes to exceed the doubt about it, as in the augmented
    expected improvement of Huang and others (2006).
    """
    awaited, groups = distinct(pending[-SHORTLIST:])
    points = np.vstack([points, awaited])
    means, covariances = posterior.predict(points).means, np.array(posterior.covariances(points))
    noise, count = posterior.noise(means), min(size, most) if posterior.noisy else size
    floor = 1e-9 * covariances.diagonal(0, 1, 2).max(axis=1, keepdims=True) + 1e-300
    updates = np.empty((len(means), len(points), 0))
    variances = np.maximum(covariances.diagonal(0, 1, 2), floor)

    def suppose(at: int, repeats: float) -> None:
        nonlocal updates, variances
        column = covariances[:, at] - np.einsum("kij,kj->ki", updates, updates[:, at])
        update = column / np.sqrt(variances[:, at] + noise[:, at] / repeats)[:, None]
        updates, variances = np.dstack([updates, update]), np.maximum(variances - update**2, floor)

    first = len(points) - len(awaited)
    for at, repeats in enumerate(np.bincount(groups), first):
        suppose(at, repeats)
    chosen = []
    for _ in range(count):
        gain = _log_gain(posterior, Prediction(means, np.sqrt(variances)), bar)
        learned = (1 - np.sqrt(noise / (noise + variances * size / count))).max(axis=0)
        chosen.append(int(np.argmax(gain + np.log(learned + 1e-12))))
        suppose(chosen[-1], size / count)
    return points[chosen]

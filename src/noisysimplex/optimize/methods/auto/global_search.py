"""Bayesian optimization: Gaussian processes over the whole box choose the answer and each round."""

from dataclasses import dataclass, field
from math import inf, nan

import numpy as np

from noisysimplex.optimize.methods.auto import constants as c
from noisysimplex.optimize.methods.auto.acquisition import best_batch, log_gain
from noisysimplex.optimize.methods.auto.candidates import Candidates, constrained_minimum
from noisysimplex.optimize.methods.auto.evidence import Evidence
from noisysimplex.optimize.methods.auto.posterior import Fits, Posterior
from noisysimplex.optimize.methods.protocol import Round
from noisysimplex.optimize.models.transforms import LIKELY
from noisysimplex.optimize.problem import Vector
from noisysimplex.optimize.statistics import distinct

UNSAFE = 1e6  # is added to the score of a point that is not safe enough
ANYWHERE, NEAR = 250, 200  # candidates for a round
SHORTLIST = 150  # the best of those, whose covariances are computed


@dataclass
class GlobalSearch:
    answer: Vector
    fits: Fits = field(default_factory=Fits)
    estimate: float = nan  # of the objective at the answer
    rough: bool = False  # the objective's shape is more in doubt than its noise accounts for
    doubtful: bool = False  # it is dearer than the start, and rests on few points a variable
    held: bool = False  # it has been near a limit
    among_events: bool = False  # it is near one on a chance or on rare events, or near failures
    rounds: int = 0  # that the models have chosen

    def advance(self, evidence: Evidence) -> Posterior:
        """Fit the models, and move the answer to the best point that they think safe."""
        posterior = Posterior(evidence, self.answer, self.fits)
        space, known = evidence.space, posterior.points[posterior.working & posterior.fitted]
        known = known[space.holds(known)]
        candidates = Candidates(space, posterior.low, posterior.high, evidence.setup.rng)

        # Where even the safest point is barely confirmable, the full margin could cost any price.
        safest = posterior.shortfall(posterior.predict(np.vstack([self.answer, known]))).min()
        waived = max(safest + c.SPARE_ERRORS, 0) if evidence.left == 0 else 0

        def score(points: Vector) -> Vector:
            prediction = posterior.predict(points)
            shortfall = posterior.shortfall(prediction, waived)
            return np.where(shortfall > 0, UNSAFE + shortfall, posterior.cost(prediction))

        if evidence.failed.any() and not evidence.repeats.one_failed and len(known):
            points = known  # between them may be where the simulator fails
        else:
            reaches = c.LAST_REACHES if evidence.left == 0 else c.REACHES
            best = candidates.evolved(score, np.vstack([self.answer, space.start, known]), reaches)[
                0
            ]
            points = np.vstack([best, _polished(posterior, best, waived)])
        self.answer = points[np.argmin(score(points))]
        prediction = posterior.predict(np.vstack([self.answer, space.start]))
        (ours, at_start), errors = prediction.means[0], prediction.errors[0]
        dearer = bool(at_start + LIKELY * np.hypot(*errors) < ours)
        self.doubtful = dearer and len(posterior.points) < c.SPARSE * space.dimension
        if dearer and posterior.risk(prediction)[1] <= 0:
            self.answer, ours = space.start, at_start  # a margin is not worth a loss
        self.estimate = posterior.objective(ours) if posterior.working.any() else nan
        near = posterior.near_limits(self.answer)
        self.rough = posterior.roughness() > c.ROUGH
        self.held |= bool(near)
        self.among_events = any(model.of_events for model in near)
        return posterior

    def next_round(self, posterior: Posterior, evidence: Evidence) -> Round:
        """The points of greatest expected improvement, each as often as the round has room for."""
        space, rng, self.rounds = evidence.space, evidence.setup.rng, self.rounds + 1
        wanted = max(c.BATCH_GROWTH * evidence.asked, c.BATCH_SHARE * evidence.own_budget)
        size = int(min(max(wanted, c.LEAST_BATCH, len(evidence.pending)), evidence.left))
        count = min(size, max(c.MOST_POINTS, space.dimension // 3) * (1 if posterior.noisy else 2))
        if not posterior.noisy and len(evidence) < c.MOST_SITES:
            size = count  # a repeat would show nothing new
        at_answer = posterior.predict(self.answer[None])
        bar = at_answer.means[0, 0] if posterior.shortfall(at_answer)[0] <= LIKELY else None

        def score(points: Vector) -> Vector:
            return -log_gain(posterior, posterior.predict(points), bar)

        candidates = Candidates(space, posterior.low, posterior.high, rng)
        drawn = [candidates.anywhere(ANYWHERE), candidates.around(self.answer[None], 0.1, NEAR)]
        points = candidates.evolved(score, np.vstack([self.answer, *drawn]), c.REACHES)
        others = rng.permutation(points[SHORTLIST:])[: SHORTLIST // 2]
        points = np.vstack([self.answer, points[:SHORTLIST], others])
        if not posterior.noisy and (new := evidence.taken_at(points) == 0).any():
            points = points[new]
        batch = best_batch(posterior, points, evidence.pending, bar, size, count)
        return _repeated(np.vstack([*_to_try_again(posterior, evidence), batch]), size, evidence)

    def is_done(self, evidence: Evidence) -> bool:
        """Whether evaluations are many, and all that is left is to refine the answer."""
        space, d, rows = evidence.space, evidence.space.dimension, len(evidence)
        fine = ~space.choice & (~space.integer | (space.upper - space.lower >= c.COARSE))
        if self.among_events or not fine.any() or not np.isfinite(self.estimate):
            return False
        if d > c.MANY and not space.choice.any():
            return True
        share = c.CHOOSING_SHARE if space.choice.any() else c.OPENING_SHARE
        opening = min(share * evidence.own_budget, inf if evidence.noisy else c.MOST_SITES)
        opening += (
            c.OPENING + c.OPENING_EACH * d + self.rough * (c.ROUGH_OPENING + c.OPENING_EACH * d)
        )
        opening += c.HELD_OPENING * (self.held and evidence.noisy)
        few_left = evidence.left < c.DESCENT_EACH * (fine.sum() + 1) and rows < c.MOST_SITES
        looked = self.rounds >= c.IN_A_ROW or evidence.left < c.IN_A_ROW * c.LEAST_BATCH
        return rows >= opening and looked and not few_left


def first_design(evidence: Evidence) -> Round | None:
    """The start and a Latin hypercube, less what a warm start has covered. None if that is all."""
    from scipy.spatial.distance import cdist

    space, budget = evidence.space, evidence.left
    low, high = evidence.window(space.start)
    wanted = np.clip(c.DESIGN_SHARE * budget, c.LEAST_DESIGN, c.MOST_DESIGN)
    wanted = min(max(wanted, 2 * space.dimension + 2), budget // 3, c.MOST_SITES // 2)
    values = (high - low + 1)[space.choice].max(initial=0)
    count = int(max(wanted, min(values, c.CHOICES_SHARE * budget), 1))
    design = space.nearest(Candidates(space, low, high, evidence.setup.rng).latin_hypercube(count))
    if len(evidence):  # a point is covered if a known one is as near as any other of the design
        scale, known = np.where(space.choice, 1e-3, high - low), distinct(evidence.points)[0]
        gaps = cdist(design / scale, np.vstack([design, known[:: 1 + len(known) // 2000]]) / scale)
        np.fill_diagonal(gaps, inf)
        covered = gaps[:, count:].min(axis=1) <= gaps[:, :count].min(axis=1).clip(max=1)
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


def _polished(posterior: Posterior, x: Vector, waived: float) -> Vector:
    """The best safe point that differs from x only in its real variables, by the models' slopes."""
    space, low, high = posterior.space, posterior.low, posterior.high
    if space.discrete.all() or space.dimension > c.MANY:
        return x

    def values(points: Vector) -> Vector:
        prediction = posterior.predict(points)
        return np.array(
            [posterior.cost(prediction), posterior.shortfall(prediction, waived) + 0.01]
        )

    basis = np.diag((high - low) / 10)[~space.discrete]
    return space.nearest(constrained_minimum(values, space, x, basis, low, high))

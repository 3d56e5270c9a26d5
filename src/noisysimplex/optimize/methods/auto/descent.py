"""One trust-region descent. Each round fits the surrogate, steps, and updates the trust region."""

from dataclasses import dataclass, replace
from math import inf

import numpy as np

from noisysimplex.optimize import Vector
from noisysimplex.optimize.methods.auto import constants as c
from noisysimplex.optimize.methods.auto import trust_region
from noisysimplex.optimize.methods.auto.evidence import Evidence, has_box
from noisysimplex.optimize.methods.auto.lagrangian import Limits
from noisysimplex.optimize.methods.auto.step import best_answer, choose_step, rounded
from noisysimplex.optimize.methods.auto.trust_region import Step, TrustRegion
from noisysimplex.optimize.models.regression import INNER_WEIGHT, Nearby
from noisysimplex.optimize.models.surrogate import Surrogate
from noisysimplex.optimize.models.transforms import (
    HINTED,
    LIKELY,
    Transform,
    best_response,
    mean_response,
    trust,
)


@dataclass
class Descent:
    region: TrustRegion
    answer: Vector
    first_row: int = 0  # earlier evaluations are not used
    smoothing: bool = False  # it takes ripples for noise, and averages them out
    streams: int = 2  # for each point under common random numbers; one would not show the noise
    # What the last surrogate said:
    transform: Transform = Transform.PLAIN
    estimate: float = inf  # of the expected output at the answer
    error: float = 0.0  # the standard error of the estimate
    low: float = -inf  # the lowest tenth of the nearby outputs end here
    depth: float = inf  # the interquartile range of the nearby outputs
    support: float = 0.0  # the evaluations that it rested on, by weight
    stalled: bool = False  # noise kept it from a sure step
    surprise: Vector | None = None  # a point whose output is so odd that it is worth repeating
    # How the descent has gone:
    fits: int = 0
    blind: float = 0.0  # the share of the budget since a surrogate last saw anything but noise
    calm: int = 0  # rounds for which the minimum has been well located
    finished: bool = False  # further rounds cannot improve the answer
    blocked: bool = False  # its answer misses the margin of a limit
    least_failing: float = 1.0  # the least chance of failing that it has seen
    pressed: bool = False  # a limit has held it back

    @classmethod
    def within(cls, region: TrustRegion, first_row: int = 0, smoothing: bool = False) -> "Descent":
        descent = cls(region, region.space.nearest(region.centre), first_row, smoothing)
        descent._suit_integers(decide=False)
        return descent

    @property
    def settled(self) -> bool:
        return self.finished or self.calm >= c.IN_A_ROW

    def has_joined(self, other: "Descent") -> bool:
        inside = np.linalg.norm(other.region.coordinates(self.answer[None])) < 1
        return bool(inside and self.region.widths.sum() < 2 * other.region.widths.sum())

    def advance(self, evidence: Evidence) -> None:
        if evidence.noisy and not evidence.known.noisy and self.fits >= c.IN_A_ROW:
            # The noise is rare, and the region shrank only because none had been seen.
            self.region, self.finished = TrustRegion.around(self.answer, self.region.space), False
        limits = Limits(evidence, self.region, self.first_row, self.least_failing)
        self.least_failing = limits.least_failing
        astray = limits.nearest_kept is None  # all that matters then is to get nearer
        values = limits.violation() if astray else evidence.values
        if (near := evidence.near(self.region, self.first_row, values)) is None:
            return
        self.surprise = None
        if near.failed[near.inner].all():
            self._seek_finite_ground(near)
        elif np.ptp(near.values[near.inner]) == 0 and not near.failed.any():
            self._look_further(near, evidence.noisy, astray)
        else:
            review = self.fits < c.FEWEST_ROUNDS or self.fits % c.IN_A_ROW == 0
            response = best_response(near, evidence.noisy, self.transform, review)
            self._follow(Surrogate(response), evidence, None if astray else limits)
        self._suit_integers(decide=evidence.left < c.LAST_SHARE * evidence.budget and not astray)
        self.finished |= self.region.vanished or self.region.flattened
        self.blocked = bool(limits.missed(self.answer[None])[0] > c.BLOCKED)
        self.pressed |= astray
        if astray:
            near = evidence.near(self.region, self.first_row, evidence.values)
            self.estimate = (
                inf
                if near is None
                else near.lowest + near.span * float(near.values[near.inner].mean())
            )

    def _follow(self, objective: Surrogate, evidence: Evidence, limits: Limits | None) -> None:
        fitted = self.region
        model, step, held = self._step(objective, evidence, limits)
        unfit = model.misfit > 2  # a smaller region would help more than further evaluations
        self.stalled = (self.smoothing or not unfit) and not step.sure
        if self.stalled and model.signal < HINTED and not held:
            step = Step(np.zeros_like(step.z), sure=False)  # a random walk gets lost on a plateau
        seeing = unfit or max(model.signal, model.profile[0]) > LIKELY
        self.blind = 0.0 if seeing else self.blind + evidence.new_share
        factor = trust_region.resizing(model, fitted, step, self.blind, evidence.new_share)
        if self.smoothing and model.location_error > c.SETTLED:
            factor = max(factor, 1.0)
        if fitted.size < c.SHRINK and not held and evidence.streams_tie:
            factor, self.stalled = max(factor, c.GROW), True
        if limits is None and seeing and has_box(fitted.space).all():
            factor = min(factor, 1.0)  # or the variables that no limit holds would stray far
        moved = fitted.moved(step.z)
        stretch = rounded(factor * trust_region.reshaping(model, moved, step.z))
        self.region = moved.stretched(stretch)
        if not self.smoothing:
            self.region = trust_region.clear_of_bounds(self.region, model, fitted)
        self.answer = best_answer(objective, self.region, limits)
        steady = not step.sure and factor > c.GENTLE and model.signal > LIKELY
        self.calm = self.calm + 1 if steady and model.location_error < c.SETTLED else 0
        # A round is sized to change the fit, but at full stride the next fit is elsewhere.
        self.support = 0.0 if step.sure and step.length > 1 else model.near.support
        self.pressed |= held and bool(limits and limits.close)
        self._remember(objective, evidence.read)

    def _step(
        self, objective: Surrogate, evidence: Evidence, limits: Limits | None
    ) -> tuple[Surrogate, Step, bool]:
        """The surrogate that sizes the trust region, the step, and whether it was held back."""
        model = objective
        if limits is None or (values := limits.lagrangian(objective)) is None:
            step = choose_step(objective, self.region, c.REACH)
            if limits is None or limits.allow(self.region.moved(step.z).centre):
                return objective, step, False
        elif (near := evidence.near(self.region, self.first_row, values)) and near.values.any():
            model = Surrogate(mean_response(near))
        return model, limits.step(objective, model), True

    def _remember(self, model: Surrogate, first_new_row: int) -> None:
        near = model.near
        self.transform, self.fits = model.response.transform, self.fits + 1
        self.estimate, self.error = (float(v[0]) for v in model.predict(self.answer[None]))
        ordered = np.sort(near.values[near.inner])
        self.depth = near.span * float(ordered[ordered.size * 3 // 4] - ordered[ordered.size // 4])
        self.low = near.lowest + near.span * float(ordered[ordered.size // 10])
        self.surprise = surprise(model, first_new_row)
        # Outliers keep a flat bottom from showing as equal outputs.
        trusted = near.values[model.fit.design.weights > INNER_WEIGHT]
        self.finished = self.transform == Transform.TRIMMED and np.unique(trusted).size == 1

    def _seek_finite_ground(self, near: Nearby) -> None:
        """Every evaluation in the region failed. Move it to one that did not, or widen it."""
        if near.failed.all():
            self.region = self.region.scaled(c.GROW)
        else:
            nearest = near.points[np.where(near.failed, 0, near.weights).argmax()]
            self.answer = self.region.space.nearest(nearest)
            self.region = replace(self.region, centre=self.answer)

    def _look_further(self, near: Nearby, noisy: bool, astray: bool) -> None:
        """All outputs in the region are equal. Move it to a lower one, or else widen it."""
        self.estimate = near.lowest + near.span * float(near.values[near.inner][0])
        self.error, lower_outside = 0.0, near.values[near.inner][0] > 0
        self.finished = bool(near.values.any() and not (noisy or lower_outside or astray))
        if lower_outside:
            lowest = self.region.space.nearest(near.points[near.values.argmin()])
            self.region = replace(self.region, centre=lowest)
            return
        wider = self.region.scaled(1 / c.SHRINK)
        widest = (wider.widths <= self.region.widths).all()
        self.region = TrustRegion.around(self.answer, wider.space) if widest else wider
        if widest and astray:  # nothing here keeps the limits, so staying is of no use
            travelled = np.abs((near.points - wider.space.start) / wider.space.step).sum(axis=1)
            self.region = replace(
                wider, centre=wider.space.nearest(near.points[travelled.argmax()])
            )

    def _suit_integers(self, decide: bool) -> None:
        """Near the end the integers are decided, so that the real variables can be refined."""
        integer = self.region.space.integer
        if decide and integer.any() and not integer.all():
            self.region = replace(self.region, centre=self.answer, settled=True)
        elif integer.any():
            self.region = replace(self.region, settled=False).spanning_lattice()


def surprise(model: Surrogate, first_new_row: int) -> Vector | None:
    """The point of a new failure or a lone outlier. A repeat there shows whether it was chance."""
    near = model.near
    if (failed := near.failed & (near.rows >= first_new_row)).any():
        return np.asarray(near.points[failed.argmax()], dtype=float)
    if model.misfit <= 1:
        return None
    ordinary = np.where(near.failed, 1, trust(near, model.fit.residuals))
    ordinary[near.twins] = 1
    return near.points[ordinary.argmin()] if ordinary.min() < 1 / 2 else None

"""One descent. Each round fits the model to the stored outputs, steps, and adapts the region."""

from dataclasses import dataclass, replace
from math import inf, sqrt

import numpy as np

from noisysimplex.optimize.auto.model import Model
from noisysimplex.optimize.auto.observations import Batch, Observations
from noisysimplex.optimize.auto.region import Region
from noisysimplex.optimize.auto.sampling import SD_PER_DEVIATION, Sampler
from noisysimplex.optimize.auto.shaping import clear_of_bounds, reshaping
from noisysimplex.optimize.auto.sizing import GROW, SHRINK, Sizer
from noisysimplex.optimize.auto.step import Step, choose_step, rounded
from noisysimplex.optimize.auto.terms import Terms
from noisysimplex.optimize.auto.tilt import Tilt
from noisysimplex.optimize.search import Setup
from noisysimplex.optimize.space import Vector

REACH = 1.2  # the longest step, in the region's coordinates
SETBACK = 3.0  # standard errors by which a step must make things worse to be undone
SETBACK_SHRINK = 0.75
LEAST_FINITE = 1 / 3  # with a smaller share of finite outputs, a round says only "too far"
LEVEL_GROW = 2.0  # while every output has been the same
NOISE_LIMITED = 2.0  # below this misfit, more outputs help more than a smaller region
LEAST_SIGNAL = 1.0  # a step on less would be a random walk, which gets lost on a plateau
SHORT_STEP = 0.3
SETTLING_SHARE = 0.3  # of the budget refines the real variables, with the integers decided


@dataclass(frozen=True)
class Foothold:
    """The last answer that its own outputs did not refute."""

    centre: Vector
    answer: Vector
    mean: float
    repeats: int


class Descent:
    def __init__(self, setup: Setup, sampler: Sampler, start: Vector) -> None:
        self._space, self._budget, self._sampler = setup.space, setup.budget, sampler
        self._terms = Terms(start.size)
        self._sizer = Sizer(setup.budget)
        self._stored = Observations.none(start.size)
        self._foothold: Foothold | None = None
        self._estimate = inf
        self.region, self.answer, self.finished = Region.around(start, setup.space), start, False
        self._suit_integers()

    def best(self) -> tuple[Vector, float]:
        if self._foothold is not None and not self._stored.finite.all():
            # The last step is untried, and may have left the set where the simulator works.
            return self._foothold.answer, self._estimate
        return self.answer, self._estimate

    def advance(self, batch: Batch) -> None:
        if batch.tilt is not None:
            self._bring_up_to_date(batch.tilt)
        self._store(batch.new)
        setback = self._is_setback(batch)
        if not setback:
            self._foothold = Foothold(self.region.centre, self.answer, batch.mean, batch.repeats)
            self._estimate = min(self._estimate, batch.mean)
        if self._foothold is None:
            self._seek_finite_ground(batch.seen)
        else:
            if setback:
                self._retreat(self._foothold)
            self._learn_from(batch, setback)
        self._suit_integers()
        self.finished |= self.region.vanished or self.region.flattened

    def _bring_up_to_date(self, tilt: Tilt) -> None:
        stored, foothold = self._stored, self._foothold
        self._stored = replace(stored, values=stored.values + tilt(stored.points))
        if foothold is not None:
            self._foothold = replace(foothold, mean=foothold.mean + float(tilt(foothold.answer)))

    def _store(self, new: Observations) -> None:
        self._stored += new
        if self._sampler.flaky:  # failures then say nothing of where they happened
            self._stored = self._stored[self._stored.finite]

    def _is_setback(self, batch: Batch) -> bool:
        before, sampler = self._foothold, self._sampler
        if before is None or batch.mean == inf:
            return batch.mean == inf
        error = SD_PER_DEVIATION * sampler.noise * sqrt(1 / batch.repeats + 1 / before.repeats)
        like_students_t = 1 + 2 / max(sampler.freedom, 1)
        return batch.mean > before.mean + SETBACK * like_students_t * error

    def _seek_finite_ground(self, seen: Observations) -> None:
        if seen.finite.any():
            self.answer = seen.points[seen.values.argmin()]
            self.region = replace(self.region, centre=self.answer)
        else:
            self.region = self.region.scaled(GROW)

    def _retreat(self, foothold: Foothold) -> None:
        self.region, self.answer = replace(self.region, centre=foothold.centre), foothold.answer
        # A lucky mean, or a lattice that allows no shorter step, must not block every later one.
        if self._sampler.noisy or self._space.integer.any():
            self._foothold = replace(foothold, mean=inf)

    def _learn_from(self, batch: Batch, setback: bool) -> None:
        finite = batch.seen.values[batch.seen.finite]
        if finite.size <= LEAST_FINITE * batch.seen.values.size and not self._sampler.flaky:
            self.region = self.region.scaled(SHRINK)
        elif batch.seen.level and not self._sampler.noisy:
            self.finished = not self._stored.level
            self.region = self.region.scaled(LEVEL_GROW)
        elif finite.size:
            stored, noise = self._stored.beside(batch.seen), self._sampler.roughness
            self._follow(Model(self._terms, self.region, stored, finite, noise), batch, setback)

    def _follow(self, model: Model, batch: Batch, setback: bool) -> None:
        misfit = self._sampler.misfit(model.scatter)
        step = choose_step(model, REACH * (SHRINK if setback else 1))
        unsure = misfit < NOISE_LIMITED and not step.sure
        if unsure and model.signal < LEAST_SIGNAL:
            step = Step(np.zeros_like(step.z), sure=False)
        factor = self._sizer.factor(model, step, misfit, batch.new.outputs)
        if setback:
            factor = min(factor, SETBACK_SHRINK)
        moved = self.region.moved(step.z)
        stretch = rounded(factor * reshaping(model, moved, step.z))
        self.region = clear_of_bounds(moved.stretched(stretch), model)
        self._choose_answer(model, batch.seen)
        self._sampler.adapt(model, stalled=unsure and step.length < SHORT_STEP)

    def _choose_answer(self, model: Model, seen: Observations) -> None:
        candidates = self._space.nearest(self.region.centre)[None]
        if self._space.integer.any() and not self.region.settled:
            # The nearest whole point need not be the lowest.
            candidates = np.vstack([candidates, seen.points[seen.finite]])
        heights = rounded(model(model.region.coordinates(candidates)))
        self.answer = candidates[heights.argmin()]
        self._estimate = model.offset + model.scale * float(heights.min())

    def _suit_integers(self) -> None:
        integer = self._space.integer
        if not integer.any():
            return
        if integer.all() or self._sampler.left > SETTLING_SHARE * self._budget:
            self.region = self.region.spanning_lattice()
        else:
            self.region = replace(self.region, centre=self.answer, settled=True)

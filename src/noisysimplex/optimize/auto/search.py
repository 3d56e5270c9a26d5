"""The rounds of `method="auto"`: sample the region, fit the model, step, and adapt the region."""

from dataclasses import replace
from math import inf, nan, sqrt

import numpy as np

from noisysimplex.optimize.auto.common_streams import CommonStreamSampler
from noisysimplex.optimize.auto.descent import descend
from noisysimplex.optimize.auto.model import Model
from noisysimplex.optimize.auto.observations import Batch, Observations
from noisysimplex.optimize.auto.region import Region
from noisysimplex.optimize.auto.sampling import LARGEST, IndependentSampler
from noisysimplex.optimize.auto.shaping import reshaping
from noisysimplex.optimize.auto.sizing import GROW, SHRINK, Sizer, misfit
from noisysimplex.optimize.auto.terms import Terms
from noisysimplex.optimize.search import Asking, Setup, Status
from noisysimplex.optimize.space import Vector

REACH = 1.2  # the longest step, in the region's coordinates
SETBACK = 3.75  # mean absolute deviations (3 standard ones) by which a step must fail to be undone
SETBACK_SHRINK = 0.75
LEAST_FREEDOM = 10  # for the scatter about the model to say anything of the noise
NOISE_LIMITED = 2.0  # below this misfit, more outputs help more than a smaller region
LATTICE_SHARE = 0.7  # of the budget; after it integers may settle, so that the others can too
FRUITLESS_DESCENTS = 3  # in a row, before the search calls itself converged
FRUITLESS = 1e-9  # of the whole gain so far
RUNAWAY = 1e30  # first steps from the start
GRAIN = 2.0**-20  # decisions are rounded to it, so that the last bits of a fit cannot alter a run


class AutoSearch:
    def __init__(self, setup: Setup) -> None:
        self.iterations = 0
        self._space, self._budget = setup.space, setup.budget
        self._terms = Terms(setup.space.dimension)
        self._sampler = CommonStreamSampler(setup) if setup.crn else IndependentSampler(setup)
        self._answer, self._estimate = setup.space.start, nan
        self._luckiest, self._lowest, self._first = setup.space.start, inf, inf
        self._begin(setup.space.start)

    def best(self) -> tuple[Vector, float]:
        if not self._sampler.noisy:
            x, value = self._luckiest, self._lowest if self._lowest < inf else nan
        elif self._accepted is not None and not self._stored.finite.all():
            # The last step is untried, and may have left the set where the simulator works.
            x, value = self._accepted[1].answer, self._estimate
        else:
            x, value = self._answer, self._estimate
        return x, float(value + self._sampler.level)

    def run(self) -> Asking[Status]:
        fruitless = 0
        while True:
            before = self._lowest
            if (status := (yield from self._descend())) != Status.CONVERGED:
                return status
            gained = before - self._lowest > FRUITLESS * (self._first - self._lowest)
            fruitless = 0 if gained else fruitless + 1
            if fruitless == FRUITLESS_DESCENTS:
                return status
            self._begin(self.best()[0])

    def _begin(self, centre: Vector) -> None:
        self._answer = centre
        self._region = Region.around(centre, self._space)
        self._stored = Observations.none(centre.size)
        self._sizer = Sizer(self._budget)
        self._accepted: tuple[Vector, Batch] | None = None

    def _descend(self) -> Asking[Status]:
        while self._sampler.left > 0:
            self._fit_lattice()
            batch = yield from self._sampler.sample(self._region, self._answer)
            self._store(batch)
            self._advance(batch)
            self.iterations += 1
            travelled = np.abs(self._region.centre - self._space.start) / RUNAWAY
            if self._lowest <= -LARGEST or (travelled > self._space.step).any():
                return Status.DIVERGED
            if self._region.collapsed or self._on_level_ground(batch):
                return Status.CONVERGED
        return Status.BUDGET

    def _fit_lattice(self) -> None:
        integer = self._space.integer
        if integer.all() or (
            integer.any() and self._sampler.left > (1 - LATTICE_SHARE) * self._budget
        ):
            self._region = self._region.spanning_lattice()
        elif integer.any():
            self._region = replace(self._region, centre=self._answer, settled=True)

    def _store(self, batch: Batch) -> None:
        self._stored += batch.new
        if self._sampler.flaky:
            self._stored = self._stored[self._stored.finite]
        values = batch.seen.values
        if values.min(initial=inf) < self._lowest:
            self._luckiest, self._lowest = batch.seen.points[values.argmin()], float(values.min())
            if self._first == inf:
                self._first = self._estimate = self._lowest

    def _on_level_ground(self, batch: Batch) -> bool:
        values = batch.seen.values
        level = values.size > 2 and (values == values[0]).all() and values[0] < inf
        return bool(
            level and not self._sampler.noisy and np.ptp(self._stored.values.clip(max=LARGEST)) > 0
        )

    def _advance(self, batch: Batch) -> None:
        latest = batch.seen.values[batch.seen.finite]
        setback = self._is_setback(batch)
        if setback and self._accepted is not None:
            centre, accepted = self._accepted
            self._region, self._answer = replace(self._region, centre=centre), accepted.answer
            if self._sampler.noisy:  # one lucky mean must not block every later step
                self._accepted = centre, replace(accepted, at_answer=LARGEST)
        elif setback:
            self._look_for_finite(latest.size > 0)
            return
        else:
            self._accepted = self._region.centre, batch
        if (
            latest.size < batch.seen.values.size / 3 and not self._sampler.flaky
        ) or latest.size == 0:
            self._region = self._region.stretched(SHRINK * np.eye(self._space.dimension))
        elif (
            np.ptp(latest) == 0
            and not self._sampler.noisy
            and latest.size == batch.seen.values.size
        ):
            self._region = self._region.stretched(2 * np.eye(self._space.dimension))
        else:
            self._follow_model(batch, latest, setback)

    def _is_setback(self, batch: Batch) -> bool:
        if batch.at_answer == inf or self._accepted is None:
            return batch.at_answer == inf
        before, sampler = self._accepted[1], self._sampler
        error = sampler.noise * sqrt(1 / batch.repeats + 1 / before.repeats)
        return batch.at_answer > before.at_answer + SETBACK * error * (
            1 + 2 / max(sampler.freedom, 1)
        )

    def _look_for_finite(self, found: bool) -> None:
        if found:
            self._answer = self._luckiest
            self._region = replace(self._region, centre=self._luckiest)
        else:
            self._region = self._region.stretched(GROW * np.eye(self._space.dimension))

    def _follow_model(self, batch: Batch, latest: Vector, setback: bool) -> None:
        region, sampler = self._region, self._sampler
        model = Model(self._terms, region, self._stored, latest, sampler.noise)
        step = descend(model, region, REACH * (SHRINK if setback else 1))
        excess = misfit(model, sampler.noise, sampler.freedom)
        factor = self._sizer.factor(model, step, excess, int(batch.new.counts.sum()))
        if setback:
            factor = min(factor, SETBACK_SHRINK)
        z = _rounded(step.z)
        moved = region.moved(z)
        self._region = moved.stretched(_rounded(factor * reshaping(model, moved, z)))
        self._choose_answer(model, region, batch)
        scatter = model.scatter if model.freedom > LEAST_FREEDOM else inf
        sampler.adapt(model.support, scatter, stalled=excess < NOISE_LIMITED and not step.sure)

    def _choose_answer(self, model: Model, fitted_in: Region, batch: Batch) -> None:
        candidates = self._space.nearest(self._region.centre)[None]
        if (
            self._space.integer.any() and not fitted_in.settled
        ):  # the nearest whole point need not be the lowest
            candidates = np.vstack([candidates, batch.seen.points[batch.seen.finite]])
        heights = _rounded(model(fitted_in.coordinates(candidates)))
        self._answer = candidates[heights.argmin()]
        self._estimate = model.offset + model.scale * heights.min()


def _rounded(values: Vector) -> Vector:
    return np.rint(values / GRAIN) * GRAIN

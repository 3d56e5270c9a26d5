"""`method="auto"`: descents by local regression, one after another while they find more."""

from math import inf, nan

import numpy as np

from noisysimplex.optimize.auto.common_streams import CommonStreamSampler
from noisysimplex.optimize.auto.descent import Descent
from noisysimplex.optimize.auto.observations import Observations
from noisysimplex.optimize.auto.sampling import LARGEST, IndependentSampler
from noisysimplex.optimize.search import Asking, Setup, Status
from noisysimplex.optimize.space import Vector

FRUITLESS_DESCENTS = 3  # in a row, before the search calls itself converged
FRUITLESS = 1e-9  # a descent that adds less than this share to the gain so far
RUNAWAY = 1e30  # first steps from the start


class AutoSearch:
    def __init__(self, setup: Setup) -> None:
        self.iterations = 0
        self._setup = setup
        self._sampler = CommonStreamSampler(setup) if setup.crn else IndependentSampler(setup)
        self._descent = Descent(setup, self._sampler, setup.space.start)
        self._lowest_point, self._lowest, self._first_lowest = setup.space.start, inf, inf

    def best(self) -> tuple[Vector, float]:
        """With noise, the model's answer. Without, the lowest point seen."""
        if self._sampler.noisy:
            x, value = self._descent.best()
        else:
            x, value = self._lowest_point, self._lowest
        return x, float(value + self._sampler.level) if value < inf else nan

    def run(self) -> Asking[Status]:
        fruitless = 0
        while True:
            before = self._lowest
            status = yield from self._descend()
            gained = before - self._lowest > FRUITLESS * (self._first_lowest - self._lowest)
            fruitless = 0 if gained else fruitless + 1
            # With noise, a new descent would give up a precise answer for a rough one.
            precise = self._sampler.noisy and self._descent.region.vanished
            if status != Status.CONVERGED or precise or fruitless == FRUITLESS_DESCENTS:
                return status
            self._descent = Descent(self._setup, self._sampler, self.best()[0])

    def _descend(self) -> Asking[Status]:
        descent, sampler = self._descent, self._sampler
        while sampler.left > 0:
            batch = yield from sampler.sample(descent.region, descent.answer)
            self._note_lowest(batch.seen)
            descent.advance(batch)
            self.iterations += 1
            if self._diverged():
                return Status.DIVERGED
            if descent.finished and sampler.left > 0:
                return Status.CONVERGED
        return Status.BUDGET

    def _note_lowest(self, seen: Observations) -> None:
        if (lowest := float(seen.values.min(initial=inf))) < self._lowest:
            self._lowest_point, self._lowest = seen.points[seen.values.argmin()], lowest
            if self._first_lowest == inf:
                self._first_lowest = lowest

    def _diverged(self) -> bool:
        space = self._setup.space
        travelled = np.abs(self._descent.region.centre - space.start)
        return self._lowest <= -LARGEST / 2 or bool((travelled / RUNAWAY > space.step).any())

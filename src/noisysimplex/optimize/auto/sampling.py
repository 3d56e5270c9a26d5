"""Spend a round's outputs, and measure the noise without the help of any model."""

from abc import ABC, abstractmethod
from math import inf, pi, sqrt

import numpy as np

from noisysimplex.optimize.auto.model import Model
from noisysimplex.optimize.auto.observations import Batch, Observations
from noisysimplex.optimize.auto.region import Region
from noisysimplex.optimize.search import Asking, Setup
from noisysimplex.optimize.space import Vector

LEAST_PAIRS = 3
MAX_ROUNDS = 400  # bounds the method's own cost when the budget is large
GROWTH = 0.1  # a round adds this share to the outputs that the model rests on
MAX_GROWTH = 0.25  # the share rises to this, because large fits are most of the method's own cost
LARGE_SUPPORT = 500  # outputs, from which it rises
ANSWER_SHARE = 0.1  # of a round is spent on repeats at the answer
FIRST_REPEATS = 4  # two could agree by chance, and pass noise off as a slope
RECHECK = 4  # rounds between looks for noise in a simulator that has shown none
MEMORY = 0.85  # the weight that the noise's estimate keeps from one round to the next
LEAST_FREEDOM = 10  # for the scatter about the model to say anything of the noise
MISFIT = 1.2  # the scatter about the model, over the noise, that is no sign of a poor fit
DOUBTFUL = 2.0  # degrees of freedom at which the noise is taken to be twice its estimate
SD_PER_DEVIATION = sqrt(pi / 2)  # of normal noise, per mean absolute deviation
LARGEST = 1e290  # an output above it is a failure; clipping below keeps sums finite


class Sampler(ABC):
    """Noise is measured as a mean absolute deviation, which heavy tails upset little."""

    def __init__(self, setup: Setup) -> None:
        self.left = setup.budget
        self.noise = 0.0  # of one output
        self.freedom = 0.0  # of `noise`
        self.noisy = False
        self.flaky = False  # one point gave both finite outputs and failures
        self.level = 0.0  # has been taken off the values
        self._budget, self._rng = setup.budget, setup.rng
        self._pairs = max(setup.space.dimension, LEAST_PAIRS)

    @abstractmethod
    def sample(self, region: Region, answer: Vector) -> Asking[Batch]:
        """Observe the answer and mirrored pairs in the region, within the budget."""

    @abstractmethod
    def adapt(self, model: Model, stalled: bool) -> None:
        """Size the next round. The search is `stalled` if noise kept it from a clear step."""

    @property
    def roughness(self) -> float:
        """The standard deviation of one output that no smooth model should explain."""
        return SD_PER_DEVIATION * self.noise * (1 + DOUBTFUL / max(self.freedom, 1))

    def misfit(self, scatter: float) -> float:
        """Above 1 when the outputs scatter about a model by more than noise accounts for."""
        return scatter / self.noise / (MISFIT + 1 / sqrt(self.freedom)) if self.noise else inf

    def _ask(self, points: Vector, repeats: int) -> Asking[Vector]:
        outputs = np.array((yield points, repeats))
        self.left -= outputs.size
        return np.where(outputs < LARGEST, np.maximum(outputs, -LARGEST), inf)


class IndependentSampler(Sampler):
    """One output at each of many points. Repeats at the answer give the noise."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._size = self._least_size = setup.budget // MAX_ROUNDS
        self._rounds = 0
        self._failures = False

    def sample(self, region: Region, answer: Vector) -> Asking[Batch]:
        repeats, pairs = self._shares()
        points = np.vstack([np.tile(answer, (repeats, 1)), region.mirrored_pairs(pairs, self._rng)])
        seen = Observations(points, (yield from self._ask(points, 1)), np.ones(len(points)))
        self._rounds += 1
        self._failures |= not seen.finite.all()
        repeated = seen.values[:repeats][seen.finite[:repeats]]
        self.flaky |= 0 < repeated.size < repeats
        if repeated.size == 0:
            return Batch(seen, seen, inf, repeats)
        shifted = repeated - repeated[0]  # exact zeros when there is no noise
        self._measure_noise(shifted - shifted.mean())
        return Batch(seen, seen, float(repeated[0] + shifted.mean()), repeated.size)

    def adapt(self, model: Model, stalled: bool) -> None:
        growth = min(GROWTH * max(1, model.support / LARGE_SUPPORT), MAX_GROWTH)
        self._size = max(self._least_size, int(growth * model.support))
        if model.freedom > LEAST_FREEDOM:
            # Noise that falls with the objective leaves the running estimate behind.
            self.noise = min(self.noise, 2 * model.scatter)

    def _shares(self) -> tuple[int, int]:
        """The repeats at the answer, and the pairs."""
        repeats = max(self._least_repeats(), int(ANSWER_SHARE * self._size))
        pairs = max((self._size - repeats) // 2, self._pairs)
        if self.left > 1.5 * (repeats + 2 * pairs):
            return repeats, pairs
        # Without noise the answer is the lowest point seen, so the last step must be seen too.
        size = self.left if self.noisy or self.left == 1 else self.left - 1
        pairs = max(size - repeats, 0) // 2
        return size - 2 * pairs, pairs

    def _least_repeats(self) -> int:
        if self._rounds == 0:
            return FIRST_REPEATS
        recheck = self._rounds < RECHECK or self._rounds % RECHECK == 0
        return 2 if self.noisy or self._failures or recheck else 1

    def _measure_noise(self, deviations: Vector) -> None:
        if (n := deviations.size) > 1:
            total = MEMORY * self.freedom * self.noise + np.abs(deviations).sum() * sqrt(1 - 1 / n)
            self.freedom = MEMORY * self.freedom + n - 1
            self.noise = float(total / self.freedom)
            self.noisy |= self.noise > 0

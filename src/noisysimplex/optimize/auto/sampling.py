"""Spend a round's outputs, and measure the noise without the help of any model."""

from abc import ABC, abstractmethod
from math import inf, sqrt

import numpy as np

from noisysimplex.optimize.auto.observations import Batch, Observations
from noisysimplex.optimize.auto.region import Region
from noisysimplex.optimize.search import Asking, Setup
from noisysimplex.optimize.space import Vector

LEAST_PAIRS = 3
MAX_ROUNDS = 400  # bounds the method's own cost when the budget is large
GROWTH = 0.1  # a round adds this share to the outputs that the model rests on
ANSWER_SHARE = 0.1  # of a round is spent on repeats at the answer
RECHECK = 4  # rounds between looks for noise in a simulator that has shown none
MEMORY = 0.85  # the weight that the noise's estimate keeps from one round to the next
LARGEST = 1e290  # outputs are clipped here, so that their sums stay finite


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
    def adapt(self, support: float, scatter: float, stalled: bool) -> None:
        """Learn the outputs behind the model, their scatter about it, and if noise hid its step."""

    def _ask(self, points: Vector, repeats: int) -> Asking[Vector]:
        outputs = np.array((yield points, repeats))
        self.left -= outputs.size
        return np.where(outputs < LARGEST, np.maximum(outputs, -LARGEST), inf)


class IndependentSampler(Sampler):
    """One output at each of many points. Repeats at the answer give the noise."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._size = self._least_size = max(2 * self._pairs + 2, setup.budget // MAX_ROUNDS)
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
            return Batch(seen, seen, answer, inf, repeats)
        shifted = repeated - repeated[0]  # exact zeros when there is no noise
        self._measure_noise(shifted - shifted.mean())
        return Batch(seen, seen, answer, repeated[0] + shifted.mean(), repeated.size)

    def adapt(self, support: float, scatter: float, stalled: bool) -> None:
        self._size = max(self._least_size, int(GROWTH * support))
        # Noise that falls with the objective leaves the running estimate behind.
        self.noise = min(self.noise, 2 * scatter)

    def _shares(self) -> tuple[int, int]:
        """The repeats at the answer, and the pairs."""
        size = self._size
        if self.left <= 1.5 * size:
            # Without noise the answer is the best point seen, so the last step must be seen too.
            size = self.left if self.noisy or self.left == 1 else self.left - 1
        unsure = self._rounds < RECHECK or self._rounds % RECHECK == 0 or self._failures
        repeats = min(size, max(2 if self.noisy or unsure else 1, int(ANSWER_SHARE * size)))
        pairs = (size - repeats) // 2
        return (
            size - 2 * pairs if self.noisy or size > self._size or not pairs else repeats
        ), pairs

    def _measure_noise(self, deviations: Vector) -> None:
        if (n := deviations.size) > 1:
            total = MEMORY * self.freedom * self.noise + np.abs(deviations).sum() * sqrt(1 - 1 / n)
            self.freedom = MEMORY * self.freedom + n - 1
            self.noise = float(total / self.freedom)
            self.noisy |= self.noise > 0

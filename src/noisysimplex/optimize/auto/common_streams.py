"""Sampling with common random numbers, where the k-th output at every point shares a stream."""

from math import inf, sqrt

import numpy as np

from noisysimplex.optimize.auto.model import Model
from noisysimplex.optimize.auto.observations import Batch, Observations
from noisysimplex.optimize.auto.region import RESOLUTION, Region
from noisysimplex.optimize.auto.sampling import MAX_ROUNDS, Sampler
from noisysimplex.optimize.auto.tilt import interaction, tilt_since
from noisysimplex.optimize.search import Asking, Setup
from noisysimplex.optimize.space import Vector

LEAST_REPEATS = 2  # one stream alone would pass for a simulator without noise
STALLED_GROWTH = 1.4  # of the repeats, after a round in which noise hid the step
LEAST_SHARE = 0.03  # of the outputs so far go into a round, so that rare events show in the end
GREATEST_SHARE = 0.25  # leaves enough rounds to shape the region
LAST_SHARE = 0.4  # of the budget, at least, goes into the last round, to reach the most streams
ROUGH_SHARE = 0.3  # of the noise; the rest is taken to be a smooth tilt, which the model can fit


class CommonStreamSampler(Sampler):
    """Many outputs at each of few points, since only repeats reach new streams.

    What a stream adds to every point alike is no noise to a comparison. The noise is what is left
    in the table of points by streams, once the means of its rows and columns are taken off.
    """

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._outputs: dict[bytes, Vector] = {}  # a point seen again goes on from its last stream
        self._points = 2 * self._pairs + 1
        self._repeats = 0
        self._wanted = max(LEAST_REPEATS, setup.budget / MAX_ROUNDS / self._points)

    def sample(self, region: Region, answer: Vector) -> Asking[Batch]:
        pairs, wanted = self._next_round(answer.size)
        points = _distinct(np.vstack([answer, region.mirrored_pairs(pairs, self._rng)]))
        known = np.array([self._known(x).size for x in points])
        repeats = max(wanted, self._repeats, int(known.min()) + 1)  # no round may be empty
        missing = np.maximum(repeats - known, 0)
        affordable = missing.cumsum() <= self.left
        points, missing = points[affordable], missing[affordable]
        yield from self._top_up(points, missing)
        table = _filled(np.array([self._known(x)[:repeats] for x in points]).reshape(-1, repeats))
        working = np.isfinite(table[:, 0])
        tilt = tilt_since(self._repeats, region, points[working], table[working])
        self._learn(table[working])
        if not affordable.all() or self.left < repeats:
            self.left = 0  # too few for another round
        seen = Observations(points, table.mean(axis=1) - self.level, np.full(len(table), repeats))
        mean = float(seen.values[0]) if len(table) else inf
        return Batch(seen, seen[missing > 0], mean, repeats, tilt)

    @property
    def roughness(self) -> float:
        return ROUGH_SHARE * self.noise

    def adapt(self, model: Model, stalled: bool) -> None:
        spent = (self._budget - self.left) / self._points
        if stalled:
            grown = min(STALLED_GROWTH * self._wanted, GREATEST_SHARE * spent)
            self._wanted = max(self._wanted, grown)
        self._wanted = max(self._wanted, LEAST_SHARE * spent)

    def _next_round(self, dimension: int) -> tuple[int, int]:
        """The pairs, and the repeats at each point."""
        reserved = LAST_SHARE * self._budget / self._points if self.noisy else 0
        if self.left // self._points > self._wanted + max(self._wanted, reserved):
            return self._pairs, int(self._wanted)
        pairs = dimension if self.noisy else self._pairs  # the fewest that measure the tilt
        return pairs, self.left // (2 * pairs + 1)

    def _known(self, x: Vector) -> Vector:
        return self._outputs.get(x.tobytes(), np.empty(0))

    def _top_up(self, points: Vector, missing: Vector) -> Asking[None]:
        for count in np.unique(missing[missing > 0]).tolist():
            group = points[missing == count]
            outputs = yield from self._ask(group, count)
            for x, row in zip(group, outputs.reshape(-1, count), strict=True):
                self._outputs[x.tobytes()] = np.concatenate([self._known(x), row])

    def _learn(self, table: Vector) -> None:
        points, repeats = table.shape
        if points and self._repeats:
            # New streams shift every mean alike; without the shift, old values stay comparable.
            self.level += float(table.mean() - table[:, : self._repeats].mean())
        self._repeats = repeats
        if points > 1 and repeats > 1:
            self.freedom = (points - 1) * (repeats - 1)
            self.noise = float(np.abs(interaction(table)).sum()) / sqrt(self.freedom * table.size)
            if self.noise <= RESOLUTION * np.abs(table).max():
                self.noise = 0.0
            self.noisy |= self.noise > 0


def _distinct(points: Vector) -> Vector:
    return np.array(list({x.tobytes(): x for x in points}.values()))


def _filled(table: Vector) -> Vector:
    """Each failure replaced by the mean of its row's finite outputs, if it has any."""
    finite = np.isfinite(table)
    counts = finite.sum(axis=1, keepdims=True)
    means = table.sum(axis=1, where=finite, keepdims=True) / np.maximum(counts, 1)
    return np.where(finite, table, np.where(counts > 0, means, inf))

"""Limits in a descent: a surrogate of each, and the step that keeps their margins.

Across a limit that binds, the objective goes on falling, and has no bowl by which to size the trust
region. Its Lagrangian has: the objective plus each limited output times its multiplier.
"""

from functools import cached_property
from math import sqrt

import numpy as np

from noisysimplex.optimize.methods.auto import constants as c
from noisysimplex.optimize.methods.auto.candidates import Score, constrained_minimum
from noisysimplex.optimize.methods.auto.evidence import Evidence
from noisysimplex.optimize.methods.auto.trust_region import Step, TrustRegion
from noisysimplex.optimize.methods.margin import half_width, sureness
from noisysimplex.optimize.models.regression import Nearby
from noisysimplex.optimize.models.surrogate import Surrogate
from noisysimplex.optimize.models.transforms import EVIDENT, LIKELY, mean_response
from noisysimplex.optimize.problem import Vector

# In spreads of an output: the shortfall that rounding may leave, and how far inside a step aims.
MET, INSIDE = 1e-6, 1e-3


class LocalLimit:
    """One end of a limit on the mean of `column`. `among` of them must be kept at once."""

    def __init__(
        self, column: Vector, near: Nearby, end: float, evidence: Evidence, among: int
    ) -> None:
        self.column, self.end, self._model = column, end, Surrogate(mean_response(near))
        self.spread = near.span * float(near.values[near.inner].std()) or near.span
        noise, height = _noise(near, end), end - near.lowest
        self.exact = not noise
        self._stderr = noise / sqrt(evidence.confirm) if evidence.confirm else 0.0
        unit = height if height > 0 else 1.0
        self._half_width = unit * half_width(self._stderr / unit, evidence.confirm, height > 0)
        # The evaluations that are still to come at the answer will narrow the doubt about it.
        self._narrowing = sqrt(c.PRESSED_REPEATS * evidence.left) / noise if noise else 0.0
        confidence = evidence.setup.confidence
        self._to_confirm, self._to_keep = sureness(evidence.confirm, confidence, among)

    def shortfall(self, points: Vector) -> Vector:
        """By how much each point misses its margin, in spreads of the output."""
        means, errors = self._model.predict(points)
        errors = errors / np.hypot(1, errors * self._narrowing)
        confirming = self._half_width + self._to_confirm * np.hypot(self._stderr, errors)
        return (means + np.maximum(confirming, self._to_keep * errors) - self.end) / self.spread


class FailureLimit:
    """The chance of failing may be only a little above the `least` that has been seen."""

    def __init__(self, column: Vector, near: Nearby, least: float) -> None:
        self.column, self.spread = column, 0.5
        self._model = Surrogate(mean_response(near))
        means, errors = self._model.predict(near.points[near.inner][-c.MOST_SITES :])
        self.by_place = bool(self._model.signal > EVIDENT or means.min() > least + 0.25)
        self.least = min(least, float((means.clip(min=0) + LIKELY * errors).min()))

    def shortfall(self, points: Vector) -> Vector:
        means, errors = self._model.predict(points)
        return (means - errors - self.least - c.MORE_FAILURES) / self.spread


def _noise(near: Nearby, end: float) -> float:
    """The standard deviation of one evaluation, from the repeats nearest the centre."""
    (first, second), at = near.values[near.twins], near.twins[0]
    weights = near.nearness[at] / (0.1 + (near.z[:, at] ** 2).sum(axis=0))
    variance = weights @ (first - second) ** 2 / (2 * weights.sum() or 1)
    if variance and np.mean(near.values == 0) > c.MOSTLY:
        # Rare events are too few there. Their variance is their mean times their usual size.
        mean = (end - near.lowest) / near.span
        variance = max(variance, mean * (near.values @ near.values / near.values.sum() - mean) / 2)
    return near.span * sqrt(variance)


class Limits:
    """The limits that some output near the trust region comes close to. The others cost no fit."""

    def __init__(
        self, evidence: Evidence, region: TrustRegion, first_row: int, least_failing: float
    ) -> None:
        self._region, self._evidence, close = region, evidence, []
        for column, end in zip(evidence.outputs.T[1:], evidence.setup.ends, strict=True):
            if near := evidence.near(region, first_row, column, of_limit=True):
                inner = near.lowest + near.span * near.values[near.inner]
                if inner.max() + np.ptp(inner) > end:
                    close.append((column, near, end))
        self._each: list[LocalLimit | FailureLimit] = [
            LocalLimit(*found, evidence, len(close)) for found in close
        ]
        self.least_failing = least_failing
        if evidence.repeats.one_failed:  # or else each failure counts as the highest output
            column = evidence.failed.astype(float)
            near = evidence.near(region, first_row, column, of_limit=True)
            if near and near.values.any():
                failures = FailureLimit(column, near, least_failing)
                self._each += [failures] * failures.by_place
                self.least_failing = failures.least
        self.close = bool(self._each)

    def shortfall(self, points: Vector) -> Vector:
        """A row for each limit, and a column for each point."""
        return np.reshape([each.shortfall(points) for each in self._each], (-1, len(points)))

    def missed(self, points: Vector) -> Vector:
        """The largest shortfall of each point, or 0 if it keeps every margin."""
        return np.maximum(self.shortfall(points).max(axis=0, initial=0) - MET, 0)

    def verified(self, near: Nearby) -> Vector:
        """At the end, the points that were seen to keep those limits that have no noise.

        A surrogate's error there is all bias, which its standard error does not show.
        """
        exact = [each for each in self._each if isinstance(each, LocalLimit) and each.exact]
        if self._evidence.left or not exact:
            return near.points[:0]
        kept = np.all([each.column[near.rows] <= each.end for each in exact], axis=0)
        points = near.points[kept & ~near.failed]
        return points[self._region.space.holds(points)]

    def allow(self, x: Vector) -> bool:
        """Whether x keeps the margins and the nonlinear constraints, which a plain step ignores."""
        space = self._region.space
        curved = space.constraints and space.constraints.any_nonlinear and not space.discrete.any()
        return not (self.missed(x[None])[0] or (curved and not space.holds(x[None])[0]))

    @cached_property
    def nearest_kept(self) -> Vector | None:
        """A point within reach that keeps every margin, if there is one."""
        x = self._region.centre
        if self.missed(x[None])[0]:

            def misses(points: Vector) -> Vector:
                return (np.maximum(self.shortfall(points) + INSIDE, 0) ** 2).sum(axis=0)[None]

            first = misses(x[None])[0, 0]
            x = self._minimum(lambda points: misses(points) / first, x)
        return None if self.missed(x[None])[0] else x

    def violation(self) -> Vector:
        """For each evaluation, the sum of the outputs whose margins the centre misses."""
        missed = self.shortfall(self._region.centre[None])[:, 0].clip(min=0)
        return self._sum(missed / missed.max())

    def lagrangian(self, objective: Surrogate) -> Vector | None:
        """Its value for each evaluation, or None if no limit holds the centre back."""
        from scipy.optimize import nnls

        if not self.close:
            return None
        region, d = self._region, self._region.centre.size
        axes = c.SLOPE_STEP * region.frame.T * region.widths
        around = region.centre + np.vstack([axes, -axes, np.zeros(d)])
        found = np.vstack([objective.predict(around)[0], self.shortfall(around)])
        slopes = (found[:, :d] - found[:, d:-1]) / (2 * c.SLOPE_STEP)
        active = found[1:, -1] > -c.ACTIVE * np.linalg.norm(slopes[1:], axis=1)
        if not active.any():
            return None
        normals, distances = region.constraints(c.ACTIVE)
        normals = normals[distances < c.SLOPE_STEP * np.linalg.norm(normals, axis=1)]
        weights = np.zeros(active.size)
        pushes = np.vstack([slopes[1:][active], normals]).T
        weights[active] = nnls(pushes, -slopes[0], maxiter=100 * d + 100)[0][: active.sum()]
        if not weights.any():
            return None
        return self._evidence.outputs[:, 0] + self._sum(weights)

    def step(self, objective: Surrogate, guide: Surrogate) -> Step:
        """To the lowest point that keeps the margins. The `guide`'s doubt holds the step back."""
        region, scale = self._region, guide.scale
        size = max(objective.scale * np.linalg.norm(objective.slope), scale * guide.slope_error)
        level = objective.predict(region.centre[None])[0]

        def values(points: Vector) -> Vector:
            z = region.coordinates(points)
            squares, errors = (z * z).sum(axis=0), guide.change(z)[1]
            caution = c.CAUTION * errors * np.sqrt(squares) + guide.slope_error * squares / 2
            cost = (objective.predict(points)[0] - level + scale * caution) / size
            return np.vstack([cost, self.shortfall(points) + INSIDE])

        assert self.nearest_kept is not None
        x = self._minimum(values, self.nearest_kept)
        after, before = self.missed(np.vstack([x, region.centre]))
        x = self.nearest_kept if after > before + 10 * INSIDE else x  # the solver has failed
        z = region.coordinates(x[None])
        (change,), (error,) = guide.change(z)
        return Step(z[:, 0], bool(-change > sqrt(z.size + 2) * error or (z * z).sum() > 1))

    def restored(self, objective: Surrogate, x: Vector) -> Vector:
        """x with its real variables at their best, after its whole numbers were rounded."""
        region, space = self._region, self._region.space
        if space.discrete.all() or not space.discrete.any():
            return x
        size = objective.scale * float(np.linalg.norm(objective.slope)) or 1.0
        level = objective.predict(x[None])[0]

        def values(points: Vector) -> Vector:
            moves = ((region.coordinates(points) - region.coordinates(x[None])) ** 2).sum(axis=0)
            cost = (objective.predict(points)[0] - level) / size + moves
            return np.vstack([cost, self.shortfall(points) + INSIDE])

        basis = np.diag(region.widths)[~space.discrete]
        return space.nearest(constrained_minimum(values, space, x, basis, *region.corners()))

    def _minimum(self, values: Score, start: Vector) -> Vector:
        region = self._region
        basis = region.frame.T * region.widths

        def within_reach(points: Vector) -> Vector:
            squares = (region.coordinates(points) ** 2).sum(axis=0)
            return np.vstack([values(points), squares - c.REACH**2])

        return constrained_minimum(within_reach, region.space, start, basis, *region.corners())

    def _sum(self, weights: Vector) -> Vector:
        pairs = zip(weights, self._each, strict=True)
        return np.sum([w * each.column / each.spread for w, each in pairs if w], axis=0)

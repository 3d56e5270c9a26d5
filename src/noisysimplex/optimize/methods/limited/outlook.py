"""The models of the objective and of each limit around a point, and what they say of others."""

from dataclasses import dataclass

import numpy as np

from noisysimplex.optimize.methods.limited.surrogate import Surrogate, own_parts, parts
from noisysimplex.optimize.methods.margin import margin, skew_allowance
from noisysimplex.optimize.methods.protocol import Evaluations, Setup
from noisysimplex.optimize.problem import UNKNOWN, Integers, Vector
from noisysimplex.optimize.statistics import Samples, mostly_failed

WINDOW = 3.0  # radii; points beyond it are left out, if there are enough within
CAUTION = 0.5  # standard errors added to the objective


@dataclass(frozen=True)
class Forecast:
    """A row for each point. The objective is measured from its value at the centre."""

    change: Vector
    change_error: Vector
    excess: Vector  # a column for each limit
    excess_error: Vector


class Outlook:
    def __init__(self, setup: Setup, seen: Evaluations, centre: Vector, radius: Vector) -> None:
        self.space, self.centre, self.radius = setup.space, centre, radius
        self._confirm = setup.confirm
        self.points, groups, rows = self._nearby(seen)
        self.count = np.bincount(groups)
        self._z = self._coordinates(np.vstack([self.points, centre]))
        covariances = parts(self._z, self._z)
        self._at_centre = covariances[:, -1:]
        covariances = np.ascontiguousarray(covariances[:, :-1, :-1])
        values, excess = seen.values[rows], seen.excess[rows]
        whole = seen.succeeded[rows]
        self.working = ~mostly_failed(np.bincount(groups, whole), self.count)
        streams = np.where(seen.streams == UNKNOWN, -1 - np.arange(len(seen)), seen.streams)
        common = streams[rows] if setup.crn else None
        means = Samples.of(values, groups, len(self.points)).mean
        typical = float(np.nanquantile(means, 0.3)) if whole.any() else 0.0
        self.objective = Surrogate(covariances, values, groups, common, typical)
        self.limits = [Surrogate(covariances, column, groups, common, 0.0) for column in excess.T]
        self.scales = np.array([limit.scale for limit in self.limits])
        self._noise = np.array([[limit.noise for limit in self.limits]])
        powers = np.array([limit.link.power for limit in self.limits])
        has_tail = np.array([limit.link.has_tail for limit in self.limits])
        self._allowance = skew_allowance(self._noise, self._confirm, powers, has_tail)

    def forecast(self, points: Vector) -> Forecast:
        covariances, own = self._parts(points)
        change = self.objective.predict(*self._from_centre(covariances, own))
        found = np.array([limit.predict(covariances[..., :-1], own) for limit in self.limits])
        return Forecast(*change, *found.reshape(-1, 2, len(points)).transpose(1, 2, 0))

    def changes(self, points: Vector) -> Vector:
        """The means and the errors of the changes from the centre, with a row for each model."""
        relative = self._from_centre(*self._parts(points))
        found = [model.predict(*relative) for model in (self.objective, *self.limits)]
        return np.array(found).transpose(1, 0, 2)

    def rim_errors(self) -> Vector:
        """The standard error that noise alone leaves in a change: the objective's, each limit's."""
        share = (2 * self.space.dimension + 1) / self.count.sum()
        models = (self.objective, *self.limits)
        return np.array([m.noise * np.sqrt((1 - m.alike) * share) + 1e-4 * m.scale for m in models])

    def misfit(self) -> float:
        """How many times further than noise would put them the points lie from the models."""
        apart = np.abs(self._z[:-1]).mean(axis=1)
        near = apart <= np.quantile(apart, 0.7)
        noisy = [m.left_out for m in (self.objective, *self.limits) if m.noise > 1e-3 * m.scale]
        ratios = (np.minimum(missed / noise, 25)[near].mean() for missed, noise in noisy)
        return float(np.sqrt(max(ratios, default=0)))

    def is_blind(self) -> bool:
        """Whether nothing says which way to go: all points fail, or break a limit all alike."""
        means = [limit.samples.mean[self.working] for limit in self.limits]
        flat = [np.ptp(mean) == 0 for mean in means if mean.size and mean.min() > 0]
        return all(flat) if flat else not self.working.any()

    def count_at(self, x: Vector) -> int:
        return int(self.count[(self.points == x).all(axis=1)].sum())

    def estimate(self, x: Vector) -> float:
        covariances, own = self._parts(x[None])
        return self.objective.link.mean(self.objective.predict(covariances[..., :-1], own)[0][0])

    def cost(self, forecast: Forecast) -> Vector:
        return (forecast.change + CAUTION * forecast.change_error) / self.objective.scale

    def shortfall(self, forecast: Forecast, to_come: float = 0) -> Vector:
        """By how much each limit misses its margin, if `to_come` more outputs will test it."""
        error = forecast.excess_error
        if to_come:
            settled = self._noise / np.sqrt(to_come) + 1e-5 * self.scales
            error = error * settled / np.hypot(error, settled)
        kept = margin(self._noise, error, self._confirm) + self._allowance
        return (forecast.excess + kept) / self.scales

    def ranked(self, points: Vector, to_come: float = 0) -> Integers:
        """Best first: those that keep every margin by their cost, then the others by their miss."""
        forecast = self.forecast(points)
        shortfall = self.shortfall(forecast, to_come)
        # An output without noise is known exactly where it has been simulated.
        same, known = np.nonzero((points[:, None] == self.points).all(axis=2))
        for at, limit in enumerate(self.limits):
            if not limit.samples.squares.any():
                shortfall[same, at] = limit.samples.mean[known] / limit.scale
        missed = shortfall.max(axis=1, initial=0)
        missed[same[~self.working[known]]] = np.inf
        return np.lexsort([self.cost(forecast), missed])

    def best_simulated(self, to_come: float = 0, least: float = 0) -> Vector:
        """Of the points that have at least so many outputs."""
        held = self.space.choice & (self.radius < 1)
        allowed = self.points[
            (self.points == self.centre)[:, held].all(axis=1) & (self.count >= least)
        ]
        allowed = allowed[self.space.holds(allowed)]
        return allowed[self.ranked(allowed, to_come)[0]] if len(allowed) else self.centre

    def _nearby(self, seen: Evaluations) -> tuple[Vector, Integers, Integers]:
        """The distinct points to fit, which of them gave each output, and the outputs' rows."""
        points, groups = distinct(seen.points)
        ordered = np.abs(points - self.centre) / self.radius
        apart = np.where(self.space.choice, ordered > 0, ordered)
        size = self.space.dimension
        beyond = np.maximum(np.linalg.norm(apart, axis=1) / max(size / 3, 1) ** 0.5 - WINDOW, 0)
        worth = np.log(np.bincount(groups)) - (apart**2).sum(axis=1) / max(size, 1)
        wanted = np.clip(np.count_nonzero(beyond == 0), 2 * size + 3, min(60 + 15 * size, 240))
        kept = np.lexsort([-worth, beyond])[:wanted]
        position = np.full(len(points), -1)
        position[kept] = np.arange(len(kept))
        rows = np.flatnonzero(position[groups] >= 0)
        return points[kept], position[groups[rows]], rows

    def _coordinates(self, points: Vector) -> Vector:
        """Radii from the centre. A choice becomes a column for each of its other values."""
        space = self.space
        columns = [((points - self.centre) / self.radius)[:, ~space.choice]]
        for at in np.flatnonzero(space.choice):
            others = np.setdiff1d(
                np.r_[0 : space.upper[at] + 1, self.points[:, at]], self.centre[at]
            )
            columns.append(1.5 * (points[:, [at]] == others))
        return np.hstack(columns)

    def _parts(self, points: Vector) -> tuple[Vector, Vector]:
        z = self._coordinates(points)
        return parts(z, self._z), own_parts(z)

    def _from_centre(self, covariances: Vector, own: Vector) -> tuple[Vector, Vector]:
        centre = self._at_centre
        return (covariances - centre)[..., :-1], own - 2 * covariances[..., -1] + centre[..., -1]


def distinct(points: Vector) -> tuple[Vector, Integers]:
    """The different rows, and which of them each row is. Repeats mostly follow one another."""
    new = np.r_[True, (points[1:] != points[:-1]).any(axis=1)]
    found, groups = np.unique(points[new], axis=0, return_inverse=True)
    return found, groups.ravel()[np.cumsum(new) - 1]

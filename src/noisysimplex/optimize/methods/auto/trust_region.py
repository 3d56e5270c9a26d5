"""The trust region, an ellipsoid, and its update after each round.

It is kept as large as the surrogate can describe, and shaped like the objective's bowl. A larger
one lifts the objective above the noise; a smaller one keeps the surrogate unbiased.
"""

from dataclasses import dataclass, replace
from math import ceil, log, sqrt

import numpy as np

from noisysimplex.optimize.methods.auto import constants as c
from noisysimplex.optimize.models.common_streams import RESOLUTION
from noisysimplex.optimize.models.regression import Ellipsoid
from noisysimplex.optimize.models.surrogate import Surrogate
from noisysimplex.optimize.models.transforms import EVIDENT, HINTED, LIKELY, Transform
from noisysimplex.optimize.problem import Space, Vector

ON_BOUND = 1e-4  # of a width; closer than this, the centre is put on the bound
NEAR_BOUND = 0.01  # of a width; closer than this, samples and steps may go all the way
LEAST_WIDTH = 1e-10  # in first steps
MAX_ASPECT = 1e12
STRAIGHT = 1e-3  # a curvature this small beside the slope says nothing of the shape


@dataclass(frozen=True)
class TrustRegion(Ellipsoid):
    """Where a descent samples and trusts its surrogate. Samples have a mean |z|² of 1."""

    space: Space
    settled: bool = False  # steps leave the integer variables where they are

    @classmethod
    def around(cls, centre: Vector, space: Space) -> "TrustRegion":
        d = space.dimension
        return cls(centre, space.step * sqrt(d), np.eye(d), space).scaled(1)

    @classmethod
    def covering(cls, points: Vector, space: Space) -> "TrustRegion":
        """The region from which these points could have been sampled."""
        mean, d = points.mean(axis=0), space.dimension
        offsets = (points - mean) / space.step * sqrt(d / len(points))
        # Some width even where the points have none.
        spreads = np.linalg.norm(offsets, axis=0)
        least = np.diag(np.where(spreads > 0, spreads / sqrt(len(points)) / 10, 1))
        axes = np.linalg.qr(np.vstack([offsets, least])).R.T
        centre = mean.clip(space.lower, space.upper)
        return cls(centre, space.step, np.eye(d), space).stretched(axes)

    @property
    def size(self) -> float:
        """The geometric mean of the widths, as a share of the first region's."""
        return float(np.exp(np.log(self.widths / self.space.step).mean()) / sqrt(self.centre.size))

    def mirrored_pairs(self, pairs: int, rng: np.random.Generator) -> Vector:
        """Feasible points in rows, each followed by its mirror image in the centre."""
        d = self.centre.size
        z = _orthogonal_directions(pairs, d, rng) * _radii(pairs, d, rng)[:, None]
        offsets = z @ self.frame.T * self.widths
        above, below = self._room(c.ROOM)
        mirrored = np.hstack([offsets, -offsets]).reshape(-1, d)
        return self.space.nearest(self.centre + mirrored.clip(-below, above))

    def gaps(self) -> Vector:
        """Two rows: from the centre to the upper bounds, and to the lower."""
        return np.array([self.space.upper - self.centre, self.centre - self.space.lower])

    def corners(self) -> tuple[Vector, Vector]:
        """The lowest and the highest values to which a step may take each variable."""
        room = np.minimum(self._room(c.ROOM), 2 * c.REACH * self.widths)
        above, below = np.where(self.settled & self.space.integer, ON_BOUND * self.widths, room)
        return self.centre - below, self.centre + above

    def constraints(self, reach: float) -> tuple[Vector, Vector]:
        """The bounds within `reach` and the linear constraints, as `normals @ z <= distances`."""
        gaps = self._room(c.ROOM)
        if self.settled:
            gaps = np.where(self.space.integer, ON_BOUND * self.widths, gaps)
        near = gaps < reach * self.widths
        variables = near.nonzero()[1]
        rows, limits = self.space.linear_constraints
        normals = np.vstack(
            [np.array([self.frame, -self.frame])[near], rows * self.widths @ self.frame]
        )
        # An equality is two opposed inequalities, which need a little room between them.
        slack = np.maximum(limits - rows @ self.centre, ON_BOUND * np.abs(rows) @ self.widths)
        return normals, np.append(gaps[near] / self.widths[variables], slack)

    def moved(self, z: Vector) -> "TrustRegion":
        centre, margin = self.centre + self.widths * (self.frame @ z), ON_BOUND * self.widths
        centre = np.where(centre < self.space.lower + margin, self.space.lower, centre)
        centre = np.where(centre > self.space.upper - margin, self.space.upper, centre)
        return replace(self, centre=centre)

    def stretched(self, stretch: Vector) -> "TrustRegion":
        """The image under a linear map of z."""
        return self._with_axes(self.frame @ stretch).scaled(1)

    def scaled(self, factor: float) -> "TrustRegion":
        """The region scaled, and cut down to what the space has room for."""
        space, root_d = self.space, sqrt(self.centre.size)
        travelled = np.abs(self.centre - space.start)
        spread = np.maximum(c.WIDEST * space.step, 2 / root_d * travelled)
        spread = np.minimum(spread, c.BOX_SHARE * space.upper - c.BOX_SHARE * space.lower)
        return replace(self, widths=np.minimum(factor * self.widths, root_d * spread))

    def reaching(self, points: Vector) -> "TrustRegion":
        """The region, shrunk until it reaches only as many of these points as a first fit needs."""
        distances = np.unique(np.linalg.norm(self.coordinates(points), axis=0))
        reach = distances[: c.REACHED * (self.centre.size + 1) + 1].max(initial=0)
        return self.scaled(float(np.clip(reach, c.LEAST_REACH, 1)))

    def inside_bounds(self) -> "TrustRegion":
        """The region, narrowed beside each bound, whose distance is the natural scale there."""
        spreads = np.clip(self.gaps().min(axis=0) / 2, self.space.step / 8, self.space.step)
        return replace(self, widths=np.minimum(self.widths, sqrt(spreads.size) * spreads))

    def spanning_lattice(self) -> "TrustRegion":
        """The region widened until each integer can change by 1 while the others stand still."""
        least = self.space.integer * max(1, c.LATTICE_SPREAD * sqrt(self.centre.size)) / self.widths
        missing = np.maximum(least**2 - 1 / (self.inverse**2).sum(axis=0), 0)
        stacked = np.vstack([self.frame.T, np.diag(np.sqrt(missing))])
        return self._with_axes(np.linalg.qr(stacked).R.T)

    @property
    def vanished(self) -> bool:
        least = LEAST_WIDTH * self.space.step + RESOLUTION * np.abs(self.centre)
        return bool((self.widths < least).all())

    @property
    def flattened(self) -> bool:
        """Whether it is too thin in some direction for its coordinates to be computed."""
        thin_variable = (self.widths < LEAST_WIDTH / MAX_ASPECT * self.space.step).any()
        return bool(thin_variable or np.abs(self.inverse).max() > MAX_ASPECT)

    def _room(self, share: float) -> Vector:
        gaps = self.gaps()
        return np.where(self.space.integer | (gaps < NEAR_BOUND * self.widths), gaps, share * gaps)

    def _with_axes(self, axes: Vector) -> "TrustRegion":
        lengths = np.sqrt((axes * axes).sum(axis=1))
        frame = np.ascontiguousarray(axes / lengths[:, None])  # as when read from a checkpoint
        return replace(self, widths=self.widths * lengths, frame=frame)


def _orthogonal_directions(count: int, d: int, rng: np.random.Generator) -> Vector:
    bases = np.linalg.qr(rng.standard_normal((ceil(count / d), d, d)))[0]
    return bases.transpose(0, 2, 1).reshape(-1, d)[:count]


def _radii(count: int, d: int, rng: np.random.Generator) -> Vector:
    """Distances from the centre, stratified over an interval that gives a mean square of 1."""
    inner = c.INNER_RADIUS * d / (d + 3)
    shares = (rng.permutation(count) + rng.random(count)) / count
    return (inner + (1 - inner) * shares) / sqrt((1 + inner + inner**2) / 3)


@dataclass(frozen=True)
class Step:
    z: Vector
    sure: bool  # it gains more than the best of d noisy slopes would by chance

    @property
    def length(self) -> float:
        return sqrt(self.z @ self.z)


def resizing(
    model: Surrogate, region: TrustRegion, step: Step, blind: float, share: float
) -> float:
    """The factor for the region's size, after a round that took `share` of the budget.

    `blind` is the share of the budget for which the surrogate has seen nothing but noise.
    """
    to_fit = min(max(model.misfit, 1e-9) ** -0.5, max(model.skew / c.SKEW, 1e-9) ** -c.SKEW_GAIN)
    to_travel = min(c.STRIDE * step.length, c.GROW**2 if step.sure else c.GENTLE)
    if to_fit > 1 and blind > c.BLIND_SHARE:
        return float(max(2**c.IN_A_ROW, 1 / region.size) ** min(1 / 3, share / c.BLIND_SHARE))
    wanted = _to_see(model, region, blind) if to_fit > c.SHRINK else to_fit
    return max(min(wanted, to_fit if to_fit < 1 else to_fit**2), to_travel, c.SHRINK)


def _to_see(model: Surrogate, region: TrustRegion, blind: float) -> float:
    """The factor that would show the minimum best, if the surrogate went on fitting."""
    (rise, bend), d = model.profile, model.slope.size
    factor = c.GENTLE if rise > LIKELY and bend < -HINTED else 1.0  # it levels off at the rim
    if noise_rises(model):
        # Shrinking loses nothing then, as long as the minimum stays inside.
        located = sqrt(d) * model.slope_error / model.bowl
        return min(factor, float((located / c.LOCATED) ** (2 * c.SKEW_GAIN)))
    curves_up = rise > EVIDENT and bend > HINTED
    return c.GROW if curves_up or (blind and region.size < c.SHRINK) else factor


def noise_rises(model: Surrogate) -> bool:
    """Whether the noise is in proportion to the outputs, and these rise well towards the rim."""
    fit = model.fit
    in_proportion = model.excess > 1 - HINTED / sqrt(max(fit.noise_freedom, 1))
    steep = model.bowl * fit.unit / 2 > c.NOISE_RISE
    return model.response.transform == Transform.LOGARITHMIC and in_proportion and steep


def reshaping(model: Surrogate, moved: TrustRegion, z: Vector) -> Vector:
    """The linear map, of determinant 1, that brings `moved` nearer the surrogate's shape."""
    unseen = EVIDENT * model.slope_error + STRAIGHT * np.linalg.norm(model.slope)
    doubt = unseen * _default_curvature(model, moved)
    curvature = model.convex_curvature + _bound_curvature(model, moved, z) + doubt
    values, vectors = np.linalg.eigh(curvature)
    logs = -c.SHAPE_RATE / 2 * np.log(np.maximum(values, 1e-16 * values[-1]))
    logs = (logs - logs.mean()).clip(log(c.SHRINK), -log(c.SHRINK))
    return (vectors * np.exp(logs - logs.mean())) @ vectors.T


def _default_curvature(model: Surrogate, region: TrustRegion) -> Vector:
    """What stands in for a curvature that is too small to measure: a bowl round in the region.

    Under even noise it is half way to one that is round in first steps, or the shape would drift.
    """
    steps = region.widths / region.space.step
    if model.response.transform != Transform.PLAIN:
        return np.eye(steps.size)
    axes = region.frame * (steps / steps.max())[:, None]
    return (axes.T @ axes * steps.size / (axes * axes).sum() + np.eye(steps.size)) / 2


def _bound_curvature(model: Surrogate, region: TrustRegion, z: Vector) -> Vector:
    """A curvature for each variable on a bound, from which the objective rises by its slope."""
    on_bound = (region.centre == region.space.lower) | (region.centre == region.space.upper)
    slopes = (model.slope + model.curvature @ z) @ region.inverse
    return (region.frame.T * (on_bound * np.abs(slopes))) @ region.frame


def clear_of_bounds(region: TrustRegion, model: Surrogate, fitted: TrustRegion) -> TrustRegion:
    """The region, narrowed beside each bound towards which the surrogate of `fitted` rises.

    A cost such as 1/x soars at its bound, and samples that crowd there spoil a plain fit.
    """
    above, below = np.minimum(fitted.gaps(), fitted.widths / c.CLEARANCE * 2) / fitted.widths
    shares = (c.CLEARANCE * sqrt(above.size) * np.minimum(above, below)).clip(c.SHRINK, 1)
    if model.response.transform != Transform.PLAIN or (shares == 1).all():
        return region
    towards_bound = c.ROOM * np.where(above < below, above, -below)
    rises, errors = model.change(fitted.inverse * towards_bound)
    narrow = (rises > HINTED / 2 * errors) & (shares < 1) & ~region.space.integer
    widest = np.where(narrow, shares * fitted.widths, np.inf)
    return replace(region, widths=np.minimum(region.widths, widest))

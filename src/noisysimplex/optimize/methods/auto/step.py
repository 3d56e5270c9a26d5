"""The trust-region subproblem, whose solution is the step, and the answer after that step."""

from math import sqrt

import numpy as np

from noisysimplex.optimize.methods.auto import constants as c
from noisysimplex.optimize.methods.auto.lagrangian import Limits
from noisysimplex.optimize.methods.auto.trust_region import Step, TrustRegion
from noisysimplex.optimize.models.surrogate import Surrogate
from noisysimplex.optimize.problem import Vector
from noisysimplex.optimize.problem.polytope import least_distance

NEWTON_STEPS = 4  # the next round carries on from here, so a rough minimum will do
SETTLED = 1e-3  # a squared move this small beside the squared step is the last
FRACTIONS = np.array([1, 0.7, 0.45, 0.25, 0.1, 0])  # of a Newton step, tried all at once
NUDGE = 1e-4  # for central differences of the surrogate
RADIUS_TOLERANCE = 1.03  # the reach need not be met exactly
RADIUS_PASSES = 12
GRAIN = 2.0**-20  # far coarser than rounding errors, far finer than the region
MOST_TRIED = 100  # candidates; under constraints each costs a projection


def choose_step(model: Surrogate, region: TrustRegion, reach: float) -> Step:
    """The lowest point that the data vouch for within |z| <= `reach`, by quasi-Newton steps."""
    d, damping, constraints = model.slope.size, model.slope_error, region.constraints(reach)
    z, slope, curvature = (np.zeros(d), model.slope, model.convex_curvature + damping * np.eye(d))
    for done in range(1, NEWTON_STEPS + 1):
        target = quadratic_minimum(slope - curvature @ z, curvature, reach, *constraints)
        trials = z[:, None] + np.outer(target - z, FRACTIONS)
        changes, errors = model.change(trials)
        best = np.argmin(changes + c.CAUTION * errors * np.sqrt((trials * trials).sum(axis=0)))
        move, z = trials[:, best] - z, trials[:, best]
        if done == NEWTON_STEPS or move @ move <= SETTLED * (z @ z):
            break
        new_slope = _slope_at(model, z) + damping * z
        slope, curvature = new_slope, _bfgs_update(curvature, move, new_slope - slope)
    return Step(rounded(z), bool(-changes[best] > sqrt(d + 2) * errors[best]))


def rounded(decision: Vector) -> Vector:
    """A decision without its last bits, which vary with the number of BLAS threads."""
    return np.rint(decision / GRAIN) * GRAIN


def quadratic_minimum(
    slope: Vector, curvature: Vector, reach: float, normals: Vector, distances: Vector
) -> Vector:
    """The minimum of a convex quadratic where |z| <= `reach` and `normals @ z <= distances`."""
    values, vectors = np.linalg.eigh(curvature)
    slope, normals = slope @ vectors, normals @ vectors
    values = np.maximum(values, max(1e-12 * values[-1], 1e-6 * sqrt(slope @ slope) / reach))
    for _ in range(RADIUS_PASSES):
        z = -slope / values
        if (excess := normals @ z - distances).max(initial=0) > 0:
            roots = np.sqrt(values)
            lengths = np.linalg.norm(rows := normals / roots, axis=1)
            unit = (excess / lengths).max()
            move, divisor = least_distance(np.vstack([rows.T, excess / unit]) / lengths, 100)
            z -= move * unit / max(divisor, 1e-14) / roots
        length = sqrt(z @ z)
        if length <= RADIUS_TOLERANCE * reach:
            return vectors @ z
        values = values + (length / reach - 1) * length**2 / (z @ (z / values))  # Moré and Sorensen
    return vectors @ z * (reach / length)


def _slope_at(model: Surrogate, z: Vector) -> Vector:
    nudges = NUDGE * np.eye(z.size)
    ahead, behind = model(z[:, None] + np.hstack([nudges, -nudges])).reshape(2, -1)
    return (ahead - behind) / (2 * NUDGE)


def _bfgs_update(curvature: Vector, move: Vector, slope_change: Vector) -> Vector:
    expected = curvature @ move
    if slope_change @ move <= 0.1 * (expected @ move):  # the update would lose convexity
        return curvature
    gained = np.outer(slope_change, slope_change) / (slope_change @ move)
    return curvature + gained - np.outer(expected, expected) / (expected @ move)


def best_answer(model: Surrogate, region: TrustRegion, limits: Limits | None) -> Vector:
    """The centre of the region after the step, unless integers or failures rule it out."""
    near, space = model.near, region.space

    def lowest(points: Vector) -> Vector:
        changes, errors = model.change(model.region.coordinates(points))
        missed = np.zeros(len(points)) if limits is None else limits.missed(points)
        return np.asarray(points[np.lexsort([rounded(changes + errors), missed])[0]], dtype=float)

    def tried() -> Vector:
        return space.nearest(near.points[near.inner & ~near.failed][-MOST_TRIED:])

    if limits is not None and len(verified := limits.verified(near)):
        return lowest(verified)
    if (np.linalg.norm(region.coordinates(near.points[near.failed]), axis=0) < 1).any():
        return lowest(tried())  # the centre may be where the simulator fails
    answer = space.nearest(region.centre)
    if limits is not None and limits.close:
        answer = limits.restored(model, answer)
    if space.integer.any() and not region.settled:
        answer, moves = lowest(np.vstack([answer, tried()])), np.eye(answer.size)[space.integer]
        for _ in range(answer.size * (not near.failed.any())):  # a walk on the lattice
            before = answer
            answer = lowest(space.nearest(np.vstack([before, before + moves, before - moves])))
            if np.array_equal(before, answer):
                break
    return answer

"""The next region's shape: the objective should rise alike in every direction."""

from math import log

import numpy as np

from noisysimplex.optimize.auto.descent import absolute
from noisysimplex.optimize.auto.model import Model
from noisysimplex.optimize.auto.region import Region
from noisysimplex.optimize.space import Vector

RATE = 0.4  # the share of the way to the model's shape that one round goes
MAX_STRETCH = 2.0  # of an axis in one round
DOUBT = 3.0  # slope errors; smaller curvatures are not believed
RESTORING = 0.5  # the share of the doubt that pulls back to the proportions of the first steps


def reshaping(model: Model, moved: Region, z: Vector) -> Vector:
    """A stretch of determinant 1, for the region that has been moved by `z`."""
    doubt = DOUBT * model.slope_error * _default_curvature(moved)
    curvature = absolute(model.curvature) + _bound_curvature(model, moved, z) + doubt
    values, vectors = np.linalg.eigh(curvature)
    logs = -RATE / 2 * np.log(np.maximum(values, 1e-16 * values[-1]))
    logs = (logs - logs.mean()).clip(-log(MAX_STRETCH), log(MAX_STRETCH))
    return (vectors * np.exp(logs - logs.mean())) @ vectors.T


def _default_curvature(region: Region) -> Vector:
    """Between that of a bowl that is round in the region, and one that is round in first steps."""
    steps = region.widths / region.space.step
    axes = region.frame * (steps / steps.max())[:, None]
    round_in_steps = axes.T @ axes * steps.size / (axes * axes).sum()
    return RESTORING * round_in_steps + (1 - RESTORING) * np.eye(steps.size)


def _bound_curvature(model: Model, region: Region, z: Vector) -> Vector:
    """On a bound the objective rises by its slope, which therefore counts as curvature."""
    on_bound = (region.centre == region.space.lower) | (region.centre == region.space.upper)
    slopes = (model.slope + model.curvature @ z) @ region.inverse
    return (region.frame.T * (on_bound * np.abs(slopes))) @ region.frame

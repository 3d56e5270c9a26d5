"""The next region's shape: the objective should rise alike in every direction."""

from dataclasses import replace
from math import log, sqrt

import numpy as np

from noisysimplex.optimize.auto.model import Model
from noisysimplex.optimize.auto.region import SAMPLE_ROOM, Region
from noisysimplex.optimize.auto.step import absolute
from noisysimplex.optimize.space import Vector

RATE = 0.4  # the share of the way to the model's shape that one round goes
MAX_STRETCH = 2.0  # of an axis in one round
DOUBT = 3.0  # slope errors; smaller curvatures are not believed
RESTORING = 0.5  # the share of the doubt that pulls back to the proportions of the first steps
CLEARANCE = 0.4  # a variable's standard deviation, as a share of its gap to a costly bound
MAX_NARROWING = 0.6  # towards that, in one round
RISING = 0.5  # standard errors; low, since narrowing by mistake costs little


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


def clear_of_bounds(region: Region, model: Model) -> Region:
    """Narrowed in each variable that has a bound nearby towards which the model rises.

    A cost such as 1/x soars at its bound, and samples that crowd there spoil the fit.
    """
    fitted = model.region
    above, below = np.minimum(fitted.gaps(), fitted.widths / CLEARANCE * 2) / fitted.widths
    shares = (CLEARANCE * sqrt(above.size) * np.minimum(above, below)).clip(MAX_NARROWING, 1)
    if (shares == 1).all():
        return region
    towards_bound = SAMPLE_ROOM * np.where(above < below, above, -below)
    rises, errors = model.change(fitted.inverse * towards_bound)
    narrow = (rises > RISING * errors) & (shares < 1) & ~region.space.integer
    widest = np.where(narrow, shares * fitted.widths, np.inf)
    return replace(region, widths=np.minimum(region.widths, widest))

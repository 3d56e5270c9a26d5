"""Where vertices lie, and how they map to feasible points.

The simplex moves in unbounded, continuous space. A vertex is simulated at its mirror image in
the bounds, rounded where a variable is an integer. Clipping it instead would flatten the simplex
against a bound for good.
"""

import numpy as np

from noisysimplex.optimize.simplex.settings import Settings
from noisysimplex.optimize.space import Space, Vector

# The paper's first step equals its tolerances. Without this slack, binary rounding of the start
# would decide whether a distance of 1e-4 is "at most 1e-4".
ROUNDING_SLACK = 1 + 1e-9


def first_positions(space: Space, start: Vector) -> list[Vector]:
    """Equation 3, stepping down where a bound leaves more room that way."""
    above, below = space.upper - start, start - space.lower
    upward = (above >= space.step) | (above >= below)
    steps = np.where(upward, np.minimum(space.step, above), -np.minimum(space.step, below))
    return [start, *(start + np.diag(steps))]


def feasible_image(space: Space, position: Vector) -> Vector:
    # An integer's mirrors stand half a unit out, so that its end values get a full share.
    margin = space.integer / 2
    low, high = space.lower - margin, space.upper + margin
    image = position.copy()
    for i in np.flatnonzero((position < low) | (position > high)):
        wall, inward = (low[i], 1) if position[i] < low[i] else (high[i], -1)
        width = high[i] - low[i]
        depth = abs(position[i] - wall) % (2 * width)
        image[i] = wall + inward * min(depth, 2 * width - depth)
    return space.nearest(image)


def position_of(space: Space, asked: Vector, found: Vector) -> Vector:
    """Where a vertex stands once the stored point `found` has replaced the one at `asked`."""
    return np.where(space.integer | (asked < space.lower) | (asked > space.upper), asked, found)


def lengths(space: Space, settings: Settings, length: float, integer: float) -> Vector:
    """A tolerance or radius for each variable; `integer` is the one for whole numbers."""
    unit = space.step if settings.units == "step" else 1.0
    return np.where(space.integer, integer, length * unit)

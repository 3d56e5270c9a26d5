"""How far inside a limit an answer must be, for its confirmation sample to show that it is met."""

import numpy as np

from noisysimplex.optimize import Mask, Vector
from noisysimplex.optimize.methods.protocol import Setup

MISSED = 0.08  # the accepted chance that the confirmation sample fails to confirm the answer
TAIL = 4.0  # see `skew_allowance`
MOST_OF_THE_SCALE = 0.7  # for too small a sample no margin would do, and a huge one only costs


def confirmation_size(setup: Setup, searched: int) -> int:
    """The evaluations that will judge the answer: fewer if time cuts the search short."""
    return setup.confirm if searched >= setup.budget else min(setup.confirm, searched)


def margin(noise: Vector, error: Vector, confirm: int) -> Vector:
    """How far inside each limit the estimated mean must be.

    `noise` is the standard deviation of one evaluation and `error` that of the estimate, with a
    column for each limit. The first term is the half-width of the final interval. The second allows
    for where its middle may fall.
    """
    from scipy.special import ndtri, stdtrit

    sureness = -ndtri(MISSED / max(int(np.any(noise > 0, axis=0).sum()), 1))
    if confirm < 2:
        return sureness * error
    stderr = noise / np.sqrt(confirm)
    return stdtrit(confirm - 1, 0.975) * stderr + sureness * np.hypot(stderr, error)


def skew_allowance(noise: Vector, confirm: int, powers: Vector, has_tail: Mask) -> Vector:
    """What skewed outputs need on top of `margin`.

    On the side of a long tail, an interval reaches about 1.5 * skewness / sqrt(confirm) standard
    errors further. `noise` is a share of the mean there, and the skewness of waits and losses is
    two to four times that share.
    """
    stderr = noise / np.sqrt(max(confirm, 1))
    tail = TAIL * stderr * np.minimum(stderr, 1 / TAIL) * has_tail
    return tail + widening(margin(noise, 0 * noise, confirm) + tail, powers)


def widening(log_margin: Vector, powers: Vector) -> Vector:
    """What a margin on the logarithm of a mean lacks, if the variance goes as a power of the mean.

    Below a power of 2 the noise grows, as a share of the mean, with the distance from the limit:
    a rare event becomes rarer. The noise is the same everywhere on the scale mean ** q / q, with
    q = 1 - power / 2, so the margin is laid off on that scale.
    """
    q = np.maximum(1 - powers / 2, 1e-9)
    share = np.minimum(q * log_margin, MOST_OF_THE_SCALE)
    return (-np.log1p(-share) - share) / q

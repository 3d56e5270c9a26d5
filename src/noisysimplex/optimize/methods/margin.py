"""How far inside a limit an answer must be, for its confirmation sample to show that it is met."""

import numpy as np

from noisysimplex.optimize import Vector
from noisysimplex.optimize.methods.protocol import Setup

MISSED = 0.08  # the accepted chance that the confirmation sample fails to confirm the answer
SMALL_SAMPLE = 1.3  # see `accepted_miss`
CONFIDENCE = 0.975  # that the answer keeps the limits, unless the user gives another
TAIL = 4.0  # see `half_width`


def confirmation_size(setup: Setup, searched: int) -> int:
    """The evaluations that will judge the answer: fewer if time cuts the search short."""
    return setup.confirm if searched >= setup.budget else min(setup.confirm, searched)


def margin(noise: Vector, error: Vector, confirm: int, confidence: float | None) -> Vector:
    """How far inside each limit the estimated mean of a candidate of `select` must be.

    `noise` is the standard deviation of one evaluation and `error` that of the estimate, with a
    column for each limit. The first term is the half-width of the final interval. The second allows
    for where its middle may fall. A `confidence` replaces both.
    """
    from scipy.special import ndtri, stdtrit

    missed = MISSED if confidence is None else 1 - confidence
    needed = -ndtri(missed / max(int(np.any(noise > 0, axis=0).sum()), 1))
    if confirm < 2 or confidence is not None:
        return needed * error
    stderr = noise / np.sqrt(confirm)
    return stdtrit(confirm - 1, 0.975) * stderr + needed * np.hypot(stderr, error)


def half_width(stderr: float, confirm: int, has_tail: bool) -> float:
    """How far the interval of a confirmation sample with this standard error reaches.

    On the side of a long tail, it reaches about 1.5 * skewness / sqrt(confirm) standard errors
    further. `stderr` is then a share of the mean, and the skewness of waits and losses is two to
    four times the noise's share.
    """
    from scipy.special import stdtrit

    return stderr * (stdtrit(max(confirm - 1, 1), 0.975) + has_tail * min(TAIL * stderr, 1))


def accepted_miss(confirm: int) -> float:
    """The chance with which `auto` lets its answer go unconfirmed.

    The price of a margin grows as the sample shrinks, so a small sample settles for less.
    """
    return float(np.clip(SMALL_SAMPLE / np.sqrt(max(confirm, 1)), MISSED, 0.4))


def sureness(confirm: int, confidence: float | None, limits: int) -> tuple[float, float]:
    """The standard errors that each of several limits needs: to be confirmed, and to be kept."""
    from scipy.special import ndtri

    to_keep = -ndtri((1 - (confidence or CONFIDENCE)) / limits)
    return (-ndtri(accepted_miss(confirm) / limits) if confirm else 0.0), to_keep

"""Falling back on the start, where the evaluations alone show the models' answer to be worse.

A start that escaped a rare loss by luck also looks better. So it must first have its share of all
evaluations, and be ahead by more than any two repeats have differed.
"""

from math import ceil

import numpy as np

from noisysimplex.optimize.methods.auto import constants as c
from noisysimplex.optimize.methods.auto.evidence import Evidence, keeps
from noisysimplex.optimize.problem import Mask, Vector


def mean_of_better_start(evidence: Evidence, x: Vector, breaks_limit: bool) -> float | None:
    """The start's mean output, if the start should be the answer in place of x."""
    rows = _at_start(evidence)
    if rows.sum() >= c.START_SHARE / 2 * evidence.asked and _looks_better(
        evidence, x, breaks_limit
    ):
        return float(evidence.values[rows].mean())
    return None


def repeats_of_start(evidence: Evidence, x: Vector) -> int:
    """The evaluations that the start still needs, if it looks better than x."""
    taken, share = int(_at_start(evidence).sum()), c.START_SHARE * evidence.asked
    if len(evidence.pending) or taken >= 0.75 * share or not _looks_better(evidence, x, False):
        return 0
    return min(ceil(share) - taken, evidence.left)


def _at_start(evidence: Evidence) -> Mask:
    return np.asarray((evidence.points == evidence.space.start).all(axis=1))


def _looks_better(evidence: Evidence, x: Vector, breaks_limit: bool) -> bool:
    """Whether the start keeps the limits, and the evaluations nearest x are all clearly higher."""
    space, at_start = evidence.space, _at_start(evidence)
    values, others = evidence.values[at_start], np.flatnonzero(~at_start)
    if values.size < 2 or others.size == 0 or evidence.failed[at_start].any():
        return False
    if not breaks_limit:
        gaps = np.abs(evidence.points[others] - x)
        distances = np.where(space.choice, gaps > 0, gaps / space.step).sum(axis=1)
        count = min(c.WITNESSES, others.size)
        lowest = evidence.values[others[np.argpartition(distances, count - 1)[:count]]].min()
        if lowest <= values.mean():
            return False
        low, high = np.sort(evidence.values[evidence.twins], axis=0)
        comparable = (low <= lowest) & (high < np.inf)
        spread = max(np.ptp(values), (high[comparable] - low[comparable]).max(initial=0))
        if lowest <= values.mean() + c.START_DOUBT * spread / values.size:
            return False
    ends = zip(evidence.outputs.T[1:], evidence.setup.ends, strict=True)
    return all(column.max() < end or keeps(column[at_start], end) for column, end in ends)

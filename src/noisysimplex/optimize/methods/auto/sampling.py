"""The experimental design of each round: at which points to evaluate, and how often."""

from math import sqrt

import numpy as np

from noisysimplex.optimize.methods.auto import constants as c
from noisysimplex.optimize.methods.auto.candidates import Candidates
from noisysimplex.optimize.methods.auto.descent import Descent
from noisysimplex.optimize.methods.auto.evidence import Evidence
from noisysimplex.optimize.methods.protocol import Round

FIRST_REPEATS = 4  # two could agree by chance, and pass noise off as a slope
MOST_EXACT_ROUNDS = 200  # for each e-fold of evaluations without noise; bounds our own cost


def space_filling_round(evidence: Evidence) -> Round:
    """A Latin hypercube over the box, from which a restart begins."""
    space = evidence.space
    count = max(1, min(evidence.left // 4, c.DESIGN_POINTS * space.dimension))
    candidates = Candidates(space, space.lower, space.upper, evidence.setup.rng)
    return Round(space.nearest(candidates.latin_hypercube(count)))


def independent_round(
    descent: Descent, evidence: Evidence, number: int, first_stream: int
) -> Round:
    """Repeats at the answer, which measure the noise, and mirrored pairs around it.

    Under common random numbers, only the two points of a pair share their stream.
    """
    rows, left = len(evidence), evidence.left
    least = c.LEAST_ROUND * sqrt(rows) if evidence.noisy else rows / MOST_EXACT_ROUNDS
    to_smooth = descent.smoothing * 4 * (evidence.space.dimension + 1)
    size = int(max(c.GROWTH * descent.support, least, to_smooth, len(evidence.pending)))
    repeats = 2 if number % c.IN_A_ROW == 0 else 1  # even a simulator that has shown no noise
    share = c.PRESSED_REPEATS if descent.pressed else c.GROWTH
    repeats = FIRST_REPEATS if number == 1 else max(repeats, int(share * size))
    pairs = max((size - repeats) // 2, _fewest_pairs(evidence, 3, repeats=1))
    if left < 1.5 * (repeats + 2 * pairs):  # the rest would be too little for another round
        pairs = left // 2
        # Without noise the answer is the lowest point seen, so the last step must be seen too.
        left -= not evidence.noisy and left > 1
    again = [] if descent.surprise is None else [evidence.space.nearest(descent.surprise)]
    rng, singles = evidence.setup.rng, [descent.answer] * repeats + again
    if warm := rows > 0 and not evidence.asked:  # it may come from this very seed
        rng = np.random.default_rng([int(rng.integers(2**32)), rows])
    points = np.vstack([*singles, descent.region.mirrored_pairs(pairs, rng)])
    streams = first_stream + np.r_[: len(singles), len(singles) + np.arange(2 * pairs) // 2]
    # One who asks for a few points a day, from a warm start each time, must not get only repeats.
    order = np.roll(np.arange(len(points)), -len(singles) * warm)[:left]
    return Round(points[order], streams=streams[order])


def common_round(descent: Descent, evidence: Evidence, first_stream: int) -> Round:
    """The answer and mirrored pairs, on the same streams. Only more repeats reach new streams."""
    pairs = _fewest_pairs(evidence, 1, repeats=2)
    points = np.vstack([descent.answer, descent.region.mirrored_pairs(pairs, evidence.setup.rng)])
    points = points[np.sort(np.unique(points, axis=0, return_index=True)[1])]
    # More streams help when noise hides the step. A few more also let rare events show.
    share = 2 * c.GROWTH if descent.stalled else c.GROWTH / 4
    wanted = min(share * len(evidence) / len(points), c.GROW * descent.streams + 1)
    repeats = descent.streams = max(descent.streams, int(wanted))
    size, reserved = repeats * len(points), c.LAST_SHARE * evidence.budget if repeats > 2 else 0
    if evidence.left < size + max(size, reserved):
        repeats = max(evidence.left // len(points), min(2, evidence.left))
    if not (taken := evidence.taken_at(points)).any():
        points = points[: evidence.left // repeats]
        return Round(points, repeats, first_stream + np.tile(np.arange(repeats), len(points)))
    which, streams = np.nonzero(taken[:, None] <= np.arange(max(repeats, taken.min() + 1)))
    return Round(points[which[: evidence.left]], streams=first_stream + streams[: evidence.left])


def _fewest_pairs(evidence: Evidence, least: int, repeats: int) -> int:
    """One pair for each variable, unless that would leave too few rounds."""
    affordable = max(2, evidence.budget // (2 * repeats * c.FEWEST_ROUNDS))
    return min(max(evidence.space.dimension, least), affordable)

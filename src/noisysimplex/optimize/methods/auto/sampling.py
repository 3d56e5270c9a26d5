"""The experimental design of each round: at which points to evaluate, and how often."""

from math import sqrt

import numpy as np

from noisysimplex.optimize.methods.auto import constants as c
from noisysimplex.optimize.methods.auto.descent import Descent
from noisysimplex.optimize.methods.auto.evidence import Evidence
from noisysimplex.optimize.methods.protocol import Round
from noisysimplex.optimize.problem import Space, Vector

FIRST_REPEATS = 4  # two could agree by chance, and pass noise off as a slope
MOST_EXACT_ROUNDS = 200  # for each e-fold of evaluations without noise; bounds our own cost


def space_filling_round(evidence: Evidence, first: bool) -> Round:
    """A Latin hypercube over the box. The first also measures the start, to compare with it."""
    space, rng = evidence.space, evidence.setup.rng
    count = max(1, min(evidence.left // 4, c.DESIGN_POINTS * space.dimension))
    if evidence.setup.crn and evidence.left > 3:
        points = np.vstack([space.start, latin_hypercube(space, count // 2 or 1, rng)])
        return Round(points, repeats=2)
    starts = [space.start] * (FIRST_REPEATS if first else 0)
    return Round(np.vstack([*starts, latin_hypercube(space, count, rng)])[: evidence.left])


def independent_round(descent: Descent, evidence: Evidence, number: int) -> Round:
    """Repeats at the answer, which measure the noise, and mirrored pairs around it."""
    rows, left = len(evidence), evidence.left
    least = c.LEAST_ROUND * sqrt(rows) if evidence.noisy else rows / MOST_EXACT_ROUNDS
    to_smooth = descent.smoothing * 4 * (evidence.space.dimension + 1)
    size = int(max(c.GROWTH * descent.support, least, to_smooth, len(evidence.pending)))
    repeats = 2 if number % c.IN_A_ROW == 0 else 1  # even a simulator that has shown no noise
    repeats = FIRST_REPEATS if number == 1 else max(repeats, int(c.GROWTH * size))
    pairs = max((size - repeats) // 2, _fewest_pairs(evidence, 3, repeats=1))
    if left < 1.5 * (repeats + 2 * pairs):  # the rest would be too little for another round
        pairs = left // 2
        # Without noise the answer is the lowest point seen, so the last step must be seen too.
        left -= not evidence.noisy and left > 1
    again = [] if descent.surprise is None else [evidence.space.nearest(descent.surprise)]
    around = descent.region.mirrored_pairs(pairs, evidence.setup.rng)
    return Round(np.vstack([*[descent.answer] * repeats, *again, around])[:left])


def common_round(descent: Descent, evidence: Evidence) -> Round:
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
        return Round(points[: evidence.left // repeats], repeats)
    missing = (max(repeats, taken.min() + 1) - taken).clip(min=0)
    return Round(points.repeat(missing, axis=0)[: evidence.left])


def _fewest_pairs(evidence: Evidence, least: int, repeats: int) -> int:
    """One pair for each variable, unless that would leave too few rounds."""
    affordable = max(2, evidence.budget // (2 * repeats * c.FEWEST_ROUNDS))
    return min(max(evidence.space.dimension, least), affordable)


def latin_hypercube(space: Space, count: int, rng: np.random.Generator) -> Vector:
    strata = rng.permuted(np.tile(np.arange(count), (space.dimension, 1)), axis=1).T
    shares = (strata + rng.random(strata.shape)) / count
    return space.nearest(space.lower + shares * (space.upper - space.lower))

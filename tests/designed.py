"""Results whose points and answer a test chooses, so that no method's path plays a part."""

import numpy as np

from noisysimplex import Real
from noisysimplex.optimize.api.minimize import read_arguments
from noisysimplex.optimize.engine.evaluations import Answer, EvaluationTable
from noisysimplex.optimize.engine.result import final_result
from noisysimplex.optimize.methods import Status
from noisysimplex.optimize.problem import FIRST_CONFIRMING, read_outputs

CONFIRM = 30


def unit_box(names):
    return {name: Real(0, 1) for name in names}


def designed(simulate, variables, answer, points=80, repeats=1, crn=False, **arguments):
    """`points` are coordinates in rows, or how many to draw from the whole box."""
    given = {"method": "auto", "budget": 10**6, "confirm": CONFIRM, "seed": 0, "maximize": False}
    plan, _ = read_arguments(variables, None, crn=crn, gain=False, **given | arguments)
    space, rng = plan.space, np.random.default_rng(0)
    if isinstance(points, int):
        half = space.integer / 2
        drawn = rng.uniform(space.lower - half, space.upper + half, (points, space.dimension))
        points = space.nearest(drawn)
    points, x = np.asarray(points, dtype=float), space.read(answer, "the answer")[0]
    searched, table = len(points) * repeats, EvaluationTable(space.dimension)
    streams = [*range(repeats)] * len(points) if crn else range(searched)
    confirming = range(FIRST_CONFIRMING, FIRST_CONFIRMING + CONFIRM)
    table.asks += [(points, repeats, streams, 0), (x[None], CONFIRM, confirming, 0)]
    for point, stream in zip(table.points_and_iterations()[0], table.streams(), strict=True):
        output = simulate(space.shown(point), np.random.default_rng(stream))
        table.outputs += read_outputs(output, 1, plan.objective)
    return final_result(plan, Answer(x, np.nan, Status.BUDGET, 1, searched, plan.budget), table)

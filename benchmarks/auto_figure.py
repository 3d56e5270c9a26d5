"""`python -m benchmarks.auto_figure docs/img/auto.svg`: one search by `auto`, round by round."""

import sys
from typing import NamedTuple
from unittest.mock import patch

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from noisysimplex import minimize
from noisysimplex.optimize.methods.auto.descent import Descent
from noisysimplex.optimize.methods.auto.evidence import Evidence
from noisysimplex.optimize.methods.auto.trust_region import TrustRegion
from noisysimplex.problems.benchmarks.multi_basin import styblinski_tang

START, BUDGET, NOISE, SIDE = (3.5, 3.5), 500, 2.0, 5
COLOURS = {False: "#0072b2", True: "#d55e00"}  # by whether the descent is a restart


class Moment(NamedTuple):
    evaluations: int
    region: TrustRegion
    restart: bool


def recorded_search() -> tuple[list[Moment], np.ndarray]:
    moments, advance = [], Descent.advance

    def recording(descent: Descent, evidence: Evidence) -> None:
        moments.append(Moment(len(evidence), descent.region, descent.first_row > 0))
        advance(descent, evidence)

    with patch.object(Descent, "advance", recording):
        result = minimize(
            lambda x, rng: rng.normal(styblinski_tang(x), NOISE),
            START,
            bounds=[(-SIDE, SIDE)] * 2,
            budget=BUDGET,
            confirm=0,
            seed=1,
        )
    return moments, result.x


def draw_regions(axes: Axes, moments: list[Moment], answer: np.ndarray) -> None:
    grid, angles = np.linspace(-SIDE, SIDE, 41), np.linspace(0, 2 * np.pi, 41)
    heights = [[styblinski_tang(np.array([a, b])) for a in grid] for b in grid]
    axes.contour(grid, grid, heights, np.arange(-75, 0, 10), colors="0.8", linestyles="solid")
    for _, region, restart in moments:
        rim = region.centre + region.widths * (region.frame @ [np.cos(angles), np.sin(angles)]).T
        axes.plot(*rim.T, color=COLOURS[restart], linewidth=0.6, alpha=0.7)
    axes.plot(*START, "ks", label="start")
    axes.plot(*answer, "k*", markersize=10, label="answer")
    axes.set(xlim=(-SIDE, SIDE), ylim=(-SIDE, SIDE), aspect=1, xlabel="x₁", ylabel="x₂")
    axes.set_title("The trust region in each round")
    axes.legend(loc="upper left")


def draw_levels(axes: Axes, moments: list[Moment]) -> None:
    for restart, label in ((False, "incumbent"), (True, "restart")):
        own = [
            (m.evaluations, styblinski_tang(m.region.centre))
            for m in moments
            if m.restart == restart
        ]
        axes.plot(*np.transpose(own), "o", color=COLOURS[restart], markersize=3.5, label=label)
    axes.set(xlabel="Evaluations so far", title="The true value at its centre")
    axes.legend()


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    figure = Figure(figsize=(9, 4.2), layout="constrained")
    left, right = figure.subplots(1, 2)
    found, end = recorded_search()
    draw_regions(left, found, end)
    draw_levels(right, found)
    with mpl.rc_context({"svg.hashsalt": "", "svg.fonttype": "none"}):
        figure.savefig(sys.argv[1], metadata={"Date": None})

"""Multistart: which descent gets the next round, the incumbent or a restart in another basin.

A space-filling design, which is a round from all over the box, shows where a descent should start.
"""

from dataclasses import dataclass, field, replace
from math import inf

import numpy as np

from noisysimplex.optimize.methods.auto import constants as c
from noisysimplex.optimize.methods.auto.descent import Descent
from noisysimplex.optimize.methods.auto.evidence import Evidence, has_box
from noisysimplex.optimize.methods.auto.trust_region import TrustRegion
from noisysimplex.optimize.models.transforms import EVIDENT, LIKELY
from noisysimplex.optimize.problem import Integers

NO_GAIN = 1e-9  # of the gain since the start: rounding errors, where there is no noise
MOST_CANDIDATES, MOST_RIVALS = 100, 1000  # bound the work of comparing points


@dataclass
class Multistart:
    incumbent: Descent
    wants_design: bool = False  # the next descent needs evaluations from all over the box
    restart: Descent | None = None
    designs: list[int] = field(default_factory=list)  # the rounds that were space-filling designs
    starts: list[list[float]] = field(default_factory=list)  # of restarts from designs
    cost: int = 0  # the evaluations that the first descent took to settle
    spent: int = 0  # on restarts
    restarts: int = 0  # that have ended
    elsewhere: int = 0  # restarts that ended clearly above or below the incumbent
    fruitless: int = 0  # restarts since one ended clearly below it

    @classmethod
    def after_warm_start(cls, evidence: Evidence) -> "Multistart | None":
        """A descent whose trust region covers the last points, if there are enough for a fit."""
        space = evidence.space
        points, fewest = evidence.points[~evidence.failed], 2 * space.dimension + 2
        points = points[np.sort(np.unique(points, axis=0, return_index=True)[1])]
        if len(points) < fewest:
            return None
        last = points[-max(fewest, int(c.GROWTH * len(points))) :]
        descent = Descent.within(TrustRegion.covering(last, space))
        for _ in range(c.IN_A_ROW):
            descent.advance(replace(evidence, read=len(evidence), known=evidence.repeats))
        return cls(descent)

    @property
    def current(self) -> Descent:
        return self.restart or self.incumbent

    @property
    def best(self) -> Descent:
        incumbent, restart = self.incumbent, self.restart
        if restart is None or restart.blocked:
            return incumbent
        at_worst = max(restart.estimate + LIKELY * restart.error, restart.low)
        return restart if at_worst < incumbent.estimate + incumbent.error else incumbent

    @property
    def exhausted(self) -> bool:
        enough = c.IN_A_ROW * min(1 + self.elsewhere, c.IN_A_ROW)
        return self.incumbent.finished and self.fruitless >= enough

    def advance(self, evidence: Evidence) -> None:
        if self.cost and (self.restart or self.wants_design):
            self.spent += len(evidence) - evidence.read
        if self.wants_design and self.designs and self._start_from_design(evidence):
            return
        self.current.advance(evidence)
        if self.restart:
            self._judge(self.restart, evidence)
        if self.restart is None and self._worth_restarting(evidence):
            self._restart(evidence)

    def _judge(self, restart: Descent, evidence: Evidence) -> None:
        """End the restart once it is clear where it leads. If lower, it becomes the incumbent."""
        incumbent, first = self.incumbent, float(evidence.values[0])
        gain = incumbent.estimate - max(restart.estimate, restart.low)
        if restart.blocked != incumbent.blocked and restart.fits > c.IN_A_ROW:
            gain = inf if incumbent.blocked else -inf
        rounding = NO_GAIN * abs(first - incumbent.estimate) if first < inf else 0.0
        margin = restart.error + incumbent.error + rounding
        merged = not incumbent.finished and restart.has_joined(incumbent)
        hopeless = not restart.smoothing and -gain > LIKELY * margin + EVIDENT * restart.depth
        allowance = max(self.cost, restart.smoothing * c.RESTART_SHARE / 2 * evidence.budget)
        slow = gain <= margin and len(evidence) - restart.first_row > allowance
        late = not incumbent.finished and evidence.left < c.LAST_SHARE / 2 * evidence.budget
        if not (restart.settled or merged or hopeless or slow or late):
            return
        self.restart, self.restarts = None, self.restarts + 1
        self.elsewhere += bool(abs(gain) > LIKELY * margin and not (merged or slow))
        self.fruitless = 0 if gain > margin and not restart.blocked else self.fruitless + 1
        needed = margin if incumbent.finished else restart.error - incumbent.error
        if not (merged or restart.blocked) and gain > needed:
            restart.first_row, restart.smoothing = 0, False
            self.incumbent = restart

    def _worth_restarting(self, evidence: Evidence) -> bool:
        if not self.incumbent.settled:
            return False
        self.cost = self.cost or len(evidence)
        # The share of descents that found a new basin estimates the chance that another will.
        allowed = c.RESTART_SHARE * evidence.budget * (1 + self.elsewhere) / (1 + self.restarts)
        affordable = evidence.left - self.cost > c.LAST_SHARE / 2 * evidence.budget
        narrow = self.incumbent.region.size < c.SHRINK  # or else it has most of the box in view
        worth = narrow and affordable and self.spent + self.cost / 2 < allowed
        return self.incumbent.finished or (worth and _can_roam(evidence))

    def _restart(self, evidence: Evidence) -> None:
        """Two kinds take turns: a narrow one from a design, and a wide one that smooths ripples."""
        space, roams = evidence.space, _can_roam(evidence)
        if roams and self.restarts % 2 == 0:
            self.wants_design = True
            return
        region = TrustRegion.around(self.incumbent.answer, space)
        self.restart = Descent.within(region, len(evidence), smoothing=roams)

    def _start_from_design(self, evidence: Evidence) -> bool:
        """Begin a restart from the designs, and say if it did."""
        rows = np.flatnonzero(np.isin(evidence.rounds, self.designs))
        if not (evidence.rounds[rows] == self.designs[-1]).any():
            return False
        region = lonely_low_point(evidence, rows, self.starts)
        self.starts.append(region.centre.tolist())
        self.restart, self.wants_design = Descent.within(region, len(evidence)), False
        return True


def _can_roam(evidence: Evidence) -> bool:
    """Whether to restart elsewhere. Descents on different common streams cannot be compared."""
    return bool(has_box(evidence.space).all()) and not evidence.setup.crn


def lonely_low_point(evidence: Evidence, rows: Integers, tried: list[list[float]]) -> TrustRegion:
    """A region around the low point that is furthest from any lower one, or any `tried` one.

    Such a point is likely to lie in a basin of its own, and the distance suggests its size.
    """
    space, points, values = evidence.space, evidence.points, evidence.values
    count = min(MOST_CANDIDATES, 1 + rows.size // 4)
    rows = rows[np.argsort(values[rows], kind="stable")[:count]]
    others = np.union1d(rows, np.arange(0, values.size, 1 + values.size // MOST_RIVALS))
    rivals = np.vstack([points[others], *tried])
    heights = np.append(values[others], np.full(len(tried), -inf))
    sides = space.upper - space.lower
    gaps = [
        np.linalg.norm((rivals[heights < values[row]] - points[row]) / sides, axis=1).min(initial=1)
        for row in rows
    ]
    start = space.nearest(points[rows[np.argmax(gaps)]])
    widths = c.RESTART_SIZE * np.clip(max(gaps), 1 / c.WIDEST, 1 / 2) * sides
    return TrustRegion(start, widths, np.eye(start.size), space)

"""The nearest point that meets linear constraints and bounds, with integers where they are due."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from noisysimplex.optimize import Mask, Vector
from noisysimplex.optimize.problem.box import Box

ROUNDING = 1e-13  # of the terms of a sum: the error that floating point may leave in it
INSIDE = 1e-11  # of the same: how far inside an inequality a moved point lands
MOST_PAIRED = 30  # integer variables; with more, pairs of moves cost more than an exact solution


@dataclass(frozen=True)
class Polytope:
    """The points of `box` with low <= matrix @ x <= high. Distance is measured in first steps."""

    box: Box
    matrix: Vector
    low: Vector
    high: Vector

    def excess(self, points: Vector) -> Vector:
        """By how much a point, or each row of points, breaks each constraint."""
        values, slack = points @ self.matrix.T, ROUNDING * self._size(points)
        return np.maximum(np.maximum(self.low - values, values - self.high) - slack, 0)

    def nearest(self, target: Vector) -> Vector | None:
        """The nearest point, or None if there is none. With integers it is only a near one."""
        integer = self.box.integer
        relaxed = self._moved(target, np.ones_like(integer))
        if relaxed is None or not self.box.discrete.any():
            return relaxed
        for whole in (self.box.nearest, self._walked, self._solved):
            if (x := whole(relaxed)) is not None and (x := self._moved(x, ~integer)) is not None:
                return x
        return None

    def _size(self, points: Vector) -> Vector:
        return np.abs(points) @ np.abs(self.matrix).T

    def _moved(self, x: Vector, moving: Mask) -> Vector | None:
        """The nearest point if only the `moving` variables may change, and by any fraction."""
        box = self.box
        # Later passes remove the rounding error of a long move. Opposed inequalities may leave
        # no room to land inside.
        for inside in (INSIDE, INSIDE, 0, 0):
            if not (self.excess(x).any() or (x < box.lower).any() or (x > box.upper).any()):
                return x
            if not moving.any():
                return None
            if (move := self._shortest_move(x, moving, inside)) is not None:
                x = x.copy()
                x[moving] += move
                x = np.clip(x, box.lower, box.upper)
        return None if self.excess(x).any() else np.clip(x, box.lower, box.upper)

    def _shortest_move(self, x: Vector, moving: Mask, inside: float) -> Vector | None:
        box, values = self.box, self.matrix @ x
        rows, unit = self.matrix[:, moving] * box.step[moving], np.diag(box.step[moving])
        margin = inside * self._size(x) * (self.low < self.high)
        needed = [self.low + margin - values, values - self.high + margin]
        needed += [(box.lower - x)[moving], (x - box.upper)[moving]]
        move = _shortest(np.vstack([rows, -rows, unit, -unit]), np.concatenate(needed))
        return None if move is None else move * box.step[moving]

    def _walked(self, relaxed: Vector) -> Vector:
        """Rounds, then changes one or two integers by 1 for as long as that breaks less."""
        box, x = self.box, self.box.nearest(relaxed)
        units = np.eye(box.dimension)[box.integer]
        singles = np.vstack([units, -units])
        lengths = np.linalg.norm(self.matrix, axis=1)
        weights = 1 / np.where(lengths > 0, lengths, np.inf)

        def improved(moves: Vector) -> Vector | None:
            tried = np.clip(x + moves, box.lower, box.upper)
            broken = self.excess(tried) @ weights
            if not (better := broken < (self.excess(x) @ weights) * (1 - 1e-9)).any():
                return None
            tried = tried[broken == 0 if (broken == 0).any() else better]
            return tried[np.argmin((((tried - relaxed) / box.step) ** 2).sum(axis=1))]

        for _ in range(4 * len(units)):
            if not self.excess(x).any():
                break
            if (moved := improved(singles)) is None and len(units) <= MOST_PAIRED:
                moved = improved(singles[list(combinations(range(len(singles)), 2))].sum(axis=1))
            if moved is None:
                break
            x = moved
        return x

    def _solved(self, relaxed: Vector) -> Vector | None:
        """The least sum of absolute distances t, by integer programming over (x, t)."""
        from scipy.optimize import milp

        box, unit = self.box, np.eye(self.box.dimension)
        zeros, endless = np.zeros(box.dimension), np.full(box.dimension, np.inf)
        constraints: Any = [
            (np.hstack([self.matrix, 0 * self.matrix]), self.low, self.high),
            (np.hstack([unit, unit]), relaxed, endless),
            (np.hstack([unit, -unit]), -endless, relaxed),
        ]
        found = milp(
            np.r_[zeros, 1 / box.step],
            constraints=constraints,
            integrality=np.r_[box.integer, zeros],
            bounds=(np.r_[box.lower, zeros], np.r_[box.upper, endless]),
            options={"node_limit": 10_000, "mip_rel_gap": 0.1},
        )
        return None if found.x is None else box.nearest(found.x[: box.dimension])


def _shortest(rows: Vector, needed: Vector) -> Vector | None:
    """The shortest u with rows @ u >= needed. None if there is no such u."""
    lengths = np.linalg.norm(rows, axis=1)
    kept = np.isfinite(needed) & (lengths > 0)
    rows, needed = rows[kept] / lengths[kept, None], needed[kept] / lengths[kept]
    if (scale := needed.max(initial=0)) == 0:
        return np.zeros(rows.shape[1])
    try:
        u, divisor = least_distance(np.vstack([rows.T, np.maximum(needed / scale, -1e12)]), 30)
    except RuntimeError:
        return None
    return None if divisor < 1e-13 else scale * u / divisor


def least_distance(system: Vector, passes: int) -> tuple[Vector, float]:
    """The shortest u with u @ system[:-1] >= system[-1], by Lawson and Hanson's reduction to NNLS.

    It comes as a vector and its divisor, which is about 0 if there is no such u. Callers scale the
    system themselves: the order of those divisions shows in the last bits of a seeded search.
    """
    from scipy.optimize import nnls

    wanted = np.append(np.zeros(len(system) - 1), 1.0)
    residual = system @ nnls(system, wanted, maxiter=passes * system.shape[1])[0] - wanted
    return residual[:-1], -residual[-1]

"""The part of the search space that an analysis speaks of, and its points by name."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import prod
from typing import Any

import numpy as np

from noisysimplex.optimize import Integers, Mask, Vector, checks
from noisysimplex.optimize.explain.findings import Axis
from noisysimplex.optimize.explain.source import Source
from noisysimplex.optimize.problem import Choice, Integer, Space, Variables
from noisysimplex.optimize.statistics import distinct

MARGIN = 0.05  # of the visited range: how far beyond it a variable still counts as visited
NEARBY = 0.1  # of the visited range
SAMPLE = 96, 256  # points over which variation is measured: with many variables, and with few
OUTSIDE = 0.25  # of a range: how far beyond its bounds a warm start's point is still of use


@dataclass(frozen=True)
class Region:
    """Points are rows of the search's coordinates, without the fixed variables."""

    whole: Space  # with the fixed variables
    all_names: list[str]  # of its coordinates
    answer: Vector
    visited: Vector  # the distinct points that were evaluated
    point_of: Integers  # each evaluation's row among those, or -1 if it is of no use
    feasible: set[bytes] | None  # if a constraint is not known: the points known to meet all

    @classmethod
    def of(cls, source: Source) -> "Region":
        record, x = source.record, source.result["x"]
        space, free = record.plan.space, record.plan.space.free
        # The command line names the answer of a search whose variables have no names.
        names = space.variables.by_name if space.variables else x if isinstance(x, dict) else None
        slack = np.where(space.choice, 0, OUTSIDE * (space.upper - space.lower))
        inside = (record.points >= space.lower - slack) & (record.points <= space.upper + slack)
        rows, point_of = record.usable & inside.all(axis=1), np.full(len(inside), -1)
        visited, point_of[rows] = distinct(record.points[rows])
        visited = visited[:, free]
        own = (x.tobytes() for x in record.points[record.own][:, free])
        feasible = None if source.knows_constraints else set(own)
        return cls(space, list(names or space.names), record.x[free], visited, point_of, feasible)

    def narrowed(self, share: float) -> "Region":
        """The region of this share of the visited points that lie nearest to the answer."""
        offsets = self.offsets(self.visited, self.answer)[:, ~self.space.choice]
        distances = offsets.max(axis=1, initial=0)
        kept = distances <= np.quantile(distances, share)
        rows = np.append(np.where(kept, kept.cumsum() - 1, -1), -1)
        return replace(self, visited=self.visited[kept], point_of=rows[self.point_of])

    @cached_property
    def space(self) -> Space:
        return self.whole.without_fixed()

    @cached_property
    def names(self) -> list[str]:
        return [name for name, free in zip(self.all_names, self.whole.free, strict=True) if free]

    @cached_property
    def _extent(self) -> Vector:
        spanned = np.clip(
            np.vstack([self.visited, self.answer]), self.space.lower, self.space.upper
        )
        return np.array([spanned.min(axis=0), spanned.max(axis=0)])

    @cached_property
    def width(self) -> Vector:
        """The range over which each variable was evaluated, or else its first step."""
        width = self._extent[1] - self._extent[0]
        return np.where(width > 0, width, self.space.step)

    @cached_property
    def ends(self) -> Vector:
        """The lowest and the highest value of each variable that count as visited."""
        space, margin = self.space, MARGIN * (self._extent[1] - self._extent[0])
        ends = np.clip(self._extent + np.outer([-1, 1], margin), space.lower, space.upper)
        return self.rounded(np.where(space.choice, self.bounds, ends))

    @cached_property
    def bounds(self) -> Vector:
        return np.array([self.space.lower, self.space.upper])

    @cached_property
    def reach(self) -> Vector:
        """The bounds, with the visited end in the place of one that is open."""
        return np.where(np.isfinite(self.bounds), self.bounds, self.ends)

    @cached_property
    def size(self) -> float:
        """How many points there are within the bounds. With a real variable, it is infinite."""
        counts = np.where(self.space.integer, np.ptp(self.bounds, axis=0) + 1, np.inf)
        return prod(counts.tolist())

    @property
    def fewest_points(self) -> float:
        """On which a model can be checked: two more than a parabola in each variable takes."""
        return min(2 * self.answer.size + 3, self.size)

    @cached_property
    def sample(self) -> Vector:
        """A Latin hypercube over the visited values, moved onto the constraints."""
        count = int(np.clip(12 * SAMPLE[1] // self.answer.size, *SAMPLE))
        rng, strata = np.random.default_rng(0), np.tile(np.arange(count), (self.answer.size, 1))
        points = self.spread((rng.permuted(strata, axis=1).T + 0.5) / count, self.ends)
        for at in np.flatnonzero(self.space.choice):
            points[:, at] = rng.permutation(np.resize(np.unique(self.visited[:, at]), count))
        return self.space.nearest(points[: SAMPLE[0]]) if self.space.constraints else points

    def scaled(self, points: Vector) -> Vector:
        """For a model: each variable's visited range becomes 1."""
        return (points - self.answer) / self.width

    def offsets(self, points: Vector, origin: Vector) -> Vector:
        """How far each variable is from `origin`, in visited ranges. Another choice is 1 away."""
        return np.where(self.space.choice, points != origin, abs(points - origin) / self.width)

    def rounded(self, points: Vector) -> Vector:
        """The nearest values that the variables can take, whatever the constraints say."""
        return super(Space, self.space).nearest(points)

    def spread(self, shares: Vector, ends: Vector) -> Vector:
        """Points between these ends, from rows of numbers between 0 and 1."""
        half = self.space.integer / 2  # so that the end values are as likely as the others
        return self.rounded(np.clip(ends[0] - half + shares * (np.ptp(ends, 0) + 2 * half), *ends))

    def was_visited(self, points: Vector) -> Mask:
        """Whether each variable of each point is within the values at which it was evaluated."""
        found = ((points >= self.ends[0]) & (points <= self.ends[1])).all(axis=1)
        for at in np.flatnonzero(self.space.choice):
            found &= np.isin(points[:, at], self.visited[:, at])
        return np.asarray(found)

    def at_frontier(self, x: Vector) -> Mask:
        """The variables in which x is as far out as any evaluation, with the bound far beyond."""
        far = abs(self.bounds - self._extent) > 2 * self.width
        beyond = np.array([x <= self._extent[0], x >= self._extent[1]])
        return np.asarray((far & beyond).any(axis=0) & ~self.space.choice)

    def is_nearby(self, points: Vector) -> Mask:
        """Whether each point has the answer's choices, and each number close to the answer's."""
        reach = np.maximum(NEARBY * self.width, self.space.integer) * ~self.space.choice
        return np.asarray((abs(points - self.answer) <= reach).all(axis=1))

    def may_suggest(self, points: Vector) -> Mask:
        """Whether each point, which meets the known constraints, is sure to meet them all."""
        if self.feasible is None:
            return np.ones(len(points), dtype=bool)
        return np.array([x.tobytes() in self.feasible for x in points], dtype=bool)

    def read(self, given: Any) -> Vector:
        """One point as the user gives it. What a dict leaves out is as in the answer."""
        whole = self.whole
        if hasattr(given, "keys"):
            if strangers := [name for name in given.keys() if name not in self.all_names]:  # noqa: SIM118
                raise ValueError(checks.unknown("variable", strangers[0], self.all_names))
            given = self.named(self.answer) | dict(given)
            given = given if whole.variables else [given[name] for name in self.all_names]
        if len(points := whole.read(given, "x")) != 1:
            raise ValueError(f"x must be one point, not {len(points)}")
        for at in np.flatnonzero(~whole.free & (points[0] != whole.start)):
            raise ValueError(f"{self.all_names[at]} was fixed, so no other value can be predicted")
        return np.asarray(points[0, whole.free])

    def named(self, x: Vector) -> dict[str, Any]:
        """A point by name and in the user's units, with the fixed variables."""
        whole, x = self.whole, self.whole.with_fixed(x)
        if whole.variables is not None:
            return whole.variables.shown(x)
        values = (int(v) if i else v for v, i in zip(x.tolist(), whole.integer, strict=True))
        return dict(zip(self.all_names, values, strict=True))

    def values(self, variable: int, coordinates: Any) -> list[Any]:
        """One variable's coordinates in the user's units."""
        column, name = np.asarray(coordinates), self.names[variable]
        if (named := self.whole.variables) is not None:
            (column,) = Variables({name: named.by_name[name]}).columns(column[:, None])
        elif self.space.integer[variable]:
            column = column.astype(int)
        return list(column.tolist())

    def axes(self) -> dict[str, Axis]:
        answer, given = self.named(self.answer), self.whole.variables
        axes = {name: Axis("fixed", value, value) for name, value in answer.items()}
        for at, name in enumerate(self.names):
            variable = None if given is None else given.by_name[name]
            ends = self.bounds[:, at]
            low, high = (self.values(at, [end])[0] if np.isfinite(end) else None for end in ends)
            whole = self.space.integer[at] if variable is None else isinstance(variable, Integer)
            kind: Any = "choice" if isinstance(variable, Choice) else "integer" if whole else "real"
            axes[name] = Axis(kind, low, high, getattr(variable, "log", False))
        return axes

"""Constraints on the variables: SciPy's forms, and the nearest point that meets them all."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from noisysimplex.optimize import Mask, Vector
from noisysimplex.optimize.problem.box import Box
from noisysimplex.optimize.problem.labels import label
from noisysimplex.optimize.problem.polytope import ROUNDING, Polytope
from noisysimplex.optimize.problem.variables import Choice, NamedArray, Variables, is_numeric

EQUAL = 1e-9  # a nonlinear equality holds to within this, times its value if that is above 1
NUDGE = 1e-7  # of a first step, for a slope by finite differences
TANGENT_STEPS = 20
TRIED_STARTS = 300


@dataclass(frozen=True)
class Nonlinear:
    """low <= function(values) <= high, for a function that is not linear in the coordinates."""

    function: Callable[[Any], Any]
    low: Vector
    high: Vector


class Constraints:
    """The user's constraints on `box`. The methods take and give only the free variables."""

    def __init__(self, given: list[Any], box: Box, variables: Variables | None) -> None:
        self._given, self._whole, self._variables = given, box, variables
        self._box = box.without_fixed()
        self._nonlinear: list[Nonlinear] = []
        self._described: list[Any] = []
        rows = [np.empty((0, box.dimension + 2))]
        for constraint in given:
            if hasattr(constraint, "A"):
                rows.append(self._add_linear(constraint))
            else:
                self._add_nonlinear(*_function_and_ends(constraint))
        table = np.vstack(rows)
        matrix, low, high = table[:, :-2], table[:, -2], table[:, -1]
        fixed = matrix[:, ~box.free] @ box.start[~box.free]
        slack = ROUNDING * np.abs(fixed) * ~matrix[:, box.free].any(axis=1)
        self._polytope = Polytope(
            self._box, matrix[:, box.free], low - fixed - slack, high - fixed + slack
        )
        self._low = np.concatenate([[], *(each.low for each in self._nonlinear)])
        self._high = np.concatenate([[], *(each.high for each in self._nonlinear)])
        self.start = self._feasible_start()
        self.moved_start = not np.array_equal(self.start, self._box.start)

    def within(self, box: Box) -> "Constraints":
        """The same constraints on a part of the box of the free variables."""
        start, lower, upper = map(self._whole.with_fixed, (box.start, box.lower, box.upper))
        part = replace(self._whole, start=start, lower=lower, upper=upper)
        return Constraints(self._given, part, self._variables)

    def described(self) -> list[Any]:
        """The constraints as JSON values. A function's values at two points stand for it."""
        box = self._box
        probes = [self.start, box.nearest(self.start + box.step / np.linspace(1, 2, box.dimension))]
        return [*self._described, [f"{y:.6g}" for x in probes for y in self._nonlinear_at(x)]]

    @property
    def any_nonlinear(self) -> bool:
        return bool(self._nonlinear)

    def linear(self) -> tuple[Vector, Vector]:
        """The linear constraints as rows @ x <= limits."""
        matrix, low, high = self._polytope.matrix, self._polytope.low, self._polytope.high
        rows, limits = np.vstack([matrix, -matrix]), np.r_[high, -low]
        return rows[limits < np.inf], limits[limits < np.inf]

    def for_slsqp(self, origin: Vector, basis: Vector) -> list[dict[str, Any]]:
        """The constraints on u, where x = origin + u @ basis, less those that u cannot change."""
        polytope = self._polytope
        moved = (polytope.matrix @ basis.T).any(axis=1)
        low, high = np.r_[polytope.low[moved], self._low], np.r_[polytope.high[moved], self._high]
        equal = low == high

        def values(u: Vector) -> Vector:
            x = np.clip(origin + u @ basis, self._box.lower, self._box.upper)
            return np.concatenate([polytope.matrix[moved] @ x, self._nonlinear_at(x)])

        def room(u: Vector) -> Vector:
            found = values(u)
            return np.r_[
                (found - low)[~equal & (low > -np.inf)], (high - found)[~equal & (high < np.inf)]
            ]

        both = [("eq", lambda u: (values(u) - low)[equal], equal), ("ineq", room, ~equal)]
        return [{"type": kind, "fun": function} for kind, function, rows in both if rows.any()]

    def holds(self, points: Vector) -> Mask:
        """Whether each row of points, which must be within the bounds, meets every constraint."""
        holds = self._polytope.excess(points).sum(axis=1) == 0
        if self._nonlinear:
            holds[holds] = [self._within(self._nonlinear_at(x)) for x in points[holds]]
        return holds

    def nearest(self, points: Vector) -> Vector:
        """A feasible point near a point, or near each row of points."""
        targets = np.atleast_2d(points)
        found = self._box.nearest(targets)
        for row in np.flatnonzero(~self.holds(found)):
            x = self._projected(targets[row])
            found[row] = self._towards_start(found[row]) if x is None else x
        return found.reshape(np.shape(points)) + 0.0

    def _projected(self, target: Vector) -> Vector | None:
        """Newton's method: go to the nearest point that the tangent planes allow."""
        box, x = self._box, self._polytope.nearest(target)
        for _ in range(TANGENT_STEPS):
            if x is None or self._within(values := self._nonlinear_at(x)):
                return x
            tangents = self._tangents(x, values)
            moved = None if tangents is None else tangents.nearest(box.with_whole_numbers(x))
            moved = None if moved is None else box.with_logarithms(moved)
            x = None if moved is None or np.array_equal(moved, x) else moved
        return None

    def _towards_start(self, x: Vector) -> Vector:
        """A feasible point between the start and x, by bisection, for when tangents mislead."""
        found, near, far = self.start, 0.0, 1.0
        for _ in range(8):
            share = (near + far) / 2
            tried = self._polytope.nearest(self.start + share * (x - self.start))
            if tried is not None and self._within(self._nonlinear_at(tried)):
                found, near = tried, share
            else:
                far = share
        return found

    def _tangents(self, x: Vector, values: Vector) -> Polytope | None:
        """The constraints linearized at x, from calls within the bounds and at whole integers.

        Log integers are whole numbers here, so that a move along the planes lands on one.
        """
        box, polytope = self._box.in_whole_numbers(x), self._polytope
        x = self._box.with_whole_numbers(x)
        nudge = np.where(box.integer, 1.0, NUDGE * np.maximum(box.step, 1e-3 * np.abs(x)))
        ahead = np.clip(np.where(x + nudge <= box.upper, x + nudge, x - nudge), box.lower, None)
        nudged = self._box.with_logarithms(np.where(np.eye(x.size, dtype=bool), ahead, x))
        with np.errstate(invalid="ignore"):
            slopes = np.array([self._nonlinear_at(y) - values for y in nudged]).T / (ahead - x)
        if not (x.size and np.isfinite(slopes).all()):
            return None
        # Aiming a little inside ends the approach to a convex set, which is from outside.
        reals = np.abs(slopes) @ np.where(box.integer, 0, NUDGE * box.step)
        inside, offset = np.minimum(reals, (self._high - self._low) / 2), slopes @ x - values
        low, high = self._low + inside + offset, self._high - inside + offset
        matrix = np.vstack([polytope.matrix, slopes])
        return Polytope(box, matrix, np.r_[polytope.low, low], np.r_[polytope.high, high])

    def _within(self, values: Vector) -> bool:
        slack = np.where(self._low == self._high, EQUAL * np.maximum(np.abs(self._low), 1), 0)
        return bool(((values >= self._low - slack) & (values <= self._high + slack)).all())

    def _nonlinear_at(self, x: Vector) -> Vector:
        if not self._nonlinear:
            return np.empty(0)
        values = self._values(self._whole.with_fixed(x))
        return np.concatenate([_called(each.function, values) for each in self._nonlinear])

    def _values(self, x: Vector) -> Vector:
        return x if self._variables is None else NamedArray.of(self._variables.shown(x))

    def _feasible_start(self) -> Vector:
        box = self._box
        if self.holds(box.start[None])[0]:
            return box.start
        if self._polytope.nearest(box.start) is None:
            whole = " in whole numbers" if box.integer.any() else ""
            raise ValueError(
                f"the constraints contradict each other or the bounds: no point meets them{whole}"
            )
        rng = np.random.default_rng(0)
        for reach in np.r_[0, np.geomspace(0.1, 10, TRIED_STARTS)]:
            target = box.start + reach * box.step * rng.normal(size=box.dimension)
            if (x := self._projected(target)) is not None:
                return x + 0.0
        raise ValueError(
            "no point was found that meets the constraints and the bounds. "
            "If they do not contradict each other, give a start that meets them."
        )

    def _add_linear(self, constraint: Any) -> Vector:
        """Its rows, each followed by its two ends. One on a log scale or a choice is nonlinear."""
        given = constraint.A.toarray() if hasattr(constraint.A, "toarray") else constraint.A
        matrix, size = np.array(given, dtype=float, ndmin=2), self._whole.dimension
        if matrix.shape[1] != size or not np.isfinite(matrix).all():
            raise ValueError(
                f"a LinearConstraint needs a column of finite numbers for each of the {size} "
                f"variables, and this one has {matrix.shape[1]} columns: {matrix.tolist()}"
            )
        given, variables = matrix, self._variables
        bent = np.zeros(len(matrix), dtype=bool)
        if variables is not None:
            matrix = np.column_stack(variables.in_order(given.T, "a LinearConstraint"))
            _refuse_sums_of_words(matrix, variables)
            bent |= matrix[:, variables.log | variables.listed].any(axis=1)
        table = np.column_stack([matrix, *_ends(constraint.lb, constraint.ub, len(matrix))])
        if bent.any():  # a choice that is no number is NaN here, and has the weight 0
            ends = table[bent, -2:].T
            self._nonlinear.append(Nonlinear(lambda x: given[bent] @ np.nan_to_num(x), *ends))
        self._described.append({"linear": label(table)})
        return table[~bent] if variables is None else _on_grids(table[~bent], variables)

    def _add_nonlinear(self, function: Callable[[Any], Any], low: Any, high: Any) -> None:
        low, high = _ends(low, high, _called(function, self._values(self._whole.start)).size)
        self._nonlinear.append(Nonlinear(function, low, high))
        self._described.append({"nonlinear": label([low, high])})


def _on_grids(table: Vector, variables: Variables) -> Vector:
    """Linear constraints on the values, each row followed by its ends, as ones on coordinates."""
    matrix, ends = table[:, :-2], table[:, -2:]
    ends = ends - (matrix @ variables.origin)[:, None]
    # What the subtraction rounds away must not shut out a value that lies exactly on an end.
    slack = ROUNDING * np.abs(matrix) @ np.abs(variables.origin)
    return np.column_stack([matrix * variables.spacing, ends + np.outer(slack, [-1, 1])])


def as_list(given: Any) -> list[Any]:
    if given is None:
        return []
    several = isinstance(given, Iterable) and not isinstance(given, Mapping | str)
    return list(given) if several else [given]


def _function_and_ends(constraint: Any) -> tuple[Callable[[Any], Any], Any, Any]:
    if callable(getattr(constraint, "fun", None)):
        return constraint.fun, constraint.lb, constraint.ub
    if isinstance(constraint, Mapping) and callable(constraint.get("fun")):
        function, arguments = constraint["fun"], constraint.get("args", ())
        if (kind := str(constraint.get("type")).lower()) in ("eq", "ineq"):
            return lambda x: function(x, *arguments), 0, 0 if kind == "eq" else np.inf
    raise ValueError(
        "a constraint must be SciPy's LinearConstraint or NonlinearConstraint, "
        f"or a dict with 'type' ('eq' or 'ineq') and 'fun', not {constraint!r}"
    )


def _called(function: Callable[[Any], Any], values: Vector) -> Vector:
    try:
        found = function(values.copy())
        if np.asarray(found).dtype.kind not in "fiu":
            raise ValueError(f"a constraint's function must return numbers, not {found!r}")
        return np.array(found, dtype=float).ravel()
    except Exception as error:
        error.add_note(f"The constraint was called at x = {values.tolist()}.")
        raise


def _ends(low: Any, high: Any, size: int) -> tuple[Vector, Vector]:
    try:
        low, high = (np.broadcast_to(np.array(end, dtype=float), size) for end in (low, high))
    except (TypeError, ValueError):
        raise ValueError(f"a constraint with {size} values has the ends {low} and {high}") from None
    if not ((low <= high) & (low < np.inf) & (high > -np.inf)).all():
        raise ValueError(f"a constraint contradicts itself: no value is from {low} to {high}")
    return low, high


def _refuse_sums_of_words(matrix: Vector, variables: Variables) -> None:
    for (name, variable), column in zip(variables.by_name.items(), matrix.T, strict=True):
        words = isinstance(variable, Choice) and not all(map(is_numeric, variable.values))
        if words and column.any():
            raise ValueError(
                f"the choices of {name!r} are not numbers, "
                "so its column in a LinearConstraint must be 0"
            )

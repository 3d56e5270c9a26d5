"""The search space: a box, with the variables' names and constraints, or a list of candidates."""

import os
from collections.abc import Iterable, Mapping, Sequence, Set
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from noisysimplex.optimize import Mask, Vector
from noisysimplex.optimize.problem.box import Box, read_box, read_numbers
from noisysimplex.optimize.problem.constraints import Constraints, as_list
from noisysimplex.optimize.problem.labels import digest, identities, label
from noisysimplex.optimize.problem.outputs import set_apart
from noisysimplex.optimize.problem.table_reader import is_columns, read_table
from noisysimplex.optimize.problem.variables import Choice, Variables

LABELS = ("iteration", "phase")  # the first columns of a history
_TAKEN = (*LABELS, "output")


@dataclass(frozen=True)
class Space(Box):
    unordered: Mask | None = None  # see `choice`
    variables: Variables | None = None  # if they have names; `without_fixed` drops these
    constraints: Constraints | None = None

    @classmethod
    def checked(
        cls,
        x0: Any,
        step: Any = None,
        bounds: Any = None,
        integrality: Any = None,
        constraints: Any = None,
        order: Sequence[str] = (),
    ) -> "Space":
        """From `minimize`'s arguments. A start that breaks a constraint is moved to meet them.

        `order` is the one that a checkpoint has for the coordinates of named variables.
        """
        if isinstance(x0, Mapping):
            box = cls._named(Variables(x0, order), step, bounds, integrality)
        else:
            box = cls(*read_box(x0, step, bounds, integrality).arrays)
        if not (given := as_list(constraints)):
            return box
        checked = Constraints(given, box, box.variables)
        return replace(box, start=box.with_fixed(checked.start), constraints=checked)

    @classmethod
    def _named(cls, named: Variables, step: Any, bounds: Any, integrality: Any) -> "Space":
        if bounds is not None or integrality is not None:
            raise ValueError("named variables carry their own bounds and integrality")
        steps = None if step is None else named.steps(step)
        box = read_box(named.start, steps, np.c_[named.lower, named.upper], named.integer)
        box = box.with_log_integers(named.log_integer)
        return cls(*box.arrays, named.choice, named, log_integer=box.log_integer)

    @cached_property
    def choice(self) -> Mask:
        """The integers that are positions in a list, and so have no order."""
        return np.zeros(self.dimension, dtype=bool) if self.unordered is None else self.unordered

    @cached_property
    def linear_constraints(self) -> tuple[Vector, Vector]:
        """The linear constraints on the free variables, as rows @ x <= limits."""
        if self.constraints is None:
            return np.empty((0, np.count_nonzero(self.free))), np.empty(0)
        return self.constraints.linear()

    @cached_property
    def restricted(self) -> bool:
        """Whether any real vector is not a feasible point."""
        bounded = np.isfinite([self.lower, self.upper]).any()
        return bool(bounded or self.integer.any() or self.constraints)

    @property
    def names(self) -> list[str]:
        """The names of the variables' columns in a history."""
        if self.variables is None:
            return [f"x{i}" for i in range(self.dimension)]
        names = self.variables.by_name
        return [set_apart(name, "x_", names) if name in _TAKEN else name for name in names]

    def columns(self, points: Vector) -> dict[str, Any]:
        """Rows of points as the columns of a history."""
        values = points.T if self.variables is None else self.variables.columns(points)
        return dict(zip(self.names, values, strict=True))

    def described(self) -> dict[str, Any]:
        """The names and the constraints as JSON values, if there are any."""
        parts = {"variables": self.variables, "constraints": self.constraints}
        return {name: part.described() for name, part in parts.items() if part is not None}

    def objects(self) -> dict[str, Sequence[Any]]:
        """The values of each choice, by its name."""
        named = {} if self.variables is None else self.variables.by_name
        return {name: each.values for name, each in named.items() if isinstance(each, Choice)}

    def identities(self) -> dict[str, list[Any]]:
        return {name: identities(values) for name, values in self.objects().items()}

    def shown(self, x: Vector) -> Any:
        """A point as the user is given it."""
        return x.copy() if self.variables is None else self.variables.shown(x)

    def read(self, points: Any, name: str) -> Vector:
        """The user's points, in rows. They need not be feasible."""
        if self.variables is not None:
            points = self.variables.read(points)
        elif hasattr(points, "keys") and set(points.keys()) == set(self.names):
            points = np.column_stack([points[column] for column in self.names])
        rows = read_numbers(points, name)
        if rows.ndim == 1 and (self.dimension == 1 or rows.size in (0, self.dimension)):
            rows = rows.reshape(-1, self.dimension)
        if rows.shape[1:] != (self.dimension,):
            raise ValueError(
                f"{name} must have a row for each point and a column for each of the "
                f"{self.dimension} variables, but its shape is {rows.shape}"
            )
        if not (finite := np.isfinite(rows).all(axis=1)).all():
            raise ValueError(f"{name} must be finite, and row {np.argmin(finite)} is not")
        return rows

    def without_fixed(self) -> "Space":
        if (free := self.free).all():
            return self
        box = super().without_fixed()
        choice, logs = self.choice[free], box.log_integer
        return Space(*box.arrays, choice, constraints=self.constraints, log_integer=logs)

    def holding(self, held: Mask, x: Vector) -> "Space":
        """The space of the other variables, while these stay as in the feasible point x."""
        if not held.any():
            return self
        lower, upper = np.where(held, x, self.lower), np.where(held, x, self.upper)
        part = replace(self, start=x, lower=lower, upper=upper)
        constraints = None if self.constraints is None else self.constraints.within(part)
        return replace(part, constraints=constraints).without_fixed()

    def nearest(self, points: Vector) -> Vector:
        if self.constraints is None:
            return super().nearest(points)
        return self.with_fixed(self.constraints.nearest(np.asarray(points)[..., self.free]))

    def holds(self, points: Vector) -> Mask:
        """Whether each row of points is feasible."""
        holds: Any = ((points >= self.lower) & (points <= self.upper)).all(axis=1)
        if self.discrete.any():
            slack = np.where(self.integer, 0, 1e-14)  # another machine's logarithm may differ
            holds[holds] = (abs(super().nearest(points[holds]) - points[holds]) <= slack).all(
                axis=1
            )
        if self.constraints is not None:
            holds[holds] = self.constraints.holds(points[holds][:, self.free])
        return holds


@dataclass(frozen=True)
class Candidates(Space):
    """The candidates of `select`, as a space whose one variable is a position in their list."""

    listed: tuple[Any, ...] = ()

    @classmethod
    def of(cls, given: Any) -> "Candidates":
        is_file = isinstance(given, str | os.PathLike) and Path(given).is_file()
        is_table = is_file or is_columns(given) or hasattr(given, "columns")
        if is_table and (table := read_table(given)) is not None:
            given = table.records()
        if isinstance(given, str | bytes | Mapping | Set) or not isinstance(given, Iterable):
            raise ValueError(
                "candidates must be a list, a table or the path of a CSV file that exists, "
                f"not a {type(given).__name__}"
            )
        if not (listed := tuple(given)):
            raise ValueError("there are no candidates")
        return cls(*read_box([0], 1, [(0, len(listed) - 1)], True).arrays, listed=listed)

    @property
    def names(self) -> list[str]:
        return ["candidate"]

    def shown(self, x: Vector) -> Any:
        candidate = self.listed[int(x[0])]
        return copy(candidate) if isinstance(candidate, dict | list | np.ndarray) else candidate

    def columns(self, points: Vector) -> dict[str, Any]:
        return {"candidate": points[:, 0].astype(int)}

    def read(self, points: Any, name: str) -> Vector:
        rows = super().read(points, name)
        if not self.holds(rows).all():
            raise ValueError(f"{name} must be positions in the list of candidates, from 0")
        return rows

    def described(self) -> dict[str, Any]:
        return {"candidates": digest(label(self.listed))}

    def objects(self) -> dict[str, Sequence[Any]]:
        return {"candidate": self.listed}

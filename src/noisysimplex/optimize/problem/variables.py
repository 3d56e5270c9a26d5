"""Variables by name. A search sees each as one number, its coordinate: a number's value, its
logarithm or its position on a grid, or the position of a choice in its list.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, partial
from itertools import product
from math import exp, floor, inf, isclose, isfinite, log, sqrt
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from noisysimplex.optimize import Vector, checks
from noisysimplex.optimize.problem.labels import equal, identities, identity, label
from noisysimplex.optimize.problem.outputs import is_missing
from noisysimplex.optimize.problem.table import TRUTH, Table, cells_of, is_blank, plain_text
from noisysimplex.optimize.problem.table_reader import is_columns, read_table

ON_GRID = 1e-9  # in steps: a value that is this close to one of the grid is that one


class _Number:
    """What `Real` and `Integer` share: a range, on a linear scale, a log scale or a grid."""

    low: Any
    high: Any
    start: Any
    log: bool
    step: Any

    def __post_init__(self) -> None:
        low, _, start = self._range()
        if self.log and low <= 0:
            raise ValueError(f"{self}: a log scale needs a lower end above 0")
        if self.step is not None and not (checks.is_number(self.step) and self.step > 0):
            raise ValueError(f"{self}: its step must be a number above 0")
        if self._grid is None:
            return
        if self.log:
            raise ValueError(f"{self}: it may have a step or a log scale, but not both")
        if start is not None and (at := self._coordinate(start)) % 1:
            below = self._value(floor(at))
            raise ValueError(f"{self}: its start must be on its grid, as {below} is")

    def _range(self) -> tuple[float, float, Any]:
        """The checked ends, infinite where open, and the start if there is one."""
        low = -inf if self.low is None else self.low
        high = inf if self.high is None else self.high
        start = self.start
        if not all(checks.is_number(end) or end == inf * to for end, to in ((low, -1), (high, 1))):
            raise ValueError(f"{self}: each end must be a number, or None if it is open")
        if low > high:
            raise ValueError(f"{self}: its lower end is above its upper end")
        if start is None and high - low == inf:
            raise ValueError(f"{self}: a variable with an open end needs a start")
        if start is not None and not (checks.is_number(start) and low <= start <= high):
            raise ValueError(f"{self}: its start must be a number between its ends")
        return float(low), float(high), None if start is None else float(start)

    @cached_property
    def _grid(self) -> tuple[Fraction, Fraction] | None:
        """The first value and the step as exact fractions, so that 8 + 3 * 0.1 is 8.3."""
        if self.step is None or (self.step == 1 and isinstance(self, Integer)):
            return None
        if (low := self._range()[0]) == -inf:
            raise ValueError(f"{self}: a grid begins at the lower end, which cannot be open")
        return _as_meant(low), _as_meant(float(self.step))

    def _ends_and_start(self) -> tuple[float, float, float]:
        low, high, start = self._range()
        if self._grid is not None and high < inf:
            last = floor(self._coordinate(high))
            high, start = self._value(last), self._value(last // 2) if start is None else start
        if start is None:
            start = self._middle(low, high)
        return low, high, min(max(start, low), high)

    def _middle(self, low: float, high: float) -> float:
        return sqrt(low) * sqrt(high) if self.log else low / 2 + high / 2

    def _coordinate(self, value: Any) -> float:
        if self.log:
            return -inf if value <= 0 else log(value)
        if self._grid is None or not isfinite(value := float(value)):
            return float(value)
        first, step = self._grid
        at = (Fraction(repr(value)) - first) / step
        return float(round(at) if abs(at - round(at)) < ON_GRID else at)

    def coordinates(self, values: Vector) -> Vector:
        """The coordinate of each value, which may lie outside the range or off the grid."""
        if not self.log and self._grid is None:
            return values
        distinct, at = np.unique(values, return_inverse=True)
        return np.array([*map(self._coordinate, distinct.tolist())])[at]

    def _value(self, coordinate: float) -> Any:
        if self._grid is not None:
            first, step = self._grid
            value = float(first + step * Fraction(coordinate))
            at_end = self.high is not None and abs(value - self.high) < ON_GRID * step
            return float(self.high) if at_end else value
        if not self.log:
            return coordinate
        low, high, _ = given = self._ends_and_start()
        # exp(log(v)) is not always v, and the user's own numbers must come back as they were.
        exact = [value for value in given if log(value) == coordinate]
        value = exp(min(coordinate, 709.0))
        inside = log(low) < coordinate < log(high)  # a warm start may have a point outside
        return exact[0] if exact else min(max(value, low), high) if inside else value


def _as_meant(number: float) -> Fraction:
    """The fraction that a person means by a float: 1/10 by 0.1, and 1/3 by 1 / 3."""
    simple = Fraction(number).limit_denominator(1000)
    return simple if float(simple) == number else Fraction(repr(number))


@dataclass(frozen=True)
class Real(_Number):
    """A real number from `low` to `high`, where None is an open end.

    It starts in the middle unless `start` is given. With `log`, the search moves it by factors.
    With `step`, it takes only the values `low`, `low + step` and so on.
    """

    low: float | None
    high: float | None
    start: float | None = None
    log: bool = False
    step: float | None = None


@dataclass(frozen=True)
class Integer(_Number):
    """A whole number from `low` to `high`, both included. The other fields are as for `Real`."""

    low: int | None
    high: int | None
    start: int | None = None
    log: bool = False
    step: int | None = None

    def __post_init__(self) -> None:
        numbers: Any = (*self._range(), self.step)
        if any(checks.is_number(number) and number % 1 for number in numbers):
            raise ValueError(f"{self}: its ends, its start and its step must be whole numbers")
        super().__post_init__()

    def _middle(self, low: float, high: float) -> float:
        return round(super()._middle(low, high)) if self.log else (low + high) // 2

    def _value(self, coordinate: float) -> int:
        return round(super()._value(coordinate))


@dataclass(frozen=True)
class Choice:
    """One of `values`, which may be any objects. It starts at the first.

    With `ordered`, the search takes neighbours in the list to be alike, as S, M and L are.
    """

    values: Any
    start: Any = None
    ordered: bool = False

    def __post_init__(self) -> None:
        values = self.values
        # A set's order changes from run to run, and a seed would then not repeat a search.
        if isinstance(values, str | bytes | Set) or not isinstance(values, Iterable):
            raise ValueError(f"Choice takes a list of values, not {values!r}")
        object.__setattr__(self, "values", tuple(getattr(values, "tolist", lambda: values)()))
        if not self.values:
            raise ValueError("Choice needs at least one value")
        for at, value in enumerate(self.values):
            if any(equal(value, earlier) for earlier in self.values[:at]):
                raise ValueError(f"Choice has the value {value!r} twice")
        self._coordinate(self._ends_and_start()[2])

    def _ends_and_start(self) -> tuple[Any, Any, Any]:
        first, last = self.values[0], self.values[-1]
        return first, last, first if self.start is None else self.start

    @cached_property
    def _identities(self) -> list[Any]:
        return identities(self.values)

    def coordinates_in(self, table: Table, column: str) -> Vector:
        """The position of each cell's value, or NaN if it is none of the values."""
        known: dict[Any, float] = {}
        found = []
        for row, cell in enumerate(cells := cells_of(table.columns[column])):
            key = (type(cell), cell) if isinstance(cell, str | int | float) else id(cells[row])
            if key not in known:
                if len(alike := self._positions(cell, table)) > 1:
                    raise ValueError(
                        f"{table.source} has {cell!r} in {table.place(row, column)}, which may be "
                        f"the choice {self.values[alike[0]]!r} or {self.values[alike[1]]!r}"
                    )
                known[key] = alike[0] if alike else np.nan
            found.append(known[key])
        return np.array(found, dtype=float)

    def _positions(self, cell: Any, table: Table) -> list[int]:
        """Where the values are that a table's cell may stand for, by the closest likeness found."""
        text = plain_text("" if is_missing(cell) else str(cell))

        def numbers(item: Any) -> list[Any]:
            return table.readings(item) if isinstance(item, str) else [item]

        def same_number(value: Any) -> bool:
            # The text 1.50 is not the version "1.5", but pandas turns "1.50" into a number.
            texts = isinstance(value, str) and isinstance(cell, str) and text.lower() not in TRUTH
            return not texts and any(
                _same_number(*pair) for pair in product(*map(numbers, (value, cell)))
            )

        if not table.is_text:
            if found := [at for at, value in enumerate(self.values) if equal(value, cell)]:
                return found
            forms = identity(cell), identity(cell, trust_names=False)
            if found := [at for at, known in enumerate(self._identities) if known in forms]:
                return found
        likenesses: list[Callable[[Any], bool]] = [
            lambda value: text in (plain_text(str(value)), plain_text(str(label(value)))),
            lambda value: value is None and is_blank(cell),
            same_number,
        ]
        for alike in likenesses:
            if found := [at for at, value in enumerate(self.values) if alike(value)]:
                return found
        return []

    def _coordinate(self, value: Any) -> float:
        if len(found := self._positions(value, Table({}))) != 1:
            raise ValueError(f"{value!r} is not one of the choices {list(self.values)}")
        return float(found[0])

    def _value(self, coordinate: float) -> Any:
        return self.values[round(coordinate)] if coordinate >= 0 else None


Variable: TypeAlias = Real | Integer | Choice


def _same_number(one: Any, other: Any) -> bool:
    """Whether they agree in the 15 digits that a spreadsheet keeps."""
    return is_numeric(one) and is_numeric(other) and isclose(one, other, rel_tol=1e-14)


class Variables:
    """Translates between the user's dict and the search's vector of coordinates."""

    def __init__(self, given: Mapping[Any, Any], order: Sequence[str] = ()) -> None:
        """The coordinates are in the given order, or in `order` if that has the same names."""
        if not given:
            raise ValueError("x0 names no variable")
        self.given_order = list(given)  # which holds wherever the user goes by position
        order = order if set(order) == set(given) else self.given_order
        self.by_name = {name: _as_variable(name, given[name]) for name in order}
        each = self.by_name.values()
        self.listed = np.array([isinstance(variable, Choice) for variable in each])
        self.choice = np.array([isinstance(v, Choice) and not v.ordered for v in each])
        self.log = np.array([isinstance(variable, _Number) and variable.log for variable in each])
        whole = np.array([isinstance(variable, Integer) for variable in each])
        grids = [getattr(variable, "_grid", None) for variable in each]
        # Off a log scale, a number's value is origin + spacing * coordinate.
        self.origin, self.spacing = np.array([grid or (0, 1) for grid in grids], dtype=float).T
        self.log_integer = whole & self.log
        self.integer = self.listed | (whole & ~self.log) | [grid is not None for grid in grids]
        ends = [[variable._coordinate(v) for v in variable._ends_and_start()] for variable in each]
        self.lower, self.upper, self.start = np.array(ends).T

    def shown(self, x: Vector) -> dict[str, Any]:
        at = dict(zip(self.by_name, x.tolist(), strict=True))
        return {name: self.by_name[name]._value(at[name]) for name in self.given_order}

    def read(self, points: Any) -> Vector:
        """Rows of coordinates, from one point or several: dicts, or the values in order."""
        # A dict of lists is a table, unless the lists may be choices.
        is_table = hasattr(points, "columns") or (is_columns(points) and not self.listed.all())
        if is_table and (table := read_table(points, index=True)) is not None:
            points = table.records()
        several = not hasattr(points, "keys") and all(
            hasattr(point, "keys") or np.ndim(point) == 1 for point in points
        )
        rows = [self.in_order(point, "a point") for point in (points if several else [points])]
        found = np.empty((len(rows), len(self.by_name)))
        for row, values in enumerate(rows):
            for at, (name, variable) in enumerate(self.by_name.items()):
                try:
                    found[row, at] = variable._coordinate(values[at])
                except (TypeError, ValueError) as error:
                    raise ValueError(f"point {row + 1} has a bad {name!r}: {error}") from None
        return found

    def steps(self, step: Any) -> Vector:
        """First steps in the user's units, as steps of the coordinates."""
        one_for_all = np.ndim(step) == 0 and not isinstance(step, Mapping)
        given = [step] * len(self.by_name) if one_for_all else self.in_order(step, "step")
        steps = np.array([checks.between("step", value, 0) for value in given])
        steps[self.log] = np.log1p(steps[self.log] / np.exp(self.start[self.log]))
        return steps / self.spacing

    def columns(self, points: Vector) -> list[NDArray[Any]]:
        """Rows of coordinates, as a column of values for each variable."""
        columns: list[NDArray[Any]] = []
        for variable, column in zip(self.by_name.values(), points.T, strict=True):
            kind: Any = {Real: float, Integer: int, Choice: object}[type(variable)]
            distinct, at = np.unique(column, return_inverse=True)
            value: Any = variable._value
            if (
                isinstance(variable, Integer) and not variable.log and (distinct % 1).any()
            ):  # from a warm start
                kind, value = float, partial(_Number._value, variable)
            columns.append(np.fromiter(map(value, distinct.tolist()), kind)[at])
        return columns

    def described(self) -> list[Any]:
        """What gives the coordinates their meaning, as JSON values."""
        return [[name, _scale(variable)] for name, variable in self.by_name.items()]

    def in_order(self, values: Any, what: str) -> list[Any]:
        """A value for each coordinate, from a dict or from a list in the user's order."""
        if hasattr(values, "keys"):
            if missing := [name for name in self.by_name if name not in values]:
                raise ValueError(f"{what} has no value for the variable {missing[0]!r}")
            return [values[name] for name in self.by_name]
        if len(values) != len(self.by_name):
            raise ValueError(f"{what} needs a value for each of {', '.join(self.given_order)}")
        return self.in_order(dict(zip(self.given_order, values, strict=True)), what)


class NamedArray(np.ndarray):
    """A point's values in order, as SciPy gives them, that can be read by name too.

    A value that is no number can be read only by name, and is NaN in the array.
    """

    named: Mapping[str, Any]

    @classmethod
    def of(cls, named: Mapping[str, Any]) -> "NamedArray":
        numbers = [value if is_numeric(value) else np.nan for value in named.values()]
        array = np.array(numbers, dtype=float).view(cls)
        array.named = named
        return array

    def __array_finalize__(self, source: Any) -> None:
        self.named = getattr(source, "named", {})

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return np.asarray(array)[()] if return_scalar else np.asarray(array)

    def __getitem__(self, key: Any) -> Any:
        return self.named[key] if isinstance(key, str) else self.view(np.ndarray)[key]

    def keys(self) -> Iterable[str]:
        return self.named.keys()


def is_numeric(value: Any) -> bool:
    """Whether a choice can take part in a sum, where True is 1 and False is 0."""
    return checks.is_number(value) or isinstance(value, bool)


def _as_variable(name: Any, variable: Any) -> Variable:
    if not isinstance(name, str):
        raise ValueError(f"the name of a variable must be text, not {name!r}")
    if not isinstance(variable, Variable):
        raise ValueError(f"x0[{name!r}] must be a Real, an Integer or a Choice, not {variable!r}")
    return variable


def _scale(variable: Variable) -> Any:
    if isinstance(variable, Choice):
        labels = [label(value) for value in variable.values]
        return {"ordered": labels} if variable.ordered else labels
    if variable._grid is not None:
        low, step = map(float, variable._grid)
        return {"low": low, "step": step, "integer": isinstance(variable, Integer)}
    if variable.log:
        return "log integer" if isinstance(variable, Integer) else "log"
    return "linear"


def typed(words: Sequence[Any]) -> list[Any]:
    """Choices that came as text, as the numbers, True, False and None that they spell.

    A code such as 007 stays text, and so does a word in quotes. All do if two would become equal.
    """
    values = [_spelt(word) if isinstance(word, str) else word for word in words]
    if values.count("None") == sum(isinstance(value, str) for value in values):
        values = [None if value == "None" else value for value in values]
    return values if all(values.count(value) == 1 for value in values) else list(words)


def _spelt(word: str) -> Any:
    if word[:1] == word[-1:] == '"' and not isinstance(_spelt(word[1:-1]), str):
        return word[1:-1]
    if re.fullmatch(r"[+-]?(0|[1-9][0-9]*)", word):
        return int(word)
    if re.fullmatch(r"[+-]?((0|[1-9][0-9]*)\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?", word):
        return float(word) if isfinite(float(word)) and not re.match(r"[+-]?0[0-9]", word) else word
    return TRUTH.get(word.lower(), word)

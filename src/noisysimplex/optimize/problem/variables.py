"""Variables by name. A search sees each as one number, its coordinate: a number's value, its
logarithm or its position on a grid, or the position of a choice in its list.
"""

from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from math import exp, floor, inf, isfinite, log, sqrt
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from noisysimplex.optimize import Vector, checks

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
            if self._coordinate(value) != at:
                raise ValueError(f"Choice has the value {value!r} twice")
        self._coordinate(self._ends_and_start()[2])

    def _ends_and_start(self) -> tuple[Any, Any, Any]:
        first, last = self.values[0], self.values[-1]
        return first, last, first if self.start is None else self.start

    def _position(self, value: Any) -> int:
        """The position of a value, given as itself or as a file stores it. -1 if there is none."""
        for form in (lambda known: known, label):
            for at, known in enumerate(self.values):
                if known is value or _equal(form(known), value):
                    return at
        return -1

    def _coordinate(self, value: Any) -> float:
        if (at := self._position(value)) < 0:
            raise ValueError(f"{value!r} is not one of the choices {list(self.values)}")
        return float(at)

    def _value(self, coordinate: float) -> Any:
        return self.values[round(coordinate)] if coordinate >= 0 else None


Variable: TypeAlias = Real | Integer | Choice


def _equal(one: Any, other: Any) -> bool:
    if isinstance(one, np.ndarray) or isinstance(other, np.ndarray):
        return np.array_equal(one, other)
    try:
        return bool(one == other)
    except ValueError:  # they hold arrays or tables
        return False


class Variables:
    """Translates between the user's dict and the search's vector of coordinates."""

    def __init__(self, given: Mapping[Any, Any]) -> None:
        if not given:
            raise ValueError("x0 names no variable")
        self.by_name = {name: _as_variable(name, variable) for name, variable in given.items()}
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
        pairs = zip(self.by_name.items(), x.tolist(), strict=True)
        return {name: variable._value(coordinate) for (name, variable), coordinate in pairs}

    def read(self, points: Any) -> Vector:
        """Rows of coordinates, from one point or several: dicts, or the values in order."""
        if hasattr(points, "columns"):
            return self.read_columns(self._in_order(points, "the table"))
        several = not hasattr(points, "keys") and all(
            hasattr(point, "keys") or np.ndim(point) == 1 for point in points
        )
        rows = [self._in_order(point, "a point") for point in (points if several else [points])]
        each = self.by_name.values()
        found = [[v._coordinate(value) for v, value in zip(each, row, strict=True)] for row in rows]
        return np.reshape(found, (-1, len(each)))

    def read_columns(self, columns: list[Any]) -> Vector:
        """Rows of coordinates, from a column a variable. A choice no longer offered becomes -1."""
        found = []
        for (name, variable), column in zip(self.by_name.items(), columns, strict=True):
            try:
                read = variable._position if isinstance(variable, Choice) else variable._coordinate
                found.append([read(value) for value in column])
            except (TypeError, ValueError) as error:
                raise ValueError(f"the values of {name!r} must be numbers: {error}") from None
        return np.column_stack(found)

    def steps(self, step: Any) -> Vector:
        """First steps in the user's units, as steps of the coordinates."""
        one_for_all = np.ndim(step) == 0 and not isinstance(step, Mapping)
        given = [step] * len(self.by_name) if one_for_all else self._in_order(step, "step")
        steps = np.array([checks.between("step", value, 0) for value in given])
        steps[self.log] = np.log1p(steps[self.log] / np.exp(self.start[self.log]))
        return steps / self.spacing

    def columns(self, points: Vector) -> list[NDArray[Any]]:
        """Rows of coordinates, as a column of values for each variable."""
        columns: list[NDArray[Any]] = []
        for variable, column in zip(self.by_name.values(), points.T, strict=True):
            kind = {Real: float, Integer: int, Choice: object}[type(variable)]
            distinct, at = np.unique(column, return_inverse=True)
            columns.append(np.fromiter(map(variable._value, distinct.tolist()), kind)[at])
        return columns

    def described(self) -> list[Any]:
        """What gives the coordinates their meaning, as JSON values."""
        return [[name, _scale(variable)] for name, variable in self.by_name.items()]

    def _in_order(self, values: Any, what: str) -> list[Any]:
        if hasattr(values, "keys"):
            if missing := [name for name in self.by_name if name not in values]:
                raise ValueError(f"{what} has no value for the variable {missing[0]!r}")
            return [values[name] for name in self.by_name]
        if len(values) != len(self.by_name):
            raise ValueError(f"{what} needs a value for each of {', '.join(self.by_name)}")
        return list(values)


class NamedArray(np.ndarray):
    """A point's values in order, as SciPy gives them, that can be read by name too.

    A value that is no number can be read only by name, and is NaN in the array.
    """

    named: Mapping[str, Any]

    @classmethod
    def of(cls, named: Mapping[str, Any]) -> "NamedArray":
        numbers = [value if checks.is_number(value) else np.nan for value in named.values()]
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
        return {"low": float(variable._grid[0]), "step": float(variable._grid[1])}
    if variable.log:
        return "log integer" if isinstance(variable, Integer) else "log"
    return "linear"


def stored_columns(points: Vector, described: list[Any]) -> dict[str, Any]:
    """The values behind a checkpoint's coordinates, given what `Variables.described` said."""
    columns: dict[str, Any] = {}
    for (name, scale), column in zip(described, points.T, strict=True):
        if isinstance(scale, dict) and "step" in scale:
            columns[name] = [
                *map(Real(scale["low"], None, scale["low"], step=scale["step"])._value, column)
            ]
        elif isinstance(scale, list | dict):
            labels = scale if isinstance(scale, list) else scale["ordered"]
            columns[name] = [labels[at] if at >= 0 else object() for at in column.astype(int)]
        elif scale == "log integer":
            columns[name] = np.rint(np.exp(column))
        else:
            columns[name] = np.exp(column) if scale == "log" else column
    return columns


def label(value: Any) -> Any:
    """A JSON value that stands for any object, and is the same in every process."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): label(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [label(item) for item in value]
    if isinstance(value, Set):
        return sorted(map(repr, value))
    if isinstance(value, str | int | None) or checks.is_number(value):
        return value if isinstance(value, str | int | None) else float(value)
    text = getattr(value, "__qualname__", None) or repr(value)
    return type(value).__qualname__ if " at 0x" in text else text

"""The box: each variable's start, first step, bounds and integrality, checked once."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from math import log
from typing import Any

import numpy as np

from noisysimplex.optimize import Mask, Vector
from noisysimplex.optimize.problem.outputs import is_missing
from noisysimplex.optimize.problem.variables import Variable

# In units of the start's size. People write 1e20 for "no bound", and it says nothing of the scale.
NO_BOUND = 1e15
NO_SCALE = 1e9


@dataclass(frozen=True)
class Box:
    start: Vector
    step: Vector  # positive; at least 1 for an integer variable
    lower: Vector  # -inf where open; whole for an integer variable
    upper: Vector
    integer: Mask
    # The real coordinates that are logarithms of whole numbers, if there are any.
    log_integer: Mask | None = field(default=None, kw_only=True)

    @property
    def arrays(self) -> tuple[Any, Any, Any, Any, Any]:
        return self.start, self.step, self.lower, self.upper, self.integer

    @property
    def dimension(self) -> int:
        return self.start.size

    @cached_property
    def free(self) -> Mask:
        return self.lower < self.upper

    @cached_property
    def discrete(self) -> Mask:
        """The coordinates that `nearest` rounds."""
        return self.integer if self.log_integer is None else self.integer | self.log_integer

    def without_fixed(self) -> "Box":
        """The box of the variables that equal bounds do not fix."""
        logs = None if self.log_integer is None else self.log_integer[self.free]
        return Box(*(array[self.free] for array in self.arrays), log_integer=logs)

    def with_fixed(self, points: Any) -> Vector:
        """Put the fixed variables back into a point, or rows of points, of `without_fixed`."""
        full = np.empty((*np.shape(points)[:-1], self.dimension))
        full[...] = self.start
        full[..., self.free] = points
        return full

    def nearest(self, points: Vector) -> Vector:
        """The closest feasible point to a point, or to each row of points."""
        inside = np.clip(points, self.lower, self.upper)
        if self.log_integer is not None:
            inside = self.with_logarithms(self.with_whole_numbers(inside))
        # Adding zero turns -0.0 into 0.0, so that equal points have equal bytes.
        return np.where(self.integer, np.rint(inside), inside) + 0.0

    def with_whole_numbers(self, points: Vector) -> Vector:
        """The points with each log integer as the nearest whole number, not as a logarithm."""
        found = np.array(points, dtype=float)
        if (logs := self.log_integer) is not None:
            found[..., logs] = np.rint(np.exp(found[..., logs]))
        return found

    def with_logarithms(self, points: Vector) -> Vector:
        """The inverse of `with_whole_numbers`."""
        found = np.array(points, dtype=float)
        if (logs := self.log_integer) is not None:
            # NumPy's logarithm may differ in the last bit from Python's, which gave the bounds.
            found[..., logs] = np.frompyfunc(log, 1, 1)(found[..., logs])
        return found

    def in_whole_numbers(self, x: Vector) -> "Box":
        """The box around x in which log integers are plain ones, with steps of the same size."""
        if (logs := self.log_integer) is None:
            return self
        start, lower, upper = map(self.with_whole_numbers, (x, self.lower, self.upper))
        return Box(start, np.where(logs, self.step * start, self.step), lower, upper, self.discrete)

    def with_log_integers(self, logs: Mask) -> "Box":
        """This box with these log integers, whose first steps reach another whole number."""
        if not logs.any():
            return self
        least = np.log1p(np.exp(-self.start, where=logs, out=np.zeros(self.dimension)))
        return replace(self, step=np.maximum(self.step, least), log_integer=logs)


def read_box(x0: Any, step: Any, bounds: Any, integrality: Any) -> Box:
    start = _read_start(x0)
    integer = _read_integrality(integrality, start.size)
    given_step = None if step is None else _read_step(step, start.size)
    lower, upper = read_bounds(bounds, start.size)
    if bounds is not None:
        size = np.maximum(np.abs(start), 1 if given_step is None else np.maximum(given_step, 1))
        lower = np.where(lower / NO_BOUND <= -size, -np.inf, lower)
        upper = np.where(upper / NO_BOUND >= size, np.inf, upper)
        _require(start >= lower, "x0 is below its lower bound", start)
        _require(start <= upper, "x0 is above its upper bound", start)
    if integrality is not None:
        lower = np.where(integer, np.ceil(lower), lower)
        upper = np.where(integer, np.floor(upper), upper)
        _require(lower <= upper, "bounds hold no whole number, which integrality asks for")
        start = np.clip(np.where(integer, np.rint(start), start), lower, upper)
    steps = _default_step(start, lower, upper) if given_step is None else given_step
    return Box(start, np.maximum(steps, integer), lower, upper, integer)


def _require(holds: Mask, problem: str, values: Vector | None = None) -> None:
    if not holds.all():
        at = int(np.argmin(holds))
        found = "" if values is None else f" is {values[at]:g}"
        raise ValueError(f"{problem} (the variable at index {at}{found})")


def read_numbers(value: Any, name: str) -> Vector:
    try:
        if np.iscomplexobj(value):
            raise TypeError
        if isinstance(value, np.ma.MaskedArray):
            value = np.ma.filled(value.astype(float), np.nan)
        return np.array(value, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be real numbers, not {value!r}") from None


def _one_each(value: Any, name: str, size: int) -> Vector:
    numbers = read_numbers(value, name)
    if numbers.shape not in {(1,), (size,)}:
        raise ValueError(f"{name} must be one value, or one for each of the {size} variables")
    return numbers.repeat(size // numbers.size)


def _read_start(x0: Any) -> Vector:
    if any(isinstance(item, Variable) for item in (x0 if isinstance(x0, list | tuple) else [x0])):
        raise ValueError("give each variable a name, as in x0={'rate': Real(1, 10)}")
    start = read_numbers(x0, "x0")
    if start.ndim != 1 or start.size == 0:
        raise ValueError(f"x0 must be a number or a flat list of them, not of shape {start.shape}")
    _require(np.isfinite(start), "x0 must be finite", start)
    return start


def _read_step(step: Any, size: int) -> Vector:
    steps = _one_each(step, "step", size)
    _require(np.isfinite(steps) & (steps > 0), "step must be positive and finite", steps)
    return steps


def _read_integrality(integrality: Any, size: int) -> Mask:
    if integrality is None:
        return np.zeros(size, dtype=bool)
    flags, given = _one_each(integrality, "integrality", size), np.asarray(integrality)
    if given.shape == (1,) and size > 1 and given.dtype != bool:
        raise ValueError(
            f"integrality={integrality!r} could be an index or a flag: give True or False for "
            f"each of the {size} variables, or one True for all"
        )
    _require((flags == 0) | (flags == 1), "integrality must be True or False for each variable")
    return flags == 1


def read_bounds(bounds: Any, size: int) -> tuple[Vector, Vector]:
    if bounds is None:
        return np.full(size, -np.inf), np.full(size, np.inf)
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        low, high = bounds.lb, bounds.ub
    else:
        low, high = _split_pairs(bounds, size)
    lower, upper = _one_each(low, "bounds", size), _one_each(high, "bounds", size)
    _require(lower <= upper, "bounds must be (lower, upper) with lower <= upper")
    return lower, upper


def _split_pairs(bounds: Any, size: int) -> tuple[list[Any], list[Any]]:
    try:
        rows = _rows_of_table(bounds) if hasattr(bounds, "columns") else list(bounds)
        if len(rows) == 2 and all(np.ndim(end) == 0 for end in rows):
            rows = [rows] * size  # one pair for all
        pairs = [(None, None) if pair is None else pair for pair in rows]
        low = [-np.inf if end is None else end for end, _ in pairs]
        high = [np.inf if end is None else end for _, end in pairs]
    except (TypeError, ValueError):
        raise ValueError(f"bounds must be (lower, upper) pairs, not {bounds!r}") from None
    if len(pairs) not in (1, size):
        raise ValueError(f"bounds has {len(pairs)} pairs for {size} variables")
    return low, high


def _rows_of_table(table: Any) -> list[Any]:
    """A table has no place for None, so an empty cell is an open end."""
    return [[None if is_missing(end) else end for end in row] for row in np.asarray(table)]


def _default_step(start: Vector, lower: Vector, upper: Vector) -> Vector:
    """A quarter of a variable's range; with no range, half its start; with neither, 1."""
    with np.errstate(over="ignore"):
        width = upper - lower
    # From 0 to 1e10 may well be a sum of money, where -1e10 to 1e10 is a way to say "anything".
    from_zero = (start == 0) & ((lower == 0) | (upper == 0))
    ranged = np.isfinite(width) & (from_zero | (width / NO_SCALE < np.maximum(np.abs(start), 1)))
    step = np.where(ranged, width / 4, np.abs(start) / 2)
    return np.where(step > 0, step, 1.0)

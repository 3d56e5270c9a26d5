"""The variables: start, bounds, integers and scale, checked once."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Vector: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]


@dataclass(frozen=True)
class Space:
    start: Vector
    step: Vector  # positive; at least 1 for an integer variable
    lower: Vector  # -inf where open; whole for an integer variable
    upper: Vector
    integer: Mask

    @classmethod
    def checked(
        cls, x0: Any, step: Any = None, bounds: Any = None, integrality: Any = None
    ) -> "Space":
        start = _read_start(x0)
        integer = _read_integrality(integrality, start.size)
        lower, upper = _read_bounds(bounds, start.size)
        _require(start >= lower, "x0 is below its lower bound", start)
        _require(start <= upper, "x0 is above its upper bound", start)
        lower = np.where(integer, np.ceil(lower), lower)
        upper = np.where(integer, np.floor(upper), upper)
        _require(lower <= upper, "bounds hold no whole number, which integrality asks for")
        start = np.clip(np.where(integer, np.rint(start), start), lower, upper)
        steps = _default_step(start, lower, upper) if step is None else _read_step(step, start.size)
        return cls(start, np.where(integer, np.maximum(steps, 1), steps), lower, upper, integer)

    @property
    def dimension(self) -> int:
        return self.start.size

    @cached_property
    def free(self) -> Mask:
        return self.lower < self.upper

    @cached_property
    def restricted(self) -> bool:
        """Whether any real vector is not a feasible point."""
        return bool(np.isfinite([self.lower, self.upper]).any() or self.integer.any())

    def without_fixed(self) -> "Space":
        free = self.free
        return Space(
            self.start[free],
            self.step[free],
            self.lower[free],
            self.upper[free],
            self.integer[free],
        )

    def with_fixed(self, points: Any) -> Vector:
        """Put the fixed variables back into a point, or rows of points, of `without_fixed`."""
        full = np.empty((*np.shape(points)[:-1], self.dimension))
        full[...] = self.start
        full[..., self.free] = points
        return full

    def nearest(self, points: Vector) -> Vector:
        """The closest feasible point to a point, or to each row of points."""
        inside = np.clip(points, self.lower, self.upper)
        # Adding zero turns -0.0 into 0.0, so that equal points have equal bytes.
        return np.where(self.integer, np.rint(inside), inside) + 0.0


def _require(holds: Mask, problem: str, values: Vector | None = None) -> None:
    if not holds.all():
        at = int(np.argmin(holds))
        found = "" if values is None else f" is {values[at]:g}"
        raise ValueError(f"{problem} (the variable at index {at}{found})")


def _numbers(value: Any, name: str) -> Vector:
    try:
        if np.iscomplexobj(value):
            raise TypeError
        return np.array(value, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be real numbers, not {value!r}") from None


def _one_each(value: Any, name: str, size: int) -> Vector:
    numbers = _numbers(value, name)
    if numbers.shape not in {(1,), (size,)}:
        raise ValueError(f"{name} must be one value, or one for each of the {size} variables")
    return np.broadcast_to(numbers, size).copy()


def _read_start(x0: Any) -> Vector:
    start = _numbers(x0, "x0")
    if start.ndim != 1 or start.size == 0:
        raise ValueError(f"x0 must be a number or a flat list of them, not of shape {start.shape}")
    _require(np.isfinite(start), "x0 must be finite", start)
    return start


def _read_step(step: Any, size: int) -> Vector:
    steps = _one_each(step, "step", size)
    _require(np.isfinite(steps) & (steps > 0), "step must be positive and finite", steps)
    return steps


def _read_integrality(integrality: Any, size: int) -> Mask:
    flags = _one_each(False if integrality is None else integrality, "integrality", size)
    _require((flags == 0) | (flags == 1), "integrality must be True or False for each variable")
    return flags == 1


def _read_bounds(bounds: Any, size: int) -> tuple[Vector, Vector]:
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        low, high = bounds.lb, bounds.ub
    else:
        low, high = _split_pairs([None] * size if bounds is None else bounds, size)
    lower, upper = _one_each(low, "bounds", size), _one_each(high, "bounds", size)
    _require(lower <= upper, "bounds must be (lower, upper) with lower <= upper")
    return lower, upper


def _split_pairs(bounds: Any, size: int) -> tuple[list[Any], list[Any]]:
    try:
        pairs = [(None, None) if pair is None else pair for pair in bounds]
        if size == 1 and len(pairs) == 2 and all(np.ndim(end) == 0 for end in bounds):
            pairs = [bounds]
        low = [-np.inf if end is None else end for end, _ in pairs]
        high = [np.inf if end is None else end for _, end in pairs]
    except (TypeError, ValueError):
        raise ValueError(f"bounds must be (lower, upper) pairs, not {bounds!r}") from None
    if len(pairs) != size:
        raise ValueError(f"bounds has {len(pairs)} pairs for {size} variables")
    return low, high


def _default_step(start: Vector, lower: Vector, upper: Vector) -> Vector:
    """A quarter of a variable's range; with no range, half its start; with neither, 1."""
    with np.errstate(over="ignore"):
        width = upper - lower
    step = np.where(np.isfinite(width), width / 4, np.abs(start) / 2)
    return np.where(step > 0, step, 1.0)

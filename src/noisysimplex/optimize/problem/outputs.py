"""What a simulator returns, as floats, and the user's limits on it. A missing value becomes NaN."""

from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from math import inf, isfinite, nan
from typing import Any

import numpy as np

from noisysimplex.optimize import checks
from noisysimplex.optimize.statistics import Limit

_MISSING_TYPES = {"NoneType", "NAType", "NaTType", "MaskedConstant"}  # by name: pandas is optional


class Named(float):
    """The objective's value, with all the outputs of the same call."""

    all: dict[str, float]

    def __new__(cls, value: float, outputs: dict[str, float] | None = None) -> "Named":
        named = super().__new__(cls, value)
        named.all = outputs or {}
        return named


def read_outputs(value: Any, count: int, objective: str | None = None) -> list[float]:
    """`count` numbers or, with an `objective`, a dict of so many under each name."""
    if objective is not None:
        return _read_named(value, count, objective)
    if isinstance(value, Mapping):
        raise ValueError(f"objective= must name one of the simulator's outputs {list(value)}")
    if value is None or (numbers := as_floats(value)) is None or len(numbers) != count:
        wanted = "one real number" if count == 1 else f"{count} real numbers"
        hint = " (return NaN for a failure)" * (value is None)
        raise ValueError(f"the simulator must return {wanted}, not {value!r}{hint}")
    return numbers


def _read_named(value: Any, count: int, objective: str) -> list[float]:
    value = value._asdict() if hasattr(value, "_asdict") else value
    if not hasattr(value, "items"):
        if (numbers := as_floats(value)) and value is not None and not np.isfinite(numbers).any():
            return [Named(nan)] * count  # the whole call failed
        raise ValueError(f"the simulator must return a dict with {objective!r}, not {value!r}")
    given = {str(name): outputs for name, outputs in value.items()}
    if objective not in given:
        raise ValueError("objective: " + checks.unknown("output", objective, given))
    columns = {}
    for name, outputs in given.items():
        if (numbers := as_floats(outputs)) is not None and len(numbers) == count:
            columns[name] = numbers
        elif name == objective or (numbers and count > 1):  # others, such as a status, are left out
            wanted = "one real number" if count == 1 else f"{count} real numbers"
            raise ValueError(f"the output {name!r} must be {wanted}, not {outputs!r}")
    rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    return [Named(row[objective], row) for row in rows]


def named_columns(outputs: list[Any]) -> dict[str, Any]:
    """A column for each name that any of these outputs has, with NaN where one lacks it."""
    rows = [getattr(y, "all", {}) if isinstance(y, Named) else {} for y in outputs]
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: np.array([row.get(name, nan) for row in rows]) for name in names}


def beside(taken: list[str], columns: dict[str, Any], objective: str | None) -> dict[str, Any]:
    """The named outputs' columns, to go beside the `taken` ones. A taken name becomes `y_NAME`."""
    kept = (name for name in columns if name not in taken or name != objective)
    used = [*taken, *columns]
    return {set_apart(name, "y_", used) if name in taken else name: columns[name] for name in kept}


def set_apart(name: str, prefix: str, used: Collection[str]) -> str:
    """The name with the prefix, as many times as it takes to differ from all those in use."""
    return set_apart(prefix + name, prefix, used) if prefix + name in used else prefix + name


def is_missing(value: Any) -> bool:
    return type(value).__name__ in _MISSING_TYPES or (isinstance(value, float) and value != value)


def as_floats(value: Any) -> list[float] | None:
    """The real numbers in a number or an array of any library; None if it holds anything else."""
    value = _unwrapped(value)
    if is_missing(value):
        return [nan]
    if isinstance(value, list | tuple):  # item by item, since NumPy would lose a mask
        parts = [[item] if type(item) is float else as_floats(item) for item in value]
        return None if None in parts else [y for part in parts if part for y in part]
    if isinstance(value, np.ma.MaskedArray):
        return as_floats(value.ravel().tolist())
    if isinstance(value, np.ndarray | np.generic):
        return _from_numpy(np.asarray(value))
    if hasattr(value, "__array__"):
        with suppress(Exception):  # such as an array on a GPU
            return as_floats(np.asanyarray(value))
    if hasattr(value, "tolist"):
        return as_floats(value.tolist())
    return _from_scalar(value)


def _unwrapped(value: Any) -> Any:
    """The content of a PyTorch tensor, an Arrow scalar, a sparse matrix or a number with units."""
    for method in ("detach", "as_py", "toarray"):
        if hasattr(type(value), method):
            return getattr(value, method)()
    return value.magnitude if hasattr(type(value), "magnitude") else value


def _from_numpy(array: np.ndarray) -> list[float] | None:
    if array.dtype.kind == "O":
        return as_floats(array.ravel().tolist())
    # Types such as bfloat16 are of no kind that NumPy knows, but they can be cast.
    if array.dtype.kind in "fiub" or np.can_cast(array.dtype, float):
        return array.astype(float).ravel().tolist()
    return [nan] * array.size if array.dtype.kind in "mM" and np.isnat(array).all() else None


def _from_scalar(value: Any) -> list[float] | None:
    if not hasattr(value, "__float__") and not hasattr(value, "__index__"):
        return None  # float() would parse text too
    try:
        return [float(value)]
    except OverflowError:
        return [inf if value > 0 else -inf]
    except (TypeError, ValueError):
        return None


def read_limits(limits: Any, objective: str | None) -> dict[str, Limit]:
    if not isinstance(limits, Mapping | None):
        raise ValueError(f"limits must be a dict such as {{'wait': (None, 10)}}, not {limits!r}")
    if limits and objective is None:
        raise ValueError(
            "limits apply to named outputs, so objective= must name the one to optimize"
        )
    return {str(name): _read_ends(name, ends) for name, ends in (limits or {}).items()}


def _read_ends(name: Any, ends: Any) -> Limit:
    try:
        low, high = ends
        low, high = None if low == -inf else low, None if high == inf else high
    except (TypeError, ValueError):
        low = high = None
    given = [end for end in (low, high) if end is not None]
    if not given or not all(map(checks.is_number, given)):
        raise ValueError(
            f"the limit on {name!r} must be (low, high), with None for one open end, not {ends!r}"
        )
    if len(given) == 2 and given[0] >= given[1]:
        raise ValueError(f"the limit on {name!r} leaves no room: {low} is not below {high}")
    return None if low is None else float(low), None if high is None else float(high)


def require_limited(outputs: Iterable[float], limits: Mapping[str, Limit]) -> None:
    """Raise an error if a call that did not fail lacks an output that has a limit."""
    for y in outputs:
        named = getattr(y, "all", {})
        if isfinite(y) and (missing := [name for name in limits if name not in named]):
            unknown = checks.unknown("output", missing[0], named)
            raise ValueError(f"limits: {unknown} (an output must be one real number)")

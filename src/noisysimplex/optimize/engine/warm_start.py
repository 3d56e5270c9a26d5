"""`warm_start`: earlier evaluations from a result, a checkpoint, a table, or points and outputs."""

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import reduce
from math import inf
from operator import add
from typing import Any

import numpy as np

from noisysimplex.optimize.engine.checkpoint import stored_rows
from noisysimplex.optimize.engine.checkpoint_format import is_checkpoint
from noisysimplex.optimize.engine.evaluations import Rows
from noisysimplex.optimize.engine.plan import Plan
from noisysimplex.optimize.problem import UNKNOWN, Space, Vector, read_outputs
from noisysimplex.optimize.problem.outputs import as_floats
from noisysimplex.optimize.problem.space import LABELS
from noisysimplex.optimize.problem.variables import stored_columns

_OUTPUT_NAMES = ("y", "output")
_MISSING = ("na", "nan", "n/a", "#n/a", "null", "missing")  # as R, MATLAB, Excel and Julia write it


def read_warm_start(source: Any, plan: Plan) -> Rows:
    try:
        return _rows_of(source, plan)
    except (ValueError, OSError) as error:
        raise ValueError(f"warm_start: {error}") from None


def _rows_of(source: Any, plan: Plan) -> Rows:
    if isinstance(source, str | os.PathLike):
        return _from_file(source, plan)
    if _is_result(source):
        return _from_result(source, plan)
    if isinstance(source, Mapping) or hasattr(source, "columns"):
        return from_table(source, plan)
    if isinstance(source, list | tuple):
        if source and all(map(_stands_alone, source)) and not _is_pair_of_tables(source, plan):
            parts: list[Rows] = []
            for part in source:
                parts.append(without(_rows_of(part, plan), parts))
            return reduce(add, parts)
        if len(source) == 2:
            return from_pair(source[0], source[1], plan)
    raise ValueError(
        "give a result, the path of a checkpoint or a CSV file, a table, or (points, outputs), "
        f"not this {type(source).__name__}"
    )


def _stands_alone(source: Any) -> bool:
    return isinstance(source, str | os.PathLike | Mapping)


def _is_pair_of_tables(source: Any, plan: Plan) -> bool:
    """Whether it is (named points, named outputs), and not a list of two whole tables."""
    first = source[0]
    return len(source) == 2 and isinstance(first, Mapping) and set(first) == set(plan.space.names)


def _is_result(source: Any) -> bool:
    return isinstance(source, Mapping) and "history" in source and "seed" in source


def _from_file(path: Any, plan: Plan) -> Rows:
    if not is_checkpoint(path):
        return from_table(csv_columns(path), plan)
    rows, settings = stored_rows(path)
    if rows.points.shape[1] != plan.space.dimension:
        raise ValueError(f"{path} has {rows.points.shape[1]} variables, not {plan.space.dimension}")
    rows = replace(rows, points=_in_own_coordinates(rows.points, settings, plan.space))
    if plan.objective is not None:
        named = (getattr(y, "all", None) or {plan.objective: y} for y in rows.outputs)
        rows = replace(rows, outputs=[read_outputs(y, 1, plan.objective)[0] for y in named])
    else:
        rows = replace(rows, outputs=[*map(float, rows.outputs)])
    shared = plan.crn and settings["crn"] and settings["seed"] == plan.seed
    return rows if shared else replace(rows, streams=np.full(len(rows), UNKNOWN))


def _in_own_coordinates(points: Vector, settings: dict[str, Any], space: Space) -> Vector:
    """A checkpoint's points in this space, whose order, scales and choices may differ."""
    if (stored := settings.get("extra", {}).get("variables")) == space.described().get("variables"):
        return points
    columns: Any = stored_columns(points, stored) if stored else dict(enumerate(points.T))
    order = space.variables.by_name if stored and space.variables else columns
    if order.keys() != columns.keys():
        raise ValueError(f"the checkpoint has the variables {list(columns)}, not {list(order)}")
    return space.read_columns([columns[name] for name in order])


def csv_columns(path: Any) -> dict[str, list[Any]]:
    from noisysimplex.optimize.engine.csv_file import read_table

    rows = read_table(path)
    return {name: _with_missing([row[name] for row in rows]) for name in rows[0]}


def _with_missing(cells: list[Any]) -> list[Any]:
    """A column of numbers with None for words such as NA. Among text, they may name a choice."""
    found = [None if str(cell).lower() in _MISSING else cell for cell in cells]
    return cells if any(isinstance(cell, str) for cell in found) else found


def _from_result(result: Mapping[str, Any], plan: Plan) -> Rows:
    tables = (result[key] for key in ("earlier", "history") if key in result)
    rows = reduce(add, (from_table(table, plan) for table in tables))
    shared = plan.crn and "streams" in result and result["seed"] == plan.seed
    return replace(rows, streams=result["streams"]) if shared else rows


def from_table(table: Any, plan: Plan) -> Rows:
    """Columns are found by name. Failing that, they are the variables in order, then the output.

    Where both the variables and the columns have names of their own, the order proves nothing.
    """
    columns = {str(name): table[name] for name in getattr(table, "columns", table)}
    found = [name for name in columns if name not in LABELS]
    if not set(names := plan.space.names) <= set(columns):
        in_order = plan.space.variables is None or found[:1] in (["x0"], ["0"])
        if len(found) != len(names) + 1 or set(names) & set(found) or not in_order:
            raise ValueError(f"the table needs columns {names} and an output, but has {found}")
        names = [name for name in found if name not in _OUTPUT_NAMES][: len(names)]
    if f"x{len(names)}" in found and "x0" in names:
        raise ValueError(f"the table has more than {len(names)} variables: {found}")
    others = {name: columns[name] for name in found if name not in names}
    outputs = _output_columns(others, plan)
    numeric = {name: columns[name] for name in names if plan.space.variables is None}
    for name, column in (numeric | outputs).items():
        _require_numbers(name, column)
    points = plan.space.read_columns([columns[name] for name in names])
    if plan.objective is None:
        (outputs,) = outputs.values()
    return _with_outputs(points, outputs, plan)


def _require_numbers(name: str, column: Any) -> None:
    for row, cell in enumerate(column if np.ndim(column) else (), 1):
        if isinstance(cell, str):
            raise ValueError(f"column {name!r} has the text {cell!r} in its row {row}")


def _output_columns(columns: dict[str, Any], plan: Plan) -> dict[str, Any]:
    """The outputs' columns by name. A history has the objective as `y`, and may have `y_NAME`."""
    objective = plan.objective
    renamed = {f"y_{name}": name for name in (*plan.space.names, *LABELS, *_OUTPUT_NAMES)}
    named = {renamed.get(k, k): v for k, v in columns.items() if k not in _OUTPUT_NAMES}
    if objective in columns or objective in named:
        return named | {objective: columns.get(objective, named.get(objective))}
    usual = [name for name in _OUTPUT_NAMES if name in columns] or list(columns)
    if len(usual) != 1:
        wanted = repr(objective) if objective else "'y' or 'output'"
        raise ValueError(f"name the output's column {wanted}; the table has {list(columns)}")
    limited = {name: named[name] for name in plan.limits if name in named}
    return limited | {objective or usual[0]: columns[usual[0]]}


def from_pair(points: Any, outputs: Any, plan: Plan) -> Rows:
    return _with_outputs(plan.space.read(points, "the points"), outputs, plan)


def _with_outputs(x: Vector, outputs: Any, plan: Plan) -> Rows:
    """Pairs each point with its output, or with its row of several."""
    if plan.objective is None:
        if (y := as_floats(outputs)) is None:
            raise ValueError("the outputs must be real numbers")
    elif isinstance(outputs, list | tuple):
        y = [read_outputs(output, 1, plan.objective)[0] for output in outputs]
    else:
        y = read_outputs(outputs, len(x), plan.objective)
    repeats = len(y) // max(len(x), 1)
    in_rows = repeats > 1 and (len(x) == 1 or np.shape(outputs) == (len(x), repeats))
    if len(y) != len(x) and not in_rows:
        raise ValueError(f"there are {len(x)} points, but {len(y)} outputs")
    return Rows(x.repeat(repeats, axis=0), y, np.full(len(y), UNKNOWN))


def without(rows: Rows, known: list[Rows]) -> Rows:
    """The rows after any beginning that they share with known ones, so none is taken up twice."""
    for other in known:
        count = min(len(rows), len(other))
        differs = (_as_table(rows)[:count] != _as_table(other)[:count]).any(axis=1)
        rows = rows[np.arange(len(rows)) >= (differs.argmax() if differs.any() else count)]
    return rows


def _as_table(rows: Rows) -> Vector:
    y = np.array(rows.outputs, dtype=float)
    return np.column_stack([rows.points, np.where(np.isfinite(y), y, inf)])

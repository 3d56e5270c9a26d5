"""`warm_start`: earlier evaluations from a result, a checkpoint, a table, or points and outputs."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import reduce
from math import inf, isfinite, nan
from operator import add
from typing import Any

import numpy as np

from noisysimplex.optimize.engine.checkpoint import stored_rows
from noisysimplex.optimize.engine.checkpoint_format import is_checkpoint
from noisysimplex.optimize.engine.evaluations import Rows
from noisysimplex.optimize.engine.plan import Plan
from noisysimplex.optimize.engine.stored_settings import space_of
from noisysimplex.optimize.engine.warm_columns import Columns
from noisysimplex.optimize.problem import (
    UNKNOWN,
    Candidates,
    Choice,
    Integers,
    Mask,
    Space,
    Vector,
    read_outputs,
    typed,
)
from noisysimplex.optimize.problem.labels import digest, identities, label
from noisysimplex.optimize.problem.outputs import Named, as_floats
from noisysimplex.optimize.problem.table import Table, cells_of, is_blank
from noisysimplex.optimize.problem.table_reader import is_columns, read_table

# The states of a trial in Optuna, Ax, MLflow, Ray Tune and the like. Any other counts as finished.
_FAILED = {"fail", "failed", "error", "errored", "crashed"}
_UNFINISHED = {"running", "waiting", "pending", "queued", "scheduled", "planned", "new", "staged"}
_UNFINISHED |= {"candidate", "pruned", "early_stopped", "abandoned", "stale", "killed", "cancelled"}


@dataclass
class WarmStart:
    rows: Rows
    skipped: int = 0
    notes: list[str] = field(default_factory=list)  # each says what was assumed or left out

    def __add__(self, more: "WarmStart") -> "WarmStart":
        notes = list(dict.fromkeys(self.notes + more.notes))
        return WarmStart(self.rows + more.rows, self.skipped + more.skipped, notes)

    def counts(self) -> dict[str, int]:
        used = sum(map(isfinite, self.rows.outputs))
        return {"used": used, "failed": len(self.rows) - used, "skipped": self.skipped}

    def only(self, kept: Mask, why: str = "") -> "WarmStart":
        """Without the other rows, which count as skipped. `why` is noted if there are any."""
        if not (count := int(np.count_nonzero(~kept))):
            return self
        notes = [f"skipped {_rows(count)} {why}"] if why else []
        return WarmStart(self.rows[kept], self.skipped + count, self.notes + notes)


def read_warm_start(source: Any, plan: Plan) -> WarmStart:
    try:
        found = _read(source, plan)
    except (ValueError, OSError) as error:
        raise ValueError(f"warm_start: {error}") from None
    return replace(found, notes=[f"The warm start {note}." for note in found.notes])


def _read(source: Any, plan: Plan) -> WarmStart:
    if isinstance(source, str | os.PathLike) and is_checkpoint(os.fspath(source)):
        return _from_checkpoint(source, plan)
    if _is_result(source):
        return _from_result(source, plan)
    if hasattr(source, "x_iters"):  # a result of scikit-optimize
        source = source.x_iters, source.func_vals
    if hasattr(source, "__next__"):
        source = list(source)
    listed = isinstance(source, list | tuple)
    if listed and _is_pair(source, plan):
        return WarmStart(from_pair(source[0], source[1], plan))
    if not (listed and any(map(_is_result, source))):
        one_row = hasattr(source, "keys") and not (is_columns(source) or hasattr(source, "columns"))
        if (table := read_table([source] if one_row else source, index=True)) is not None:
            return _from_table(table, plan)
        if _is_matrix(source):
            return _from_table(Table(dict(enumerate(zip(*source, strict=True)))), plan)
    if listed and all(map(_stands_alone, source)):
        parts: list[WarmStart] = []
        for part in (_read(each, plan) for each in source):
            parts.append(part.only(_is_new(part.rows, [known.rows for known in parts])))
        return reduce(add, parts)
    if listed and all(isinstance(row, list | tuple) and len(row) == 2 for row in source):
        return WarmStart(from_pair([x for x, _ in source], [y for _, y in source], plan))
    raise ValueError(
        "give a result, the path of a checkpoint or a CSV file, a table, or (points, outputs), "
        f"not this {type(source).__name__}"
    )


def _is_matrix(source: Any) -> bool:
    """Whether it is rows of single values, with no names."""
    if not isinstance(source, list | tuple):
        return isinstance(source, np.ndarray) and source.ndim == 2
    rows = all(isinstance(row, list | tuple | np.ndarray) for row in source)
    return rows and all(np.isscalar(cell) or cell is None for row in source for cell in row)


def _stands_alone(source: Any) -> bool:
    return isinstance(source, str | os.PathLike | Mapping) or hasattr(source, "columns")


def _is_pair(source: Sequence[Any], plan: Plan) -> bool:
    """Whether it is (points, outputs), and not two rows, two tables or two (point, output)."""
    if len(source) != 2 or any(isinstance(p, str | os.PathLike) or _is_result(p) for p in source):
        return False
    first, space = source[0], plan.space
    if isinstance(first, Mapping):
        return set(first) == set(
            space.names if space.variables is None else space.variables.by_name
        )
    if hasattr(first, "columns"):
        return not hasattr(source[1], "columns") or list(first.columns) != list(source[1].columns)
    if isinstance(first, list | tuple) and len(first) == 2:  # two points, or one and its output
        one, other = (set(p) if isinstance(p, Mapping) else hasattr(p, "__len__") for p in first)
        return one == other
    return not (hasattr(first, "_asdict") or hasattr(first, "__dataclass_fields__"))


def _is_result(source: Any) -> bool:
    return isinstance(source, Mapping) and isinstance(source.get("history"), Mapping)


def _from_checkpoint(path: Any, plan: Plan) -> WarmStart:
    rows, settings = stored_rows(path)
    stored, space, objective = space_of(settings), plan.space, plan.objective
    if stored.dimension != space.dimension:
        raise ValueError(f"{path} has {stored.dimension} variables, not {space.dimension}")
    notes = []
    if objective is None:
        outputs = [*map(float, rows.outputs)]
    else:
        named = (getattr(y, "all", None) or {objective: y} for y in rows.outputs)
        outputs = [read_outputs(y, 1, objective)[0] for y in named]
        if settings.get("objective") is None:
            notes.append(f"took the one output of {path} for the objective {objective!r}")
        notes += _of_unmeasured_limits(outputs, plan)
    shared = plan.crn and settings["crn"] and settings["seed"] == plan.seed
    streams = rows.streams if shared else np.full(len(rows), UNKNOWN)
    found = WarmStart(Rows(rows.points, outputs, streams), 0, notes)
    if isinstance(space, Candidates) or isinstance(stored, Candidates):
        if "identities" in settings:
            return _by_content(found, settings["identities"].get("candidate", []), space)
        if settings.get("extra", {}).get("candidates") != space.described().get("candidates"):
            raise ValueError(f"{path} was made for other candidates, or for another order of them")
        return found
    return _in_own_coordinates(found, stored, settings, space, str(path))


def _in_own_coordinates(
    found: WarmStart, stored: Space, settings: dict[str, Any], space: Space, path: str
) -> WarmStart:
    """A checkpoint's rows in this space, whose order, scales and choices may differ."""
    then, now = (each.variables.given_order if each.variables else [] for each in (stored, space))
    if then and now and set(then) != set(now):
        raise ValueError(f"{path} has the variables {then}, not {now}")
    if bool(then) != bool(now):
        pairs = zip(then or stored.names, now or space.names, strict=True)
        found.notes.append(f"took, from {path}, " + ", ".join(f"{a} for {b}" for a, b in pairs))
    values = list(stored.columns(found.rows.points).values())
    names = (then or now) if now else space.names  # those here of the stored coordinates
    order = list(space.variables.by_name) if space.variables else names
    table = Table(dict(zip(names, values, strict=True)), path)
    points = _points(table, order, space)
    # A variable that is as it was keeps its coordinates to the bit.
    scales, objects = dict(settings.get("extra", {}).get("variables", [])), space.identities()
    for at, (name, scale) in enumerate(space.described().get("variables", [])):
        known = settings.get("identities", objects).get(name)
        if scales.get(name) == scale and digest(known) == digest(objects.get(name)):
            column = found.rows.points[:, names.index(name)]
            points[:, at] = np.where((column < 0) & (known is not None), nan, column)
        words = scales.get(name)
        if type(words) is list and any(w not in objects.get(name, words) for w in _retyped(words)):
            found.notes.append(f"took the text in {name!r} for the values that it spells")
        if "identities" not in settings and label(space.objects().get(name)) != known:
            found.notes.append(f"knows the choices of {name!r} by their class and position alone")
    return _where_known(replace(found, rows=replace(found.rows, points=points)), table, order)


def _retyped(words: list[Any]) -> list[Any]:
    """The choices, such as "False", that release 0.2.0 gave to a function as text."""
    return [word for word, value in zip(words, typed(words), strict=True) if word != value]


def _by_content(found: WarmStart, listed: list[Any], space: Space) -> WarmStart:
    """Rows of `select`, whose points are positions among `listed`, for this list."""
    now = [*map(digest, space.identities().get("candidate", []))]
    first = {known: at for at, known in reversed(list(enumerate(now)))}
    if not (listed and now):
        raise ValueError("the candidates of select and the variables of minimize do not mix")
    if (then := [*map(digest, listed)]) == now:
        return found
    places = np.array([first.get(known, nan) for known in then], dtype=float)
    points = places[found.rows.points.astype(int)]
    moved = replace(found, rows=replace(found.rows, points=points))
    return moved.only(np.isfinite(points[:, 0]), "of candidates that are not in the list")


def _from_result(result: Mapping[str, Any], plan: Plan) -> WarmStart:
    shared = plan.crn and "streams" in result and result["seed"] == plan.seed
    parts, first = [], 0
    for key in (key for key in ("earlier", "history") if key in result):
        table = Table(dict(result[key]), "the result")
        streams = result["streams"][first : (first := first + len(table))] if shared else None
        parts.append(_from_table(table, plan, streams, history=True))
    if "table" not in result:
        return reduce(add, parts)
    return _by_content(reduce(add, parts), identities(result["table"]["candidate"]), plan.space)


def _from_table(
    table: Table, plan: Plan, streams: Integers | None = None, history: bool = False
) -> WarmStart:
    if not len(table):
        return WarmStart(Rows(np.empty((0, plan.space.dimension)), [], np.empty(0, np.int64)))
    columns = Columns(table, plan, history)
    table, size = columns.table, len(table)
    points, outputs = _points(table, columns.variables, plan.space), _outputs(columns, plan)
    cells = table.columns[columns.state] if columns.state else [""] * size
    states = [str(cell).strip().lower().rpartition(".")[2] for cell in cells_of(cells)]
    if (repeats := len(outputs) // size) > 1:  # a row has several outputs
        return WarmStart(_paired(points, np.reshape(outputs, (size, repeats)), plan))
    failed = [state in _FAILED for state in states]
    failure = nan if plan.objective is None else Named(nan)
    outputs = [failure if fails else y for y, fails in zip(outputs, failed, strict=True)]
    streams = np.full(size, UNKNOWN) if streams is None else streams
    finished = np.array([state not in _UNFINISHED for state in states])
    final = _last_steps(table)
    found = WarmStart(Rows(points, outputs, streams), 0, columns.notes)
    found = found.only(final, "before the last step of a run")
    found = found.only(finished[final], f"whose {columns.state!r} is not that of a finished trial")
    found = _where_known(found, table, columns.variables, np.flatnonzero(finished & final))
    usable = finished & final & np.isfinite(points).all(axis=1)
    gaps = np.flatnonzero(usable & np.isnan(np.array(outputs, dtype=float)) & ~np.array(failed))
    if gaps.size and not columns.is_history:
        found.notes.append(
            f"took {_rows(gaps.size)} with no output for failed evaluations, first in "
            f"{table.place(gaps[0], columns.outputs[plan.objective])}. The search avoids such "
            "points, so leave out rows that are only planned"
        )
    return found


def _points(table: Table, names: list[str], space: Space) -> Vector:
    """The coordinates of each row, with NaN for an empty cell or a choice that is not offered."""
    variables = list(space.variables.by_name.values()) if space.variables else [None] * len(names)
    pairs = list(zip(names, variables, strict=True))
    numbers = table.numbers([name for name, variable in pairs if not isinstance(variable, Choice)])
    columns = []
    for name, variable in pairs:
        if isinstance(variable, Choice):
            columns.append(variable.coordinates_in(table, name))
        else:
            columns.append(
                numbers[name] if variable is None else variable.coordinates(numbers[name])
            )
    return np.column_stack(columns)


def _outputs(columns: Columns, plan: Plan) -> list[float]:
    table, objective = columns.table, plan.objective
    needed = [
        column for name, column in columns.outputs.items() if name in (objective, *plan.limits)
    ]
    numbers = table.numbers(needed)
    if objective is None:
        return numbers[needed[0]].ravel().tolist()
    for column in set(columns.outputs.values()) - set(needed):
        with suppress(ValueError):  # no cell of a column that is not needed may stop the search
            numbers |= table.numbers([column])
    named = {name: numbers[c] for name, c in columns.outputs.items() if c in numbers}
    named = {name: y for name, y in named.items() if name == objective or y.ndim == 1}
    # An output that no row has was not measured, which is no failure.
    named = {n: y for n, y in named.items() if n == objective or not np.isnan(y).all()}
    return read_outputs(named, len(table), objective)


def _last_steps(table: Table) -> Mask:
    """NetLogo may write a row for every step of a run, and only the last holds its outcome."""
    last = np.ones(len(table), dtype=bool)
    if {"[run number]", "[step]"} <= table.columns.keys():
        runs, steps = table.numbers(["[run number]", "[step]"]).values()
        order = np.lexsort((steps, runs))
        last[order[:-1]] = np.diff(runs[order]) != 0
    return last


def _where_known(found: WarmStart, table: Table, names: list[str], rows: Any = None) -> WarmStart:
    """Without the rows that lack a coordinate. `rows` has the place of each in the table."""
    unknown: Any = ~np.isfinite(found.rows.points)
    if not unknown.any():
        return found
    at, column = np.argwhere(unknown)[0]
    row, name = at if rows is None else rows[at], names[column]
    cell = cells_of(table.columns[name])[row]
    first = f"{'nothing' if is_blank(cell) else repr(cell)} in {table.place(row, name)}"
    return found.only(
        ~unknown.any(axis=1), f"with no value that a variable can take, first {first}"
    )


def _of_unmeasured_limits(outputs: list[float], plan: Plan) -> list[str]:
    measured = {name for y in outputs for name in getattr(y, "all", ())}
    lacking = [name for name in plan.limits if outputs and name not in measured]
    return [f"has no output {name!r}, so it says nothing of that limit" for name in lacking]


def _rows(count: int) -> str:
    return f"{count:,} row{'s' * (count != 1)}"


def from_pair(points: Any, outputs: Any, plan: Plan) -> Rows:
    return _paired(plan.space.read(points, "the points"), outputs, plan)


def _paired(x: Vector, outputs: Any, plan: Plan) -> Rows:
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


def without(rows: Rows, known: list[Rows], space: Space) -> Rows:
    """The rows that a checkpoint's `known` ones do not hold already."""
    # Release 0.2.0 kept a row whose choice is not offered, with the position -1.
    listed = np.zeros(space.dimension, bool) if space.variables is None else space.variables.listed
    usable = [old[np.min(old.points[:, listed], axis=1, initial=0) >= 0] for old in known]
    return rows[_is_new(rows, usable)]


def _is_new(rows: Rows, known: list[Rows]) -> Mask:
    """Which rows come after any beginning shared with known ones, so that none counts twice."""
    mine, first = _as_numbers(rows), 0
    for theirs in map(_as_numbers, known):
        count = min(len(mine) - first, len(theirs))
        # A file's digits, or a log scale, may change the last bits.
        alike = np.isclose(mine[first : first + count], theirs[:count], 1e-14, 0).all(axis=1)
        first += count if alike.all() else int(alike.argmin())
    return np.arange(len(rows)) >= first


def _as_numbers(rows: Rows) -> Vector:
    y = np.array(rows.outputs, dtype=float)
    return np.column_stack([rows.points, np.where(np.isfinite(y), y, inf)])

"""Reads what is to be analysed: a result or a checkpoint, of any release."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import nan
from types import SimpleNamespace
from typing import Any

import numpy as np

from noisysimplex.optimize import Vector
from noisysimplex.optimize.engine.checkpoint import read_checkpoint
from noisysimplex.optimize.engine.driver import Driver
from noisysimplex.optimize.engine.evaluations import Answer
from noisysimplex.optimize.engine.plan import Plan
from noisysimplex.optimize.engine.record import Record, record_of
from noisysimplex.optimize.engine.result import Result, final_result, result_type
from noisysimplex.optimize.engine.stored_settings import plan_of
from noisysimplex.optimize.methods import RULES, SELECT, Status
from noisysimplex.optimize.problem import (
    UNKNOWN,
    Candidates,
    Choice,
    Integer,
    Real,
    Space,
    Variable,
)
from noisysimplex.optimize.problem.constraints import Constraints, as_list
from noisysimplex.optimize.problem.labels import equal
from noisysimplex.optimize.problem.space import LABELS
from noisysimplex.optimize.statistics import Interval

_NO_FUNCTIONS = (
    "The search had a nonlinear constraint, which a file cannot hold. So the slices, the bound on "
    "the gap and the limits' costs ignore it, and only points that were evaluated are suggested. "
    "Give the constraints to analyze() to see more."
)
_EARLIER_RELEASE = (
    "This result is from an earlier release, which did not keep the problem with it. So the "
    "analysis covers the values that were evaluated, and takes it that the objective was {}."
)


@dataclass(frozen=True)
class Source:
    result: Result
    record: Record
    knows_constraints: bool = True
    knows_limits: bool = True
    notes: tuple[str, ...] = ()

    def in_words(self, output: str) -> str:
        return output if self.record.plan.objective else "the objective"


def read_source(given: Any, constraints: Any = None) -> Source:
    """`constraints` stand in for those of the search."""
    if isinstance(given, str | os.PathLike):
        given = _result_in(given)
    if not (isinstance(given, Mapping) and {"x", "history", "method"} <= given.keys()):
        raise ValueError(
            "give a result of minimize, select or Optimizer, or the path of a checkpoint, "
            f"not this {type(given).__name__}"
        )
    if (record := record_of(given)) is None:
        source = _of_earlier_release(given)
    elif isinstance(record, Record):
        source = Source(given, record)
    else:
        source = Source(given, Record(**vars(record) | {"plan": plan_of(vars(record.plan))}))
    return _with_constraints(source, as_list(constraints))


def _result_in(path: str | os.PathLike[str]) -> Result:
    """The result of a checkpoint's search, with its answer so far if it has not ended."""
    try:
        plan, table = read_checkpoint(os.fspath(path))
    except OSError as error:
        raise ValueError(f"checkpoint {path} cannot be read: {error.strerror}") from None
    if not table.rows():
        raise ValueError(f"checkpoint {path} holds no evaluation yet")
    own_rules = any(plan.options.get(rule) for rule in RULES)  # which are stored only by name
    runner: Any = None
    if plan.method == SELECT or not (table.answer or own_rules):
        (runner := Driver(plan, table).runner).resume()
    if (answer := table.answer) is None:
        points, iterations = table.points_and_iterations()
        x, estimate = (points[-1], nan) if runner is None else runner.best()
        if plan.extra.get("constraints") and (own := points[iterations != UNKNOWN]).size:
            x = own[abs((own - x) / plan.space.step).sum(axis=1).argmin()]  # known to meet them
        last = max(int(iterations.max()), 0)
        answer = Answer(x, estimate, Status.UNFINISHED, last, len(table.outputs), plan.budget)
    elif answer.status != Status.TIME and None in table.outputs[answer.confirmation_from :]:
        answer = answer._replace(status=Status.UNFINISHED)
    return final_result(plan, answer, table, runner.ranking if plan.method == SELECT else None)


def _with_constraints(source: Source, given: list[Any]) -> Source:
    """With the given constraints or, if the search's own were lost, those that were stored."""
    plan, complete = source.record.plan, True
    if not given:
        stored = [] if plan.space.constraints else plan.extra.get("constraints", [])
        if not stored:
            return source
        tables = [np.array(each["linear"], dtype=float) for each in stored if "linear" in each]
        given = [SimpleNamespace(A=t[:, :-2], lb=t[:, -2], ub=t[:, -1]) for t in tables]
        complete = not any("nonlinear" in each for each in stored)
    space = replace(plan.space, start=source.record.x, constraints=None)
    constraints = Constraints(given, space, space.variables) if given else None
    if constraints is not None and constraints.moved_start:
        raise ValueError("the answer breaks these constraints, so they are not those of its search")
    plan = replace(plan, space=replace(plan.space, constraints=constraints))
    notes = source.notes + (() if complete else (_NO_FUNCTIONS,))
    record = replace(source.record, plan=plan)
    return replace(source, record=record, knows_constraints=complete, notes=notes)


def _of_earlier_release(given: Mapping[str, Any]) -> Source:
    """From the history alone. Release 0.1.0 had no names, constraints or limits."""
    result, first_release = result_type()(given), "outputs" not in given
    if first_release:
        measured = {"y": Interval(result.fun, result.stderr, tuple(result.ci), "")}
        result |= {"outputs": measured, "ci_reliable": True, "feasible": True, "gain": None}
    tables = [result[key] for key in ("earlier", "history") if key in result]
    columns = {key: np.concatenate([table[key] for table in tables]) for key in tables[0]}
    columns = {key: column for key, column in columns.items() if key not in LABELS}
    own = np.arange(len(columns[next(iter(columns))]))[::-1] < len(result.history["phase"])
    if not own.any():
        raise ValueError("the result holds no evaluation")
    space, x = _space_of(result, list(columns.values()), int(own.argmax()))
    variables, (y, *_) = np.split(np.array(list(columns)), [space.dimension])
    points = space.read([*zip(*(columns[name] for name in variables), strict=True)], "the history")
    outputs = {
        name: columns.get(f"y_{name}", columns.get(name, columns[y])) for name in result.outputs
    }
    objective = next(n for n, v in outputs.items() if np.array_equal(v, columns[y], equal_nan=True))
    maximize = _was_maximized(result.fun, columns[y][own & (points != x).any(axis=1)])
    streams = result.get("streams")
    plan = Plan(space, result.method, result.nfev, 0, result.seed, streams is not None, maximize)
    plan = replace(plan, objective=None if list(outputs) == ["y"] else objective)
    record = Record(plan, x, points, outputs, np.ones_like(own), own, streams)
    note = _EARLIER_RELEASE.format("maximized" if maximize else "minimized")
    return Source(result, record, first_release, len(outputs) == 1, (note,))


def _space_of(result: Result, columns: list[Any], start: int) -> tuple[Space, Any]:
    """A space without bounds that holds the history's points, and the answer in it."""
    if "table" in result:
        return Candidates.of(list(result.table["candidate"])), np.array([float(result.index)])
    if isinstance(result.x, Mapping):
        pairs = zip(result.x, columns, strict=False)
        space = Space.checked({name: _variable(column, start) for name, column in pairs})
        return space, space.read(result.x, "the answer")[0]
    points = np.column_stack(columns[: len(result.x)]).astype(float)
    whole = (points % 1 == 0).all(axis=0) & (np.ptp(points, axis=0) > 0)
    return Space.checked(points[start], integrality=whole), np.array(result.x, dtype=float)


def _variable(column: Any, start: int) -> Variable:
    if column.dtype != object:
        return (Integer if column.dtype.kind == "i" else Real)(None, None, column[start].item())
    values: list[Any] = []
    for value in column:
        values += [] if any(equal(value, known) for known in values) else [value]
    return Choice(values, column[start])


def _was_maximized(fun: float, elsewhere: Vector) -> bool:
    """Whether the answer is higher than most of the first evaluations at other points."""
    finite = elsewhere[np.isfinite(elsewhere)]
    return bool(finite.size and fun > np.median(finite[: max(finite.size // 3, 10)]))

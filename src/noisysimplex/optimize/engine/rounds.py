"""Runs a `Proposer`, which reads all the evaluations. It resumes from a snapshot of its state."""

from itertools import chain
from math import inf, nan
from typing import Any

import numpy as np
from numpy.typing import NDArray

from noisysimplex.optimize.engine.evaluations import Dispatcher, EvaluationTable, Journal
from noisysimplex.optimize.engine.plan import Plan
from noisysimplex.optimize.methods.protocol import Evaluations, Proposer, Round, Setup, Status
from noisysimplex.optimize.problem import FIRST_CONFIRMING, UNKNOWN, Vector, named_columns
from noisysimplex.optimize.statistics import excess_by_end

Report = tuple[list[float], float, int, int]  # the arguments of an observer
_Columns = tuple[NDArray[Any], ...]  # the fields of `Evaluations`, but for `pending`


class Rounds:
    needs_every_evaluation = False

    def __init__(self, dispatcher: Dispatcher, setup: Setup, search: Proposer) -> None:
        self._dispatcher, self._plan, self._table = dispatcher, dispatcher.plan, dispatcher.table
        self._rng, self.search = setup.rng, search
        self._view = MethodView(self._plan, self._table)
        self.iterations = self._reported = 0  # the rounds that were dispatched, not just proposed
        # The last situation in which the method proposed no round, and what it said then.
        self._idle: tuple[tuple[int, ...], Status | None] = ((), None)

    def best(self) -> tuple[Vector, float]:
        return self._best(self._view.peek())

    def ranking(self, winner: int | None) -> dict[str, Any]:
        """What the method of `select` says of each candidate, from every evaluation in order."""
        method: Any = self.search
        return dict(method.ranking(MethodView(self._plan, self._table).peek(), winner))

    def resume(self) -> Status | None:
        """Take up the last snapshot, and tell the observer of the iterations before it."""
        snapshots, self._table.snapshots = self._table.snapshots, []
        if snapshots and snapshots[-1]["version"] == self.search.version:
            self._restore(snapshots)
        else:
            self._view.own_from = len(self._table.outputs)
        reports = [report for snapshot in snapshots for report in snapshot["reports"]]
        self._reported = min(reports[-1][-1], self.iterations) if reports else 0
        stopped = any(self._dispatcher.report(np.array(x), *rest) for x, *rest in reports)
        return Status.CALLBACK if stopped else None

    def advance(self, affordable: float) -> Status | None:
        """Propose rounds until one has to be waited for, or the search ends.

        `affordable` is how many more evaluations there is time for.
        """
        while True:
            budget = self._dispatcher.search_budget
            if budget and getattr(self.search, "spared", False):
                budget += self._plan.spare
            in_budget = max(budget - self._table.spent, 0)
            proposal = self._proposal(left := int(min(in_budget, affordable)))
            if not isinstance(proposal, Round):
                return Status.TIME if proposal == Status.BUDGET and left < in_budget else proposal
            if not 0 < len(proposal.points) * proposal.repeats <= left:
                raise RuntimeError(f"{self._plan.method} proposed nothing, or more than {left}")
            self.iterations = self.search.iterations
            points = self._plan.space.with_fixed(proposal.points)
            chosen = proposal.streams if self._plan.crn else None
            streams = None if chosen is None else np.asarray(chosen).tolist()
            outputs = self._dispatcher.ask(points, int(proposal.repeats), self.iterations, streams)
            if outputs is None:
                return None

    def _proposal(self, left: int) -> Round | Status | None:
        end, pending = self._view.admit()
        evaluations = self._view.evaluations()
        if (situation := (len(evaluations), len(evaluations.pending), left > 0)) == self._idle[0]:
            return self._idle[1]
        stop = self._stop_rule(evaluations)
        proposal = self.search.propose(evaluations, left if stop is None else 0)
        if proposal is None and stop is None and not len(evaluations.pending):
            raise RuntimeError(f"{self._plan.method} waits, though no evaluation is pending")
        proposal = proposal if stop is None else stop
        reports: list[Report] = []
        received = end - len(pending) - self._table.given
        if self._dispatcher.observed and self.iterations != self._reported and received:
            self._reported, (x, estimate) = self.iterations, self._best(evaluations)
            reports.append((x.tolist(), float(estimate), received, self.iterations))
            if self._dispatcher.report(x, *reports[0][1:]):
                return Status.CALLBACK
        self._idle = ((), None) if isinstance(proposal, Round) else (situation, proposal)
        if self._table.journal is not None:
            self._take_snapshot(self._table.journal, [end, pending], reports)
        return proposal

    def _stop_rule(self, evaluations: Evaluations) -> Status | None:
        """Why the user's options end the search, if they do. The last round acts as the simplex."""
        options = self._plan.options
        if self.iterations >= (options.get("max_iterations") or inf):
            return Status.ITERATIONS
        if "xatol" not in options or evaluations.rounds.max(initial=UNKNOWN) == UNKNOWN:
            return None
        latest = evaluations.rounds == evaluations.rounds.max()
        if not np.isfinite(values := evaluations.values[latest]).all():
            return None
        width = np.ptp(evaluations.points[latest], axis=0).max()
        settled = 0 < width <= options["xatol"] and np.ptp(values) <= options["fatol"]
        return Status.CONVERGED if settled else None

    def _take_snapshot(self, journal: Journal, admitted: list[Any], reports: list[Report]) -> None:
        unwritten = journal.snapshot or {"admitted": [], "reports": []}
        journal.snapshot = {
            "version": self.search.version,
            "state": self.search.state(),
            "rng": self._rng.bit_generator.state,
            "own_from": self._view.own_from,
            "admitted": [*unwritten["admitted"], admitted],
            "reports": [*unwritten["reports"], *reports],
        }

    def _restore(self, snapshots: list[dict[str, Any]]) -> None:
        last = snapshots[-1]
        self._view.own_from = last["own_from"]
        for snapshot in snapshots:
            if snapshot["own_from"] == last["own_from"]:
                for end, pending in snapshot["admitted"]:
                    self._view.readmit(end, pending)
        self.search.restore(last["state"])
        self.iterations = self.search.iterations
        self._rng.bit_generator.state = last["rng"]

    def _best(self, evaluations: Evaluations) -> tuple[Vector, float]:
        x, estimate = self.search.best(evaluations)
        return self._plan.space.with_fixed(x), self._plan.sign * estimate


class MethodView:
    """The table as a `Proposer` reads it: as arrays, in the order in which the method met the rows.

    Rows are admitted just before the method proposes, in the order of their numbers. So the order
    in which a round's evaluations finish changes nothing.
    """

    def __init__(self, plan: Plan, table: EvaluationTable) -> None:
        self._plan, self._table = plan, table
        self.own_from = 0  # rows before this one were asked for by another state of the method
        self._next = 0  # the first row that has not been looked at
        self._pending: list[int] = []  # the rows before it that were not finished then
        self._admitted: list[int] = []  # and are not yet in the arrays
        self._arrays: _Columns = ()  # they double when full, so that a new row costs little
        self._size = 0

    def admit(self) -> tuple[int, list[int]]:
        """Let in every finished row. Returns the arguments with which `readmit` does the same."""
        outputs = self._table.outputs
        pending = [row for row in self._unread(len(outputs)) if outputs[row] is None]
        self.readmit(len(outputs), pending)
        return len(outputs), pending

    def readmit(self, end: int, pending: list[int]) -> None:
        rows = self._unread(end)
        self._admitted += sorted({*rows}.difference(pending)) if pending else rows
        self._pending, self._next = pending, end

    def evaluations(self) -> Evaluations:
        """The admitted rows."""
        return self._with_pending(self._stored())

    def peek(self) -> Evaluations:
        """The admitted rows and then the other finished ones, without admitting those."""
        columns, outputs = self._stored(), self._table.outputs
        if rows := [row for row in self._unread(len(outputs)) if outputs[row] is not None]:
            columns = tuple(map(np.concatenate, zip(columns, self._columns(rows), strict=True)))
        return self._with_pending(columns)

    def _unread(self, end: int) -> list[int]:
        return [*self._pending, *range(self._next, end)]

    def _with_pending(self, columns: _Columns) -> Evaluations:
        table, (points, values, streams, rounds, excess) = self._table, columns
        calls = chain(table.out.values(), table.waiting.values())
        pending = np.array([x for _, x, _, count in calls for _ in range(count)])
        pending = pending.reshape(-1, table.dimension)[:, self._plan.space.free]
        return Evaluations(points, values, streams, rounds, excess, pending)

    def _stored(self) -> _Columns:
        more, self._admitted = self._columns(self._admitted), []
        start, self._size = self._size, self._size + len(more[0])
        if not self._arrays or self._size > len(self._arrays[0]):
            old = self._arrays
            self._arrays = tuple(np.zeros((2 * self._size, *a.shape[1:]), a.dtype) for a in more)
            for array, before in zip(self._arrays, old, strict=False):
                array[:start] = before[:start]
        views = tuple(array[: self._size] for array in self._arrays)
        for view, new in zip(views, more, strict=True):
            view[start:] = new
            view.flags.writeable = False
        return views

    def _columns(self, rows: list[int]) -> _Columns:
        table, plan, space = self._table, self._plan, self._plan.space
        first, outputs = min(rows, default=len(table.outputs)), [table.outputs[i] for i in rows]
        at, since = np.array(rows, dtype=np.int64) - first, table.points_and_iterations(first)
        points, iterations, streams = (column[at] for column in (*since, table.streams(first)))
        own = (streams < FIRST_CONFIRMING) & (at + first >= self.own_from)
        named, ends = named_columns(outputs) if plan.limits else {}, []
        for name, limit in plan.limits.items():
            ends += excess_by_end(limit, y := named.get(name, np.full(len(rows), nan)), y)
        columns = (
            points[:, space.free],
            _failures_as_inf(plan.sign * np.array(outputs, dtype=float)),
            streams,
            np.where(own, iterations, UNKNOWN),
            _failures_as_inf(np.array(ends).reshape(len(ends), len(rows)).T),
        )
        # An evaluation at another value of a fixed variable says nothing of this problem.
        usable = (points[:, ~space.free] == space.start[~space.free]).all(axis=1)
        return columns if usable.all() else tuple(column[usable] for column in columns)


def _failures_as_inf(values: Vector) -> Vector:
    return np.where(np.isfinite(values), values, inf)

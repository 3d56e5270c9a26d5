"""Runs a `Search`, which is a generator. It resumes by being told its earlier outputs again."""

from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from itertools import repeat, takewhile
from math import inf, isfinite, log, sqrt
from typing import Any, cast

import numpy as np

from noisysimplex.optimize.engine.evaluations import Ask, Dispatcher, Points, Rows, is_search
from noisysimplex.optimize.engine.plan import Plan
from noisysimplex.optimize.methods.protocol import Search, Setup, Status
from noisysimplex.optimize.methods.registry import start_search
from noisysimplex.optimize.problem import UNKNOWN, Vector


class Replay:
    needs_every_evaluation = True

    def __init__(self, dispatcher: Dispatcher, setup: Setup, search: Search) -> None:
        self._dispatcher, self._plan, self._table = dispatcher, dispatcher.plan, dispatcher.table
        self._setup, self._any_fixed = setup, setup.space.dimension < self._plan.space.dimension
        self._search: Search | None = search
        self._steps: Iterator[None] | None = None
        self._status: Status | None = None
        self._reported = 0

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_search": None, "_steps": None}  # a copy replays the outputs

    @property
    def iterations(self) -> int:
        return self.search.iterations

    def best(self) -> tuple[Vector, float]:
        x, estimate = self.search.best()
        full = self._plan.space.with_fixed(x) if self._any_fixed else x.copy()
        return full, self._plan.sign * estimate

    def resume(self) -> Status | None:
        return self.advance(0)

    def advance(self, affordable: float) -> Status | None:
        """Make requests until one has to be waited for, or the search ends."""
        if self._steps is None:
            self._steps = self._run()
        next(self._steps, None)
        return self._status

    @property
    def search(self) -> Search:
        if self._search is None:
            self.resume()
        assert self._search is not None
        return self._search

    def _run(self) -> Generator[None, None, None]:
        table, setup = self._table, self._setup
        given = sum(len(ask[2]) for ask in takewhile(lambda a: a[3] == UNKNOWN, table.asks))
        if given:
            rows = table.rows()
            start = most_promising(rows[np.arange(len(rows)) < given], self._plan)
            setup = replace(setup, space=replace(setup.space, start=start[self._plan.space.free]))
        if given or self._search is None:
            self._search = cast(Search, start_search(self._plan.method, self._plan.options, setup))
        self._status = yield from self._searching(self._search)

    def _searching(self, search: Search) -> Generator[None, None, Status]:
        dispatcher, table = self._dispatcher, self._table
        sign, any_fixed = self._plan.sign, self._any_fixed
        outputs, ask, observed = table.outputs, dispatcher.ask, dispatcher.observed
        tape = table.numbered_asks() if outputs else None
        send: Callable[[Any], Any] = search.run().send
        told, end = None, table.given
        while True:
            try:
                points, repeats = send(told)
            except StopIteration as stop:
                stopped = observed and self._told_to_stop(search, end)
                return Status.CALLBACK if stopped else Status(stop.value)
            if observed and search.iterations > self._reported and self._told_to_stop(search, end):
                return Status.CALLBACK
            if any_fixed:
                points = self._plan.space.with_fixed(points)
            count, told = len(points) * repeats, None
            if tape is not None and (found := self._find(tape, points, repeats)) is not None:
                end = found + count
            elif (end := len(outputs) + count) > dispatcher.search_budget + table.given:
                return Status.BUDGET
            else:
                tape, told = None, ask(points, repeats, search.iterations)
            if told is None:
                while None in (told := outputs[end - count : end]):
                    yield
            if sign < 0 or not isfinite(sum(told)):
                told = [sign * y if isfinite(y) else inf for y in told]

    def _find(self, tape: Iterator[tuple[int, Ask]], points: Points, repeats: int) -> int | None:
        """The number of the first evaluation of the next stored request that equals this one.

        That is the very next one, unless a larger budget has changed the search's sample sizes.
        """
        step = self._plan.space.step
        for first, ask in tape:
            alike = is_search(ask) and (len(ask[0]), ask[1]) == (len(points), repeats)
            if alike and all(map(same_point, ask[0], points, repeat(step))):
                return first
        return None

    def _told_to_stop(self, search: Search, rows: int) -> bool:
        if search.iterations <= self._reported:
            return False
        self._reported = search.iterations
        return self._dispatcher.report(*self.best(), rows - self._table.given, search.iterations)


def same_point(a: Vector, b: Vector, step: Vector) -> bool:
    """Whether they are equal but for the last bits, which another processor may round otherwise."""
    return a.tobytes() == b.tobytes() or np.allclose(a, b, 1e-9, 1e-6 * step)


def most_promising(rows: Rows, plan: Plan) -> Vector:
    """The feasible point with the best mean, after a penalty for resting on few evaluations."""
    space, values = plan.space, plan.sign * np.array(rows.outputs, dtype=float)
    finite = np.isfinite(values)
    feasible = finite & (space.nearest(rows.points) == rows.points).all(axis=1)
    if not (usable := feasible if feasible.any() else finite).any():
        return space.start
    values = values[usable] / (np.abs(values[usable]).max() or 1.0)
    points, at, counts = np.unique(
        rows.points[usable], axis=0, return_inverse=True, return_counts=True
    )
    means = np.bincount(at.ravel(), values) / counts
    deviations = (values - means[at.ravel()])[counts[at.ravel()] > 1]
    noise = 2 * float(np.median(np.abs(deviations))) if deviations.size else 0.0
    luck = 1 + sqrt(2 * log(len(points)))  # the best of k normal draws is about that far out
    return space.nearest(points[np.argmin(means + luck * noise / np.sqrt(counts))])

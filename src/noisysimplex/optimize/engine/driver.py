"""Runs any method: its search, and then the confirmation sample at its answer.

`minimize`, ask and tell, and workers all do the same with a driver: `take` calls, simulate them,
and `record` each one's outputs, in any order, until it is `done`.
"""

from collections.abc import Callable
from dataclasses import replace
from math import ceil, inf, isfinite
from time import time
from typing import Any, TypeAlias

import numpy as np

from noisysimplex.optimize.engine.clock import Clock
from noisysimplex.optimize.engine.confirmation import confirmation_requests
from noisysimplex.optimize.engine.evaluations import Answer, Dispatcher, EvaluationTable, Rows
from noisysimplex.optimize.engine.plan import Observer, Plan
from noisysimplex.optimize.engine.replay import Replay
from noisysimplex.optimize.engine.result import Result, final_result
from noisysimplex.optimize.engine.rounds import Rounds
from noisysimplex.optimize.methods import SELECT, VARIANTS, Setup, Status, start_search
from noisysimplex.optimize.problem import UNKNOWN, Call, Simulator
from noisysimplex.optimize.problem.outputs import require_limited
from noisysimplex.optimize.statistics import excess_by_end

Record: TypeAlias = Callable[[int, list[float]], None]
_UNUSED = np.random.default_rng(0)  # a simplex makes no random choice, and seeding takes a while


class Driver:
    def __init__(
        self,
        plan: Plan,
        table: EvaluationTable,
        observer: Observer | None = None,
        simulator: Simulator | None = None,
        clock: Clock | None = None,
    ) -> None:
        """`table` may hold a checkpoint's content. With a `simulator`, `start` does it all."""
        self.plan, self.table, self._clock = plan, table, clock
        self._dispatcher = dispatcher = Dispatcher(plan, table, simulator, observer)
        self.streams, self._started = dispatcher.streams, False
        self.answer: Answer | None = None
        self._ending: Status | None = None  # of a search that only waits for pending evaluations
        free, budget = plan.space.without_fixed(), dispatcher.search_budget
        rng = _UNUSED if plan.method in VARIANTS else self.streams.for_method()
        ends = tuple(-e for limit in plan.limits.values() for e in excess_by_end(limit, 0, 0))
        about_limits = plan.margin_sample, plan.spare, ends, plan.confidence
        setup = Setup(free, budget, plan.noise_sd, plan.crn, rng, *about_limits)
        search: Any = start_search(plan.method, plan.options, setup)
        self.runner = (Rounds if hasattr(search, "propose") else Replay)(dispatcher, setup, search)

    def start(self) -> "Driver":
        """Go on from what the table holds, and make the first request."""
        if self._started:
            return self
        self._started, stored = True, self.table.answer
        if stored is not None and not self._can_go_on(stored):
            self._dispatcher.search_budget = 0
            if self._dispatcher.observed:
                self.runner.resume()
            self._dispatcher.reopen(stored.confirmation_from)
            self._confirm(stored, everything=stored.budget < self.plan.budget)
        else:
            self._dispatcher.reopen(0)
            if self.runner.resume() == Status.CALLBACK:
                self._conclude(Status.CALLBACK)
        if not self.table.waiting:
            self._advance()
        return self

    @property
    def done(self) -> bool:
        return not self.start().table.has_pending

    def take(self, count: float, ahead: bool = False) -> list[Call]:
        """Hand out up to `count` calls. With `ahead`, new rounds begin while others are out."""
        table, clock, calls = self.start().table, self._clock, list[Call]()
        if clock is not None:
            self._watch(clock)
        while len(calls) < count:
            if ahead and not table.waiting:
                self._advance()
            if not table.waiting:
                break
            index, call = table.waiting.popitem(last=False)
            table.out[index] = call
            calls.append(call)
            if clock is not None:
                clock.hand_out(index)
        return calls

    def record(self, index: int, outputs: list[float]) -> None:
        if self.plan.limits:
            require_limited(outputs, self.plan.limits)
        self.table.record(index, outputs)
        if self._clock is not None:
            self._clock.receive(index, len(outputs))
        if not self.table.has_pending:
            self._advance()

    def give(self, rows: Rows) -> None:
        """Take up evaluations that were not asked for. They cost no budget."""
        if self.runner.needs_every_evaluation:  # it numbers common streams from 0 at every point
            rows = replace(rows, streams=np.full(len(rows), UNKNOWN))
        if len(rows):
            self._dispatcher.give(rows)
        if self._started and self.done:
            self.close()

    def give_up(self, index: int) -> None:
        """Go on without a call that is out or, if the method cannot, hand it out again."""
        table, needed = self.table, self.answer is None and self.runner.needs_every_evaluation
        (table.waiting if needed else table.abandoned)[index] = table.out.pop(index)
        if self.done:
            self._advance()

    def choose_answer(self) -> None:
        """If the method has no more to ask, end its search without the pending evaluations."""
        if self.answer is None and self._ending is not None:
            self._conclude(self._ending)

    def answer_so_far(self) -> Answer:
        return self.start().answer or self._answer_now(Status.UNFINISHED)

    def result(self, finished: bool | None = None) -> Result:
        answer = self.answer_so_far()
        if not (self.done if finished is None else finished):
            answer = answer._replace(status=Status.UNFINISHED)
        ranking = getattr(self.runner, "ranking", None) if self.plan.method == SELECT else None
        return final_result(self.plan, answer, self.table, ranking)

    def close(self) -> None:
        if self.table.journal is not None:
            self.table.journal.close()

    def _can_go_on(self, stored: Answer) -> bool:
        """Whether a search that has ended now has more time or more budget to search with."""
        table, budget = self.table, self._dispatcher.search_budget
        if stored.status == Status.TIME and None in table.outputs[: stored.confirmation_from]:
            return table.received < budget
        more = stored.status == Status.TIME or stored.budget < self.plan.budget
        return more and table.spent < budget

    def _advance(self) -> None:
        """Nothing waits to be handed out, so ask the method for more."""
        table, clock = self.table, self._clock
        if self.answer is None:
            began = time()
            self._ending = self.runner.advance(inf if clock is None else clock.search_left())
            if clock is not None:
                clock.thought_since(began)
            if self._ending == Status.CALLBACK or not table.has_pending:
                self.choose_answer()
        if not table.has_pending:
            self.close()

    def _watch(self, clock: Clock) -> None:
        """End the search, or cut the confirmation sample short, if time is running out."""
        table = self.table
        if self.answer is None and clock.search_left() < 1:
            table.abandon_all()
            self._dispatcher.search_budget = 0
            self.runner.advance(0)
            self._conclude(Status.TIME)
        if self.answer is None or clock.call_fits(needed=False):
            return
        sample = table.outputs[self.answer.confirmation_from :]
        if not clock.call_fits(needed=len(sample) - sample.count(None) < 2):
            table.abandoned |= table.waiting
            table.waiting.clear()
            if clock.is_up:
                table.abandon_all()
            self._advance()

    def _answer_now(self, status: Status) -> Answer:
        x, estimate = self.runner.best()
        rows, budget = len(self.table.outputs), self.plan.budget
        return Answer(x, float(estimate), status, self.runner.iterations, rows, budget)

    def _conclude(self, status: Status) -> None:
        answer, table = self._answer_now(status), self.table
        if status == Status.CALLBACK:  # not stored, since the same call may be meant to go on
            table.abandon_all()
            self.answer = answer
            return
        # A confirmation sample still counts if the search has neither gone on nor moved since.
        if table.answer is not None and np.array_equal(table.answer.x, answer.x):
            first = table.answer.confirmation_from
            if not table.searched_since(first):
                answer = answer._replace(confirmation_from=first)
        table.settle(answer)
        self._confirm(answer)

    def _confirm(self, answer: Answer, everything: bool = False) -> None:
        """Ask for the rest of the confirmation sample, or for all that the budget has left."""
        self.answer, table, plan = answer, self.table, self.plan
        count = plan.budget - table.spent
        if not everything:
            since = table.asks_since(answer.confirmation_from)
            count = min(count, plan.reserved - sum(len(a[2]) for a in since if a[3] != UNKNOWN))
        if self._clock is not None and (in_time := self._clock.evaluations_left()) < count:
            count = min(count, max(ceil(in_time), 2))
        if count < 1 or not plan.confirm:
            return
        finished = (y for y in table.outputs if y is not None)
        if not table.received or any(map(isfinite, finished)):
            unused = self._dispatcher.confirmation_streams
            for x, streams in confirmation_requests(plan, table, answer, count, unused):
                self._dispatcher.ask((x,), len(streams), answer.iterations, streams)

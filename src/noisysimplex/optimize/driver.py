"""Runs any method: its search, then the fresh outputs at its answer.

`minimize`, ask and tell, and workers all do the same with a driver: `take` calls, simulate them,
and `record` each one's outputs, in any order, until it is `done`.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import ceil, inf, isfinite
from pathlib import Path
from time import time
from typing import Any

import numpy as np

from noisysimplex.optimize.checkpoint.entries import Journal
from noisysimplex.optimize.checkpoint.opening import open_checkpoint
from noisysimplex.optimize.clock import Clock
from noisysimplex.optimize.decisions.fresh import fresh_asks
from noisysimplex.optimize.earlier import read_earlier, without
from noisysimplex.optimize.history import Answer, History, Rows, is_search
from noisysimplex.optimize.ledger import Ledger
from noisysimplex.optimize.methods.registry import start_search
from noisysimplex.optimize.observer import Observer
from noisysimplex.optimize.plan import Plan
from noisysimplex.optimize.replay import Replay
from noisysimplex.optimize.result import Result, final_result
from noisysimplex.optimize.rounds import Rounds
from noisysimplex.optimize.search import UNKNOWN, Setup, Status
from noisysimplex.optimize.simplex.variants import VARIANTS
from noisysimplex.optimize.simulator import Call, Simulator

_UNUSED = np.random.default_rng(0)  # a simplex makes no random choice, and seeding takes a while


class Driver:
    def __init__(
        self,
        plan: Plan,
        checkpoint: str | Path | None = None,
        observer: Observer | None = None,
        simulator: Simulator | None = None,
        *,
        warm_start: Any = None,
        max_time: float | None = None,
        method: Callable[[Setup], Any] | None = None,
    ) -> None:
        """With a `simulator`, and no checkpoint or `max_time`, `start` does the whole search.

        `method` makes a `Search` or a `Proposer`, in place of the one that the plan names.
        """
        self._clock = None if max_time is None else Clock(max_time, plan)
        earlier = None if warm_start is None else read_earlier(warm_start, plan)
        journal: Journal | None = None
        history, snapshots = History(plan.space.dimension), list[dict[str, Any]]()
        seeded = replace(plan, seed=_new_seed()) if plan.seed is None else plan
        if checkpoint is not None:
            journal, seeded, history, snapshots = open_checkpoint(checkpoint, plan, seeded.seed)
        self.plan = plan = seeded
        self.history = history
        self.ledger = ledger = Ledger(plan, history, journal, simulator)
        self.answer: Answer | None = None
        self.ending: Status | None = None  # of a search that only waits for outputs that are out
        self._started, self._observed = False, observer is not None
        free, budget = plan.space.without_fixed(), plan.budget - plan.fresh
        rng = _UNUSED if plan.method in VARIANTS else ledger.streams.for_method()
        setup = Setup(free, budget, plan.noise_sd, plan.crn, rng, plan.confirm, bool(plan.limits))
        method = method or partial(start_search, plan.method, plan.options)
        search: Any = method(setup)
        self.method: Replay | Rounds
        if hasattr(search, "propose"):
            self.method = Rounds(plan, ledger, observer, setup, search, snapshots)
        else:
            self.method = Replay(plan, ledger, observer, method, setup, search)
        if earlier is not None:
            self.give(without(earlier, [history.rows(), *history.given_rows()]))

    def start(self) -> "Driver":
        """Take up the checkpoint, and make the first request."""
        if self._started:
            return self
        self._started, stored = True, self.history.answer
        if stored is not None and not self._can_go_on(stored):
            self.ledger.limit = 0
            if self._observed:
                self.method.resume()
            self.ledger.reopen(stored.fresh_from)
            self._confirm(stored, everything=stored.budget < self.plan.budget)
        else:
            self.ledger.reopen(0)
            if self.method.resume() == Status.CALLBACK:
                self._conclude(Status.CALLBACK)
        if not self.ledger.waiting:
            self._advance()
        return self

    @property
    def done(self) -> bool:
        return not (self.start().ledger.waiting or self.ledger.out)

    def take(self, count: float, ahead: bool = False) -> list[Call]:
        """Hand out up to `count` calls. With `ahead`, new rounds begin while others are out."""
        ledger, clock, calls = self.start().ledger, self._clock, list[Call]()
        if clock is not None:
            self._watch(clock)
        while len(calls) < count:
            if ahead and not ledger.waiting:
                self._advance()
            if not ledger.waiting:
                break
            index, call = ledger.waiting.popitem(last=False)
            ledger.out[index] = call
            calls.append(call)
            if clock is not None:
                clock.hand_out(index)
        return calls

    def record(self, index: int, outputs: list[float]) -> None:
        ledger = self.ledger
        ledger.record(index, outputs)
        if self._clock is not None:
            self._clock.receive(index, len(outputs))
        if not (ledger.waiting or ledger.out):
            self._advance()

    def give(self, rows: Rows) -> None:
        """Take up outputs that were not asked for. They cost no budget."""
        if self.method.needs_every_output:  # it numbers its common streams from 0 at every point
            rows = replace(rows, streams=np.full(len(rows), UNKNOWN))
        if len(rows):
            self.ledger.give(rows)
        if self._started and self.done:
            self.close()

    def give_up(self, index: int) -> None:
        """Go on without a call that is out or, if the method cannot, hand it out again."""
        ledger = self.ledger
        needed = self.answer is None and self.method.needs_every_output
        (ledger.waiting if needed else ledger.abandoned)[index] = ledger.out.pop(index)
        if self.done:
            self._advance()

    def choose_answer(self) -> None:
        """End a search that is `ending`, without the outputs that are still out."""
        if self.answer is None and self.ending is not None:
            self._conclude(self.ending)

    def answer_so_far(self) -> Answer:
        return self.start().answer or self._answer_now(Status.UNFINISHED)

    def result(self, finished: bool | None = None) -> Result:
        answer = self.answer_so_far()
        if not (self.done if finished is None else finished):
            answer = answer._replace(status=Status.UNFINISHED)
        return final_result(self.plan, answer, self.history)

    def close(self) -> None:
        if self.ledger.journal is not None:
            self.ledger.journal.close()

    def _can_go_on(self, stored: Answer) -> bool:
        if stored.status == Status.TIME and None in self.history.outputs[: stored.fresh_from]:
            return self.history.spent + self.plan.fresh <= self.plan.budget
        more = stored.status == Status.TIME or stored.budget < self.plan.budget
        return more and len(self.history.outputs) < self.ledger.limit

    def _advance(self) -> None:
        """Nothing waits to be handed out, so ask the method for more."""
        ledger, clock = self.ledger, self._clock
        if self.answer is None:
            began = time()
            self.ending = self.method.advance(inf if clock is None else clock.search_left())
            if clock is not None:
                clock.thought_since(began)
            if self.ending == Status.CALLBACK or not (ledger.waiting or ledger.out):
                self.choose_answer()
        if not (ledger.waiting or ledger.out):
            self.close()

    def _watch(self, clock: Clock) -> None:
        ledger = self.ledger
        if self.answer is None and clock.search_left() < 1:
            ledger.abandon_all()
            ledger.limit = 0
            self.method.advance(0)
            self._conclude(Status.TIME)
        if self.answer is None or clock.call_fits(needed=False):
            return
        fresh = self.history.outputs[self.answer.fresh_from :]
        if not clock.call_fits(needed=len(fresh) - fresh.count(None) < 2):
            ledger.abandoned |= ledger.waiting
            ledger.waiting.clear()
            if clock.is_up:
                ledger.abandon_all()
            self._advance()

    def _answer_now(self, status: Status) -> Answer:
        x, estimate = self.method.best()
        rows, budget = len(self.history.outputs), self.plan.budget
        return Answer(x, float(estimate), status, self.method.iterations, rows, budget)

    def _conclude(self, status: Status) -> None:
        answer, history = self._answer_now(status), self.history
        if status == Status.CALLBACK:  # not stored, since the same call may be meant to go on
            self.ledger.abandon_all()
            self.answer = answer
            return
        if (before := history.answer) is not None and self._still_fresh(before, answer):
            answer = answer._replace(fresh_from=before.fresh_from)
        self.ledger.settle(answer)
        self._confirm(answer)

    def _still_fresh(self, before: Answer, now: Answer) -> bool:
        """Whether the search ended where it had before, without one more output of its own."""
        rows = len(self.history.outputs)
        for ask in reversed(self.history.asks):
            if is_search(ask):
                break
            rows -= len(ask[2])
        return rows <= before.fresh_from and np.array_equal(before.x, now.x)

    def _confirm(self, answer: Answer, everything: bool = False) -> None:
        """Ask for the fresh outputs that the answer lacks, or for all that the budget has left."""
        self.answer, history, plan = answer, self.history, self.plan
        count = plan.budget - history.spent
        if not everything:
            count = min(count, plan.fresh - history.asked_since(answer.fresh_from))
        if self._clock is not None and (in_time := self._clock.outputs_left()) < count:
            count = min(count, max(ceil(in_time), 2))
        if count < 1 or not plan.confirm:
            return
        told = (y for y in history.outputs if y is not None)
        if not history.received or any(map(isfinite, told)):
            for x, streams in fresh_asks(plan, history, answer, count, self.ledger.fresh_streams):
                self.ledger.ask((x,), len(streams), answer.iterations, streams)


def _new_seed() -> int:
    return int(np.random.default_rng().integers(2**53))

"""Runs any search: budget, streams, fixed variables, the sense, history and the fresh outputs."""

from collections import Counter
from collections.abc import Callable, Generator, Sequence
from dataclasses import replace
from math import inf, isfinite
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from noisysimplex.optimize.checkpoint import Checkpoint
from noisysimplex.optimize.history import History
from noisysimplex.optimize.methods import start_search
from noisysimplex.optimize.plan import Plan
from noisysimplex.optimize.result import Result, final_result, result_type
from noisysimplex.optimize.search import Setup, Status
from noisysimplex.optimize.simulator import Call, Simulator
from noisysimplex.optimize.space import Vector
from noisysimplex.optimize.streams import FIRST_CONFIRMING, Streams

Callback: TypeAlias = Callable[[Result], object]
# Told the answer, its estimate, the outputs and the iterations, after each iteration.
Observer: TypeAlias = Callable[[Vector, float, int, int], object]


class Driver:
    """Simulate the `pending` calls and `record` each, in any order, until none is left.

    Given a `simulator`, it leaves nothing pending and calls that at once. For a cheap simulator
    this halves the time, and it cannot keep a checkpoint.
    """

    def __init__(
        self,
        plan: Plan,
        checkpoint: str | Path | None = None,
        observer: Observer | None = None,
        simulator: Simulator | None = None,
    ) -> None:
        self._checkpoint = None if checkpoint is None else Checkpoint(checkpoint)
        self.plan = plan = self._seeded(plan)
        self.streams = Streams(plan.seed or 0)
        self.history = History()
        self.pending: dict[int, Call] = {}
        self.status: Status | None = None
        self._observer, self._simulator = observer, simulator
        self._sign = -1.0 if plan.maximize else 1.0
        self._visits: Counter[bytes] = Counter()
        self._any_fixed = not plan.space.free.all()
        free, budget = plan.space.without_fixed(), plan.budget - plan.confirm
        setup = Setup(free, budget, plan.noise_sd, plan.crn, self.streams.for_method())
        self._search = start_search(plan.method, plan.options, setup)
        self._steps = self._run()
        next(self._steps, None)

    def record(self, index: int, outputs: list[float]) -> None:
        if self._checkpoint is not None:
            self._checkpoint.append(index, self.pending[index][1], outputs)
        self._fill(index, outputs)
        if not self.pending:
            next(self._steps, None)

    @property
    def iterations(self) -> int:
        return self._search.iterations

    def best(self) -> tuple[Vector, float]:
        """The answer so far, and the search's own estimate of its value."""
        x, estimate = self._search.best()
        full = self.plan.space.with_fixed(x) if self._any_fixed else x.copy()
        return full, self._sign * estimate

    def result(self) -> Result:
        return final_result(self.plan, *self.best(), self.iterations, self.status, self.history)

    def close(self) -> None:
        if self._checkpoint is not None:
            self._checkpoint.close()

    def _seeded(self, plan: Plan) -> Plan:
        if plan.seed is None:
            stored = self._checkpoint.seed if self._checkpoint else None
            fresh = int(np.random.default_rng().integers(2**53))
            plan = replace(plan, seed=fresh if stored is None else stored)
        if self._checkpoint is not None:
            self._checkpoint.begin(plan.described())
        return plan

    def _run(self) -> Generator[None, None, None]:
        try:
            self.status = yield from self._searching()
            hopeless = self.history.outputs and not self.history.any_finite()
            if self.plan.confirm and self.status != Status.CALLBACK and not hopeless:
                self.history.start_confirming()
                streams = range(FIRST_CONFIRMING, FIRST_CONFIRMING + self.plan.confirm)
                if self._open((self.best()[0],), self.plan.confirm, streams):
                    yield
        finally:
            self.close()

    def _searching(self) -> Generator[None, None, Status]:
        search, outputs, sign = self._search, self.history.outputs, self._sign
        budget, crn, reported = self.plan.budget - self.plan.confirm, self.plan.crn, 0
        send: Callable[[Any], Any] = search.run().send
        told = None
        while True:
            try:
                points, repeats = send(told)
            except StopIteration as end:
                if search.iterations != reported and self._told_to_stop():
                    return Status.CALLBACK
                return Status(end.value)
            if search.iterations != reported:
                reported = search.iterations
                if self._told_to_stop():
                    return Status.CALLBACK
            first = len(outputs)
            end_at = first + len(points) * repeats
            if end_at > budget:
                return Status.BUDGET
            if self._any_fixed:
                points = self.plan.space.with_fixed(points)
            streams = self._common_streams(points, repeats) if crn else range(first, end_at)
            if self._open(points, repeats, streams):
                yield
            told = outputs[first:]
            if sign < 0 or not isfinite(sum(told)):
                told = [sign * y if isfinite(y) else inf for y in told]

    def _common_streams(self, points: Sequence[Vector], repeats: int) -> list[int]:
        streams: list[int] = []
        for x in points:
            key = (x + 0.0).tobytes()
            streams += range(self._visits[key], self._visits[key] + repeats)
            self._visits[key] += repeats
        return streams

    def _open(self, points: Sequence[Vector], repeats: int, streams: Sequence[int]) -> bool:
        """Make the calls pending, less those that the checkpoint holds. True if any is left."""
        history = self.history
        history.requests.append((points, repeats, self._search.iterations))
        if self._simulator is not None:
            history.outputs += self._simulator.for_request(points, repeats, streams, self.streams)
            return False
        first = len(history.outputs)
        history.outputs += [None] * len(streams)
        # A block of outputs has one stream, which common random numbers cannot allow.
        size = repeats if self.plan.vectorized and not self.plan.crn else 1
        pending = self.pending
        for offset in range(0, len(streams), size):
            index = first + offset
            pending[index] = (index, points[offset // repeats], streams[offset], size)
        if self._checkpoint is not None:
            for index, x, _, _ in list(pending.values()):
                if stored := self._checkpoint.outputs(index, x, size):
                    self._fill(index, stored)
        return bool(pending)

    def _fill(self, index: int, outputs: list[float]) -> None:
        del self.pending[index]
        self.history.outputs[index : index + len(outputs)] = outputs

    def _told_to_stop(self) -> bool:
        if self._observer is None:
            return False
        try:
            self._observer(*self.best(), len(self.history.outputs), self.iterations)
        except StopIteration:
            return True
        return False


def observing(callback: Callback | None) -> Observer | None:
    """A user's callback takes one result, as SciPy's do."""
    if callback is None:
        return None
    if not callable(callback):
        raise ValueError(f"callback must be callable, not {callback!r}")
    return lambda x, fun, nfev, nit: callback(result_type()(x=x, fun=fun, nfev=nfev, nit=nit))

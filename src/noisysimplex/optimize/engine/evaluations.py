"""The table of a search's evaluations, and the dispatcher that adds a method's requests to it."""

import hashlib
from collections import Counter, OrderedDict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, chain, compress
from operator import itemgetter
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from noisysimplex.optimize.engine.plan import Observer, Plan
from noisysimplex.optimize.methods import Status
from noisysimplex.optimize.problem import Call, Integers, Mask, Simulator, Vector
from noisysimplex.optimize.problem.outputs import require_limited
from noisysimplex.optimize.problem.streams import FIRST_CONFIRMING, UNKNOWN, Streams

Points: TypeAlias = Sequence[Vector] | Vector
# A request as the table stores it: the points, the evaluations at each, every evaluation's stream,
# and the iteration. That is UNKNOWN for given evaluations, which cost no budget.
Ask: TypeAlias = tuple[Points, int, Sequence[int], int]


class Answer(NamedTuple):
    """Where a search ended."""

    x: Vector
    estimate: float  # the search's own
    status: Status
    iterations: int
    confirmation_from: int  # evaluations from this one on took no part in choosing x
    budget: int


@dataclass(frozen=True)
class Rows:
    """Finished evaluations on their way into or out of a table, as in a warm start."""

    points: Vector
    outputs: list[float]
    streams: Integers

    def __len__(self) -> int:
        return len(self.outputs)

    def __getitem__(self, chosen: Mask) -> "Rows":
        outputs = list(compress(self.outputs, chosen.tolist()))
        return Rows(self.points[chosen], outputs, self.streams[chosen])

    def __add__(self, more: "Rows") -> "Rows":
        points, streams = np.r_[self.points, more.points], np.r_[self.streams, more.streams]
        return Rows(points, self.outputs + more.outputs, streams)


class Journal(Protocol):
    """Is told of each change to a table before it is made. A checkpoint is one."""

    snapshot: dict[str, Any] | None  # of the method; it is written with the next ask or answer

    def asked(self, ask: Ask, first: int) -> None: ...
    def told(self, index: int, outputs: list[float]) -> None: ...
    def given(self, rows: Rows) -> None: ...
    def answered(self, answer: Answer) -> None: ...
    def close(self) -> None: ...


class EvaluationTable:
    """Every evaluation of a search, numbered in the order in which it was asked for.

    A pending evaluation has the output None. Its call is `waiting` until it is handed out, and then
    `out` until it is recorded.
    """

    def __init__(self, dimension: int) -> None:
        self.dimension = dimension
        self.asks: list[Ask] = []
        self.outputs: list[Any] = []
        self.given = 0  # the evaluations that were not asked for
        self.answer: Answer | None = None  # the latest, though the search may have gone on since
        self.waiting: OrderedDict[int, Call] = OrderedDict()
        self.out: dict[int, Call] = {}
        self.abandoned: dict[int, Call] = {}  # nobody waits for these, but they may still arrive
        self.journal: Journal | None = None
        self.snapshots: list[dict[str, Any]] = []  # from a checkpoint, until the method takes them
        # At each resumption from a checkpoint: the number of rows, and the pending ones.
        self.resumptions: list[tuple[int, list[int]]] = []
        self.notes: list[str] = []  # what was assumed or passed over when evaluations were read
        self.warm_start: dict[str, int] = {}  # how many of its rows were used, failed and skipped

    def note_resumption(self) -> None:
        pending = [row for row, y in enumerate(self.outputs) if y is None]
        self.resumptions.append((len(self.outputs), pending))

    def add(self, ask: Ask) -> None:
        if self.journal is not None:
            self.journal.asked(ask, len(self.outputs))
        self.asks.append(ask)
        self.outputs += [None] * len(ask[2])

    def record(self, index: int, outputs: list[float]) -> None:
        if self.journal is not None:
            self.journal.told(index, outputs)
        if not (self.out.pop(index, None) or self.waiting.pop(index, None)):
            del self.abandoned[index]
        self.outputs[index : index + len(outputs)] = outputs

    def give(self, rows: Rows) -> None:
        if self.journal is not None:
            self.journal.given(rows)
        self.asks.append((rows.points, 1, rows.streams.tolist(), UNKNOWN))
        self.outputs += rows.outputs
        self.given += len(rows)

    def settle(self, answer: Answer) -> None:
        if self.journal is not None:
            self.journal.answered(answer)
        self.answer = answer

    def abandon_all(self) -> None:
        self.abandoned |= self.out | self.waiting
        self.out.clear()
        self.waiting.clear()

    @property
    def has_pending(self) -> bool:
        return bool(self.waiting or self.out)

    @property
    def spent(self) -> int:
        """The budget used so far. An evaluation counts from when it is asked for."""
        return len(self.outputs) - self.given

    @property
    def received(self) -> int:
        return self.spent - self.outputs.count(None)

    def asks_since(self, row: int) -> list[Ask]:
        """The requests that hold this evaluation and all later ones."""
        at, first = len(self.asks) if row else 0, len(self.outputs)
        while at and first > row:
            at -= 1
            first -= len(self.asks[at][2])
        return self.asks[at:]

    def searched_since(self, row: int) -> bool:
        return any(map(is_search, self.asks_since(row)))

    def numbered_asks(self) -> Iterator[tuple[int, Ask]]:
        """Each request, after the number of its first evaluation."""
        firsts = accumulate((len(ask[2]) for ask in self.asks), initial=0)
        return zip(firsts, self.asks, strict=False)

    def points_and_iterations(self, row: int = 0) -> tuple[Vector, Integers]:
        """For each evaluation from this one on."""
        if not (asks := self.asks_since(row)):
            return np.empty((0, self.dimension)), np.empty(0, dtype=np.int64)
        groups, repeats, iterations = ([*map(itemgetter(field), asks)] for field in (0, 1, 3))
        parts = chain.from_iterable(groups) if len(asks[0][0]) == 1 else map(np.asarray, groups)
        # Joining bytes is several times quicker than building an array from a list of rows.
        joined = bytearray().join(map(np.ndarray.tobytes, parts))
        points, iteration = np.frombuffer(joined).reshape(-1, self.dimension), np.array(iterations)
        if not len(points) == len(asks) == sum(repeats):
            sizes, each = np.array([[*map(len, groups)], repeats])
            points = points.repeat(each.repeat(sizes), axis=0)
            iteration = iteration.repeat(sizes * each)
        return points[row - len(self.outputs) :], iteration[row - len(self.outputs) :]

    def streams(self, row: int = 0) -> Integers:
        """For each evaluation from this one on."""
        streams = chain.from_iterable(ask[2] for ask in self.asks_since(row))
        return np.fromiter(streams, np.int64)[row - len(self.outputs) :]

    def finished(self, values: Vector) -> Mask:
        """Which evaluations are not pending, given the outputs as an array with NaN for None."""
        found = values == values
        found[~found] = [self.outputs[row] is not None for row in np.flatnonzero(~found)]
        return found

    def rows(self) -> Rows:
        """Every finished evaluation."""
        finished = self.finished(np.array(self.outputs, dtype=float))
        return Rows(self.points_and_iterations()[0], self.outputs, self.streams())[finished]

    def given_rows(self) -> list[Rows]:
        """Each set of evaluations that was given."""
        return [
            Rows(np.asarray(points), self.outputs[first : first + len(points)], np.array(streams))
            for first, (points, _, streams, iteration) in self.numbered_asks()
            if iteration == UNKNOWN
        ]


def is_search(ask: Ask) -> bool:
    """Whether the method made this request: it is neither given nor a confirmation sample."""
    return ask[3] != UNKNOWN and ask[2][0] < FIRST_CONFIRMING


class Dispatcher:
    """A method's link to the world: it makes requests pending calls, each with a random stream.

    Given a `simulator`, it calls that at once instead. For a cheap simulator this halves the time,
    but it cannot keep a journal.
    """

    def __init__(
        self,
        plan: Plan,
        table: EvaluationTable,
        simulator: Simulator | None,
        observer: Observer | None,
    ) -> None:
        self.plan, self.table, self.streams = plan, table, Streams(plan.seed or 0)
        self._observer, self.observed = observer, observer is not None
        self.search_budget = plan.budget - plan.reserved  # 0 once the search must take no more
        self._limits = plan.limits
        self._crn, self._in_blocks = plan.crn, plan.vectorized and not plan.crn
        self._simulate = None if simulator is None else simulator.at_point
        self._next_searching, self._next_confirming = 0, FIRST_CONFIRMING
        self._visits: Counter[bytes] = Counter()
        for ask in table.asks:
            self._pass_streams_of(ask)

    def ask(
        self, points: Points, repeats: int, iteration: int, streams: Sequence[int] | None = None
    ) -> list[float] | None:
        """Request `repeats` evaluations at each point. Returns their outputs, unless pending."""
        if streams is None and self._crn:
            streams = self._common_streams(points, repeats)
        elif streams is None:
            first = self._next_searching
            self._next_searching = end = first + len(points) * repeats
            streams = range(first, end)
        table, simulate, ask = self.table, self._simulate, (points, repeats, streams, iteration)
        if simulate is None:
            table.add(ask)
            self._open(ask, len(table.outputs) - len(streams))
            return None
        if len(points) == 1:
            found = simulate(points[0], streams, self.streams)
        else:
            found = []
            for at, x in zip(range(0, len(streams), repeats), points, strict=True):
                found += simulate(x, streams[at : at + repeats], self.streams)
        if self._limits:
            require_limited(found, self._limits)
        table.asks.append(ask)
        table.outputs += found
        return found

    def report(self, x: Vector, estimate: float, evaluations: int, iterations: int) -> bool:
        """Tell the observer, if any, of an iteration. Returns whether it ends the search."""
        try:
            if self._observer is not None:
                self._observer(x, estimate, evaluations, iterations)
        except StopIteration:
            return True
        return False

    def confirmation_streams(self, count: int) -> range:
        """Streams that no earlier evaluation has used."""
        self._next_confirming += count
        return range(self._next_confirming - count, self._next_confirming)

    def give(self, rows: Rows) -> None:
        self.table.give(rows)
        self._pass_streams_of(self.table.asks[-1])

    def reopen(self, first_row: int) -> None:
        """Ask again for the evaluations, from this one on, that a checkpoint left pending."""
        if None not in (outputs := self.table.outputs):
            return
        for first, ask in self.table.numbered_asks():
            if first >= first_row and None in outputs[first : first + len(ask[2])]:
                self._open(ask, first)

    def _open(self, ask: Ask, first: int) -> None:
        (points, repeats, streams, _), table = ask, self.table
        size = repeats if self._in_blocks else 1
        for at in range(0, len(streams), size):
            if table.outputs[first + at] is None:
                table.waiting[first + at] = (first + at, points[at // repeats], streams[at], size)

    def _common_streams(self, points: Points, repeats: int) -> list[int]:
        streams: list[int] = []
        for x in points:
            first = self._visits[key := (x + 0.0).tobytes()]
            streams += range(first, first + repeats)
            self._visits[key] += repeats
        return streams

    def _pass_streams_of(self, ask: Ask) -> None:
        """Move the counters past this request's streams, so that none is used again."""
        points, repeats, streams, iteration = ask
        if iteration == UNKNOWN:
            # A warm start may come from this very seed, so later streams are put far from all.
            mark = str(self._next_confirming).encode() + np.asarray(points).tobytes()
            self._next_searching = int.from_bytes(hashlib.sha256(mark).digest()[:7]) << 4
            self._next_confirming = FIRST_CONFIRMING + self._next_searching
        elif streams[0] >= FIRST_CONFIRMING:
            self._next_confirming = max(self._next_confirming, streams[-1] + 1)
        elif not self._crn:
            self._next_searching = streams[-1] + 1
        if self._crn:
            for x, last in zip(points, streams[repeats - 1 :: repeats], strict=True):
                if last < FIRST_CONFIRMING:
                    key = (x + 0.0).tobytes()
                    self._visits[key] = max(self._visits[key], last + 1)

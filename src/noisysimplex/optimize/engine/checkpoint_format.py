"""The lines of a checkpoint, to and from a table of evaluations. docs/going-on.md describes them.

Each line is a JSON value, and the first is the header. `[index, output, ...]` holds the outputs of
one call. An object is of the kind that its first key names: "ask", "given", "answer", "budget" or
"resumed". A number that is not finite is written as text.
"""

import json
from abc import ABC, abstractmethod
from collections.abc import Iterable
from math import isfinite, nan
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from noisysimplex.optimize.engine.evaluations import Answer, Ask, EvaluationTable, Rows
from noisysimplex.optimize.methods import Status
from noisysimplex.optimize.problem import FIRST_CONFIRMING
from noisysimplex.optimize.problem.attempts import Attempted
from noisysimplex.optimize.problem.outputs import Named

FORMAT, VERSION = "noisysimplex-checkpoint", 3
_HEADER_START = json.dumps({"format": FORMAT})[:-1].encode()
Entry: TypeAlias = dict[str, Any]


class Refusal(Exception):
    """What is wrong with a checkpoint, as the rest of a sentence that begins with its name."""


def damaged(entry: int) -> Refusal:
    return Refusal(f"is damaged at line {entry + 2}")


def header(settings: Entry) -> Entry:
    return {"format": FORMAT, "version": VERSION, "settings": settings}


def is_checkpoint(path: str | Path) -> bool:
    with Path(path).open("rb") as file:
        return file.read(len(_HEADER_START)) == _HEADER_START


class Writer(ABC):
    """A journal that turns each change to a table into an entry, and passes it to `append`."""

    snapshot: Entry | None = None

    @abstractmethod
    def append(self, entry: Any) -> None: ...

    def asked(self, ask: Ask, first: int) -> None:
        points, repeats, streams, iteration = ask
        self._with_snapshot(
            ask=first,
            x=np.asarray(points).tolist(),
            repeats=repeats,
            streams=streams.start if isinstance(streams, range) else streams,
            iteration=iteration,
        )

    def told(self, index: int, outputs: list[float]) -> None:
        self.append([index, *map(_written, outputs)])

    def given(self, rows: Rows) -> None:
        y = [*map(_written, rows.outputs)]
        self.append({"given": rows.points.tolist(), "y": y, "streams": rows.streams.tolist()})

    def answered(self, answer: Answer) -> None:
        self._with_snapshot(
            answer=answer.x.tolist(),
            estimate=_written(answer.estimate),
            status=answer.status.name.lower(),
            iterations=answer.iterations,
            fresh_from=answer.confirmation_from,
            budget=answer.budget,
        )

    def _with_snapshot(self, **entry: Any) -> None:
        self.append(entry | {"snapshot": self.snapshot} if self.snapshot else entry)
        self.snapshot = None


def _written(y: float) -> Any:
    if isinstance(y, Attempted):
        return [_written(Named(y, y.all) if y.all else float(y)), *y.attempts]
    if isinstance(y, Named):
        return {name: _written(value) for name, value in y.all.items()}
    return y if isfinite(y) else str(y)


class Content(NamedTuple):
    version: int
    settings: Entry  # empty for a file with no whole line
    entries: list[Any]
    size: int  # of the whole lines; a kill may have cut the last one short


def parsed(data: bytes) -> Content:
    """The JSON values of a checkpoint of any version."""
    if not _HEADER_START.startswith(data[: len(_HEADER_START)]):
        raise Refusal("is not a checkpoint of noisysimplex")
    if not (size := data.rfind(b"\n") + 1):
        return Content(VERSION, {}, [], 0)
    first, _, rest = data[:size].partition(b"\n")
    try:
        version, settings = (head := json.loads(first))["version"], {}
        if version <= VERSION:
            settings = dict(head["settings"])
            len(settings["x0"]), settings["budget"], settings["seed"]
    except (ValueError, KeyError, TypeError):
        raise damaged(-1) from None
    if version > VERSION:
        raise Refusal(f"has format version {version}, from a newer noisysimplex")
    return Content(version, settings, _values(rest), size)


def _values(lines: bytes) -> list[Any]:
    try:  # all at once is several times quicker
        values = json.loads(b"[" + lines[:-1].replace(b"\n", b",") + b"]")
        if len(values) == lines.count(b"\n"):
            return list(values)
    except ValueError:
        pass
    for number, line in enumerate(lines.split(b"\n")):
        try:
            json.loads(line)
        except ValueError:
            raise damaged(number) from None
    raise AssertionError("the empty text after the last line is no JSON")


class Reader:
    """Builds the table that the entries record, and finds the last budget that they name."""

    def __init__(self, settings: Entry) -> None:
        self.table = EvaluationTable(len(settings["x0"]))
        self.budget: int = settings["budget"]
        self._objective = settings.get("objective")

    def read(self, entries: Iterable[Any], until_end_of: int | None = None) -> "Reader":
        """If a search with the budget `until_end_of` has ended, what came later is left out."""
        outputs, number = self.table.outputs, 0
        try:
            for number, entry in enumerate(entries):  # noqa: B007
                if type(entry) is list:
                    index, y, *more = entry
                    if outputs[index] is not None or index < 0:
                        raise ValueError
                    outputs[index] = y if type(y) is float else self._output(y)
                    for at, y in enumerate(more, index + 1):
                        outputs[at] = self._output(y)
                    continue
                if "ask" in entry:
                    self._ask(entry)
                elif "given" in entry:
                    self._given(entry)
                elif "answer" in entry:
                    self._answer(entry)
                elif "resumed" in entry:
                    self.table.note_resumption()
                elif self.budget == until_end_of and self._has_ended():
                    break
                else:
                    self.budget = int(entry["budget"])
                if "snapshot" in entry:
                    self.table.snapshots.append(entry["snapshot"])
        except (ValueError, LookupError, TypeError, AttributeError, OverflowError):
            raise damaged(number) from None
        return self

    def _has_ended(self) -> bool:
        answer = self.table.answer
        if answer is None or answer.status == Status.TIME:
            return False
        return None not in self.table.outputs[answer.confirmation_from :]

    def _ask(self, entry: Entry) -> None:
        table, points = self.table, self._points(entry["x"])
        repeats, streams = entry["repeats"], entry["streams"]
        if type(streams) is int:
            streams = range(streams, streams + len(points) * repeats)
        if entry["ask"] != len(table.outputs) or len(streams) != len(points) * repeats:
            raise ValueError
        table.add((points, repeats, streams, entry["iteration"]))
        if streams[0] < FIRST_CONFIRMING:
            table.answer = None

    def _given(self, entry: Entry) -> None:
        points, outputs = self._points(entry["given"]), [*map(self._output, entry["y"])]
        if not len(points) == len(outputs) == len(entry["streams"]):
            raise ValueError
        self.table.give(Rows(points, outputs, np.array(entry["streams"], dtype=np.int64)))

    def _answer(self, entry: Entry) -> None:
        x, status = self._points([entry["answer"]])[0], Status[entry["status"].upper()]
        counts = entry["iterations"], entry["fresh_from"], entry["budget"]
        self.table.settle(Answer(x, float(entry["estimate"]), status, *counts))

    def _points(self, rows: Any) -> Any:
        points = np.array(rows, dtype=float)
        if points.shape[1:] != (self.table.dimension,):
            raise ValueError
        return points

    def _output(self, y: Any) -> float:
        if isinstance(y, list):
            return Attempted.of(self._output(y[0]), *y[1:])
        if not isinstance(y, dict):
            return float(y)
        named = {name: float(value) for name, value in y.items()}
        return Named(named.get(self._objective, nan), named)

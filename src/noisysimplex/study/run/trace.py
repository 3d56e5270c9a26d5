"""The answer that a search would have given, had it been stopped early."""

from collections.abc import Iterator
from itertools import count, takewhile

from noisysimplex.optimize.space import Vector

MARKS_IN_A_DECADE = (10, 15, 20, 30, 50, 70)
PATH_POINTS = 150


def marks() -> Iterator[int]:
    """The counts of outputs at which a run's answer is noted: 10, 15, 20, 30, 50, 70, 100, ..."""
    return (mark * 10**power for power in count() for mark in MARKS_IN_A_DECADE)


def marks_up_to(outputs: int) -> list[int]:
    return list(takewhile(outputs.__ge__, marks()))


class Trace:
    def __init__(self, start: Vector, keep_path: bool) -> None:
        self.answer = start
        self.at_marks: list[Vector] = []
        self._marks = marks()
        self._next = next(self._marks)
        self._path = [start.tolist()] if keep_path else None

    def note(self, outputs: int, answer: Vector) -> None:
        """The search holds this answer once it has spent so many outputs."""
        while self._next < outputs:
            self.at_marks.append(self.answer)
            self._next = next(self._marks)
        self.answer = answer
        if self._path is not None and answer.tolist() != self._path[-1]:
            self._path.append(answer.tolist())

    def path(self) -> list[list[float]]:
        """The answers in turn: the early ones all, the later ones thinned."""
        path = self._path or []
        if len(path) <= 2 * PATH_POINTS:
            return path
        stride = len(path) // PATH_POINTS
        return [*path[:PATH_POINTS], *path[PATH_POINTS:-1:stride], path[-1]]

"""The answer that a search would have given, had it been stopped early."""

from noisysimplex.optimize.problem import Vector
from noisysimplex.store.marks import marks

PATH_POINTS = 150


class Trace:
    def __init__(self, start: Vector, keep_path: bool) -> None:
        self.answer = start
        self.at_marks: list[Vector] = []
        self._marks = marks()
        self._next = next(self._marks)
        self._path = [start.tolist()] if keep_path else None

    def note(self, outputs: int, answer: Vector) -> None:
        """The search holds this answer once it has spent so many evaluations."""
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

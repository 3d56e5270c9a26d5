"""Notices when workers repeat each other's random draws, which makes evaluations dependent."""

from collections import Counter, defaultdict
from math import log

from noisysimplex.optimize.problem import Call

FALSE_ALARM = 1e-5  # the chance that independent outputs look repeated
REMARK = (
    "Workers repeated each other's random draws, so the evaluations are not independent and no "
    "interval can be trusted. Let the simulator draw all its noise from rng."
)


class Repeats:
    def __init__(self) -> None:
        self._drawn_by: dict[bytes, tuple[str, int]] = {}  # a sequence's first worker and stream
        self._shared_sequence = False
        # By point, the workers that gave each output. None once a worker has repeated itself.
        self._outputs: dict[bytes, dict[object, set[str]]] | None = defaultdict(dict)

    def note(self, call: Call, worker: str, marks: list[bytes], outputs: list[float]) -> None:
        """`marks` are those that `Generators.call` gives of the sequences that were drawn from."""
        _, x, stream, _ = call
        for mark in marks:  # under common random numbers, one stream may well seed two alike
            first_worker, first_stream = self._drawn_by.setdefault(mark, (worker, stream))
            self._shared_sequence |= first_worker != worker and first_stream != stream
        for y in outputs:
            if self._outputs is not None and y == y:
                values = (float(y), *getattr(y, "all", {}).values())
                if worker in (workers := self._outputs[x.tobytes()].setdefault(values, set())):
                    self._outputs = None
                workers.add(worker)

    @property
    def found(self) -> bool:
        return self._shared_sequence or self._outputs_repeat()

    def _outputs_repeat(self) -> bool:
        """Whether equal outputs came too often from two workers, given that none came from one.

        This needs no sight of the generators, which may be those of a compiled library.
        """
        log_chance = 0.0
        for at_point in (self._outputs or {}).values():
            counts = Counter(worker for workers in at_point.values() for worker in workers)
            if ties := (total := counts.total()) - len(at_point):
                from_one = sum(n * (n - 1) for n in counts.values()) / (total * (total - 1))
                log_chance += ties * log(1 - from_one)
        return log_chance < log(FALSE_ALARM)

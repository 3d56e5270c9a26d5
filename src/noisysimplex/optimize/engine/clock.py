"""`max_time`: from the pace so far, when to stop searching so that the confirmation still fits."""

from math import inf
from time import time

from noisysimplex.optimize import checks
from noisysimplex.optimize.engine.plan import Plan, default_confirm
from noisysimplex.optimize.engine.result import result_type

SPARE_SHARE = 0.02  # of the time is kept for making the result and ending workers
SPARE_SECONDS = 0.02
SLOWER = 1.15  # the confirmation may take this much longer than the pace suggests
STRETCH = 8  # the pace is measured over at least the time of so many slow calls
FADING = 0.9  # how much of a slow call is remembered after each later one


class Clock:
    def __init__(self, max_time: float, plan: Plan) -> None:
        seconds = checks.between("max_time", max_time, 0)
        self._end = time() + (1 - SPARE_SHARE) * seconds - min(SPARE_SECONDS, seconds / 4)
        result_type()  # its import would otherwise come after the last evaluation
        self._plan = plan
        self._marks: list[tuple[float, int]] = []  # times, with the evaluations received by then
        self._received = self._calls = 0
        self._handed_out: dict[int, float] = {}
        self._slow_call = self._call_seconds = 0.0
        self._thinking = 0.0  # the longest that the method has taken over a round

    def hand_out(self, index: int) -> None:
        self._handed_out[index] = now = time()
        self._marks = self._marks or [(now, 0)]

    def receive(self, index: int, count: int) -> None:
        if (start := self._handed_out.pop(index, None)) is not None:
            self._slow_call = max(took := time() - start, FADING * self._slow_call)
            self._calls, self._call_seconds = self._calls + 1, self._call_seconds + took
            self._received += count
            if self._received >= 2 * self._marks[-1][1]:
                self._marks.append((time(), self._received))

    def thought_since(self, start: float) -> None:
        self._thinking = max(self._thinking, time() - start)

    @property
    def is_up(self) -> bool:
        return time() >= self._end

    def call_fits(self, needed: bool) -> bool:
        """Whether a slow call would end in time or, if it is `needed`, a usual one."""
        usual = self._call_seconds / max(self._calls, 1)
        return time() + (min(usual, self._slow_call) if needed else self._slow_call) < self._end

    def evaluations_left(self) -> float:
        if not self._received:
            return 0 if self.is_up else inf
        return max(self._end - (now := time()), 0) * self._pace(now)

    def _pace(self, now: float) -> float:
        """Evaluations a second. The slow first calls are left out once enough others follow."""
        for then, received in reversed(self._marks[1:-2]):
            if now - then > STRETCH * self._slow_call > 0:
                return (self._received - received) / (now - then)
        half_done = len(self._handed_out) / 2
        return (self._received + half_done) / max(now - self._marks[0][0], 1e-6)

    def search_left(self) -> float:
        """The evaluations that the search can still take."""
        if not self._received or not (left := self.evaluations_left()):
            return self.evaluations_left()
        plan, total = self._plan, int(self._received + left)
        chosen = plan.confirm != default_confirm(plan.budget)
        usual = default_confirm(total) * (2 if plan.at_start else 1)
        reserved = min(plan.reserved, max(total // 2 if chosen else usual, 2))
        # One call for the workers to come free, and one in case the very last is slow.
        lost = (2 * self._slow_call + self._thinking) / max(self._end - time(), 1e-6)
        kept_back = min(lost * left + SLOWER * reserved, max(total / 2, SLOWER * (reserved + 1)))
        return max(left - kept_back, 0)

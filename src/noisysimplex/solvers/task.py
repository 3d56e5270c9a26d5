"""What a solver from outside is given. It cannot overspend, and it always minimizes."""

from collections.abc import Callable
from math import inf, isfinite
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from noisysimplex.optimize.problem import Simulator, Space, Streams, Vector, named_columns
from noisysimplex.problems.limits import Limits, excess

FIRST_UNSHARED = 2**40  # common streams are numbered below this


class BudgetSpent(BaseException):
    """Ends a solver that asks for too much. No `except Exception` in the solver can hold it."""


class Task:
    def __init__(
        self,
        space: Space,
        simulator: Simulator,
        *,
        budget: int,
        seed: int,
        crn: bool,
        sign: float,
        on_answer: Callable[[int, Vector], None],
        sampler: Callable[[np.random.Generator], Vector] | None = None,
        limits: Limits | None = None,
        simopt: str | None = None,
    ) -> None:
        self.x0, self.step = space.start.copy(), space.step.copy()
        self.lower, self.upper = space.lower.copy(), space.upper.copy()
        self.bounds = list(zip(space.lower.tolist(), space.upper.tolist(), strict=True))
        self.integrality = space.integer.copy()
        self.choice = space.choice.copy()  # the integers that are positions in an unordered list
        self.budget, self.crn = budget, crn
        self.sampler = sampler  # draws a plausible point, if the problem comes with a way to
        self.simopt = simopt  # the problem's name there, if it is one of SimOpt's
        self.limits = dict(limits or {})
        # By how much the means of the last call's outputs passed each limit.
        self.excess = [inf] * len(self.limits)
        # Those means: of the objective, as `simulate` gives it, and then of each limited output.
        self.means = [inf] * (1 + len(self.limits))
        self.seed = seed % (2**31 - 2) + 1
        self._space, self._simulator, self._streams = space, simulator, Streams(seed)
        self._limit, self._sign, self._on_answer = budget, sign, on_answer
        self._spent = 0
        self._lowest = inf, space.start
        self._recommended: Vector | None = None

    @property
    def spent(self) -> int:
        return self._spent

    def simulate(self, x: ArrayLike, stream: int | None = None) -> float:
        """One output at the feasible point nearest to x; infinity if the output is not finite.

        Where `crn` is true, calls with one `stream` number share their random numbers.
        """
        return self.replicate(x, 1, stream)[0]

    def replicate(self, x: ArrayLike, count: int, first_stream: int | None = None) -> list[float]:
        """`count` outputs at one point, on consecutive streams: `simulate` in a quicker loop."""
        point = self._feasible(x)
        shared = self.crn and first_stream is not None
        first = int(first_stream or 0) if shared else FIRST_UNSHARED + self._spent
        allowed = min(count, self._limit - self._spent)
        block = max(1, allowed) if self._simulator.vectorized and not shared else 1
        outputs: list[float] = []
        for stream in range(first, first + allowed, block):
            outputs += self._simulator.outputs((self._spent, point, stream, block), self._streams)
            self._spent += block
        values = [self._sign * y if isfinite(y) else inf for y in outputs]
        if outputs:
            named = named_columns(outputs) if self.limits else {}
            means = {name: float(y.mean()) for name, y in named.items()}
            self.excess = excess(means, self.limits)
            self.means = [sum(values) / len(values), *(means.get(n, inf) for n in self.limits)]
        lowest = min(values, default=inf)
        if lowest < self._lowest[0] and max(self.excess, default=0) <= 0:
            self._lowest = lowest, point
        if allowed < count:
            raise BudgetSpent
        return values

    def charge(self, count: int) -> None:
        """Count outputs that the solver takes from the problem by a way of its own."""
        if self._spent + count > self._limit:
            raise BudgetSpent
        self._spent += count

    def recommend(self, x: ArrayLike) -> None:
        """Name the answer so far. It stands if the budget ends before the solver returns."""
        self._recommended = self._feasible(x)
        self._on_answer(self._spent, self._recommended)

    def _feasible(self, x: Any) -> Vector:
        point = np.array(x, dtype=float, ndmin=1)
        if point.shape != self._space.start.shape or np.isnan(point).any():
            raise ValueError(f"the solver gave {x!r} for a point of {self.x0.size} variables")
        return self._space.nearest(point)


def solve(solver: Callable[[Task], Any], task: Task) -> tuple[Vector, str]:
    """The solver's answer, and why it stopped."""
    try:
        returned = solver(task)
    except BudgetSpent:
        if task._recommended is None:
            return task._lowest[1], "cut_off"
        return task._recommended, "budget"
    if returned is not None:
        return task._feasible(getattr(returned, "x", returned)), "returned"
    if task._recommended is None:
        raise ValueError("the solver must return its answer, or call task.recommend(x)")
    return task._recommended, "returned"

"""A task as the libraries need it: finite outputs, and bounds that leave room."""

from collections.abc import Iterator
from contextlib import contextmanager
from math import inf, isfinite
from warnings import catch_warnings

import numpy as np
from numpy.typing import ArrayLike

from noisysimplex.optimize import checks
from noisysimplex.optimize.problem import Vector
from noisysimplex.solvers.task import Task

HUGE = 1e50  # its square, and the square of that, are still finite
PROBES_FOR_NOISE = 3


class FiniteOutputs:
    """A failed output, which would wreck a model or a gradient, counts as worse than any so far."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._lowest, self._highest = inf, -inf

    def __call__(self, x: ArrayLike, count: int, first_stream: int | None) -> list[float]:
        outputs = self._task.replicate(x, count, first_stream)
        if usable := [y for y in outputs if abs(y) < HUGE]:
            self._lowest = min(self._lowest, *usable)
            self._highest = max(self._highest, *usable)
        if len(usable) == count:
            return outputs
        spread = self._highest - self._lowest
        penalty = self._highest + (spread or 1.0) if isfinite(spread) else HUGE
        return [y if abs(y) < HUGE else penalty for y in outputs]


class Scaled:
    """The task in units of its first step, with the start at the origin.

    With `keep_whole`, an integer variable keeps its unit, for a library that rounds it itself.
    """

    def __init__(self, task: Task, keep_whole: bool = False) -> None:
        self._task, self._outputs = task, FiniteOutputs(task)
        self.start = np.zeros(task.x0.size)
        self._unit = np.where(task.integrality & keep_whole, 1.0, task.step)
        self.step = task.step / self._unit
        self.lower, self.upper = ((end - task.x0) / self._unit for end in open_bounds(task))
        self.bounded = bool(np.isfinite([self.lower, self.upper]).any())

    def mean(self, z: Vector, count: int = 1, first_stream: int | None = 0) -> float:
        return sum(self._outputs(self._point(z), count, first_stream)) / count

    def box(self, reach: float) -> tuple[Vector, Vector]:
        """The bounds, with each open end closed at `reach` steps from the start."""
        far = checks.between("reach", reach, 0) * self.step
        lower, upper = self.lower, self.upper
        return np.where(lower == -inf, -far, lower), np.where(upper == inf, far, upper)

    def recommend(self, z: Vector) -> None:
        self._task.recommend(self._point(z))

    def _point(self, z: Vector) -> Vector:
        return self._task.x0 + self._unit * z


class LowestMean:
    """An objective of means, which recommends the point with the lowest of them."""

    def __init__(self, scaled: Scaled, repeats: int) -> None:
        self._scaled, self._repeats, self._lowest = scaled, repeats, inf
        self.best = scaled.start

    def __call__(self, z: Vector) -> float:
        mean = self._scaled.mean(z, self._repeats)
        if mean < self._lowest:
            self._lowest, self.best = mean, z.copy()
            self._scaled.recommend(z)
        return mean


def open_bounds(task: Task) -> tuple[Vector, Vector]:
    """Libraries refuse a fixed variable, so they see it as free. The task still holds it."""
    fixed = task.lower == task.upper
    return np.where(fixed, -inf, task.lower), np.where(fixed, inf, task.upper)


def closed_bounds(task: Task, reach: float) -> tuple[Vector, Vector]:
    """The bounds in the task's own units, each open end closed at `reach` steps from the start."""
    far = checks.between("reach", reach, 0) * task.step
    lower = np.where(task.lower == -inf, task.x0 - far, task.lower)
    upper = np.where(task.upper == inf, task.x0 + far, task.upper)
    whole = task.integrality
    return np.where(whole, np.rint(lower), lower), np.where(whole, np.rint(upper), upper)


def is_noisy(task: Task) -> bool:
    """Whether outputs at one point differ, which usually takes two outputs to learn."""
    for x in (task.x0, task.x0 + task.step):  # a start such as "order nothing" may have no noise
        first = task.simulate(x)
        if any(task.simulate(x) != first for _ in range(PROBES_FOR_NOISE - 1)):
            return True
    return False


def repeats_for(task: Task, points: float, growth: float = 1.5, most: float = inf) -> int:
    """How many outputs to average so that the budget lasts for points * d ** growth points."""
    wanted = min(most, checks.between("points", points, 0) * task.x0.size**growth)
    return max(1, round(task.budget / max(wanted, 2 * task.x0.size + 2)))


@contextmanager
def contained(task: Task) -> Iterator[None]:
    """Seeds the generator that the libraries share, and hides their numerical warnings."""
    task.recommend(task.x0)
    np.random.seed(task.seed)  # noqa: NPY002
    with catch_warnings(action="ignore"), np.errstate(all="ignore"):
        yield

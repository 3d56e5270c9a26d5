"""`Optimizer`: the same searches, for callers who run the simulator themselves."""

import pickle
import warnings
from collections import Counter
from collections.abc import Collection, Mapping
from copy import deepcopy
from dataclasses import dataclass
from itertools import chain
from math import inf
from pathlib import Path
from time import time
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from noisysimplex.optimize import checks
from noisysimplex.optimize.api.minimize import Callback, read_arguments
from noisysimplex.optimize.engine.checkpoint import CheckpointFile
from noisysimplex.optimize.engine.plan import DEFAULT_BUDGET
from noisysimplex.optimize.engine.result import Result
from noisysimplex.optimize.engine.run import open_driver
from noisysimplex.optimize.engine.warm_start import from_pair
from noisysimplex.optimize.problem import Call, Choice, Space, Vector, draw_seed, read_outputs
from noisysimplex.optimize.problem.outputs import require_limited
from noisysimplex.optimize.statistics import mostly_failed

SPARED_SHARE = 0.05  # of a search's trials may still be on their way when its answer is chosen
OVERDUE = 10  # times the longest that any trial has taken
LEAST_TOLD = 3  # before anything is known of how long trials take
NEAR = 0.1  # in first steps: a told point this close to a trial's is taken for a rounding of it
MOST_REPEATS = 5  # of asking, and being told the same other points in place of the trials
ROUNDED = (
    "A point that was told is close to that of a trial, so its output was taken for the trial's. "
    "If only some values can be run, give the variable a step, as in Real(0, 1, step=0.1)."
)


@dataclass(frozen=True, eq=False)
class Trial:
    """One evaluation that is wanted. `seed` stands for `rng` where a simulator takes a number."""

    index: int
    x: Any  # an array, or a dict if the variables have names
    rng: np.random.Generator
    seed: int


class Optimizer:
    """A search by ask and tell. The arguments are those of `minimize`.

    >>> optimizer = Optimizer([3.0], method="NM", budget=500, seed=1)
    >>> while not optimizer.done:
    ...     for trial in optimizer.ask():
    ...         optimizer.tell(trial, (trial.x[0] - 1) ** 2)
    >>> round(float(optimizer.result().x[0]), 2)
    1.0
    """

    def __init__(
        self,
        x0: Any,
        method: str = "auto",
        budget: int = DEFAULT_BUDGET,
        step: Any = None,
        seed: Any = None,
        bounds: Any = None,
        integrality: ArrayLike | None = None,
        noise_sd: float | None = None,
        crn: bool = False,
        confirm: int | None = None,
        *,
        checkpoint: str | Path | None = None,
        callback: Callback | None = None,
        options: Mapping[str, Any] | None = None,
        maximize: bool = False,
        warm_start: Any = None,
        max_time: float | None = None,
        objective: str | None = None,
        limits: Mapping[str, Any] | None = None,
        constraints: Any = None,
        gain: bool | None = None,
        confidence: float | None = None,
    ) -> None:
        arguments = {name: value for name, value in locals().items() if name != "self"}
        self._driver = open_driver(*read_arguments(**arguments))
        if isinstance(file := self._driver.table.journal, CheckpointFile):
            file.give_way()
        self._stragglers, self._resumed_rows = Stragglers(), len(self._driver.table.outputs)
        self._repeats = Repeats()

    def __copy__(self) -> "Optimizer":
        return deepcopy(self)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Optimizer":
        twin = object.__new__(type(self))
        vars(twin).update(deepcopy(vars(self), memo))
        return twin

    def __getstate__(self) -> bytes:
        import cloudpickle  # takes a lambda as a callback or a constraint, which pickle does not

        return bytes(cloudpickle.dumps(vars(self)))

    def __setstate__(self, state: bytes) -> None:
        vars(self).update(pickle.loads(state))

    @property
    def done(self) -> bool:
        self._driver.take(0)  # looks at the clock
        return self._driver.done

    def ask(self, n: int | None = None) -> list[Trial]:
        """Without `n`, all the trials that wait for an output, also those given before.

        With `n`, up to n trials that were not given before, even while others are still out.
        """
        driver = self._driver
        if n is None:
            driver.take(inf)
            self._repeats.asked(driver.table.out)
            return [self._trial(driver.table.out[index]) for index in sorted(driver.table.out)]
        calls = driver.take(n := checks.whole("n", n, 0), ahead=True)
        if len(calls) < n:
            self._stop_waiting(more_out=bool(calls))
            calls += driver.take(n - len(calls), ahead=True)
        self._stragglers.asked([call[0] for call in calls])
        return [self._trial(call) for call in calls]

    def tell(self, trial: Any, output: Any) -> None:
        """Give the output of a trial, of the trial with this index, or of any point.

        A point that was not asked for costs no budget. Several go with as many outputs.
        One that is a rounding of a trial's point counts for that trial.
        """
        if isinstance(trial, Trial | int | np.integer):
            self._record(self._index(trial), read_outputs(output, 1, self._driver.plan.objective))
        elif isinstance(trial, list | tuple) and all(isinstance(one, Trial) for one in trial):
            if len(trial) != len(output):
                raise ValueError(f"there are {len(trial)} trials, but {len(output)} outputs")
            for one, its_output in zip(trial, output, strict=True):
                self.tell(one, its_output)
        else:
            self._tell_points(trial, output)

    def forget(self, trial: Trial | int) -> None:
        """Say that a trial will not come back. A simplex method needs it, and gives it again."""
        if (index := self._index(trial)) not in self._driver.table.out:
            raise ValueError(f"trial {index} is not out")
        self._stragglers.given_up.add(index)
        self._driver.give_up(index)

    def result(self) -> Result:
        """The answer. While the search goes on it is the best so far, and `success` is false."""
        driver = self._driver
        if self.done or not self._stragglers.used or driver.answer is None:
            return driver.result()
        sample = driver.table.outputs[driver.answer.confirmation_from :]
        mostly_lost = mostly_failed(len(sample) - sample.count(None), len(sample))
        return driver.result(finished=not (driver.table.waiting or mostly_lost))

    def _trial(self, call: Call) -> Trial:
        (index, x, stream, _), driver = call, self._driver
        generator = driver.streams.generator
        shown = driver.plan.space.shown(x)
        return Trial(index, shown, generator(stream), draw_seed(generator(stream)))

    def _index(self, trial: Any) -> int:
        if not isinstance(index := getattr(trial, "index", trial), int | np.integer):
            raise ValueError(f"give a trial from ask(), or its index, not {trial!r}")
        return int(index)

    def _tell_points(self, points: Any, outputs: Any) -> None:
        plan = self._driver.plan
        one_named = plan.objective is not None and isinstance(outputs, Mapping)
        rows = from_pair(points, [outputs] if one_named else outputs, plan)
        require_limited(rows.outputs, plan.limits)
        unasked = np.ones(len(rows), dtype=bool)
        for rounded in (False, True):  # so that no rounded point takes the trial of an exact one
            for row in np.flatnonzero(unasked):
                if (index := self._pending_at(rows.points[row], rounded)) is not None:
                    self._record(index, [rows.outputs[row]])
                    unasked[row] = False
        self._driver.give(rows[unasked])
        self._repeats.told(rows.points[unasked])

    def _pending_at(self, x: Vector, rounded: bool) -> int | None:
        """The index of a trial at this point that was handed out, perhaps before a resume.

        With `rounded`, that of the nearest trial of which the point may be a rounding.
        """
        if not self._driver.table.spent:
            return None
        table, space = self._driver.start().table, self._driver.plan.space
        resumed = (call for call in table.waiting.values() if call[0] < self._resumed_rows)
        pending = chain(table.out.values(), () if rounded else table.abandoned.values(), resumed)
        reach = _rounding(space, x) if rounded else 1e-12 * space.step
        near = [call for call in pending if (abs(call[1] - x) <= reach).all()]
        if not near:
            return None
        if rounded and ROUNDED not in table.notes:
            table.notes.append(ROUNDED)
            warnings.warn(ROUNDED, stacklevel=4)
        return min(near, key=lambda call: np.linalg.norm((call[1] - x) / space.step))[0]

    def _record(self, index: int, outputs: list[float]) -> None:
        table = self._driver.start().table
        if any(index in calls for calls in (table.out, table.waiting, table.abandoned)):
            self._driver.record(index, outputs)
            self._stragglers.told(index)
        elif index not in self._stragglers.given_up:  # or else it may well come back twice
            raise ValueError(f"trial {index} was told already, or has not been asked for")

    def _stop_waiting(self, more_out: bool) -> None:
        """Give up on stragglers if it is time, since no trial can be given until they are back."""
        driver, stragglers = self._driver, self._stragglers
        if not more_out and stragglers.is_lost():
            for index in list(driver.table.out):
                self.forget(index)
        elif stragglers.can_do_without(driver.table.out.keys()):
            driver.choose_answer()


def _rounding(space: Space, x: Vector) -> Vector:
    """How far from x, in each coordinate, a point may lie that was rounded to x."""
    reach = NEAR * space.step
    variables = space.variables.by_name.values() if space.variables else [None] * space.dimension
    values = (column[0] for column in space.columns(x[None]).values())
    for at, (variable, value) in enumerate(zip(variables, values, strict=True)):
        if isinstance(variable, Choice):
            reach[at] = 0
        elif not space.integer[at]:
            half = 10.0 ** -len(np.format_float_positional(value).partition(".")[2]) / 2
            below = value - half if variable is None else variable._coordinate(value - half)
            reach[at] = max(reach[at], min(x[at] - below, space.step[at] / 2))
    return reach


class Repeats:
    """Ends a loop that is given the same trials for ever, since it tells other points for them."""

    def __init__(self) -> None:
        self._points = b""
        self._rounds = Counter[tuple[frozenset[int], bytes]]()

    def told(self, points: Vector) -> None:
        self._points += points.tobytes()

    def asked(self, out: Collection[int]) -> None:
        key, self._points = (frozenset(out), self._points), b""
        self._rounds = Counter({key: self._rounds[key] + 1} if all(key) else {})
        if self._rounds[key] >= MOST_REPEATS:
            raise ValueError(
                "the same trials are still waiting, since the points that were told are too far "
                "from theirs. Use tell(trial, output), or forget(trial) if it cannot be run"
            )


class Stragglers:
    """The timeout after which `Optimizer.ask(n)` stops waiting for trials that do not return."""

    def __init__(self) -> None:
        self.used = False
        self.given_up: set[int] = set()
        self._asked_at: dict[int, float] = {}
        self._told, self._latest_told = 0, -1
        self._longest = 0.0
        self._stuck_since: float | None = None

    def asked(self, indices: list[int]) -> None:
        self.used, now = True, time()
        self._asked_at |= dict.fromkeys(indices, now)
        self._stuck_since = None if indices else self._stuck_since or now

    def told(self, index: int) -> None:
        now = time()
        self._longest = max(self._longest, now - self._asked_at.pop(index, now))
        self._told, self._latest_told = self._told + 1, max(self._latest_told, index)
        self._stuck_since = None

    def can_do_without(self, out: Collection[int]) -> bool:
        """Whether all but a few of these trials have been overtaken by later ones."""
        on_their_way = sum(index > self._latest_told for index in out)
        return len(out) <= self._told and on_their_way <= SPARED_SHARE * self._told

    def is_lost(self) -> bool:
        """Whether the caller has long been asking in vain, with nothing to tell."""
        if self._stuck_since is None or self._told < LEAST_TOLD:
            return False
        return time() - self._stuck_since > OVERDUE * self._longest

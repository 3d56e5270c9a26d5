"""`Optimizer`: the same searches, for callers who run the simulator themselves."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from noisysimplex.optimize.driver import Callback, Driver, observing
from noisysimplex.optimize.plan import DEFAULT_BUDGET, Plan
from noisysimplex.optimize.result import Result
from noisysimplex.optimize.simulator import read_outputs
from noisysimplex.optimize.space import Space, Vector
from noisysimplex.optimize.streams import draw_seed


@dataclass(frozen=True, eq=False)
class Trial:
    """One output that is wanted. `seed` stands for `rng` where a simulator takes a number."""

    index: int
    x: Vector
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
        x0: ArrayLike,
        method: str = "auto",
        budget: int = DEFAULT_BUDGET,
        step: ArrayLike | None = None,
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
    ) -> None:
        plan = Plan.checked(
            Space.checked(x0, step, bounds, integrality),
            method=method,
            options=options,
            budget=budget,
            confirm=confirm,
            seed=seed,
            noise_sd=noise_sd,
            crn=crn,
            maximize=maximize,
        )
        self._driver = Driver(plan, checkpoint, observing(callback))

    @property
    def done(self) -> bool:
        return not self._driver.pending

    def ask(self) -> list[Trial]:
        """The trials that wait for an output. Asking again gives those not yet told."""
        generator = self._driver.streams.generator
        return [
            Trial(index, x.copy(), generator(stream), draw_seed(generator(stream)))
            for index, x, stream, _ in self._driver.pending.values()
        ]

    def tell(self, trial: Trial | int, output: Any) -> None:
        """Give the output of a trial, or of the trial with this index, in any order."""
        index = trial.index if isinstance(trial, Trial) else trial
        if not isinstance(index, int | np.integer):
            raise ValueError(f"tell takes a trial from ask(), or its index, not {trial!r}")
        if (call := self._driver.pending.get(int(index))) is None:
            raise ValueError(f"trial {index} was told already, or has not been asked for")
        self._driver.record(call[0], read_outputs(output, 1, call[1]))

    def result(self) -> Result:
        """The answer. Before `done` it is the best so far, and `success` is false."""
        return self._driver.result()

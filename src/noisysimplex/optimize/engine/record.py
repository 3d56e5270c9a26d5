"""What a result carries beside its fields, so that it can be analysed: its plan and coordinates."""

from dataclasses import dataclass
from typing import Any

from noisysimplex.optimize.engine.plan import Plan
from noisysimplex.optimize.problem import Integers, Mask, Vector

ATTRIBUTE = "_record"  # of a result. It is no key, so that a result prints and compares as before.


@dataclass(frozen=True, eq=False)
class Record:
    """A search's evaluations, with those of its warm start, in the search's own coordinates."""

    plan: Plan
    x: Vector  # the answer
    points: Vector
    outputs: dict[str, Vector]  # by the names of `result.outputs`; NaN if failed or pending
    finished: Mask
    own: Mask  # the finished evaluations that the search asked for, which meet its constraints
    streams: Integers | None  # if they are common random numbers

    def attach(self, result: Any) -> None:
        vars(result)[ATTRIBUTE] = self

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle holds a dict with a checkpoint's settings, as a plan may hold any function."""
        return dict, (vars(self) | {"plan": self.plan.described()},)

    def __deepcopy__(self, memo: Any) -> "Record":
        return self

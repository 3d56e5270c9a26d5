"""What a result carries beside its fields, so that it can be analysed: its plan and coordinates."""

from dataclasses import dataclass
from types import SimpleNamespace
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
    usable: Mask  # finished, and not of a warm start if the simulator seems to have changed
    own: Mask  # the finished evaluations that the search asked for, which meet its constraints
    streams: Integers | None  # if they are common random numbers

    def attach(self, result: Any) -> None:
        vars(result)[ATTRIBUTE] = self

    def __reduce__(self) -> tuple[Any, ...]:
        """A plan may hold any function, so a pickle has a checkpoint's settings in its place."""
        identities = self.plan.space.identities()
        settings = SimpleNamespace(**self.plan.described(), identities=identities)
        return SimpleNamespace, (), vars(self) | {"plan": settings}

    def __deepcopy__(self, memo: Any) -> "Record":
        return self


def record_of(result: Any) -> Any:
    """A result's `Record`, or what a pickle kept of it. None for a result of an earlier release."""
    return getattr(result, "__dict__", {}).get(ATTRIBUTE)

"""What a search method and the driver promise each other.

There are two kinds of method. A `Search` is a generator that needs the outputs of each request
before it can make the next, and resumes by being told them all again. A `Proposer` reads all the
evaluations so far, so it can use some that it never asked for, and go on while others are pending.
"""

from collections.abc import Generator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, Protocol, TypeAlias, TypeVar, runtime_checkable

import numpy as np

from noisysimplex.optimize.problem import Integers, Mask, Space, Vector

T = TypeVar("T")

# Feasible points, and how many evaluations to take at each.
Request: TypeAlias = tuple[Sequence[Vector] | Vector, int]
# A search yields a request and is sent its outputs, point after point, in one flat list.
# Lower is always better, and an output that was not finite arrives as +inf.
Asking: TypeAlias = Generator[Request, list[float], T]


class Status(IntEnum):
    """Why a search ended."""

    CONVERGED = 0
    BUDGET = 1
    ITERATIONS = 2
    CALLBACK = 3
    NOT_FINITE = 4
    DIVERGED = 5
    UNFINISHED = 6
    TIME = 7


@dataclass(frozen=True)
class Setup:
    """All that a method may know of the problem."""

    space: Space  # the free variables only
    budget: int  # for the search; it is larger when a search goes on
    noise_sd: float | None
    crn: bool  # evaluations with one stream number share their random numbers
    rng: np.random.Generator  # for the method's own choices; the driver saves its state
    confirm: int = 0  # the size of the confirmation sample that the answer's margin must suit
    spare: int = 0  # the part of that which the search may have, if the limits do not need it
    ends: tuple[float, ...] = ()  # of the limits, a lower end negated, as in `Evaluations.excess`
    confidence: float | None = None  # with which the answer must keep the limits, if it is given


class Search(Protocol):
    """Equal setups and outputs must give equal requests: resuming relies on it."""

    iterations: int

    def run(self) -> Asking[Status]:
        """Ask for evaluations until done. Points are never changed once they have been yielded."""

    def best(self) -> tuple[Vector, float]:
        """The feasible answer and its estimate (NaN if there is none), valid at any moment."""


@dataclass(frozen=True)
class Evaluations:
    """The evaluations so far, a row each. Rows are only ever added at the end, and are read-only.

    A row may lie outside the bounds or between integers, and part of a round may never arrive.
    """

    points: Vector  # (rows, free variables)
    values: Vector  # lower is better; +inf where the simulator failed
    streams: Integers
    rounds: Integers  # the `iterations` of the method just after it asked for the row
    excess: Vector  # (rows, limits): by how much the output passed each limit; +inf if it failed
    pending: Vector  # the points, one for each evaluation, that may still arrive

    def __len__(self) -> int:
        return len(self.values)

    @property
    def succeeded(self) -> Mask:
        """Whether each evaluation gave a finite objective and finite limited outputs."""
        return np.isfinite(self.values) & np.isfinite(self.excess).all(axis=1)


@dataclass(frozen=True)
class Round:
    """`repeats` evaluations at each point, which a vectorized simulator gives in one call.

    Under common random numbers the k-th evaluation at a point gets stream k, unless `streams` names
    one for each evaluation, point after point. Otherwise every evaluation gets a stream of its own.
    """

    points: Vector  # (rows, free variables), all feasible
    repeats: int = 1
    streams: Integers | None = None


@runtime_checkable
class Proposer(Protocol):
    """A plain object that can be pickled. Its proposals depend only on its setup, its state and
    the arguments, to the bit: whatever else it keeps must be a cache.
    """

    version: int  # of its state; a state of another version is dropped, but no evaluation

    @property
    def iterations(self) -> int:
        """The rounds that it has proposed."""

    def propose(self, evaluations: Evaluations, left: int) -> Round | Status | None:
        """The next round, of 1 to `left` evaluations; or why it is done; or None to wait.

        `left` can fall or rise by any amount between calls. The last call has `left` 0, unless the
        method ended the search itself. It is called again after a status if more rows arrive or
        the budget grows, and its first call may already bring any number of rows.
        """

    def best(self, evaluations: Evaluations) -> tuple[Vector, float]:
        """The feasible answer and its estimate (NaN if there is none). It changes no state."""

    def state(self) -> dict[str, Any]:
        """What `restore` needs, as values that `json` takes. A checkpoint stores one a round."""

    def restore(self, state: dict[str, Any]) -> None:
        """Make a new object go on as the one that gave this state, `iterations` included."""

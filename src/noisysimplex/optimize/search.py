"""What a search method and the driver promise each other."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Protocol, TypeAlias, TypeVar

import numpy as np

from noisysimplex.optimize.space import Space, Vector

T = TypeVar("T")

# Feasible points, and how many outputs to take at each.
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


@dataclass(frozen=True)
class Setup:
    """All that a method may know of the problem."""

    space: Space  # the free variables only
    budget: int  # a request that would pass it is refused, which ends the search
    noise_sd: float | None
    crn: bool  # the k-th output at every point shares one random stream
    rng: np.random.Generator  # for the method's own choices


class Search(Protocol):
    """A method. Equal setups and outputs must give equal requests: resuming relies on it."""

    iterations: int

    def run(self) -> Asking[Status]:
        """Ask for outputs until done. Points are never changed once they have been yielded."""

    def best(self) -> tuple[Vector, float]:
        """The feasible answer and its estimate (NaN if there is none), valid at any moment."""

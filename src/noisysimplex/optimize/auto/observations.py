"""What the simulator has said so far."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from noisysimplex.optimize.auto.tilt import Tilt
from noisysimplex.optimize.space import Mask, Vector


@dataclass(frozen=True)
class Observations:
    points: Vector  # in rows
    values: Vector  # +inf where the simulator failed
    counts: Vector  # of the outputs that each value is the mean of

    @classmethod
    def none(cls, dimension: int) -> "Observations":
        return cls(np.empty((0, dimension)), np.empty(0), np.empty(0))

    def __add__(self, more: "Observations") -> "Observations":
        return Observations(
            np.concatenate([self.points, more.points]),
            np.concatenate([self.values, more.values]),
            np.concatenate([self.counts, more.counts]),
        )

    def __getitem__(self, rows: Mask | NDArray[np.intp]) -> "Observations":
        return Observations(self.points[rows], self.values[rows], self.counts[rows])

    @property
    def finite(self) -> Mask:
        return np.isfinite(self.values)

    @property
    def level(self) -> bool:
        """Whether all values are the same."""
        return bool((self.values == self.values[:1]).all())

    @property
    def outputs(self) -> int:
        return int(self.counts.sum())

    def beside(self, latest: "Observations") -> "Observations":
        """Discounted where they have fewer repeats: they all share the first streams' errors."""
        return replace(self, counts=self.counts * np.sqrt(self.counts / latest.counts[0]))


@dataclass(frozen=True)
class Batch:
    """One round's outputs: some at the answer, and the others around it."""

    seen: Observations
    new: Observations  # those of `seen` that no earlier round had
    mean: float  # of the outputs at the answer
    repeats: int  # that `mean` is the mean of
    tilt: Tilt | None = None  # what this round's further streams add to earlier values

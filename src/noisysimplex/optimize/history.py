"""Every output of a search, in the order in which it was asked for."""

from collections.abc import Sequence
from math import isfinite
from typing import Any

import numpy as np
from numpy.typing import NDArray

from noisysimplex.optimize.space import Vector

_PHASES = np.array(["search", "confirm"], dtype=object)


class History:
    def __init__(self) -> None:
        self.outputs: list[Any] = []  # None until it is told
        self.requests: list[tuple[Sequence[Vector], int, int]] = []  # points, repeats, iteration
        self._first_confirming: int | None = None

    def start_confirming(self) -> None:
        self._first_confirming = len(self.outputs)

    def confirming(self) -> list[float]:
        if self._first_confirming is None:
            return []
        return [y for y in self.outputs[self._first_confirming :] if y is not None]

    def any_finite(self) -> bool:
        return any(y is not None and isfinite(y) for y in self.outputs)

    def columns(self, dimension: int) -> dict[str, NDArray[Any]]:
        """A row an output, as columns that `pandas.DataFrame` takes."""
        rows = [(x, n, iteration) for points, n, iteration in self.requests for x in points]
        points, repeats, iterations = zip(*rows, strict=True) if rows else ((), (), ())
        y = np.array(self.outputs, dtype=float)
        untold = [i for i in np.flatnonzero(np.isnan(y)).tolist() if self.outputs[i] is None]
        told = np.delete(np.arange(y.size), untold)
        row_of = np.repeat(np.arange(len(rows)), np.array(repeats, dtype=int))[told]
        x = np.array(points, dtype=float).reshape(-1, dimension).take(row_of, axis=0)
        searching = len(self.outputs) if self._first_confirming is None else self._first_confirming
        return {
            "iteration": np.array(iterations, dtype=int)[row_of],
            "phase": _PHASES.take(told >= searching),
            **{f"x{i}": x[:, i] for i in range(dimension)},
            "y": y[told],
        }

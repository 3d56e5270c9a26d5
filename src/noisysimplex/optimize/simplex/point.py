"""A point and the running summary of its outputs."""

from math import fsum, inf

from noisysimplex.optimize.space import Vector


class Point:
    __slots__ = ("count", "mean", "squares", "x")

    def __init__(self, x: Vector, outputs: list[float]) -> None:
        self.x = x
        self.count = count = len(outputs)
        if count == 1:
            self.mean, self.squares = outputs[0], 0.0
            return
        # Averaging the differences from one output keeps equal outputs exact.
        first = outputs[0]
        try:
            self.mean = mean = first + fsum([y - first for y in outputs]) / count  # Equation 2
            self.squares = fsum([(y - mean) * (y - mean) for y in outputs])
        except (OverflowError, ValueError):
            mean = inf
        if not mean < inf:
            self.mean, self.squares = inf, 0.0

    def add(self, output: float) -> None:
        """Welford's update. One failed output marks the point as failed for good."""
        self.count += 1
        if output == inf or self.mean == inf:
            self.mean = inf
            return
        change = output - self.mean
        self.mean += change / self.count
        self.squares += change * (output - self.mean)

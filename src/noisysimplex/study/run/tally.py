"""Counts failed evaluations for a solver from outside, as the driver does for our own methods."""

from math import isfinite
from typing import Any

from noisysimplex.optimize.engine import LEAST_ERRORS, LEAST_POINTS
from noisysimplex.optimize.problem import Attempted, Call, Simulator, Streams


class TalliedSimulator(Simulator):
    """It also stops a simulator that never works, although `on_error` says to skip errors."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.failures = 0
        self.first_error: str | None = None
        self._worked = False
        self._errors: list[tuple[bytes, BaseException]] = []  # with their points, until one works

    def outputs(self, call: Call, streams: Streams, lost: int = 0, why: str = "") -> list[float]:
        found = super().outputs(call, streams, lost, why)
        failed = [y for y in found if not isfinite(y)]
        self.failures += len(failed)
        self._worked |= len(failed) < len(found)
        for y in failed:
            if isinstance(y, Attempted) and y.raised is not None:
                self.first_error = self.first_error or y.attempts.error
                if not self._worked:
                    self._errors.append((call[1].tobytes(), y.raised.error))
        points = () if self._worked else [point for point, _ in self._errors]
        if len(points) >= LEAST_ERRORS and len(set(points)) >= LEAST_POINTS:
            self.require_that_it_worked()
        return found

    def require_that_it_worked(self) -> None:
        """Raises the first error, if there have been errors and no output."""
        if self._errors and not self._worked:
            (_, error), count = self._errors[0], len(self._errors)
            error.__notes__ = [
                *getattr(error, "__notes__", [])[:1],  # a solver may catch it, and call again
                f"The run is stopped, since none of its first {count} evaluations worked.",
            ]
            raise error

"""Counts failed evaluations for a solver from outside, as the driver does for our own methods."""

from math import isfinite
from typing import Any

from noisysimplex.optimize.engine import never_works
from noisysimplex.optimize.problem import Attempted, Call, Simulator, Streams


class TalliedSimulator(Simulator):
    """It also stops a simulator that never works, although `on_error` says to skip errors."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.failures = 0
        self.first_error: str | None = None
        self._worked = False
        self._errors: list[tuple[bytes, int]] = []  # their points and streams, until one works
        self._raised: BaseException | None = None

    def outputs(self, call: Call, streams: Streams, lost: int = 0, why: str = "") -> list[float]:
        found = super().outputs(call, streams, lost, why)
        failed = [y for y in found if not isfinite(y)]
        self.failures += len(failed)
        self._worked |= len(failed) < len(found)
        for y in failed:
            if isinstance(y, Attempted) and y.raised is not None:
                self.first_error = self.first_error or y.attempts.error
                if not self._worked:
                    self._raised = self._raised or y.raised.error
                    self._errors.append((call[1].tobytes(), call[2]))
        if not self._worked and never_works(self._errors):
            self.require_that_it_worked()
        return found

    def require_that_it_worked(self) -> None:
        """Raises the first error, if there have been errors and no output."""
        if (error := self._raised) is not None and not self._worked:
            count = len(self._errors)
            error.__notes__ = [
                *getattr(error, "__notes__", [])[:1],  # a solver may catch it, and call again
                f"The run is stopped, since none of its first {count} evaluations worked.",
            ]
            raise error

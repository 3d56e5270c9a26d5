"""What `on_error` and `retries` make of a call of the simulator that ends in an error."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import nan
from typing import Any, NamedTuple

from noisysimplex.optimize import checks
from noisysimplex.optimize.problem.outputs import Named
from noisysimplex.optimize.problem.raised import Raised

ON_ERROR = ("raise", "skip")
ADVICE = (
    'To go on past such errors, on_error="skip" counts them as failed evaluations, and '
    "retries=2 tries each again first."
)
LONGEST_ERROR = 200  # characters that an evaluation keeps of its error


class Attempts(NamedTuple):
    """The history of an evaluation that did not succeed at its first call."""

    retries: int
    redraws: int  # the retries with other random numbers, each of which hides an output
    error: str  # the last one


class Attempted(Named):
    """The output of such an evaluation, which is NaN if its last call ended in an error too."""

    attempts: Attempts
    raised: Raised | None = None  # that last error; a checkpoint does not keep it

    @classmethod
    def of(cls, output: float, *attempts: Any) -> "Attempted":
        found = cls(output, getattr(output, "all", None))
        assert isinstance(found, Attempted)
        found.attempts = Attempts(*attempts)
        return found


@dataclass(frozen=True)
class ErrorPolicy:
    on_error: str = "raise"
    retries: int = 0

    @classmethod
    def checked(cls, on_error: Any, retries: Any) -> "ErrorPolicy":
        if not isinstance(on_error, str) or on_error not in ON_ERROR:
            raise ValueError(f"on_error must be 'raise' or 'skip', not {on_error!r}")
        return cls(on_error, checks.whole("retries", retries, 0))

    def redraws(self, retry: int, lost: bool) -> int:
        """How often the stream has been replaced by this retry; the first call is retry 0.

        The first retry keeps the stream, so that a passing fault changes no result. But a sole
        retry of the simulator's own error does not, since the stream may be its cause.
        """
        return max(retry - (lost or self.retries > 1), 0)

    def give_up(self, error: BaseException, redraws: int, count: int) -> list[float]:
        """The `count` outputs of a call that has no retry left, unless its error is raised."""
        if self.on_error == "raise":
            if self.retries:
                error.add_note(f"The evaluation was tried {self.retries + 1} times.")
            error.add_note(ADVICE)
            raise error
        failed = Attempted.of(nan, self.retries, redraws, in_one_line(error))
        failed.raised = Raised(error)
        return [failed] * count


def in_one_line(error: BaseException) -> str:
    line = f"{type(error).__name__}: {error}".splitlines()[0].rstrip(": .")
    return line if len(line) <= LONGEST_ERROR else line[: LONGEST_ERROR - 5] + "[...]"


def redraws_of(outputs: Iterable[float]) -> int:
    """How many outputs were never seen, since their calls failed and were retried anew."""
    return sum(y.attempts.redraws for y in outputs if isinstance(y, Attempted))

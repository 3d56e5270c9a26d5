"""Stops a simulator that never works, although `on_error="skip"` passes over its errors."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from math import isfinite
from typing import NoReturn

from noisysimplex.optimize.engine.driver import Record
from noisysimplex.optimize.engine.evaluations import EvaluationTable
from noisysimplex.optimize.engine.plan import Plan
from noisysimplex.optimize.problem import Candidates
from noisysimplex.optimize.problem.attempts import Attempted

LEAST_ERRORS = 20
LEAST_POINTS = 3  # since it may fail only at the start
LEAST_STREAMS = 3  # or only on the one that common random numbers give to every point
NEW_CHECKPOINT = "A checkpoint keeps these failures, so name a new one."


@contextmanager
def probation(plan: Plan, table: EvaluationTable, record: Record) -> Iterator[Record]:
    """Wraps `record`, to raise the first error if enough others follow it before any output.

    That goes by the evaluations' numbers, since errors tend to arrive first from workers.
    """
    least_points = len(plan.space.listed) if isinstance(plan.space, Candidates) else LEAST_POINTS
    errors: dict[int, BaseException] = {}
    failed: list[tuple[bytes, int]] = []  # the errors among the evaluations before `unread`
    unread, worked = 0, _has_worked(table)

    def watched(index: int, outputs: list[float]) -> None:
        nonlocal unread, worked
        for row, y in enumerate(outputs, index):
            if isinstance(y, Attempted) and y.raised is not None and not worked:
                errors[row] = y.raised.error
        for y in outputs:
            if isinstance(y, Attempted):
                y.raised = None  # its traceback may hold much of the model's data
        record(index, outputs)
        while not worked and unread < len(table.outputs) and table.outputs[unread] is not None:
            if unread in errors:
                point = table.points_and_iterations(unread)[0][0].tobytes()
                failed.append((point, int(table.streams(unread)[0])))
            worked, unread = isfinite(table.outputs[unread]), unread + 1
            if never_works(failed, least_points):
                error = errors[min(errors)]
                if len({stream for _, stream in failed}) < LEAST_STREAMS:
                    error.add_note("Under crn they shared their seeds; retries would try others.")
                _stop(error, len(failed))

    yield watched
    if errors and not _has_worked(table):
        _stop(errors[min(errors)], len(errors))


def never_works(errors: Sequence[tuple[bytes, int]], least_points: int = LEAST_POINTS) -> bool:
    """Whether errors at these points and streams, before any output, are enough to give up."""
    if len(errors) < LEAST_ERRORS or len({point for point, _ in errors}) < least_points:
        return False
    # A method may keep to one stream for long, and it is not waited for without end.
    waited = len(errors) >= LEAST_STREAMS * max(LEAST_ERRORS, least_points)
    return waited or len({stream for _, stream in errors}) >= LEAST_STREAMS


def _has_worked(table: EvaluationTable) -> bool:
    return any(isfinite(y) for y in table.outputs if y is not None)


def _stop(error: BaseException, count: int) -> NoReturn:
    error.add_note(
        f"The search is stopped, since none of its first {count} evaluations worked. Mend the "
        "simulator, or start where it works."
    )
    error.add_note(NEW_CHECKPOINT)
    raise error

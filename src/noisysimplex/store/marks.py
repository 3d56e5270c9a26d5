"""The places in a record's trace."""

from collections.abc import Iterator
from itertools import count, takewhile

MARKS_IN_A_DECADE = (10, 15, 20, 30, 50, 70)


def marks() -> Iterator[int]:
    """The counts of evaluations at which a run notes its answer: 10, 15, 20, 30, 50, 70, ..."""
    return (mark * 10**power for power in count() for mark in MARKS_IN_A_DECADE)


def marks_up_to(outputs: int) -> list[int]:
    return list(takewhile(outputs.__ge__, marks()))

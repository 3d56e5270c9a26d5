"""What the study itself says in the terminal and in Snakemake's log."""

from collections.abc import Iterator
from contextlib import contextmanager

from snakemake.logging import logger

from noisysimplex.store.files import StudyError


def say(text: str) -> None:
    logger.info(text, extra={"from_study": True})


def warn(text: str) -> None:
    logger.warning(f"Warning: {text}", extra={"from_study": True})


def say_error(text: str) -> None:
    logger.error(text, extra={"from_study": True})


@contextmanager
def plain_errors() -> Iterator[None]:
    """End with the message alone: Snakemake would wrap an exception in a traceback."""
    try:
        yield
    except (StudyError, OSError) as error:
        say_error(f"Error: {error}")
        raise SystemExit(1) from None

"""What the study itself says in the terminal and in Snakemake's log."""

from collections.abc import Iterator
from contextlib import contextmanager

from snakemake.logging import logger

from noisysimplex.store.files import StudyError
from noisysimplex.store.grid import Study, noise_label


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


def overview(study: Study) -> str:
    """The noise levels are spelled out, since `[0,5]` can be two levels or a decimal comma."""
    counts = {
        "protocol": len(study.protocols),
        "algorithm": len(study.algorithms),
        "function": len(study.functions),
        "replication": study.replications,
    }
    axes = ", ".join(f"{count:,} {name}{'s' * (count > 1)}" for name, count in counts.items())
    tests = [function for function in study.functions if function.problem["kind"] == "test"]
    levels = sorted({level for function in tests for level in function.noise})
    return axes + (f"; noise {', '.join(map(noise_label, levels))}" if levels else "")

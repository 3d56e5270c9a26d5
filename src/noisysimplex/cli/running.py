"""Runs a search from the command line. However it ends early, it can be resumed."""

import os
import pkgutil
import signal
import sys
import time
import traceback
import uuid
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from math import isfinite
from pathlib import Path
from shlex import quote
from tempfile import gettempdir
from typing import Any

import click

from noisysimplex import minimize
from noisysimplex.optimize.engine import (
    ADVICE,
    AllocationWarning,
    Result,
    first_frames,
    stored_rows,
)
from noisysimplex.optimize.methods import Status
from noisysimplex.problems.program import ProgramError
from noisysimplex.problems.python_file import load
from noisysimplex.study.source import PACKAGE

INTERRUPTED = 130
LAUNCHERS = ("srun", "mpirun", "mpiexec", "ssh")  # they run a program on another node
_ADVICE_IN_FLAGS = ADVICE.replace('on_error="skip"', "--on-error skip").replace(
    "retries=", "--retries "
)


@dataclass
class Journal:
    path: Path
    unfinished: bool = False  # the search has given an answer, but has budget left to go on with


@contextmanager
def searched(
    problem: Callable[[], dict[str, Any]],
    checkpoint: Path | None,
    quiet: bool,
    workers: int,
    executor: str | None,
    no_wait: bool,
    max_time: float | None,
    **settings: Any,
) -> Iterator[Result]:
    """Calls `minimize`, with further arguments from `problem`. Any error ends the command.

    The evaluations are kept until the block ends, so none is lost if a file cannot be written.
    """
    _refuse_shared_paths(click.get_current_context().params)
    with _plain_warnings(), resumable(checkpoint, quiet) as journal:
        with _stdout_to_stderr(), workers_from(executor, workers) as pool:
            result = minimize(
                **problem(),
                checkpoint=journal.path,
                workers=pool,
                wait=not no_wait,
                max_time=_time_left(max_time),
                progress=not quiet,
                **settings,
            )
        journal.unfinished = result.status == Status.TIME
        yield result


def _refuse_shared_paths(options: dict[str, Any]) -> None:
    """A file that the command writes must not be another of its files."""
    read = [("--candidates", options.get("candidates"))]
    read += [("--warm-start", path) for path in options.get("warm_start", ())]
    read += [
        ("the simulator", Path(word.rpartition(".py:")[0] + ".py" if ".py:" in word else word))
        for word in options["target"][:1]
    ]
    written = [(f"--{name}", options.get(name)) for name in ("history", "table", "plot", "page")]
    files = [*written, ("--checkpoint", options["checkpoint"]), *read]
    for at, (flag, path) in enumerate(written):
        for other, its_path in files[at + 1 :]:
            if path and its_path and _same_file(path, its_path):
                raise click.UsageError(f"{flag} and {other} name the same file, {path}.")


def _same_file(one: Path, other: Path) -> bool:
    if one.exists() and other.exists():
        return one.is_file() and one.samefile(other)
    return one.resolve() == other.resolve()


def _time_left(max_time: float | None) -> float | None:
    """`max_time` less the processor time that starting Python and loading the model took."""
    return max_time and max(max_time - time.process_time(), max_time / 2)


@contextmanager
def _plain_warnings() -> Iterator[None]:
    """Shows our own warnings without a file and a line of code, which only Python users need."""

    def show(message: Any, category: Any, filename: str, *rest: Any, **more: Any) -> None:
        if Path(filename).is_relative_to(PACKAGE):
            click.echo(f"Warning: {message}", err=True)
        else:
            usual(message, category, filename, *rest, **more)

    with warnings.catch_warnings():
        usual, warnings.showwarning = warnings.showwarning, show
        if Path(click.get_current_context().params["target"][0]).name in LAUNCHERS:
            warnings.simplefilter("ignore", AllocationWarning)
        yield


@contextmanager
def _stdout_to_stderr() -> Iterator[None]:
    """Whatever a model prints must not get into the answer."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(saved, 1)
        os.close(saved)


@contextmanager
def workers_from(executor: str | None, count: int) -> Iterator[Any]:
    """The `workers` of `minimize`, from `--executor` and `--workers`."""
    if executor is None:
        yield count
        return
    if count != 1:
        raise ValueError("give --workers or --executor, and not both")
    pool = _dask_client(executor) if "://" in executor else _made_by(executor)
    try:
        yield pool
    finally:
        if hasattr(pool, "close"):  # a Dask client, whose `shutdown` would end the whole cluster
            pool.close()
        else:
            pool.shutdown(wait=False)


def _dask_client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ValueError(f"--executor {address} needs Dask: pip install distributed") from None
    return Client(address, set_as_default=False)


def _made_by(name: str) -> Any:
    try:
        make = load(name) if ".py:" in name else pkgutil.resolve_name(name)
    except (ImportError, AttributeError, ValueError) as error:
        raise ValueError(f"--executor {name}: {error}") from None
    if not callable(make) or not hasattr(pool := make(), "submit"):
        raise ValueError(f"--executor {name} must be a class or a function that gives an executor")
    return pool


@contextmanager
def resumable(checkpoint: Path | None, quiet: bool) -> Iterator[Journal]:
    """The user's checkpoint, or one that lasts until the search has ended well."""
    journal = Journal(path := checkpoint or _new_journal())
    repeat = "repeat the command" + ("" if checkpoint else f" with --checkpoint {quote(str(path))}")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if checkpoint is None and not quiet:
        click.echo(f"Until the search ends, its evaluations are kept in {path}", err=True)
    try:
        yield journal
    except (Exception, KeyboardInterrupt, SystemExit) as error:
        click.echo(_in_words(error), err=True)
        if _holds_evaluations(path) and not str(error).startswith(f"checkpoint {path}"):
            click.echo(f"No finished evaluation is lost. To resume, {repeat}", err=True)
        elif checkpoint is None:
            path.unlink(missing_ok=True)
        raise SystemExit(INTERRUPTED if isinstance(error, KeyboardInterrupt) else 1) from None
    if journal.unfinished:
        click.echo(f"To go on, {repeat}", err=True)
    elif checkpoint is None:
        path.unlink()


def _new_journal() -> Path:
    """A path that is new each time: only the user knows if old evaluations fit the model."""
    folder = Path() if os.access(".", os.W_OK) else Path(gettempdir())
    return folder / f"search-{uuid.uuid4().hex[:8]}.checkpoint"


def _holds_evaluations(journal: Path) -> bool:
    try:
        return any(map(isfinite, stored_rows(journal)[0].outputs))
    except (ValueError, OSError):
        return False


def _in_words(error: BaseException) -> str:
    """The cause, after the lines of the user's own code that led to it."""
    if isinstance(error, KeyboardInterrupt):
        return "Interrupted."
    notes = [_ADVICE_IN_FLAGS if n == ADVICE else n for n in getattr(error, "__notes__", [])]
    if isinstance(error, ProgramError):  # it names the point itself, as the first note does
        return "\n".join([f"Error: {error}", *notes[1:]])
    # A wrong index or name in x[...] is the model's mistake, though our code raises it.
    frames = [frame for frame in first_frames(error) if not _is_reading_x(frame)]
    ours = [i for i, frame in enumerate(frames) if Path(frame.filename).is_relative_to(PACKAGE)]
    theirs = frames[ours[-1] + 1 :] if ours else frames
    if not theirs:
        return "\n".join([f"Error: {error}", *notes])
    lines = [f"Error: {type(error).__name__}: {error}", *notes]
    return "".join(traceback.format_list(theirs)) + "\n".join(lines)


def _is_reading_x(frame: traceback.FrameSummary) -> bool:
    return frame.name == "__getitem__" and Path(frame.filename).is_relative_to(PACKAGE)

"""Runs a command so that neither it nor its children outlive the call, however that ends."""

import os
import signal
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

import psutil

GRACE_SECONDS = 1  # between SIGTERM and SIGKILL: `srun` and `mpirun` must end their remote tasks
_END_GROUP_AT_EOF = f'read _; kill -s TERM -- "-$1"; sleep {GRACE_SECONDS}; kill -s KILL -- "-$1"'


def run_to_end(
    command: Sequence[str], folder: Path, out: IO[bytes], err: IO[bytes], timeout: float
) -> str | None:
    """Returns what went wrong, in words that follow "the program", or else None."""
    try:
        process = subprocess.Popen(
            command,
            cwd=folder,
            env=os.environ | {"PWD": str(folder)},
            stdin=subprocess.DEVNULL,
            stdout=out,
            stderr=err,
            start_new_session=True,
        )
    except OSError as error:
        return f"could not be started ({error.strerror})"
    try:
        with _watchdog(process.pid):
            code = process.wait(timeout)
    except subprocess.TimeoutExpired:
        return f"passed its time limit of {timeout:g} s"
    finally:
        _end_with_children(process)
    if code < 0:
        return f"was killed by signal {-code} ({signal.strsignal(-code)})"
    return f"failed with exit status {code}" if code else None


@contextmanager
def _watchdog(group: int) -> Iterator[None]:
    """Ends the process group if this process is killed, which closes the watchdog's input.

    Linux's signal at a parent's death would need `preexec_fn`, which is unsafe among threads.
    """
    if os.name != "posix":
        yield
        return
    with subprocess.Popen(
        ["/bin/sh", "-c", _END_GROUP_AT_EOF, "watchdog", str(group)],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    ) as watchdog:
        try:
            yield
        finally:
            watchdog.kill()


def _end_with_children(process: "subprocess.Popen[bytes]") -> None:
    children = []  # some may have left the process group, as those of `mpirun` and `timeout` do
    try:
        if process.poll() is None:
            with suppress(psutil.Error):
                children = psutil.Process(process.pid).children(recursive=True)
            _signal_group(process, forcibly=False)
            with suppress(subprocess.TimeoutExpired):
                process.wait(GRACE_SECONDS)
    finally:
        _signal_group(process, forcibly=True)
        for child in children:
            with suppress(psutil.Error):
                child.kill()
        process.wait()


def _signal_group(process: "subprocess.Popen[bytes]", forcibly: bool) -> None:
    with suppress(ProcessLookupError, PermissionError):
        if hasattr(os, "killpg"):
            os.killpg(process.pid, signal.SIGKILL if forcibly else signal.SIGTERM)
        else:
            process.kill()

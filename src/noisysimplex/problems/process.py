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
# It is told the program's number, in case that starts a group of its own, as `timeout` does.
_END_GROUPS_AT_EOF = (
    'trap "" TERM; read program; read _; groups="${program:+-$program} 0"; '
    f"kill -s TERM -- $groups; sleep {GRACE_SECONDS}; kill -s KILL -- $groups"
)


def run_to_end(
    command: Sequence[str], folder: Path, out: IO[bytes], err: IO[bytes], timeout: float
) -> str | None:
    """Returns what went wrong, in words that follow "the program", or else None."""
    with _watchdog() as watchdog:
        try:
            process = subprocess.Popen(
                command,
                cwd=folder,
                env=os.environ | {"PWD": str(folder)},
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                process_group=watchdog.pid if watchdog else None,
            )
        except OSError as error:
            return f"could not be started ({error.strerror})"
        try:
            if watchdog and watchdog.stdin:
                with suppress(BrokenPipeError):  # the program has killed its whole group
                    watchdog.stdin.write(b"%d\n" % process.pid)
            code = process.wait(timeout)
        except subprocess.TimeoutExpired:
            return f"passed its time limit of {timeout:g} s"
        finally:
            _end_with_children(process, [process.pid, watchdog.pid] if watchdog else [])
    if code < 0:
        return f"was killed by signal {-code} ({signal.strsignal(-code)})"
    return f"failed with exit status {code}" if code else None


@contextmanager
def _watchdog() -> Iterator["subprocess.Popen[bytes] | None"]:
    """Leads a process group, and ends it if this process is killed, which closes its input.

    It starts before the program, which is so never without it. Linux's signal at a parent's death
    would need `preexec_fn`, which is unsafe among threads.
    """
    if os.name != "posix":
        yield None
        return
    with subprocess.Popen(
        ["/bin/sh", "-c", _END_GROUPS_AT_EOF],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        process_group=0,
    ) as watchdog:
        try:
            yield watchdog
        finally:
            _signal_groups([watchdog.pid], forcibly=True)


def _end_with_children(process: "subprocess.Popen[bytes]", groups: list[int]) -> None:
    children = []  # some may have left the process groups, as those of `mpirun` do
    try:
        if process.poll() is None:
            with suppress(psutil.Error):
                children = psutil.Process(process.pid).children(recursive=True)
            _signal_groups(groups, forcibly=False)
            with suppress(subprocess.TimeoutExpired):
                process.wait(GRACE_SECONDS)
    finally:
        _signal_groups(groups, forcibly=True)
        process.kill()
        for child in children:
            with suppress(psutil.Error):
                child.kill()
        process.wait()


def _signal_groups(groups: list[int], forcibly: bool) -> None:
    for group in groups:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(group, signal.SIGKILL if forcibly else signal.SIGTERM)

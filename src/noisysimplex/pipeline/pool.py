"""Warm worker processes. Starting Python for each run would cost ten times the run itself, and
Snakemake's threads alone would share one interpreter with a simulator that may crash it.
"""

import atexit
import json
import os
import signal
import subprocess
import sys
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

from noisysimplex.pipeline.resources import Resources

GRACE_SECONDS = 5


class JobError(Exception):
    """A job failed."""


class WorkerDied(JobError):
    pass


class Interrupted(JobError):
    pass


class Pool:
    """Safe to call from several threads: each caller gets a worker of its own.

    Workers run in `folder`. They end with this process, and as soon as the path `needed` is gone.
    """

    def __init__(self, folder: Path | None = None, needed: Path = Path("/")) -> None:
        self._folder, self._needed = folder, needed
        self._idle: dict[Resources, list[_Worker]] = defaultdict(list)
        self._all: list[_Worker] = []
        self._lifeline, self._held_open = os.pipe()
        atexit.register(self.close)

    def do(
        self,
        job: str,
        log: Path | None = None,
        resources: Resources | None = None,
        **arguments: Any,
    ) -> Any:
        """Call a function of `jobs`. Whatever it prints is added to `log`."""
        resources = resources or Resources()
        worker = self._take(resources)
        reply = worker.ask({"job": job, "arguments": arguments})
        printed = worker.printed()
        if reply is None:
            death = worker.cause_of_death()
            _add_to(log, printed + f"{death}\n".encode())
            raise death
        self._idle[resources].append(worker)
        _add_to(log, printed)
        if "error" in reply:
            raise JobError(reply["error"])
        return reply["value"]

    def close(self) -> None:
        for worker in self._all:
            worker.process.terminate()
        while self._all:
            self._all.pop().end()
        self._idle.clear()

    def _take(self, resources: Resources) -> "_Worker":
        with suppress(IndexError):
            while (worker := self._idle[resources].pop()).process.poll() is not None:
                pass
            return worker
        worker = _Worker(self._lifeline, self._folder, self._needed, resources)
        self._all.append(worker)
        return worker


def _add_to(log: Path | None, printed: bytes) -> None:
    if printed and log is not None:
        with suppress(OSError):  # a full disk must not hide the job's own error
            log.parent.mkdir(parents=True, exist_ok=True)
            with log.open("ab") as file:
                file.write(printed)


class _Worker:
    def __init__(
        self, lifeline: int, folder: Path | None, needed: Path, resources: Resources
    ) -> None:
        (their_requests, requests), (replies, their_replies) = os.pipe(), os.pipe()
        theirs = their_requests, their_replies, lifeline
        self._output = TemporaryFile("a+b", buffering=0)  # noqa: SIM115
        # With --sdm conda, this package has another environment than Snakemake.
        python = os.environ.get("NOISYSIMPLEX_PYTHON", sys.executable)
        self.process = subprocess.Popen(
            # -P: a user's queue.py in the working folder must not hide Python's own.
            [python, "-P", "-m", "noisysimplex.pipeline.worker", needed, *map(str, theirs)],
            stdin=subprocess.DEVNULL,
            stdout=self._output,
            stderr=subprocess.STDOUT,
            pass_fds=theirs,
            cwd=folder,
            env=os.environ
            | resources.environment()
            | {"PYTHONFAULTHANDLER": "1", "PYTHONHASHSEED": "0"},
        )
        os.close(their_requests)
        os.close(their_replies)
        self._requests, self._replies = os.fdopen(requests, "wb"), os.fdopen(replies, "rb")

    def ask(self, request: dict[str, Any]) -> dict[str, Any] | None:
        """The reply, or None if the worker died."""
        try:
            self._requests.write(json.dumps(request).encode() + b"\n")
            self._requests.flush()
        except BrokenPipeError:
            return None
        line = self._replies.readline()
        return json.loads(line) if line.endswith(b"\n") else None

    def printed(self) -> bytes:
        """What it has printed since this was last asked."""
        self._output.seek(0)
        if text := self._output.read():
            self._output.truncate(0)
        return text

    def cause_of_death(self) -> JobError:
        code = self.process.wait()
        if code in (128 + signal.SIGINT, 128 + signal.SIGTERM):
            return Interrupted("interrupted")
        if code < 0:
            return WorkerDied(
                f"the worker process died of signal {-code} ({signal.strsignal(-code)})"
            )
        return WorkerDied(f"the worker process ended with exit status {code}")

    def end(self) -> None:
        try:
            self.process.wait(GRACE_SECONDS)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()
        for stream in (self._requests, self._replies, self._output):
            with suppress(OSError):
                stream.close()

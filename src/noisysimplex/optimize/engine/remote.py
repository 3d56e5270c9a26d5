"""What happens in a worker, which may be a thread, a process, or on another machine."""

import os
import signal
import threading
import time
import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from types import FrameType
from typing import Any, NamedTuple

from noisysimplex.optimize.engine.generators import Generators
from noisysimplex.optimize.problem import Call, Simulator, Streams
from noisysimplex.optimize.problem.raised import Raised
from noisysimplex.optimize.problem.simulator import Terminated

GRACE_SECONDS = 2.0
KEPT_JOBS = 8  # by a worker that outlives its searches


@dataclass
class Job:
    """A search's simulator as one process holds it."""

    simulator: Simulator
    streams: Streams
    generators: Generators | None = None  # None in the search's own process, which has no copy
    process: int = field(default_factory=os.getpid)
    token: str = field(default_factory=lambda: uuid.uuid4().hex)


class Reply(NamedTuple):
    outputs: list[float]
    worker: str
    marks: list[bytes]  # see `Generators.call`


class NoJob(Exception):
    """This worker has not been sent the job, and shares no memory with the search."""


jobs: dict[str, Job] = {}
_deposited: dict[str, bytes] = {}  # jobs that have arrived, and are not yet unpickled
_started_for: set[str] = set()  # the job, if this process was started for one
_loading = threading.Lock()


def simulate(name: str, pickled: bytes | None, call: Call, *lost: Any) -> Reply | Raised:
    """The outputs of one call. `pickled` is the job, for a worker that may not have it yet.

    The simulator's error is returned, so that any error of the future is one of the worker.
    """
    job = _job(name, pickled)
    try:
        if job.generators is None:
            return Reply(job.simulator.outputs(call, job.streams, *lost), job.token, [])
        with job.generators.call(reseed=not job.simulator.takes_rng) as marks:
            return Reply(job.simulator.outputs(call, job.streams, *lost), job.token, marks)
    except Exception as error:
        return Raised(error)


def prepare(name: str, pickled: bytes | None) -> None:
    _job(name, pickled)


def deposit(name: str, pickled: bytes) -> None:
    """Leave a job with this worker, so that no call has to bring it."""
    if name not in jobs:
        _deposited[name] = pickled
    for old in list(_deposited)[:-KEPT_JOBS]:
        _deposited.pop(old, None)


def _job(name: str, pickled: bytes | None) -> Job:
    with _loading:
        if (job := jobs.get(name)) is not None and job.process == os.getpid():
            return job
        generators = Generators(shared=name not in _started_for)
        if pickled := pickled or _deposited.get(name):
            simulator, streams = generators.load(pickled)
        elif job is not None:  # this process was forked from the search's
            simulator, streams = job.simulator, job.streams
        else:
            raise NoJob
        _deposited.pop(name, None)
        for old in [other for other in jobs if jobs[other].generators is not None][:-KEPT_JOBS]:
            del jobs[old]
        jobs[name] = Job(simulator, streams, generators)
        return jobs[name]


def start_local_worker(name: str, pickled: bytes | None, parent: int) -> None:
    def orphaned() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends the workers
    if os.name == "posix":
        exit_when(orphaned)
    _started_for.add(name)
    if pickled is not None:
        deposit(name, pickled)


def exit_when(orphaned: Callable[[], object]) -> None:
    """End this process once `orphaned` returns, giving `finally` blocks a moment to run."""

    def unwind(number: int, frame: FrameType | None) -> None:
        threading.Thread(target=exit_soon, daemon=True).start()
        raise Terminated(128 + number)

    def exit_soon() -> None:
        time.sleep(GRACE_SECONDS)
        os._exit(1)

    def watch() -> None:
        orphaned()
        os.kill(os.getpid(), signal.SIGTERM)

    signal.signal(signal.SIGTERM, unwind)
    threading.Thread(target=watch, daemon=True).start()

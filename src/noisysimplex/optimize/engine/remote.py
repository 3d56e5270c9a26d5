"""What happens in a worker, which may be a thread, a process, or on another machine."""

import gc
import os
import pickle
import random
import secrets
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from types import FrameType
from typing import Any

from numpy.random import BitGenerator, SeedSequence

from noisysimplex.optimize.problem import Call, Simulator, Streams
from noisysimplex.optimize.problem.raised import Raised
from noisysimplex.optimize.problem.simulator import Terminated

GRACE_SECONDS = 2.0
KEPT_JOBS = 8  # by a worker that outlives its searches
_lock = threading.Lock()


class Reseeder:
    """Finds the generators of this process, and seeds each one anew, once.

    Every worker has a copy of any generator that the simulator keeps for itself, all in one state.
    Left alone, the workers would all draw the same noise.
    """

    running = 0  # calls in this process, whose own generators must be left alone

    def __init__(self) -> None:
        self._done: dict[int, object] = {}
        self._calls = self._modules = 0

    @contextmanager
    def call(self) -> Iterator[None]:
        """Wraps a call. It looks again after the first, and after any that imported a module."""
        with _lock:
            due = self._calls == 1 or self._modules != len(sys.modules)
            if not self._modules or (due and not Reseeder.running):
                self._reseed_all()
            self._calls += 1
            Reseeder.running += 1
        try:
            yield
        finally:
            with _lock:
                Reseeder.running -= 1

    def _reseed_all(self) -> None:
        for thing in gc.get_objects():
            if issubclass(type(thing), _KINDS) and id(thing) not in self._done:
                self._done[id(thing)] = thing
                with suppress(Exception):  # another library's subclass may not allow it
                    _reseed(thing)
        if hasattr(torch := sys.modules.get("torch"), "seed") and id(torch) not in self._done:
            self._done[id(torch)] = torch.seed()  # type: ignore[union-attr]
        self._modules = len(sys.modules)


_KINDS = (random.Random, BitGenerator, SeedSequence)


def _reseed(thing: Any) -> None:
    if isinstance(thing, random.Random):
        thing.seed()
    elif isinstance(thing, BitGenerator):
        thing.state = type(thing)().state
    else:  # it keeps its own numbers, and spawns other children
        thing.__init__(**thing.state | {"n_children_spawned": secrets.randbits(31)})


@dataclass
class Job:
    simulator: Simulator
    streams: Streams
    home: int | None = field(default_factory=os.getpid)  # None in an unpickled copy
    reseeder: Reseeder = field(default_factory=Reseeder)


class NoJob(Exception):
    """The job could not be pickled, and this worker shares no memory with its sender."""


jobs: dict[str, Job] = {}
_local_pickles: dict[str, bytes | None] = {}  # a local worker is sent its job only once
_loading = threading.Lock()


def simulate(name: str, pickled: bytes | None, call: Call, *lost: Any) -> list[float] | Raised:
    """The outputs of one call. `pickled` is the job, for a worker that may not have it yet.

    The simulator's error is returned, so that any error of the future is one of the worker.
    """
    job = _job(name, pickled)
    try:
        if job.home == os.getpid():  # a thread of the search's own process
            return job.simulator.outputs(call, job.streams, *lost)
        with job.reseeder.call():
            return job.simulator.outputs(call, job.streams, *lost)
    except Exception as error:
        return Raised(error)


def prepare(name: str, pickled: bytes | None) -> None:
    _job(name, pickled)


def _job(name: str, pickled: bytes | None) -> Job:
    with _loading:
        if name not in jobs:
            if (pickled := pickled or _local_pickles.get(name)) is None:
                raise NoJob
            for old in [other for other in jobs if jobs[other].home is None][:-KEPT_JOBS]:
                del jobs[old]
            simulator, streams = pickle.loads(pickled)
            jobs[name] = Job(simulator, streams, home=None)
        return jobs[name]


def start_local_worker(name: str, pickled: bytes | None, parent: int) -> None:
    def orphaned() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends the workers
    if os.name == "posix":
        exit_when(orphaned)
    _local_pickles[name] = pickled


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

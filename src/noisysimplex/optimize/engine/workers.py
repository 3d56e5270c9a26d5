"""Evaluations on several workers at once: processes of our own, or the user's executor."""

import multiprocessing
import os
import sys
import time
import uuid
from collections.abc import Callable
from concurrent.futures import (
    BrokenExecutor,
    CancelledError,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
    wait,
)
from contextlib import suppress
from functools import partial
from math import inf
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

from noisysimplex.optimize.engine import remote
from noisysimplex.optimize.engine.cores import usable_cores
from noisysimplex.optimize.engine.driver import Driver, Record
from noisysimplex.optimize.engine.pickling import pickled_whole
from noisysimplex.optimize.engine.repeats import Repeats
from noisysimplex.optimize.problem import Call, Simulator, Streams
from noisysimplex.optimize.problem.attempts import in_one_line
from noisysimplex.optimize.problem.raised import Raised
from noisysimplex.optimize.problem.simulator import Terminated

TICK_SECONDS = 0.01  # between looks at the clock, under a time limit
RECOUNT_SECONDS = 2.0  # a cluster may grow or shrink
SMALL_JOB = 2**15  # bytes; a larger simulator is sent only to workers that lack it


class LocalPool:
    """Processes of our own. Each has an executor to itself, since a process that dies breaks its
    executor: so only its own call is lost, and a new process takes its place.
    """

    def __init__(self, count: int, start: Callable[[], Any]) -> None:
        self.num_workers, self._start = count, start
        self._latest: dict[Any, Future[Any]] = {}  # each executor, and what it was last given

    def submit(self, *task: Any) -> Future[Any]:
        for executor in [one for one, future in self._latest.items() if future.done()]:
            if not isinstance(self._latest.pop(executor).exception(), Terminated):
                with suppress(BrokenExecutor):
                    return self._give(executor, task)
            self._end(executor, kill=True)
        return self._give(self._start(), task)

    def shutdown(self, kill: bool) -> None:
        with ThreadPoolExecutor(self.num_workers) as together:
            list(together.map(partial(self._end, kill=kill), self._latest))

    def _give(self, executor: Any, task: tuple[Any, ...]) -> Future[Any]:
        self._latest[executor] = future = executor.submit(*task)
        return future

    def _end(self, executor: Any, kill: bool) -> None:
        if isinstance(executor, ProcessPoolExecutor):
            for process in list((executor._processes or {}).values()):
                process.terminate()
            executor.shutdown()
            return
        if kill and (call := self._latest.get(executor)) is not None and not call.done():
            _let_its_program_end(executor, call)
        executor.shutdown(kill_workers=kill)


def _let_its_program_end(executor: Any, call: Future[Any]) -> None:
    """Warns a worker that runs a program, since an `srun` that is killed leaves its job running."""
    import psutil

    for pid in list(executor._processes or ()):
        with suppress(psutil.Error):
            if (worker := psutil.Process(pid)).children():
                worker.terminate()
                wait([call], remote.GRACE_SECONDS)


class Submitted(NamedTuple):
    call: Call
    lost: int = 0  # how often it has been lost with its worker
    why: str = ""  # the last time


class Workers:
    def __init__(self, workers: Any, simulator: Simulator, streams: Streams) -> None:
        self._name, self._simulator = uuid.uuid4().hex, simulator
        self._running: dict[Future[Any], Submitted] = {}
        self.repeats = Repeats()
        self._supplied: set[str] = set()  # the Dask workers that have been sent the job
        self._replied: set[str] = set()  # the workers that are known to have it
        self._asked_for_job = False  # by a worker, and no new worker has replied since
        self._finished: SimpleQueue[Future[Any]] = SimpleQueue()
        self._is_ours, self._hurried = isinstance(workers, int), False
        self._pickled: bytes | None = None
        self._unpicklable: Exception | None = None
        try:
            if not isinstance(workers, ThreadPoolExecutor):
                self._pickled = pickled_whole((simulator, streams))
        except Exception as error:  # a worker that shares our memory needs no pickle
            self._unpicklable = error
        if self._is_ours:
            self._executor: Any = self._local_pool(workers)
        else:  # a Dask client has futures of its own kind
            dask = hasattr(workers, "get_executor")
            self._executor = workers.get_executor(pure=False) if dask else workers
        remote.jobs[self._name] = remote.Job(simulator, streams)

    def __enter__(self) -> "Workers":
        return self

    def __exit__(self, *exception: object) -> None:
        if not self._is_ours:
            self._cancel()
        remote.jobs.pop(self._name)
        if self._is_ours:
            self._executor.shutdown(kill=self._hurried or bool(self._running))

    def serve(self, driver: Driver, record: Record, ahead: bool, timed: bool) -> None:
        """Simulate until the driver is done. After a failure, calls under way still arrive."""
        self._hurried, size, counted = timed, 0.0, -inf
        if timed:
            self._warm_up(driver)
        try:
            while True:
                if time.monotonic() - counted > RECOUNT_SECONDS:
                    size, counted = self._size(at_a_guess=ahead or timed), time.monotonic()
                    self._supply_dask_workers()
                for call in driver.take(size - len(self._running), ahead):
                    self._submit(Submitted(call))
                if driver.done:
                    break
                self._receive(record, TICK_SECONDS if timed else RECOUNT_SECONDS)
        except Exception:
            with suppress(Exception):
                self._drain(record, patient=not timed)
            raise
        except BaseException:  # Ctrl-C
            self._drain(record, patient=False)
            raise
        self._drain(record, patient=not timed)

    def _warm_up(self, driver: Driver) -> None:
        """Wait for the workers to start, so that the clock does not take that for a slow call."""
        started: SimpleQueue[Future[Any]] = SimpleQueue()
        size = int(self._size(at_a_guess=True))
        needed = size if self._is_ours else 1
        for _ in range(size):
            future = self._executor.submit(remote.prepare, self._name, self._pickled)
            future.add_done_callback(started.put)
        while started.qsize() < needed and not driver.done:
            time.sleep(TICK_SECONDS)
            driver.take(0)

    def _local_pool(self, count: int) -> LocalPool:
        start: dict[str, Any] = {
            "initializer": remote.start_local_worker,
            "initargs": (self._name, self._pickled, os.getpid()),
        }
        if self._unpicklable is None:
            import loky

            self._pickled = None  # each worker is sent it once
            return LocalPool(count, partial(loky.ProcessPoolExecutor, 1, **start))
        if sys.platform != "linux":  # a fork can crash on macOS, and Windows has none
            raise self._cannot_be_sent()
        fork = multiprocessing.get_context("fork")
        return LocalPool(count, partial(ProcessPoolExecutor, 1, fork, **start))

    def _size(self, at_a_guess: bool) -> float:
        """How many calls the executor runs at once; if it does not say, a guess or infinity."""
        executor, size = self._executor, None
        if hasattr(client := getattr(executor, "_client", None), "nthreads"):
            size = sum(client.nthreads().values())  # type: ignore[union-attr]
        else:
            size = getattr(executor, "num_workers", None) or getattr(executor, "_max_workers", None)
        return size or (usable_cores() if at_a_guess else inf)

    def _supply_dask_workers(self) -> None:
        """Send a large job to each new worker, once."""
        client = getattr(self._executor, "_client", None)
        if self._pickled is None or len(self._pickled) <= SMALL_JOB or not hasattr(client, "run"):
            return
        if new := list(client.nthreads().keys() - self._supplied):  # type: ignore[union-attr]
            self._supplied.update(new)
            with suppress(Exception):  # a worker that lacks it all the same says so
                client.run(remote.deposit, self._name, self._pickled, workers=new)  # type: ignore[union-attr]

    def _submit(self, task: Submitted) -> None:
        # The executor picks the worker, so the call that is sent again may miss the one that asked.
        with_job = self._asked_for_job or len(self._pickled or b"") <= SMALL_JOB
        pickled = self._pickled if with_job else None
        future = self._executor.submit(remote.simulate, self._name, pickled, *task)
        self._running[future] = task
        future.add_done_callback(self._finished.put)

    def _receive(self, record: Record, timeout: float | None, retry: bool = True) -> None:
        try:
            future = self._finished.get(timeout=timeout)
        except Empty:
            return
        if future not in self._running:
            return
        task, cancelled = self._running.pop(future), future.cancelled()
        error = CancelledError("the call was cancelled") if cancelled else future.exception()
        if error is None:
            if isinstance(reply := future.result(), Raised):
                raise reply.error
            self._asked_for_job &= reply.worker in self._replied
            self._replied.add(reply.worker)
            self.repeats.note(task.call, reply.worker, reply.marks, reply.outputs)
            record(task.call[0], reply.outputs)
        elif not isinstance(error, Exception | Terminated):
            raise error
        elif retry and not isinstance(error, remote.NoJob):
            self._recover(record, task.call, task.lost, error)
        elif self._unpicklable is not None:
            raise self._cannot_be_sent() from self._unpicklable
        elif retry:
            self._asked_for_job = True
            self._submit(task)

    def _recover(self, record: Record, call: Call, lost: int, error: BaseException) -> None:
        """Deal with a call that was lost with its worker, as with an error of the simulator."""
        if isinstance(error, Terminated):
            error = BrokenExecutor("a worker was told to end")
        cause = "A worker died" if isinstance(error, BrokenExecutor) else "This happened"
        error.add_note(f"{cause} while {self._simulator.described(call[1])} was simulated.")
        if not self._is_ours and not self._takes_calls():
            error.add_note(
                "The executor takes no more calls. If workers is a number, each process that dies "
                "is replaced, and on_error and retries apply."
            )
            raise error
        policy = self._simulator.policy
        if lost < policy.retries:
            self._submit(Submitted(call, lost + 1, in_one_line(error)))
        else:
            record(call[0], policy.give_up(error, policy.redraws(lost, True), call[3]))

    def _takes_calls(self) -> bool:
        try:
            self._executor.submit(int)
        except Exception:
            return False
        return True

    def _drain(self, record: Record, patient: bool) -> None:
        """Keep what has been paid for: the calls that have ended or, if `patient`, begun."""
        if patient and self._size(at_a_guess=False) == inf:  # or else none is queued
            self._cancel()
        while self._running and (patient or not self._finished.empty()):
            with suppress(Exception):  # the first failure is the one to report
                self._receive(record, None, retry=False)

    def _cancel(self) -> None:
        for future in [future for future in self._running if future.cancel()]:
            del self._running[future]

    def _cannot_be_sent(self) -> ValueError:
        return ValueError(
            f"workers: the simulator cannot be pickled ({self._unpicklable}), so it cannot be sent "
            "to another process. Let it open such things in its first call, or give a "
            "ThreadPoolExecutor"
        )

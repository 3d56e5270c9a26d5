"""Evaluations on several workers at once: processes of our own, or the user's executor."""

import multiprocessing
import os
import re
import site
import sys
import sysconfig
import time
import uuid
from collections.abc import Callable, Iterable
from concurrent.futures import (
    BrokenExecutor,
    CancelledError,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)
from contextlib import suppress
from functools import partial
from math import inf
from queue import Empty, SimpleQueue
from types import ModuleType
from typing import Any

import cloudpickle

from noisysimplex.optimize.engine import remote
from noisysimplex.optimize.engine.driver import Driver, Record
from noisysimplex.optimize.problem import Call, Simulator, Streams
from noisysimplex.optimize.problem.attempts import in_one_line
from noisysimplex.optimize.problem.raised import Raised
from noisysimplex.optimize.problem.simulator import Terminated

TICK_SECONDS = 0.01  # between looks at the clock, under a time limit
RECOUNT_SECONDS = 2.0  # a cluster may grow or shrink


def usable_cores() -> int:
    """The cores that the affinity mask, the container and the SLURM allocation all allow."""
    from loky import cpu_count

    names = "SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "SLURM_JOB_CPUS_PER_NODE"
    allocated = (re.match(r"\d+", os.environ.get(name, "")) for name in names)
    return int(min(cpu_count(), next((int(found[0]) for found in allocated if found), inf)))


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

    @staticmethod
    def _end(executor: Any, kill: bool) -> None:
        if isinstance(executor, ProcessPoolExecutor):
            for process in list((executor._processes or {}).values()):
                process.terminate()
            executor.shutdown()
        else:
            executor.shutdown(kill_workers=kill)


class Workers:
    def __init__(self, workers: Any, simulator: Simulator, streams: Streams) -> None:
        self._name, self._simulator = uuid.uuid4().hex, simulator
        self._running: dict[Future[Any], tuple[Call, int]] = {}  # with how often each was lost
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
                for call in driver.take(size - len(self._running), ahead):
                    self._submit(call)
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
        if "fork" not in multiprocessing.get_all_start_methods():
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

    def _submit(self, call: Call, lost: int = 0, why: str = "") -> None:
        future = self._executor.submit(remote.simulate, self._name, self._pickled, call, lost, why)
        self._running[future] = call, lost
        future.add_done_callback(self._finished.put)

    def _receive(self, record: Record, timeout: float | None, retry: bool = True) -> None:
        try:
            future = self._finished.get(timeout=timeout)
        except Empty:
            return
        if future not in self._running:
            return
        call, lost = self._running.pop(future)
        error = (
            CancelledError("the call was cancelled") if future.cancelled() else future.exception()
        )
        if isinstance(error, remote.NoJob):
            raise self._cannot_be_sent() from self._unpicklable
        if error is None:
            if isinstance(found := future.result(), Raised):
                raise found.error
            record(call[0], list(found))
        elif not isinstance(error, Exception | Terminated):
            raise error
        elif retry:
            self._recover(record, call, lost, error)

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
            self._submit(call, lost + 1, in_one_line(error))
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
        return ValueError(f"workers: the simulator cannot be pickled ({self._unpicklable})")


def pickled_whole(content: Any) -> bytes:
    """A pickle from which another process or machine gets the content as it is here and now.

    A plain pickle names a module's function, and a worker imports the module anew. That would lose
    a value set there since, so the user's own single-file modules are sent whole, if they can be.
    """
    own = _not_installed()
    unknown = [module for module in own if not _importable(module)]
    single = [m for m in own if "." not in m.__name__ and not hasattr(m, "__path__")]
    try:
        return _with_modules(content, {*unknown, *single})
    except Exception:
        return _with_modules(content, unknown)


def _with_modules(content: Any, modules: Iterable[ModuleType]) -> bytes:
    added = [m for m in modules if m.__name__ not in cloudpickle.list_registry_pickle_by_value()]
    try:
        for module in added:
            cloudpickle.register_pickle_by_value(module)
        return bytes(cloudpickle.dumps(content))
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)


def _not_installed() -> list[ModuleType]:
    installed = (sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages())
    found = []
    for name, module in list(sys.modules.items()):
        if type(module) is not ModuleType or name.partition(".")[0] in ("__main__", "noisysimplex"):
            continue
        file = vars(module).get("__file__") or ""
        if file.endswith(".py") and not file.startswith(installed) and module.__name__ == name:
            found.append(module)
    return found


def _importable(module: ModuleType) -> bool:
    """Whether its name leads to its file, which it need not for one that was loaded by path."""
    parts, path, spec = module.__name__.split("."), None, None
    for end in range(1, len(parts) + 1):
        specs = (finder.find_spec(".".join(parts[:end]), path) for finder in sys.meta_path)
        try:
            if (spec := next(filter(None, specs), None)) is None:
                return False
        except (ImportError, LookupError, AttributeError):
            return False
        path = list(spec.submodule_search_locations or [])
    return spec is not None and spec.origin == module.__file__

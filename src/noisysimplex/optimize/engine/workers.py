"""Evaluations on several workers at once: processes of our own, or the user's executor."""

import multiprocessing
import os
import re
import site
import sys
import sysconfig
import time
import uuid
from collections.abc import Iterable
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress
from math import inf
from queue import Empty, SimpleQueue
from types import ModuleType
from typing import Any

import cloudpickle

from noisysimplex.optimize.engine import remote
from noisysimplex.optimize.engine.driver import Driver, Record
from noisysimplex.optimize.problem import Call, Simulator, Streams

TICK_SECONDS = 0.01  # between looks at the clock, under a time limit
RECOUNT_SECONDS = 2.0  # a cluster may grow or shrink


def usable_cores() -> int:
    """The cores that the affinity mask, the container and the SLURM allocation all allow."""
    from loky import cpu_count

    names = "SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "SLURM_JOB_CPUS_PER_NODE"
    allocated = (re.match(r"\d+", os.environ.get(name, "")) for name in names)
    return int(min(cpu_count(), next((int(found[0]) for found in allocated if found), inf)))


class Workers:
    def __init__(self, workers: Any, simulator: Simulator, streams: Streams) -> None:
        self._name, self._simulator = uuid.uuid4().hex, simulator
        self._running: dict[Future[Any], Call] = {}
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
            self._executor = self._local_pool(workers)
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
        if isinstance(self._executor, ProcessPoolExecutor) and self._is_ours:
            for process in list((self._executor._processes or {}).values()):
                process.terminate()
            self._executor.shutdown()
        elif self._is_ours:
            self._executor.shutdown(kill_workers=self._hurried or bool(self._running))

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
        """Wait until a worker has started, so that the clock does not take that for a slow call."""
        started: SimpleQueue[Future[Any]] = SimpleQueue()
        for _ in range(int(self._size(at_a_guess=True))):
            future = self._executor.submit(remote.prepare, self._name, self._pickled)
            future.add_done_callback(started.put)
        while started.empty() and not driver.done:
            time.sleep(TICK_SECONDS)
            driver.take(0)

    def _local_pool(self, count: int) -> Any:
        start: dict[str, Any] = {
            "initializer": remote.start_local_worker,
            "initargs": (self._name, self._pickled, os.getpid()),
        }
        if self._unpicklable is None:
            import loky

            self._pickled = None  # each worker is sent it once
            return loky.ProcessPoolExecutor(count, **start)
        if "fork" not in multiprocessing.get_all_start_methods():
            raise self._cannot_be_sent()
        return ProcessPoolExecutor(count, multiprocessing.get_context("fork"), **start)

    def _size(self, at_a_guess: bool) -> float:
        """How many calls the executor runs at once; if it does not say, a guess or infinity."""
        executor, size = self._executor, None
        if hasattr(client := getattr(executor, "_client", None), "nthreads"):
            size = sum(client.nthreads().values())  # type: ignore[union-attr]
        else:
            size = getattr(executor, "num_workers", None) or getattr(executor, "_max_workers", None)
        return size or (usable_cores() if at_a_guess else inf)

    def _submit(self, call: Call) -> None:
        future = self._executor.submit(remote.simulate, self._name, self._pickled, call)
        self._running[future] = call
        future.add_done_callback(self._finished.put)

    def _receive(self, record: Record, timeout: float | None) -> None:
        try:
            future = self._finished.get(timeout=timeout)
        except Empty:
            return
        if (call := self._running.pop(future, None)) is not None:
            record(call[0], self._outputs(future, call))

    def _outputs(self, future: Future[Any], call: Call) -> list[float]:
        try:
            found = future.result()
        except remote.NoJob:
            raise self._cannot_be_sent() from self._unpicklable
        except Exception as error:
            if not hasattr(error, "__notes__"):
                cause = "A worker died" if isinstance(error, BrokenExecutor) else "This happened"
                error.add_note(f"{cause} while {self._simulator.described(call[1])} was simulated.")
            raise
        if isinstance(found, remote.Failure):
            raise found.exception()
        return list(found)

    def _drain(self, record: Record, patient: bool) -> None:
        """Keep what has been paid for: the calls that have ended or, if `patient`, begun."""
        if patient and self._size(at_a_guess=False) == inf:  # or else none is queued
            self._cancel()
        while self._running and (patient or not self._finished.empty()):
            with suppress(Exception):  # the first failure is the one to report
                self._receive(record, None)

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

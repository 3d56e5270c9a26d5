"""Outputs from several processes at once."""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from itertools import islice
from types import FrameType, TracebackType
from typing import Any

from noisysimplex.optimize.simulator import Call, Simulator
from noisysimplex.optimize.streams import Streams

GRACE_SECONDS = 2.0
_in_worker: tuple[Simulator, Streams]


class Workers:
    def __init__(self, count: int, simulator: Simulator, streams: Streams) -> None:
        self._count = count
        self._pool = ProcessPoolExecutor(
            count, initializer=_start_worker, initargs=(_ByValue((simulator, streams)),)
        )

    def __enter__(self) -> "Workers":
        return self

    def __exit__(self, kind: Any, error: BaseException | None, trace: TracebackType | None) -> None:
        if error is not None:
            for process in list((self._pool._processes or {}).values()):
                process.terminate()
        self._pool.shutdown(cancel_futures=True)

    def outputs(self, calls: list[Call]) -> Iterator[tuple[int, list[float]]]:
        """Each call's outputs as they finish. After a failure, those under way still arrive."""
        waiting = iter(calls)
        running: dict[Future[list[float]], Call] = {}
        failure: BaseException | None = None
        while True:
            if failure is None:
                for call in islice(waiting, self._count - len(running)):
                    running[self._pool.submit(_simulate, call)] = call
            if not running:
                break
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                index, x, _, _ = running.pop(future)
                if (error := future.exception()) is None:
                    yield index, future.result()
                    continue
                if isinstance(error, BrokenProcessPool):
                    error.add_note(f"A worker died while x = {x.tolist()} was being simulated.")
                failure = failure or error
        if failure is not None:
            raise failure


def exit_when(orphaned: Callable[[], object]) -> None:
    """End this process once `orphaned` returns, giving `finally` blocks a moment to run."""

    def unwind(number: int, frame: FrameType | None) -> None:
        threading.Thread(target=exit_soon, daemon=True).start()
        raise SystemExit(128 + number)

    def exit_soon() -> None:
        time.sleep(GRACE_SECONDS)
        os._exit(1)

    def watch() -> None:
        orphaned()
        os.kill(os.getpid(), signal.SIGTERM)

    signal.signal(signal.SIGTERM, unwind)
    threading.Thread(target=watch, daemon=True).start()


class _ByValue:
    """Lets a lambda or a notebook's function reach a worker that is not forked."""

    def __init__(self, content: Any) -> None:
        self.content = content

    def __getstate__(self) -> bytes:
        import cloudpickle

        return bytes(cloudpickle.dumps(self.content))

    def __setstate__(self, state: bytes) -> None:
        import cloudpickle

        self.content = cloudpickle.loads(state)


def _start_worker(parcel: _ByValue) -> None:
    import random

    import numpy as np

    global _in_worker
    _in_worker = parcel.content
    # Forked workers would otherwise all draw the same noise from the global generators.
    random.seed()
    np.random.seed()  # noqa: NPY002
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends the workers
    if parent := multiprocessing.parent_process():
        exit_when(parent.join)


def _simulate(call: Call) -> list[float]:
    simulator, streams = _in_worker
    return simulator.outputs(call, streams)

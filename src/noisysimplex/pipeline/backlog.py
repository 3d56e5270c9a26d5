"""Short runs that Snakemake starts ahead of time, and that wait here for a core.

Snakemake needs some milliseconds between the end of one job and the start of the next, which is as
long as many a run. Without a backlog, that job's worker would stand idle meanwhile.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

from noisysimplex.pipeline.pool import Interrupted

MOST_JOBS = 16
MOST_SECONDS = 1  # by which the backlog should delay the end, after an error or SIGTERM


class Backlog:
    """Safe to call from several threads."""

    def __init__(self, cores: int) -> None:
        self._cores, self._free = cores, threading.Semaphore(cores)
        self._turn = threading.Lock()  # or two jobs could each hold a part of what they need
        self._runs, self._core_seconds = 0, 0.0
        self._interrupted = False

    def size(self) -> int:
        """How many jobs may be started beyond the cores. It grows as runs prove to be short."""
        self._interrupted = False  # Snakemake asks, so it goes on: only a worker got the signal
        in_time = MOST_SECONDS * self._cores * self._runs / max(self._core_seconds, 1e-6)
        return min(MOST_JOBS, self._runs // 2, int(in_time))

    @contextmanager
    def holding(self, threads: int, is_run: bool) -> Iterator[None]:
        """Wait for this many cores and hold them, so that no more work than --cores allows."""
        threads = max(1, min(threads, self._cores))
        with self._turn:
            for _ in range(threads):
                self._free.acquire()
        began = monotonic()
        try:
            if self._interrupted:  # Ctrl-C reaches only the jobs that work
                raise Interrupted("interrupted")
            yield
        except Interrupted:
            self._interrupted = True
            raise
        finally:
            self._free.release(threads)
        if is_run:
            self._runs += 1
            self._core_seconds += (monotonic() - began) * threads

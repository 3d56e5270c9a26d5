"""Patches to Snakemake's scheduler. All are optional: they are about speed and signals."""

import signal
import sys
import threading
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from noisysimplex.pipeline.internals.hooks import hook, optional

DEFAULT_RATE, NO_RATE = 100, 100_000  # jobs a second: Snakemake's own, and the first release's
WAKE_SECONDS = 0.5


@optional("jobs start more slowly, SLURM is not guarded, and no closing lines are shown")
def around_scheduling(before: Callable[[Any], None], after: Callable[[bool], None]) -> None:
    """`before` gets the scheduler, and `after` whether all jobs succeeded. `onstart`, `onsuccess`
    and `onerror` never come in a module, and a workflow has one of each, which is the user's.
    """
    kind = hook("snakemake.scheduling.job_scheduler", "JobScheduler")
    schedule = hook(kind, "schedule")

    def schedule_between(scheduler: Any) -> Any:
        kind.schedule = schedule  # the class outlives this workflow
        before(scheduler)
        after(succeeded := schedule(scheduler))
        return succeeded

    kind.schedule = schedule_between


@cache  # a workflow can hold several studies, as modules
@optional("Ctrl-C or SIGTERM may be slow to stop it")
def heed_signals(scheduler: Any) -> None:
    """The scheduler sleeps through a signal that the system hands to another thread. And its
    handler of SIGTERM waits for ever for a lock, if the code that it interrupts holds that.
    """
    acquire, stop = hook(scheduler, "_open_jobs.acquire"), hook(scheduler, "exit_gracefully")

    def acquire_wakefully() -> None:
        while not acquire(timeout=WAKE_SECONDS):
            pass

    scheduler._open_jobs.acquire = acquire_wakefully
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, lambda *_: threading.Thread(target=stop, daemon=True).start())


@optional("at most 100 jobs start in a second")
def drop_default_rate_limit(workflow: Any) -> None:
    """No flag turns the limit off. It holds local jobs to 100 a second, and at any value its
    timers keep a core busy. A limit that the user has set is kept.
    """
    if (limit := hook(workflow, "scheduling_settings.max_jobs_per_timespan")) is not None:
        rate = hook(limit, "max_jobs") / hook(limit, "timespan")
        asked_for = any(word.startswith("--max-jobs-per") for word in sys.argv)
        if rate >= NO_RATE or (rate == DEFAULT_RATE and not asked_for):
            workflow.scheduling_settings.max_jobs_per_timespan = None


@cache
@optional("a large study is slower")
def list_remaining_jobs_only_if_read(scheduler: Any) -> None:
    """Before each job Snakemake lists all that remain, though the greedy scheduler never
    reads the list. That costs the square of the number of jobs: 13 s for 8,000.
    """
    plain = type(scheduler)
    remaining = hook(plain, "remaining_jobs.fget")
    lazy = property(lambda _: _MadeWhenRead(lambda: remaining(scheduler)))
    scheduler.__class__ = type(plain.__name__, (plain,), {"remaining_jobs": lazy})


class _MadeWhenRead(Sequence[Any]):
    def __init__(self, make: Callable[[], Sequence[Any]]) -> None:
        self._items = cache(make)

    def __len__(self) -> int:
        return len(self._items())

    def __getitem__(self, index: Any) -> Any:
        return self._items()[index]

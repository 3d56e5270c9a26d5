"""Patches to Snakemake's scheduler. All are optional: they are about speed and signals."""

import signal
import sys
import threading
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from itertools import islice
from typing import Any

from noisysimplex.pipeline.internals.hooks import hook, optional
from noisysimplex.pipeline.internals.ownership import Ours

DEFAULT_RATE, NO_RATE = 100, 100_000  # jobs a second: Snakemake's own, and the first release's
WAKE_SECONDS = 0.5
FEWEST_OFFERED = 16  # of our jobs that are ready, at each turn of the scheduler


@optional("a study is much slower, SLURM is not guarded, and no closing lines are shown")
def around_scheduling(before: Callable[[Any], None], after: Callable[[], None]) -> None:
    """`before` gets the scheduler. `onstart`, `onsuccess` and `onerror` would not do: they never
    come in a module, and a workflow has only one of each, which is left to the user.
    """
    kind = hook("snakemake.scheduling.job_scheduler", "JobScheduler")
    schedule = hook(kind, "schedule")

    def schedule_between(scheduler: Any) -> Any:
        kind.schedule = schedule  # the class outlives this workflow
        before(scheduler)
        succeeded = schedule(scheduler)
        after()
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


@optional("each job starts a Snakemake of its own, which takes seconds")
def run_our_jobs_in_threads(scheduler: Any, ours: Ours) -> None:
    """A job of ours only hands its work to a worker process. --force-use-threads would also take
    away the process that a user's `run:` rule is promised. A job of ours that the user benchmarks
    keeps its own too, or its figures would be those of all jobs.
    """
    executor = hook(scheduler, "_local_executor") or hook(scheduler, "_executor")
    start, asked = hook(executor, "run_single_job"), hook(executor, "use_threads")

    def start_ours_in_a_thread(job: Any) -> Any:
        is_plain = ours.has_job(job) and job.benchmark is None and not job.is_shadow
        before, executor.use_threads = executor.use_threads, executor.use_threads or is_plain
        try:
            return start(job)
        finally:
            executor.use_threads = before

    if not asked:
        executor.run_single_job = start_ours_in_a_thread


@optional("a large study is much slower")
def choose_our_jobs_quickly(scheduler: Any, ours: Ours, backlog: Callable[[], int]) -> None:
    """At each turn the scheduler weighs every job that is ready, lists all that remain and starts
    a solver, at a cost that grows as the square of their number. Ours are alike, so it is offered
    a few, and picks among them greedily. The user's are all offered, to the scheduler that the
    user chose: --scheduler-subsample would pass over their priorities.

    `backlog` gives how many jobs may be started beyond the cores, to wait for one (see `Backlog`).
    """
    plain, workflow = type(scheduler), hook(scheduler, "workflow")
    ready, remaining = hook(plain, "open_jobs.fget"), hook(plain, "remaining_jobs.fget")
    chosen, greedy = hook(scheduler, "_job_selector"), hook(scheduler, "job_selector_greedy")
    is_default = hook(workflow, "scheduling_settings.scheduler") == "ilp"
    prioritized = bool(hook(workflow, "scheduling_settings.prioritytargets"))
    slots = hook(workflow, "resource_settings.nodes") or hook(workflow, "resource_settings.cores")
    most, only_ours = max(FEWEST_OFFERED, slots), ours.run_alone

    def offered(_: Any) -> list[Any]:
        jobs = ready(scheduler)
        if prioritized:
            jobs.sort(key=lambda job: -job.priority)
        if only_ours:
            return jobs[:most]
        theirs = [job for job in jobs if not ours.has_job(job)]
        return [*theirs, *islice(filter(ours.has_job, jobs), most)]

    def select(jobs: Any, later: Any, free: Mapping[str, int], *more: Any) -> Any:
        if (room := free["_cores"] + backlog()) <= 0:
            return []
        choose = greedy if is_default and all(map(ours.has_job, jobs)) else chosen
        return choose(jobs, later, {**free, "_cores": room}, *more)

    lazy = property(lambda _: _MadeWhenRead(lambda: remaining(scheduler)))
    changes = {"open_jobs": property(offered), "remaining_jobs": lazy}
    scheduler.__class__ = type(plain.__name__, (plain,), changes)
    scheduler._job_selector = select


class _MadeWhenRead(Sequence[Any]):
    def __init__(self, make: Callable[[], Sequence[Any]]) -> None:
        self._items = cache(make)

    def __len__(self) -> int:
        return len(self._items())

    def __getitem__(self, index: Any) -> Any:
        return self._items()[index]

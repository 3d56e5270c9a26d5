"""Mends the ways in which Snakemake's SLURM plugin waits for ever or goes on after Ctrl-C."""

import sys
import threading
from functools import cache, partial
from pathlib import Path
from typing import Any

from snakemake_interface_executor_plugins.executors.base import SubmittedJobInfo

from noisysimplex.pipeline import slurm
from noisysimplex.pipeline.internals.hooks import hook, optional
from noisysimplex.pipeline.messages import say

PLUGIN = "snakemake_executor_plugin_slurm"
JOIN_SECONDS = 0.5


@cache  # a workflow can hold several studies, as modules
@optional("jobs may stay in SLURM's queue after Ctrl-C, or be waited for without end")
def guard_slurm(scheduler: Any, outdir: Path) -> None:
    executor = hook(scheduler, "_executor")
    if type(executor).__module__ == PLUGIN:
        _SlurmGuard(executor)


class _SlurmGuard:
    def __init__(self, executor: Any) -> None:
        self._executor, self._cancelled = executor, threading.Event()
        self._fit_at_first: set[Any] = set()
        self._submit, self._cancel = hook(executor, "run_job"), hook(executor, "cancel")
        self._query, join = hook(PLUGIN, "query_job_status"), hook(executor, "wait_thread.join")
        hook(executor, "_job_submission_executor")
        hook(executor, "run_uuid")
        hook(executor, "get_partition_arg")
        plugin: Any = sys.modules[PLUGIN]
        executor.run_job, executor.cancel = self.submit, self.cancel
        plugin.query_job_status = self.query
        # To end, it would wait for its next look at the queue, which can be three minutes away.
        executor.wait_thread.join = partial(join, JOIN_SECONDS)

    def submit(self, job: Any) -> None:
        """SLURM leaves a job pending that asks for more than its partition allows."""
        if self._cancelled.is_set():
            return
        try:
            if not job.is_group():
                self._fit_to_partition(job)
            self._submit(job)
        except Exception as error:  # before 2.8 the plugin loses it in a thread
            self._executor.report_job_error(SubmittedJobInfo(job), msg=f"{error}\n")

    def cancel(self) -> None:
        """The plugin cancels only the jobs that it has seen, and submits the rest."""
        self._cancelled.set()
        say("Cancelling the study's jobs.")
        self._executor._job_submission_executor.shutdown(cancel_futures=True)
        slurm.cancel_named(self._executor.run_uuid)
        self._cancel()

    async def query(self, *arguments: Any) -> tuple[Any, Any]:
        """PREEMPTED is a job's last state, but the plugin waits for it to go on."""
        states, seconds = await self._query(*arguments)
        for job in [job for job in states or () if states[job] == "PREEMPTED"]:
            states[job] = "CANCELLED"
        return states, seconds

    def _fit_to_partition(self, job: Any) -> None:
        resources = job.resources
        partition = self._executor.get_partition_arg(job).removeprefix(" -p ").strip("'")
        for name, most in slurm.limits_of(partition).items():
            if isinstance(asked := resources.get(name), int) and asked > most:
                if job not in self._fit_at_first:
                    raise ValueError(
                        f"The job asks for {name}={asked}, but the partition {partition} allows "
                        f"{most}. Set {name} for the function in the config, or choose another."
                    )
                job._resources = resources = type(resources)(
                    fromdict=dict(resources.items()) | {name: most}
                )
        self._fit_at_first.add(job)

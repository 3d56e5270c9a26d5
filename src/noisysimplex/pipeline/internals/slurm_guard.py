"""Mends the ways in which Snakemake's SLURM plugin waits for ever, gives up, or misses Ctrl-C.

Each patch is optional, and stands without the others.
"""

import shlex
import sys
import threading
from contextlib import suppress
from dataclasses import asdict, replace
from functools import cache, partial
from typing import Any

from snakemake_interface_common.exceptions import WorkflowError
from snakemake_interface_executor_plugins.executors.base import SubmittedJobInfo

from noisysimplex.pipeline import cluster_jobs
from noisysimplex.pipeline.internals.hooks import hook, optional
from noisysimplex.pipeline.internals.ownership import Ours
from noisysimplex.pipeline.messages import say, warn
from noisysimplex.pipeline.outdir import Workspace
from noisysimplex.pipeline.resources import Resources
from noisysimplex.pipeline.slurm import limits, queue
from noisysimplex.pipeline.slurm.commands import HERE, SlurmError
from noisysimplex.pipeline.slurm.queue import Destination

PLUGIN = "snakemake_executor_plugin_slurm"
JOIN_SECONDS = 0.5
LONGEST_PAUSE = 60  # seconds between two tries to submit


@optional("jobs may stay in SLURM's queue after Ctrl-C, or be waited for without end")
def guard_slurm(scheduler: Any, workspace: Workspace, ours: Ours) -> None:
    executor = hook(scheduler, "_executor")
    if type(executor).__module__.partition(".")[0] == PLUGIN:
        _SlurmGuard(executor).studies[workspace] = ours


@cache  # one for all the studies that a workflow holds as modules
class _SlurmGuard:
    def __init__(self, executor: Any) -> None:
        self.studies: dict[Workspace, Ours] = {}
        self._executor, self._name = executor, hook(executor, "run_uuid")
        self._clusters: frozenset[str] = frozenset()
        self._first_requests: dict[Any, Resources] = {}
        self._causes_told: set[str] = set()
        self._cancelled, self._turn = threading.Event(), threading.Lock()
        self._patch_submission()
        self._patch_query()
        self._patch_cancel()
        self._patch_exit()

    @optional("jobs are neither held to SLURM's limits nor followed to another cluster")
    def _patch_submission(self) -> None:
        executor = self._executor
        submit = hook(executor, "run_job")
        self._partition_option = hook(executor, "get_partition_arg")

        def submit_when_taken(job: Any) -> None:
            """The plugin would spend a retry on each refusal. So SLURM is asked first."""
            pause = 1
            try:
                while True:
                    with self._turn:  # or two threads would both be promised the last place
                        if self._cancelled.is_set():
                            return
                        if self._prepare(job):
                            submit(job)
                            return
                    self._cancelled.wait(pause)
                    pause = min(2 * pause, LONGEST_PAUSE)
            except Exception as error:  # it would be lost in the plugin's thread
                executor.report_job_error(SubmittedJobInfo(job), msg=f"{error}\n")

        executor.run_job = submit_when_taken

    @optional("a job that is pre-empted, hidden or on another cluster is waited for without end")
    def _patch_query(self) -> None:
        query = hook(PLUGIN, "query_job_status")
        seen: dict[str, str] = {}

        async def query_everywhere(command: str, *others: Any) -> tuple[Any, Any]:
            """The state of each job and the query's seconds, or None twice if it failed."""
            if command.startswith("squeue"):
                try:
                    jobs = queue.jobs_named(self._name, self._clusters or [HERE], with_ended=True)
                except SlurmError:
                    return None, None
                seen.update(queue.states_of(jobs, seen))
                states, seconds = seen, 0.0
            else:
                states, seconds = await query(command, *others)
            return states and {job: _as_known(state) for job, state in states.items()}, seconds

        vars(sys.modules[PLUGIN])["query_job_status"] = query_everywhere

    @optional("jobs may stay in SLURM's queue after Ctrl-C")
    def _patch_cancel(self) -> None:
        cancel = hook(self._executor, "cancel")
        stop_submitting = hook(self._executor, "_job_submission_executor.shutdown")

        def cancel_all() -> None:
            """The plugin cancels only the jobs that it has seen, and submits the rest."""
            self._cancelled.set()
            say("Cancelling the study's jobs.")
            stop_submitting(cancel_futures=True)
            is_done = bool(self._clusters)
            for cluster in self._clusters or [HERE]:
                try:
                    queue.cancel_named(self._name, cluster)
                except SlurmError as error:
                    warn(f"The jobs named {self._name} could not be cancelled: {error}")
                    is_done = False
            # The plugin cancels by number on all clusters, where other jobs can have that number.
            (self._executor.shutdown if is_done else cancel)()

        self._executor.cancel = cancel_all

    @optional("Snakemake may take three minutes to end")
    def _patch_exit(self) -> None:
        """To end, the plugin would wait for its next look at the queue."""
        join = hook(self._executor, "wait_thread.join")
        self._executor.wait_thread.join = partial(join, JOIN_SECONDS)

    def _prepare(self, job: Any) -> bool:
        """Fit the job to where it goes. False means that SLURM may take it later, but not now."""
        to = self._destination(job)
        if wanted := self._request_if_ours(job):
            self._fit(job, wanted, to)
        asked = job.resources
        refusal = queue.refusal(to, job.threads, asked.get("mem_mb"), asked.get("runtime"))
        if refusal and (cause := queue.passing_cause(refusal, to.cluster)):
            if cause not in self._causes_told:
                self._causes_told.add(cause)
                say(f"SLURM takes no further job for now ({cause}), so the study waits.")
            return False
        first = self._first_requests.get(job)
        if refusal and first and not queue.refusal(to, **asdict(first)):
            _change_resources(job, **_sizes(first))  # a retry has grown past an unlisted limit
        if wanted:  # not sooner, for the check is void while SLURM does not answer
            self._first_requests.setdefault(job, wanted)
        is_mistyped = refusal and to.cluster and not limits.partitions_of(to)
        if not is_mistyped:  # or every query would fail
            self._follow(to.cluster)
        return True

    def _destination(self, job: Any) -> Destination:
        def given(*names: str) -> str:
            return str(next(filter(None, map(job.resources.get, names)), ""))

        to = Destination(
            cluster=given("cluster", "clusters", "slurm_cluster"),
            account=given("slurm_account").replace(",", " ").strip().partition(" ")[0],
            qos=getattr(self._executor.workflow.executor_settings, "qos", "") or given("qos"),
            extra=given("slurm_extra"),
        )
        with suppress(WorkflowError, IndexError):  # SLURM does not answer, or has no default
            to = replace(to, partition=shlex.split(self._partition_option(job))[1])
        if to.cluster and not given("slurm_partition") and not limits.partitions_of(to):
            # The plugin has chosen the default partition of this cluster, for a job on another.
            for default in limits.partitions_of(replace(to, partition=""))[:1]:
                _change_resources(job, slurm_partition=default.name)
                return replace(to, partition=default.name)
        return to

    def _fit(self, job: Any, wanted: Resources, to: Destination) -> None:
        """Refuse a first request that could never start, and hold a retry's to the limits."""
        if (first := self._first_requests.get(job)) is None:
            limits.check(wanted, to)
        elif wanted != first:
            _change_resources(job, **_sizes(limits.largest_within(wanted, first, to)))

    def _request_if_ours(self, job: Any) -> Resources | None:
        """None for a user's job, which asks for what the user chose."""
        asked = job.threads, job.resources.get("mem_mb"), job.resources.get("runtime")
        is_ours = any(ours.has_job(job) for ours in self.studies.values())
        return Resources(*asked) if is_ours and all(isinstance(n, int) for n in asked) else None

    def _follow(self, cluster: str) -> None:
        """From now on this cluster is asked for the study's jobs, here and by `status`."""
        if cluster not in self._clusters:
            self._clusters |= {cluster}
            for workspace in self.studies:
                cluster_jobs.note_slurm_name(workspace, self._name, self._clusters)


@optional("the job asks for what Snakemake chose, which SLURM may not allow")
def _change_resources(job: Any, **changes: object) -> None:
    resources = job.resources
    hook(job, "_resources")
    job._resources = type(resources)(fromdict=dict(resources.items()) | changes)


def _sizes(resources: Resources) -> dict[str, int]:
    return {"mem_mb": resources.mem_mb, "runtime": resources.runtime}


def _as_known(state: str) -> str:
    """The plugin would wait for ever for a job that is `PREEMPTED` or `CANCELLED by 1000`."""
    return "CANCELLED" if state.startswith(("PREEMPTED", "CANCELLED")) else state

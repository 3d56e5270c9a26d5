"""Hands Snakemake's jobs to warm workers, and turns what goes wrong there into plain errors."""

import os
import signal
import time
from contextlib import ExitStack, suppress
from dataclasses import fields
from itertools import count
from pathlib import Path
from typing import Any

from snakemake_interface_common.exceptions import WorkflowError

from noisysimplex.pipeline import failures
from noisysimplex.pipeline.backlog import Backlog
from noisysimplex.pipeline.cluster_jobs import noted_as_begun
from noisysimplex.pipeline.outdir import OVERTAKEN, Workspace
from noisysimplex.pipeline.pack_job import PackJob
from noisysimplex.pipeline.pool import Interrupted, JobError, Pool, WorkerDied
from noisysimplex.pipeline.resources import Resources
from noisysimplex.pipeline.slurm import limits
from noisysimplex.store import files
from noisysimplex.store.grid import Cell

USABLE_RUNTIME = 0.9  # of a pack's time limit; the rest is for starting and ending the job
RUNS_BETWEEN_SWEEPS = 200


class Dispatcher:
    """The jobs of one invocation, in one process. `remote` is true inside a job on a cluster."""

    def __init__(self, workspace: Workspace, remote: bool) -> None:
        self._workspace, self._remote = workspace, remote
        self._pool = Pool(needed=workspace.scratch)
        self._runs = count(1)
        self.backlog: Backlog | None = None  # set if Snakemake may start more jobs than cores
        self.done: set[str] = set()
        self.errors: list[str] = []

    def do(self, job: str, log: str, resources: Resources | None = None, **arguments: Any) -> None:
        """Call the function of `jobs` that has this name."""
        try:
            self._ask(job, log, resources, **arguments)
        except JobError as error:
            raise self._failure(f"Error in {job}: {error}\nIts log: {log}") from None
        self.done.add(job)

    def run(self, cell: Cell, replication: int, log: str, resources: Resources) -> None:
        outdir, run = self._workspace.outdir, f"{cell.key}/{replication}"
        content = {field.name: getattr(cell, field.name) for field in fields(cell)}
        try:
            self._ask("run", log, resources, cell=content, replication=replication)
        except Interrupted as error:
            raise self._failure(f"Run {run} was {error}") from None
        except JobError as error:
            raise self._failure(failures.note(outdir, run, str(error), log)) from None
        failures.forget(outdir, run)
        if next(self._runs) % RUNS_BETWEEN_SWEEPS == 0:
            self._sweep_logs()

    def pack(self, name: str, log: str, resources: Resources, timed: bool = True) -> None:
        """With --keep-going, a run that kills its worker is passed over like one that raises."""
        began, first = time.monotonic(), 0
        resources = self._granted(resources)
        problems: list[str] = []
        while True:
            left = USABLE_RUNTIME * resources.runtime * 60 - (time.monotonic() - began)
            try:
                seconds = left if timed and self._remote else None
                self._ask(
                    "pack", log, resources, name=name, first=first, seconds=seconds, log_name=log
                )
            except WorkerDied as error:
                job = PackJob(self._workspace, name)
                if (found := job.run_under_way(first)) is None:
                    raise self._failure(f"Error in the pack {name}: {error}") from None
                first, run = found[0] + 1, found[1]
                problems.append(failures.note(self._workspace.outdir, run, str(error), log))
                if job.order.keep_going:
                    continue
            except JobError as error:
                problems.append(f"Error in the pack {name}: {error}")
            break
        if problems:
            raise self._failure(problems[0])

    def backlog_size(self) -> int:
        return 0 if self.backlog is None else self.backlog.size()

    def close(self) -> None:
        self._pool.close()
        self._sweep_logs()

    def _ask(self, job: str, log: str, resources: Resources | None, **arguments: Any) -> None:
        place = {"outdir": str(self._workspace.outdir), "workspace": self._workspace.name}
        resources = self._granted(resources or Resources())
        try:
            with ExitStack() as stack:
                if self._remote:
                    stack.enter_context(noted_as_begun(self._workspace, log, resources.runtime))
                if self.backlog is not None:
                    stack.enter_context(self.backlog.holding(resources.threads, job == "run"))
                self._pool.do(job, Path(log), resources, **place, **arguments)
        except JobError:
            if self._workspace.is_latest:
                raise
            os.kill(os.getpid(), signal.SIGTERM)  # Snakemake then starts no further job
            raise self._failure(OVERTAKEN) from None

    def _granted(self, asked: Resources) -> Resources:
        """Snakemake does not tell a job that its request was cut to fit the cluster's limits."""
        return Resources.least([asked, limits.of_this_job()]) if self._remote else asked

    def _failure(self, text: str) -> WorkflowError:
        self.errors.append(text)
        return WorkflowError(text)

    def _sweep_logs(self) -> None:
        """Snakemake makes an empty log for each job that has written none."""
        for folder, _, names in os.walk(self._workspace.outdir / files.LOGS):
            for path in (Path(folder, name) for name in names if name.endswith(".log")):
                with suppress(OSError):
                    if path.stat().st_size == 0:
                        path.unlink()

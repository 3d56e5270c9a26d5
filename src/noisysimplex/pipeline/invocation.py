"""One invocation of Snakemake on one study: the only object that the rules use."""

import atexit
import hashlib
import os
import time
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from noisysimplex.pipeline import failures, outdir, packs
from noisysimplex.pipeline.config_file import with_defaults
from noisysimplex.pipeline.dispatch import Dispatcher
from noisysimplex.pipeline.due import Due, find_due
from noisysimplex.pipeline.internals import guards, planning, scheduling
from noisysimplex.pipeline.internals.command import Command
from noisysimplex.pipeline.internals.slurm_guard import guard_slurm
from noisysimplex.pipeline.messages import overview, plain_errors, say, say_error
from noisysimplex.pipeline.outdir import OVERTAKEN, Workspace, wait_until
from noisysimplex.pipeline.pack_job import Order
from noisysimplex.pipeline.resources import Resources, resources_by_function
from noisysimplex.store import files, records
from noisysimplex.store.files import StudyError
from noisysimplex.store.grid import LABELS, Cell
from noisysimplex.study.config.questions import notices
from noisysimplex.study.config.resolve import as_written, read_config, resolve
from noisysimplex.study.config.text import checked_text


class Invocation:
    def __init__(self, config: Mapping[str, Any], workflow: Any) -> None:
        self._workflow, self._began = workflow, time.monotonic()
        with plain_errors():
            self.snakemake = Command(workflow)
            planning.use_all_cores_by_default(workflow)
            planning.around_planning(workflow, self._prepare)
            for path in self.snakemake.config_files:
                checked_text(path)
            self._config = read_config(
                with_defaults(config) if self.snakemake.is_module else config
            )
            self.grid, self.outdir = resolve(self._config), outdir.named_outdir(self._config.outdir)
            self._folder = self.snakemake.on_disk(self.outdir)
            outdir.check_outdir(self._folder)
            packs.check_job_count(self._config.runs_per_job, self.grid.size)
        self._cells = {cell.key: cell for cell in self.grid.cells}
        self._resources = resources_by_function(self._config, self.grid)
        self.workspace = self._this_workspace()
        self.jobs = Dispatcher(self.workspace, remote=self.snakemake.is_remote)
        self.has_a_job_for_each_run = False
        self.packs: dict[str, packs.Pack] = {}
        self.stored: list[str] = []
        self.settled: set[str] = set()  # the records that are up to date, and that no flag is about
        self._due: Due | None = None

    # What the rules are made from.

    @property
    def cells(self) -> dict[str, list[str]]:
        """Each cell's labels, for `expand` with `zip`. Not every combination need be a cell."""
        columns = zip(*(key.split("/") for key in self._cells), strict=True)
        return dict(zip(LABELS, map(list, columns), strict=True))

    @property
    def config(self) -> dict[str, Any]:
        return as_written(self._config)

    @property
    def records_are_packed(self) -> bool:
        return packs.records_are_packed(self._config, self.grid.size)

    @property
    def workspace_variable(self) -> str:
        """In the environment of a job on a cluster, it names the workspace of its invocation."""
        return f"NOISYSIMPLEX_START_{hashlib.sha256(bytes(self._folder)).hexdigest()[:8].upper()}"

    def resources(self, wildcards: Any, attempt: int = 1) -> Resources:
        """Of a run, of a pack, or of a job that may call any of the simulators."""
        if function := wildcards.get("function"):
            return self._resources[function].at(attempt)
        if (pack := wildcards.get("pack")) is None:
            return Resources.most(self._resources.values()).at(attempt)
        if not self.snakemake.is_main:
            return Resources(**Order.read(self.workspace, pack).resources).at(attempt)
        return (self.packs[pack].resources if pack in self.packs else Resources()).at(attempt)

    # What they do.

    def resolve(self) -> None:
        self._write(files.STUDY, self.grid.to_json())

    def run(self, wildcards: Any, log: Any, resources: Resources) -> None:
        key = "/".join(wildcards[label] for label in LABELS)
        if (cell := self._cells.get(key)) is None:
            raise StudyError(f"the study has no cell {key}")
        if not self._unpack(cell, int(wildcards.replication)):
            self.jobs.run(cell, int(wildcards.replication), log[0], resources)

    def collect(self, log: Any) -> None:
        self.jobs.do("collect", log[0], latency=self.snakemake.latency_wait)

    def manifest(self, log: Any) -> None:
        self.jobs.do("manifest", log[0], config=self.config, workflow=self.snakemake.folder)

    # What happens around the jobs.

    def _before_jobs(self, scheduler: Any) -> None:
        scheduling.heed_signals(scheduler)
        scheduling.list_remaining_jobs_only_if_read(scheduler)
        guard_slurm(scheduler, self._folder)

    def _after_jobs(self, succeeded: bool) -> None:
        if self.snakemake.is_main:
            (self._succeeded if succeeded else self._failed)()

    def _succeeded(self) -> None:
        say(f"Done in {time.monotonic() - self._began:.0f} s.")
        if "report" in self.jobs.done:
            say(f"Tables: {self._folder.absolute() / files.TABLES}")
            say(f"Report: {self._folder.absolute() / files.REPORT}")

    def _failed(self) -> None:
        found = failures.noted(self._folder) or self.jobs.errors
        logs = f"Jobs that failed have a log in {self._folder / files.LOGS}."
        say_error(f"The study is not finished. {failures.in_brief(found) if found else logs}")
        say_error("Finished runs are kept; the same command goes on from here.")

    def _this_workspace(self) -> Workspace:
        if not self.snakemake.is_main:
            return Workspace(self._folder, os.environ.get(self.workspace_variable, "unknown"))
        workspace = Workspace.following(self._folder, self.grid.to_json())
        os.environ[self.workspace_variable] = workspace.name
        return workspace

    def _prepare(self) -> None:
        guards.allow_clock_skew(self._workflow, self._folder)
        with plain_errors():
            if self.snakemake.runs_jobs:
                scheduling.around_scheduling(self._before_jobs, self._after_jobs)
            if not self.snakemake.is_main:
                self._join_the_invocation()
                return
            if self.snakemake.runs_jobs:
                self._take_the_folder()
            self._due = due = find_due(self.grid, self._folder)
            to_do = range(self.grid.size) if self.snakemake.forces("run", "pack") else due.runs
            self._choose_jobs(due, to_do)
            stale = self._out_of_date(due, to_do)
            planning.redo(self._workflow, (str(self._folder / name) for name in stale))
            if self.snakemake.runs_jobs:
                self._write_orders()
                self.workspace.announce(len(to_do), self.snakemake.most_threads)
        if not self.snakemake.only_lists:
            say(f"Study: {overview(self.grid)}")
            for line in notices(self._config, self.grid):
                say(f"Note: {line}")
            say(f"Runs: {self.grid.size:,}, of which {len(to_do):,} are to do")
            say(f"Report, once they are done: {self._folder.absolute() / files.REPORT}")

    def _join_the_invocation(self) -> None:
        wait_until(self.workspace.about, self.snakemake.latency_wait)
        if (about := self.workspace.about()) is None or not self.workspace.is_latest:
            raise StudyError(OVERTAKEN)
        planning.allow_threads(self._workflow, about["most_threads"])

    def _take_the_folder(self) -> None:
        self._lock = outdir.lock(self._folder)
        self.workspace.begin(self.grid.to_json())
        atexit.register(self.workspace.end)
        atexit.register(self.jobs.close)
        failures.forget_all(self._folder)
        guards.forget_interrupted_jobs(self._workflow, self._folder)
        if not self.snakemake.on_cluster:
            scheduling.drop_default_rate_limit(self._workflow)

    def _choose_jobs(self, due: Due, to_do: Sequence[int]) -> None:
        config, grid, on_cluster = self._config, self.grid, self.snakemake.on_cluster
        if on_cluster:
            planning.allow_threads(self._workflow, self.snakemake.most_threads)
        self.has_a_job_for_each_run = packs.has_a_job_for_each_run(config, grid.size, on_cluster)
        if not self.has_a_job_for_each_run:
            seconds = packs.expected_seconds(grid, due.index.seconds)
            plan = packs.plan_packs(
                grid, to_do, self._resources, seconds, config.runs_per_job, on_cluster
            )
            self.packs = {f"{self.workspace.name}-{n}": pack for n, pack in enumerate(plan, 1)}
            planning.count_packs_as_runs(self._workflow)
        elif not self.snakemake.needs_every_job:
            self.settled = {f"{self.outdir}/{name}" for name in due.current}
        if self.snakemake.only_lists:
            packed = [
                f"{files.PACKS}/{p.name}" for p in due.index.packs if p.parent.name == files.PACKS
            ]
            own = [] if self.has_a_job_for_each_run else due.current + due.outdated
            self.stored = [str(self.outdir / name) for name in [*packed, *own]]

    def _write_orders(self) -> None:
        redo = uuid.uuid4().hex[:8] if self.snakemake.forces("run", "pack") else None
        for name, pack in self.packs.items():
            how = self.records_are_packed, redo, self.snakemake.keeps_going
            Order(pack.runs, asdict(pack.resources), *how).write(self.workspace, name)

    def _out_of_date(self, due: Due, to_do: Sequence[int]) -> list[str]:
        def holds(name: str, text: str) -> bool:
            return (path := self._folder / name).exists() and path.read_bytes() == text.encode()

        names = list(due.outdated)
        if not holds(files.STUDY, self.grid.to_json()):
            names.append(files.STUDY)
        if to_do or not holds(files.DIGEST, due.digest):
            names.append(files.RUNS)
        return names

    def _unpack(self, cell: Cell, replication: int) -> bool:
        """A run that is asked for by name need not be done again if a pack holds it."""
        name = cell.record_name(replication)
        if self._due is None or self._due.index.pack_of(cell, replication) is None:
            return False
        if self.snakemake.forces("run", str(self._folder / name)):
            return False
        self._write(name, records.sealed(self._due.index.read(cell, replication)))
        return True

    def _write(self, name: str, text: str) -> None:
        files.write_whole(self._folder, name, text, self.workspace.scratch)

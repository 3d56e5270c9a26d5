"""One `snakemake` command on one study: the only object that the rules use."""

import atexit
import hashlib
import os
import time
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any, ClassVar

from noisysimplex.pipeline import failures, outdir, packs
from noisysimplex.pipeline.backlog import Backlog
from noisysimplex.pipeline.config_file import with_defaults
from noisysimplex.pipeline.dispatch import Dispatcher
from noisysimplex.pipeline.internals import guards, planning, scheduling, terminal
from noisysimplex.pipeline.internals.command import Command
from noisysimplex.pipeline.internals.ownership import Ours
from noisysimplex.pipeline.internals.slurm_guard import guard_slurm
from noisysimplex.pipeline.inventory import Inventory, review_inventory
from noisysimplex.pipeline.messages import plain_errors, say, say_error, warn
from noisysimplex.pipeline.outdir import OVERTAKEN, Workspace, wait_until
from noisysimplex.pipeline.pack_job import Order
from noisysimplex.pipeline.plan import Plan, make_plan, overview, runs_in_words
from noisysimplex.pipeline.released_profiles import advice_on_released_profiles
from noisysimplex.pipeline.resources import Resources, resources_by_function
from noisysimplex.store import files, records
from noisysimplex.store.files import StudyError
from noisysimplex.store.grid import LABELS, Cell
from noisysimplex.study.config.questions import notices
from noisysimplex.study.config.resolve import as_written, read_config, resolve
from noisysimplex.study.config.text import checked_text, with_nested_types
from noisysimplex.study.review import MTIME, TOUCH, note_touched

NO_STORAGE = (
    "a study keeps its results on a file system, so it cannot use --default-storage-provider. "
    "Set outdir to a shared folder, and mark the files of your own rules with storage()."
)
NO_IMMEDIATE_SUBMIT = (
    "a study cannot use --immediate-submit, since Snakemake itself must collect the runs. "
    "Leave the flag out. To log out meanwhile, start Snakemake with nohup, or as a job."
)


class Invocation:
    """Made while the Snakefile is read. Snakemake then calls it before and after it chooses the
    jobs, and before and after it runs them.
    """

    _made: ClassVar[list[tuple[Any, Any, "Invocation"]]] = []

    @classmethod
    def of(cls, config: Mapping[str, Any], workflow: Any) -> "Invocation":
        """One for each study, though each `use rule` reads a module's Snakefile again."""
        with plain_errors():
            command = Command(workflow)
            asked = dict(config), command.on_disk(Path("results"))
            for its_workflow, its_study, invocation in cls._made:
                if its_workflow is workflow and its_study == asked:
                    return invocation
            cls._made.append((workflow, asked, invocation := cls(config, workflow, command)))
        return invocation

    def __init__(self, config: Mapping[str, Any], workflow: Any, command: Command) -> None:
        self._workflow, self.command, self._began = workflow, command, time.monotonic()
        if command.has_default_storage:
            raise StudyError(NO_STORAGE)
        for path in command.config_files:
            checked_text(path)
        config = with_nested_types(config, command.config_entries)
        self._config = read_config(with_defaults(config) if command.is_module else config)
        self.grid, self.outdir = resolve(self._config), outdir.named_outdir(self._config.outdir)
        self._folder = command.on_disk(self.outdir)
        outdir.check_outdir(self._folder)
        packs.check_job_count(self._config.runs_per_job, self.grid.size)
        self._cells = {cell.key: cell for cell in self.grid.cells}
        self._resources = resources_by_function(self._config, self.grid)
        self.workspace = self._this_workspace()
        self.jobs = Dispatcher(self.workspace, remote=command.is_remote)
        self.plan = Plan()
        self._inventory: Inventory | None = None
        self._held: ExitStack | None = None  # the results folder, while this invocation has it
        planning.use_all_cores_by_default(workflow)
        if command.is_main:
            planning.around_planning(workflow, self._plan, self._announce)
            terminal.show_progress(workflow)
        else:
            planning.around_planning(workflow, self._join, self._prepare_to_run)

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
        if (name := wildcards.get("pack")) is None:
            return Resources.most(self._resources.values()).at(attempt)
        if not self.command.is_main:
            return Resources(**Order.read(self.workspace, name).resources).at(attempt)
        pack = self.plan.packs.get(name)
        return (pack.resources if pack else Resources()).at(attempt)

    # What they call.

    def resolve(self) -> None:
        """Copies the workspace's study, which alone notes the kept runs in a job's own process."""
        self._write(files.STUDY, (self.workspace.folder / files.STUDY).read_text("utf-8"))

    def run(self, wildcards: Any, log: Any, resources: Resources) -> None:
        key = "/".join(wildcards[label] for label in LABELS)
        if (cell := self._cells.get(key)) is None:
            raise StudyError(f"the study has no cell {key}")
        if not self._unpack(cell, int(wildcards.replication)):
            self.jobs.run(cell, int(wildcards.replication), log[0], resources)

    def collect(self, log: Any) -> None:
        self.jobs.do("collect", log[0], latency=self.command.latency_wait)

    def manifest(self, log: Any) -> None:
        self.jobs.do("manifest", log[0], config=self.config, workflow=self.command.folder)

    # Before the jobs are chosen.

    def _plan(self) -> None:
        command, self._ours = self.command, self._exempt_our_rules()
        terminal.leave_out(self._ours.rules | self._ours.target_rules)
        guards.forget_interrupted_jobs(self._workflow, self._ours)
        # Beside an invocation that may be running, wait to see if the targets need the folder.
        if not outdir.may_be_in_use(self._folder):
            if command.runs_jobs and not command.submits_at_once:
                self._take_the_folder()
            guards.unlock(self._workflow, self._ours, holder_has_ended=True)
        self._inventory = inventory = self._review_stored_runs()
        self.grid = inventory.study
        forced = command.forces(*self._ours.run_rules, *self._ours.pack_rules)
        self.plan = make_plan(
            inventory, self._config, self._resources, command, self.workspace, forced
        )
        planning.redo(self._workflow, (str(self._folder / name) for name in self.plan.stale))
        if self.plan.packs:
            planning.count_packs_as_runs(self._workflow, self._ours)
        if command.is_dry_run and command.on_cluster:
            planning.allow_threads(self._workflow, command.most_threads)

    def _join(self) -> None:
        """In a job's own process. A job of the user's has nothing to do with the workspace."""
        self._ours = self._exempt_our_rules()
        if self._ours.rules.isdisjoint(self.command.rules_of_this_job):
            return
        wait_until(self.workspace.about, self.command.latency_wait)
        if (about := self.workspace.about()) is None or not self.workspace.is_latest:
            raise StudyError(OVERTAKEN)
        planning.allow_threads(self._workflow, about["most_threads"])

    def _exempt_our_rules(self) -> Ours:
        ours = Ours(self._workflow, self._folder)
        guards.ignore_our_changing_inputs(self._workflow, ours)
        guards.allow_clock_skew(self._workflow, ours)
        return ours

    def _review_stored_runs(self) -> Inventory:
        command = self.command
        flag = TOUCH if command.touches else MTIME if command.ignores_changed_code else None
        return review_inventory(self.grid, self._folder, flag)

    def _this_workspace(self) -> Workspace:
        if not self.command.is_main:
            return Workspace(self._folder, os.environ.get(self.workspace_variable, "unknown"))
        workspace = Workspace.following(self._folder, self.grid.to_json())
        os.environ[self.workspace_variable] = workspace.name
        return workspace

    def _take_the_folder(self, beside_another: bool = False) -> None:
        """Lock it, and shut out the jobs of earlier invocations. `_held` stays None if Snakemake's
        own lock is about to refuse this one, so that the other can go on.
        """
        held = ExitStack()
        held.enter_context(outdir.lock(self._folder))
        atexit.register(held.close)
        if beside_another:
            guards.unlock(self._workflow, self._ours, holder_has_ended=False)
            if guards.is_locked(self._workflow):
                return
        self._held = held
        self.workspace.begin()
        held.callback(self.workspace.end)
        held.callback(self.jobs.close)

    # Once they are chosen.

    def _announce(self) -> None:
        command, inventory = self.command, self._inventory
        for advice in advice_on_released_profiles(Path(command.folder), command.on_cluster):
            warn(advice)
        if self._ours.may_run and command.runs_jobs:
            self._prepare_the_workspace()
        elif self._held is not None:
            self._held.close()
        if inventory is None or not self._ours.are_needed:
            return
        if command.touches and not command.is_dry_run:
            note_touched(self._folder, self.grid.kept)
        if command.only_lists:
            return
        say(f"Study: {overview(self.grid)}")
        for line in notices(self._config, self.grid):
            say(f"Note: {line}")
        for line in runs_in_words(self.plan, inventory):
            say(line)
        if command.touches:
            say("--touch runs no job. Run snakemake again to bring the results up to date.")
        else:
            say(f"Report, once they are done: {self._folder.absolute() / files.REPORT}")

    def _prepare_the_workspace(self) -> None:
        if self.command.submits_at_once:
            raise StudyError(NO_IMMEDIATE_SUBMIT)
        if self._held is None:
            self._take_the_folder(beside_another=True)
            if self._held is None:
                return
            # The runs in the other's journals have moved into packs.
            self._inventory = self._review_stored_runs()
        failures.forget_all(self._folder)
        self.plan.write_orders(self.workspace, self.records_are_packed, self.command.keeps_going)
        self.workspace.announce(self.grid, len(self.plan.to_do), self.command.most_threads)
        if not self.command.on_cluster:
            scheduling.drop_default_rate_limit(self._workflow)
        self._prepare_to_run()

    def _prepare_to_run(self) -> None:
        if self._ours.may_run:
            scheduling.around_scheduling(self._before_jobs, self._after_jobs)
            if self._ours.run_alone:
                guards.keep_outputs_of_failed_jobs(self._workflow)

    # Around the jobs.

    def _before_jobs(self, scheduler: Any) -> None:
        scheduling.heed_signals(scheduler)
        scheduling.run_our_jobs_in_threads(scheduler, self._ours)
        # A user's jobs must find the cores as Snakemake counts them, and a simulator may be slow.
        if self._ours.run_alone and not (self.command.on_cluster or self.grid.simulators):
            self.jobs.backlog = Backlog(self._workflow.cores)
        scheduling.choose_our_jobs_quickly(scheduler, self._ours, self.jobs.backlog_size)
        guard_slurm(scheduler, self.workspace, self._ours)

    def _after_jobs(self) -> None:
        if not self.command.is_main:
            return
        if self._ours.are_unfinished:
            found = failures.noted(self._folder) or self.jobs.errors
            logs = f"Its jobs have their logs in {self._folder / files.LOGS}."
            say_error(f"The study is not finished. {failures.in_brief(found) if found else logs}")
            say_error("Finished runs are kept; the same command goes on from here.")
            return
        say(f"Done in {time.monotonic() - self._began:.0f} s.")
        if "report" in self.jobs.done:
            say(f"Tables: {self._folder.absolute() / files.TABLES}")
            say(f"Report: {self._folder.absolute() / files.REPORT}")

    def _unpack(self, cell: Cell, replication: int) -> bool:
        """A run that is asked for by name need not be done again if a pack holds it."""
        name = cell.record_name(replication)
        if self._inventory is None or self._inventory.index.pack_of(cell, replication) is None:
            return False
        if self.plan.forced or self.command.forces(str(self._folder / name)):
            return False
        self._write(name, records.sealed(self._inventory.index.read(cell, replication)))
        return True

    def _write(self, name: str, text: str) -> None:
        files.write_whole(self._folder, name, text, self.workspace.scratch)

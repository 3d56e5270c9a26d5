"""What the `snakemake` command asks for. Nothing here changes what Snakemake does."""

import inspect
import os
import sys
from pathlib import Path
from typing import Any

from noisysimplex.pipeline.internals.hooks import MissingHook, hook


class Command:
    """Made while the Snakefile is read."""

    def __init__(self, workflow: Any) -> None:
        self._workflow, self._modifier = workflow, hook(workflow, "modifier")
        # False inside a job that reads the Snakefile again, as on a cluster.
        self.is_main: bool = hook(workflow, "is_main_process")
        self.is_remote: bool = hook(workflow, "remote_exec")
        self.is_module = not hook(self._modifier, "is_main_snakefile")()
        self.folder = str(workflow.basedir)
        self.config_files = [] if self.is_module else [*map(Path, hook(workflow, "configfiles"))]
        self.config_entries = [*hook(workflow, "config_settings.config_args")]
        self.has_default_storage = bool(hook(workflow, "storage_settings.default_storage_provider"))
        # Set where a profile's `rerun-triggers` is ours, and so is no wish of the user's.
        self.heeds_triggers_in_profile = True
        self._intended_executor: str | None = None
        if hook(workflow, "output_settings.dryrun"):
            self._note_the_intended_executor()

    def on_disk(self, path: Path) -> Path:
        """A module's `prefix` moves the files that its rules name."""
        return Path(hook(self._modifier, "modify_path")(f"{path}/", property="output"))

    # The rest is known from `planning.around_planning` on.

    @property
    def only_lists(self) -> bool:
        """True for --summary, --dag, --report, --delete-all-output and the like."""
        return hook(self._workflow, "executor_plugin") is None

    @property
    def is_dry_run(self) -> bool:
        return bool(hook(self._workflow, "dryrun"))

    @property
    def touches(self) -> bool:
        return bool(hook(self._workflow, "touch"))

    @property
    def submits_at_once(self) -> bool:
        return bool(hook(self._workflow, "remote_execution_settings.immediate_submit"))

    @property
    def ignores_changed_code(self) -> bool:
        """True with `--rerun-triggers mtime`, or any other choice that leaves out `code`."""
        typed = any(word.startswith("--rerun-t") for word in sys.argv)
        triggers = {trigger.name for trigger in self._asked("rerun_triggers")}
        return "CODE" not in triggers and (typed or self.heeds_triggers_in_profile)

    @property
    def rules_of_this_job(self) -> set[str]:
        """In a job's own process, its rule, or those of its group."""
        return {hook(job, "rulename") for job in self._asked("target_jobs")}

    @property
    def runs_jobs(self) -> bool:
        return not (self.only_lists or self.is_dry_run or self.touches)

    @property
    def on_cluster(self) -> bool:
        if self._intended_executor is None:
            return not hook(self._workflow, "local_exec")
        registry = hook("snakemake_interface_executor_plugins.registry", "ExecutorPluginRegistry")
        return not registry().get_plugin(self._intended_executor).common_settings.local_exec

    @property
    def latency_wait(self) -> int:
        return int(hook(self._workflow, "execution_settings.latency_wait"))

    @property
    def keeps_going(self) -> bool:
        return bool(hook(self._workflow, "execution_settings.keep_going"))

    @property
    def most_threads(self) -> int | None:
        """What --cores allows a job on a cluster. A dry run assumes 1 where it is not given."""
        cores: int | None = hook(self._workflow, "resource_settings.cores")
        return None if self.is_dry_run and cores == 1 else cores

    @property
    def needs_every_job(self) -> bool:
        """Whether a flag lists, forces or picks jobs, and so is about finished ones too."""
        flags = "forceall", "forcetargets", "forcerun", "until", "omit_from", "batch"
        return self.only_lists or any(map(self._asked, flags))

    def forces(self, *rules_or_files: str) -> bool:
        targets = self._asked("targets") if self._asked("forcetargets") else ()
        forced = {*map(os.path.normpath, [*self._asked("forcerun"), *targets])}
        return self._asked("forceall") or not forced.isdisjoint(rules_or_files)

    def _asked(self, flag: str) -> Any:
        return hook(self._workflow, f"dag_settings.{flag}")

    def _note_the_intended_executor(self) -> None:
        """A dry run swaps the executor for a stand-in, and would plan other jobs than the real
        one. The real one is known only as an argument of this call, which is still to come.
        """
        execute = hook("snakemake.api", "DAGApi.execute_workflow")
        if "executor" not in inspect.signature(execute).parameters:
            raise MissingHook("execute_workflow(executor=...)")

        def note_and_execute(api: Any, executor: str = "local", *more: Any, **options: Any) -> Any:
            self._intended_executor = executor
            return execute(api, executor, *more, **options)

        hook("snakemake.api", "DAGApi").execute_workflow = note_and_execute

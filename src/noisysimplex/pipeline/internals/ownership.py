"""Tells the study's rules from the user's, so that the patches can leave the user's alone.

A rule is known by what it writes. Its name can be changed by a module, and the user's rules may
stand in our files and write into the results folder.
"""

import os
import re
from pathlib import Path
from typing import Any

from noisysimplex.paper import TABLES
from noisysimplex.pipeline.internals.hooks import hook
from noisysimplex.store import files

_FIXED = (
    *(files.STUDY, *files.COLLECTED, files.BEST, files.REPORT, files.MANIFEST),
    *(files.FIGURES, files.LATEX, *(f"{files.TABLES}/{name}.csv" for name in TABLES)),
)
# These match a file's name, and a rule's pattern for it too.
_RECORD = rf"{files.RECORDS}/([^/]+/){{4}}(\d+|\{{replication[^/]*\}})\.json"
_PACK = rf"{files.PACKS}/[^/]+\.jsonl|{files.WORK}/[^/]+/packs/[^/]+"
_ANY = "|".join([_RECORD, _PACK, rf"{files.WORK}/.+", *map(re.escape, _FIXED)])


class Ours:
    """The study's part of a workflow whose rules have all been read."""

    def __init__(self, workflow: Any, outdir: Path) -> None:
        self._workflow = workflow
        self._prefix = f"{os.path.normpath(outdir)}/"
        self.rules = self._rules_that_write(_ANY)
        self.run_rules = self._rules_that_write(_RECORD)
        self.pack_rules = self._rules_that_write(_PACK)

    def has_file(self, path: str, pattern: str = _ANY) -> bool:
        name = os.path.normpath(path)
        return name.startswith(self._prefix) and bool(
            re.fullmatch(pattern, name.removeprefix(self._prefix))
        )

    def has_job(self, job: Any) -> bool:
        """False for a group of jobs, which is the user's doing."""
        return not job.is_group() and job.name in self.rules

    @property
    def target_rules(self) -> frozenset[str]:
        """Those that, like `all`, do nothing but ask for the study's files."""
        idle = (rule for rule in self._workflow.rules if hook(rule, "norun") and not rule.output)
        return frozenset(r.name for r in idle if all(self.has_file(str(f)) for f in r.input))

    # The rest is known once the jobs are chosen.

    @property
    def are_needed(self) -> bool:
        """Whether the targets depend on the study at all."""
        return any(map(self.has_job, hook(self._workflow, "dag.jobs"))) or self.may_run

    @property
    def may_run(self) -> bool:
        """After a checkpoint of the user's, Snakemake can find more jobs of ours."""
        return self.are_unfinished or any(job.is_checkpoint for job in self._jobs_to_run())

    @property
    def are_unfinished(self) -> bool:
        return any(map(self.has_job, self._jobs_to_run()))

    @property
    def run_alone(self) -> bool:
        """Whether no job of the user's has anything to do."""
        return all(
            self.has_job(j) or (hook(j.rule, "norun") and not j.output) for j in self._jobs_to_run()
        )

    def _jobs_to_run(self) -> Any:
        return hook(self._workflow, "dag.needrun_jobs")()

    def _rules_that_write(self, pattern: str) -> frozenset[str]:
        return frozenset(
            rule.name
            for rule in self._workflow.rules
            if rule.output and all(self.has_file(name, pattern) for name in rule.output)
        )

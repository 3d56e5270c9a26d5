"""The object that the rules of release 0.1.0 call, in terms of `Invocation`."""

import re
from collections.abc import Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from noisysimplex.pipeline.invocation import Invocation
from noisysimplex.pipeline.resources import Resources
from noisysimplex.store import files
from noisysimplex.store.grid import LABELS

_RUN = "{protocol}/{algorithm}/{function}/{noise}/{replication}"
_PACK = "{which}-{first}-{last}"
_TABLES = ("summary", "ratios", "claims", "agreement", "ranking", "problems", "scores", "profiles")
_GATHERED = 400


class Pipeline:
    def __init__(self, config: Mapping[str, Any], workflow: Any) -> None:
        self._study = study = Invocation.of({"records": "files", **config}, workflow)
        study.command.heeds_triggers_in_profile = False  # that release's profile says `mtime`
        self.paths = _paths(study.outdir, study.workspace.folder)
        self.patterns = {k: "|".join(map(re.escape, sorted(set(study.cells[k])))) for k in LABELS}
        self.resolve, self.manifest = study.resolve, study.manifest
        self.start = self.succeeded = self.failed = lambda: None  # `Invocation` needs no handlers
        for marker in Path(".snakemake").glob("out-of-date-*"):
            marker.unlink(missing_ok=True)

    def always(self, wildcards: Any) -> list[str]:
        """What is out of date no longer needs an input to show it."""
        return []

    if_run_is_outdated = if_study_changed = if_runs_changed = always

    def if_records_changed(self, wildcards: Any) -> list[str]:
        return [str(self._study.outdir / files.DIGEST)]

    def runs_or_packs(self, wildcards: Any) -> list[str]:
        size = self._study.grid.size
        if self._study.plan.has_a_job_for_each_run:
            ends = [(at, min(at + _GATHERED, size) - 1) for at in range(0, size, _GATHERED)]
            return [self.paths.gathered.format(first=first, last=last) for first, last in ends]
        numbers = range(1, len(self._study.plan.packs) + 1)
        packs = [self.paths.pack.format(which="due", first=n, last=n) for n in numbers]
        return packs + [str(self._study.outdir / name) for name in self._study.plan.stored]

    def records_in_range(self, wildcards: Any) -> list[str]:
        numbers = range(int(wildcards.first), int(wildcards.last) + 1)
        runs = map(self._study.grid.run_numbered, numbers)
        return [str(self._study.outdir / cell.record_name(r)) for cell, r in runs]

    def run(self, wildcards: Any, log: Any) -> None:
        self._study.run(wildcards, log, Resources())

    def pack(self, wildcards: Any, log: Any) -> None:
        name = f"{self._study.workspace.name}-{wildcards.first}"
        self._study.jobs.pack(name, log[0], Resources(), timed=False)
        if not self._study.records_are_packed:
            (self._study.outdir / files.PACKS / f"{name}.jsonl").unlink()

    def do(self, job: str, log: Any) -> None:
        if job == "collect":
            self._study.collect(log)
            return
        if job == "report":  # those folders have no rule for it
            self._study.jobs.do("confirm", log[0])
        self._study.jobs.do(job, log[0])


def _paths(outdir: Path, work: Path) -> SimpleNamespace:
    def log(name: str) -> str:
        return f"{outdir}/{files.LOGS}/{name}.log"

    return SimpleNamespace(
        study=f"{outdir}/{files.STUDY}",
        record=f"{outdir}/{files.RECORDS}/{_RUN}.json",
        pack=f"{work}/packs/{_PACK}",
        gathered=f"{work}/gathered/{{first}}-{{last}}",
        collected=[f"{outdir}/{name}" for name in (*files.COLLECTED, files.DIGEST)],
        tables=[f"{outdir}/{files.TABLES}/{name}.csv" for name in _TABLES],
        latex=f"{outdir}/{files.LATEX}",
        figures=f"{outdir}/{files.FIGURES}",
        report=f"{outdir}/{files.REPORT}",
        manifest=f"{outdir}/{files.MANIFEST}",
        log=log,
        run_log=log("runs/" + _RUN.replace("/", "~")),
        gather_log=log("gather/{first}-{last}"),
        pack_log=log(f"packs/{_PACK}"),
    )

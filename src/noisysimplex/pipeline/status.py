"""How far a study has come. It only reads, so it is safe beside a running study."""

import platform
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from noisysimplex.pipeline import cluster_jobs, failures
from noisysimplex.pipeline.inventory import Inventory, take_inventory
from noisysimplex.pipeline.outdir import Workspace, workspaces_in
from noisysimplex.pipeline.packs import expected_seconds
from noisysimplex.store import files
from noisysimplex.store.files import StudyError
from noisysimplex.store.grid import Study

MOST_CAUSES = 5


def status(folder: Path) -> Iterator[str]:
    """Lines for a person. `folder` is the results folder, or the one that holds `results`."""
    outdir, study, workspace = _latest_invocation(folder)
    about = workspace.about() if workspace else None
    about_jobs, has_jobs = cluster_jobs.jobs_left(workspace) if workspace else ([], False)
    inventory, failed = take_inventory(study, outdir), failures.noted(outdir)
    yield f"Runs: {study.size:,}"
    yield f"Done: {study.size - len(inventory.to_do):,}"
    yield f"Due: {max(len(inventory.to_do) - len(failed), 0):,}"
    yield f"Failed: {len(failed):,}"
    yield from _causes(failed)
    if workspace and about and workspace.may_be_running:
        yield f"Started on {about['host']}, {in_words(time.time() - about['began'])} ago."
        if about["host"] != platform.node():
            yield "Whether Snakemake still runs can be seen only there."
        yield f"Time left: {_time_left(about, len(inventory.to_do), len(failed))}"
    elif has_jobs:
        yield "Snakemake has stopped, but its jobs go on, and the runs that they finish are kept."
        yield "The command that started it stops them, and goes on from there."
    elif inventory.to_do or not _has_report(outdir, inventory):
        yield "It is not running. The command that started it goes on from here."
    else:
        yield f"It is finished: {outdir / files.REPORT}"
    yield from about_jobs
    if inventory.to_do and (work := _work_left(study, inventory)) is not None:
        yield f"Time left on one core: about {in_words(work)}"


def in_words(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{max(seconds, 0):.0f} s"


def _latest_invocation(folder: Path) -> tuple[Path, Study, Workspace | None]:
    """The results folder, its study, and the workspace if the last invocation has left one."""
    for outdir in (folder, folder / "results"):
        for workspace in reversed(workspaces_in(outdir)):
            if workspace.is_latest and (workspace.folder / files.STUDY).exists():
                return outdir, Study.read(workspace.folder), workspace
        if (outdir / files.STUDY).exists():
            return outdir, Study.read(outdir), None
    raise StudyError(f"no study has been started in {folder}. Name its results folder.")


def _causes(failed: list[str]) -> Iterator[str]:
    """One example of each cause."""
    causes = [text.partition(": ")[2].partition("\n")[0] for text in failed]
    counts = Counter(causes)
    for cause, count in counts.most_common(MOST_CAUSES):
        yield f"  {count:,} like this one:"
        yield from (f"    {line}" for line in failed[causes.index(cause)].splitlines())
    if len(counts) > MOST_CAUSES:
        yield f"  The others are in {failures.FOLDER}."


def _time_left(about: dict[str, Any], without_record: int, failed: int) -> str:
    """At the pace so far, which includes any waiting in a queue."""
    done, to_do = about["due"] - without_record, without_record - failed
    if to_do <= 0:
        return "only what the tables and the report take" if not failed else "none"
    if done <= 0:
        return "unknown until a run has ended"
    return f"about {in_words((time.time() - about['began']) * to_do / done)}"


def _work_left(study: Study, inventory: Inventory) -> float | None:
    seconds = expected_seconds(study, inventory.index.seconds)
    cells = Counter(study.run_numbered(number)[0].key for number in inventory.to_do)
    if not seconds.keys() >= cells.keys():
        return None
    return sum(seconds[key] * runs for key, runs in cells.items())


def _has_report(outdir: Path, inventory: Inventory) -> bool:
    digest = outdir / files.DIGEST  # the first release wrote none
    current = not digest.exists() or digest.read_text() == inventory.digest
    return current and (outdir / files.MANIFEST).exists()

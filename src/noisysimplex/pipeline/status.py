"""How far a study has come. It only reads, so it is safe beside a running study."""

import os
import platform
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from noisysimplex.pipeline import failures
from noisysimplex.pipeline.due import Due, find_due
from noisysimplex.pipeline.outdir import workspaces_in
from noisysimplex.pipeline.packs import expected_seconds
from noisysimplex.store import files
from noisysimplex.store.files import StudyError
from noisysimplex.store.grid import Study

MOST_CAUSES = 5


def status(folder: Path) -> Iterator[str]:
    """Lines for a person. `folder` is the results folder, or the one that holds `results`."""
    outdir, study, about = _latest_start(folder)
    due, failed = find_due(study, outdir), failures.noted(outdir)
    yield f"Runs: {study.size:,}"
    yield f"Done: {study.size - len(due.runs):,}"
    yield f"Due: {max(len(due.runs) - len(failed), 0):,}"
    yield f"Failed: {len(failed):,}"
    yield from _causes(failed)
    if about is not None and _may_be_running(about):
        yield f"Started on {about['host']}, {in_words(time.time() - about['began'])} ago."
        yield f"Time left: {_time_left(about, len(due.runs), len(failed))}"
    elif due.runs or not _has_report(outdir, due):
        yield "It is not running. The command that started it goes on from here."
    else:
        yield f"It is finished: {outdir / files.REPORT}"
    if due.runs and (work := _work_left(study, due)) is not None:
        yield f"Time left on one core: about {in_words(work)}"


def in_words(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{max(seconds, 0):.0f} s"


def _latest_start(folder: Path) -> tuple[Path, Study, dict[str, Any] | None]:
    for outdir in (folder, folder / "results"):
        for workspace in reversed(workspaces_in(outdir)):
            if workspace.is_latest and (workspace.folder / files.STUDY).exists():
                return outdir, Study.read(workspace.folder), workspace.about()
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


def _may_be_running(about: dict[str, Any]) -> bool:
    """Of a Snakemake on another machine, nothing can be known."""
    if about["host"] == platform.node():
        try:
            os.kill(about["pid"], 0)
        except ProcessLookupError:
            return False
        except PermissionError:
            pass  # it is another user's
    return True


def _time_left(about: dict[str, Any], without_record: int, failed: int) -> str:
    """At the pace so far, which includes any waiting in a queue."""
    done, to_do = about["due"] - without_record, without_record - failed
    if to_do <= 0:
        return "only what the tables and the report take" if not failed else "none"
    if done <= 0:
        return "unknown until a run has ended"
    return f"about {in_words((time.time() - about['began']) * to_do / done)}"


def _work_left(study: Study, due: Due) -> float | None:
    seconds = expected_seconds(study, due.index.seconds)
    cells = Counter(study.run_numbered(number)[0].key for number in due.runs)
    if not seconds.keys() >= cells.keys():
        return None
    return sum(seconds[key] * runs for key, runs in cells.items())


def _has_report(outdir: Path, due: Due) -> bool:
    digest = outdir / files.DIGEST  # the first release wrote none
    current = not digest.exists() or digest.read_text() == due.digest
    return current and (outdir / files.MANIFEST).exists()

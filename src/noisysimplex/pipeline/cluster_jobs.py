"""Notes in an invocation's workspace, by which `status` finds jobs that have outlived it."""

import json
import os
import platform
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from noisysimplex.pipeline.outdir import Workspace
from noisysimplex.pipeline.slurm import queue
from noisysimplex.pipeline.slurm.commands import SlurmError
from noisysimplex.store import files

MOST_LISTED = 50
_SLURM_NOTE, _BEGUN = "slurm.json", "begun"
_JOB_NUMBERS = ("PBS_JOBID", "LSB_JOBID", "SLURM_JOB_ID", "JOB_ID")  # the last is SGE's


def note_slurm_name(workspace: Workspace, name: str, clusters: Iterable[str]) -> None:
    """SLURM knows all jobs of an invocation by one name."""
    _write(workspace, _SLURM_NOTE, {"name": name, "clusters": sorted(clusters)})


@contextmanager
def noted_as_begun(workspace: Workspace, log: str, minutes: int) -> Iterator[None]:
    """For any scheduler: the job itself says where it runs. A retry has the same `log`, and
    writes over the note.
    """
    number = next(filter(None, map(os.environ.get, _JOB_NUMBERS)), f"process {os.getpid()}")
    note = {"number": number, "host": platform.node(), "limit": time.time() + 60 * minutes}
    _write(workspace, name := f"{_BEGUN}/{Path(log).stem}.json", note)
    try:
        yield
    finally:
        (workspace.folder / name).unlink(missing_ok=True)


def jobs_left(workspace: Workspace) -> tuple[list[str], bool]:
    """Lines about the jobs that have not ended, and whether any is known. SLURM is asked if it has
    the jobs. Otherwise, or if it does not answer, the jobs' own notes are read.
    """
    lines = []
    for note in _read([workspace.folder / _SLURM_NOTE]):
        try:
            jobs = list(map(_in_words, queue.jobs_named(note["name"], note["clusters"])))
        except SlurmError as error:
            lines.append(f"SLURM could not be asked for the jobs named {note['name']}: {error}")
        else:
            return _listed(f"Jobs in SLURM's queue, by the name {note['name']}", jobs), bool(jobs)
    begun = _read(sorted((workspace.folder / _BEGUN).glob("*.json")))
    jobs = [f"{job['number']} on {job['host']}" for job in begun if job["limit"] > time.time()]
    return lines + _listed("Jobs that have begun and not reported their end", jobs), bool(jobs)


def _listed(heading: str, jobs: list[str]) -> list[str]:
    more = [f"and {len(jobs) - MOST_LISTED:,} more"] if len(jobs) > MOST_LISTED else []
    return [f"{heading}:", *(f"  {job}" for job in jobs[:MOST_LISTED] + more)] if jobs else []


def _in_words(job: queue.Job) -> str:
    cluster = f" of the cluster {job.cluster}" if job.cluster else ""
    where = job.where if job.where.startswith("(") else f"on {job.where}"
    return f"{job.number}{cluster}: {job.state.lower()} {where}"


def _write(workspace: Workspace, name: str, note: dict[str, Any]) -> None:
    with suppress(OSError):  # no job should fail for want of a note
        files.write_whole(workspace.folder, name, json.dumps(note), workspace.scratch)


def _read(paths: Iterable[Path]) -> Iterator[dict[str, Any]]:
    for path in paths:
        with suppress(FileNotFoundError):
            yield json.loads(path.read_text())

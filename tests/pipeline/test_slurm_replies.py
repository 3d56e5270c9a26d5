"""What is made of SLURM's replies, in cases that the real cluster of the tests does not give."""

import pytest
from studies import study_of

from noisysimplex.pipeline import cluster_jobs
from noisysimplex.pipeline.outdir import Workspace
from noisysimplex.pipeline.slurm.commands import minutes
from noisysimplex.pipeline.slurm.queue import Job, states_of
from noisysimplex.pipeline.status import status
from noisysimplex.store import files


@pytest.mark.parametrize(
    ("duration", "expected"),
    [("30:00", 30), ("1:30:59", 90), ("2-01:00:00", 2940), ("UNLIMITED", None), ("", None)],
)
def test_slurms_durations(duration, expected):
    assert minutes(duration) == expected


def test_a_forgotten_job_has_failed_and_a_shared_number_hides_no_running_job():
    jobs = [Job("7", "a", "RUNNING", "n1"), Job("7", "b", "COMPLETED", "n1")]
    jobs += [Job("8", "a", "TIMEOUT", "n1"), Job("8", "b", "COMPLETED", "n1")]
    assert states_of(jobs, ["6", "7"]) == {"6": "FAILED", "7": "RUNNING", "8": "TIMEOUT"}


def test_status_reads_the_jobs_own_notes_if_slurm_does_not_answer(tmp_path, monkeypatch):
    (tmp_path / "squeue").write_text("#!/bin/sh\necho Unable to contact controller >&2; exit 1\n")
    (tmp_path / "squeue").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    workspace = Workspace(tmp_path / "results", "1-abc")
    workspace.scratch.mkdir(parents=True)
    (workspace.folder / files.STUDY).write_text(study_of().to_json())
    cluster_jobs.note_slurm_name(workspace, "name", [""])
    monkeypatch.setenv("PBS_JOBID", "41")
    with cluster_jobs.noted_as_begun(workspace, "past its time.log", -1):
        monkeypatch.setenv("PBS_JOBID", "42")
        with cluster_jobs.noted_as_begun(workspace, "pack.log", 60):
            said = "\n".join(status(tmp_path))
        assert "its jobs go on" in said and "  42 on " in said and "  41 on " not in said
    said = "\n".join(status(tmp_path))
    assert "not running" in said and "could not be asked for the jobs named name: Unable" in said

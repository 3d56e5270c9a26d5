"""Short runs are started ahead of time, but no more of them work at once than --cores allows."""

from concurrent.futures import ThreadPoolExecutor
from itertools import accumulate

import pytest
from studies import RUNS, Project, wait_until

from noisysimplex.pipeline import backlog as module
from noisysimplex.pipeline.backlog import Backlog
from noisysimplex.pipeline.pool import Interrupted

NOTES_ITS_PROCESS = """
import os, pathlib, sys

def bowl(x):
    if "worker" in sys.argv[0]:  # Snakemake itself tries the function once
        pathlib.Path(f"worker-{os.getpid()}").touch()
    return float(x @ x)
"""
THEIR_RULE = """
rule theirs:
    output: "theirs"
    shell: "touch theirs"
"""


@pytest.mark.parametrize(
    ("seconds", "runs", "size"), [(0.01, 6, 3), (0.01, 99, 16), (0.5, 99, 4), (3, 99, 0)]
)
def test_it_holds_about_a_second_of_work_for_two_cores(seconds, runs, size, monkeypatch):
    backlog, clock = Backlog(2), [0.0]
    monkeypatch.setattr(module, "monotonic", lambda: clock[0])
    assert backlog.size() == 0
    for _ in range(runs):
        with backlog.holding(1, is_run=True):
            clock[0] += seconds
    assert backlog.size() == size


def test_a_job_waits_for_all_its_threads_and_does_not_begin_after_ctrl_c():
    backlog, begun = Backlog(3), []

    def job():
        with backlog.holding(2, is_run=True):
            begun.append("job")

    with ThreadPoolExecutor() as threads:
        with pytest.raises(Interrupted), backlog.holding(2, is_run=True):
            waiter = threads.submit(job)
            wait_until(lambda: backlog._turn.locked())
            raise Interrupted
        assert isinstance(waiter.exception(60), Interrupted) and not begun
        assert isinstance(threads.submit(job).exception(60), Interrupted) and not begun
    backlog.size()  # as with --keep-going, if only a worker was ended
    job()
    assert begun


@pytest.mark.slow
@pytest.mark.parametrize("targets", [[], ["theirs"]], ids=["alone", "beside a user's job"])
def test_jobs_beyond_the_cores_are_started_only_if_all_jobs_are_ours(tmp_path, targets):
    bowl = {"name": "bowl", "test_function": "f.py:bowl", "start": 2, "optimum": 0, "dimension": 2}
    protocols = [{"name": "reconstructed", "budget": 20}]
    project = Project(tmp_path, functions=[bowl], protocols=protocols, replications=30)
    (tmp_path / "f.py").write_text(NOTES_ITS_PROCESS)
    (tmp_path / "Snakefile").write_text((tmp_path / "Snakefile").read_text() + THEIR_RULE)
    project.snakemake(RUNS, *targets, "--cores", "2")
    (log,) = tmp_path.glob(".snakemake/log/*.log")
    lines = log.read_text().splitlines()
    started = accumulate(
        line.startswith("localrule ") - line.startswith("Finished job") for line in lines
    )
    assert (max(started) > 2) == (not targets) and len(project.records()) == 60
    # The pool starts a worker whenever all are busy.
    in_workers = {path.name for path in tmp_path.glob("worker-*")}
    assert 1 <= len(in_workers) <= 2

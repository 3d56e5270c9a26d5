"""The patches to Snakemake do what they are for, and fail safe."""

import subprocess
from importlib import import_module
from unittest.mock import Mock

import snakemake.api  # noqa: F401  (its modules import each other, and this one must be first)

from noisysimplex.pipeline.internals import scheduling


def test_the_remaining_jobs_are_listed_once_and_only_if_read():
    dag = Mock(needrun_jobs=Mock(return_value=[1, 2, 3, 4, 5]), finished=lambda job: job == 1)
    scheduler = object.__new__(import_module("snakemake.scheduling.job_scheduler").JobScheduler)
    scheduler.workflow = Mock(dag=dag, scheduler=scheduler)
    scheduler.running, scheduler.failed = {2}, {3}
    scheduling.list_remaining_jobs_only_if_read(scheduler)
    remaining = scheduler.remaining_jobs
    assert dag.needrun_jobs.call_count == 0
    assert list(remaining) == [4, 5] and dag.needrun_jobs.call_count == 1
    scheduler.running |= {4, 5}
    assert not scheduler.remaining_jobs


TERMINATED_WHILE_FINISHING_A_JOB = """
import signal
from snakemake.jobs import Job
from noisysimplex.pipeline.internals import scheduling

scheduling.around_scheduling(scheduling.heed_signals, print)
postprocess = Job.postprocess

def terminated(*arguments, **options):
    signal.raise_signal(signal.SIGTERM)
    return postprocess(*arguments, **options)

Job.postprocess = terminated

rule last:
    input: "second"
    output: "last"
    shell: "touch last"

rule second:
    input: "first"
    output: "second"
    shell: "sleep 1; touch second"

rule first:
    output: "first"
    shell: "touch first"
"""


def test_sigterm_stops_a_scheduler_that_holds_its_own_lock(tmp_path):
    (tmp_path / "Snakefile").write_text(TERMINATED_WHILE_FINISHING_A_JOB)
    command = ["snakemake", "--cores", "1", "--scheduler", "greedy"]
    ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert "Will exit after finishing currently running jobs" in ended.stderr
    assert (tmp_path / "first").exists() and not (tmp_path / "last").exists()

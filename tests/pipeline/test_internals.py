"""The patches to Snakemake do what they are for, and fail safe."""

import subprocess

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

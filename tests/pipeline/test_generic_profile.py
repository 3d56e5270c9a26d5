"""The generic profile's scripts, against stand-ins that reply as PBS, SGE and LSF do.

LSF's job states are from IBM's manual ("About job states"). OpenPBS's qstat(1B) says only that any
failure has an exit status above zero, so the messages are worded as these programs print them.
"""

import os
import subprocess

import pytest
from studies import ROOT

PROFILE = ROOT / "profiles/generic"
FINISHED = "qstat: 7.pbs Job has finished, use -x or -H to obtain historical job information"
NO_QMASTER = 'error: unable to contact qmaster using port 6444 on host "master"'
NOT_ENDED = [
    ("pbs", 0, "7.pbs  snakejob.pack.3  me  0 Q workq"),
    ("pbs", 255, "Connection refused\nqstat: cannot connect to server pbs (errno=15010)"),
    ("sge", 0, "job_number:  7"),
    ("sge", 1, f"error: commlib error: got select error (Connection refused)\n{NO_QMASTER}"),
    *(("lsf", 0, state) for state in ("PEND", "RUN", "PSUSP", "SSUSP", "WAIT", "UNKWN", "ZOMBI")),
    ("lsf", 255, "LSF is down. Please wait ..."),
]
ENDED = [
    ("pbs", 153, "qstat: Unknown Job Id 7.pbs"),
    ("pbs", 35, FINISHED),
    ("sge", 1, "Following jobs do not exist:\n7"),
    ("lsf", 0, "DONE"),
    ("lsf", 0, "EXIT"),
    ("lsf", 255, "Job <7> is not found"),
]
NO_ROOM = [
    ("pbs", "qsub: cannot connect to server pbs (errno=15010)"),
    ("pbs", "qsub: would exceed queue generic's per-user limit"),
    ("pbs", "qsub: Maximum number of jobs already in queue"),
    ("sge", f"Unable to run job: {NO_QMASTER}"),
    ("sge", "Unable to run job: job rejected: Only 50 jobs are allowed per user"),
    ("lsf", "LSF is down. Please wait ..."),
]
ACCEPTED = {
    "pbs": ("7.pbs", "7.pbs"),
    "sge": ("warning: 2 requests were changed\n7", "7"),
    "lsf": ("Job <7> is submitted to default queue <normal>.", "7"),
}
NUMBER_VARIABLES = {"pbs": "PBS_JOBID", "sge": "JOB_ID", "lsf": "LSB_JOBID"}


def call(folder, arguments, *replies):
    """Each call of the scheduler gets the next reply, which is an exit status and a text."""
    (folder / ".snakemake").mkdir(exist_ok=True)
    for number, (status, text) in enumerate(replies, 1):
        (folder / f"reply-{number}").write_text(
            f"cat >&{2 if status else 1} <<'END'\n{text}\nEND\nexit {status}\n"
        )
    (folder / "calls").write_text("")
    scheduler = 'echo "$*" >> calls; . "./reply-$(wc -l < calls)"'
    for name, script in {"sleep": ":"}.items() | dict.fromkeys(
        ("qsub", "qstat", "bsub", "bjobs"), scheduler
    ).items():
        (folder / name).write_text(f"#!/bin/sh\n{script}\n")
        (folder / name).chmod(0o755)
    variables = {"PATH": f"{folder}:{os.environ['PATH']}"}
    command = ["sh", PROFILE / "scheduler.sh", *arguments]
    return subprocess.run(
        command, cwd=folder, env=variables, capture_output=True, text=True, timeout=60
    )


@pytest.mark.parametrize(("scheduler", "status", "text"), NOT_ENDED)
def test_a_job_is_waited_for_until_the_scheduler_says_that_it_has_ended(
    tmp_path, scheduler, status, text
):
    done = call(tmp_path, [scheduler, "status", "7"], (status, text))
    assert (done.returncode, done.stdout) == (0, "running\n")


@pytest.mark.parametrize(("scheduler", "status", "text"), ENDED)
def test_a_job_has_succeeded_only_if_it_ran_to_its_end(tmp_path, scheduler, status, text):
    """Or a user's rule that is killed halfway would count as done."""
    (tmp_path / ".snakemake").mkdir()
    number = ACCEPTED[scheduler][1]
    variables = {NUMBER_VARIABLES[scheduler]: number, "SUBMITTED_FROM": str(tmp_path)}
    for job, verdict in (("true", "success"), ("false", "failed"), ("kill -9 $$", "failed")):
        exec_job = f"cd / && {job} && exit 0 || exit 1"
        script = (PROFILE / "jobscript.sh").read_text().format(properties="{}", exec_job=exec_job)
        subprocess.run(["sh", "-c", script], env=variables | {"PATH": os.environ["PATH"]})
        assert (
            call(tmp_path, [scheduler, "status", number], (status, text)).stdout == f"{verdict}\n"
        )


@pytest.mark.parametrize(("scheduler", "text"), NO_ROOM)
def test_submitting_waits_for_room_and_gives_the_jobs_number(tmp_path, scheduler, text):
    reply, number = ACCEPTED[scheduler]
    arguments = [scheduler, "submit", "3", "2000", "45", "a job.sh"]
    done = call(tmp_path, arguments, (1, text), (1, text), (0, reply))
    assert (done.returncode, done.stdout) == (0, f"{number}\n") and text in done.stderr
    asked = {
        "pbs": "walltime=45:00 -l select=1:ncpus=3:mem=2000mb a job.sh",
        "sge": "-pe smp 3 -l h_rt=0:45:0,mem_free=2000M a job.sh",
        "lsf": "-n 3 -R span[hosts=1] -M 2000MB -W 45 -o .snakemake/log a job.sh",
    }
    assert (tmp_path / "calls").read_text().count(asked[scheduler]) == 3


@pytest.mark.parametrize("scheduler", ACCEPTED)
def test_any_other_refusal_fails_at_once(tmp_path, scheduler):
    done = call(tmp_path, [scheduler, "submit", "1", "1", "1", "job.sh"], (1, "Unknown queue"))
    assert done.returncode and not done.stdout and done.stderr == "Unknown queue\n"

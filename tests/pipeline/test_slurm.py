"""Ordinary mishaps, which an ordinary user meets on a real SLURM."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest
from moved_names import move_names
from slurm_cluster import ACCOUNT, IMPATIENT, UID, Cluster, why_unavailable
from studies import (
    HOLDING,
    ROOT,
    RUNS,
    Project,
    has_the_runs_of_an_undisturbed_study,
    held_workers,
    holding_project,
    is_running,
    wait_until,
)

pytestmark = [pytest.mark.slurm, pytest.mark.slow, pytest.mark.xdist_group("slurm")]
SLURM = ("--profile", "profiles/slurm", *IMPATIENT)


@pytest.fixture(scope="module")
def started_cluster():
    if reason := why_unavailable():
        pytest.skip(reason)
    with Cluster() as cluster:
        yield cluster


@pytest.fixture
def cluster(started_cluster):
    yield started_cluster
    started_cluster.reset()


@pytest.fixture
def folder(cluster):
    """The ordinary user cannot reach pytest's folders."""
    return cluster.new_folder()


def using(partition="main", **others):
    given = {"slurm_partition": partition, "slurm_account": ACCOUNT} | others
    return "--default-resources", *(f"{name}={value}" for name, value in given.items() if value)


@contextmanager
def running(cluster, project, *arguments):
    cluster.hand_over(project)
    process = project.start(RUNS, *arguments)
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def finish(cluster, project, *arguments, succeeds=True):
    cluster.hand_over(project)
    return project.snakemake(RUNS, *arguments, succeeds=succeeds)


def next_held(project, process):
    """The worker that hangs next."""
    wait_until(lambda: held_workers(project.folder) or process.poll() is not None, 240)
    assert process.poll() is None, process.communicate()[0]
    (worker,) = held_workers(project.folder)
    (project.folder / f"held-{worker}").unlink()
    return worker


def status_of(project):
    command = [*project.prefix, "noisysimplex", "status"]
    return subprocess.check_output(command, cwd=project.folder, env=project.environment, text=True)


def ends_well(process):
    said, _ = process.communicate(timeout=300)
    assert process.returncode == 0, said
    return said


def test_jobs_of_a_killed_invocation_are_listed_and_cannot_write_over_a_newer_study(
    cluster, folder
):
    project = holding_project(folder, runs_per_job=12)
    with running(cluster, project, *SLURM, *using()) as process:
        worker = next_held(project, process)
        os.kill(worker, signal.SIGSTOP)  # so that it notices nothing until it has a record to write
    job, node = cluster.queue("%i %N")
    assert cluster.queue("%U") == [str(UID)]
    said = status_of(project)
    assert f"\n  {job}: running on {node}\n" in said and "not running" not in said
    (folder / "hold").unlink()
    project.configure(**HOLDING, replications=6, runs_per_job=4, seed=9)
    finish(cluster, project, *SLURM, *using())
    newer = project.records()
    assert len({record["provenance"]["host"] for record in newer.values()}) > 1
    os.kill(worker, signal.SIGCONT)
    wait_until(lambda: not cluster.queue())
    assert "queue" not in status_of(project)
    assert project.records() == newer and has_the_runs_of_an_undisturbed_study(project)


def test_a_waiting_job_of_a_killed_invocation_is_listed_and_touches_nothing(cluster, folder):
    project = Project(folder, algorithms=["NM"], functions=["paraboloid"], replications=1)
    with running(cluster, project, *SLURM, *using("closed"), "--config", "runs_per_job=1"):
        (job,) = wait_until(cluster.queue)
    assert f"\n  {job}: pending (" in status_of(project)
    project.snakemake(RUNS, "--cores", "1", "--config", "seed=9")
    newer = project.records()
    cluster.run("scontrol", "update", f"JobId={job}", "Partition=main")
    wait_until(lambda: not cluster.queue())
    (log,) = folder.glob(f".snakemake/slurm_logs/**/{job}.log")
    assert "has been started again" in log.read_text() and project.records() == newer


def as_a_module(project):
    """The study as another workflow uses it. `onstart` never comes there."""
    (project.folder / "Snakefile").write_text(
        "from noisysimplex.pipeline import WORKFLOW\n"
        'configfile: "config.yaml"\n'
        "module noisy:\n    snakefile: WORKFLOW\n    config: config\n"
        "use rule * from noisy as noisy_*\n"
    )
    return project


def test_ctrl_c_while_submitting_submits_no_more_and_empties_the_queue(cluster, folder):
    """At its worst: the main thread is asleep, another gets the signal, and no poll is due. The
    study is a module, and its jobs wait in a hidden partition of another cluster.
    """
    project, sent = as_a_module(Project(folder, runs_per_job=1)), folder / "sent"
    project.environment |= {"SQUEUE_PARTITION": "main", "SCANCEL_PARTITION": "main"}
    sent.touch()
    gate = 'echo >> sent; until test -e open || test "$(wc -l < sent)" = 1; do sleep 0.1; done'
    real = f'exec {shutil.which("sbatch")} "$@"'
    cluster.add_command("sbatch", f'case "$*" in *--test-only*) ;; *) {gate};; esac; {real}')
    seldom = "--slurm-init-seconds-before-status-checks", "600"
    there = using("closed", slurm_cluster="other")
    with running(cluster, project, *SLURM, *there, *seldom) as process:
        wait_until(lambda: len(sent.read_text()) == 2)
        time.sleep(2)  # the scheduler's last timer runs out
        (job,) = cluster.queue("%i", "--clusters=other")
        assert f"{job} of the cluster other: pending" in status_of(project)
        threads = {int(path.name) for path in Path(f"/proc/{process.pid}/task").iterdir()}
        os.kill(min(threads - {process.pid}), signal.SIGINT)
        (log,) = folder.glob(".snakemake/log/*.log")
        wait_until(lambda: "Cancelling the study's jobs" in log.read_text(), 60)
        (folder / "open").touch()
        process.communicate(timeout=60)
    # The job that was on its way could not be called back.
    assert len(sent.read_text()) == 2 and log.read_text().count("has been submitted") == 2
    assert not cluster.queue("%i", "--clusters=all")


def test_a_full_queue_and_a_silent_controller_cost_no_retry(cluster, folder):
    """The QOS allows one job at a time, in the hidden default partition of another cluster."""
    project = Project(folder, runs_per_job=6)
    down = "allocation failure: Unable to contact slurm controller (connect failure)"
    once = f'mkdir refused 2>/dev/null && echo "{down}" >&2 && exit 1'
    cluster.add_command("sbatch", f'{once}; exec {shutil.which("sbatch")} "$@"')
    there = using(None, slurm_cluster="other", qos="scarce")
    said = finish(cluster, project, *SLURM, *there, "--retries", "0")
    assert said.count("(QOSMaxSubmitJobPerUserLimit), so the study waits") == 1
    assert "(Unable to contact slurm controller), so the study waits" in said
    assert {record["provenance"]["host"] for record in project.records().values()} == {"far"}
    assert has_the_runs_of_an_undisturbed_study(project)


@pytest.mark.parametrize(
    ("asks", "resources", "words"),
    [
        ({}, using(slurm_account="lba"), "account lba appears to be invalid"),
        ({}, using(qos="none"), "QOSMaxSubmitJobPerUserLimit"),
        ({"threads": 6}, using("short"), "threads=6, but the partition short allows 4"),
    ],
    ids=["a mistyped account", "a queue that never has room", "more than the partition allows"],
)
def test_a_job_that_could_never_start_stops_the_study(cluster, folder, asks, resources, words):
    project = Project(folder, functions=[{"name": "paraboloid"} | asks], runs_per_job=6)
    down = 'test -e up || { echo "Unable to contact slurm controller" >&2; %s exit 1; }'
    for name, then in (("sinfo", ""), ("sbatch", "touch up;")):  # at first nothing can be checked
        cluster.add_command(name, f'{down % then}; exec {shutil.which(name)} "$@"')
    said = finish(cluster, project, *SLURM, *resources, succeeds=False)
    assert words in said and not cluster.queue() and not project.records()


LIMITS = """
import json, sys
from noisysimplex.pipeline.resources import Resources
from noisysimplex.pipeline.slurm import limits
from noisysimplex.pipeline.slurm.queue import Destination

for to, first in json.loads(sys.argv[1]):
    to, first = Destination(**to), Resources(**first)
    try:
        limits.check(first, to)
    except Exception as error:
        print(error)
    else:
        largest = limits.largest_within(first.at(3), first, to)
        print(f"{largest.mem_mb} MB, {largest.runtime} minutes")
"""


def test_a_first_request_is_checked_and_a_retry_is_held_to_every_limit(cluster):
    cases = [
        ({}, {}, "6000 MB, 240 minutes"),
        ({"partition": "short"}, {}, "5000 MB, 90 minutes"),
        ({"partition": "short,main"}, {"runtime": 100}, "6000 MB, 400 minutes"),
        ({"partition": "thrifty"}, {}, "4800 MB, 240 minutes"),
        ({"cluster": "other"}, {}, "6000 MB, 70 minutes"),
        ({"qos": "brief"}, {}, "3072 MB, 100 minutes"),
        ({"qos": "brief"}, {"runtime": 120}, "3072 MB, 120 minutes"),
        ({"partition": "short"}, {"runtime": 91}, "runtime=91, but the partition short allows 90."),
        ({"partition": "short"}, {"mem_mb": 5500}, "5500, but the partition short allows 5000."),
        ({"cluster": "other"}, {"threads": 9}, "threads=9, but the partition remote allows 8."),
    ]
    command = [*cluster.as_user, sys.executable, "-c", LIMITS, json.dumps([c[:2] for c in cases])]
    said = subprocess.check_output(command, cwd="/", text=True).splitlines()
    assert [
        (case, line) for case, line in zip(cases, said, strict=True) if case[2] not in line
    ] == []


def test_each_retry_does_only_the_rest_and_fits_the_partition(cluster, folder):
    """A job is cancelled, its retry loses its node, and the next is pre-empted."""
    project = holding_project(folder, runs_per_job=12, records="packed")
    sacct = "--slurm-status-command", "sacct"
    with running(cluster, project, *SLURM, *using("short"), *sacct, "--forceall") as process:
        jobs, told = [], []
        for mishap in ("cancel", "node", "pre-empt"):
            worker = next_held(project, process)
            job, node = cluster.queue("%i %N")
            jobs.append((job, dict(project.records())))
            variables = psutil.Process(worker).environ()
            told.append((variables["NOISYSIMPLEX_RUNTIME"], variables["NOISYSIMPLEX_MEM_MB"]))
            if mishap == "cancel":
                cluster.run("scancel", job)
            elif mishap == "node":
                cluster.run("scontrol", "update", f"NodeName={node}", "State=DOWN", "Reason=test")
            else:
                urgent = "--partition=urgent", "--exclusive", f"--nodelist={node}"
                cluster.run("sbatch", *urgent, "--output=/dev/null", "--wrap=true")
            wait_until(lambda worker=worker: not is_running(worker))
        (folder / "hold").unlink()
        ends_well(process)
    for _, kept in jobs:
        assert kept and all(project.records()[name] == kept[name] for name in kept)
    assert told == [("60", "2000"), ("90", "4000"), ("90", "5000")]
    ids = ",".join(job for job, _ in jobs)
    history = cluster.run("sacct", "-XPn", f"--jobs={ids}", "--format=State,Timelimit,ReqMem")
    assert history.replace(" by 0", "").split() == [
        "CANCELLED|01:00:00|2000M",
        "NODE_FAIL|01:30:00|4000M",
        "PREEMPTED|01:30:00|5000M",
    ]
    assert has_the_runs_of_an_undisturbed_study(project)


ASKS = {"threads": 8, "mem_mb": 3000, "runtime": 7, "post_replications": 2, "budget": 12}


def test_threads_memory_and_time_reach_slurm_and_a_program_that_fails_once(cluster, folder):
    def program(name, start):
        return {"name": name, "command": "./model.sh {x0}", "start": [start]} | ASKS

    # Snakemake leaves nested values as text, which a job must read as the login node does.
    typed = {"name": "typed", "python": "f.py:f", "arguments": {"on": False}, "start": [1]}
    functions = [program("broken", 500), program("sound", 1), typed | ASKS]
    (folder / "f.py").write_text("def f(x, on):\n    return 2 if on else 7\n")
    project = Project(folder, algorithms=["NM"], replications=1)
    (folder / "model.sh").write_text(
        "#!/bin/sh\n"
        'echo "$OMP_NUM_THREADS $NOISYSIMPLEX_MEM_MB $NOISYSIMPLEX_RUNTIME $SLURM_JOB_ID" > told\n'
        'case $1 in 500*) echo "no licence" >&2; exit 3;; esac; echo 1\n'
    )
    (folder / "model.sh").chmod(0o755)
    given = "--config", f"functions={json.dumps(functions)}"
    said = finish(cluster, project, *SLURM, *using(), *given, "--retries", "0", succeeds=False)
    end = said.partition("The study is not finished")[2]
    assert "NM/broken/0/1" in end and "no licence" in end and "500" in end
    scores = {name: record["result"]["true_value"] for name, record in project.records().items()}
    assert scores == {"reconstructed/NM/sound/0/1.json": 1, "reconstructed/NM/typed/0/1.json": 7}
    *told, job = (folder / "told").read_text().split()
    assert told == ["8", "3000", "7"]
    assert cluster.queue("%C %m %l", "--states=all", f"--job={job}") == ["8", "3000M", "7:00"]


SLOW_CLOCK = """
import os, time
utime = os.utime
if "SLURM_JOB_ID" in os.environ:
    os.utime = lambda path, *_, **__: utime(path, (time.time() - 3600,) * 2)
"""


def test_the_generic_profile_on_nodes_whose_clocks_are_behind(cluster, folder):
    """PBS's three commands are imitated with SLURM's, and its server is away for a while."""
    script = '--wrap="PBS_JOBID=\\$SLURM_JOB_ID.pbs $last"'
    sbatch = f"sbatch --parsable --output=/dev/null --account={ACCOUNT} {script}"
    cluster.add_command("qsub", f'echo "$@" >> asked; for last; do :; done; echo "$({sbatch}).pbs"')
    away = 'test -e away && echo >> away && echo "qstat: cannot connect to server" >&2 && exit 255'
    listed = 'squeue --noheader --job="${1%.pbs}" | grep . && exit'
    cluster.add_command("qstat", f'{away}; {listed}; echo "qstat: Unknown Job Id $1" >&2; exit 153')
    project = holding_project(folder, runs_per_job=12)
    (folder / "sitecustomize.py").write_text(SLOW_CLOCK)
    (folder / "away").touch()
    project.environment["PYTHONPATH"] = str(folder)
    with running(cluster, project, "--profile", "profiles/generic", *IMPATIENT[2:]) as process:
        worker = next_held(project, process)
        wait_until(lambda: len((folder / "away").read_text()) > 3)
        job, node = cluster.queue("%i %N")
        assert f"\n  {job}.pbs on {node}\n" in status_of(project)
        (folder / "away").unlink()
        kept = project.records()
        cluster.run("scancel", job)
        wait_until(lambda: not is_running(worker))
        (folder / "hold").unlink()
        ends_well(process)
    first, second = (folder / "asked").read_text().splitlines()
    assert "walltime=60:00 -l select=1:ncpus=1:mem=2000mb" in first and "walltime=120:00" in second
    assert all(project.records()[name] == kept[name] for name in kept)
    assert has_the_runs_of_an_undisturbed_study(project)


# The guard's hooks, each with what the user is told of its loss. Patches stand alone, so hooks of
# different patches can be taken away together.
LOST_HOOKS = [
    {"_executor": "jobs may stay in SLURM's queue"},
    {"run_uuid": "jobs may stay in SLURM's queue"},
    {"run_job": "jobs are neither held", "_job_submission_executor.shutdown": "jobs may stay"},
    {
        "get_partition_arg": "jobs are neither held",
        "query_job_status": "a job that is pre-empted",
        "cancel": "jobs may stay",
        "wait_thread.join": "Snakemake may take three minutes",
    },
    {"_resources": "the job asks for what Snakemake chose"},
]


def test_every_hook_of_the_guard_is_taken_away_below():
    source = (ROOT / "src/noisysimplex/pipeline/internals/slurm_guard.py").read_text()
    assert set(re.findall(r'hook\(.+?, "(.+?)"\)', source)) == set().union(*LOST_HOOKS)


@pytest.mark.parametrize("hooks", LOST_HOOKS, ids=lambda hooks: ", ".join(hooks))
def test_without_a_hook_the_guard_warns_and_the_same_jobs_are_submitted(cluster, folder, hooks):
    project = Project(folder, runs_per_job=6)
    move_names(project, *(name.partition(".")[0] for name in hooks))
    with running(cluster, project, *SLURM, *using("closed")) as process:

        def queued():
            wait_until(lambda: len(cluster.queue()) == 2 or process.poll() is not None)
            return cluster.queue("%m %l")

        assert queued() == ["2000M", "1:00:00"] * 2
        if "_resources" in hooks:  # only a retry's request is changed
            cluster.run("scancel", *cluster.queue())
            assert queued() == ["4000M", "2:00:00"] * 2
        os.killpg(process.pid, signal.SIGINT)
        said, _ = process.communicate(timeout=120)
    assert "Traceback" not in said, said
    for name, consequence in hooks.items():
        assert f"has no `{name}`, so {consequence}" in said, said


PLANT = """#!/bin/sh
hostname >> hosts
if [ "$3" = 5 ] && [ -n "$SLURM_JOB_ID" ] && mkdir held 2>/dev/null; then
    echo "$SLURM_JOB_ID $SLURM_STEP_ID" > held/new && mv held/new held/job && sleep 600
fi
[ -z "$SLURM_JOB_ID" ] || sleep 0.3
echo $(( ($1 - 3) * ($1 - 3) + $2 % 3 ))
"""
SRUN = "--workers", "3", "--", "srun", "--nodes=1", "--ntasks=1"


@pytest.mark.parametrize(
    ("before", "way"),
    [
        (("salloc", "--nodes=3", "--ntasks-per-node=1"), (*SRUN, "--exact")),
        ((), SRUN),
        (("env", "DASK_JOBQUEUE__SLURM__INTERFACE=lo"), ("--executor", "cluster.py:client", "--")),
    ],
    ids=["steps of an allocation", "a job for each evaluation", "dask-jobqueue"],
)
def test_one_search_uses_three_nodes_and_survives_a_cancelled_job(cluster, folder, before, way):
    guide = (ROOT / "docs/cluster.md").read_text()
    (folder / "cluster.py").write_text(re.search(r"(?s)# cluster.py.*?(?=```)", guide)[0])
    (folder / "plant").write_text(PLANT)
    (folder / "plant").chmod(0o755)
    os.chown(folder, UID, UID)
    search = "noisysimplex", "optimize", "--var", "n=6:0:9:int", "--method", "NM", "--json"
    search += "--option", "samples=3", "--budget", "9", "--confirm", "0", "--seed", "1"
    plant = "./plant", "{n}", "{seed}", "{evaluation}"
    command = [*cluster.as_user, *before, *search, "--retries", "2", *way, *plant]
    pipes = {"cwd": folder, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as process:
        try:
            wait_until(lambda: (folder / "held/job").exists() or process.poll() is not None)
            assert process.poll() is None, process.communicate()
            job, *step = (folder / "held/job").read_text().split()
            cluster.run("scancel", ".".join([job, *step]) if "salloc" in before else job)
            answer, said = process.communicate(timeout=120)
        finally:
            process.terminate()
    assert process.returncode == 0 and "Traceback" not in said and "Warning" not in said, said
    hosts = (folder / "hosts").read_text().split()
    assert set(hosts) == {"n1", "n2", "n3"} and len(hosts) > 9
    wait_until(lambda: not cluster.queue(), 30)
    undisturbed = json.loads(subprocess.run([*search, "--", *plant], **pipes).stdout)
    assert [json.loads(answer)[key] for key in ("x", "fun", "nfev", "failures")] == [
        *(undisturbed["x"], undisturbed["fun"], 9, 0)
    ]


def test_an_interrupted_search_leaves_no_job_and_no_folder(cluster, folder):
    (folder / "wait.sh").write_text("touch ../../began-$SLURM_JOB_ID; sleep 600 # {n}\n")
    os.chown(folder, UID, UID)
    search = "noisysimplex", "optimize", "--var", "n=6:0:9", "--template", "wait.sh"
    search += "--method", "NM", "--option", "samples=3", *SRUN
    with subprocess.Popen([*cluster.as_user, *search, "sh", "wait.sh"], cwd=folder) as process:
        try:
            wait_until(lambda: len([*folder.glob("began-*")]) == 3 or process.poll() is not None)
        finally:
            process.terminate()
    assert process.returncode == 130
    wait_until(lambda: not cluster.queue(), 20)
    assert not (folder / "evaluations").exists()

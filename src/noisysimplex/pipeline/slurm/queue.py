"""SLURM's queue: the jobs in it, and whether it would take another."""

import os
import re
import shlex
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

from noisysimplex.pipeline.slurm.commands import HERE, SlurmError, call

_QUEUE_IS_FULL = re.compile(r"\w+SubmitJob\w*Limit|MaxSubmitJobsPerAccount")
_NO_ANSWER = re.compile("Unable to contact slurm controller|timed out|temporarily unavailable")
_OWN_LIMITS = ("QOSMaxSubmitJobPerUserLimit", "AssocMaxSubmitJobLimit")


@dataclass(frozen=True)
class Job:
    number: str
    cluster: str
    state: str
    where: str  # its nodes, or in brackets why it waits


@dataclass(frozen=True)
class Destination:
    """Where a job is sent. An empty field is left to SLURM, and the first two can be lists."""

    cluster: str = HERE
    partition: str = ""
    account: str = ""
    qos: str = ""
    extra: str = ""  # further options of sbatch


def jobs_named(name: str, clusters: Iterable[str], with_ended: bool = False) -> list[Job]:
    """The jobs of this name, also in hidden partitions. SLURM lists ended ones for a while."""
    options = "--all", "--noheader", f"--name={name}", "--format=%i|%T|%R"
    states = ["--states=all"] if with_ended else []
    jobs = []
    for cluster in clusters:
        for line in call(cluster, "squeue", *options, *states):
            number, state, where = line.split("|", 2)
            jobs.append(Job(number, cluster, state, where))
    return jobs


def states_of(jobs: Iterable[Job], seen_before: Iterable[str]) -> dict[str, str]:
    """Each job's state, by its number. If two clusters use a number, the less finished job counts.

    A job that squeue no longer lists has ended, and nobody knows how. It is taken to have failed.
    """
    rank = {"COMPLETED": 0} | dict.fromkeys(("PENDING", "CONFIGURING", "RUNNING", "SUSPENDED"), 2)
    in_order = sorted(jobs, key=lambda job: rank.get(job.state, 1))
    return dict.fromkeys(seen_before, "FAILED") | {job.number: job.state for job in in_order}


def cancel_named(name: str, cluster: str) -> None:
    call(cluster, "scancel", f"--user={os.getuid()}", f"--name={name}")


def refusal(to: Destination, threads: int, mem_mb: object, runtime: object) -> str | None:
    """What SLURM would say against such a job now, or None if it would take it."""
    options = {"partition": to.partition, "account": to.account, "qos": to.qos}
    sizes = {"cpus-per-task": threads, "mem": mem_mb, "time": runtime}
    given = [f"--{name}={value}" for name, value in (options | sizes).items() if value]
    try:
        call(to.cluster, "sbatch", "--test-only", *given, *shlex.split(to.extra), "--wrap=true")
    except SlurmError as error:
        return str(error)
    return None


def passing_cause(refusal: str, cluster: str) -> str | None:
    """The words of a refusal that waiting can end, or None if it would not."""
    if (found := _QUEUE_IS_FULL.search(refusal) or _NO_ANSWER.search(refusal)) is None:
        return None
    if found[0] in _OWN_LIMITS:
        with suppress(SlurmError):
            if not call(cluster, "squeue", "--all", "--noheader", f"--user={os.getuid()}"):
                return None  # no job of the user's can make room, so the limit is zero
    return found[0]

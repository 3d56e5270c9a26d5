"""The most that one job can get. SLURM refuses a job that asks for more, or never starts it."""

import os
import pwd
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import astuple, dataclass
from functools import cache

from noisysimplex.pipeline.resources import Resources
from noisysimplex.pipeline.slurm.commands import HERE, SlurmError, call, minutes
from noisysimplex.pipeline.slurm.queue import Destination
from noisysimplex.store.files import StudyError

UNLIMITED = sys.maxsize
_MEGABYTES = {"K": 2**-10, "": 1, "M": 1, "G": 2**10, "T": 2**20, "P": 2**30}


@dataclass(frozen=True)
class Partition:
    name: str
    is_default: bool
    qos: str
    nodes: tuple[Resources, ...]  # the most that a job gets on each kind of node


def partitions_of(to: Destination) -> list[Partition]:
    """Those that a job sent there may run in. The list is empty if SLURM cannot tell."""
    try:
        known = [partition for name in to.cluster.split(",") for partition in _partitions(name)]
    except SlurmError:
        return []
    names = to.partition.split(",")
    return [p for p in known if (p.name in names if to.partition else p.is_default)]


def check(request: Resources, to: Destination) -> None:
    """Refuse a request that no node there could meet, naming what the nearest one lacks."""
    nodes = [(node, partition.name) for partition in partitions_of(to) for node in partition.nodes]
    if nodes and all(request.beyond(node) for node, _ in nodes):
        node, partition = min(nodes, key=lambda pair: len(request.beyond(pair[0])))
        name = request.beyond(node)[0]
        raise StudyError(
            f"The job asks for {name}={getattr(request, name)}, but the partition {partition} "
            f"allows {getattr(node, name)}. Set {name} for the function in the config, or choose "
            "another partition."
        )


def largest_within(wanted: Resources, first: Resources, to: Destination) -> Resources:
    """As much of a retry's request as can start there, and no less than the first request."""
    options = []
    for partition in partitions_of(to):
        policies = _policies(to, partition)
        for node in partition.nodes:
            if not first.beyond(node):
                options.append(Resources.most([first, Resources.least([wanted, node, *policies])]))
    return max(options, key=astuple, default=wanted)


@cache
def of_this_job() -> Resources:
    """The memory and time that SLURM has granted to the job that calls this, if it is in one."""
    if number := os.environ.get("SLURM_JOB_ID"):
        fields = "--Format=TimeLimit:30,tres-alloc:200"
        with suppress(SlurmError, ValueError):
            (line,) = call(HERE, "squeue", "--all", "--noheader", f"--jobs={number}", fields)
            return _memory_and_time(*line.split())
    return Resources(UNLIMITED, UNLIMITED, UNLIMITED)


@cache  # a failure is not kept
def _settings(cluster: str) -> dict[str, str]:
    lines = call(cluster, "scontrol", "show", "config")
    return dict(re.findall(r"(\w+) += (\S+)", "\n".join(lines)))


@cache
def _partitions(cluster: str) -> list[Partition]:
    kinds = call(cluster, "sinfo", "--all", "--noheader", "--exact", "--format=%R %c %m")
    partitions = []
    for line in call(cluster, "scontrol", "--all", "--oneliner", "show", "partition"):
        own = dict(re.findall(r"(\w+)=(\S+)", line))
        name = own["PartitionName"]
        nodes = tuple(
            _on_node(_number(cpus), _number(memory), own, _settings(cluster))
            for partition, cpus, memory in map(str.split, kinds)
            if partition == name
        )
        partitions.append(Partition(name, own.get("Default") == "YES", own.get("QoS", ""), nodes))
    return partitions


def _on_node(cpus: int, memory: int, own: dict[str, str], cluster: dict[str, str]) -> Resources:
    """`own` are the partition's settings. Its limit on memory takes the place of the cluster's."""
    cpus = min(cpus, _number(own.get("MaxCPUsPerNode", "")))
    for settings in (own, cluster):
        # To honour a limit per CPU, SLURM gives a job more CPUs.
        per_cpu = _number(settings.get("MaxMemPerCPU", "")) * cpus
        if (allowed := min(_number(settings.get("MaxMemPerNode", "")), per_cpu)) < UNLIMITED:
            break
    # 1 MB is what SLURM says of a node whose memory it has not been told.
    memory = min(memory if memory > 1 else UNLIMITED, allowed)
    return Resources(cpus, memory, minutes(own.get("MaxTime", "")) or UNLIMITED)


def _policies(to: Destination, partition: Partition) -> list[Resources]:
    """The limits in the accounting database that may apply. One can override another, so keeping
    to them all may ask for less than is allowed, and they are no ground to refuse a job.
    """
    limits = []
    with suppress(SlurmError):  # no accounting
        qos = {partition.qos, to.qos}
        user = pwd.getpwuid(os.getuid()).pw_name
        cluster = to.cluster or _settings(HERE)["ClusterName"]
        where = "association", f"user={user}", f"cluster={cluster}"
        for (account, only, default), limit in _records(where, "Account,Partition,DefaultQOS"):
            if to.account.lower() in ("", account) and only in ("", partition.name):
                limits.append(limit)
                qos.add(to.qos or default or "normal")
        limits += [limit for (name,), limit in _records(("qos",), "Name") if name in qos]
    return limits


def _records(which: tuple[str, ...], fields: str) -> Iterator[tuple[list[str], Resources]]:
    """These fields of each record in the accounting database, and its limits on one job."""
    columns = f"format={fields},MaxWall,MaxTRES,MaxTRESPerNode"
    for line in call(HERE, "sacctmgr", "--noheader", "--parsable2", "show", *which, columns):
        *values, wall, per_job, per_node = line.split("|")
        yield values, _memory_and_time(wall, f"{per_job},{per_node}")


def _memory_and_time(duration: str, tres: str) -> Resources:
    """`tres` lists what SLURM calls trackable resources, as in `cpu=1,mem=3G`."""
    sizes = re.findall(r"(?:^|,)mem=([\d.]+)([KMGTP]?)", tres)
    memory = min((int(float(n) * _MEGABYTES[unit]) for n, unit in sizes), default=UNLIMITED)
    return Resources(UNLIMITED, memory or UNLIMITED, minutes(duration) or UNLIMITED)


def _number(text: str) -> int:
    return int(text) if text.isdigit() and int(text) else UNLIMITED

"""The cores that a search may use on this machine."""

import os
import re
import socket
import warnings
from math import inf


class AllocationWarning(UserWarning):
    """Local workers leave nodes of a SLURM allocation idle."""


def usable_cores() -> int:
    """The cores that the affinity mask, the container and the SLURM allocation all allow."""
    from loky import cpu_count

    names = "SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "SLURM_JOB_CPUS_PER_NODE"
    allocated = (re.match(r"\d+", os.environ.get(name, "")) for name in names)
    return int(min(cpu_count(), next((int(found[0]) for found in allocated if found), inf)))


def warn_of_idle_nodes() -> None:
    """Workers of our own run on this machine, whatever a SLURM allocation holds."""
    if "SLURM_JOB_ID" not in os.environ:
        return
    nodes = os.environ.get("SLURM_STEP_NUM_NODES") or os.environ.get("SLURM_JOB_NUM_NODES", "1")
    if "SLURMD_NODENAME" not in os.environ:  # which only a process on a compute node has
        where = "and none on the nodes of your SLURM allocation"
    elif nodes != "1":
        where = f"which is one of the {nodes} nodes of your SLURM allocation"
    else:
        return
    warnings.warn(
        f"every worker runs on {socket.gethostname()}, {where}. To use them all, start a program "
        "through `srun --nodes=1 --ntasks=1 --exact`, or give an executor such as dask-jobqueue's. "
        'See "One search on a cluster" in docs/cluster.md.',
        AllocationWarning,
        stacklevel=7,
    )

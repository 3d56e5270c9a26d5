"""Calls SLURM's commands so that they see all of a user's jobs and partitions."""

import os
import subprocess

HERE = ""  # in place of a cluster's name: the one that this machine belongs to
TIMEOUT_SECONDS = 60
# People set these in their shell to narrow what the commands show or cancel.
_FILTERS = ("SQUEUE_", "SINFO_", "SCANCEL_")


class SlurmError(Exception):
    """A command failed. The message is what it said."""


def call(cluster: str, program: str, *arguments: str) -> list[str]:
    """The lines that the command prints about this cluster."""
    command = [program, *([f"--clusters={cluster}"] if cluster else []), *arguments]
    variables = {name: value for name, value in os.environ.items() if not name.startswith(_FILTERS)}
    try:
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            env=variables,
            timeout=TIMEOUT_SECONDS,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise SlurmError(str(error)) from None
    if done.returncode:
        raise SlurmError(" ".join(done.stderr.split()))
    return [line for line in done.stdout.splitlines() if line and not line.startswith("CLUSTER:")]


def minutes(duration: str) -> int | None:
    """The whole minutes in `[days-][hours:]minutes:seconds`. None for UNLIMITED and the like."""
    days, _, clock = duration.rpartition("-")
    parts = clock.split(":")
    if len(parts) < 2 or not all(part.isdigit() for part in parts):
        return None
    hours, rest = map(int, ["0", *parts][-3:-1])
    return (int(days or 0) * 24 + hours) * 60 + rest

"""A real SLURM of one node, without accounting, in a network namespace that has only loopback."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path

from studies import is_running, wait_until

PROGRAMS = ("munged", "mungekey", "slurmctld", "slurmd", "sbatch", "unshare", "nsenter", "ip")
DAEMONS = ("slurmd", "slurmctld", "munged")


def why_unavailable():
    if missing := [name for name in PROGRAMS if not shutil.which(name)]:
        return f"SLURM is absent (no {missing[0]}); .ci/run installs it"
    if os.geteuid() or subprocess.run(["unshare", "--net", "true"], capture_output=True).returncode:
        return "starting a private SLURM takes root"
    return None


class Cluster:
    def __enter__(self):
        # munged wants every folder above its socket to be open to all, which pytest's are not.
        self.folder = Path(tempfile.mkdtemp(prefix="slurm-"))
        self.folder.chmod(0o755)
        try:
            self._configure()
            self._start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        with suppress(OSError, subprocess.CalledProcessError, AssertionError):
            self.run("scancel", "--partition=main")
            wait_until(lambda: not self.run("squeue", "--noheader"), 30)
        for daemon in DAEMONS:
            with suppress(OSError, ValueError):
                pid = self._pid(daemon)
                os.kill(pid, signal.SIGKILL)
                wait_until(lambda pid=pid: not is_running(pid))
        shutil.rmtree(self.folder, ignore_errors=True)

    @property
    def prefix(self):
        """Put before a command, it runs that command where the cluster can be reached."""
        variables = (
            f"SLURM_CONF={self.folder}/slurm.conf",
            f"PATH={self.folder}:{os.environ['PATH']}",
        )
        return ["nsenter", "--target", str(self._pid("munged")), "--net", "env", *variables]

    def run(self, *command):
        return subprocess.check_output([*self.prefix, *command], text=True).strip()

    def _pid(self, daemon):
        return int((self.folder / f"{daemon}.pid").read_text())

    def _configure(self):
        here, node = self.folder, socket.gethostname().partition(".")[0]
        settings = {
            "ClusterName": "test",
            "SlurmctldHost": f"{node}(127.0.0.1)",
            "CommunicationParameters": "NoCtldInAddrAny,NoInAddrAny",
            "SlurmUser": "root",
            "AuthInfo": f"socket={here}/munge.socket",
            "StateSaveLocation": here / "state",
            "SlurmdSpoolDir": here / "spool",
            "SlurmctldPidFile": here / "slurmctld.pid",
            "SlurmdPidFile": here / "slurmd.pid",
            "SlurmctldLogFile": here / "slurmctld.log",
            "SlurmdLogFile": here / "slurmd.log",
            "ProctrackType": "proctrack/linuxproc",
            "TaskPlugin": "task/none",
            "MpiDefault": "none",
            "MailProg": "/bin/true",
            "SelectType": "select/cons_tres",
            "SelectTypeParameters": "CR_CPU_Memory",
            "SchedulerParameters": "batch_sched_delay=0",
            "SlurmdParameters": "config_overrides",
            "MinJobAge": 3600,  # squeue is the only memory of a finished job
            "NodeName": f"{node} NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000",
            "PartitionName": "main Nodes=ALL Default=YES State=UP",
        }
        (here / "slurm.conf").write_text("".join(f"{k}={v}\n" for k, v in settings.items()))
        for name in ("state", "spool"):
            (here / name).mkdir()
        # Inside a job, Snakemake's plugin clears SLURM_CONF and then calls srun.
        srun = f'#!/bin/sh\nexec env SLURM_CONF={here}/slurm.conf {shutil.which("srun")} "$@"\n'
        (here / "srun").write_text(srun)
        (here / "srun").chmod(0o755)

    def _start(self):
        here = self.folder
        subprocess.run(["mungekey", "--create", f"--keyfile={here}/munge.key"], check=True)
        munged = ["munged", f"--socket={here}/munge.socket", f"--key-file={here}/munge.key"]
        munged += [f"--{kind}-file={here}/munged.{kind}" for kind in ("pid", "log", "seed")]
        # Name look-up fails unless there is an IPv4 address besides 127.0.0.1.
        network = 'ip link set lo up && ip address add 127.0.0.2/8 dev lo && exec "$@"'
        subprocess.run(["unshare", "--net", "sh", "-c", network, "sh", *munged], check=True)
        for daemon in ("slurmctld", "slurmd"):
            subprocess.run([*self.prefix, daemon, "-c"], check=True)
        wait_until(lambda: self.run("sinfo", "--noheader", "--format=%t") == "idle", 60)

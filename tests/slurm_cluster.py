"""A real SLURM with accounting: the cluster `test` of three nodes, and `other` of one.

It lives in a network namespace that has only loopback, and in a mount namespace that has an
ordinary user. The nodes have their own names, and share this machine's cores, clock and files.
"""

import os
import pwd
import shlex
import shutil
import signal
import socket
import stat
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from studies import ROOT, is_running, wait_until

USER, ACCOUNT = "researcher", "lab"
UID = max(user.pw_uid for user in pwd.getpwall() if user.pw_uid < 60_000) + 2000
PROGRAMS = "munged slurmctld slurmd slurmdbd mariadbd unshare nsenter setpriv ip".split()  # noqa: SIM905
NODES = {"test": {"n1": 17001, "n2": 17002, "n3": 17003}, "other": {"far": 17004}}  # and ports
CONTROLLER_PORTS = {"test": 6817, "other": 6827}
PARTITIONS = {
    "test": (
        "main Default=YES LLN=YES PriorityTier=1",
        "short MaxTime=90 MaxMemPerNode=5000 MaxCPUsPerNode=4 PriorityTier=1",
        "thrifty MaxMemPerCPU=600 PriorityTier=1",
        "urgent PriorityTier=2 PreemptMode=OFF",
        "closed State=DOWN",  # it takes jobs, and starts none
    ),
    "other": ("remote Default=YES Hidden=YES MaxTime=70", "closed State=DOWN Hidden=YES"),
}
QOS = {
    "scarce": "MaxSubmitJobsPerUser=1",
    "brief": "MaxWall=100 MaxTRESPerJob=mem=3G",
    "none": "MaxSubmitJobsPerUser=0",
}
IMPATIENT = (
    *("--slurm-init-seconds-before-status-checks", "1"),
    *("--seconds-between-status-checks", "1"),
    *("--latency-wait", "2"),
)
# No flag stops the plugin from waiting 10 s longer after each look at the queue that shows no end.
NO_BACKOFF = """
import asyncio
sleep = asyncio.sleep
asyncio.sleep = lambda delay, *more: sleep(1 if 1 < delay <= 180 else delay, *more)
"""


def why_unavailable():
    if missing := [name for name in PROGRAMS if not shutil.which(name)]:
        return f"SLURM is absent (no {missing[0]}); .ci/run installs it"
    private = ["unshare", "--net", "--mount", "true"]
    if os.geteuid() or subprocess.run(private, capture_output=True).returncode:
        return "starting a private SLURM takes root"
    return None


class Cluster:
    def __enter__(self):
        # munged wants every folder above its socket to be open to all, which pytest's are not.
        self.folder = Path(tempfile.mkdtemp(prefix="slurm-", dir="/tmp"))
        self.folder.chmod(0o755)
        self.home = self.folder / "home"
        try:
            self._configure()
            self._start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        with suppress(OSError, subprocess.CalledProcessError, AssertionError):
            self.reset()
        for pid in [int(path.read_text()) for path in self.folder.rglob("*.pid")]:
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
            wait_until(lambda pid=pid: not is_running(pid))
        shutil.rmtree(self.folder, ignore_errors=True)

    @property
    def as_root(self):
        """Put before a command, it runs that command on the login node, in the same folder."""
        munged = (self.folder / "munged.pid").read_text().strip()
        enter = f'exec nsenter --target {munged} --net --mount env --chdir="$PWD" "$@"'
        return ["sh", "-c", enter, "sh", f"PATH={self.folder}/bin:{os.environ['PATH']}"]

    @property
    def as_user(self):
        """The same for the ordinary user, who may not write bytecode beside the sources."""
        variables = f"HOME={self.home}", f"USER={USER}", f"LOGNAME={USER}", "TMPDIR=/tmp"
        user = "setpriv", f"--reuid={UID}", f"--regid={UID}", "--clear-groups"
        return [*self.as_root, *variables, f"PYTHONPYCACHEPREFIX={self.home}/bytecode", *user]

    def new_folder(self):
        return Path(tempfile.mkdtemp(dir=self.home))

    def hand_over(self, project):
        """The project's commands are from now on the ordinary user's, and so are its files."""
        subprocess.run(["chown", "-R", f"{UID}:{UID}", project.folder], check=True)
        project.prefix = self.as_user
        project.environment.setdefault("PYTHONPATH", str(self.folder / "python"))

    def run(self, *command):
        """As the administrator."""
        return subprocess.check_output([*self.as_root, *command], text=True, cwd="/").strip()

    def queue(self, fields="%i", *options):
        said = self.run("squeue", "--all", "--noheader", "--sort=i", f"--format={fields}", *options)
        return [
            word for line in said.splitlines() if "CLUSTER" not in line for word in line.split()
        ]

    def add_command(self, name, script):
        (self.folder / "bin" / name).write_text(f"#!/bin/sh\n{script}\n")
        (self.folder / "bin" / name).chmod(0o755)

    def reset(self):
        for command in (self.folder / "bin").iterdir():
            command.unlink()
        for name in NODES:
            self.run("scancel", f"--clusters={name}", f"--user={USER}")
        wait_until(lambda: not self.queue("%i", "--clusters=all"), 60)
        for node in self.run("sinfo", "-hN", "--states=down", "--format=%N", "-p", "main").split():
            self.run("scontrol", "update", f"NodeName={node}", "State=RESUME")

    def _configure(self):
        here, host = self.folder, socket.gethostname().partition(".")[0]
        for name in ("bin", "home", "python", *NODES):
            (here / name).mkdir()
        (here / "python/sitecustomize.py").write_text(NO_BACKOFF)
        os.chown(self.home, UID, UID)
        entries = {"passwd": f"{UID}:{UID}::{self.home}:/bin/sh", "group": f"{UID}:"}
        for name, entry in entries.items():
            (here / name).write_text(f"{Path('/etc', name).read_text()}{USER}:x:{entry}\n")
        for name in NODES:
            (here / name / "slurm.conf").write_text(self._settings(name, host))
        (here / "test/slurmdbd.conf").write_text(
            f"""DbdHost={host}
            DbdAddr=127.0.0.1
            SlurmUser=root
            AuthInfo=socket={here}/munge.socket
            PidFile={here}/slurmdbd.pid
            LogFile={here}/slurmdbd.log
            StorageType=accounting_storage/mysql
            StorageHost=127.0.0.1
            StorageUser=root
            """
        )
        (here / "test/slurmdbd.conf").chmod(0o600)

    def _settings(self, name, host):
        own, munge = self.folder / name, self.folder / "munge.socket"
        nodes = [
            f"NodeName={node} NodeAddr=127.0.0.1 Port={port} CPUs=8 RealMemory=6000\n"
            for node, port in NODES[name].items()
        ]
        partitions = [f"PartitionName={partition} Nodes=ALL\n" for partition in PARTITIONS[name]]
        return f"""ClusterName={name}
            SlurmctldHost={host}(127.0.0.1)
            SlurmctldPort={CONTROLLER_PORTS[name]}
            SlurmUser=root
            AuthInfo=socket={munge}
            StateSaveLocation={own}/state
            SlurmdSpoolDir={own}/spool-%n
            SlurmctldPidFile={own}/slurmctld.pid
            SlurmdPidFile={own}/slurmd-%n.pid
            SlurmctldLogFile={own}/slurmctld.log
            SlurmdLogFile={own}/slurmd-%n.log
            AccountingStorageType=accounting_storage/slurmdbd
            AccountingStorageHost=127.0.0.1
            AccountingStoragePass={munge}
            AccountingStorageEnforce=associations,limits,qos
            ProctrackType=proctrack/linuxproc
            TaskPlugin=task/none
            MpiDefault=none
            MailProg=/bin/true
            SelectType=select/cons_tres
            SelectTypeParameters=CR_CPU_Memory
            DefMemPerCPU=100
            PreemptType=preempt/partition_prio
            PreemptMode=CANCEL
            SchedulerParameters=batch_sched_delay=0,sched_interval=1
            SlurmdParameters=config_overrides
            ReturnToService=2
            KillWait=5
            JobRequeue=0
            MinJobAge=3600
            {"".join(nodes + partitions)}"""

    def _start(self):
        here = self.folder
        subprocess.run(["mungekey", "--create", f"--keyfile={here}/munge.key"], check=True)
        munged = ["munged", f"--socket={here}/munge.socket", f"--key-file={here}/munge.key"]
        munged += [f"--{kind}-file={here}/munged.{kind}" for kind in ("pid", "log", "seed")]
        steps = [
            ["ip", "link", "set", "lo", "up"],
            # Name look-up fails unless there is an IPv4 address besides 127.0.0.1.
            ["ip", "address", "add", "127.0.0.2/8", "dev", "lo"],
            *(["mount", "--bind", here / name, f"/etc/{name}"] for name in ("passwd", "group")),
            ["mount", "--bind", here / "test", "/etc/slurm"],
            *_mounts_that_show([sys.base_prefix, sys.prefix, ROOT], here / "shown"),
            munged,
        ]
        subprocess.run(["unshare", "--net", "--mount", "sh", "-c", _script(steps)], check=True)
        self._start_accounting()
        for name, nodes in NODES.items():
            settings = ["mount", "--bind", here / name, "/etc/slurm"]
            daemons = [[["slurmctld", "-c"]]]
            daemons += [[["hostname", node], ["slurmd", "-c", "-N", node]] for node in nodes]
            for steps in daemons:
                script = _script([settings, *steps])
                command = [*self.as_root, "unshare", "--uts", "--mount", "sh", "-c", script]
                subprocess.run(command, check=True, cwd="/")
        wait_until(self._is_ready, 60)

    def _is_ready(self):
        command = [*self.as_root, "sinfo", "-ahN", "--clusters=all", "--format=%N %t"]
        said = subprocess.run(command, capture_output=True, text=True, cwd="/").stdout
        return all(f"{node} idle\n" in said for nodes in NODES.values() for node in nodes)

    def _start_accounting(self):
        here = self.folder
        install = "mariadb-install-db", "--no-defaults", "--user=root", f"--datadir={here}/database"
        subprocess.run(install, check=True, capture_output=True)
        database = [
            *("mariadbd", "--no-defaults", "--user=root", "--skip-grant-tables"),
            *(f"--datadir={here}/database", f"--socket={here}/mariadbd.socket"),
            *(f"--pid-file={here}/mariadbd.pid", f"--log-error={here}/mariadbd.log"),
            *("--bind-address=127.0.0.1", "--innodb-flush-log-at-trx-commit=0"),
        ]
        quietly = {"cwd": "/", "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        subprocess.run([*self.as_root, "setsid", "--fork", *database], check=True, **quietly)
        wait_until((here / "mariadbd.socket").exists, 60)
        subprocess.run([*self.as_root, "slurmdbd"], check=True, cwd="/")

        def add(*words):
            command = [*self.as_root, "sacctmgr", "--immediate", "add", *words]
            return subprocess.run(command, **quietly).returncode == 0

        wait_until(lambda: add("cluster", *NODES), 60)
        assert all(add("qos", name, *limit.split()) for name, limit in QOS.items())
        assert add("account", ACCOUNT)
        assert add("user", f"{USER},root", f"account={ACCOUNT}", f"qos=normal,{','.join(QOS)}")


def _mounts_that_show(folders, spare):
    """The commands that let every user of a mount namespace read these folders.

    One may lie below a closed folder, such as /root. That is covered with an empty one, in which
    only the wanted folders are mounted again, read-only. Nothing changes outside the namespace.
    """
    closed = {}
    for folder in sorted({Path(folder).resolve() for folder in folders}):
        above = [path for path in folder.parents if not path.stat().st_mode & stat.S_IXOTH]
        if above:
            closed[folder] = above[-1]
    for number, folder in enumerate(closed):
        yield ["mkdir", "-p", spare / str(number)]
        yield ["mount", "--bind", "-o", "ro", folder, spare / str(number)]
    for cover in set(closed.values()):
        yield ["mount", "-t", "tmpfs", "-o", "mode=755", "tmpfs", cover]
    for number, folder in enumerate(closed):
        yield ["mkdir", "-p", folder]
        yield ["mount", "--move", spare / str(number), folder]


def _script(commands):
    return " && ".join(shlex.join(map(str, command)) for command in commands)

"""The results folder, which belongs to one study and takes results from one invocation at a time.

An invocation is one `snakemake` command. Each has a workspace under `.work/`, and every result is
renamed into place from the `scratch` folder in it. A new invocation deletes the scratch folders of
all earlier ones, and nothing makes them again, so a job that has outlived its invocation has
nowhere to rename from. This needs neither locks nor clocks, only that renaming is atomic, which it
is on NFS and Lustre too.
"""

import fcntl
import hashlib
import json
import os
import platform
import shutil
import time
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import psutil

from noisysimplex.store import files, packs
from noisysimplex.store.files import StudyError
from noisysimplex.store.grid import Study
from noisysimplex.store.index import pack_files

_PREFIX = "start-"
OVERTAKEN = "the study has been started again, so the jobs of this earlier invocation stop"


def named_outdir(name: str) -> Path:
    """The folder that the config names, if it can stand in a rule's file names."""
    if not name.strip() or any(character in name for character in "{}\n"):
        raise StudyError(f"outdir: {name!r} must name a folder, without braces or line breaks")
    # Snakemake takes ./runs.csv and runs.csv for two files.
    return Path.cwd() if Path(name) == Path() else Path(name).expanduser()


def check_outdir(outdir: Path) -> None:
    """Refuse a folder in which results would replace someone else's files."""
    if any(place.exists() and not place.is_dir() for place in (outdir, *outdir.parents)):
        raise StudyError(f"outdir: {str(outdir)!r} is a file, or lies below one")
    if not any((outdir / mark).exists() for mark in (files.WORK, files.STUDY)):
        for result in (*files.RESULTS, files.MANIFEST):
            if (outdir / result).exists() and not _holds_records(outdir):
                raise StudyError(
                    f"outdir: {outdir / result} is not from a study, and would be replaced. "
                    "Choose another folder."
                )


def lock(outdir: Path) -> IO[bytes]:
    """Turn other studies away while the returned file is open. The lock ends with its process, so
    unlike Snakemake's own it is never left behind by a kill. It is a courtesy: where locks are
    absent or reach only one node, `Workspace` still keeps the results safe.
    """
    path = outdir / files.WORK / "lock"
    path.parent.mkdir(parents=True, exist_ok=True)
    file = path.open("ab")
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        file.close()
        raise StudyError(
            f"another study is writing to {outdir}. Wait for it, or choose another outdir."
        ) from None
    except OSError:
        pass  # a file system without locks
    return file


@dataclass(frozen=True)
class Workspace:
    """The folder of one invocation. Its name is a running number and a hash of the study."""

    outdir: Path
    name: str

    @classmethod
    def following(cls, outdir: Path, study_json: str) -> "Workspace":
        """The next one. A dry run gets the same name, and only invocations of one study can."""
        earlier = [
            *(Path(workspace.name) for workspace in workspaces_in(outdir)),
            *pack_files(outdir),
        ]
        number = 1 + max(map(packs.start_number, earlier), default=0)
        return cls(outdir, f"{number}-{hashlib.sha256(study_json.encode()).hexdigest()[:8]}")

    @property
    def folder(self) -> Path:
        return self.outdir / files.WORK / f"{_PREFIX}{self.name}"

    @property
    def scratch(self) -> Path:
        return self.folder / "scratch"

    @property
    def journals(self) -> Path:
        """Packs that are still being written."""
        return self.folder / "journals"

    @property
    def plans(self) -> Path:
        return self.folder / "plans"

    @property
    def is_latest(self) -> bool:
        return self.scratch.is_dir()

    def begin(self) -> None:
        """Shut out the jobs of earlier invocations, and keep the runs that they finished."""
        for earlier in workspaces_in(self.outdir):
            earlier._shut_out()
        for folder in (self.scratch, self.journals):
            folder.mkdir(parents=True, exist_ok=True)
        for earlier in workspaces_in(self.outdir):
            self.salvage(sorted(earlier.journals.glob("*.jsonl")))
            if earlier != self:
                shutil.rmtree(earlier.folder, ignore_errors=True)

    def salvage(self, journals: list[Path]) -> None:
        """Make packs of what unfinished jobs wrote. They are copied, for a job may still live."""
        for journal in journals:
            sound = [line for line in packs.lines(journal) if packs.is_sound(line)]
            if any(map(packs.RUN_LINE.match, sound)):
                name = f"{files.PACKS}/{journal.name}"
                files.write_whole(self.outdir, name, b"".join(sound).decode(), self.scratch)
            journal.unlink(missing_ok=True)

    def announce(self, study: Study, to_do: int, most_threads: int | None) -> None:
        """For `noisysimplex status`, and to tell jobs that all they need has been written."""
        files.write_whole(self.folder, files.STUDY, study.to_json(), self.scratch)
        about = {"host": platform.node(), "pid": os.getpid(), "began": time.time()}
        about |= {"due": to_do, "most_threads": most_threads}
        files.write_whole(self.folder, "about.json", json.dumps(about), self.scratch)

    def about(self) -> dict[str, Any] | None:
        """What `announce` wrote, or None once the invocation has ended."""
        try:
            return dict(json.loads((self.folder / "about.json").read_text()))
        except FileNotFoundError:
            return None

    @property
    def may_be_running(self) -> bool:
        """Whether its Snakemake may be alive. Of one on another machine, nothing can be known."""
        if (about := self.about()) is None:
            return False
        if about["host"] != platform.node():
            return True
        try:
            process = psutil.Process(about["pid"])
            is_the_same = process.create_time() < about["began"] + 1  # numbers are used again
            return bool(is_the_same and process.status() != psutil.STATUS_ZOMBIE)
        except psutil.Error as error:
            return isinstance(error, psutil.AccessDenied)  # it is another user's

    def end(self) -> None:
        """The folder stays while it holds runs, or the only copy of the study."""
        if self.is_latest:
            (self.folder / "about.json").unlink(missing_ok=True)
            ours, stored = self.folder / files.STUDY, self.outdir / files.STUDY
            is_stored = not ours.exists() or (
                stored.exists() and stored.read_bytes() == ours.read_bytes()
            )
            if is_stored and not any(self.journals.iterdir()):
                shutil.rmtree(self.folder, ignore_errors=True)

    def _shut_out(self) -> None:
        closed = self.folder / uuid.uuid4().hex
        if self.scratch.exists():
            self.scratch.rename(closed)
            shutil.rmtree(closed, ignore_errors=True)  # an NFS client can follow a renamed folder


def workspaces_in(outdir: Path) -> list[Workspace]:
    """Those that invocations have left, the latest last."""
    names = [path.name.removeprefix(_PREFIX) for path in (outdir / files.WORK).glob(f"{_PREFIX}*")]
    return [
        Workspace(outdir, name) for name in sorted(names, key=lambda n: packs.start_number(Path(n)))
    ]


def may_be_in_use(outdir: Path) -> bool:
    return any(each.is_latest and each.may_be_running for each in workspaces_in(outdir))


def wait_until(condition: Callable[[], object], seconds: float) -> bool:
    """A file that another node has written can take a while to show."""
    deadline = time.monotonic() + seconds
    while not (met := bool(condition())) and time.monotonic() < deadline:
        time.sleep(1)
    return met


def _holds_records(outdir: Path) -> bool:
    packed = any(path.name[0].isdigit() for path in pack_files(outdir))
    return packed or any((outdir / files.RECORDS).glob("*/*/*/*/*.json"))

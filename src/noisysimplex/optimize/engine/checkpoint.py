"""A checkpoint file: opening it for a plan, locking it, and appending to it."""

import json
import os
import shutil
import time
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from noisysimplex.optimize.engine import release_0_1
from noisysimplex.optimize.engine.checkpoint_format import (
    VERSION,
    Content,
    Reader,
    Refusal,
    Writer,
    header,
    parsed,
)
from noisysimplex.optimize.engine.evaluations import EvaluationTable, Rows
from noisysimplex.optimize.engine.plan import Plan
from noisysimplex.optimize.engine.stored_settings import plan_of, resumable, settings_of, unknowable

SYNC_SECONDS = 1.0  # each line survives a kill; this bounds what a power cut can take
_ADVICE = "It is left as it was; name another file to start a new search."
_FLAGS = os.O_RDWR | os.O_CREAT | os.O_APPEND | getattr(os, "O_BINARY", 0)
_held: "weakref.WeakValueDictionary[Path, LockedFile]" = weakref.WeakValueDictionary()


def open_checkpoint(path: str | Path, plan: Plan, new_seed: int) -> tuple[Plan, EvaluationTable]:
    """The plan with its seed, and the table that the file holds and will from now on record."""
    file = CheckpointFile(path)
    try:
        if (content := file.read()).settings:
            plan, assumed = resumable(plan, content.settings)
            table = _resumed(file, content, plan)
        else:
            plan, table = replace(plan, seed=new_seed), EvaluationTable(plan.space.dimension)
            file.append(header(settings := settings_of(plan)))
            assumed = [
                f"can never be resumed, since {why}" for why in [unknowable(settings)] if why
            ]
    except Refusal as reason:
        raise file.refusal(reason) from None
    except BaseException:
        file.close()
        raise
    table.journal = file
    table.notes += [f"The checkpoint {path} {note}." for note in assumed]
    return plan, table


def read_checkpoint(path: str | Path) -> tuple[Plan, EvaluationTable]:
    """The plan and the evaluations in a checkpoint of any release, from its path alone.

    Nothing is locked or written, so the search may still be running. See `plan_of` for the plan.
    """
    with _refusals_named(path):
        content = _content(path)
        plan = plan_of(content.settings)
        entries = release_0_1.migrated(content, plan) if content.version == 1 else content.entries
        reader = Reader(content.settings).read(entries)
    return replace(plan, budget=reader.budget), reader.table


def stored_rows(path: str | Path) -> tuple[Rows, dict[str, Any]]:
    """The finished evaluations and the settings, also of a search that cannot be retraced."""
    with _refusals_named(path):
        if (content := _content(path)).version == 1:
            return release_0_1.rows_of_version_1(content)[1], content.settings
        return Reader(content.settings).read(content.entries).table.rows(), content.settings


def stored_order(path: Any) -> list[str]:
    """The names of a checkpoint's variables in the order of its coordinates, if it has any."""
    try:
        with Path(path).open("rb") as file:
            return [name for name, _ in parsed(file.readline()).settings["extra"]["variables"]]
    except (OSError, TypeError, LookupError, ValueError, Refusal):
        return []  # what is wrong with the file is said when it is opened


def _content(path: str | Path) -> Content:
    if not (content := parsed(Path(path).read_bytes())).settings:
        raise Refusal("holds nothing")
    return content


@contextmanager
def _refusals_named(path: str | Path) -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        raise ValueError(f"checkpoint {path} {refusal}") from None


def _resumed(file: "CheckpointFile", content: Content, plan: Plan) -> EvaluationTable:
    settings = content.settings
    entries = release_0_1.migrated(content, plan) if content.version == 1 else content.entries
    if content.version < VERSION:  # from now on the file knows the names that were assumed
        new = settings_of(plan)
        names = {"extra": settings.get("extra", {}) | new["extra"], "identities": new["identities"]}
        file.replacement = [header(settings | names), *entries]
    reader = Reader(settings).read(entries, plan.budget)
    table = reader.table
    if plan.budget != reader.budget:
        if plan.budget < table.spent:
            raise Refusal(
                f"has spent {table.spent} evaluations, which is more than the budget "
                f"(budget was {reader.budget}, now {plan.budget})"
            )
        file.preamble.append({"budget": plan.budget})
    if table.received:
        table.note_resumption()
        file.preamble.append({"resumed": table.received})
    return table


class CheckpointFile(Writer):
    """A locked checkpoint. Lines are only ever added, and nothing changes before the first one."""

    def __init__(self, path: str | Path) -> None:
        if not isinstance(path, str | os.PathLike):
            raise ValueError(f"checkpoint must be a path, not {path!r}")
        self._name, self._path = path, Path(path).resolve()
        self._path.parent.mkdir(parents=True, exist_ok=True)
        self._file: LockedFile | None = None
        self._idle = False
        self._size = self._whole = 0  # of the file, and of its whole lines
        self._synced = time.monotonic()
        self.replacement: list[Any] | None = None  # for all the lines, to migrate the file
        self.preamble: list[Any] = []  # to go before the first new line

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()  # two searches cannot share a file, so a copy keeps no checkpoint

    def read(self) -> Content:
        self._file = LockedFile(self._path)
        content = parsed(data := self._path.read_bytes())
        self._size, self._whole = len(data), content.size
        return content

    def give_way(self) -> None:
        """From now on a newer search in this process may take the file over."""
        self._idle = True
        if self._file is not None:
            self._file.idle = True

    def append(self, entry: Any) -> None:
        if self._file is None or not self._file.is_open:
            self._reopen()
        if self.replacement is not None:
            self._replace(self.replacement)
        self._write(_lines([*self.preamble, entry]) if self.preamble else _line(entry))
        self.preamble = []

    def close(self) -> None:
        if self._file is not None:
            self._file.close()

    def refusal(self, reason: Refusal) -> ValueError:
        self.close()
        return ValueError(f"checkpoint {self._name} {reason}. {_ADVICE}")

    def _reopen(self) -> None:
        try:
            self._check_size(self._path.stat().st_size)
            self._file = LockedFile(self._path, self._idle)
            self._check_size(os.fstat(self._file.descriptor).st_size)
        except Refusal as reason:
            raise self.refusal(reason) from None

    def _check_size(self, size: int) -> None:
        if size != self._size:
            raise Refusal("has been written to by another search since this one opened it")

    def _write(self, lines: bytes) -> None:
        assert self._file is not None
        descriptor = self._file.descriptor
        if self._size != self._whole:
            os.ftruncate(descriptor, self._whole)  # drops a line that a kill cut short
            self._size = self._whole
        try:
            if os.write(descriptor, lines) != len(lines):
                raise OSError(f"no room to write to the checkpoint {self._name}")
        except OSError:
            os.ftruncate(descriptor, self._whole)
            raise
        self._size = self._whole = self._whole + len(lines)
        if time.monotonic() - self._synced > SYNC_SECONDS:
            os.fsync(descriptor)
            self._synced = time.monotonic()

    def _replace(self, entries: list[Any]) -> None:
        """Swap in a file with these entries, once it is whole and on disk."""
        draft, lines = self._path.with_name(f".{self._path.name}.migrating"), _lines(entries)
        try:
            with draft.open("wb") as file:
                file.write(lines)
                file.flush()
                os.fsync(file.fileno())
            shutil.copymode(self._path, draft)
            if os.name == "nt":
                self.close()  # Windows replaces no file that is open
            draft.replace(self._path)
        finally:
            draft.unlink(missing_ok=True)
        self._size = self._whole = len(lines)
        self.replacement = None
        self.close()
        self._reopen()


def _line(entry: Any) -> bytes:
    if type(entry) is list and len(entry) == 2 and type(entry[1]) is float:
        return b"[%d, %r]\n" % (entry[0], entry[1])  # most lines, in a quarter of the time
    return json.dumps(entry).encode() + b"\n"


def _lines(entries: list[Any]) -> bytes:
    return b"".join(map(_line, entries))


class LockedFile:
    """An open file that no other search can open. `path` must have no links in it.

    An `idle` holder gives way to a new one in its own process, as in a notebook's rerun cell.
    """

    def __init__(self, path: Path, idle: bool = False) -> None:
        if (holder := _held.get(path)) is not None and holder.is_open:
            if not holder.idle:
                raise Refusal("is in use by another search in this process")
            holder.close()
        self.idle: bool = idle
        self.descriptor, unlock = _opened(path)
        self._closer = weakref.finalize(self, _close, self.descriptor, unlock)
        _held[path] = self

    @property
    def is_open(self) -> bool:
        return self._closer.alive

    def close(self) -> None:
        self._closer()

    def disown(self) -> None:
        """Close a forked child's copy of the descriptor, which would keep the lock alive."""
        if self._closer.detach():
            os.close(self.descriptor)


def _opened(path: Path) -> tuple[int, Callable[[], None] | None]:
    while True:
        descriptor = os.open(path, _FLAGS, 0o666)
        try:
            unlock = None if _flocked(descriptor) else _lock_file(path)
        except BaseException:
            os.close(descriptor)
            raise
        if os.path.samestat(os.fstat(descriptor), path.stat()):
            return descriptor, unlock
        _close(descriptor, unlock)  # the last holder has put a migrated file in its place


def _flocked(descriptor: int) -> bool:
    """Whether `flock` took the lock. Unlike `lockf`, it holds if the file is reopened elsewhere."""
    try:
        import fcntl

        fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)  # which release 0.1.0 holds
        fcntl.lockf(descriptor, fcntl.LOCK_UN)
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise Refusal("is in use by another process") from None
    except (ImportError, AttributeError, OSError):
        return False  # Windows, or a file system without it
    return True


def _lock_file(path: Path) -> Callable[[], None]:
    """Take a lock file, also from a dead process on this machine. Returns what releases it."""
    from filelock import SoftFileLock, Timeout

    lock = SoftFileLock(f"{path}.lock", thread_local=False)
    try:
        lock.acquire(timeout=0.5)
    except Timeout:
        advice = f"if that has ended on another machine, delete {lock.lock_file}"
        raise Refusal(f"is in use by another process ({advice})") from None
    return lock.release


def _close(descriptor: int, unlock: Callable[[], None] | None) -> None:
    os.close(descriptor)
    if unlock is not None:
        unlock()


def _disown_all() -> None:
    for holder in list(_held.values()):
        holder.disown()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown_all)

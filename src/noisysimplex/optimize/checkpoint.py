"""A journal of outputs. A search resumes by being told them again.

Format 1 is JSON Lines: a header with the settings, then `{"i", "x", "y"}` for each finished call,
where `i` numbers its first output and `y` lists its outputs (as text where not finite).
"""

import json
import os
import sys
import time
from math import isfinite
from pathlib import Path
from typing import Any

import numpy as np

from noisysimplex.optimize.space import Vector

FORMAT, VERSION = "noisysimplex-checkpoint", 1
_HEADER_START = json.dumps({"format": FORMAT})[:-1].encode()
SYNC_SECONDS = 1.0  # each line survives a kill; this bounds what a power cut can take
_ADVICE = "It is left as it was; name another file to start a new search."


class Checkpoint:
    def __init__(self, path: str | Path) -> None:
        if not isinstance(path, str | os.PathLike):
            raise ValueError(f"checkpoint must be a path, not {path!r}")
        self._path = Path(path)
        self._path.parent.mkdir(parents=True, exist_ok=True)
        self._file = self._path.open("a+b", buffering=0)
        self._synced = time.monotonic()
        self._settings: dict[str, Any] | None = None
        self._stored: dict[int, tuple[Vector, list[float]]] = {}
        self._lock()
        self._whole_bytes = self._read()

    @property
    def seed(self) -> int | None:
        return None if self._settings is None else self._settings["seed"]

    def begin(self, settings: dict[str, Any]) -> None:
        if self._settings is not None and (changes := _changes(self._settings, settings)):
            raise self._refusal(f"was made with other settings ({changes})")
        self._step = np.array(settings["step"])
        self._file.truncate(self._whole_bytes)  # drops a line that a kill cut short
        if self._settings is None:
            self._write({"format": FORMAT, "version": VERSION, "settings": settings})

    def outputs(self, index: int, x: Vector, count: int) -> list[float] | None:
        if index not in self._stored:
            return None
        stored_x, outputs = self._stored.pop(index)
        # Another processor may round the last bits of a point differently.
        same = stored_x.shape == x.shape and np.allclose(stored_x, x, 1e-9, 1e-6 * self._step)
        if not same or len(outputs) != count:
            raise self._refusal(
                f"holds output {index} for another point than the search now asks for: it was "
                "edited, or made by another version of noisysimplex or of its libraries"
            )
        return outputs

    def append(self, index: int, x: Vector, outputs: list[float]) -> None:
        self._write(
            {"i": index, "x": x.tolist(), "y": [y if isfinite(y) else str(y) for y in outputs]}
        )

    def close(self) -> None:
        self._file.close()

    def _write(self, entry: dict[str, Any]) -> None:
        line = json.dumps(entry).encode() + b"\n"
        try:
            if self._file.write(line) != len(line):
                raise OSError(f"no room to write to the checkpoint {self._path}")
        except OSError:
            self._file.truncate(self._whole_bytes)
            raise
        self._whole_bytes += len(line)
        if time.monotonic() - self._synced > SYNC_SECONDS:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()

    def _lock(self) -> None:
        if sys.platform == "win32":
            return
        import fcntl

        try:
            fcntl.lockf(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise self._refusal("is in use by another process") from None
        except OSError:
            return  # a file system without locks

    def _read(self) -> int:
        """Load the whole lines, and return their length."""
        self._file.seek(0)
        content = self._file.readall()
        if not _HEADER_START.startswith(content[: len(_HEADER_START)]):
            raise self._refusal("is not a checkpoint of noisysimplex")
        *lines, torn = content.split(b"\n")
        for number, line in enumerate(lines, 1):
            try:
                entry = json.loads(line)
                if number == 1:
                    version, self._settings = entry["version"], dict(entry["settings"])
                else:
                    outputs = [float(y) for y in entry["y"]]
                    self._stored[entry["i"]] = np.array(entry["x"], dtype=float), outputs
            except (ValueError, KeyError, TypeError):
                raise self._refusal(f"is damaged at line {number}") from None
            if version != VERSION:
                raise self._refusal(f"has format version {version}, from a newer noisysimplex")
        return len(content) - len(torn)

    def _refusal(self, reason: str) -> ValueError:
        self.close()
        return ValueError(f"checkpoint {self._path} {reason}. {_ADVICE}")


def _changes(old: dict[str, Any], new: dict[str, Any]) -> str:
    """Only stored names count, so a setting added by a later release refuses nothing."""
    old, new = old | old.get("options", {}), new | new["options"]
    changed = [name for name in old if name != "options" and old[name] != new.get(name, old[name])]
    return ", ".join(f"{name} was {old[name]!r}, now {new[name]!r}" for name in changed)

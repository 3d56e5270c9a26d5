"""A pack: the records of many runs in one file.

Format 1 is JSON Lines. A header comes first. A line with a `fingerprint` holds the settings of a
cell, once. Every other line is a run's record, with that fingerprint in place of its settings.
Each line ends with the SHA-256 of its own text up to there.
"""

import hashlib
import json
import os
import re
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from noisysimplex.store import files, records
from noisysimplex.store.grid import Cell

VERSION = 1
SYNC_SECONDS = 5.0  # each line survives a kill; this bounds what a failed node can take with it
_SEAL = b', "checksum": "%s"}\n'
_SEAL_LENGTH = len(_SEAL % (b"0" * 64))
RUN_LINE = re.compile(rb'\{"cell": "([^"]*)", "replication": (\d+), "settings": "(\w+)"')
SETTINGS_LINE = re.compile(rb'\{"fingerprint": "(\w+)"')


def fingerprint(cell: Cell) -> str:
    return hashlib.sha256(json.dumps(cell.settings, sort_keys=True).encode()).hexdigest()[:16]


def sealed(content: dict[str, Any]) -> bytes:
    text = json.dumps(content).encode()[:-1]
    return text + _SEAL % hashlib.sha256(text).hexdigest().encode()


def is_sound(line: bytes) -> bool:
    text = line[:-_SEAL_LENGTH]
    return line[-_SEAL_LENGTH:] == _SEAL % hashlib.sha256(text).hexdigest().encode()


def lines(path: Path) -> Iterator[bytes]:
    """Every line as it is stored, sound or not."""
    with path.open("rb") as file:
        if is_sound(header := file.readline()):
            files.check_format(json.loads(header), path, "pack", VERSION)
        yield header
        yield from file


def unpacked(line: bytes, settings: dict[str, Any]) -> dict[str, Any]:
    """The record as it would be in a file of its own."""
    stored = json.loads(line)
    labels = {key: stored[key] for key in ("cell", "replication", "seed")}
    rest = {key: stored[key] for key in ("result", "provenance")}
    return files.with_format("run", records.VERSION, labels | {"settings": settings} | rest)


def start_number(path: Path) -> int:
    """A pack's name begins with the number of the start that made it. Later ones count."""
    return int(digits[0]) if (digits := re.match(r"\d+", path.name)) else 0


class PackWriter:
    """Appends to a new file, which nothing else writes to."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("xb")
        self._fingerprints: dict[str, str] = {}
        self._synced = time.monotonic()
        self._write(files.with_format("pack", VERSION, {}))

    def add(self, cell: Cell, record: dict[str, Any]) -> None:
        if cell.key not in self._fingerprints:
            self._fingerprints[cell.key] = fingerprint(cell)
            self._write({"fingerprint": fingerprint(cell), "settings": cell.settings})
        self._write(
            {"cell": cell.key, "replication": record["replication"]}
            | {"settings": self._fingerprints[cell.key]}
            | {key: record[key] for key in ("seed", "result", "provenance")}
        )

    def close(self) -> None:
        with self._file:
            os.fsync(self._file.fileno())

    def _write(self, content: dict[str, Any]) -> None:
        self._file.write(sealed(content))
        self._file.flush()
        if time.monotonic() - self._synced > SYNC_SECONDS:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()

"""Finds a run's record, whether it has a file of its own or a line in a pack."""

import json
import os
import re
import weakref
from array import array
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from noisysimplex.store import files, packs, records
from noisysimplex.store.files import StudyError
from noisysimplex.store.grid import Cell, Study
from noisysimplex.store.kept import Judge, Standing

MOST_OPEN = 600  # packs held open; a process may usually have 1,024 files
_SECONDS = re.compile(rb'"seconds": ([-+.\de]+)')


class NoRecord(StudyError):
    """The run has no record of its present settings."""


class Found(NamedTuple):
    record: dict[str, Any]
    path: Path  # of the file that holds it
    standing: Standing


class RecordIndex:
    """Reads the packs once, and keeps four numbers for each run. Among records of equal standing,
    a run's own file counts before a pack, and a later pack before an earlier one.
    """

    def __init__(
        self,
        outdir: Path,
        study: Study,
        paths: Iterable[Path] | None = None,
        judge: Judge | None = None,
    ) -> None:
        self.outdir = outdir
        self.packs = sorted(pack_files(outdir) if paths is None else paths, key=_in_order)
        self.damaged: dict[Path, list[int]] = defaultdict(list)  # lines, from 1
        self.seconds: dict[str, list[float]] = {}  # of each cell: their sum, and the runs
        self.spare: set[Path] = set()  # packs with a record that this grid has no place for
        self._judge, self._replications = judge or Judge(study.kept), study.replications
        self._cells = {cell.key.encode(): cell for cell in study.cells} if self.packs else {}
        # The settings that packed runs were made with, each with its standing.
        self._makings: list[tuple[dict[str, Any], Standing]] = []
        self._making_of: dict[tuple[bytes, bytes], int] = {}  # by cell and fingerprint
        self._places: dict[str, array[int]] = {}  # each run's pack from 1, offset, length, making
        self._open: dict[int, int] = {}
        weakref.finalize(self, _close_all, self._open)
        for number, path in enumerate(self.packs, 1):
            self._take_in(number, path)

    def read(self, cell: Cell, replication: int) -> dict[str, Any]:
        """The run's record. Raises a StudyError if it is missing, foreign or damaged."""
        return self.found(cell, replication).record

    def found(self, cell: Cell, replication: int) -> Found:
        path = self.outdir / cell.record_name(replication)
        own = self.own(cell, replication) if path.exists() else None
        if own is not None and self.counts_before_the_packs(own, cell, replication):
            return own
        if (pack := self.pack_of(cell, replication)) is not None:
            settings, standing = self._makings[self._place(cell, replication)[3]]
            return Found(packs.unpacked(self.line(cell, replication), settings), pack, standing)
        if own is None:
            raise NoRecord(f"{path} is missing")
        raise NoRecord(f"{path} is foreign: it was made for another run, settings or code")

    def own(self, cell: Cell, replication: int) -> Found:
        """The record in the run's own file, whether it counts or not."""
        record = records.read(path := self.outdir / cell.record_name(replication))
        if (record["cell"], record["replication"]) != (cell.key, replication):
            return Found(record, path, Standing(counts=False, settings=("name",)))
        return Found(record, path, self._judge.standing(record["settings"], cell))

    def counts_before_the_packs(self, own: Found, cell: Cell, replication: int) -> bool:
        packed = self.standing_in_packs(cell, replication)
        return own.standing.counts and (packed is None or own.standing.rank >= packed.rank)

    def standing_in_packs(self, cell: Cell, replication: int) -> Standing | None:
        """Of the run's best record in any pack."""
        number, _, _, making = self._place(cell, replication)
        return self._makings[making][1] if number else None

    def pack_of(self, cell: Cell, replication: int) -> Path | None:
        """The pack that holds a record of the run that counts."""
        number, _, _, making = self._place(cell, replication)
        return self.packs[number - 1] if number and self._makings[making][1].counts else None

    def line(self, cell: Cell, replication: int) -> bytes:
        number, offset, length, _ = self._place(cell, replication)
        if number not in self._open:
            if len(self._open) == MOST_OPEN:
                os.close(self._open.popitem()[1])
            self._open[number] = os.open(self.packs[number - 1], os.O_RDONLY)
        return os.pread(self._open[number], length, offset)

    def packs_in_use(self) -> set[Path]:
        used = {p for run in self._places.values() for p in zip(run[::4], run[3::4], strict=True)}
        return {self.packs[n - 1] for n, making in used if n and self._makings[making][1].counts}

    def _place(self, cell: Cell, replication: int) -> Sequence[int]:
        places = self._places.get(cell.key, ())
        return places[4 * replication - 4 : 4 * replication] or (0, 0, 0, 0)

    def _take_in(self, number: int, path: Path) -> None:
        offset, settings_lines = 0, dict[bytes, bytes]()
        with suppress(FileNotFoundError):  # a job has just moved it
            for row, line in enumerate(packs.lines(path), 1):
                if not packs.is_sound(line):
                    self.damaged[path].append(row)
                elif run := packs.RUN_LINE.match(line):
                    self._note(run, (number, offset, len(line)), settings_lines)
                elif settings := packs.SETTINGS_LINE.match(line):
                    settings_lines[settings[1]] = line
                offset += len(line)

    def _note(
        self, run: re.Match[bytes], place: tuple[int, int, int], settings_lines: dict[bytes, bytes]
    ) -> None:
        key, replication, fingerprint, line = run[1], int(run[2]), run[3], run.string
        cell = self._cells.get(key)
        if cell is None or not 1 <= replication <= self._replications:
            self.spare.add(self.packs[place[0] - 1])
            return
        if seconds := _SECONDS.match(line, line.rfind(b'"seconds"')):
            self.note_seconds(cell, float(seconds[1]))
        if cell.key not in self._places:
            self._places[cell.key] = array("q", bytes(32 * self._replications))
            self._add_making(key, packs.fingerprint(cell).encode(), cell.settings)
        if (key, fingerprint) not in self._making_of:
            if fingerprint not in settings_lines:  # that line was damaged, and then deleted
                return
            self._add_making(key, fingerprint, json.loads(settings_lines[fingerprint])["settings"])
        making = self._making_of[key, fingerprint]
        before = self.standing_in_packs(cell, replication)
        if before is None or self._makings[making][1].rank >= before.rank:
            places = self._places[cell.key]
            places[4 * replication - 4 : 4 * replication] = array("q", (*place, making))

    def _add_making(self, key: bytes, fingerprint: bytes, settings: dict[str, Any]) -> None:
        self._making_of[key, fingerprint] = len(self._makings)
        self._makings.append((settings, self._judge.standing(settings, self._cells[key])))

    def note_seconds(self, cell: Cell, seconds: float) -> None:
        total = self.seconds.setdefault(cell.key, [0.0, 0])
        total[0] += seconds
        total[1] += 1


def pack_files(outdir: Path) -> list[Path]:
    return sorted((outdir / files.PACKS).glob("[!.]*.jsonl"))


def _in_order(path: Path) -> tuple[int, str]:
    return packs.start_number(path), path.name


def _close_all(descriptors: dict[int, int]) -> None:
    for descriptor in descriptors.values():
        os.close(descriptor)

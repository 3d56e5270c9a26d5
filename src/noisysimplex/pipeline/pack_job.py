"""The work of one pack's job. Each run is stored as it ends, and a retry does only the rest."""

import json
import sys
import time
import traceback
import uuid
from contextlib import closing, suppress
from dataclasses import asdict, dataclass
from functools import lru_cache
from typing import Any

from noisysimplex.pipeline import failures
from noisysimplex.pipeline.outdir import OVERTAKEN, Workspace
from noisysimplex.store import files, records
from noisysimplex.store.files import StudyError
from noisysimplex.store.grid import Cell, Study
from noisysimplex.store.index import RecordIndex
from noisysimplex.store.packs import PackWriter
from noisysimplex.study.record import record_of_run


@dataclass(frozen=True)
class Order:
    """What the job is to do. It is a file, since the job may run on another machine."""

    runs: list[int]
    resources: dict[str, int]
    packed: bool  # or else each record gets its own file, and the pack stays empty
    redo: str | None  # with --forceall: the mark of the records that this invocation has made
    keep_going: bool

    @classmethod
    def read(cls, workspace: Workspace, pack: str) -> "Order":
        return cls(**json.loads((workspace.plans / f"{pack}.json").read_text()))

    def write(self, workspace: Workspace, pack: str) -> None:
        files.write_whole(
            workspace.plans, f"{pack}.json", json.dumps(asdict(self)), workspace.scratch
        )


class PackJob:
    def __init__(self, workspace: Workspace, pack: str) -> None:
        self._workspace, self._pack, self.order = workspace, pack, Order.read(workspace, pack)
        self._study = _study_of(workspace)
        workspace.salvage(sorted(workspace.journals.glob(f"{pack}-*.jsonl")))
        earlier_tries = (workspace.outdir / files.PACKS).glob(f"{pack}-*.jsonl")
        self._index = RecordIndex(workspace.outdir, self._study, earlier_tries)

    def left(self, first: int = 0) -> list[tuple[int, Cell, int]]:
        """The runs that have no record yet, from this place in the order on, with their places."""
        runs = enumerate(map(self._study.run_numbered, self.order.runs[first:]), first)
        return [(place, *run) for place, run in runs if not self._is_done(*run)]

    def run_under_way(self, first: int) -> tuple[int, str] | None:
        """When a worker has died: the place and name of the run that it was doing."""
        names = ((place, f"{cell.key}/{r}") for place, cell, r in self.left(first))
        return next(
            (run for run in names if not failures.has(self._workspace.outdir, run[1])), None
        )

    def do(self, first: int, log: str, seconds: float | None) -> None:
        """Do them, within so many seconds. The pack appears only if none of its runs is left."""
        journal = self._workspace.journals / f"{self._pack}-{uuid.uuid4().hex[:8]}.jsonl"
        left, failed = self.left(first), []
        began, longest = time.monotonic(), 0.0
        with closing(PackWriter(journal)) as writer:
            for done, (_, cell, replication) in enumerate(left):
                now = time.monotonic()
                if seconds is not None and done and now - began + longest > seconds:
                    raise StudyError(f"near its time limit, it leaves {len(left) - done} runs")
                if failure := self._failure_of_run(cell, replication, writer, log):
                    failed.append(failure)
                    if not self.order.keep_going:
                        break
                longest = max(longest, time.monotonic() - now)
        if failed:
            raise StudyError(failures.in_brief(failed))
        if first == 0:
            name = f"{files.PACKS}/{self._pack}.jsonl"
            files.move_into_place(journal, self._workspace.outdir / name, self._workspace.scratch)

    def _is_done(self, cell: Cell, replication: int) -> bool:
        if self.order.packed:
            return self._index.pack_of(cell, replication) is not None
        with suppress(StudyError):
            made = self._index.read(cell, replication)["provenance"]
            return self.order.redo in (None, made.get("redo"))
        return False

    def _failure_of_run(
        self, cell: Cell, replication: int, writer: PackWriter, log: str
    ) -> str | None:
        outdir, run = self._workspace.outdir, f"{cell.key}/{replication}"
        if not self._workspace.is_latest:
            raise StudyError(OVERTAKEN)
        failures.forget(outdir, run)
        try:
            with record_of_run(outdir, cell, replication) as record:
                self._store(cell, record, writer)
        except Exception as error:
            if not self._workspace.is_latest:
                raise StudyError(OVERTAKEN) from None
            traceback.print_exc()
            failure = failures.note(outdir, run, failures.cause_of(error), log)
            print(failure, file=sys.stderr)
            return failure
        return None

    def _store(self, cell: Cell, record: dict[str, Any], writer: PackWriter) -> None:
        outdir, scratch = self._workspace.outdir, self._workspace.scratch
        name = cell.record_name(record["replication"])
        if self.order.redo:
            record["provenance"]["redo"] = self.order.redo
        if not self.order.packed:
            files.write_whole(outdir, name, records.sealed(record), scratch)
            return
        writer.add(cell, record)
        if self.order.redo:
            with suppress(FileNotFoundError):  # it would count before the pack
                (outdir / name).replace(scratch / "replaced")


@lru_cache(maxsize=1)
def _study_of(workspace: Workspace) -> Study:
    return Study.read(workspace.folder)

"""Which runs are stored and which are to do, judged by the records and never by their times."""

import hashlib
import os
import shlex
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from noisysimplex.pipeline.outdir import workspaces_in
from noisysimplex.store import files
from noisysimplex.store.files import NewerFormat, StudyError
from noisysimplex.store.grid import Cell, Study
from noisysimplex.store.index import Found, RecordIndex, pack_files
from noisysimplex.store.kept import Judge, Standing
from noisysimplex.study.review import Review

MOST_NAMED = 10


@dataclass
class Inventory:
    """What a results folder holds of one study."""

    study: Study
    index: RecordIndex
    to_do: list[int] = field(default_factory=list)  # as `Study.run_numbered` counts them
    current: list[str] = field(default_factory=list)  # records in use with a file of their own
    stale: list[str] = field(default_factory=list)  # such files from other settings or code
    standings: Counter[Standing] = field(default_factory=Counter)  # of the runs with a record
    digest: str = ""  # changes whenever a record in use does


def review_inventory(study: Study, outdir: Path, flag: str | None) -> Inventory:
    """For a new invocation. Its `study` notes the other code whose runs are kept."""
    review = Review(outdir, flag)
    inventory = take_inventory(study, outdir, review)
    return replace(inventory, study=replace(study, kept=review.notes(inventory.standings)))


def take_inventory(study: Study, outdir: Path, judge: Judge | None = None) -> Inventory:
    """Reads every record, and raises if one is damaged, with the command that mends it."""
    journals = [path for each in workspaces_in(outdir) for path in each.journals.glob("*.jsonl")]
    index = RecordIndex(outdir, study, [*journals, *pack_files(outdir)], judge)
    inventory, damaged = Inventory(study, index), dict[Path, str]()
    present = {cell.key: _names_in(outdir / files.RECORDS / cell.key) for cell in study.cells}
    digest = hashlib.sha256(repr(sorted(p.name for p in index.packs_in_use())).encode())
    for number in range(study.size):
        cell, replication = study.run_numbered(number)
        standing = index.standing_in_packs(cell, replication)
        has_a_file = (names := present[cell.key]) and f"{replication}.json" in names
        if has_a_file and (own := _own_record(cell, replication, index, damaged)):
            if index.counts_before_the_packs(own, cell, replication):
                inventory.current.append(cell.record_name(replication))
                digest.update(own.record["checksum"].encode())
                standing = own.standing
            else:
                inventory.stale.append(cell.record_name(replication))
                standing = standing if standing and standing.counts else own.standing
        if standing is not None:
            inventory.standings[standing] += 1
        if standing is None or not standing.counts:
            inventory.to_do.append(number)
    if damaged:
        raise StudyError(_how_to_mend_files(damaged))
    for path, rows in index.damaged.items():
        if path not in journals:  # whose last line a kill may have cut short
            raise StudyError(_how_to_mend_pack(path, rows))
    inventory.digest = digest.hexdigest()
    return inventory


def _names_in(folder: Path) -> set[str]:
    with suppress(FileNotFoundError):
        return set(os.listdir(folder))  # noqa: PTH208
    return set()


def _own_record(
    cell: Cell, replication: int, index: RecordIndex, damaged: dict[Path, str]
) -> Found | None:
    try:
        own = index.own(cell, replication)
    except NewerFormat:
        raise
    except StudyError as error:
        # A running job may just have removed it.
        if (path := index.outdir / cell.record_name(replication)).exists():
            damaged[path] = str(error)
        return None
    index.note_seconds(cell, own.record["provenance"]["seconds"])
    return own


def _how_to_mend_files(damaged: dict[Path, str]) -> str:
    named = list(damaged)[:MOST_NAMED]
    more = [f"... and {len(damaged) - len(named)} more"] if len(damaged) > len(named) else []
    return "\n".join(
        [
            *(damaged[path] for path in named),
            *more,
            "Delete the damaged records and start the study again; only their runs are redone:",
            "  " + shlex.join(["rm", "--", *map(str, named)]),
        ]
    )


def _how_to_mend_pack(path: Path, rows: list[int]) -> str:
    rows = rows[:MOST_NAMED]
    return (
        f"{path} was edited or cut short at line {', '.join(map(str, rows))}.\n"
        "Delete what is damaged and start the study again; only those runs are redone:\n  "
        + shlex.join(["sed", "-i", ";".join(f"{row}d" for row in rows), "--", str(path)])
    )

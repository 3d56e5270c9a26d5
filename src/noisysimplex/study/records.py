"""A run's record: its settings, its result, and apart from them where and when it ran."""

import hashlib
import json
import time
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from noisysimplex.study import files
from noisysimplex.study.code import changed_code
from noisysimplex.study.environment import place_of_run
from noisysimplex.study.files import StudyError
from noisysimplex.study.grid import Cell
from noisysimplex.study.run.execute import execute, run_seed

VERSION = 1


def make(outdir: Path, cell: Cell, replication: int) -> None:
    """Do the run, and write its record."""
    started, clock = datetime.now(UTC), time.perf_counter()
    _require_same_code(cell)
    result = execute(cell.settings, replication)
    _require_same_code(cell)
    record = files.with_format(
        "run",
        VERSION,
        {
            "cell": cell.key,
            "replication": replication,
            "seed": run_seed(cell.settings, replication),
            "settings": cell.settings,
            "result": result,
            "provenance": place_of_run(cell.settings)
            | {
                "started": started.isoformat(timespec="seconds"),
                "seconds": round(time.perf_counter() - clock, 4),
            },
        },
    )
    files.write_whole(outdir, cell.record_name(replication), sealed(record))


def sealed(record: dict[str, Any]) -> str:
    """The record's text, a line for each key, with a checksum that shows any later edit."""
    content = record | {"checksum": _checksum(record)}
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in content.items()]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def read(path: Path) -> dict[str, Any]:
    record = files.read_format(path, "run", VERSION)
    if record.get("checksum") != _checksum(record):
        raise StudyError(f"{path} was edited: its content does not match its checksum")
    return record


def is_current(record: dict[str, Any], cell: Cell, replication: int) -> bool:
    made_for = record.get("cell"), record.get("replication"), record.get("settings")
    return made_for == (cell.key, replication, cell.settings)


def exists_current(outdir: Path, cell: Cell, replication: int) -> bool:
    path = outdir / cell.record_name(replication)
    return path.exists() and is_current(read(path), cell, replication)


def read_current(outdir: Path, cell: Cell, replication: int) -> dict[str, Any]:
    path = outdir / cell.record_name(replication)
    record = read(path)
    if not is_current(record, cell, replication):
        raise StudyError(f"{path} is foreign: it was made for another run, settings or code")
    return record


def _checksum(record: dict[str, Any]) -> str:
    content = {key: value for key, value in record.items() if key != "checksum"}
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()


def _require_same_code(cell: Cell) -> None:
    if changed := changed_code(cell.settings):
        raise StudyError(
            f"{', '.join(changed)} changed after the study started, or differs on this machine. "
            "Start the study again."
        )

"""One run, from its cell to its record."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

from noisysimplex.store import files, records
from noisysimplex.store.environment import place_of_run
from noisysimplex.store.files import StudyError
from noisysimplex.store.grid import Cell
from noisysimplex.study.checkpoints import checkpoint_of
from noisysimplex.study.code import changed_code
from noisysimplex.study.run.execute import execute, run_seed
from noisysimplex.study.run.folders import kept_folders
from noisysimplex.study.start_scores import shared_score


@contextmanager
def record_of_run(outdir: Path, cell: Cell, replication: int) -> Iterator[dict[str, Any]]:
    """Do the run. Its checkpoint, if it has one, is kept until the caller has stored the record."""
    started, clock = datetime.now(UTC), time.perf_counter()
    _require_same_code(cell)
    with (
        checkpoint_of(outdir, cell, replication) as checkpoint,
        kept_folders(outdir, f"{cell.key}/{replication}") as folders,
    ):
        score_once = partial(shared_score, outdir, cell.settings)
        result = execute(cell.settings, replication, checkpoint, score_once, folders)
        _require_same_code(cell)
        provenance = place_of_run(cell.settings) | {
            "started": started.isoformat(timespec="seconds"),
            "seconds": round(time.perf_counter() - clock, 4),
        }
        content = {
            "cell": cell.key,
            "replication": replication,
            "seed": run_seed(cell.settings, replication),
            "settings": cell.settings,
            "result": result,
            "provenance": provenance,
        }
        yield files.with_format("run", records.VERSION, content)


def _require_same_code(cell: Cell) -> None:
    if changed := changed_code(cell.settings):
        raise StudyError(
            f"{', '.join(changed)} changed after the study started, or differs on this machine. "
            "Start the study again."
        )

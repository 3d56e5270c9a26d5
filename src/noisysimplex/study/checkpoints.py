"""Where a run of a simulator keeps its outputs, so that a killed run goes on from them."""

import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from noisysimplex.optimize.engine import NEW_CHECKPOINT
from noisysimplex.store import files
from noisysimplex.store.grid import Cell
from noisysimplex.store.packs import fingerprint
from noisysimplex.study.run.execute import can_resume

FOLDER = f"{files.WORK}/checkpoints"


@contextmanager
def checkpoint_of(outdir: Path, cell: Cell, replication: int) -> Iterator[Path | None]:
    """Each try gets its own copy, since an earlier one may live on where no lock reaches."""
    if not can_resume(cell.settings):
        yield None
        return
    folder = outdir / FOLDER / f"{fingerprint(_by_logic(cell))}-{replication}"
    folder.mkdir(parents=True, exist_ok=True)
    own = folder / f"{uuid.uuid4().hex}.jsonl"
    if earlier := list(folder.glob("*.jsonl")):
        shutil.copyfile(max(earlier, key=lambda path: path.stat().st_size), own)
    for path in earlier:
        path.unlink(missing_ok=True)
    try:
        yield own
    except Exception as error:
        if NEW_CHECKPOINT in getattr(error, "__notes__", ()):  # it holds nothing but failures
            own.unlink(missing_ok=True)
        raise
    shutil.rmtree(folder, ignore_errors=True)


def _by_logic(cell: Cell) -> Cell:
    """So that a comment in the simulator does not lose a run that is under way."""
    code = cell.settings["code"]
    logic = {name: found for name, found in code.get("logic", {}).items() if found}
    return replace(cell, settings=cell.settings | {"code": code | {"files": code["files"] | logic}})


def forget_all(outdir: Path) -> None:
    shutil.rmtree(outdir / FOLDER, ignore_errors=True)

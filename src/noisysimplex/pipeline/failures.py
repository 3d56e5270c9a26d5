"""Why runs failed. It is kept in files, which reach the terminal and `status` from any node."""

import shutil
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from noisysimplex.optimize.engine import ADVICE, NEW_CHECKPOINT
from noisysimplex.problems.program import ProgramError
from noisysimplex.store import files
from noisysimplex.store.files import StudyError

FOLDER = f"{files.LOGS}/failed"
# The optimizer's advice, for someone who has a config and no call of `minimize`.
_IN_A_STUDY = {
    ADVICE: "To go on past such errors, add `on_error: skip` or `retries: 2` to the function.",
    NEW_CHECKPOINT: "When the simulator works, start the study again.",
}


def cause_of(error: BaseException) -> str:
    """Its notes give the point at which a simulator failed."""
    plain = isinstance(error, StudyError | ProgramError)
    cause = str(error) if plain else f"{type(error).__name__}: {error}"
    notes = getattr(error, "__notes__", [])
    return "\n".join([cause, *(_IN_A_STUDY.get(note, note) for note in notes)])


def note(outdir: Path, run: str, cause: str, log: str) -> str:
    text = f"Error in run {run}: {cause}\nIts log: {log}"
    with suppress(OSError):  # a full disk must not hide the run's own error
        (outdir / FOLDER).mkdir(parents=True, exist_ok=True)
        _path(outdir, run).write_text(text, errors="replace")
    return text


def has(outdir: Path, run: str) -> bool:
    return _path(outdir, run).exists()


def forget(outdir: Path, run: str) -> None:
    _path(outdir, run).unlink(missing_ok=True)


def forget_all(outdir: Path) -> None:
    shutil.rmtree(outdir / FOLDER, ignore_errors=True)


def noted(outdir: Path) -> list[str]:
    texts = []
    for path in sorted((outdir / FOLDER).glob("*.txt")):
        with suppress(FileNotFoundError):  # a retry has just succeeded
            texts.append(path.read_text(errors="replace"))
    return [text for text in texts if text]


def in_brief(failures: Sequence[str]) -> str:
    return f"{len(failures):,} failed, the first being:\n{failures[0]}"


def _path(outdir: Path, run: str) -> Path:
    return outdir / FOLDER / f"{run.replace('/', '~')}.txt"

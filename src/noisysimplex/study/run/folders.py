"""Where a study keeps the folders of a program's failed calls."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from noisysimplex.store import files

FOLDER = f"{files.LOGS}/evaluations"


@contextmanager
def kept_folders(outdir: Path, run: str) -> Iterator[Path]:
    """The place for this run's folders. Nothing is left of it unless a call has failed."""
    place = outdir / FOLDER / run.replace("/", "~")
    try:
        yield place
    finally:
        for folder in (place / "start", place):
            with suppress(OSError):
                folder.rmdir()

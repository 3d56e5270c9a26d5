"""Where a study keeps its files, and how each appears whole or not at all."""

import hashlib
import json
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

STUDY = "study.json"
RUNS = "runs.csv"
TRACES = "traces.csv"
PATHS = "paths.csv"
ORIGINS = "origins.json"
BEST = "best.json"
REPORT = "report.html"
MANIFEST = "manifest.json"
RECORDS = "runs"
PACKS = "packs"
TABLES = "tables"
LATEX = f"{TABLES}/latex"
FIGURES = "figures"
LOGS = "logs"
WORK = ".work"  # the lock and unfinished files: no part of the results
DIGEST = f"{WORK}/records.sha256"  # of the records that runs.csv was made from
TOUCHED = f"{WORK}/touched.json"

COLLECTED = (RUNS, TRACES, PATHS, ORIGINS)
RESULTS = (STUDY, *COLLECTED, BEST, RECORDS, PACKS, TABLES, FIGURES, REPORT)


class StudyError(Exception):
    """A problem that the user can mend. Its message is all that they need to see."""


class NewerFormat(StudyError):
    """A file from a later release. It is not damaged, and must not be replaced."""


def write_whole(outdir: Path, name: str, text: str, scratch: Path | None = None) -> None:
    """The file is written in `scratch` and then renamed. It fails if that folder is gone."""
    unfinished = (scratch or _any_scratch(outdir)) / uuid.uuid4().hex
    try:
        unfinished.write_bytes(text.encode())
        _rename(unfinished, outdir / name)
    except BaseException:
        unfinished.unlink(missing_ok=True)
        raise


@contextmanager
def staged(outdir: Path, *names: str, scratch: Path | None = None) -> Iterator[Path]:
    """A folder laid out like `outdir`. On success, these files or folders in it are moved there."""
    scratch = scratch or _any_scratch(outdir)
    stage = scratch.parent / uuid.uuid4().hex  # not inside, or a writer might make `scratch` again
    stage.mkdir()
    try:
        yield stage
        for name in names:
            move_into_place(stage / name, outdir / name, scratch)
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def move_into_place(source: Path, target: Path, scratch: Path) -> None:
    """By way of `scratch`, so that this too fails if that folder is gone."""
    new, old = (scratch / uuid.uuid4().hex for _ in range(2))
    os.utime(source)
    source.replace(new)
    if target.is_dir():
        target.replace(old)
    _rename(new, target)
    shutil.rmtree(old, ignore_errors=True)


def _any_scratch(outdir: Path) -> Path:
    (scratch := outdir / WORK / "unfinished").mkdir(parents=True, exist_ok=True)
    return scratch


def _rename(source: Path, target: Path) -> None:
    try:
        source.replace(target)
    except FileNotFoundError:
        target.parent.mkdir(parents=True, exist_ok=True)
        source.replace(target)


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def with_format(kind: str, version: int, content: dict[str, Any]) -> dict[str, Any]:
    return {"format": f"noisysimplex-{kind}", "version": version, **content}


def read_format(path: Path, kind: str, version: int) -> dict[str, Any]:
    """A stored JSON file of this kind, from this release or an earlier one."""
    try:
        content = json.loads(path.read_bytes())
    except FileNotFoundError:
        raise StudyError(f"{path} is missing") from None
    except (OSError, ValueError, RecursionError):
        raise StudyError(f"{path} is cut short or is not JSON") from None
    return check_format(content, path, kind, version)


def check_format(content: Any, path: Path, kind: str, version: int) -> dict[str, Any]:
    if not isinstance(content, dict) or content.get("format") != f"noisysimplex-{kind}":
        raise StudyError(f"{path} is not a {kind} file of noisysimplex")
    if content.get("version") not in range(1, version + 1):
        raise NewerFormat(
            f"{path} has format version {content.get('version')}, which needs a newer noisysimplex"
        )
    return content

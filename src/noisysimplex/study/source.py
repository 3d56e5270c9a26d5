"""The package's own files, and their hashes to the byte."""

import hashlib
from collections.abc import Iterable
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent.parent


def source_files(package: Path = PACKAGE) -> list[str]:
    """Without caches, hidden files, and the copies that only a wheel carries."""
    found = (path.relative_to(package) for path in package.rglob("*") if path.is_file())
    return sorted(
        path.as_posix()
        for path in found
        if path.parts[0] != "template"
        and not any(part == "__pycache__" or part.startswith(".") for part in path.parts)
    )


@cache
def source_hash() -> str:
    return hash_of(PACKAGE, source_files())


def analysis_hash() -> str:
    """Of the code and the data from which the tables are made."""
    names = (name for name in source_files() if name.startswith(("analysis/", "paper/")))
    return hash_of(PACKAGE, (name for name in names if not name.startswith("paper/report/")))


def hash_of(folder: Path, names: Iterable[str]) -> str:
    digest = hashlib.sha256()
    for name in names:
        content = (folder / name).read_bytes().replace(b"\r\n", b"\n")
        digest.update(name.encode() + b"\0" + content + b"\0")
    return digest.hexdigest()

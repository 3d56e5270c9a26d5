"""The code that a run depends on, as its settings name it, and whether a change to it matters."""

from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeAlias

from noisysimplex.store.files import sha256
from noisysimplex.study.logic import file_logic
from noisysimplex.study.parts import parts_of
from noisysimplex.study.versions import changed_parts, stamp

Hashes: TypeAlias = dict[str, str | None]


def file_hashes(paths: Iterable[str | Path], folder: Path = Path()) -> Hashes:
    """The SHA-256 of each of the user's files, or None for one that is gone."""
    return {
        path.as_posix(): sha256(folder / path) if (folder / path).is_file() else None
        for path in sorted(map(Path, paths))
    }


def code_of(settings: dict[str, Any], files: Hashes, folder: Path = Path()) -> dict[str, Any]:
    """The versions of the package's parts, the user's files, and the logic of those in Python."""
    logic = {n: _logic(folder / n, sha) for n, sha in files.items() if n.endswith(".py")}
    code = {"package": stamp(parts_of(settings)), "files": files}
    return code | ({"logic": logic} if logic else {})


def differences(made_with: dict[str, Any], now: dict[str, Any]) -> list[str]:
    """What could make a run come out otherwise with the code `now`, as a user would name it."""

    def is_same(name: str, by: str) -> bool:
        then = made_with.get(by, {}).get(name)
        return then is not None and then == now.get(by, {}).get(name)

    names = sorted(made_with["files"] | now["files"])
    changed = [name for name in names if not (is_same(name, "files") or is_same(name, "logic"))]
    if (parts := changed_parts(made_with["package"], now["package"])) is None:
        return [*changed, "noisysimplex"]
    return changed + [f"noisysimplex ({', '.join(parts)})"] * bool(parts)


def changed_code(settings: dict[str, Any], folder: Path = Path()) -> list[str]:
    """What could make a run with these settings come out otherwise here and now."""
    named = settings["code"]
    here = code_of(settings, file_hashes(named["files"], folder), folder)
    return [] if here == named else differences(named, here)


@lru_cache(maxsize=1024)
def _logic(path: Path, sha: str | None) -> str | None:
    """The hash of the file's bytes is only there to make the cache notice an edit."""
    with suppress(OSError):
        return file_logic(path.read_bytes())
    return None

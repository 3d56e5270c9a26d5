"""Hashes of the code that a run depends on, and of no other."""

import hashlib
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

from noisysimplex.optimize.methods import AUTO
from noisysimplex.problems.catalog import TEST_FUNCTIONS
from noisysimplex.store.files import sha256

PACKAGE = Path(__file__).resolve().parent.parent

_EVERY_RUN = (
    "optimize/outputs.py",
    "optimize/simplex/point.py",
    "optimize/simulator.py",
    "optimize/space.py",
    "optimize/streams.py",
    "store/marks.py",
    "store/seeds.py",
    "study/run/*.py",
)
_BY_KIND = {
    "peer": ("solvers/*.py", "problems/simopt_problem.py"),
    "benchmark": ("problems/benchmarks/*.py",),
    "python": ("problems/python_file.py", "solvers/task.py"),
    "command": ("problems/program.py", "problems/numbers.py", "problems/printed.py"),
    "simopt": ("problems/simopt_problem.py",),
}
_DECISIONS = ("optimize/decisions/*.py", "optimize/statistics.py", "problems/limits.py")


def package_hash(solver: dict[str, Any], problem: dict[str, Any]) -> str:
    more = _DECISIONS if problem.keys() & {"named", "objective", "constraints"} else ()
    return _hash_of((*_EVERY_RUN, *_sources(solver), *_sources(problem), *more))


def analysis_hash() -> str:
    return _hash_of(("analysis/**/*.py", "paper/*.*", "paper/claims/*.py"))


def file_hashes(paths: Iterable[str | Path], folder: Path = Path()) -> dict[str, str | None]:
    """The SHA-256 of each of the user's files, or None for one that is gone."""
    return {
        path.as_posix(): sha256(folder / path) if (folder / path).is_file() else None
        for path in sorted(map(Path, paths))
    }


def changed_code(settings: dict[str, Any], folder: Path = Path()) -> list[str]:
    """What differs here and now from the code that these settings name."""
    code = settings["code"]
    now = file_hashes(code["files"], folder)
    changed = [name for name in now if now[name] != code["files"].get(name)]
    if package_hash(settings["solver"], settings["problem"]) != code["package"]:
        changed.append("noisysimplex")
    return changed


def _sources(part: dict[str, Any]) -> tuple[str, ...]:
    kind, target = part["kind"], part["target"]
    if kind == "method":
        return (
            "optimize/*.py",
            "optimize/methods/*.py",
            f"optimize/{'auto' if target == AUTO else 'simplex'}/**/*.py",
        )
    if kind == "test":
        module = TEST_FUNCTIONS[target].value.__module__.rpartition(".")[2]
        return "problems/noise.py", "problems/functions.py", f"problems/{module}.py"
    if kind == "example":
        return (f"problems/examples/{target}.py",)
    return _BY_KIND[kind]


@cache
def _hash_of(patterns: tuple[str, ...]) -> str:
    digest = hashlib.sha256()
    for path in sorted({path for pattern in patterns for path in PACKAGE.glob(pattern)}):
        digest.update(path.relative_to(PACKAGE).as_posix().encode() + b"\0")
        digest.update(path.read_bytes().replace(b"\r\n", b"\n") + b"\0")
    return digest.hexdigest()

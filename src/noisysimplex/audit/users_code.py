"""The simulators and solvers that a study names: whether a run uses one, and where they are."""

import os
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from noisysimplex.audit.layout import METADATA
from noisysimplex.optimize.methods import RULES
from noisysimplex.problems.catalog import TEST_FUNCTIONS
from noisysimplex.store.grid import Study
from noisysimplex.study.code import file_hashes


def names_users_code(settings: dict[str, Any]) -> bool:
    """True unless everything that the run would call is part of noisysimplex or a library."""
    solver = settings["solver"]
    has_a_rule = any(solver["options"].get(rule) for rule in RULES)
    return solver["kind"] not in ("method", "peer") or has_a_rule or is_users(settings["problem"])


def is_users(problem: dict[str, Any]) -> bool:
    return (
        problem["kind"] not in ("test", "example", "simopt", "benchmark")
        or (problem["kind"] == "test" and problem["target"] not in TEST_FUNCTIONS)
        or problem["true_value"] is not None
        or any("python" in constraint for constraint in problem.get("constraints") or ())
    )


def users_files(study: Study) -> dict[str, str]:
    """Their SHA-256 by name."""
    return {n: sha for cell in study.cells for n, sha in cell.settings["code"]["files"].items()}


def lies_inside(name: str) -> bool:
    return not Path(name).is_absolute() and ".." not in Path(name).parts


def project_folder(study: Study, outdir: Path) -> Path:
    """Here or beside the results folder: whichever has more of the files that made the runs."""
    wanted = users_files(study)

    def merit(place: Path) -> tuple[int, int]:
        found = file_hashes(wanted, place)
        return len(found.items() & wanted.items()), sum(sha is not None for sha in found.values())

    return max(Path.cwd(), outdir.resolve().parent, key=merit)


@contextmanager
def working_folder(study: Study, outdir: Path) -> Iterator[Path]:
    """Where to replay. Some tools unpack a crate without its executable bits; a program is then
    run in a copy that has them, because an audit changes nothing in what it checks.
    """
    folder = project_folder(study, outdir)
    names = [name for name in users_files(study) if lies_inside(name) and (folder / name).is_file()]
    if (
        not (folder / METADATA).exists()
        or all(cell.settings["problem"]["kind"] != "command" for cell in study.cells)
        or any(os.access(folder / name, os.X_OK) for name in names)
    ):
        yield folder
        return
    with TemporaryDirectory() as temporary:
        for name in names:
            copy = Path(temporary, name)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(folder / name, copy)
            copy.chmod(stat.S_IRWXU)
        yield Path(temporary)

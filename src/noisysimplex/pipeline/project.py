"""The files around the package that make a folder a study: Snakefile, config, rules, pins."""

import os
import shutil
from pathlib import Path

from noisysimplex.pipeline import TEMPLATE
from noisysimplex.store.files import StudyError

# What a new study gets: settings only. Its rules stay in the package, and improve with it.
SETTINGS = ("config.yaml", "profiles", "workflow/studies", "workflow/schemas", "envs/pins.txt")
THIN_SNAKEFILE = """\
try:
    from noisysimplex.pipeline import WORKFLOW
except ModuleNotFoundError:
    raise SystemExit("Error: activate an environment in which noisysimplex is installed.")


include: WORKFLOW


rule study:
    input:
        rules.all.input,
    localrule: True
"""


def files_in(root: Path, *names: str) -> list[str]:
    """These files and those in these folders, from `root`, without caches."""
    found = [path for name in names for path in (root / name, *(root / name).rglob("*"))]
    relative = [path.relative_to(root) for path in found if path.is_file()]
    return sorted(path.as_posix() for path in relative if "__pycache__" not in path.parts)


def init(folder: Path) -> list[str]:
    """Copy the study into a folder, or copy nothing if any of its files is there already."""
    copied = files_in(TEMPLATE, *SETTINGS)
    names = ["Snakefile", *copied]
    if taken := sorted({str(obstacle) for name in names if (obstacle := _obstacle(folder / name))}):
        more = f" and {len(taken) - 3} more" if len(taken) > 3 else ""
        raise StudyError(f"nothing was written, so as not to replace {', '.join(taken[:3])}{more}")
    for name in copied:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(TEMPLATE / name, folder / name)
    (folder / "Snakefile").write_text(THIN_SNAKEFILE)
    return names


def _obstacle(target: Path) -> Path | None:
    if os.path.lexists(target):
        return target
    return next((p for p in target.parents if os.path.lexists(p) and not p.is_dir()), None)

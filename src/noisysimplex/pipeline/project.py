"""The files around the package that make a folder a study: Snakefile, config, rules, pins."""

import os
import shlex
import shutil
from contextlib import suppress
from pathlib import Path

import yaml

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
# What releases 0.1.0 and 0.2.0 set in profiles/default, for every rule in the folder.
_UNSAFE_SETTINGS = {"ignore-incomplete", "keep-incomplete", "nolock", "force-use-threads"}
_RELEASED_SETTINGS = {
    **dict.fromkeys(_UNSAFE_SETTINGS, (True,)),
    "rerun-triggers": (["mtime"], ["mtime", "params", "code", "software-env"]),
    "scheduler": ("greedy",),
    "scheduler-subsample": (16,),
    "max-jobs-per-timespan": ("100000/1s",),
    "cores": ("all",),
    "logger": (["noisysimplex"],),
}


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


def advice_on_released_profile(*folders: Path) -> str | None:
    """The step that mends a folder which an earlier release's `init` made, if it needs one."""
    for profile in (folder / "profiles/default" for folder in folders):
        with suppress(OSError, ValueError, TypeError, yaml.YAMLError):
            settings = dict(yaml.safe_load((profile / "config.yaml").read_bytes()))
            ours = [key for key in settings if settings[key] in _RELEASED_SETTINGS.get(key, ())]
            if len(_UNSAFE_SETTINGS.intersection(ours)) < 2:  # one alone is the user's choice
                continue
            is_unchanged = len(ours) == len(settings) and len(list(profile.iterdir())) == 1
            step = (
                f"delete it: rm -r {shlex.quote(str(profile))}"
                if is_unchanged
                else f"delete these settings from its config.yaml: {', '.join(ours)}"
            )
            return (
                f"{profile} is from an earlier release, and lets a rule of your own that fails "
                f"halfway count as done. The study no longer needs it. To mend this, {step}"
            )
    return None


def _obstacle(target: Path) -> Path | None:
    if os.path.lexists(target):
        return target
    return next((p for p in target.parents if os.path.lexists(p) and not p.is_dir()), None)

"""Finds the unsafe profiles that `init` of releases 0.1.0 and 0.2.0 wrote into a study's folder."""

import shlex
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from noisysimplex.pipeline import TEMPLATE

# What they set in profiles/default, which holds for every rule.
_UNSAFE = {"ignore-incomplete", "keep-incomplete", "nolock", "force-use-threads"}
_RELEASED: dict[str, tuple[object, ...]] = {
    **dict.fromkeys(_UNSAFE, (True,)),
    "rerun-triggers": (["mtime"], ["mtime", "params", "code", "software-env"]),
    "scheduler": ("greedy",),
    "scheduler-subsample": (16,),
    "max-jobs-per-timespan": ("100000/1s",),
    "cores": ("all",),
    "logger": (["noisysimplex"],),
}
_UNSAFE_STATUS = "&& echo running || echo success"


def advice_on_released_profiles(beside_snakefile: Path, on_cluster: bool) -> Iterator[str]:
    """For each such profile, what is wrong with it and the step that mends it."""
    profiles = Path("profiles") if Path("profiles").is_dir() else beside_snakefile / "profiles"
    default, generic = profiles / "default", profiles / "generic"
    settings = _settings_of(default)
    released = [key for key in settings if settings[key] in _RELEASED.get(key, ())]
    if len(_UNSAFE.intersection(released)) > 1:  # one alone is the user's own choice
        step = f"delete these settings from its config.yaml: {', '.join(released)}"
        if len(released) == len(settings) and len(list(default.iterdir())) == 1:
            step = f"delete it: rm -r {shlex.quote(str(default))}"
        yield (
            f"{default} is from an earlier release, and lets a rule of your own that fails "
            f"halfway count as done. The study no longer needs it. To mend this, {step}"
        )
    if on_cluster and _UNSAFE_STATUS in str(_settings_of(generic)):
        copy = shlex.join(["cp", "-r", str(TEMPLATE / "profiles/generic"), str(profiles)])
        yield (
            f"{generic} is from an earlier release, and submits jobs again while the scheduler "
            f"cannot be reached. To mend this, note your own changes and replace it: {copy}"
        )


def _settings_of(profile: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError, TypeError, yaml.YAMLError):
        return dict(yaml.safe_load((profile / "config.yaml").read_bytes()))
    return {}

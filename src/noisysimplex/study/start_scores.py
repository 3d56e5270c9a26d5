"""A start is scored once: every run of a function would score it on the same random numbers."""

import fcntl
import hashlib
import json
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from noisysimplex.optimize.problem import Vector
from noisysimplex.study.checkpoints import FOLDER
from noisysimplex.study.code import changed_code
from noisysimplex.study.run.scores import Score


def shared_score(
    outdir: Path, settings: dict[str, Any], start: Vector, score: Callable[[], Score]
) -> Score:
    """The score that another run has left for this start, or else `score()`, which is then left.

    It lies with the checkpoints, so it is deleted when the runs are collected.
    """
    decided_by = settings["seed"], settings["function"], settings["problem"], start.tolist()
    name = hashlib.sha256(json.dumps(decided_by, sort_keys=True).encode()).hexdigest()
    (outdir / FOLDER).mkdir(parents=True, exist_ok=True)
    with (outdir / FOLDER / f"start-{name}.jsonl").open("a+") as file:
        with suppress(OSError):  # without locks, runs that end together each score the start
            fcntl.flock(file, fcntl.LOCK_EX)
        file.seek(0)
        for line in file:
            with suppress(ValueError, TypeError):  # a line that a killed run has cut short
                scored_by, found = json.loads(line)
                if not changed_code(scored_by):
                    return Score(*found)
        found = score()
        file.write("\n" + json.dumps([settings, found]))
        return found

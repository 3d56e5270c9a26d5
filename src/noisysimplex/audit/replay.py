"""Does a run, done again from its settings, give its record's result?"""

import os
import random
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from tqdm import tqdm

from noisysimplex.audit.findings import Findings, agree_but_for_rounding, differences
from noisysimplex.audit.integrity import run_name
from noisysimplex.audit.users_code import names_users_code
from noisysimplex.pipeline.pool import JobError, Pool
from noisysimplex.pipeline.resources import Resources
from noisysimplex.store.environment import environment_of_run
from noisysimplex.store.grid import Cell, Study
from noisysimplex.store.index import RecordIndex
from noisysimplex.store.kept import as_text
from noisysimplex.study.code import changed_code

Run = tuple[Cell, int]
BATCH = 1000  # replays under way at once, which bounds the memory
MOST_WORKERS = 8


class Workplace(NamedTuple):
    folder: Path
    resources: dict[str, Resources]  # by function: a simulator's result can depend on its threads


def allowed_cells(study: Study, users_code: bool) -> list[Cell]:
    return [cell for cell in study.cells if users_code or not names_users_code(cell.settings)]


def sample(cells: list[Cell], replications: int, count: int | None) -> tuple[Iterator[Run], int]:
    """So many runs (None: all) and their number. A sample is new each time: none can foresee it."""
    every = range(len(cells) * replications)
    numbers = every if count is None else random.sample(every, min(count, len(every)))
    return ((cells[n // replications], n % replications + 1) for n in numbers), len(numbers)


def check_replays(
    runs: Iterable[Run], count: int, index: RecordIndex, place: Workplace, findings: Findings
) -> tuple[int, int]:
    """Returns how many runs were done again, and how many of them gave the same result."""
    done = same = 0
    changed: dict[str, list[str]] = {}
    replays = tqdm(_replays(runs, place), total=count, unit=" runs", leave=False, disable=None)
    for (cell, replication), result in replays:
        record, path, _ = index.found(cell, replication)
        if (code := as_text(record["settings"]["code"])) not in changed:
            names = changed_code(record["settings"], place.folder)
            changed[code] = [f"another version of {name}" for name in names]
            findings.made_with("runs", changed[code])
        here = environment_of_run(cell.settings)
        others = differences(record["provenance"]["environment"], here) + changed[code]
        name = run_name(findings.outdir, path, cell, replication)
        same += _compare(name, record["result"], result, others, findings)
        done += 1
    return done, same


def _compare(
    name: str, stored: dict[str, Any], result: Any, others: list[str], findings: Findings
) -> bool:
    if isinstance(result, JobError):
        findings.add("unconfirmed", name, f"it cannot be replayed here: {result}")
        return False
    if stored == result or (others and agree_but_for_rounding(stored, result)):
        return True
    key = next(key for key in stored | result if stored.get(key, ...) != result.get(key, ...))
    reason = f"its {key} is {stored.get(key)!r:.60}, but a replay gives {result.get(key)!r:.60}"
    findings.differs(name, reason, others)
    return False


def _replays(runs: Iterable[Run], place: Workplace) -> Iterator[tuple[Run, Any]]:
    """Each run with its new result, or with the error that it ended in."""

    def replay(run: Run) -> Any:
        (cell, replication), resources = run, place.resources[run[0].function]
        try:
            return pool.do(
                "replay", resources=resources, settings=cell.settings, replication=replication
            )
        except JobError as error:
            return error

    waiting, threads = iter(runs), ThreadPoolExecutor(min(os.cpu_count() or 1, MOST_WORKERS))
    with closing(Pool(place.folder)) as pool:
        try:
            while batch := list(islice(waiting, BATCH)):
                yield from zip(batch, threads.map(replay, batch), strict=True)
        finally:
            threads.shutdown(wait=False, cancel_futures=True)

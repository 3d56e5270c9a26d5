"""Timing, memory, and the verdict on a target."""

import resource
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryFile

import psutil

BIN = Path(sys.executable).parent


def at_most(what: str, value: float, limit: float, detail: str = "") -> bool:
    return _verdict(what, value, f"<= {limit:g}", value <= limit, detail)


def at_least(what: str, value: float, limit: float, detail: str = "") -> bool:
    return _verdict(what, value, f">= {limit:g}", value >= limit, detail)


def _verdict(what: str, value: float, target: str, met: bool, detail: str) -> bool:
    print(
        f"{'ok    ' if met else 'MISSED'} {what}: {value:.2f} (target {target}) {detail}",
        flush=True,
    )
    return met


def least_times(rounds: int, *works: Callable[[], object]) -> list[float]:
    """Each one's best CPU time. They take turns, so a busy moment harms them alike."""
    best = [float("inf")] * len(works)
    for _ in range(rounds):
        for i, work in enumerate(works):
            start = time.process_time()
            work()
            best[i] = min(best[i], time.process_time() - start)
    return best


@dataclass(frozen=True)
class Usage:
    """Of a command and its children together."""

    seconds: float
    processor_seconds: float
    gigabytes: float  # at the peak


def usage_of(folder: Path, program: str, *arguments: str) -> Usage:
    """Run a program of this environment in that folder. If it fails, end with what it said."""
    before = _processor_seconds_of_children()
    with TemporaryFile() as log:
        start, peak = time.perf_counter(), 0
        process = psutil.Popen([BIN / program, *arguments], cwd=folder, stdout=log, stderr=log)
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            with suppress(subprocess.TimeoutExpired, psutil.TimeoutExpired):
                process.wait(0.25)
        if process.returncode:
            log.seek(0)
            sys.exit(log.read().decode()[-3000:])
    return Usage(time.perf_counter() - start, _processor_seconds_of_children() - before, peak / 1e9)


def _processor_seconds_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def files_in(folder: Path) -> int:
    return sum(path.is_file() for path in folder.rglob("*"))

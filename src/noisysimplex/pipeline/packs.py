"""How the runs that are to do are grouped into jobs of about equal length."""

import heapq
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import ceil
from statistics import fmean

from noisysimplex.pipeline.resources import Resources
from noisysimplex.store.files import StudyError
from noisysimplex.store.grid import Study
from noisysimplex.study.config.schema import Config

# Snakemake holds every job in memory and spends some milliseconds on each, and quotas count files.
LARGE_STUDY = 20_000
MOST_JOBS = 200_000
LOCAL_JOBS, FEWEST_LOCAL_RUNS = 500, 40
CLUSTER_JOBS = 40
SHORTEST_CLUSTER_JOB = 120  # seconds; starting one takes about ten
SHARE_OF_RUNTIME = 0.5  # that a job is planned to take


@dataclass(frozen=True)
class Pack:
    runs: list[int]  # as `Study.run_numbered` counts them
    resources: Resources


def records_are_packed(config: Config, runs: int) -> bool:
    if config.records == "auto":
        return runs > LARGE_STUDY and config.runs_per_job != 1
    return config.records == "packed"


def has_a_job_for_each_run(config: Config, runs: int, on_cluster: bool) -> bool:
    small_and_local = config.runs_per_job == "auto" and runs <= LARGE_STUDY and not on_cluster
    return (config.runs_per_job == 1 or small_and_local) and not records_are_packed(config, runs)


def check_job_count(asked: int | str, runs: int) -> None:
    if isinstance(asked, int) and (jobs := ceil(runs / asked)) > MOST_JOBS:
        raise StudyError(
            f"runs_per_job: {asked} makes {jobs:,} jobs; the limit is {MOST_JOBS:,}. "
            "Raise it, or set it to auto."
        )


def plan_packs(
    study: Study,
    to_do: Sequence[int],
    resources: Mapping[str, Resources],
    seconds: Mapping[str, float],
    runs_per_job: int | str,
    on_cluster: bool,
) -> list[Pack]:
    """`resources` is by function. `seconds` is a run's expected time, by cell, where known."""
    groups: dict[Resources, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for number in to_do:
        cell, _ = study.run_numbered(number)
        groups[resources[cell.function]][cell.key].append(number)
    packs = []
    for request, cells in groups.items():
        runs = sum(map(len, cells.values()))
        costs = dict.fromkeys(cells, 1.0)
        if isinstance(runs_per_job, int):
            count = ceil(runs / runs_per_job)
        elif on_cluster and seconds.keys() >= cells.keys():
            costs = {key: seconds[key] for key in cells}
            count = min(runs, _jobs_for(sum(costs[k] * len(cells[k]) for k in cells), request))
        elif on_cluster:
            count = min(CLUSTER_JOBS, ceil(runs / 2))
        else:
            count = min(LOCAL_JOBS, ceil(runs / FEWEST_LOCAL_RUNS))
        packs += [Pack(sorted(hand), request) for hand in _deal(cells, costs, count)]
    return packs


def expected_seconds(study: Study, measured: Mapping[str, Sequence[float]]) -> dict[str, float]:
    """A cell's own mean time, or else its function's. `measured` holds sums and counts."""
    means = {key: max(total / runs, 1e-4) for key, (total, runs) in measured.items()}
    by_function = defaultdict(list)
    for cell in study.cells:
        if cell.key in means:
            by_function[cell.function].append(means[cell.key])
    usual = {function: fmean(times) for function, times in by_function.items()}
    return {c.key: means.get(c.key, usual[c.function]) for c in study.cells if c.function in usual}


def _jobs_for(work: float, resources: Resources) -> int:
    to_end_in_time = ceil(work / (SHARE_OF_RUNTIME * resources.runtime * 60))
    return max(to_end_in_time, min(CLUSTER_JOBS, ceil(work / SHORTEST_CLUSTER_JOB)))


def _deal(
    cells: Mapping[str, list[int]], costs: Mapping[str, float], count: int
) -> list[list[int]]:
    """The longest runs first, each to the job with the least so far (Graham, 1969). With equal
    costs this deals like cards, so that every job gets its share of every cell.
    """
    hands: list[list[int]] = [[] for _ in range(count)]
    loads = [(0.0, hand) for hand in range(count)]
    for key in sorted(cells, key=lambda key: -costs[key]):
        for number in cells[key]:
            load, hand = loads[0]
            hands[hand].append(number)
            heapq.heapreplace(loads, (load + costs[key], hand))
    return hands

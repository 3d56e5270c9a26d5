"""Runs of the study of expensive decisions, made in this process and timed by its CPU clock.

`python -m benchmarks.expensive_runs` adds the peers' missing runs to the stored ones.
"""

import argparse
import csv
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from noisysimplex.store.grid import Cell
from noisysimplex.study.config.resolve import read_config, resolve
from noisysimplex.study.run.execute import execute

ROOT = Path(__file__).parent.parent
STORED = Path(__file__).with_name("expensive_peers.csv")
BUDGETS = (50, 100, 300)
KEY = ["algorithm", "problem", "budget", "replication"]
COLUMNS = [*KEY, "true_value", "feasible", "claimed_feasible", "cpu_seconds", "answer"]


def config_of(*studies: str) -> dict[str, Any]:
    """What `snakemake --configfile` makes of these files of workflow/studies."""
    files = [ROOT / "config.yaml", *(ROOT / f"workflow/studies/{name}.yaml" for name in studies)]
    return {k: v for file in files for k, v in yaml.safe_load(file.read_bytes()).items()}


def peers() -> dict[str, Any]:
    """The peers' items of `algorithms`, by name."""
    items = config_of("expensive-peers")["algorithms"]
    return {item if isinstance(item, str) else item["name"]: item for item in items}


def planned(config: dict[str, Any], half: str, budgets: list[int]) -> Iterator[tuple[Cell, int]]:
    """A replication at a time, so that an interrupted series has met all problems alike."""
    functions = [item for item in config["functions"] if item["name"] == half]
    study = resolve(read_config(config | {"functions": functions}))
    for budget in budgets:
        for replication in range(1, study.replications + 1):
            yield from ((c, replication) for c in study.cells if c.settings["budget"] == budget)


def key_of(cell: Cell, replication: int) -> tuple[str, str, int, int]:
    settings = cell.settings
    return cell.algorithm, settings["problem"]["target"], settings["budget"], replication


def row_of(cell: Cell, replication: int) -> dict[str, Any]:
    """Do the run. The problems take microseconds, so its time is the solver's own."""
    started = time.process_time()
    result = execute(cell.settings, replication)
    result["cpu_seconds"] = round(time.process_time() - started, 2)
    result |= {flag: int(result[flag]) for flag in COLUMNS if isinstance(result.get(flag), bool)}
    result |= dict(zip(KEY, key_of(cell, replication), strict=True))
    return {column: result.get(column) for column in COLUMNS}


def store_missing(runs: Iterator[tuple[Cell, int]], path: Path) -> None:
    if not path.exists():
        path.write_text(",".join(COLUMNS) + "\n")
    done = set(pd.read_csv(path)[KEY].itertuples(index=False, name=None))
    for run in runs:
        if key_of(*run) not in done:
            row = row_of(*run)
            with path.open("a", newline="") as file:
                csv.DictWriter(file, COLUMNS, lineterminator="\n").writerow(row)
            print(*key_of(*run), f"{row['cpu_seconds']} s", flush=True)


if __name__ == "__main__":
    config, items = config_of("expensive", "expensive-peers"), peers()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", nargs="+", choices=items, default=list(items))
    parser.add_argument("--half", choices=["tuning", "test"], default="test")
    parser.add_argument("--budgets", nargs="+", type=int, choices=BUDGETS, default=[100, 50])
    parser.add_argument("--replications", type=int, default=config["replications"])
    parser.add_argument("--into", type=Path, default=STORED)
    given = parser.parse_args()
    config |= {"algorithms": [items[n] for n in given.peers], "replications": given.replications}
    store_missing(planned(config, given.half, given.budgets), given.into)

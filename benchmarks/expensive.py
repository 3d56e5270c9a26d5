"""The tables of the study of expensive decisions, which docs/peers.md explains.

With a results folder, they are of its runs. Without one, the tuning half is run in this process.
The peers' stored runs are shown beside either.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.expensive_runs import BUDGETS, KEY, STORED, config_of, peers, planned, row_of
from benchmarks.targets import print_table
from noisysimplex.analysis.measures import read_runs
from noisysimplex.problems.benchmarks import SUITES
from noisysimplex.store.grid import Study

HALVES = {half: SUITES[f"decisions-{half}"] for half in ("tuning", "test")}
DECISIONS = {**HALVES["tuning"], **HALVES["test"]}
BAD_GAP = 0.5
# The most that auto's mean gap should be, over the best peer's, with 100 evaluations.
TARGETS = {"auto": 1.5, "auto-confirm-0": 0.8}


def read(folder: Path) -> pd.DataFrame:
    problems = {f.name: f.problem["target"] for f in Study.read(folder).functions}
    runs = read_runs(folder)
    return runs.assign(problem=runs["function"].map(problems))


def with_gaps(runs: pd.DataFrame) -> pd.DataFrame:
    """A run's gap is its error over the typical one, but at most 1, and 1 if it breaks a limit."""
    typical = runs["problem"].map(lambda name: DECISIONS[name].typical_error)
    share = (runs["true_value"] / typical).clip(0, 1).fillna(1)
    return runs.assign(gap=share.where(runs["feasible"] != 0, 1.0))


def complete(runs: pd.DataFrame, half: str) -> pd.DataFrame:
    """The runs on this half, without the replications that lack one of its problems."""
    runs = runs[runs["problem"].isin(HALVES[half])]
    met = runs.groupby(["algorithm", "budget", "replication"])["problem"].transform("size")
    return runs[met == len(HALVES[half])]


def mean_gap(runs: pd.DataFrame) -> str:
    """With Welch's 95% interval. The problems are fixed, so only the runs on each are random."""
    by_problem, mean = runs.groupby("problem")["gap"], runs["gap"].mean()
    variances = by_problem.var() / by_problem.size() / by_problem.ngroups**2
    if not variances.sum():
        return f"{mean:.3f}"
    freedom = variances.sum() ** 2 / (variances**2 / (by_problem.size() - 1)).sum()
    low, high = np.clip(stats.t.interval(0.95, freedom, mean, variances.sum() ** 0.5), 0, 1)
    return f"{mean:.3f} ({low:.3f}–{high:.3f})"


def share(happened: pd.Series) -> str:
    """With Wilson's 95% interval."""
    low, high = stats.binomtest(int(happened.sum()), len(happened)).proportion_ci(method="wilson")
    return f"{happened.mean():.1%} ({100 * low:.1f}–{100 * high:.1f})"


def summary(runs: pd.DataFrame) -> dict[str, str]:
    """Of one algorithm with one budget. The shares that concern limits are of runs with limits."""
    limited = runs[runs["feasible"].notna()]
    broken, claimed = limited["feasible"] == 0, limited["claimed_feasible"] == 1
    seconds = runs["cpu_seconds"].mean()
    return {
        "Seeds": str(runs["replication"].nunique()),
        "Mean gap": mean_gap(runs),
        "Bad runs": share(runs["gap"] > BAD_GAP),
        "Break a limit": f"{broken.mean():.0%}",
        "Claims": f"{claimed.mean():.0%}" if claimed.any() else "",
        "False claims": share(claimed & broken) if claimed.any() else "",
        "CPU seconds": f"{seconds:.3g}" if seconds > 0 else "",
    }


def verdicts(runs: pd.DataFrame) -> list[str]:
    """auto's mean gap over the best peer's. A target is judged only once every peer has run."""
    gaps = runs[runs["budget"] == 100].groupby("algorithm")["gap"].mean()
    theirs, lines = gaps.reindex(list(peers())), []
    missing = ", ".join(theirs.index[theirs.isna()])
    for name in gaps.index.intersection(list(TARGETS)) if theirs.count() else []:
        ratio, target = gaps[name] / theirs.min(), TARGETS[name]
        verdict = "met" if ratio <= target else "MISSED"
        verdict = f"not judged without {missing}" if missing else verdict
        lines += [f"{name} over {theirs.idxmin()}, at 100: {ratio:.2f}. Target {target}: {verdict}"]
    return lines


def print_half(runs: pd.DataFrame, by_problem: bool) -> None:
    groups = runs.groupby(["budget", "algorithm"])
    rows = [{"Budget": str(b), "Solver": f"`{name}`"} | summary(own) for (b, name), own in groups]
    print_table(list(rows[0]), [list(row.values()) for row in rows])
    print(*verdicts(runs), sep="\n", end="\n\n")
    if by_problem:
        table = runs.pivot_table("gap", ["budget", "problem"], "algorithm")
        cells = table.map("{:.3f}".format, na_action="ignore").fillna("").reset_index()
        print_table(list(cells), cells.astype(str).to_numpy().tolist())


def print_tables(own: pd.DataFrame, by_problem: bool) -> None:
    stored = pd.read_csv(STORED)
    beside = stored[stored["budget"].isin(own["budget"])]
    runs = with_gaps(pd.concat([own, beside]).drop_duplicates(KEY).reset_index(drop=True))
    for half, problems in HALVES.items():
        if own["problem"].isin(problems).any():
            print(f"The {half} half\n")
            print_half(complete(runs, half), by_problem)


def run_tuning_half(budgets: list[int], replications: int) -> pd.DataFrame:
    config = config_of("expensive") | {"replications": replications}
    return pd.DataFrame(row_of(*run) for run in planned(config, "tuning", budgets))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--by-problem", action="store_true", help="also each problem's mean gap")
    quick = parser.add_argument_group("without a folder")
    quick.add_argument("--budgets", nargs="+", type=int, choices=BUDGETS, default=[100])
    quick.add_argument("--replications", type=int, default=10)
    given = parser.parse_args()
    own = read(given.folder) if given.folder else run_tuning_half(given.budgets, given.replications)
    print_tables(own, given.by_problem)

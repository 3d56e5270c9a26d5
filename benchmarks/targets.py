"""`python -m benchmarks.targets results-coco/*`: auto's error as a ratio to the best peer's.

An algorithm's error on a group of functions is the geometric mean of its median true errors, each
at least `FLOOR`. A peer that ran on fewer cases, in a study of its own, is compared with auto on
the cases that both ran. PyBADS runs in two ways, and the better counts on each problem.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from noisysimplex.analysis.measures import read_runs
from noisysimplex.store.grid import Study

FLOOR = 1e-4
TARGETS = {
    "bbob-3d-50": 0.8,
    "bbob-5d-500": 0.8,
    "bbob-10d-500": 1.0,
    "bbob-20d-500": 1.0,
    "basins-30": 0.8,
    "basins-500": 0.5,
    "simulators-40": 0.5,
    "simulators-500": 0.1,
}
FAR_BEHIND = 10
MORE_BUDGET = {"basins-30": "basins-500", "simulators-40": "simulators-500"}
RESAMPLES = 2000


def read(folders: list[Path]) -> pd.DataFrame:
    """A row for each group, problem and replication, with each algorithm's error or NaN."""
    parts = []
    for folder in folders:
        functions, runs = Study.read(folder).functions, read_runs(folder)
        runs["group"] = runs["function"].map({f.name: f.group for f in functions})
        runs["problem"] = runs["function"].map({f.name: f.problem["target"] for f in functions})
        parts.append(runs)
    case = ["group", "problem", "replication"]
    errors = pd.concat(parts).groupby([*case, "algorithm"])["D"].last().unstack()
    return better_way(errors, "PyBADS", "PyBADS-rescaled")


def better_way(errors: pd.DataFrame, peer: str, other_way: str) -> pd.DataFrame:
    """Gives the peer the errors of its other way, on each problem where their median is lower."""
    if not {peer, other_way} <= set(errors):
        return errors
    typical = errors.groupby(["group", "problem"]).transform("median")
    better = errors[peer].mask(typical[other_way] < typical[peer], errors[other_way])
    return errors.drop(columns=other_way).assign(**{peer: better})


def medians(errors: pd.DataFrame) -> pd.DataFrame:
    return errors.groupby("problem").median().clip(lower=FLOOR)


def geometric_mean(values: pd.Series) -> float:
    return float(np.exp(np.log(values).mean()))


def shared_cases(errors: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """For each peer, its errors and auto's."""
    pairs = {peer: errors[["auto", peer]].dropna() for peer in errors.columns.drop("auto")}
    return {peer: pair for peer, pair in pairs.items() if len(pair)}


def ratios(errors: pd.DataFrame) -> pd.DataFrame:
    """auto's median error over each peer's (columns), on each problem (rows)."""
    pairs = {peer: medians(pair) for peer, pair in shared_cases(errors).items()}
    return pd.DataFrame({peer: pair["auto"] / pair[peer] for peer, pair in pairs.items()})


def interval(pair: pd.DataFrame) -> str:
    """The 95% bootstrap interval of the ratio, from resampling each problem's instances."""
    rng, logs = np.random.default_rng(0), []
    for _, cases in pair.groupby("problem"):
        if len(cases) < 3:
            return "too few instances"
        drawn = cases.to_numpy()[rng.integers(len(cases), size=(RESAMPLES, len(cases)))]
        logs.append(np.log(np.maximum(np.median(drawn, axis=1), FLOOR)) @ [1, -1])
    low, high = np.exp(np.percentile(np.mean(logs, axis=0), [2.5, 97.5]))
    return f"{low:.2g} to {high:.2g}"


def target_row(group: str, errors: pd.DataFrame) -> list[str]:
    by_problem = ratios(errors)
    overall = by_problem.apply(geometric_mean)
    peer, ratio, target = overall.idxmax(), overall.max(), TARGETS[group]
    pair = shared_cases(errors)[peer]
    own, theirs = medians(pair).apply(geometric_mean)
    return [
        *(group, str(len(pair) // len(medians(pair))), f"{own:.2g}", f"{peer}: {theirs:.2g}"),
        *(f"{ratio:.2g}", interval(pair), f"{target:g}: {'met' if ratio <= target else 'MISSED'}"),
        *(far_behind(by_problem[peer]), far_behind(by_problem.max(axis=1))),
    ]


def far_behind(by_problem: pd.Series) -> str:
    behind = by_problem[by_problem > FAR_BEHIND].sort_values(ascending=False)
    return ", ".join(f"{name} ({times:.0f})" for name, times in behind.items()) or "none"


def not_halved(small: pd.DataFrame, large: pd.DataFrame) -> list[str]:
    """The problems on which the larger budget halves some peer's error, but not auto's."""
    after = medians(large)
    halved = after <= medians(small) / 2
    stuck = ~halved["auto"] & (after["auto"] > FLOOR) & halved.drop(columns="auto").any(axis=1)
    return list(stuck.index[stuck])


def print_table(header: list[str], rows: list[list[str]]) -> None:
    for cells in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(cells), "|")
    print()


def print_tables(errors: pd.DataFrame) -> None:
    groups = {group: errors.loc[group] for group in TARGETS if group in errors.index}
    header = ["Group", "Instances", "auto", "Best peer", "Ratio", "95% interval", "Target"]
    print_table(
        [*header, f"Over {FAR_BEHIND} times behind it", "Behind any peer"],
        [target_row(group, found) for group, found in groups.items()],
    )
    each = pd.DataFrame({g: ratios(found).apply(geometric_mean) for g, found in groups.items()})
    cells = each.map(lambda ratio: f"{ratio:.2g}", na_action="ignore").fillna("")
    print_table(["auto over", *groups], cells.reset_index().to_numpy().tolist())
    for small, large in MORE_BUDGET.items():
        if {small, large} <= groups.keys():
            stuck = ", ".join(not_halved(groups[small], groups[large])) or "none"
            print(f"From {small} to {large}, a peer's error halves and auto's does not on: {stuck}")


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    print_tables(read([Path(folder) for folder in sys.argv[1:]]))

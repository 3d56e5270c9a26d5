"""The objective itself, for problems that are post-replicated, limited, or of unknown optimum."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from noisysimplex.analysis.block import Block, Row
from noisysimplex.analysis.intervals import Array, mean_and_interval

COLUMNS = (
    *("protocol", "group", "function", "noise", "sense", "post_replications", "algorithm"),
    *("mean", "low", "high", "shortfall", "shortfall_low", "shortfall_high", "standing", "start"),
    *("feasible", "usable", "confirmed", "failure_rate"),
)


def rows(block: Block) -> Iterator[Row]:
    values, starts = block.column("true_value"), block.column("start_value")
    for p, problem in enumerate(block.problems):
        given = problem.function.problem
        flags = block.column("feasible")[:, p]
        judged = not np.isnan(flags).all()
        if given["optimum"] is not None and not given["post_replications"] and not judged:
            continue
        shared = problem.labels | {
            "group": problem.function.group,
            "sense": "max" if given["maximize"] else "min",
            "post_replications": given["post_replications"],
            "start": starts[0, p].mean(),
        }
        compared = _compared(values[:, p], flags != 0, -1.0 if given["maximize"] else 1.0)
        failures = np.nan_to_num(block.column("failed_post_replications")[:, p])
        shares = {
            "feasible": flags,
            "usable": np.isfinite(values[:, p]) & (flags != 0),
            "confirmed": block.column("confirmed")[:, p],
            "failure_rate": failures / (given["post_replications"] or np.nan),
        }
        for a, row in enumerate(compared):
            row |= {name: by_run[a].mean() for name, by_run in shares.items()}
            yield shared | row | {"algorithm": block.algorithms[a]}


def _compared(values: Array, feasible: NDArray[np.bool_], sign: float) -> Iterator[Row]:
    """Only feasible answers count, and the best algorithm is among those with most of them."""
    means = np.array(
        [mean_and_interval(row[kept]) for row, kept in zip(values, feasible, strict=True)]
    )
    counts = feasible.sum(axis=1)
    best = np.lexsort((np.nan_to_num(sign * means[:, 0], nan=np.inf), -counts))[0]
    for a, (mean, low, high) in enumerate(means):
        shortfall = mean_and_interval(
            sign * (values[a] - values[best])[feasible[a] & feasible[best]]
        )
        row = {"mean": mean, "low": low, "high": high}
        row |= dict(zip(("shortfall", "shortfall_low", "shortfall_high"), shortfall, strict=True))
        infeasible = counts[a] < max(counts[best], 1)
        yield row | {"standing": "infeasible" if infeasible else _standing(mean, *means[best])}


def _standing(value: float, best: float, low: float, high: float) -> str | None:
    if np.isnan(value):
        return "failed"
    if value == best:
        return "best"
    if np.isnan(low):
        return None
    return "within" if low <= value <= high else "outside"

"""Which algorithm has the least true error: on each problem, in each group and overall."""

from collections.abc import Iterator

import numpy as np

from noisysimplex.analysis.block import Block, Row
from noisysimplex.analysis.intervals import Estimate

NEGLIGIBLE = 1.01  # a ratio of errors that is no reason to choose
_COMPARISON = ("error", "low", "high", "best_other", "ratio", "ratio_low", "ratio_high", "standing")
_POOLED = ("rank", "algorithm", "problems", *_COMPARISON, "outputs", "start_error", "stuck")
COLUMNS = ("protocol", "group", *_POOLED)
SLICE_COLUMNS = ("protocol", "by", "level", *_POOLED)
PROBLEM_COLUMNS = (
    *("protocol", "group", "function", "noise", "dimension", "budget", "rank", "algorithm"),
    *(*_COMPARISON, "outputs", "start_error", "median_error", "floor", "stuck"),
)


def rows(block: Block) -> Iterator[Row]:
    ranking = _Ranking(block)
    for group, problems in block.groups.items():
        for _, row in ranking.on(problems):
            yield {"group": group, "problems": len(problems), **row}


def slice_rows(block: Block) -> Iterator[Row]:
    ranking = _Ranking(block)
    for (by, level), problems in block.slices.items():
        for _, row in ranking.on(problems):
            yield {"by": by, "level": level, "problems": len(problems), **row}


def problem_rows(block: Block) -> Iterator[Row]:
    ranking, medians = _Ranking(block), np.median(block.column("D"), axis=-1)
    sizes = {name: block.column(name)[0, :, 0] for name in ("dimension", "budget")}
    for p, problem in enumerate(block.problems):
        shared = problem.labels | {"group": problem.function.group, "floor": block.floors[p]}
        shared |= {name: values[p] for name, values in sizes.items()}
        for a, row in ranking.on([p]):
            yield shared | row | {"median_error": medians[a, p]}


class _Ranking:
    def __init__(self, block: Block) -> None:
        self._block = block
        self._log_outputs = block.column("L").mean(axis=-1)
        self._log_starts = np.log(np.maximum(np.median(block.start_errors[0], -1), block.floors))

    def on(self, problems: list[int]) -> Iterator[tuple[int, Row]]:
        """Each algorithm's index and row, the best first."""
        block, names = self._block, self._block.algorithms
        logs = block.log_medians.errors(problems)
        columns = dict(zip(("error", "low", "high"), logs.exponentiated(), strict=True))
        columns["outputs"] = np.exp(self._log_outputs[:, problems].mean(axis=1))
        columns["stuck"] = block.stuck[:, problems].sum(axis=1)
        columns |= _against_the_rest(block.log_medians.ratios(problems), names)
        observed, start = logs.value.round(10), np.exp(self._log_starts[problems].mean())
        for a in np.lexsort((columns["outputs"], observed)):  # of equals, the cheaper comes first
            row = {name: values[a] for name, values in columns.items()}
            rank = 1 + int((observed < observed[a]).sum())
            row |= {"algorithm": names[a], "rank": rank, "start_error": start}
            yield a, row | {"standing": _standing(row)}


def _against_the_rest(ratios: Estimate, names: list[str]) -> Row:
    """The ratio to the best other algorithm is the largest of the ratios to all the others.

    Its upper end needs no correction, since every ratio must lie below it. Its lower end is the
    highest of many, so Bonferroni's correction keeps the choice of the rival from biasing it.
    """
    if (count := len(names)) == 1:
        return {}
    others = np.array([[b for b in range(count) if b != a] for a in range(count)])
    ratios = ratios[np.arange(count)[:, None], others]
    values, _, highs = ratios.exponentiated()
    _, lows, _ = ratios.exponentiated(count - 1)
    rivals = others[range(count), values.round(10).argmax(axis=1)]
    return {
        "best_other": [names[b] for b in rivals],
        "ratio": values.max(axis=1),
        "ratio_low": lows.max(axis=1),
        "ratio_high": highs.max(axis=1),
    }


def _standing(row: Row) -> str | None:
    if row["rank"] == 1:
        return "best"
    if np.isnan(row["ratio_low"]):
        return None
    return "worse" if row["ratio_low"] > NEGLIGIBLE else "tied"

"""A row a cell: its mean effort and error, with their intervals."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from noisysimplex.analysis.block import ERROR_FLOOR, Block, Row
from noisysimplex.analysis.intervals import Array

COLUMNS = (
    *("protocol", "algorithm", "function", "noise", "runs", "L", "L10", "D_bar", "D_bar_estimated"),
    *("L_low", "L_high", "L10_low", "L10_high", "D_bar_low", "D_bar_high"),
    *("D_bar_estimated_low", "D_bar_estimated_high", "outputs", "failed", "D_start", "stuck"),
    *("L_without_loops", "L_without_loops_low", "L_without_loops_high", "dimension", "group"),
    "beat_optimum",
)


def rows(block: Block) -> Iterator[Row]:
    columns = _columns(block)
    for a, algorithm in enumerate(block.algorithms):
        for p, problem in enumerate(block.problems):
            row = {"algorithm": algorithm, **problem.labels, "runs": block.study.replications}
            yield row | problem.traits | {name: values[a, p] for name, values in columns.items()}


def _beat_optimum(block: Block) -> NDArray[np.bool_]:
    """The runs whose exact value is better than the stated optimum, which must then be wrong."""
    signs = np.array(
        [[-1 if function.problem["maximize"] else 1] for function, _ in block.problems]
    )
    better = signs * (block.column("true_value") - block.column("optimum")) < 0
    errors = block.column("D")  # a rounded optimum is no mistake
    return (
        better & (block.column("true_stderr") == 0) & (errors > ERROR_FLOOR) & np.isfinite(errors)
    )


def _columns(block: Block) -> dict[str, Array]:
    columns = {
        "outputs": block.column("outputs").mean(axis=-1),
        "failed": np.isinf(block.column("D")).sum(axis=-1),
        "D_start": block.start_errors.mean(axis=-1),
        "stuck": block.stuck,
        "beat_optimum": _beat_optimum(block).sum(axis=-1),
    }
    for name, (mean, low, high) in block.means.items():
        columns |= {name: mean, f"{name}_low": low, f"{name}_high": high}
    return columns

"""Does adapting the sample size beat a fixed one, when both may spend the same?"""

from collections.abc import Iterator

import numpy as np

from noisysimplex.analysis.block import ERROR_CEILING, Block, Row
from noisysimplex.analysis.intervals import Array, Estimate
from noisysimplex.analysis.resampling import jackknifed_means
from noisysimplex.optimize.methods import VARIANTS
from noisysimplex.paper.published import PAIRS, is_built_in
from noisysimplex.store.grid import Algorithm

COLUMNS = (
    *("protocol", "adaptive", "rival", "samples", "outputs", "error", "rival_error"),
    *("ratio", "low", "high", "standing", "spent", "rival_spent"),
)
FEWEST_OUTPUTS = 100


def rows(block: Block) -> Iterator[Row]:
    if not block.traced.any():
        return
    algorithms = block.study.algorithms
    built_in = {algorithm.name for algorithm in algorithms if is_built_in(algorithm)}
    controls = [algorithm.name for algorithm in algorithms if _is_control(algorithm)]
    for adaptive, plain in PAIRS["adaptive"]:
        if adaptive in built_in:
            for rival in [*built_in.intersection([plain]), *controls]:
                yield from _curve(block, *map(block.algorithms.index, (adaptive, rival)))


def _is_control(algorithm: Algorithm) -> bool:
    """A simplex method that differs from the built-in one in its fixed sample size alone."""
    switches = VARIANTS.get(algorithm.target)
    return switches is not None and not switches.adaptive and set(algorithm.changes) == {"samples"}


def _curve(block: Block, adaptive: int, rival: int) -> Iterator[Row]:
    budget = block.column("budget")[adaptive, block.traced].max()
    marks = [mark for mark in block.traces.marks if FEWEST_OUTPUTS <= mark <= budget]
    spent = block.column("outputs")[[adaptive, rival]][:, block.traced].clip(min=1)
    changes = block.protocol.settings | block.study.algorithms[rival].changes
    names = {"adaptive": block.algorithms[adaptive], "rival": block.algorithms[rival]}
    for mark in marks:
        logs = _log_errors(block, [adaptive, rival], mark)
        ratios = Estimate.of_jackknife(logs[0] - logs[1]).averaged()
        ratio, low, high = ratios.exponentiated(len(marks))  # the band holds along the whole curve
        row = names | {"samples": changes["samples"], "outputs": mark}
        row["error"], row["rival_error"] = np.exp(logs[..., 0].mean(axis=1))
        row["spent"], row["rival_spent"] = np.exp(np.log(spent.clip(max=mark)).mean(axis=(1, 2)))
        standing = "better" if high < 1 else "worse" if low > 1 else "inconclusive"
        yield row | {"ratio": ratio, "low": low, "high": high, "standing": standing}


def _log_errors(block: Block, algorithms: list[int], mark: int) -> Array:
    errors = block.traces.errors[block.rows[algorithms], block.traces.marks.index(mark)]
    means = jackknifed_means(np.minimum(errors, ERROR_CEILING))
    return np.log(np.maximum(means, block.floors[:, None]))[:, block.traced]

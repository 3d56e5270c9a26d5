"""How closely a protocol's cells follow the published ones."""

from collections.abc import Iterator

import numpy as np
from scipy.stats import rankdata

from noisysimplex.analysis.block import ERROR_FLOOR, MEANS, Block, Row
from noisysimplex.analysis.intervals import Array, Estimate, sample_variance
from noisysimplex.analysis.resampling import bootstrapped
from noisysimplex.paper.published import counterparts, published

COLUMNS = (
    *("protocol", "measure", "cells", "rank_correlation", "low", "high"),
    *("median_ratio", "median_difference", "inside_interval", "distance"),
)
FEWEST_CELLS = 5  # for a correlation
_LOG_OF_BASE = {"L": 1.0, "L10": np.log(10)}


def rows(block: Block) -> Iterator[Row]:
    cells = counterparts(block.study, block.protocol)
    if not cells:
        return
    at = tuple(np.array(list(cells.values())).T)
    for measure in ("L", "L10", "D_bar", "D_bar_estimated"):
        theirs = np.array([published()[key].measure(measure) for key in cells])
        ours, low, high = (values[at] for values in block.means[measure])
        inside = None if np.isnan(low).all() else sum((low <= theirs) & (theirs <= high))
        yield _correlation(block, block.column(MEANS[measure])[at], theirs) | {
            "measure": measure,
            "cells": len(cells),
            "median_ratio": np.median(ours / theirs),
            "median_difference": np.median(np.abs(ours - theirs)),
            "inside_interval": inside,
            "distance": _distance(measure, ours, theirs),
        }


def _distance(measure: str, ours: Array, theirs: Array) -> float:
    """The typical factor between our effort or errors and the paper's: a root mean square."""
    if measure in _LOG_OF_BASE:
        logs = (ours - theirs) * _LOG_OF_BASE[measure]
    else:
        logs = np.log(np.maximum(ours, ERROR_FLOOR) / theirs)
    return float(np.exp(np.sqrt(np.mean(logs**2))))


def rank_correlations(draws: Array, theirs: Array) -> Array:
    """Spearman's coefficient of each column of `draws` with `theirs`."""
    centre = (len(theirs) + 1) / 2
    a, b = rankdata(draws.round(12), axis=0) - centre, rankdata(theirs)[:, None] - centre
    with np.errstate(invalid="ignore"):
        return (a * b).sum(axis=0) / np.sqrt((a * a).sum(axis=0) * (b * b).sum())


def _correlation(block: Block, runs: Array, theirs: Array) -> Row:
    if len(theirs) < FEWEST_CELLS:
        return {}
    found = rank_correlations(bootstrapped(runs, np.mean, block.seeds[0]), theirs)
    n = block.study.replications
    # The bootstrap's variance divides by n, which is too small in small samples.
    estimate = Estimate.unbiased(found[0], sample_variance(found[1:]) * n / max(n - 1, 1), n)
    low, high = np.clip(estimate.interval(), -1, 1)
    return {"rank_correlation": found[0], "low": low, "high": high}

"""Ratios of effort and error between two algorithms: on each problem, and pooled over problems."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import product

import numpy as np

from noisysimplex.analysis.block import OVERALL, Block, Row
from noisysimplex.analysis.intervals import Array, Estimate, adjusted
from noisysimplex.store.grid import Pair, Study

_PAIR = ("feature", "numerator", "denominator")
_RATIO = ("measure", "ratio", "low", "high", "p_value", "p_adjusted", "published_ratio", "stuck")
_POOLED = ("problems", "left_out")
COLUMNS = ("protocol", *_PAIR, "function", "noise", *_RATIO, "dimension", "group", *_POOLED)
SLICE_COLUMNS = ("protocol", "by", "level", *_PAIR, *_RATIO, *_POOLED)


def pairs_of(study: Study, usual: Iterable[Pair]) -> list[Pair]:
    """The config's pairs, or else the usual ones and each variant over its base."""
    if study.pairs is not None:
        return study.pairs
    present = {(algorithm.name, algorithm.target) for algorithm in study.algorithms}
    variants = [
        (algorithm.name, base)
        for algorithm in study.algorithms
        if (base := algorithm.target) != algorithm.name and (base, base) in present
    ]
    return [*usual, *variants]


class Ratios:
    """One protocol's ratios. A paper may supply `features`, which says what sets each of its
    pairs apart, and `published`: by measure, the logarithm of each of its cells, or else NaN.
    """

    def __init__(
        self, block: Block, features: Mapping[Pair, str], published: Mapping[str, Array]
    ) -> None:
        self._block = block
        self._comparisons = [
            _Comparison(block, pair, measure, features.get(pair), published.get(measure))
            for pair, measure in product(pairs_of(block.study, features), block.log_means)
        ]

    def rows(self) -> list[Row]:
        everything = list(range(len(self._block.problems)))
        overall = {"function": OVERALL, "noise": OVERALL}
        return _with_adjusted_p_values(
            row
            for comparison in self._comparisons
            for row in (overall | comparison.pooled(everything), *comparison.by_problem())
        )

    def slice_rows(self) -> list[Row]:
        return _with_adjusted_p_values(
            {"by": by, "level": level} | comparison.pooled(problems)
            for comparison in self._comparisons
            for (by, level), problems in self._block.slices.items()
        )


class _Comparison:
    """One pair in one measure."""

    def __init__(
        self, block: Block, pair: Pair, measure: str, feature: str | None, published: Array | None
    ) -> None:
        top, bottom = map(block.algorithms.index, pair)
        self._problems = block.problems
        self._labels = dict(zip(_PAIR, (feature, *pair), strict=True)) | {"measure": measure}
        logs = block.log_means[measure]
        self._logs = Estimate.of_jackknife(logs[top] - logs[bottom])
        self._published = np.full(len(block.problems), np.nan)
        if published is not None:
            self._published = published[top] - published[bottom]
        stuck = block.stuck[[top, bottom]]
        self._stuck = np.where(np.isnan(stuck).all(axis=0), np.nan, np.nansum(stuck, axis=0))

    def by_problem(self) -> Iterator[Row]:
        columns = _columns(self._logs, self._published) | {"stuck": self._stuck}
        for p, problem in enumerate(self._problems):
            own = {name: values[p] for name, values in columns.items()}
            yield self._labels | problem.labels | problem.traits | own

    def pooled(self, problems: list[int]) -> Row:
        """The geometric mean of these problems' ratios, without those that are 0 or undefined."""
        kept = [p for p in problems if np.isfinite(self._logs.value[p])]
        row = self._labels | {
            "stuck": self._stuck[problems].sum(),
            "problems": len(kept),
            "left_out": len(problems) - len(kept),
        }
        if kept:
            row |= _columns(self._logs[kept].averaged(), self._published[kept].mean())
        return row


def _columns(logs: Estimate, published_logs: Array | float) -> Row:
    ratio, low, high = logs.exponentiated()
    tested = {"ratio": ratio, "low": low, "high": high, "p_value": logs.p_value()}
    return tested | {"published_ratio": np.exp(published_logs)}


def _with_adjusted_p_values(rows: Iterable[Row]) -> list[Row]:
    """A family of tests is the rows of one measure that pool their problems in the same way."""
    found = list(rows)
    families = defaultdict(list)
    for row in found:
        families[row["measure"], row.get("by"), row.get("function") == OVERALL].append(row)
    for family in families.values():
        p_values = np.array([row.get("p_value", np.nan) for row in family])
        for row, p in zip(family, adjusted(p_values), strict=True):
            row["p_adjusted"] = p
    return found

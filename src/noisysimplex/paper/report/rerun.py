"""The results of a study that reruns some of the paper's cells."""

from collections.abc import Iterator
from functools import cached_property
from math import isfinite, nan
from typing import Any

import pandas as pd

from noisysimplex.paper.published import features
from noisysimplex.report import words
from noisysimplex.report.document import Entry
from noisysimplex.report.results import MOST_PROTOCOLS, Results
from noisysimplex.store.grid import Pair

HOLDS, FAILS, INCONCLUSIVE, NOT_TESTABLE = "holds", "fails", "inconclusive", "not testable"
MAIN = "Main conclusions"
PUBLISHED = "the paper's tables"
# The order in which to show them.
PROTOCOLS = {
    "literal": "follows its wording but for a larger first step",
    "reconstructed": "was chosen to come near its tables",
    "printed": "has its settings as printed",
}


class Rerun(Results):
    effort = "L10"  # as the paper's Table 1 is read

    @cached_property
    def faithful(self) -> list[str]:
        """The protocols that the paper's tables apply to. Those with no changes come first."""
        names, order = set(self.table("agreement")["protocol"]), list(PROTOCOLS)
        found = [protocol for protocol in self.study.protocols if protocol.name in names]
        found.sort(key=lambda p: (bool(p.changes), order.index(p.base)))
        return [protocol.name for protocol in found]

    @property
    def has_many(self) -> bool:
        return len(self.faithful) > MOST_PROTOCOLS

    @cached_property
    def protocols(self) -> list[str]:
        """Of many readings, only the first and those closest to the paper are shown in detail."""
        others = [p.name for p in self.study.protocols if p.name not in self.faithful]
        if not self.has_many:
            return [*self.faithful, *others][:MOST_PROTOCOLS]
        closest = (self.closest(measure) for measure in ("L10", "D_bar"))
        names = [self.faithful[0], *(row["protocol"] for row in closest if row is not None)]
        return list(dict.fromkeys(names))

    def on_the_menus(self) -> Iterator[str]:
        if self.has_many:
            yield (
                f"The menus offer `{self.protocols[0]}`, which is the first of the "
                f"{len(self.faithful)} protocols, and those that come closest to the paper."
            )

    def published(self, row: Any, measure: str) -> str:
        if hasattr(row, "published_ratio"):
            return published_ratio(row.published_ratio) * isfinite(row.published_ratio)
        value = {"L10": row.published_L, "L_without_loops": nan}.get(measure, row.published_D_bar)
        return f"{value:.2f}" * isfinite(value)

    def feature(self, pair: Pair) -> str:
        return features(self.study).get(pair, "")

    def closest(self, measure: str) -> pd.Series | None:
        rows = self.table("agreement", measure=measure).dropna(subset="distance")
        return rows.loc[rows["distance"].idxmin()] if len(rows) else None


def published_ratio(value: float) -> str:
    """The paper's cells have two decimals and no intervals."""
    return words.resolving(0.1, most=3)(value)


def verdict_entry(verdict: str, below: str = "", text: str = "", value: float = nan) -> Entry:
    style = {HOLDS: "yes", FAILS: "no", INCONCLUSIVE: "open"}.get(verdict, "")
    return Entry(text or verdict, below, value=value, style=style)

"""The results of a study that reruns some of the paper's cells."""

from functools import cached_property
from math import nan

import pandas as pd

from noisysimplex.report.document import Entry
from noisysimplex.report.results import MOST_PROTOCOLS, Results

HOLDS, FAILS, INCONCLUSIVE, NOT_TESTABLE = "holds", "fails", "inconclusive", "not testable"
MAIN = "Main conclusions"
PUBLISHED = "the paper's tables"
# The order in which to show them.
PROTOCOLS = {
    "literal": "follows its wording but for a larger first step",
    "reconstructed": "was chosen to come near its tables",
    "printed": "has its settings as printed",
}
MEASURES = {
    "L": "effort L",
    "L10": "effort L",
    "outputs": "outputs",
    "L_without_loops": "effort L without loops",
    "outputs_without_loops": "outputs without loops",
    "D_bar": "true error D̄",
    "D_bar_estimated": "estimated error",
}


class Rerun(Results):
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

    def closest(self, measure: str) -> pd.Series | None:
        rows = self.table("agreement", measure=measure).dropna(subset="distance")
        return rows.loc[rows["distance"].idxmin()] if len(rows) else None


def verdict_entry(verdict: str, below: str = "", text: str = "", value: float = nan) -> Entry:
    style = {HOLDS: "yes", FAILS: "no", INCONCLUSIVE: "open"}.get(verdict, "")
    return Entry(text or verdict, below, value=value, style=style)

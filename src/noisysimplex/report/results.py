"""What a report is made from, and which parts of a large study it shows in detail."""

from collections.abc import Sequence
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from noisysimplex.analysis.best import read_best
from noisysimplex.analysis.block import OVERALL, Problem
from noisysimplex.analysis.measures import Traces, read_runs, read_traces
from noisysimplex.analysis.tables import read_table
from noisysimplex.report import words
from noisysimplex.report.charts import Look, looks_of
from noisysimplex.store.grid import USERS, Function, Pair, Study, noise_label

# These keep the page small however large the study is. The CSV files hold the rest.
MOST_PROTOCOLS = 4
MOST_ALGORITHMS = 30
MOST_PAIRS = 30
MOST_CELLS = 2400
MOST_GROUPS = 12
MOST_FEATURED = 4


class Pool(NamedTuple):
    """Problems that are averaged: all, or those of one dimension, noise level or group."""

    by: str  # empty for all
    level: str  # as the tables have it
    problems: list[Problem]

    @property
    def key(self) -> str:
        return f"{self.by}={self.level}" if self.by else OVERALL

    @property
    def heading(self) -> str:
        if self.by == "dimension":
            return words.counted(int(self.level), "variable")
        if self.by == "noise":
            return f"noise {noise_label(float(self.level))}"
        return self.level if self.by else "all problems"

    @property
    def title(self) -> str:
        """It follows the word "on"."""
        which = {"": self.heading, "group": f"the group {self.level}"}
        return which.get(self.by, f"the problems with {self.heading}")


class Results:
    """`only` names the methods to show, in place of the best."""

    effort = "L"  # the column of `summary.csv` that is shown as L

    def __init__(self, outdir: Path, only: Sequence[str] = ()) -> None:
        self.outdir = outdir
        self.study = Study.read(outdir)
        self._only = list(only[:MOST_ALGORITHMS])
        self._tables: dict[str, pd.DataFrame] = {}

    def table(self, name: str, **labels: object) -> pd.DataFrame:
        """The rows of a table that have these labels."""
        if name not in self._tables:
            self._tables[name] = read_table(self.outdir, name)
        return where(self._tables[name], **labels)

    @cached_property
    def runs(self) -> pd.DataFrame:
        return read_runs(self.outdir)

    @cached_property
    def best(self) -> dict[str, dict[str, Any]]:
        return read_best(self.outdir)

    @cached_property
    def shown_runs(self) -> pd.DataFrame:
        return self.shown(self._with_shared(self.runs))

    @cached_property
    def traces(self) -> Traces:
        """Its rows go by the index of `runs`, which `shown_runs` keeps."""
        return read_traces(self.outdir, self.runs)

    @cached_property
    def protocols(self) -> list[str]:
        """Those shown, the one with the least error first."""
        errors = self.table("ranking", group=OVERALL).groupby("protocol", sort=False)["error"].min()
        return list(errors.sort_values(kind="stable").index[:MOST_PROTOCOLS])

    @cached_property
    def algorithms(self) -> list[str]:
        """Those shown, in the study's order: the ones in the config's pairs, then the best."""
        ranking = self.table("ranking", protocol=self.protocols[0], group=OVERALL)
        wanted = dict.fromkeys(chain(*self.study.pairs or [], ranking["algorithm"]))
        kept = list(wanted)[:MOST_ALGORITHMS]
        return self._only or [a.name for a in self.study.algorithms if a.name in kept]

    @cached_property
    def all_pairs(self) -> list[Pair]:
        table = self.table("ratios", function=OVERALL)
        return list(dict.fromkeys(zip(table["numerator"], table["denominator"], strict=True)))

    @cached_property
    def pairs(self) -> list[Pair]:
        """Those shown."""
        return [pair for pair in self.all_pairs if set(pair) <= set(self.algorithms)][:MOST_PAIRS]

    @cached_property
    def looks(self) -> dict[str, Look]:
        return looks_of(self.algorithms)

    @cached_property
    def featured(self) -> list[Function]:
        """The simulators that the study is about. Many, or groups, make it a benchmark."""
        found = self.study.simulators
        if len(found) < len(self.study.functions) or any(function.group for function in found):
            found = [function for function in found if function.problem["kind"] in USERS]
        return found if len(found) <= MOST_FEATURED else []

    @cached_property
    def problems(self) -> list[Problem]:
        """The others that are shown: all, or an evenly spaced sample."""
        rest = [p for p in self.everything.problems if p.function not in self.featured]
        room = MOST_CELLS // (len(self.protocols) * len(self.algorithms))
        return rest[:: -(-len(rest) // room) or 1]

    @cached_property
    def groups(self) -> list[str]:
        """All the problems, and then each named group, unless one group holds them all."""
        groups = {function.group for function in self.study.functions}
        return [OVERALL, *(sorted(filter(None, groups))[:MOST_GROUPS] if len(groups) > 1 else [])]

    @cached_property
    def shown_problems(self) -> list[Problem]:
        return [*(Problem(f, f.noise[0]) for f in self.featured), *self.problems]

    @cached_property
    def everything(self) -> Pool:
        return Pool("", OVERALL, [Problem(f, n) for f in self.study.functions for n in f.noise])

    def pools_by(self, by: str) -> list[Pool]:
        """The problems of each `dimension`, `noise` level or `group`, if that splits them."""
        levels = self.table("ranking_by", by=by)["level"].unique()[:MOST_GROUPS]
        problems = self.everything.problems
        return [
            Pool(by, level, [p for p in problems if str(p.level(by)) == level]) for level in levels
        ]

    @cached_property
    def has_loops(self) -> bool:
        return bool((self.table("summary")["stuck"] > 0).any())

    @property
    def with_intervals(self) -> str:
        """Words for a caption, if there are intervals."""
        return ", with 95% intervals" * (self.study.replications > 1)

    def published(self, row: Any, measure: str) -> str:
        """Someone else's value for a row of `summary.csv` or of the ratios, to show beside ours."""
        return ""

    def feature(self, pair: Pair) -> str:
        """What sets the first method of a pair apart from the second, if that has a name."""
        return ""

    def shown(self, table: pd.DataFrame) -> pd.DataFrame:
        """The rows of the cells that are shown."""
        own = table["protocol"].isin(self.protocols) & table["algorithm"].isin(self.algorithms)
        return rows_on(table[own], self.shown_problems)

    def shown_ratios(self, name: str, **labels: object) -> pd.DataFrame:
        """The rows of `ratios` or `ratios_by` whose protocol and pair are shown."""
        table = self.table(name, **labels)
        shown = {(protocol, *pair) for protocol in self.protocols for pair in self.pairs}
        own = zip(
            *(table[c].tolist() for c in ("protocol", "numerator", "denominator")), strict=True
        )
        return table[np.array([key in shown for key in own], bool)]

    def runs_on(self, function: Function, protocol: str) -> pd.DataFrame:
        """Those of every method, whether it is shown or not."""
        return where(self._with_shared(where(self.runs, function=function.name)), protocol=protocol)

    def under(self, protocol: str) -> str:
        """Words that name a protocol, if there are several."""
        return f" under the protocol `{protocol}`" if len(self.study.protocols) > 1 else ""

    def _with_shared(self, runs: pd.DataFrame) -> pd.DataFrame:
        """Runs that stand for several protocols are stored under the first only."""
        copies = [
            where(runs, protocol=holder, algorithm=algorithm).assign(protocol=protocol)
            for protocol in self.protocols
            for algorithm, holder in self.study.shared.get(protocol, {}).items()
        ]
        return pd.concat([runs, *copies]) if copies else runs


def where(table: pd.DataFrame, **labels: object) -> pd.DataFrame:
    if not labels:
        return table
    return table[np.all([table[c].to_numpy() == label for c, label in labels.items()], axis=0)]


def rows_on(table: pd.DataFrame, problems: list[Problem]) -> pd.DataFrame:
    """The rows on these single problems."""
    table = table[table["function"] != OVERALL]
    own = pd.MultiIndex.from_arrays([table["function"], table["noise"].astype(float)])
    return table[own.isin([(function.name, noise) for function, noise in problems])]


def ratio_key(row: Any, pool: Pool | None = None) -> str:
    """For a row of the ratios, which is on one problem unless it is on this pool."""
    on = pool.key if pool else f"{row.function}/{noise_label(float(row.noise))}"
    return f"{row.protocol}/{row.numerator}/{row.denominator}/{on}"


def cell_key(protocol: str, algorithm: str, function: str, noise: float | str) -> str:
    return f"{protocol}/{algorithm}/{function}/{noise_label(float(noise))}"

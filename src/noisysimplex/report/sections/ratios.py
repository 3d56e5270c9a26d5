"""What adaptive sample sizes, memory and the neighbourhood do."""

from typing import Any

import pandas as pd

from noisysimplex.report import words
from noisysimplex.report.document import Entry, Fold, Section, Table
from noisysimplex.report.figures.ratios import SIGNIFICANT, forest
from noisysimplex.report.results import Results, where
from noisysimplex.study.analysis.block import OVERALL

_MEASURES = ("L", "outputs", "D_bar", "D_bar_estimated")
_FEATURES = {
    "adaptive": "Adaptive sample sizes",
    "memory": "Memory",
    "neighbourhood": "The neighbourhood",
}


def section(results: Results) -> Section | None:
    if results.table("ratios").empty:
        return None
    lead = [
        "Each pair sets an algorithm with a feature against the same one without it. The two share "
        "their random numbers, so the bootstrap resamples them together. L is a logarithm, and a "
        "modest ratio of L can hide a large ratio of outputs, so both are given.",
        _in_words(results),
    ]
    folds = [
        Fold(
            f"The pairs under `{protocol}`", [forest(results, protocol), _table(results, protocol)]
        )
        for protocol in sorted(results.protocols, key=lambda name: name != results.lead)
    ]
    return Section("ratios", "What each feature does", lead, folds)


def _in_words(results: Results) -> str:
    overall, parts = results.table("ratios", protocol=results.lead, function=OVERALL), []
    for feature, rows in overall.groupby("feature", sort=False):
        outputs, errors = where(rows, measure="outputs"), where(rows, measure="D_bar")
        sure = (errors["p_adjusted"] < SIGNIFICANT).sum()
        parts.append(
            f"**{_FEATURES[feature]}**: outputs × {_span(outputs)}, true error × {_span(errors)}"
            + (
                f" (beyond chance in {sure} of {len(errors)})."
                if errors["low"].notna().all()
                else "."
            )
        )
    return f"Under `{results.lead}`, over the pairs. {' '.join(parts)}"


def _span(rows: pd.DataFrame) -> str:
    ends = (words.number(end, 2) for end in (rows["ratio"].min(), rows["ratio"].max()))
    return " to ".join(dict.fromkeys(ends))


def _table(results: Results, protocol: str) -> Table:
    overall, rows, last = results.table("ratios", protocol=protocol, function=OVERALL), [], None
    for (feature, *pair), own in overall.groupby(
        ["feature", "numerator", "denominator"], sort=False
    ):
        entries = {row.measure: _entry(row) for row in own.itertuples()}
        labels = Entry("" if feature == last else feature), Entry(" / ".join(pair))
        rows.append([*labels, *(entries[measure] for measure in _MEASURES)])
        last = feature
    caption = (
        f"Ratios under `{protocol}`: geometric means over the problems, with paired 95% intervals. "
        f"The p-values are adjusted for these {len(overall)} comparisons (Benjamini and "
        "Yekutieli); bold is below 0.05. `tables/ratios.csv` has every problem."
    )
    columns = ["Feature", "Pair", *(words.MEASURES[measure] for measure in _MEASURES)]
    return Table(f"ratios-{protocol}", caption, columns, rows, labels=2)


def _entry(row: Any) -> Entry:
    below, styles = (
        list(words.interval(row.low, row.high)),
        ["best"] * bool(row.p_adjusted < SIGNIFICANT),
    )
    if pd.notna(row.p_adjusted):
        below.append("p < 0.001" if row.p_adjusted < 0.001 else f"p = {row.p_adjusted:.2g}")
    if pd.notna(row.published_ratio):
        below.append(f"paper {words.number(row.published_ratio)}")
        styles.append("published")
    return Entry(words.number(row.ratio), tuple(below), " ".join(styles))

"""The ratios of effort and error between two methods: over all problems, by level, and on each."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from noisysimplex.analysis.block import OVERALL
from noisysimplex.analysis.intervals import LEVEL
from noisysimplex.analysis.ranking import NEGLIGIBLE
from noisysimplex.report import words
from noisysimplex.report.charts import Axis, Chart, Layer, Panel, dodged, looks_of, rule
from noisysimplex.report.document import Abreast, Entry, Fold, Item, Section, Table, Views, views
from noisysimplex.report.results import Pool, Results, ratio_key, rows_on
from noisysimplex.report.sections import measures
from noisysimplex.report.sections.measures import NAMES
from noisysimplex.store.grid import Pair

AXES = ("dimension", "noise", "group")
MAIN = ("L", "D_bar")
MOST_LEVELS = 6  # in a chart
_LEAST_RANGE = (0.8, 1.25)  # of an axis, so that differences of no account look like none


def section(results: Results, *notes: str) -> Section | None:
    if not results.pairs:
        return None
    text = (
        "A ratio sets the first method of a pair over the second, so one below 1 favours the "
        "first. On one problem it is the ratio of their two cells, before those are rounded. Over "
        "several problems it is the geometric mean of such ratios."
    )
    axes = [by for by in AXES if results.pools_by(by)]
    items: list[Item] = [
        *(measures.definitions(results), text, *notes),
        views("Protocol", results.protocols, lambda p: [_overall(results, p)]),
        *([Views("Split by", {by: _split(results, by) for by in axes})] if axes else []),
    ]
    if len(results.everything.problems) > 1:
        items.append(views("Protocol", results.protocols, lambda p: _on_each(results, p)))
    return Section("ratios", "Ratios of effort and error", items)


def pooled(results: Results, pool: Pool, **labels: object) -> pd.DataFrame:
    """The rows of the ratios on this pool, for the pairs that are shown."""
    if pool.by:
        return results.shown_ratios("ratios_by", by=pool.by, level=pool.level, **labels)
    return results.shown_ratios("ratios", function=OVERALL, **labels)


def differs(row: Any) -> bool:
    """Whether a ratio is other than 1 beyond chance, allowing for the number of ratios."""
    return bool(row.p_adjusted < 1 - LEVEL and not is_negligible(row.ratio))


def is_negligible(ratio: float) -> bool:
    return 1 / NEGLIGIBLE < ratio < NEGLIGIBLE


def chart(results: Results, name: str, pools: list[Pool], pairs: list[Pair]) -> Chart:
    """The ratios of the error and of the evaluations, with a row for each pair."""
    series, labels = [pool.heading for pool in pools], [_label(*pair) for pair in pairs]

    def panel(measure: str) -> Panel:
        points = [
            (row.protocol, pool.heading, pairs.index(pair), row.ratio, row.low, row.high)
            for pool in pools
            for row in pooled(results, pool, measure=measure).itertuples()
            if (pair := (row.numerator, row.denominator)) in pairs and row.ratio > 0
        ]
        dots = pd.DataFrame(points, columns=["Protocol", "series", "y", "x", "low", "high"])
        dots["y"] = dodged(dots["y"], dots["series"], series)
        ends = dots[["x", "low", "high"]].stack().dropna()
        limits = _LEAST_RANGE if ends.between(*_LEAST_RANGE).all() else None
        x = Axis(f"Ratio of {NAMES[measure]}", log=True, limits=limits)
        return Panel(x, Axis(rows=labels), [rule("equal", x=1), Layer("dots", dots)])

    panels = [panel("D_bar"), panel("outputs")]
    caption = (
        f"The first method's error and evaluations over the second's{results.with_intervals}. "
        "Left of the line is in its favour."
    )
    choices = {"Protocol": results.protocols[0]}
    return Chart(name, caption, panels, looks_of(series), choices, columns=2, narrowest=380)


def _label(numerator: str, denominator: str) -> str:
    return f"{numerator}\N{NO-BREAK SPACE}/ {denominator}"


def pair_entry(pair: Pair, below: str = "") -> Entry:
    return Entry(_label(*pair), below, style="pair")


def entry(results: Results, row: Any, pool: Pool | None = None) -> Entry:
    found = Entry.of_estimate(
        *(row.ratio, row.low, row.high),
        beside=results.published(row, row.measure),
        style="best" * differs(row),
        ratio=ratio_key(row, pool),
    )
    if pool and row.left_out and row.problems:
        on = f"on {row.problems:.0f} of {row.problems + row.left_out:.0f}"
        return replace(found, below=f"{found.below}; {on}".lstrip("; "))
    return found


def legend(entries: list[Entry]) -> Iterator[str]:
    """What a caption must say of the marks that these entries have."""
    if any(entry.style == "best" for entry in entries):
        yield "Bold: differs from 1 by over 1%, at a false discovery rate of 5%."
    if any(entry.text == words.MISSING or " of " in entry.below for entry in entries):
        yield (
            "A problem has no ratio if a run gave no value or the denominator is 0. Such "
            "problems, and ratios of 0, are left out of a mean."
        )


def _of_pools(
    results: Results, name: str, caption: str, protocol: str, columns: dict[str, tuple[Pool, str]]
) -> Table:
    """A row for each pair. `columns` has each column's pool and measure, by its heading."""
    found = {
        heading: [
            entry(results, r, pool)
            for r in pooled(results, pool, protocol=protocol, measure=measure).itertuples()
        ]
        for heading, (pool, measure) in columns.items()
    }
    entries = [entry for column in found.values() for entry in column]
    sentences = [f"{caption}{results.under(protocol)}{results.with_intervals}."]
    sentences += legend(entries)
    sentences += [measures.BRACKETS] * any(entry.beside for entry in entries)
    pairs = [pair_entry(pair, results.feature(pair)) for pair in results.pairs]
    return Table.of_columns(name, " ".join(sentences), {"Pair": pairs} | found)


def _overall(results: Results, protocol: str) -> Table:
    shown = [*MAIN, "outputs", *measures.others(results)]
    columns = {f"Ratio of {NAMES[measure]}": (results.everything, measure) for measure in shown}
    problems = results.everything.problems
    caption = f"**The ratios over all {len(problems):,} problems**"
    if len(problems) == 1:
        caption = (
            f"**The ratios on `{words.problem(problems[0].function.name, problems[0].noise)}`**"
        )
    return _of_pools(results, f"ratios-{protocol}", caption, protocol, columns)


def _split(results: Results, by: str) -> list[Item]:
    pools = results.pools_by(by)

    def table(protocol: str, measure: str) -> Table:
        name, caption = (
            f"ratios-by-{by}-{measure}-{protocol}",
            f"**The ratio of {NAMES[measure]} by {by}**",
        )
        columns = {pool.heading: (pool, measure) for pool in pools}
        return _of_pools(results, name, caption, protocol, columns)

    tables = views("Protocol", results.protocols, lambda p: [Abreast([table(p, m) for m in MAIN])])
    if len(pools) > MOST_LEVELS:
        return [tables]
    return [tables, chart(results, f"ratios-by-{by}", pools, results.pairs)]


def _on_each(results: Results, protocol: str) -> list[Item]:
    def table(measure: str) -> Table:
        rows = results.shown_ratios("ratios", protocol=protocol, measure=measure)
        entries = {
            (pair_entry((row.numerator, row.denominator)), row.function, float(row.noise)): entry(
                results, row
            )
            for row in rows_on(rows, results.shown_problems).itertuples()
        }
        caption = f"**The ratio of {NAMES[measure]} on each problem**{results.under(protocol)}"
        sentences = [f"{caption}{results.with_intervals}.", *legend([*entries.values()])]
        name = f"ratios-{measure}-{protocol}"
        return measures.by_problem(results, name, " ".join(sentences), "Pair", entries)

    loops = (
        [Fold("The ratio of L without loops", [table("L_without_loops")])]
        if results.has_loops
        else []
    )
    return [*measures.abreast_if_narrow([table(measure) for measure in MAIN]), *loops]

"""Effort and error: what each idea does to them, and their values cell by cell."""

from itertools import groupby
from math import isfinite
from operator import attrgetter
from typing import Any

from noisysimplex.analysis.block import OVERALL
from noisysimplex.paper.published import ALGORITHMS
from noisysimplex.paper.report.rerun import MEASURES, Rerun
from noisysimplex.report import words
from noisysimplex.report.document import Entry, Item, Section, Table, views
from noisysimplex.report.results import cell_key

_DEFINITIONS = (
    "**Effort L** is the mean logarithm of the outputs that a search spends. The **true error D̄** "
    "is the mean distance of the objective at its answer from the minimum, as a share of the "
    "minimum. The **estimated error** puts the search's own average in place of the objective."
)


def ratios(rerun: Rerun) -> Section:
    def of_protocol(protocol: str) -> list[Item]:
        by_function = (_by_function(rerun, protocol, measure) for measure in ("L", "D_bar"))
        return [_overall(rerun, protocol), *by_function]

    items: list[Item] = [_DEFINITIONS]
    if len(rerun.table("ratios")):
        items[0] = (
            f"{_DEFINITIONS} Each ratio sets a method with an idea over the same method without "
            "it, so a ratio below 1 favours the idea."
        )
        items.append(views("Protocol", rerun.protocols, of_protocol))
    if rerun.has_many:
        items.insert(
            1,
            (
                f"The menus offer `{rerun.protocols[0]}`, which is the first of the "
                f"{len(rerun.faithful)} protocols, and those that come closest to the paper."
            ),
        )
    return Section("ratios", "Effort and error", items)


def cells(rerun: Rerun) -> Item:
    """The paper's Tables 1 and 2."""

    def of_protocol(protocol: str) -> list[Item]:
        measures = {MEASURES[measure]: measure for measure in ("D_bar", "L10", "D_bar_estimated")}
        return [views("Measure", measures, lambda name: [_cells(rerun, protocol, measures[name])])]

    return views("Protocol", rerun.protocols, of_protocol)


def _ratio(row: Any, interval: bool = True) -> Entry:
    below = words.span(row.low, row.high, words.decimals) if interval else ""
    return Entry(words.decimals(row.ratio), below, _published(row.published_ratio), row.ratio)


def _published(value: float) -> str:
    return words.decimals(value) if isfinite(value) else ""


def _pair(row: Any) -> Entry:
    names = f"{row.numerator}\N{NO-BREAK SPACE}/ {row.denominator}"
    return Entry(
        names,
        row.feature * (row.function == OVERALL) if isinstance(row.feature, str) else "",
        style="pair",
    )


def _legend(rerun: Rerun, protocol: str) -> str:
    return " In brackets is the paper's value." * (protocol in rerun.faithful)


def _overall(rerun: Rerun, protocol: str) -> Table:
    table = rerun.table("ratios", protocol=protocol, function=OVERALL)
    measures, rows = ("L", "D_bar", "outputs", "D_bar_estimated"), []
    for _, own in groupby(table.itertuples(), attrgetter("numerator", "denominator")):
        found = {row.measure: row for row in own}
        rows.append([_pair(found["L"]), *(_ratio(found[measure]) for measure in measures)])
    caption = (
        f"**The ratios over all problems**{rerun.under(protocol)}: geometric means"
        f"{', each above its 95% interval' * (rerun.study.replications > 1)}."
        f"{_legend(rerun, protocol)}"
    )
    columns = ["With / without", *(f"Ratio of {MEASURES[measure]}" for measure in measures)]
    return Table(f"ratios-{protocol}", caption, columns, rows)


def _by_function(rerun: Rerun, protocol: str, measure: str) -> Table:
    table = rerun.table("ratios", protocol=protocol, measure=measure)
    table = table[table["function"] != OVERALL]
    entries = {
        (_pair(row), float(row.noise), row.function): _ratio(row, interval=False)
        for row in table.itertuples()
    }
    caption = (
        f"**The ratio of {MEASURES[measure]} on each function**{rerun.under(protocol)}. Noise is "
        f"the standard deviation added to each output.{_legend(rerun, protocol)}"
    )
    return _across_functions(
        rerun, f"ratios-{measure}-{protocol}", caption, "With / without", entries
    )


def _cells(rerun: Rerun, protocol: str, measure: str) -> Table:
    order = {name: place for place, name in enumerate(ALGORITHMS)}
    table = rerun.shown(rerun.table("summary", protocol=protocol))
    table = table.iloc[table["algorithm"].map(order).fillna(len(order)).argsort(kind="stable")]
    entries = {
        (Entry(cell.algorithm), float(cell.noise), cell.function): _cell(cell, measure)
        for cell in table.itertuples()
    }
    caption = (
        f"**The {MEASURES[measure]} of each method**{rerun.under(protocol)}, as a mean of "
        f"{words.counted(rerun.study.replications, 'run')}.{_legend(rerun, protocol)}"
    )
    if measure == "L10":
        caption += (
            " The logarithm's base is 10. The paper says e, but its typical search would then end "
            "inside the first simplex."
        )
    return _across_functions(rerun, f"{measure}-{protocol}", caption, "Method", entries)


def _cell(cell: Any, measure: str) -> Entry:
    value, low, high = (getattr(cell, measure + end) for end in ("", "_low", "_high"))
    below = words.span(low, high, words.decimals)
    if measure == "D_bar" and cell.failed:
        below = f"{cell.failed:.0f} failed"
    elif measure == "L10" and cell.stuck:
        below += f"; {cell.stuck:.0f} stuck"
    theirs = _published(cell.published_L if measure == "L10" else cell.published_D_bar)
    key = cell_key(cell.protocol, cell.algorithm, cell.function, cell.noise)
    return Entry(words.decimals(value), below.lstrip("; "), theirs, value, cell=key)


def _across_functions(
    rerun: Rerun, name: str, caption: str, heading: str, entries: dict[tuple, Entry]
) -> Table:
    """`entries` is by a row's label, the noise and the function."""
    shown = {(noise, function.name) for function, noise in rerun.problems}
    functions = list(dict.fromkeys(function.name for function, _ in rerun.problems))
    lines = dict.fromkeys(key[:2] for key in entries if key[1:] in shown)
    rows = [
        [label, Entry(f"{noise:g}"), *(entries.get((label, noise, f), Entry()) for f in functions)]
        for label, noise in lines
    ]
    columns = [heading, "Noise", *(function.replace("_", " ") for function in functions)]
    return Table(name, caption, columns, rows, labels=2, choice="Noise")

"""Which method is the most accurate over many problems, and where each one loses."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from math import isfinite, nan
from typing import Any

import pandas as pd

from noisysimplex.analysis.best import sign_of
from noisysimplex.analysis.block import ERROR_CEILING, ERROR_FLOOR, OVERALL
from noisysimplex.report import standings, words
from noisysimplex.report.charts import Axis, Chart, rule
from noisysimplex.report.document import (
    Abreast,
    Bullets,
    Entry,
    Item,
    Section,
    Table,
    present,
    views,
)
from noisysimplex.report.results import MOST_ALGORITHMS, Results, cell_key, rows_on, where
from noisysimplex.report.sections import settings
from noisysimplex.store.grid import Function

_BEHIND = (1, 3, 10)  # the multiples of the least error at which the shading deepens


def sections(results: Results) -> Iterator[Section]:
    if not results.problems:
        return
    several = len(results.study.algorithms) > 1
    title = "Which method is the most accurate?" if several else "How accurate is the method?"
    opening = present(
        design(results) + _what_error_is(results),
        Bullets(_findings(results)),
        _by_choice(results, _table) if several else None,
    )
    yield Section("ranking", title, opening, [_by_choice(results, _chart)])
    tables = present(
        *settings.summary(results),
        views("Protocol", results.protocols, partial(_in_detail, results)),
    )
    yield Section("problems", "Problem by problem", tables)


def in_brief(results: Results) -> list[Item]:
    """The ranking alone, for a report that is about something else."""

    def items(protocol: str) -> list[Item]:
        text = verdict(results, protocol)
        return [
            f"If only the final error matters, and not the effort: {text}",
            Abreast([_table(results, protocol, OVERALL), _chart(results, protocol, OVERALL)]),
        ]

    return [views("Protocol", results.protocols, items)]


def _findings(results: Results) -> list[str]:
    lead, found = results.protocols[0], [verdict(results, name) for name in results.protocols]
    if len(results.study.algorithms) > 1:
        found += filter(None, [_by_group(results, lead), _weak_spots(results, lead)])
    return [*found, *failures(results)]


def verdict(results: Results, protocol: str, brief: bool = False) -> str:
    first = _ranking(results, protocol).iloc[0]
    # A simulator's own section can recommend another method.
    under = " over all problems" * bool(results.featured) + results.under(protocol)
    if first["error"] >= 0.9 * ERROR_CEILING:
        return f"**No method finds a usable answer{under}.** Most runs fail or run far off."
    share = first["error"] / first["start_error"]
    percent = words.percent(share)
    progress = f" A typical answer of {first['algorithm']} has {percent} of the start's error."
    if not (share and _optima_known(results)) or first["capped"]:
        progress = ""
    if len(results.study.algorithms) == 1:
        return f"**{first['algorithm']} is the only method{under}.**{progress}"
    found = _standings(results, protocol)
    text = standings.verdict(found, results.study.replications, under)
    return text if brief else text + _lead(*found.head(2).itertuples()) + progress


def _lead(first: Any, second: Any) -> str:
    """By how much the first is ahead, and at what effort."""
    if not isfinite(first.value + second.value):
        return ""
    ratio, span = words.estimate(
        *(x / first.value for x in (second.value, second.low, second.high))
    )
    effort = words.number(second.outputs / max(first.outputs, 1), 2)
    return (
        f" Next comes {second.algorithm}, with {ratio} times the typical error of {first.algorithm}"
        f"{f' (95% interval {span})' * bool(span)} for {effort} times its evaluations."
    )


def failures(results: Results) -> Iterator[str]:
    """A sentence on the runs without a usable answer, and those on the evaluations that failed."""
    cells, scores = results.table("summary"), results.table("scores")
    if failed := cells["failed"].sum():
        counts = cells[cells["failed"] > 0].groupby("algorithm", sort=False)["failed"].sum()
        names = words.listed(f"{count:,.0f} of {name}" for name, count in counts.items())
        how = "failed or broke a limit" if (results.runs["feasible"] == 0).any() else "failed"
        yield (
            f"**{failed:,.0f} of the {words.counted(cells['runs'].sum(), 'run')} {how}** "
            f"({names}). In a ranking, those count as worse than any other."
        )
    yield from failed_evaluations(results.runs)
    if len(failing := scores[scores["failure_rate"] > 0]):
        yield (
            f"**Some evaluations failed on {words.listed(failing['function'].unique())}**: up to "
            f"{words.percent(failing['failure_rate'].max())} of those that scored a method's "
            "answers. The scores leave them out."
        )


def failed_evaluations(runs: pd.DataFrame) -> Iterator[str]:
    """A sentence on the evaluations that these runs' searches lost, and one on scores' retries."""
    if len(failing := runs[runs["failures"] > 0]):
        names = failing["function"].unique()
        counted = runs[runs["function"].isin(names) & runs["failures"].notna()]
        text = (
            f"**{failing['failures'].sum():,.0f} of the searches' "
            f"{words.counted(counted['outputs'].sum(), 'evaluation')} on {words.listed(names)} "
            f"failed**, in {len(failing):,} of {words.counted(len(counted), 'run')}."
        )
        errors = failing["first_error"].dropna().head(1)
        yield text + "".join(f" One error was `{error.replace('`', chr(39))}`." for error in errors)
    if redrawn := runs["redrawn_post_replications"].sum():
        yield (
            f"**In scoring the answers, {words.counted(redrawn, 'call')} failed and had a retry "
            "with other random numbers.** The scores leave out what those would have given."
        )


def _by_choice(results: Results, item: Callable[[Results, str, str], Item]) -> Item:
    def in_groups(protocol: str) -> list[Item]:
        return [views("Group", results.groups, lambda group: [item(results, protocol, group)])]

    return views("Protocol", results.protocols, in_groups)


def design(results: Results) -> str:
    study = results.study
    problems = words.counted(sum(len(function.noise) for function in study.functions), "problem")
    return (
        f"{words.counted(len(study.algorithms), 'method')} each ran "
        f"{words.counted(study.replications, 'time')} on {problems}, with the same random numbers. "
        "Each repeat is a **replication**, and each call of a problem is an **evaluation**."
    )


def _what_error_is(results: Results) -> str:
    best = "best possible" if _optima_known(results) else "best known"
    return f" The **error** of an answer is how far its true objective is from the {best}."


def _ranking(results: Results, protocol: str, group: str = OVERALL) -> pd.DataFrame:
    """The rows of `ranking.csv`, with what `standings.of_ranking` must know of failed runs."""
    members = [f.name for f in results.study.functions if group in (OVERALL, f.group)]
    cells, medians = (
        table[table["function"].isin(members)].groupby("algorithm")
        for table in (results.table(name, protocol=protocol) for name in ("summary", "problems"))
    )
    usable = 1 - cells["failed"].sum() / cells["runs"].sum()
    capped = medians["median_error"].count() < medians.size()
    ranking = results.table("ranking", protocol=protocol, group=group)
    return ranking.assign(
        usable=ranking["algorithm"].map(usable), capped=ranking["algorithm"].map(capped)
    )


def _standings(results: Results, protocol: str, group: str = OVERALL) -> pd.DataFrame:
    found = standings.of_ranking(_ranking(results, protocol, group), results.study.replications)
    if not _optima_known(results, group):  # errors then have no scale of their own
        found[["value", "low", "high"]] /= found["value"].min()
    return found


def _optima_known(results: Results, group: str = OVERALL) -> bool:
    members = (f for f in results.study.functions if group in (OVERALL, f.group))
    return all(function.problem["optimum"] is not None for function in members)


def _measure(results: Results, group: str) -> str:
    return "Typical error" if _optima_known(results, group) else "Relative error"


def _scope(results: Results, protocol: str, group: str) -> str:
    problems = words.counted(_ranking(results, protocol, group)["problems"].iloc[0], "problem")
    return f"{problems}{f' of the group `{group}`' * (group != OVERALL)}{results.under(protocol)}"


def _chart(results: Results, protocol: str, group: str) -> Chart:
    start = _ranking(results, protocol, group)["start_error"].iloc[0]
    rules = [rule("start", x=start)] if isfinite(start) and _optima_known(results, group) else []
    found = _standings(results, protocol, group)
    # The axis spans a factor of 2 at least, so that differences of no account look like none.
    least, most = found["value"].agg(["min", "max"])
    limits = (least / 1.4, most * 1.4) if max(most, start if rules else 0) < 1.05 * least else None
    axis = Axis(f"{_measure(results, group)} (lower is better)", log=True, limits=limits)
    panel = standings.panel(found, results.algorithms, axis, *rules)
    caption = (
        f"The typical error on {_scope(results, protocol, group)}: the median over the "
        "replications, then the geometric mean over the problems."
    )
    caption += " It is shown relative to the first method's." * (not _optima_known(results, group))
    caption += standings.bars(found)
    return Chart(f"ranking-{protocol}-{group}", caption, [panel], standings.LOOKS)


def _table(results: Results, protocol: str, group: str) -> Table:
    found = _standings(results, protocol, group).head(MOST_ALGORITHMS)
    ranking = _ranking(results, protocol, group).head(MOST_ALGORITHMS)
    widths = (ranking["high"] - ranking["low"]) / ranking["error"]
    values = [
        Entry(words.resolving(value * width, most=4)(value), value=value)
        for value, width in zip(found["value"], widths, strict=True)
    ]
    columns = {
        "Method": [Entry(name) for name in found["algorithm"]],
        _measure(results, group): values,
    }
    caption = (
        f"**The ranking** on {_scope(results, protocol, group)}, by the geometric mean of the "
        "median errors."
    )
    note = (
        f"So that exact hits do not decide it, errors have a floor of at most {ERROR_FLOOR:g}. A "
        f"difference of 1% counts as none. {standings.needed_note(found)}"
    )
    if ranking["capped"].any():
        note += (
            " A method has no typical error if half of its answers to a problem are unusable. That "
            "counts heavily against its standing."
        )
    columns |= standings.columns(found, compared=True)
    return Table.of_columns(f"ranking-{protocol}-{group}", caption, columns, note)


def _in_detail(results: Results, protocol: str) -> list[Item]:
    several = len(results.study.algorithms) > 1 and _optima_known(results)
    tables = [_by_level(results, protocol, by) for by in ("dimension", "noise")] * several
    return present(
        Abreast(found) if (found := present(*tables)) else None, _problems(results, protocol)
    )


def _by_level(results: Results, protocol: str, by: str) -> Table | None:
    if not (pools := results.pools_by(by)):
        return None
    table = results.table("ranking_by", protocol=protocol, by=by)
    cells = results.table("summary", protocol=protocol)
    failed = cells[cells["failed"] > 0]
    methods = [a for a in _ranking(results, protocol)["algorithm"] if a in results.algorithms]
    columns = {"Method": [Entry(name) for name in methods]}
    for pool in pools:
        own = where(table, level=pool.level)
        clear = list(own["standing"]).count(standings.WORSE) == len(own) - 1
        entries = {
            row.algorithm: Entry.of_estimate(
                row.error, row.low, row.high, style="best" * (clear and row.rank == 1)
            )
            for row in own.itertuples()
        }
        # Failed runs count as the cap on errors, which is no real value.
        for cell in rows_on(failed, pool.problems).itertuples():
            entry = replace(entries[cell.algorithm], below="some unusable")
            capped = 2 * cell.failed >= cell.runs
            entries[cell.algorithm] = (
                replace(entry, text=words.MISSING, value=nan) if capped else entry
            )
        columns[pool.heading] = [entries[name] for name in methods]
    caption = f"**The typical error by {by}**{results.under(protocol)}{results.with_intervals}."
    caption += " Bold: better than all others beyond chance." * (results.study.replications > 1)
    return Table.of_columns(f"ranking-by-{by}-{protocol}", caption, columns)


def _by_group(results: Results, protocol: str) -> str | None:
    won: dict[str, list[str]] = {}
    for group in results.groups[1:]:
        first = _standings(results, protocol, group).iloc[0]
        winner = first["algorithm"] if first["standing"] == standings.BEST else "No method"
        won.setdefault(winner, []).append(f"`{group}`")
    if not won or results.study.replications == 1:
        return None
    sentences = (
        f"{winner} is clearly best in {words.listed(groups, 12)}." for winner, groups in won.items()
    )
    return f"**By group of problems{results.under(protocol)}:** {' '.join(sentences)}"


def _weak_spots(results: Results, protocol: str) -> str | None:
    first = _ranking(results, protocol)["algorithm"].iloc[0]
    own = results.table("problems", protocol=protocol, algorithm=first)
    own = own[~own["function"].isin([function.name for function in results.featured])]
    lost = own[own["standing"] == standings.WORSE]
    if lost.empty:
        return None
    worst = lost.loc[lost["ratio"].idxmax()]
    how = f"with {words.number(worst['ratio'], 2)} times the error of {worst['best_other']}"
    if not isfinite(worst["median_error"]):
        how = "where half of its answers or more are unusable"
    return (
        f"**{first} is beaten on {len(lost)} of the {len(own)} problems**{results.under(protocol)}."
        f" It does worst on `{words.problem(worst['function'], worst['noise'])}`, {how}."
    )


def _problems(results: Results, protocol: str) -> Table:
    table = results.shown(results.table("problems", protocol=protocol))
    cells = {(row.function, float(row.noise), row.algorithm): row for row in table.itertuples()}
    methods = [a for a in _ranking(results, protocol)["algorithm"] if a in results.algorithms]
    optima = results.runs.groupby("function")["optimum"].first()
    tested, rows = results.study.replications > 1 and len(methods) > 1, []
    headings = ["Problem", "Group"] if len(results.groups) > 1 else ["Problem"]
    for function, noise in results.problems:
        own = [cells[function.name, noise, method] for method in methods]
        about = f"{words.counted(own[0].dimension, 'variable')}, budget {own[0].budget:,.0f}"
        about += f", noise {noise:g}" * bool(noise)
        if function.problem["optimum"] is None:
            about += (
                f"; objective, {'higher' if function.problem['maximize'] else 'lower'} is better"
            )
        name = Entry(function.name, about, style="prose")
        labels = [name, Entry(function.group or "")][: len(headings)]
        rows.append([*labels, *_losses(function, own, optima[function.name], tested)])
    under = results.under(protocol)
    caption = f"**The median error**{under}, as a share of the optimum unless that is 0."
    if not _optima_known(results):
        caption += " Where no optimum is known, it is the median objective instead."
    if tested:
        caption += " Bold: better than all others beyond chance."
    note = "Shaded: worse than the least beyond chance." * tested
    columns, choices = [*headings, *methods], {"Group": OVERALL}
    return Table(f"problems-{protocol}", caption, columns, rows, len(headings), note, choices)


def _losses(function: Function, cells: list[Any], optimum: float, tested: bool) -> Iterator[Entry]:
    beaten = sum(cell.standing == standings.WORSE for cell in cells)
    for cell in cells:
        value, form = cell.median_error, words.resolving(cell.high - cell.low, most=4)
        if function.problem["optimum"] is None:
            unit = abs(optimum) or 1
            value = optimum + sign_of(function) * value * unit
            form = words.resolving((cell.high - cell.low) * unit, most=7) if tested else words.exact
        style = "best" * (tested and beaten == len(cells) - 1)
        if cell.standing == standings.WORSE:
            style = f"behind-{sum(cell.ratio >= multiple for multiple in _BEHIND)}"
        key = cell_key(cell.protocol, cell.algorithm, cell.function, cell.noise)
        yield Entry(
            form(value) if isfinite(value) else "unusable", value=value, style=style, cell=key
        )

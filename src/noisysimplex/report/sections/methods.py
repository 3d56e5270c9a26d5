"""Which method finds the best settings for a simulator, in the objective's own units."""

from collections.abc import Callable

import pandas as pd

from noisysimplex.analysis.best import usable
from noisysimplex.report import standings, words
from noisysimplex.report.charts import Axis, Chart
from noisysimplex.report.document import Abreast, Entry, Item, Section, Table, present, views
from noisysimplex.report.results import MOST_ALGORITHMS, Results, cell_key
from noisysimplex.report.sections import progress
from noisysimplex.store.grid import Function

MOST_COLUMNS_BESIDE_A_CHART = 7
_NOTES = {
    "Limits confirmed": "Limits confirmed: the answers whose whole intervals keep the limits.",
    "Failed in the search": "Failed in the search: of the evaluations that the method made.",
    "Failed evaluations": "Failed evaluations: of those that scored the answers.",
}


def verdicts(results: Results, function: Function) -> Item | None:
    def verdict(protocol: str) -> list[Item]:
        runs, under = results.runs_on(function, protocol), results.under(protocol)
        if not usable(runs).any():
            return [f"**No method finds a usable answer{under}.**"]
        found = standings.of_scores(runs, function)
        return [standings.verdict(found, results.study.replications, under)]

    several = len(results.study.algorithms) > 1
    return views("Protocol", results.protocols, verdict) if several else None


def section(results: Results, function: Function) -> Section:
    def items(protocol: str) -> list[Item]:
        runs = results.runs_on(function, protocol)
        found = standings.of_scores(runs, function).head(MOST_ALGORITHMS)
        compared = len(found) > 1 and bool(usable(runs).any())
        table = _table(results, function, protocol, found, compared)
        if not compared:
            return [table]
        both: list[Item] = [table, _chart(results, function, protocol, found)]
        return [Abreast(both)] if len(table.columns) <= MOST_COLUMNS_BESIDE_A_CHART else both

    title = "The methods" if len(results.study.algorithms) > 1 else "The runs"
    title += f" on {function.name}" * (len(results.study.functions) > 1)
    by_protocol = views("Protocol", results.protocols, items)
    curves = progress.of_simulator(results, function)
    return Section(f"methods-{function.name}", title, present(by_protocol, curves))


def axis(function: Function) -> Axis:
    better = "higher" if function.problem["maximize"] else "lower"
    name = function.problem.get("objective") or _measure(function).capitalize()
    return Axis(f"{name} ({better} is better)")


def _measure(function: Function) -> str:
    return "score" if function.problem["post_replications"] else "objective"


def _chart(results: Results, function: Function, protocol: str, found: pd.DataFrame) -> Chart:
    caption = f"The mean over each method's {_counted(found)}{results.under(protocol)}."
    caption += standings.bars(found)
    panel = standings.panel(found, results.algorithms, axis(function))
    return Chart(f"methods-{function.name}-{protocol}", caption, [panel], standings.LOOKS)


def _table(
    results: Results, function: Function, protocol: str, found: pd.DataFrame, compared: bool
) -> Table:
    form = _form(results.runs_on(function, protocol), found)
    keys = {a: cell_key(protocol, a, function.name, function.noise[0]) for a in results.algorithms}
    columns = {
        "Method": [Entry(name) for name in found["algorithm"]],
        f"Mean {_measure(function)}": [
            Entry(form(row.value), value=row.value, cell=keys.get(row.algorithm, ""))
            for row in found.itertuples()
        ],
        **standings.columns(found, compared),
    }
    scores = results.table("scores", protocol=protocol, function=function.name)
    shares = scores.set_index("algorithm").reindex(found["algorithm"])
    if function.problem.get("limits") and shares["confirmed"].notna().all():
        columns["Limits confirmed"] = list(map(standings.share, shares["confirmed"]))
    spent = results.runs_on(function, protocol).groupby("algorithm")[["failures", "outputs"]]
    totals = spent.sum(min_count=results.study.replications).reindex(found["algorithm"])
    if (totals["failures"] > 0).any():
        failing = totals["failures"] / totals["outputs"]
        columns["Failed in the search"] = list(map(standings.share, failing))
    if (shares["failure_rate"] > 0).any():
        columns["Failed evaluations"] = list(map(standings.share, shares["failure_rate"]))
    runs = words.counted(results.study.replications, "run")
    caption = (
        f"The mean {_measure(function)} of the {_counted(found)} to `{function.name}`, from {runs}"
        f"{' of each method' * (len(found) > 1)}{results.under(protocol)}."
    )
    notes = [standings.needed_note(found) * compared]
    if (found["usable"] < 1).any():
        notes.append("An answer is unusable if it has no score, or its mean breaks a limit.")
        notes.append("For the standing, it counts as far worse than any other." * compared)
    notes += [text for heading, text in _NOTES.items() if heading in columns]
    note = " ".join(filter(None, notes))
    return Table.of_columns(f"methods-{function.name}-{protocol}", caption, columns, note)


def _counted(found: pd.DataFrame) -> str:
    return "usable answers" if (found["usable"] < 1).any() else "answers"


def _form(runs: pd.DataFrame, found: pd.DataFrame) -> Callable[[float], str]:
    """One form for all the means, by the typical width of their intervals and their gaps'."""
    scores = runs[usable(runs)].groupby("algorithm")["true_value"]
    widths = pd.concat([4 * scores.sem(), found["high"] - found["low"]])
    if (widths := widths[widths > 1e-6 * found["value"].abs().max()]).empty:
        return words.exact
    return words.resolving(widths.median(), most=7)

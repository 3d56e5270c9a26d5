"""Error for the effort spent. Searches stop at different costs, so the final error is not all."""

from collections.abc import Iterator

import pandas as pd

from noisysimplex.paper.report.rerun import Rerun
from noisysimplex.report import words
from noisysimplex.report.charts import BLACK, Axis, Chart, Layer, Look, Panel, looks_of, rule
from noisysimplex.report.document import Entry, Fold, Item, Section, Table, present
from noisysimplex.report.results import where
from noisysimplex.report.sections import progress, ranking


def section(rerun: Rerun) -> Section:
    items = present(*_at_equal_outputs(rerun), progress.errors(rerun))
    if len(rerun.study.algorithms) > 1:
        items.append(Fold("The ranking by final error", ranking.in_brief(rerun)))
    return Section("accuracy", "Error for the evaluations spent", items)


def against_the_largest(rerun: Rerun) -> Iterator[str]:
    """Whether adapting beats simply sampling more, if the study has a control for that."""
    if (table := rerun.table("equal_outputs"))["samples"].nunique() > 1:
        table = where(table, samples=table["samples"].max())
        budgets, outcomes = _budgets(table), []
        for budget in sorted({budgets[0], budgets[-1]}):
            standings = where(table, outputs=budget)["standing"]
            better, worse = (standings.eq(kind).sum() or "none" for kind in ("better", "worse"))
            outcomes.append(f"At a budget of {budget:,.0f}, it wins {better} and loses {worse}.")
        yield (
            f"**Does adapting beat sampling more?** We make {len(standings)} comparisons with a "
            f"fixed {table['samples'].iloc[0]:,.0f} evaluations a point. {' '.join(outcomes)}"
        )


def _budgets(table: pd.DataFrame) -> list[float]:
    most = table["outputs"].max()
    return [budget for budget in (most / 100, most / 10, most) if budget in set(table["outputs"])]


def _at_equal_outputs(rerun: Rerun) -> Iterator[Item]:
    table = rerun.table("equal_outputs")
    table = table[table["adaptive"].isin(rerun.algorithms) & table["rival"].isin(rerun.algorithms)]
    if (shown := table[table["protocol"].isin(rerun.protocols)]).empty:
        return
    text = (
        "An adaptive search mostly runs until its budget ends. So the fair question is whether it "
        "has a smaller error than a search with a fixed sample size, when both may spend the same "
        "number of evaluations."
    )
    if table["samples"].nunique() == 1:
        text += (
            " A small sample size stops early and leaves its budget unspent, so `make readings` "
            "adds rivals with larger ones."
        )
    yield text
    pooled = table.assign(protocol=f"all {table['protocol'].nunique()}")
    yield _findings(pooled if rerun.has_many else shown, rerun.protocols)
    yield _chart(rerun, shown)


def _findings(table: pd.DataFrame, protocols: list[str]) -> Table:
    budgets = _budgets(table)
    order = [name for name in protocols if name in set(table["protocol"])]
    rows = [
        [
            *(Entry(protocol), Entry(words.whole(samples), value=samples)),
            *(_comparisons(where(own, outputs=budget)) for budget in budgets),
        ]
        for protocol in order or table["protocol"].unique()
        for samples, own in where(table, protocol=protocol).groupby("samples")
    ]
    caption = (
        "**The adaptive methods' true error over that of a fixed sample size**, at equal budgets. "
        "Under each range: in how many comparisons adapting is better or worse beyond chance."
    )
    columns = ["Protocol", "Fixed size", *(f"Budget {budget:,.0f}" for budget in budgets)]
    return Table("equal-outputs", caption, columns, rows, labels=2)


def _comparisons(rows: pd.DataFrame) -> Entry:
    if rows.empty:
        return Entry(words.MISSING)
    better, worse = ((rows["standing"] == standing).sum() for standing in ("better", "worse"))
    form = words.resolving((rows["high"] - rows["low"]).median(), most=4)
    ratios = words.span(rows["ratio"].min(), rows["ratio"].max(), form)
    below = f"of {len(rows)}: {better} better, {worse} worse"
    return Entry(ratios, below, value=rows["ratio"].median())


def _chart(rerun: Rerun, table: pd.DataFrame) -> Chart:
    shared = table[["protocol", "adaptive", "outputs"]].set_axis(
        ["Protocol", "Adaptive method", "x"], axis=1
    )
    rivals = shared.assign(
        series=table["rival"], note=table["samples"].map("{:.0f} evaluations at each point".format)
    )
    adaptive = shared.assign(series=table["adaptive"], y=table["error"], note="adaptive")
    errors = pd.concat([adaptive.drop_duplicates(), rivals.assign(y=table["rival_error"])])
    ratios = rivals.assign(y=table["ratio"], low=table["low"], high=table["high"])
    sizes = table.groupby("rival", sort=False)["samples"].first().sort_values(kind="stable")
    looks = dict.fromkeys(table["adaptive"], Look(BLACK, "star", size=1.2)) | looks_of(sizes.index)
    budget = Axis("Budget, in evaluations", log=True)
    panels = [
        Panel(budget, Axis("True error D̄", log=True), [Layer("lines", errors)]),
        Panel(
            budget,
            Axis("Adaptive error over the rival's", log=True),
            [rule("equal", y=1), Layer("lines", ratios)],
        ),
    ]
    caption = (
        "The geometric mean over the problems. Where a ratio's band, its 95% interval, lies below "
        "1, adapting is better."
    )
    for name, size in sizes[sizes > sizes.min()].items():
        caption += f" {name} takes {size:,.0f} evaluations at each point."
    choices = {"Protocol": rerun.protocols[0], "Adaptive method": table["adaptive"].iloc[0]}
    return Chart("equal-outputs", caption, panels, looks, choices, columns=2)

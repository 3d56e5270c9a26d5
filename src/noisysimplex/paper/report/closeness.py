"""How close our cells come to the paper's Tables 1 and 2."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from noisysimplex.analysis.block import ERROR_FLOOR, OVERALL
from noisysimplex.paper.gaps import EXPLAINED
from noisysimplex.paper.report.rerun import Rerun
from noisysimplex.report import words
from noisysimplex.report.charts import Axis, Chart, Layer, Panel
from noisysimplex.report.document import Bullets, Entry, Fold, Section, Table, present
from noisysimplex.report.sections import measures

_THEIRS = {"L10": "published_L", "D_bar": "published_D_bar", "D_bar_estimated": "published_D_bar"}
_NAMES = {"L10": "evaluations", "D_bar": "true error", "D_bar_estimated": "estimated error"}


def section(rerun: Rerun) -> Section:
    items = present(
        "The paper tabulates effort and error for each method, function and noise level. Ours "
        "differ from its values by a typical factor, which would be 1 for a perfect match.",
        Bullets([*_findings(rerun), *_differences(rerun)]),
        _cells(rerun),
        Fold("The match under each protocol", [_protocols(rerun)])
        if len(rerun.faithful) > 1
        else None,
        _unexplained(rerun),
        "We read the paper's L as a logarithm to base 10. It says e, but its typical search would "
        "then end inside the first simplex.",
        measures.cells(rerun),
    )
    return Section("closeness", "Our tables beside the paper's", items)


def _findings(rerun: Rerun) -> Iterator[str]:
    for measure, name in _NAMES.items():
        if (row := rerun.closest(measure)) is None:
            continue
        text = f"**{name.capitalize()}: a factor of {words.number(row['distance'], 2)}**"
        if len(rerun.faithful) > 1:
            fitted = ", chosen to fit" * (row["protocol"] == "reconstructed")
            text += f" under the closest protocol, `{row['protocol']}`{fitted}"
        yield f"{text}."


def _cells(rerun: Rerun) -> Chart:
    cells, panels = rerun.shown(rerun.table("summary")).dropna(subset="published_L"), []
    dots = pd.DataFrame({"series": cells["algorithm"], "Protocol": cells["protocol"]})
    dots["note"] = list(map(words.problem, cells["function"], cells["noise"]))
    for measure, theirs in _THEIRS.items():
        ends, log = cells[theirs].agg(["min", "max"]), measure != "L10"
        equal = Layer("backdrop", pd.DataFrame({"x": ends, "y": ends, "path": 0}))
        own = Layer("dots", dots.assign(x=cells[theirs], y=cells[measure].clip(lower=ERROR_FLOOR)))
        x = Axis(f"The paper's {'error' if log else measures.NAMES[measure]}", log)
        panels.append(
            Panel(x, Axis(f"Our {measures.NAMES[measure]}", log), [equal, own], height=300)
        )
    caption = "A point is one method on one problem. On the grey line, we match the paper."
    looks = {name: look._replace(size=0.7) for name, look in rerun.looks.items()}
    return Chart("agreement", caption, panels, looks, {"Protocol": rerun.protocols[0]}, columns=3)


def _protocols(rerun: Rerun) -> Table:
    changes = {protocol.name: protocol.changes for protocol in rerun.study.protocols}
    found = {(row.protocol, row.measure): row for row in rerun.table("agreement").itertuples()}
    rows = [
        [
            Entry(name, words.settings(changes[name]), style="prose"),
            *(
                Entry(
                    words.number(row.distance, 2),
                    words.estimate(row.rank_correlation, row.low, row.high)[0],
                    value=row.distance,
                )
                for row in (found[name, measure] for measure in _NAMES)
            ),
        ]
        for name in rerun.faithful
    ]
    caption = (
        "The typical factor between our values and the paper's. Under it is their rank "
        "correlation, which is 1 if both put the cells in the same order."
    )
    return Table("agreement", caption, ["Protocol", *map(str.capitalize, _NAMES.values())], rows)


def _differences(rerun: Rerun) -> Iterator[str]:
    """What sets the closest of many protocols apart, since their names say nothing."""
    settings = {protocol.name: protocol.settings for protocol in rerun.study.protocols}
    first, *closest = rerun.protocols
    for name in closest if rerun.has_many else []:
        own = {k: v for k, v in settings[name].items() if v != settings[first].get(k)}
        yield f"`{name}` differs from `{first}` in {words.settings(own) or 'no setting'}."


def _unexplained(rerun: Rerun) -> Table | None:
    if (gaps := rerun.table("gaps", function=OVERALL)).empty:
        return None
    found = {(gap.algorithm, gap.measure): _gap(gap) for gap in gaps.itertuples()}
    kinds = gaps["measure"].unique()
    rows = [
        [Entry(method), *(found.get((method, kind), Entry()) for kind in kinds)]
        for method in gaps["algorithm"].unique()
    ]
    caption = (
        "**What no reading explains.** The range of each method's average over the readings, and "
        "in brackets the paper's."
    )
    note = f"Shaded: no reading comes within a factor of {EXPLAINED}."
    columns = ["Method", *(_NAMES.get(kind, _NAMES["L10"]).capitalize() for kind in kinds)]
    return Table("unexplained", caption, columns, rows, note=note)


def _gap(gap: Any) -> Entry:
    form = words.resolving(gap.greatest - gap.least, most=3)
    missed = gap.explained == "false"
    below = f"at best {words.number(gap.factor, 2)} times the paper's" * missed
    span = words.span(gap.least, gap.greatest, form)
    return Entry(
        span,
        below,
        words.resolving(gap.published, most=3)(gap.published),
        gap.factor,
        "behind-1" * missed,
    )

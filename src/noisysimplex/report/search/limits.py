"""What does each limit cost? The best objective as a limit is tightened or relaxed."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from noisysimplex.optimize.explain import Findings, LimitCost
from noisysimplex.report import words
from noisysimplex.report.charts import Axis, Chart, Layer, Panel, rule
from noisysimplex.report.document import Entry, Table
from noisysimplex.report.search import wording
from noisysimplex.report.search.wording import (
    ANSWER,
    LOOKS,
    PREDICTED,
    Part,
    listed,
    named,
    objective,
)

MOST_PANELS = 24


class Change(NamedTuple):
    """Another level of a limit, and by how much the best objective differs there."""

    level: float
    size: float


def part(findings: Findings) -> Part:
    if not findings.limits:
        return Part("This search has no limits.", [], None)
    if not findings.limit_costs:
        return wording.unanswered(findings)
    costs = sorted(findings.limit_costs, key=_urgency, reverse=True)
    binding = [cost for cost in costs if cost.binds or not _is_kept(cost)]
    sentences = [_in_prose(findings, cost) for cost in binding[:1]]
    if more := binding[1:]:
        sentences.append(f"The table has {words.counted(len(more), 'more limit')} with a cost.")
    bound = {cost.output for cost in binding}
    if free := list(dict.fromkeys(cost.output for cost in costs if cost.output not in bound)):
        which = "any one of " * (len(free) > 1) + wording.limits_on(free)
        sentences.append(f"Relaxing {which} is **not shown to gain anything**.")
    if unknown := [name for name in findings.limits if name not in {*bound, *free}]:
        sentences.append(f"The cost of the limit is not known for {listed(unknown)}.")
    return Part(" ".join(sentences), [_chart(findings, costs), _table(findings, costs)])


def _is_kept(cost: LimitCost) -> bool:
    """Whether the curve reaches the limit, so that some setting is predicted to keep it."""
    return bool(cost.levels[0] <= cost.limit <= cost.levels[-1])


def _urgency(cost: LimitCost) -> tuple[bool, bool, float]:
    looser = _change(cost, relaxed=True)
    return not _is_kept(cost), cost.binds, looser.size if looser else 0.0


def _change(cost: LimitCost, relaxed: bool) -> Change | None:
    """At a round level in the outer half of that side of the curve, if it has such a side."""
    end = cost.levels[-1 if relaxed == (cost.side == "upper") else 0]
    if end == cost.limit or not _is_kept(cost):
        return None
    level = words.roundest(*sorted([(end + cost.limit) / 2, end]))
    there, here = np.interp([level, cost.limit], cost.levels, cost.mean)
    return Change(level, abs(there - here))


def _in_prose(findings: Findings, cost: LimitCost) -> str:
    limit, name = f"the limit on {named(cost.output)}", objective(findings)
    if not _is_kept(cost):
        least = words.roundest(*(cost.levels[:2] if cost.side == "upper" else cost.levels[-2:]))
        best = words.rounded(np.interp(least, cost.levels, cost.mean), np.max(cost.high - cost.low))
        return (
            f"No setting is sure to keep {limit} as it is. At **{words.exact(least)}** it could be "
            f"kept, with {name} at about {words.exact(best)}."
        )
    text = f"Relaxing {limit} would improve {name}, but it is not known by how much."
    if (looser := _change(cost, relaxed=True)) and looser.size:
        text = f"Relaxing {limit} from {words.exact(cost.limit)} to {words.exact(looser.level)} "
        text += f"would improve {name} by about **{words.about(looser.size)}**."
    if tighter := _change(cost, relaxed=False):
        price = f"about **{words.about(tighter.size)}**" if tighter.size else "nothing"
        text += f" Tightening it to {words.exact(tighter.level)} would cost {price}."
    return text


def _chart(findings: Findings, costs: list[LimitCost]) -> Chart:
    label = f"best {words.cut(wording.output_label(findings, findings.objective), 40)}"
    curves = np.concatenate([[findings.result.fun], *(cost.mean for cost in costs)])
    bands = np.hstack([[cost.low, cost.high] for cost in costs])
    y = Axis(label, limits=wording.common_range(curves[np.isfinite(curves)], bands))
    panels = []
    for cost in costs[:MOST_PANELS]:
        curve = {"x": cost.levels, "y": cost.mean, "low": cost.low, "high": cost.high}
        layers = [
            Layer("curve", pd.DataFrame(curve).assign(series=PREDICTED)),
            rule("now", x=cost.limit),
        ]
        level, value = (findings.result.outputs[n] for n in (cost.output, findings.objective))
        if cost.levels[0] <= level.mean <= cost.levels[-1]:
            answer = {"x": [level.mean], "y": value.mean, "series": ANSWER}
            layers.append(Layer("dots", pd.DataFrame(answer)))
        x = Axis(f"{cost.side} limit on {words.cut(cost.output, 40)}")
        panels.append(Panel(x, y, layers, height=260))
    caption = (
        f"The best that {objective(findings)} is predicted to be under other limits, with its 95% "
        "band. A curve ends where the evaluations no longer support it."
    )
    columns = 2 if len(panels) in (2, 4) else 3
    return Chart("limits", caption, panels, LOOKS, columns=columns, switches=False)


def _table(findings: Findings, costs: list[LimitCost]) -> Table:
    def entry(cost: LimitCost, relaxed: bool) -> Entry:
        if (change := _change(cost, relaxed)) is None:
            return Entry(words.MISSING)
        size = words.about(change.size) if cost.binds or not relaxed else "not shown"
        return Entry(size, f"at {words.exact(change.level)}")

    sides = {"lower": "at least", "upper": "at most"}
    columns = {
        "Limit": [
            Entry(cost.output, f"{sides[cost.side]} {words.exact(cost.limit)}", style="long")
            for cost in costs
        ],
        "Gain if relaxed": [entry(cost, relaxed=True) for cost in costs],
        "Loss if tightened": [entry(cost, relaxed=False) for cost in costs],
        "For each unit": [
            wording.entry(cost.price) if cost.binds else Entry(words.MISSING) for cost in costs
        ],
    }
    caption = f"The predicted change in {objective(findings)} if one limit moves."
    note = "The last column is the slope about the limit, above its 95% interval."
    return Table.of_columns("limits", caption, columns, note)

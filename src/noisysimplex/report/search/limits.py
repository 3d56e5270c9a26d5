"""What does each limit cost? The best objective as a limit is tightened or relaxed."""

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

MOST_IN_PROSE = 2  # limits
MOST_PANELS = 24


def part(findings: Findings) -> Part:
    if not findings.limits:
        return Part("This search has no limits.", [], None)
    if not (costs := sorted(findings.limit_costs, key=lambda cost: not cost.binds)):
        return wording.unanswered(findings)
    binding = [cost for cost in costs if cost.binds]
    sentences = [_in_prose(findings, cost) for cost in binding[:MOST_IN_PROSE]]
    if more := binding[MOST_IN_PROSE:]:
        sentences.append(f"The table has {words.counted(len(more), 'more limit')} with a cost.")
    bound = {cost.output for cost in binding}
    if free := list(dict.fromkeys(cost.output for cost in costs if cost.output not in bound)):
        which = (
            f"the limit on {listed(free)}"
            if len(free) == 1
            else f"any one of {wording.limits_on(free)}"
        )
        sentences.append(f"Relaxing {which} is **not shown to gain anything**.")
    if unknown := [name for name in findings.limits if name not in {*bound, *free}]:
        sentences.append(f"For {listed(unknown)}, the evaluations do not tell.")
    return Part(" ".join(sentences), [_chart(findings, costs), _table(findings, costs)])


def _in_prose(findings: Findings, cost: LimitCost) -> str:
    limit, name = f"the limit on {named(cost.output)}", objective(findings)
    order = 1 if cost.side == "upper" else -1
    tightest, loosest = cost.levels[[0, -1]][::order]
    if not cost.levels[0] <= cost.limit <= cost.levels[-1]:
        least = words.roundest(*sorted(cost.levels[::order][:2]))
        best = words.rounded(np.interp(least, cost.levels, cost.mean), np.max(cost.high - cost.low))
        return (
            f"No setting is sure to keep {limit} as it is. At **{words.exact(least)}** it could be "
            f"kept, with {name} at about {best}."
        )

    def change(end: float) -> tuple[str, str]:
        """A round level in the outer half of the curve, and by how much the best differs there."""
        level = words.roundest(*sorted([(end + cost.limit) / 2, end]))
        there, here = np.interp([level, cost.limit], cost.levels, cost.mean)
        return words.exact(level), words.about(abs(there - here))

    level, by = change(loosest)
    text = f"Relaxing {limit} from {words.exact(cost.limit)} to {level} would improve {name}"
    text += f" by about **{by}**." if by != "0" else " little."
    if tightest != cost.limit:
        level, by = change(tightest)
        text += f" Tightening it to {level} would cost about **{by}**."
    return text


def _chart(findings: Findings, costs: list[LimitCost]) -> Chart:
    label = f"best {words.cut(wording.output_label(findings, findings.objective), 40)}"
    ends = np.concatenate([end for cost in costs for end in (cost.low, cost.high)])
    ends = np.append(ends, findings.result.fun)
    low, high = ends[np.isfinite(ends)].min(), ends[np.isfinite(ends)].max()
    y = Axis(label, limits=(low, high) if low < high else None)  # one scale, to compare the limits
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
    columns = 2 if len(panels) < 5 else 4
    return Chart("limits", caption, panels, LOOKS, columns=columns, switches=False)


def _table(findings: Findings, costs: list[LimitCost]) -> Table:
    sides = {"lower": "at least", "upper": "at most"}
    columns = {
        "Output": [Entry(cost.output, style="long") for cost in costs],
        "Limit": [Entry(f"{sides[cost.side]} {words.exact(cost.limit)}") for cost in costs],
        "Has a cost": [Entry("yes" if cost.binds else "not shown") for cost in costs],
        "Gain for each unit": [wording.entry(cost.price) for cost in costs],
    }
    caption = (
        f"What {objective(findings)} is predicted to gain for each unit by which one limit is "
        "relaxed, above its 95% interval."
    )
    return Table.of_columns("limits", caption, columns)

"""What matters? Each variable's share of the variation, and slices through the answer."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from noisysimplex.optimize.engine import setting
from noisysimplex.optimize.explain import Findings, Slice
from noisysimplex.report import words
from noisysimplex.report.charts import BLUE, Axis, Chart, Layer, Look, Panel, rule
from noisysimplex.report.document import Fold, Item, Views, present
from noisysimplex.report.search import wording
from noisysimplex.report.search.wording import (
    ANSWER,
    LONGEST_NAME,
    LOOKS,
    MEASURED,
    PREDICTED,
    PREDICTED_VALUE,
    Part,
    listed,
    named,
    objective,
)

ENOUGH = 0.9  # of the variation: the variables that make it up are named
NEGLIGIBLE = 0.03  # times the largest share
MOST_BARS = 15
MOST_OPEN = 8  # slices of one output; the others are folded away
MOST_STACKED = 3  # outputs; more get a menu
# These keep the page small.
MOST_SLICES = 160
MOST_DOTS = 10_000
MOST_VALUES = 20  # of a choice
_ON_SLICES = (
    "Each plot moves one variable, as far as the evaluations support it, and holds the others at "
    "the answer. The dots were measured with other values of those, so they need not lie on the "
    "curve; the darker a dot, the more alike its values."
)


def part(findings: Findings) -> Part:
    if findings.nothing_found:
        reply = f"**Nothing was found.** No variable's effect on {objective(findings)} stands out "
        return Part(reply + "from the noise, over the values that were tried.", [])
    if not findings.importance:
        return wording.unanswered(findings)
    return Part(_reply(findings), present(_shares(findings), *_slices(findings)))


def _reply(findings: Findings) -> str:
    shares, name = findings.importance, objective(findings)
    if len(shares) == 1:
        return f"Only **{listed(shares)}** was varied, and it moves {name}."
    count = int(np.searchsorted(np.cumsum(list(shares.values())), ENOUGH)) + 1
    first = [f"**{named(v)}** ({_percent(shares[v])})" for v in list(shares)[:count]]
    reply = f"The variation in {name} comes {'mostly ' * (count < len(shares))}from "
    reply += f"{words.listed(first)}."
    if count > 5:
        reply = f"The variation in {name} is spread over many variables, and it takes {count:,} to "
        reply += f"make up {ENOUGH:.0%} of it. The first are {words.listed(first[:3])}."
    # A variable that the objective ignores may yet decide a limit.
    limited = [findings.importance_by_output.get(output) for output in findings.limits]
    if all(limited):
        each = [s for s in (shares, *limited) if s]
        idle = [v for v in shares if all(s[v] < NEGLIGIBLE * max(s.values()) for s in each)]
        idle = [
            v for v in findings.variables if v in idle and findings.variables[v].kind != "fixed"
        ]
        reply += f" There is little or no effect of {listed(idle, 4)}." * bool(idle)
    if len(limited) == 1 and limited[0] and (output := next(iter(findings.limits))) != name:
        top = max(limited[0], key=limited[0].__getitem__)
        share = _percent(limited[0][top])
        reply += f" For {named(output)}, the largest share is that of **{named(top)}** ({share})."
    return reply


def _percent(share: float) -> str:
    return "under 1%" if share < 0.005 else "over 99%" if 0.995 <= share < 1 else f"{share:.0%}"


def _shares(findings: Findings) -> Chart | None:
    if len(findings.importance) < 2:
        return None
    by_output = {findings.objective: findings.importance}
    if len(findings.limits) < MOST_STACKED:
        by_output |= {n: s for n in findings.limits if (s := findings.importance_by_output.get(n))}
    shown = list(findings.importance)
    if len(shown) > MOST_BARS:
        shown = sorted(shown, key=lambda v: -max(s[v] for s in by_output.values()))[: MOST_BARS - 1]
    rest = len(findings.importance) - len(shown)
    rows = [words.cut(v, LONGEST_NAME) for v in shown] + [f"the other {rest:,}"] * bool(rest)
    labels = [wording.output(findings, output) for output in by_output]
    panels = []
    for output, shares in by_output.items():
        own = [shares[v] for v in shown]
        own += [max(1 - sum(own), 0)] * bool(rest)
        data = pd.DataFrame({"x": 100 * np.array(own), "y": range(len(own)), "series": "share"})
        data["note"] = list(map(_percent, own))
        x = Axis("share of the variation, %", limits=(0, 100))
        title = words.cut(output, LONGEST_NAME) * (len(by_output) > 1)
        panels.append(Panel(x, Axis(rows=rows), [Layer("bars", data)], title))
    caption = (
        f"Each variable's share of the predicted variation in {words.listed(labels)}, over the "
        "values that were tried."
    )
    return Chart("importance", caption, panels, {"share": Look(BLUE)}, columns=len(panels))


def _slices(findings: Findings) -> Iterator[Item]:
    order = dict.fromkeys([findings.objective, *findings.limits, *findings.slices])
    wanted = {output: found for output in order if (found := _by_effect(findings, output))}
    if not wanted:
        return
    # The objective may take half of the room, and the other outputs share the rest.
    first, *others = list(wanted)[: MOST_SLICES // 2]
    chosen = {first: wanted[first][: MOST_SLICES // 2 if others else MOST_SLICES]}
    chosen |= {o: wanted[o][: (MOST_SLICES - len(chosen[first])) // len(others)] for o in others}
    count, total = (sum(map(len, each.values())) for each in (chosen, wanted))
    if count < total:
        yield f"Of {total:,} pairs of an output and a variable, the page draws {count:,}."
    items = {
        output: _of_output(findings, output, variables, f"slices-{at}", MOST_DOTS // count)
        for at, (output, variables) in enumerate(chosen.items(), 1)
    }
    if flat := [name for name in findings.checks if name not in findings.importance_by_output]:
        yield f"No variable was found to move {listed(flat)}."
    if len(items) > MOST_STACKED:
        yield Views("Output", items)
    else:
        yield from (item for own in items.values() for item in own)


def _by_effect(findings: Findings, output: str) -> list[str]:
    """The variables that have a slice of this output, the most important first."""
    shares = findings.importance_by_output.get(output) or findings.importance
    drawn = [v for v, found in findings.slices.get(output, {}).items() if found.shown.any()]
    order = findings.importance if len(drawn) <= MOST_OPEN else shares
    return sorted(drawn, key=lambda variable: -order.get(variable, 0))


def _of_output(
    findings: Findings, output: str, variables: list[str], name: str, dots: int
) -> list[Item]:
    label = words.cut(wording.output_label(findings, output), LONGEST_NAME)
    slices = [findings.slices[output][variable] for variable in variables]
    ends = [end for end in findings.limits.get(output, ()) if end is not None]
    y = _common_axis(label, slices, ends)
    panels = [_panel(findings, output, variable, y, ends, dots) for variable in variables]

    def chart(name: str, own: list[Panel]) -> Chart:
        columns = 4 if len(own) in (4, 7, 8) or len(own) > 9 else 3
        return Chart(name, _ON_SLICES, own, LOOKS, columns=columns, narrowest=175, switches=False)

    first, rest = panels[:MOST_OPEN], panels[MOST_OPEN:]
    folded = rest and Fold(words.counted(len(rest), "more variable"), [chart(f"{name}-more", rest)])
    heading = f"**How {wording.output(findings, output)} changes with each variable**"
    return present(heading, chart(name, first), folded or None)


def _common_axis(label: str, slices: list[Slice], limit: list[float]) -> Axis:
    """One scale for all variables, so that their effects can be compared by eye.

    It holds the curves and the limit, and as much of the bands and dots as leaves those readable.
    """
    curves = np.concatenate([limit, *(found.mean[found.shown] for found in slices)])
    bands = [end[found.shown] for found in slices for end in (found.low, found.high)]
    near = np.concatenate([found.measured[found.nearness > 0.5] for found in slices])
    near = np.quantile(near, [0.02, 0.98]) if (near := near[np.isfinite(near)]).size else near
    values = np.concatenate([curves, near, *bands])
    low, high = float(curves.min()), float(curves.max())
    if values.min() > 0 and high > 20 * low:
        ends = max(values.min(), low / 3) / 1.1, min(values.max(), high * 3) * 1.1
        return Axis(label, log=True, limits=ends)
    reach = max(
        (high - low) / 2, float(np.median(np.concatenate(bands[1::2]) - np.concatenate(bands[::2])))
    )
    low, high = max(values.min(), low - reach), min(values.max(), high + reach)
    margin = 0.02 * (high - low) or 0.1 * abs(high) or 1
    return Axis(label, limits=(low - margin, high + margin))


def _panel(
    findings: Findings, output: str, variable: str, y: Axis, limit: list[float], dots: int
) -> Panel:
    found, axis = findings.slices[output][variable], findings.variables[variable]
    rows = _rows(findings, variable, output)
    names = [setting(found.values[row], 6) for row in rows] if axis.kind == "choice" else []
    assert y.limits is not None

    def places(values: list[Any]) -> Any:
        if not names:
            return np.array(values, dtype=float)
        at = {name: float(place) for place, name in enumerate(names)}
        return np.array([at.get(setting(value, 6), np.nan) for value in values])

    x = np.arange(len(names), dtype=float) if names else places(found.values)
    curve = pd.DataFrame({"y": found.mean, "low": found.low, "high": found.high}).iloc[rows]
    curve = curve.assign(x=x)
    seen = pd.DataFrame(
        {"x": places(found.measured_values), "y": found.measured, "weight": found.nearness}
    )
    seen = seen[seen["y"].between(*y.limits) & seen["x"].between(x.min(), x.max())]
    seen = seen.nlargest(dots, "weight").assign(weight=(0.1 + 0.45 * seen["weight"]).round(1))
    at_answer = curve.iloc[[int(np.nanargmin(abs(x - places([findings.answer[variable]]))))]]
    layers = [
        Layer("cloud", seen.assign(series=MEASURED)),
        Layer("dots", curve.dropna().assign(series=PREDICTED_VALUE))
        if names
        else Layer("curve", curve.assign(series=PREDICTED)),
        *(rule("limit", y=end) for end in limit),
        Layer("dots", at_answer[["x", "y"]].dropna().assign(series=ANSWER)),
    ]
    label = words.cut(variable, LONGEST_NAME)
    label += f" (the best {len(rows)} of {len(found.values):,})" * (len(rows) < len(found.values))
    across = Axis(label, axis.log, [words.cut(name, LONGEST_NAME) for name in names])
    return Panel(across, y, [layer for layer in layers if len(layer.data)], height=210)


def _rows(findings: Findings, variable: str, output: str) -> list[int]:
    """The points of a slice to draw: all or, of a long list of choices, the answer and the best."""
    values = findings.slices[output][variable].values
    if findings.variables[variable].kind != "choice" or len(values) <= MOST_VALUES:
        return list(range(len(values)))
    means = findings.slices.get(findings.objective, findings.slices[output])[variable].mean
    others = [setting(value) != setting(findings.answer[variable]) for value in values]
    order = np.lexsort(np.array([-means if findings.maximize else means, others]))
    return sorted(order[:MOST_VALUES].tolist())

"""Slices through the answer: each output against each variable, with the evaluations."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from noisysimplex.optimize.engine import setting
from noisysimplex.optimize.explain import Findings, Slice
from noisysimplex.report import words
from noisysimplex.report.charts import Axis, Chart, Layer, Panel, rule
from noisysimplex.report.document import Fold, Item, Views, present
from noisysimplex.report.search import wording
from noisysimplex.report.search.wording import (
    ANSWER,
    LONGEST_NAME,
    LOOKS,
    MEASURED,
    PREDICTED,
    PREDICTED_VALUE,
)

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


def items(findings: Findings) -> Iterator[Item]:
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
    drawn = {
        output: _of_output(findings, output, variables, f"slices-{at}", MOST_DOTS // count)
        for at, (output, variables) in enumerate(chosen.items(), 1)
    }
    if len(drawn) > MOST_STACKED:
        yield Views("Output", drawn)
    else:
        yield from (item for own in drawn.values() for item in own)


def _by_effect(findings: Findings, output: str) -> list[str]:
    """The variables that have a slice of this output, the most important first."""
    drawn = [v for v, found in findings.slices.get(output, {}).items() if found.shown.any()]
    # If all are in view, they keep one order from output to output.
    by = findings.objective if len(drawn) <= MOST_OPEN else output
    shares = findings.importance_by_output.get(by, {})
    return sorted(drawn, key=lambda variable: -shares.get(variable, 0))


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
    """One scale for all variables, so that their effects can be compared by eye."""
    curves = np.concatenate([limit, *(found.mean[found.shown] for found in slices)])
    bands = np.hstack([np.array([found.low, found.high])[:, found.shown] for found in slices])
    near = np.concatenate([found.measured[found.nearness > 0.5] for found in slices])
    near = np.quantile(near, [0.02, 0.98]) if (near := near[np.isfinite(near)]).size else near
    values = np.concatenate([curves, near, *bands])
    low, high = float(curves.min()), float(curves.max())
    if values.min() > 0 and high > 20 * low:
        ends = max(values.min(), low / 3) / 1.1, min(values.max(), high * 3) * 1.1
        return Axis(label, log=True, limits=ends)
    return Axis(label, limits=wording.common_range(curves, bands, near))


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

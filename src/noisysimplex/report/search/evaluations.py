"""A search's evaluations in order, marked by whether their points kept the limits."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from noisysimplex.optimize import Vector
from noisysimplex.optimize.engine import Result, answer_of, columns_of, setting
from noisysimplex.optimize.statistics import Limit, Samples, distinct, excess_by_end
from noisysimplex.report import words
from noisysimplex.report.charts import BLACK, BLUE, ORANGE, Axis, Chart, Layer, Look, Panel, rule

TRIED, FAILED = "tried", "failed"
KEPT, BROKE = "at a point whose means kept the limits", "at one that broke a limit"
LOOKS = {
    TRIED: Look(BLUE, size=0.5),
    KEPT: Look(BLUE, size=0.5),
    BROKE: Look(ORANGE, "triangle", size=0.65),
    FAILED: Look(BLACK, "cross", size=0.7),
}
MOST_LIMITS, MOST_VARIABLES, MOST_VALUES = 5, 8, 12  # that are drawn; the last, of a choice


def chart(result: Result, objective: str, limits: Mapping[str, Limit], most: int) -> Chart:
    """The objective, the limited outputs and the variables, for at most so many evaluations."""
    variables, y, outputs = columns_of(result)
    series = standings(variables, y, outputs, limits)
    rows = np.unique(np.linspace(0, y.size - 1, min(y.size, most)).astype(int))
    limited = sorted(limits, key=lambda name: name not in result.violations)[:MOST_LIMITS]
    confirming = np.flatnonzero(result.history["phase"] == "confirm")
    x = Axis("evaluation", limits=(0, max(y.size, 1)))

    def panel(axis: Axis, values: Vector, marks: list[tuple[str, Any]]) -> Panel:
        data = pd.DataFrame({"x": rows + 1, "y": values[rows], "series": series[rows]})
        rules = [rule(note, y=at) for note, at in marks if at is not None and np.isfinite(at)]
        cloud = Layer("cloud", data[np.isfinite(data["y"])])
        if axis.rows:  # the page has no place for the label of such an axis
            return Panel(x, axis._replace(label=""), [cloud, *rules], axis.label)
        return Panel(x, axis, [cloud, *rules], height=190)

    panels = []
    for name in dict.fromkeys([objective, *limited]):
        values = y if name == objective else outputs[name]
        marks = [("limit", end) for end in limits.get(name, ())] or [("answer", result.fun)]
        if np.isfinite(values[rows]).any():
            panels.append(panel(_axis(name, values, [at for _, at in marks]), values, marks))
    answer = {"candidate": result["index"]} if "contenders" in result else answer_of(result)
    for name, column in list(variables.items())[:MOST_VARIABLES]:
        axis, values = _variable(name, column, answer[name])
        panels.append(panel(axis, values[:-1], [("answer", values[-1])]))
    caption = "Each evaluation in turn: what it gave, and where it was made."
    if confirming.size and (result.history["phase"][confirming[0] :] != "search").all():
        caption += f" Those from number {confirming[0] + 1:,} on confirm the answer."
    caption += f" It shows {rows.size:,} of the {y.size:,}." * (rows.size < y.size)
    if len(limited) < len(limits) or len(variables) > MOST_VARIABLES:
        caption += f" It has room for {MOST_LIMITS} limits and {MOST_VARIABLES} variables."
    return Chart("evaluations", caption, panels, LOOKS, columns=2, narrowest=320, switches=False)


def standings(
    variables: Mapping[str, Any],
    y: Vector,
    outputs: Mapping[str, Vector],
    limits: Mapping[str, Limit],
) -> Any:
    """Each evaluation's series. A limit is on a mean, so those at one point are judged as one."""
    failed = ~np.isfinite([y, *(outputs[name] for name in limits)]).all(axis=0)
    if not (limits and y.size):
        return np.where(failed, FAILED, TRIED)
    coordinates = np.column_stack([_numbered(column)[0] for column in variables.values()])
    points = distinct(coordinates)[1]
    kept = np.ones(points.max() + 1, dtype=bool)
    for name, limit in limits.items():
        means = Samples.of(outputs[name], points, kept.size).mean
        kept &= np.max(excess_by_end(limit, means, means), axis=0) <= 0
    return np.where(failed, FAILED, np.where(kept[points], KEPT, BROKE))


def _numbered(column: Any) -> tuple[Vector, list[str]]:
    """A variable's values as numbers. A choice's are positions among its names, which come too."""
    if column.dtype != object:
        return column.astype(float), []
    places, names = pd.factorize(np.array([setting(value, 6) for value in column], dtype=object))
    return places.astype(float), list(names)


def _variable(name: str, column: Any, answer: Any) -> tuple[Axis, Vector]:
    """The axis, and the places on it of the column's values and then of the answer."""
    column = np.append(column, np.fromiter([answer], column.dtype, 1))
    values, names = _numbered(column)
    if not names:
        return Axis(words.cut(name, 40), log=_spans_decades(values)), values
    rows = [words.cut(each, 20) for each in names] if len(names) <= MOST_VALUES else []
    return Axis(words.cut(name, 40) + " (in the order first tried)" * (not rows), rows=rows), values


def _spans_decades(values: Vector) -> bool:
    """Whether most values would lie on one line, on a scale that is not logarithmic."""
    return bool(values.size and values.min() > 0 and values.max() > 50 * np.median(values))


def _axis(name: str, values: Vector, marks: list[float | None]) -> Axis:
    """The axis is cut short if a few values are so large that the rest would lie on one line."""
    label, known = words.cut(name, 40), np.array(marks, dtype=float)
    finite, known = values[np.isfinite(values)], known[np.isfinite(known)]
    if _spans_decades(np.r_[finite, known]):
        return Axis(label, log=True)
    low, high = np.percentile(finite, [2, 98])
    if not (reach := high - low) or np.ptp(finite) <= 4 * reach:
        return Axis(label)
    ends = np.r_[max(finite.min(), low - reach), min(finite.max(), high + reach), known]
    return Axis(f"{label} (extremes cut off)", limits=(ends.min(), ends.max()))

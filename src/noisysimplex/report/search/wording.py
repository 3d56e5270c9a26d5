"""How the page of a search writes names, settings and estimates, and how its charts look."""

from collections.abc import Iterable, Mapping
from math import inf, isfinite
from typing import Any, NamedTuple

import numpy as np

from noisysimplex.optimize import Vector
from noisysimplex.optimize.engine import setting
from noisysimplex.optimize.explain import Findings, Setting
from noisysimplex.optimize.statistics import Interval, Judgement, Verdict, judge_limit
from noisysimplex.report import words
from noisysimplex.report.charts import BLUE, GREY, VERMILION, Look
from noisysimplex.report.document import Basis, Entry, Item, Table

PREDICTED, MEASURED, ANSWER = "predicted, with its 95% band", "measured", "the answer"
PREDICTED_VALUE = "predicted, with its 95% interval"
LOOKS = {
    PREDICTED: Look(BLUE, "band"),
    PREDICTED_VALUE: Look(BLUE, hollow=True),
    MEASURED: Look(GREY, size=0.65),
    ANSWER: Look(VERMILION, "diamond", size=1.2),
}
LONGEST_NAME = 60  # characters, in prose and on an axis
MOST_ROWS = 200  # variables in a table of predictions


class Part(NamedTuple):
    """The reply to one question in a sentence or two, and the items of its section, if any."""

    reply: str
    items: list[Item]
    basis: Basis | None = Basis.PREDICTED


def unanswered(findings: Findings) -> Part:
    if findings.nothing_found:
        return Part("Not known, since no variable was found to matter.", [], None)
    cause = "since the model cannot be trusted" if findings.doubt else "for lack of evaluations"
    return Part(f"Not known, {cause}.", [], None)


def judgements(findings: Findings) -> dict[str, Judgement]:
    outputs = findings.result.outputs
    return {name: judge_limit(name, ends, outputs[name]) for name, ends in findings.limits.items()}


def limits_that_are(findings: Findings, *verdicts: Verdict) -> list[str]:
    """The outputs whose limits have one of these verdicts, in their order."""
    found = judgements(findings)
    return [name for verdict in verdicts for name in found if found[name].verdict == verdict]


def limits_on(names: list[str]) -> str:
    if len(names) > 3:
        return f"{len(names)} limits"
    return f"the limit{'s' * (len(names) > 1)} on {listed(names)}"


def named(name: str) -> str:
    """A user's name for use in prose."""
    return words.plain(words.cut(name, LONGEST_NAME))


def listed(names: Iterable[str], most: int = 5) -> str:
    return words.listed(map(named, names), most)


def output_label(findings: Findings, name: str) -> str:
    """The output of a simulator that names none is "y", which tells a reader nothing."""
    return "objective" if name == "y" and len(findings.result.outputs) == 1 else name


def output(findings: Findings, name: str) -> str:
    """An output's name for use in prose."""
    label = output_label(findings, name)
    return named(label) if label == name else f"the {label}"


def objective(findings: Findings) -> str:
    return output(findings, findings.objective)


def value(findings: Findings, variable: str, given: Any) -> str:
    """A variable's value. A real one gets the digits that its room to move supports."""
    axis = findings.variables.get(variable)
    if isinstance(given, bool) or not isinstance(given, int | float):
        return setting(given, 6)
    if axis is None or axis.kind != "real" or given in (axis.low, axis.high):
        return setting(given) if axis and axis.kind == "choice" else words.exact(given, 10)
    if (room := findings.ranges.get(variable)) is None or room.low == room.high:
        bounded = axis.low is not None and axis.high is not None
        width = (axis.high - axis.low) / 100 if bounded else abs(given) / 100
    else:
        width = (room.high - room.low) / 3
    short = words.rounded(given, min(width, given / 10) if axis.log else width)
    low, high = -inf if axis.low is None else axis.low, inf if axis.high is None else axis.high
    return words.exact(min(max(short, low), high), 12)


def amount(found: Interval, of: float | None = None) -> str:
    """The mean, or another number `of` the same estimate, with the digits that it supports."""
    most = 10 if entry(found).below else 4  # an exact value has all its digits in the table
    return words.form_of(found.mean, *found.ci, most)(found.mean if of is None else of)


def interval(found: Interval) -> str:
    """The interval in brackets, after a space; nothing if it has no width or is not known."""
    ends = entry(found).below
    return f" (95% interval {ends})" if ends else ""


def entry(found: Interval) -> Entry:
    if not isfinite(found.mean):
        return Entry(words.MISSING)
    return Entry(*words.estimate(found.mean, *found.ci, most=10), value=found.mean)


def common_range(curves: Vector, bands: Vector, dots: Any = ()) -> tuple[float, float]:
    """The ends of an axis: all of the curves, and as much of the rest as leaves those readable.

    `bands` has a row of lower ends, and one of upper ends.
    """
    values, low, high = np.concatenate([curves, *bands, dots]), curves.min(), curves.max()
    reach = max((high - low) / 2, np.median(bands[1] - bands[0]))
    low, high = max(values.min(), low - reach), min(values.max(), high + reach)
    margin = 0.02 * (high - low) or 0.1 * abs(high) or 1
    return float(low - margin), float(high + margin)


def chief_variables(findings: Findings) -> list[str]:
    """Those that a table of predictions has rows for: the most important, in the user's order."""
    chief = set(list(findings.importance or findings.answer)[:MOST_ROWS])
    return [name for name in findings.answer if name in chief]


def on_rows_left_out(findings: Findings) -> str:
    size = len(findings.answer)
    return f" It has {MOST_ROWS} of the {size:,} variables." * (size > MOST_ROWS)


def settings_table(
    findings: Findings, name: str, caption: str, others: Mapping[str, Setting]
) -> Table:
    """Other settings beside the answer, with what the model predicts for each."""
    answer, rows = findings.answer, []
    for variable in chief_variables(findings):
        own = answer[variable]
        shown = value(findings, variable, own)
        texts = [value(findings, variable, other.x[variable]) for other in others.values()]
        entries = [Entry(text, style="best" * (text != shown)) for text in texts]
        rows.append([Entry(variable, style="long"), Entry(shown), *entries])
    predicted = [findings.predict(findings.result.x), *(o.outputs for o in others.values())]
    for judged in dict.fromkeys([findings.objective, *findings.limits]):
        if all(judged in outputs for outputs in predicted):
            label = Entry(output_label(findings, judged), "predicted", style="long")
            rows.append([label, *(entry(outputs[judged]) for outputs in predicted)])
    note = "Bold marks what differs from the answer. Predictions stand above their 95% intervals."
    note += on_rows_left_out(findings)
    return Table(name, caption, ["", "The answer", *others], rows, note=note)

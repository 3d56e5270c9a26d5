"""Which candidates of `select` may be the best? Their means with intervals, and the contenders."""

import numpy as np
import pandas as pd

from noisysimplex.optimize.engine import setting
from noisysimplex.optimize.explain import Findings
from noisysimplex.report import words
from noisysimplex.report.charts import BLUE, GREY, Axis, Chart, Layer, Look, Panel, rule
from noisysimplex.report.document import Basis, Entry, Table, present
from noisysimplex.report.search import wording
from noisysimplex.report.search.wording import ANSWER, LONGEST_NAME, LOOKS, Part, named

CONTENDER, OUT = "may be the best", "ruled out"
MOST_DRAWN, MOST_LISTED = 25, 200  # candidates
MOST_OUTPUTS, MOST_PANELS = 12, 3


def part(findings: Findings) -> Part:
    result = findings.result
    table, sign = result.table, -1 if findings.maximize else 1
    by_mean = np.lexsort((sign * table["mean"], ~table["contender"])).tolist()
    order = list(dict.fromkeys([result["index"], *by_mean]))
    outputs = list(dict.fromkeys([findings.objective, *findings.limits, *findings.candidates]))
    items = present(
        _chart(findings, order[:MOST_DRAWN], outputs[: min(1 + len(findings.limits), MOST_PANELS)]),
        _table(findings, order[:MOST_LISTED], outputs[:MOST_OUTPUTS]),
    )
    return Part(_reply(findings), items, Basis.MEASURED)


def _reply(findings: Findings) -> str:
    result, size = findings.result, len(findings.result.table["n"])
    rivals = [at for at in result.contenders if at != result["index"]]
    reasons = ["be worse"] + ["break a limit"] * bool(findings.limits)
    why = " or to ".join(reasons + ["fail"] * bool(result.get("failures")))
    if not result.contenders:
        return "**None.** Each candidate was shown to break a limit, or mostly fails."
    if size == 1:
        return "There is only one candidate."
    if not rivals:
        return f"**Only this one.** With 95% confidence, every other was shown to {why}."
    still = f"**{len(rivals):,} others** were"
    if len(rivals) == 1:
        still = f"**One other**, {named(_name(findings, rivals[0]))}, was"
    out = " The rest are ruled out, with 95% confidence." * (len(rivals) < size - 1)
    means = result.table["mean"] * (-1 if findings.maximize else 1)
    if not findings.limits and means[rivals[0]] < means[result["index"]]:
        out += f" By now, **{named(_name(findings, rivals[0]))}** has the best mean."
    advice = "A larger budget would tell the contenders apart, unless they are about equally good."
    return f"{still} not shown to {why}.{out} {advice}"


def _name(findings: Findings, at: int) -> str:
    return words.cut(setting(findings.result.table["candidate"][at], 6), 200)


def _standing(findings: Findings, at: int) -> str:
    result = findings.result
    return ANSWER if at == result["index"] else CONTENDER if result.table["contender"][at] else OUT


def _part_shown(findings: Findings, shown: list[int]) -> str:
    size = len(findings.result.table["n"])
    return f" These are the first {len(shown)} of {size:,}." * (len(shown) < size)


def _chart(findings: Findings, shown: list[int], outputs: list[str]) -> Chart | None:
    rows = Axis(rows=[words.cut(_name(findings, at), LONGEST_NAME) for at in shown])
    panels = []
    for output in outputs:
        found = [findings.candidates[output][at] for at in shown]
        data = pd.DataFrame([(f.mean, *f.ci) for f in found], columns=["x", "low", "high"])
        data = data.assign(y=range(len(shown)), series=[_standing(findings, at) for at in shown])
        ends = [rule("limit", x=end) for end in findings.limits.get(output, ()) if end is not None]
        x = Axis(words.cut(wording.output_label(findings, output), LONGEST_NAME))
        if len(data := data[np.isfinite(data["x"])]):
            panels.append(Panel(x, rows, [*ends, Layer("dots", data)]))
    if not panels:
        return None
    looks = {ANSWER: LOOKS[ANSWER], CONTENDER: Look(BLUE), OUT: Look(GREY, hollow=True)}
    caption = "Each candidate's mean, with its 95% interval." + _part_shown(findings, shown)
    return Chart("candidates", caption, panels, looks, columns=2, narrowest=400, switches=False)


def _table(findings: Findings, shown: list[int], outputs: list[str]) -> Table:
    table = findings.result.table
    counts = {"Evaluations": table["n"]} | (
        {"Failed": table["failed"]} if table["failed"].any() else {}
    )
    rows = [
        [
            Entry(_name(findings, at), style="long"),
            Entry(_standing(findings, at), style="best" * bool(table["contender"][at])),
            *(wording.entry(findings.candidates[output][at]) for output in outputs),
            *(Entry(words.whole(count[at]), value=count[at]) for count in counts.values()),
        ]
        for at in shown
    ]
    labels = [wording.output_label(findings, output) for output in outputs]
    caption = "Means of all evaluations, above their 95% intervals." + _part_shown(findings, shown)
    note = "The answer was chosen by these, so they may flatter it; its figures above do not."
    return Table("candidates", caption, ["Candidate", "Standing", *labels, *counts], rows, 2, note)

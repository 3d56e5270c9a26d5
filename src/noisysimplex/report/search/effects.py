"""What matters? Each variable's share of the variation, and slices through the answer."""

import numpy as np
import pandas as pd

from noisysimplex.optimize.explain import Findings
from noisysimplex.report import words
from noisysimplex.report.charts import BLUE, Axis, Chart, Layer, Look, Panel
from noisysimplex.report.document import present
from noisysimplex.report.search import slices, wording
from noisysimplex.report.search.wording import (
    LONGEST_NAME,
    Part,
    listed,
    named,
    objective,
)

ENOUGH = 0.9  # of the variation: the variables that make it up are named
NEGLIGIBLE = 0.03  # times the largest share
MOST_IN_PROSE = 5
MOST_BARS, MOST_PANELS = 15, 3


def part(findings: Findings) -> Part:
    if findings.nothing_found:
        reply = f"**Nothing was found.** No variable's effect on {objective(findings)} stands out "
        return Part(reply + "from the noise, over the values that were tried.", [])
    items = present(_shares(findings), *slices.items(findings))
    if not findings.importance:
        plots = "The shares are not known. The plots show each variable's effect near the answer."
        return Part(plots, items) if items else wording.unanswered(findings)
    sentences = [_for_the_objective(findings), _for_the_limit(findings), _idle(findings)]
    return Part(" ".join(filter(None, sentences)), items)


def _for_the_objective(findings: Findings) -> str:
    shares, name = findings.importance, objective(findings)
    if len(shares) == 1:
        return f"Only **{listed(shares)}** was varied, and it moves {name}."
    count = int(np.searchsorted(np.cumsum(list(shares.values())), ENOUGH)) + 1
    first = [f"**{named(v)}** ({_percent(shares[v])})" for v in list(shares)[:count]]
    if count > MOST_IN_PROSE:
        return (
            f"The variation in {name} is spread over many variables, and it takes {count:,} to "
            f"make up {ENOUGH:.0%} of it. The first are {words.listed(first[:3])}."
        )
    mostly = "mostly " * (count < len(shares))
    return f"The variation in {name} comes {mostly}from {words.listed(first)}."


def _for_the_limit(findings: Findings) -> str:
    """The variable that matters most for the limited output, if there is just one such output."""
    limited = [name for name in findings.limits if name != findings.objective]
    if len(limited) != 1 or len(shares := findings.importance_by_output.get(limited[0], {})) < 2:
        return ""
    top = max(shares, key=lambda variable: shares[variable])
    largest = f"the largest share is that of **{named(top)}** ({_percent(shares[top])})"
    return f"For {named(limited[0])}, {largest}."


def _idle(findings: Findings) -> str:
    """The variables that matter neither for the objective nor for a limit."""
    if not findings.limits.keys() <= findings.checks.keys():
        return ""
    by_output = (findings.importance_by_output.get(name, {}) for name in findings.limits)
    matter: set[str] = set()
    for shares in (findings.importance, *by_output):
        least = NEGLIGIBLE * max(shares.values(), default=0)
        matter |= {variable for variable, share in shares.items() if share >= least}
    idle = [v for v, axis in findings.variables.items() if v not in matter and axis.kind != "fixed"]
    return f"There is little or no effect of {listed(idle, 4)}." * bool(idle)


def _percent(share: float) -> str:
    return "under 1%" if share < 0.005 else "over 99%" if 0.995 <= share < 1 else f"{share:.0%}"


def _shares(findings: Findings) -> Chart | None:
    if len(findings.importance) < 2:
        return None
    by_output = {findings.objective: findings.importance}
    if len(findings.limits) < MOST_PANELS:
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

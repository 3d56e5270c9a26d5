"""Would more budget help? By how much the answer may be beaten, and which bounds hold it back."""

from collections.abc import Iterator
from math import inf, isfinite, isnan, nan

from noisysimplex.optimize.explain import Findings
from noisysimplex.optimize.statistics import Verdict
from noisysimplex.report import words
from noisysimplex.report.document import Entry, Item, Table
from noisysimplex.report.search import wording
from noisysimplex.report.search.wording import Part, named, objective, value

SMALL = 0.05  # of the objective, or of the gain over the start


def part(findings: Findings) -> Part:
    near, anywhere = _bounds(findings)
    if broken := wording.limits_that_are(findings, Verdict.BROKEN):
        found = _for_broken_limits(findings, broken)
    elif isnan(near) and isnan(anywhere):
        found = wording.unanswered(findings)
    else:
        reply = " ".join([f"**{_verdict(findings)}**", *_gains(findings)])
        found = Part(reply, [*_table(findings), *_better(findings)])
    return found._replace(reply=f"{found.reply} {_pressed(findings)}".strip())


def _for_broken_limits(findings: Findings, broken: list[str]) -> Part:
    limits = wording.limits_on(broken)
    if any(cost.levels[0] <= cost.limit <= cost.levels[-1] for cost in findings.limit_costs):
        reply = f"**Probably.** Other settings are predicted to keep {limits}."
        return Part(reply, list(_better(findings)))
    if findings.limit_costs:
        return Part(f"**Perhaps not.** So far, no setting is predicted to keep {limits}.", [])
    return wording.unanswered(findings)


def _bounds(findings: Findings) -> tuple[float, float]:
    """The most that is to be gained close to the answer, and anywhere. NaN if it is not known."""
    return findings.gap_nearby.ci[1] if findings.gap_nearby else nan, findings.gap.ci[1]


def _verdict(findings: Findings) -> str:
    near, anywhere = _bounds(findings)
    if unsure := wording.limits_that_are(findings, Verdict.UNCONFIRMED):
        return f"Yes: it may confirm {wording.limits_on(unsure)}."
    if findings.better is not None:
        return "Probably."
    # With few evaluations the tolerance is as wide as the noise, and a gain of that size matters.
    sizes = findings.result.fun, getattr(findings.result.get("gain"), "mean", 0)
    little = min(findings.tolerance, SMALL * max(map(abs, filter(isfinite, sizes)), default=0))
    if anywhere <= little:
        return "Hardly."
    return "Only by looking further." if near <= little else "Perhaps."


def _gains(findings: Findings) -> Iterator[str]:
    (near, anywhere), name = _bounds(findings), objective(findings)
    # The gain close to the answer is worth a sentence only if much more may lie further away.
    apart = not (isnan(near) or anywhere <= max(1.5 * near, findings.tolerance))
    if findings.better is not None:
        gain = words.about(-findings.better.cost.mean)
        yield f"Other settings are predicted to improve {name} by about **{gain}**."
    elif apart and near > 0:
        yield f"Close to the answer, {name} may improve by up to **{words.about(near)}**."
    elif apart:
        yield f"Nothing close to the answer is likely to improve {name}."
    where = "Further away" if apart and findings.better is None else "In all"
    if isnan(anywhere):
        yield "The model cannot tell what lies further away."
    elif anywhere == inf:
        yield f"The gain has no known bound, since {words.plain(findings.gap.doubt)}."
    elif apart or findings.better is not None:
        yield f"{where}, a gain of up to {words.about(anywhere)} cannot be ruled out."
    elif anywhere > 0:
        yield f"The best settings may improve {name} by up to **{words.about(anywhere)}**."
    else:
        yield f"No other settings are likely to improve {name}."


def _table(findings: Findings) -> Iterator[Item]:
    gaps = {"close to the answer": findings.gap_nearby, "anywhere within the bounds": findings.gap}
    rows = [
        [Entry(where, style="long"), Entry(words.about(gap.mean)), Entry(words.about(gap.ci[1]))]
        for where, gap in gaps.items()
        if gap is not None and isfinite(gap.ci[1])
    ]
    within = " and keep the limits" * bool(findings.limits)
    caption = f"By how much the best settings may improve {objective(findings)}{within}."
    note = (
        "The last column is the end of a 95% interval. Close is within a tenth of each variable's "
        "range. No model can allow for a better region of which the evaluations show no sign."
    )
    if rows:
        yield Table("gap", caption, ["Where", "Expected", "At most"], rows, note=note)


def _better(findings: Findings) -> Iterator[Item]:
    if findings.better is not None:
        caption = "**Settings that are predicted to be better.** Simulate them before you use them."
        better = {"Predicted best": findings.better}
        yield wording.settings_table(findings, "better", caption, better)


def _pressed(findings: Findings) -> str:
    bounds = []
    for name, side in findings.pressed.items():
        axis = findings.variables[name]
        bound = value(findings, name, axis.low if side == "lower" else axis.high)
        end = "the end of the list" if axis.kind == "choice" else f"the {side} bound"
        bounds.append(f"{end} of **{named(name)}** ({named(bound)})")
    advice = f"The answer presses on {words.listed(bounds, 4)}, so wider bounds may do better."
    return advice * bool(bounds)

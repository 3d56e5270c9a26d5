"""Would more budget help? By how much the answer may be beaten, and which bounds hold it back."""

from collections.abc import Iterator
from math import isfinite

from noisysimplex.optimize.explain import Findings
from noisysimplex.optimize.statistics import Interval, Verdict
from noisysimplex.report import words
from noisysimplex.report.document import Item
from noisysimplex.report.search import wording
from noisysimplex.report.search.wording import Part, named, objective, value


def part(findings: Findings) -> Part:
    if broken := wording.limits_that_are(findings, Verdict.BROKEN):
        found = _for_broken_limits(findings, broken)
    elif isfinite((gap := findings.gap).ci[1]):
        found = Part(_reply(findings), [*_gaps(findings), *_better(findings)])
    else:
        why = "" if findings.doubt or not gap.doubt else f"since {words.plain(gap.doubt)}"
        found = wording.unanswered(findings, why)
    return found._replace(reply=f"{found.reply} {_pressed(findings)}".strip())


def _for_broken_limits(findings: Findings, broken: list[str]) -> Part:
    limits = wording.limits_on(broken)
    if any(cost.levels[0] <= cost.limit <= cost.levels[-1] for cost in findings.limit_costs):
        reply = f"**Probably.** Other settings are predicted to keep {limits}."
        return Part(reply, list(_better(findings)))
    if findings.limit_costs:
        return Part(f"**Perhaps not.** So far, no setting is predicted to keep {limits}.", [])
    return wording.unanswered(findings)


def _reply(findings: Findings) -> str:
    name, most, near = objective(findings), findings.gap.ci[1], _nearby(findings)
    at_most = words.about(near.ci[1])
    if findings.better is not None:
        gain = words.about(-findings.better.cost.mean)
        reply = f"**Probably.** Other settings are predicted to improve {name} by about **{gain}**."
    elif near.ci[1] > findings.tolerance:
        reply = f"**Perhaps.** Other settings may improve {name} by up to **{at_most}**."
    else:
        reply = (
            "**Hardly.**" if near is findings.gap else "**Hardly, where the search has looked.**"
        )
        by = f" by more than **{at_most}**" * (near.ci[1] > 0)
        reply += f" No other settings are likely to improve {name}{by}."
    if near is not findings.gap:
        reply += f" Regions that were hardly tried could hide a gain of up to {words.about(most)}."
    if unsure := wording.limits_that_are(findings, Verdict.UNCONFIRMED):
        _, _, rest = reply.removeprefix("**").partition("** ")
        return f"**Yes**, it may settle {wording.limits_on(unsure)}. {rest}"
    return reply


def _nearby(findings: Findings) -> Interval:
    """The gap among the points near evaluations, or the whole gap if that is much the same."""
    gap, near = findings.gap, findings.gap_nearby
    return near if near and gap.ci[1] > max(1.5 * near.ci[1], findings.tolerance) else gap


def _gaps(findings: Findings) -> Iterator[Item]:
    gap, near = findings.gap, _nearby(findings)
    within = "within the bounds" + " and limits" * bool(findings.limits)
    yield (
        f"The best point {within} is predicted to beat the answer's {_label(findings)} by "
        f"**{wording.amount(gap)}**{wording.interval(gap)}."
        + (
            f" Among the points near those that were tried, it is **{wording.amount(near)}**"
            f"{wording.interval(near)}."
        )
        * (near is not gap)
        + " That is all that a longer search stands to gain, unless there is a better region of "
        "which the evaluations show no sign."
    )


def _label(findings: Findings) -> str:
    return named(wording.output_label(findings, findings.objective))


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
        bounds.append(f"the {side} bound of **{named(name)}** ({named(bound)})")
    advice = f"The answer presses on {words.listed(bounds, 4)}, so wider bounds may do better."
    return advice * bool(bounds)

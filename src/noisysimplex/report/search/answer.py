"""What should I do? The answer, and what its confirmation sample measured."""

import re
from collections.abc import Iterator, Mapping
from math import isfinite

from noisysimplex.optimize.engine import answer_of, columns_of, has_gain, setting
from noisysimplex.optimize.explain import Findings
from noisysimplex.optimize.methods import Status
from noisysimplex.optimize.statistics import (
    Interval,
    Judgement,
    Verdict,
    excess,
    limit_in_words,
    survivor_interval,
)
from noisysimplex.report import words
from noisysimplex.report.document import (
    Abreast,
    Basis,
    Bullets,
    Commands,
    Entry,
    Fold,
    Table,
    present,
)
from noisysimplex.report.search import wording
from noisysimplex.report.search.wording import Part, amount, interval, listed, named, objective

MOST_IN_PROSE = 6  # variables
_NO_ANSWER = Status.DIVERGED, Status.NOT_FINITE
_ADVICE = {
    Verdict.BROKEN: "Widen the bounds, relax the limit, or search from a start that keeps it.",
    Verdict.UNCONFIRMED: "A larger budget may settle it.",
    Verdict.UNCHECKED: "That takes evaluations at the answer that do not fail.",
}


def headline(findings: Findings) -> str:
    """What a reader must know if they read nothing else. It is plain text."""
    result, name = findings.result, objective(findings)
    if result.status == Status.UNFINISHED:
        return f"The search is not finished, after {words.counted(result.nfev, 'evaluation')}"
    if result.status == Status.DIVERGED:
        return f"There is no answer: the search ran off, and {name} may have no best value"
    if result.status == Status.NOT_FINITE:
        return "There is no answer: the simulator fails where the search ended"
    kind = "candidate" if "contenders" in result else "setting"
    if unmet := _unmet(findings):
        return f"No {kind} was shown to keep {wording.limits_on(unmet)}"
    limits = wording.limits_on(list(findings.limits)) if findings.limits else ""
    limits = f"all {limits}" if limits[:1].isdigit() else limits
    if _is_no_better(findings):
        return f"Nothing was found: no variable moves {name} more than the noise does"
    if "contenders" in result:
        if (count := len(result.contenders)) > 1:
            return f"{count:,} of {len(result.table['n']):,} candidates may be the best"
        winner = named(setting(result.x, 6))
        return f"The best candidate{f' that keeps {limits}' * bool(limits)} is {winner}"
    if not _is_measured(findings):
        return "The search has an answer, but did not confirm it"
    reached, keep = (
        amount(result.outputs[findings.objective]),
        f", and keep {limits}" * bool(limits),
    )
    if findings.trade_offs:
        keep += f", but {listed(findings.trade_offs[0].variables, 3)} are not pinned down"
    if (gain := _gain(findings)) and gain.ci[0] > 0:
        change = f"{'raise' if findings.maximize else 'lower'} {name} by {amount(gain)}"
        return f"New settings {change}, to {reached}{keep}"
    return f"The best settings found bring {name} to {reached}{keep}"


def part(findings: Findings) -> Part:
    tables = Abreast([_variables(findings), _outputs(findings)])
    remarks = list(_remarks(findings))
    items = present(tables, Bullets(remarks) if remarks else None, _exactly(findings))
    basis = Basis.MEASURED if _is_measured(findings) else None
    return Part(" ".join(filter(None, _reply(findings))), items, basis)


def _reply(findings: Findings) -> Iterator[str]:
    result, unmet = findings.result, _unmet(findings)
    settings = _in_prose(findings)
    if result.status in _NO_ANSWER:
        yield "**Do not use this answer.**"
        if result.status == Status.DIVERGED:
            yield "Give the variables bounds, and search again."
        else:
            yield "Find out why the simulator fails, or set bounds that keep the search from there."
    elif result.status == Status.UNFINISHED:
        yield f"The best guess so far is **{settings}**. Let the search finish before you act."
    elif not _is_measured(findings):
        yield f"The best guess is **{settings}**, but no new evaluations have confirmed it."
    elif unmet:
        yield f"**Do not act on this answer yet.** The nearest was {settings}."
        yield from _how_near(findings, unmet)
    elif _is_no_better(findings) and not findings.limits:
        yield "**Change nothing on this evidence.** The search ended at a point like any other."
        yield _value(findings)
    else:
        rivals = len(result.get("contenders", ())) > 1
        yield f"The search chose **{settings}**." if rivals else f"Use **{settings}**."
        yield _value(findings)
        yield _against_the_start(findings)
        yield _limits_met(findings)
    if failures := result.get("failures"):
        yield f"**{failures:,} of {result.nfev:,} evaluations failed**, and the means omit them."
    if _is_measured(findings) and result.status not in _NO_ANSWER:
        yield _doubt(findings)


def _doubt(findings: Findings) -> str:
    outputs, judged = findings.result.outputs, dict.fromkeys([findings.objective, *findings.limits])
    if not (doubts := {name: outputs[name].doubt for name in judged if outputs[name].doubt}):
        return ""
    first, *others = dict.fromkeys(doubts.values())
    why = "see below" if others or ";" in first else first
    names = words.listed(wording.output(findings, name) for name in doubts)
    return f"Take the interval of {names} with care: {why}."


def _in_prose(findings: Findings) -> str:
    answer = answer_of(findings.result)
    if len(answer) > MOST_IN_PROSE:
        return f"the {len(answer):,} settings in the table below"
    if "contenders" in findings.result and not isinstance(findings.result.x, Mapping):
        return f"the candidate {named(setting(findings.result.x, 6))}"
    values = {name: wording.value(findings, name, given) for name, given in answer.items()}
    return words.listed(f"{named(name)} = {named(text)}" for name, text in values.items())


def _value(findings: Findings) -> str:
    found = findings.result.outputs[findings.objective]
    return f"There, {objective(findings)} is **{amount(found)}**{interval(found)}."


def _against_the_start(findings: Findings) -> str:
    if (gain := _gain(findings)) is None:
        return "That is where the search started." * _is_the_start(findings)
    better, worse = ("higher", "lower") if findings.maximize else ("lower", "higher")
    if gain.ci[0] > 0:
        return f"That is **{amount(gain)} {better}** than at the start{interval(gain)}."
    if gain.ci[1] >= 0:
        if not has_gain(findings.result):
            return "The start has too few evaluations to show a gain over it."
        return "That is **not shown to be better** than at the start."
    start = _at_the_start(findings)
    limits = findings.limits.items() if start else ()
    broken = [name for name, ends in limits if excess(ends, start[name].mean, start[name].mean) > 0]
    why = f", which breaks {wording.limits_on(broken)}" if broken else ""
    if findings.limits and not start:
        why = f", which was not shown to keep {wording.limits_on(list(findings.limits))}"
    return f"That is **{amount(gain, -gain.mean)} {worse}** than at the start{why}."


def _limits_met(findings: Findings) -> str:
    if (count := len(findings.limits)) != 1:
        return f"{'Both' if count == 2 else f'All {count}'} limits are met." * bool(count)
    ((name, limit),) = findings.limits.items()
    found = findings.result.outputs[name]
    return f"At {amount(found)}, {named(name)} keeps its limit of {limit_in_words(limit)}."


def _how_near(findings: Findings, unmet: list[str]) -> Iterator[str]:
    judgements = wording.judgements(findings)
    for name in unmet[:2]:
        limit, found = findings.limits[name], findings.result.outputs[name]
        yield f"There, {named(name)} must be {limit_in_words(limit)}, and"
        if judgements[name].verdict == Verdict.UNCHECKED:
            yield "could not be checked."
        elif (by := excess(limit, found.mean, found.mean)) > 0:
            yield f"is **{amount(found)}**{interval(found)}, which misses by {amount(found, by)}."
        else:
            yield f"is **{amount(found)}**{interval(found)}, which is too close to tell."
    if len(unmet) > 2:
        yield f"The table has {words.counted(len(unmet) - 2, 'more such limit')}."
    verdict, (low, high) = judgements[unmet[0]].verdict, findings.result.outputs[unmet[0]].ci
    # A mean just beyond its limit, with an interval that reaches back within it, may be chance.
    close = verdict == Verdict.BROKEN and excess(findings.limits[unmet[0]], high, low) <= 0
    if verdict == Verdict.BROKEN and not close and "contenders" in findings.result:
        yield "Relax the limit, or add other candidates."
    else:
        yield _ADVICE[Verdict.UNCONFIRMED if close else verdict]


def _variables(findings: Findings) -> Table:
    answer, start = answer_of(findings.result), findings.start

    def values(x: dict[str, object], style: str) -> list[Entry]:
        texts = (wording.value(findings, name, x[name]) for name in answer)
        return [Entry(text, style=style + " long" * (len(text) > 20)) for text in texts]

    columns = {"Variable": [Entry(name, style="long") for name in answer]}
    columns["Answer"] = values(answer, "best")
    if start:
        columns["Start"] = values(start, "")
    bounds = [Entry(_bounds(findings, name)) for name in findings.variables]
    if any(entry.text for entry in bounds):
        columns["Bounds"] = bounds
    return Table.of_columns("answer", "The settings.", columns)


def _bounds(findings: Findings, name: str) -> str:
    axis = findings.variables[name]
    if axis.kind in ("choice", "fixed"):
        return "fixed" * (axis.kind == "fixed")
    low, high = (None if end is None else words.exact(end) for end in (axis.low, axis.high))
    if low and high:
        return f"{low} to {high}"
    return f"at least {low}" if low else f"at most {high}" if high else ""


def _outputs(findings: Findings) -> Table:
    result, judgements = findings.result, wording.judgements(findings)
    names = list(
        dict.fromkeys([findings.objective, *_unmet(findings), *judgements, *result.outputs])
    )
    columns = {"Output": [Entry(wording.output_label(findings, n), style="long") for n in names]}
    if _is_measured(findings):
        columns["At the answer"] = [wording.entry(result.outputs[name]) for name in names]
        count = words.counted((result.history["phase"] == "confirm").sum(), "new evaluation")
        caption = f"Measured means, above their 95% intervals, from {count} at the answer"
    else:
        predicted = {} if findings.doubt or "table" in result else findings.predict(result.x)
        columns["Predicted"] = [
            wording.entry(predicted[name]) if name in predicted else Entry(words.MISSING)
            for name in names
        ]
        caption = (
            "Nothing is measured at the answer yet. Predictions stand above their 95% intervals"
        )
    if judgements:
        columns["Limit"] = [
            _verdict(findings, name, judgements[name]) if name in judgements else Entry()
            for name in names
        ]
    if start := _at_the_start(findings):
        columns["At the start"] = [wording.entry(start[name]) for name in names]
        caption += f" and {(result.history['phase'] == 'start').sum():,} at the start"
    return Table.of_columns("outputs", f"{caption}.", columns)


def _verdict(findings: Findings, name: str, judgement: Judgement) -> Entry:
    limit, verdict = limit_in_words(findings.limits[name]), judgement.verdict
    if verdict == Verdict.MET and judgement.remark:
        return Entry("met, with a doubt", limit, style="open")
    return Entry(
        verdict, limit, style={Verdict.MET: "yes", Verdict.BROKEN: "no"}.get(verdict, "open")
    )


def _remarks(findings: Findings) -> Iterator[str]:
    """The result's message, a sentence a line, without the verdicts that the table has."""
    result, message = findings.result, findings.result.message
    if gain := _gain(findings):
        yield f"The gain in {objective(findings)} over the start is {amount(gain)}{interval(gain)}."
    doubted: dict[str, list[str]] = {}
    for name, judgement in wording.judgements(findings).items():
        message = message.replace(judgement.remark, "")
        if _is_measured(findings) and (doubt := result.outputs[name].doubt):
            doubted.setdefault(doubt, []).append(name)
    # The first sentence says why the search ended, which the last section has.
    _, *sentences = re.split(r"(?<=\.) +(?=[A-Z\d])", message.strip())
    yield from (words.plain(s) for s in sentences if not s.endswith("every limit is met."))
    for doubt, names in doubted.items():
        yield f"The interval of {listed(names)} cannot be trusted: {doubt}."


def _exactly(findings: Findings) -> Fold | None:
    """The answer as it was measured, if the table rounds it."""
    answer = answer_of(findings.result)
    reals = {name: v for name, v in answer.items() if isinstance(v, float)}
    if all(wording.value(findings, name, v) == words.exact(v, 12) for name, v in reals.items()):
        return None
    lines = [f"{name} = {setting(v, 15)}" for name, v in answer.items()]
    return Fold("The answer with all its digits", [Commands(lines)])


def _is_measured(findings: Findings) -> bool:
    return "confirm" in findings.result.history["phase"]


def _is_the_start(findings: Findings) -> bool:
    start = findings.start
    return bool(start) and setting(start, 17) == setting(findings.answer, 17)


def _gain(findings: Findings) -> Interval | None:
    """None if the answer is the start, or if the start was not measured well enough to compare."""
    gain = findings.result.get("gain")
    return gain if gain and isfinite(gain.ci[0]) and not _is_the_start(findings) else None


def _is_no_better(findings: Findings) -> bool:
    """Whether the model found no effect, and no measured gain is far enough from 0 to refute it."""
    gain = _gain(findings)
    return findings.nothing_found and not (gain and gain.ci[0] > gain.mean / 2 > 0)


def _at_the_start(findings: Findings) -> dict[str, Interval]:
    if not (rows := findings.result.history["phase"] == "start").any():
        return {}
    return {name: survivor_interval(y[rows]) for name, y in columns_of(findings.result)[2].items()}


def _unmet(findings: Findings) -> list[str]:
    """The outputs whose limits are not shown to be met, with the broken ones first."""
    return wording.limits_that_are(findings, *_ADVICE)

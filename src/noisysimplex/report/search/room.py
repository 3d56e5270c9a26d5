"""How much room is there? How far variables can move, and other settings that are as good."""

from collections.abc import Iterator
from string import ascii_uppercase

from noisysimplex.optimize.explain import Findings, Range, TradeOff
from noisysimplex.optimize.statistics import Verdict
from noisysimplex.report import words
from noisysimplex.report.document import Entry, Item, Table
from noisysimplex.report.search import wording
from noisysimplex.report.search.wording import Part, listed, named, objective, value

MOST_IN_PROSE = 3  # ranges
MOST_TRADE_OFFS = 3  # that get a table


def part(findings: Findings) -> Part:
    if wording.limits_that_are(findings, Verdict.BROKEN):
        return Part("None, since the answer breaks a limit.", [], None)
    if not findings.ranges:
        return wording.unanswered(findings)
    tables: list[Item] = []
    for at, trade_off in enumerate(findings.trade_offs[:MOST_TRADE_OFFS], 1):
        ends = dict(zip(("One extreme", "The other"), trade_off.ends, strict=True))
        caption = f"**How {listed(trade_off.variables)} make up for each other.**"
        tables.append(wording.settings_table(findings, f"trade-off-{at}", caption, ends))
    if findings.alternatives:
        letters = zip(ascii_uppercase, findings.alternatives, strict=False)
        others = {f"Option {letter}": setting for letter, setting in letters}
        caption = "**Other settings that are about as good.** Simulate one before you use it."
        tables.append(wording.settings_table(findings, "alternatives", caption, others))
    return Part(" ".join(_reply(findings)), [_ranges(findings), *tables])


def _reply(findings: Findings) -> Iterator[str]:
    free = [name for name, room in findings.ranges.items() if _can_move(room)]
    if findings.trade_offs:
        yield from (_undetermined(findings, t) for t in findings.trade_offs[:MOST_TRADE_OFFS])
    elif free:
        chief = sorted(free, key=lambda name: -findings.importance.get(name, 0))[:MOST_IN_PROSE]
        moves = [f"{named(n)} can be **{named(_span(findings, n))}**" for n in free if n in chief]
        lead = "Moved one at a time," if len(free) > 1 else "On its own,"
        yield f"{lead} {words.listed(moves)}, {_at_little_cost(findings)}."
        if more := len(free) - len(chief):
            yield f"The table has {words.counted(more, 'more range')}."
    else:
        ended_by = {end for room in findings.ranges.values() for end in room.ended_by}
        why = [text for end, text in _consequences(findings).items() if end in ended_by]
        yield "**No variable can move alone.**"
        yield f"A step in any one {_either(why)}." if why else "Each is held by its bounds."
    if count := len(findings.alternatives):
        others = (
            "A clearly different setting is" if count == 1 else "Clearly different settings are"
        )
        yield f"{others} about as good."


def _at_little_cost(findings: Findings) -> str:
    worse = f"with {objective(findings)} at most {words.about(findings.tolerance)} worse"
    return worse + " and the limits kept" * bool(findings.limits)


def _consequences(findings: Findings) -> dict[str, str]:
    """What a step beyond a range does, by the reason for which the range ends."""
    return {
        "cost": f"worsens {objective(findings)} by more than {words.about(findings.tolerance)}",
        "limit": "puts a limit at risk",
        "constraint": "breaks a constraint",
        "failures": "risks failures",
        "evidence": "goes beyond what is known",
    }


def _either(options: list[str]) -> str:
    return " or ".join(filter(None, [", ".join(options[:-1]), options[-1]]))


def _undetermined(findings: Findings, trade_off: TradeOff) -> str:
    first, *others = trade_off.variables
    ends = sorted(end.x[first] for end in trade_off.ends)
    low, high = (value(findings, first, end) for end in ends)
    most = max(end.cost.mean for end in trade_off.ends)
    loss = f"gets about {words.about(most)} worse at most" if most > 0 else "gets no worse"
    return (
        f"**The evaluations cannot pin down {listed(trade_off.variables)}**, which trade off: "
        f"{named(first)} can be anything from {low} to {high} if {listed(others)} "
        f"make{'s' * (len(others) == 1)} up for it, and {objective(findings)} {loss}."
    )


def _can_move(room: Range) -> bool:
    return room.low != room.high if room.values is None else len(room.values) > 1


def _span(findings: Findings, name: str) -> str:
    if (room := findings.ranges[name]).values is not None:
        names, more = [value(findings, name, v) for v in room.values], len(room.values) - 8
        return _either([*names[:8], f"{more} others"] if more > 1 else names)
    return " to ".join(dict.fromkeys(value(findings, name, end) for end in (room.low, room.high)))


def _ranges(findings: Findings) -> Table:
    reasons = {
        "cost": f"{wording.output_label(findings, findings.objective)} worsens",
        "limit": "a limit",
        "bound": "its bound",
        "constraint": "a constraint",
        "failures": "failures",
        "evidence": "too little is known",
    }
    rows = []
    for name in wording.chief_variables(findings):
        if (room := findings.ranges.get(name)) is None:
            continue
        answer, span = value(findings, name, findings.answer[name]), _span(findings, name)
        below, above = (words.cut(reasons[end], 30) for end in room.ended_by)
        why = below if below == above else f"below: {below}; above: {above}"
        texts = name, answer, span if _can_move(room) else "no room", why * (not room.values)
        styles = "long", "long", "long" + " best" * _can_move(room), "long"
        rows.append([Entry(text, style=style) for text, style in zip(texts, styles, strict=True)])
    caption = f"How far each variable can move alone, {_at_little_cost(findings)}."
    columns = ["Variable", "Answer", "Can be", "What stops it"]
    note = "Moving several at once may cost more." + wording.on_rows_left_out(findings)
    return Table("ranges", caption, columns, rows, 4, note)

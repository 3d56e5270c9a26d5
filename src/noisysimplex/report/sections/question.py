"""A study of pairs opens with its own question: which is better, by how much, and how surely."""

from collections.abc import Iterator
from functools import partial
from math import isnan
from typing import Any

from noisysimplex.analysis.block import OVERALL
from noisysimplex.report import words
from noisysimplex.report.document import Bullets, Entry, Item, Section, Table, views
from noisysimplex.report.results import Results, rows_on
from noisysimplex.report.sections import ranking, ratios
from noisysimplex.store.grid import Pair

MOST_IN_PROSE = 3
_SENTENCES = {
    "smaller": "{} has a smaller error than {}",
    "larger": "{} has a larger error than {}",
    "perhaps smaller": "{} may have a smaller error than {}",
    "perhaps larger": "{} may have a larger error than {}",
    "smaller, once": "{} came out with a smaller error than {}",
    "larger, once": "{} came out with a larger error than {}",
    "the same": "To within 1%, {} and {} have the same error",
    "not told apart": "{} is not shown to differ in error from {}",
    "unknown": "{} and {} have no ratio of errors",
}
_EQUAL = {"as large": "the same", "the evaluations": "as many evaluations"}


def asked(results: Results) -> list[Pair]:
    """The pairs in the config, or else those that set the user's variant against its base."""
    if results.study.pairs is not None:
        return results.pairs
    variants = {
        a.name for a in results.study.algorithms if a.kind == "method" and a.name != a.target
    }
    return [pair for pair in results.pairs if pair[0] in variants]


def section(results: Results) -> Section:
    pairs = asked(results)
    title = "Which method of each pair is better?"
    if len(firsts := {first for first, _ in pairs}) == 1:
        title = f"Is {firsts.pop()} better than {words.listed((b for _, b in pairs), 4)}?"
    text = (
        f"{ranking.design(results)} The **error D̄** is how far a method's answers are from the "
        "optimum on average. The **effort L** is the mean logarithm of the evaluations it spends."
    )
    answers = views("Protocol", results.protocols, partial(_answers, results, pairs))
    figure = ratios.chart(results, "ratios", [results.everything], pairs)
    notes = list(ranking.failures(results))
    if results.study.replications == 1:
        notes.insert(0, "**One replication cannot show whether a difference is more than luck.**")
    return Section("findings", title, [text, answers, *notes], [figure])


def _answers(results: Results, pairs: list[Pair], protocol: str) -> list[Item]:
    items: list[Item] = []
    if len(results.study.protocols) > 1:
        items.append(_against_other_protocols(results, pairs, protocol))
    if len(pairs) <= MOST_IN_PROSE:
        lines = [" ".join(_answer(results, protocol, pair)) for pair in pairs]
        items.append(Bullets(lines) if len(lines) > 1 else lines[0])
    else:
        items += _in_a_table(results, protocol, pairs)
    one_against_all = len({a for a, _ in pairs}) == len(results.study.algorithms) - len(pairs) == 1
    if results.problems and not one_against_all:
        overall = ranking.verdict(results, protocol, brief=True)
        items.append(f"Of all the methods, by their median errors alone: {overall}")
    return items


def _in_a_table(results: Results, protocol: str, pairs: list[Pair]) -> Iterator[Item]:
    rows, remarks, findings = [], [], []
    for pair in pairs:
        overall = _overall(results, protocol, pair)
        findings.append(_finding(overall["D_bar"]))
        entries = (
            ratios.entry(results, overall[m], results.everything) for m in ("D_bar", "outputs")
        )
        rows.append([ratios.pair_entry(pair), Entry(findings[-1]), *entries])
        if caveats := " ".join(_caveats(results, overall["D_bar"])):
            remarks.append(f"{rows[-1][0].text}. {caveats}")
    smaller, larger = (findings.count(size) or "none" for size in ("smaller", "larger"))
    yield (
        f"**Of {len(pairs)} pairs, the first method has a clearly smaller error in {smaller} and "
        f"a clearly larger one in {larger}.**"
    )
    caption = f"The first method over the second{results.under(protocol)}{results.with_intervals}."
    caption = " ".join([caption, *ratios.legend([entry for row in rows for entry in row[2:]])])
    columns = ["Pair", "Its error is", "Ratio of D̄", "Ratio of evaluations"]
    yield Table(f"pairs-{protocol}", caption, columns, rows, labels=2)
    if remarks:
        yield Bullets(remarks)


def _against_other_protocols(results: Results, pairs: list[Pair], protocol: str) -> str:
    """The menu shows one protocol at a time, so this says where the others disagree with it."""
    sides: dict[str, dict[Pair, int]] = {}
    for row in results.table("ratios", function=OVERALL, measure="D_bar").itertuples():
        side = ratios.differs(row) * (1 if row.ratio > 1 else -1)
        sides.setdefault(row.protocol, {})[row.numerator, row.denominator] = side
    others = [
        f"`{name}`"
        for name, own in sides.items()
        if any(own[pair] != sides[protocol][pair] for pair in pairs)
    ]
    text = f"These are the findings{results.under(protocol)}."
    if others:
        return f"{text} **Some differ under {words.listed(others)}.**"
    return f"{text} Which method has the smaller error comes out alike under every protocol."


def _overall(results: Results, protocol: str, pair: Pair) -> dict[str, Any]:
    """The pair's row on all problems, by measure."""
    labels = {"protocol": protocol, "numerator": pair[0], "denominator": pair[1]}
    return {r.measure: r for r in results.table("ratios", function=OVERALL, **labels).itertuples()}


def _answer(results: Results, protocol: str, pair: Pair) -> Iterator[str]:
    overall = _overall(results, protocol, pair)
    error, spent = overall["D_bar"], overall["outputs"]
    headline = _SENTENCES[_finding(error)].format(*pair)
    evaluations = _times(spent, "the evaluations", interval=True)
    if error.problems:
        headline += f" on {words.counted(error.problems, 'problem')}" * bool(error.left_out)
        yield f"**{headline}.** Its D̄ is {_times(error, 'as large', interval=True)}."
        yield from _how_sure(error)
        yield from _by_problem(results, error)
        yield f"It spends {evaluations}, and its L is {_times(overall['L'], 'as large')}."
    else:
        yield f"**{headline}.** {pair[0]} spends {evaluations}."
    if spent.stuck > 0:
        without = _times(overall["outputs_without_loops"], "the evaluations")
        stuck = words.counted(spent.stuck, "run")
        yield f"Without the loops in which {stuck} got stuck, it spends {without}."
    yield from _caveats(results, error)


def _finding(row: Any) -> str:
    """What a ratio of D̄ shows of the first method's error: a key of `_SENTENCES`."""
    size = "smaller" if row.ratio < 1 else "larger"
    if not row.problems:
        return "unknown"
    if all(ratios.is_negligible(x) for x in (row.ratio, row.low, row.high) if not isnan(x)):
        return "the same"
    if isnan(row.low):
        return f"{size}, once"
    if ratios.differs(row):
        return size
    if row.low <= 1 <= row.high or ratios.is_negligible(row.ratio):
        return "not told apart"
    return f"perhaps {size}"


def _times(row: Any, what: str, interval: bool = False) -> str:
    value, span = words.estimate(row.ratio, row.low, row.high)
    if value == "1" and not span:
        return _EQUAL[what]
    return f"{value} times {what}" + f" (95% interval {span})" * bool(interval and span)


def _how_sure(row: Any) -> Iterator[str]:
    if (finding := _finding(row)).startswith("perhaps"):
        yield "With several pairs tested, that could still be chance."
    elif finding == "not told apart":
        yield "More replications would narrow that interval."


def _labels(row: Any) -> dict[str, str]:
    return {
        name: getattr(row, name) for name in ("protocol", "numerator", "denominator", "measure")
    }


def _by_problem(results: Results, overall: Any) -> Iterator[str]:
    rows = rows_on(results.table("ratios", **_labels(overall)), results.everything.problems)
    if len(rows) == 1 or results.study.replications == 1:
        return
    sure = [row.ratio for row in rows.itertuples() if ratios.differs(row)]
    smaller, larger = sum(r < 1 for r in sure) or "none", sum(r > 1 for r in sure) or "none"
    found = f"its error is clearly smaller on {smaller} and clearly larger on {larger}"
    yield f"Of the {len(rows):,} problems taken singly, {found if sure else 'none is clear'}."


def _caveats(results: Results, overall: Any) -> Iterator[str]:
    """What a mean over all problems hides: those it leaves out, and levels that reverse it."""
    if overall.left_out:
        yield _left_out(results, overall)
    for by in ratios.AXES:
        sides: dict[bool, list[str]] = {True: [], False: []}
        for pool in results.pools_by(by):
            (row,) = ratios.pooled(results, pool, **_labels(overall)).itertuples()
            if ratios.differs(row):
                sides[bool(row.ratio < 1)].append(pool.heading)
        if all(sides.values()):
            better, worse = (words.listed(sides[side]) for side in (True, False))
            at = "in" if by == "group" else "with"
            yield f"**It depends on the {by}:** better {at} {better}, and worse {at} {worse}."


def _left_out(results: Results, row: Any) -> str:
    reasons = []
    for name in (row.numerator, row.denominator):
        errors = results.table("summary", protocol=row.protocol, algorithm=name)["D_bar"]
        counts = {"unusable answers": errors.isna().sum(), "no error at all": (errors == 0).sum()}
        reasons += [f"{name} has {what} on {n:,}" for what, n in counts.items() if n]
    problems = words.counted(row.problems + row.left_out, "problem")
    return f"The ratio of D̄ leaves out {row.left_out:,.0f} of {problems}: {words.listed(reasons)}."

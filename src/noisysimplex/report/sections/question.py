"""A study of pairs opens with its own question: which is better, by how much, and how surely."""

from collections.abc import Iterator
from functools import partial
from math import isnan
from typing import Any

from noisysimplex.analysis.block import OVERALL
from noisysimplex.report import words
from noisysimplex.report.document import Bullets, Item, Section, views
from noisysimplex.report.results import Results, rows_on, where
from noisysimplex.report.sections import ranking, ratios
from noisysimplex.store.grid import Pair

MOST_IN_DETAIL = 3
MOST_LISTED = 12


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
    detailed = len(pairs) <= MOST_IN_DETAIL
    lines = [" ".join(_answer(results, protocol, pair, detailed)) for pair in pairs[:MOST_LISTED]]
    items: list[Item] = [Bullets(lines) if len(lines) > 1 else lines[0]]
    if len(results.study.protocols) > 1:
        items.insert(0, _against_other_protocols(results, pairs, protocol))
    if len(pairs) > MOST_LISTED:
        items.append(f"The other {len(pairs) - MOST_LISTED} pairs are in the tables below.")
    one_against_all = len({a for a, _ in pairs}) == len(results.study.algorithms) - len(pairs) == 1
    if results.problems and not one_against_all:
        overall = ranking.verdict(results, protocol, brief=True)
        items.append(f"Of all the methods, by their median errors alone: {overall}")
    return items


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


def _answer(results: Results, protocol: str, pair: Pair, detailed: bool) -> Iterator[str]:
    first, second = pair
    labels = {"protocol": protocol, "numerator": first, "denominator": second}
    rows = results.table("ratios", **labels)
    overall = {row.measure: row for row in where(rows, function=OVERALL).itertuples()}
    error, spent = overall["D_bar"], overall["outputs"]
    evaluations = _times(spent, "the evaluations", interval=detailed)
    if not error.problems:
        yield f"**{first} and {second} have no ratio of errors.** {first} spends {evaluations}."
    elif detailed:
        yield f"**{_finding(error)}.** Its D̄ is {_times(error, 'as large', interval=True)}."
        yield f"It spends {evaluations}, and its L is {_times(overall['L'], 'as large')}."
    else:
        yield f"**{_finding(error)}**: {_times(error, 'the D̄', interval=True)}, for {evaluations}."
    if detailed and spent.stuck > 0:
        without = _times(overall["outputs_without_loops"], "the evaluations")
        stuck = words.counted(spent.stuck, "run")
        yield f"Without the loops in which {stuck} got stuck, it spends {without}."
    if error.left_out:
        yield _left_out(results, protocol, error)
    if detailed and error.problems and results.study.replications > 1:
        yield from _how_sure(error)
        each = rows_on(where(rows, measure="D_bar"), results.everything.problems)
        yield from _by_problem([*each.itertuples()])
    yield from _reversals(results, labels)


def _finding(row: Any) -> str:
    first, second = row.numerator, row.denominator
    size = "smaller" if row.ratio < 1 else "larger"
    scope = f" on {words.counted(row.problems, 'problem')}" * bool(row.left_out)
    if all(ratios.is_negligible(x) for x in (row.ratio, row.low, row.high) if not isnan(x)):
        return f"{first} and {second} have the same error{scope}, to within 1%"
    if isnan(row.low):
        return f"{first} came out with a {size} error than {second}{scope}"
    if ratios.differs(row):
        return f"{first} has a {size} error than {second}{scope}"
    if _leaves_out_1(row):
        return f"{first} may have a {size} error than {second}{scope}"
    return f"{first} is not shown to differ from {second} in error{scope}"


def _times(row: Any, what: str, interval: bool = False) -> str:
    value, span = words.estimate(row.ratio, row.low, row.high)
    return f"{value} times {what}" + f" (95% interval {span})" * bool(interval and span)


def _how_sure(row: Any) -> Iterator[str]:
    if ratios.differs(row) or all(map(ratios.is_negligible, (row.low, row.high))):
        return
    if _leaves_out_1(row):
        yield "With several pairs tested, the difference in D̄ could still be chance."
    else:
        yield "More replications would narrow the interval of D̄."


def _leaves_out_1(row: Any) -> bool:
    return not (row.low <= 1 <= row.high or ratios.is_negligible(row.ratio))


def _by_problem(rows: list[Any]) -> Iterator[str]:
    if len(rows) == 1:
        return
    sure = [row.ratio for row in rows if ratios.differs(row)]
    smaller, larger = sum(r < 1 for r in sure) or "none", sum(r > 1 for r in sure) or "none"
    found = f"its error is clearly smaller on {smaller} and clearly larger on {larger}"
    yield f"Of the {len(rows):,} problems taken singly, {found if sure else 'none is clear'}."


def _reversals(results: Results, labels: dict[str, str]) -> Iterator[str]:
    """A mean over all problems would hide that the answer turns with the dimension, say."""
    for by in ratios.AXES:
        sides: dict[bool, list[str]] = {True: [], False: []}
        for pool in results.pools_by(by):
            (row,) = ratios.pooled(results, pool, measure="D_bar", **labels).itertuples()
            if ratios.differs(row):
                sides[bool(row.ratio < 1)].append(pool.heading)
        if all(sides.values()):
            better, worse = (words.listed(sides[side]) for side in (True, False))
            at = "in" if by == "group" else "with"
            yield f"**It depends on the {by}:** better {at} {better}, and worse {at} {worse}."


def _left_out(results: Results, protocol: str, row: Any) -> str:
    reasons = []
    for name in (row.numerator, row.denominator):
        errors = results.table("summary", protocol=protocol, algorithm=name)["D_bar"]
        counts = {"unusable answers": errors.isna().sum(), "no error at all": (errors == 0).sum()}
        reasons += [f"{name} has {what} on {n:,}" for what, n in counts.items() if n]
    problems = words.counted(row.problems + row.left_out, "problem")
    return f"The ratio of D̄ leaves out {row.left_out:,.0f} of {problems}: {words.listed(reasons)}."

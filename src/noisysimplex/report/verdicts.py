"""Whether the paper holds, in sentences. Claims are judged here by its own definitions."""

from collections.abc import Iterable

import pandas as pd

from noisysimplex.report import words
from noisysimplex.report.results import Results
from noisysimplex.study.analysis.claims.catalog import CLAIMS, ERROR, MAIN_CLAIMS, Claim
from noisysimplex.study.analysis.claims.logic import FAILS, HOLDS, INCONCLUSIVE, NOT_TESTABLE
from noisysimplex.study.grid import Protocol

VERDICTS = (HOLDS, FAILS, INCONCLUSIVE, NOT_TESTABLE)
_ONE = {HOLDS: "holds", FAILS: "fails", INCONCLUSIVE: "is inconclusive"}
_MANY = {HOLDS: "hold", FAILS: "fail", INCONCLUSIVE: "are inconclusive"}


def main_protocol(results: Results) -> str:
    return results.lead if results.lead in results.paper_protocols else results.paper_protocols[0]


def rows_of(results: Results, protocol: str | None) -> pd.DataFrame:
    """By claim and measure. Without a protocol: from the paper's own tables."""
    labels = {"source": "published"} if protocol is None else {"protocol": protocol}
    return results.table("claims", **labels).set_index(["claim", "measure"])


def verdicts_of(
    results: Results, protocol: str | None, claims: Iterable[Claim], estimated: bool = False
) -> list[str]:
    """With `estimated`, claims about error are judged on the searches' own estimates."""
    found = rows_of(results, protocol)["verdict"].to_dict()
    keys = ((c.name, c.measures[estimated and c.measures == ERROR]) for c in claims)
    return [found.get(key, NOT_TESTABLE) for key in keys]


def overall(results: Results) -> str | None:
    if not results.paper_protocols:
        return None
    protocol = main_protocol(results)
    main = verdicts_of(results, protocol, MAIN_CLAIMS)
    own = verdicts_of(results, None, CLAIMS).count(FAILS)
    in_itself = (
        f"Its own tables bear out {len(CLAIMS) - own} of the {len(CLAIMS)} claims in its text."
    )
    if set(main) == {NOT_TESTABLE}:
        return f"**This grid is too small to test the paper's main conclusions.** {in_itself}"
    failing = [
        c.statement for c, verdict in zip(MAIN_CLAIMS, main, strict=True) if verdict == FAILS
    ]
    named = f" The one that fails: {failing[0]}" if len(failing) == 1 else ""
    return (
        f"**{_answer(main)}** Of its {len(main)} main conclusions, {tally(main)} under "
        f"`{protocol}`.{named} {in_itself}"
    )


def tally(verdicts: list[str]) -> str:
    counts = {verdict: verdicts.count(verdict) for verdict in VERDICTS if verdict in verdicts}
    return words.listed(
        f"{n} {(_ONE if n == 1 else _MANY).get(verdict, 'cannot be tested on this grid')}"
        for verdict, n in counts.items()
    )


def families(results: Results) -> list[list[Protocol]]:
    """Each of the paper's protocols that the study varies, followed by its variants."""
    bases = [p for p in results.study.protocols if p.name in {v.base for v in results.variants}]
    return [[base, *(v for v in results.variants if v.base == base.name)] for base in bases]


def survival(results: Results) -> str | None:
    if not results.variants:
        return None
    family = families(results)[-1]
    table = [verdicts_of(results, protocol.name, MAIN_CLAIMS) for protocol in family]
    found = [set(verdicts) for verdicts in zip(*table, strict=True)]
    changes = f"{words.counted(len(family) - 1, 'variant')} of `{family[0].name}`"
    if all(verdicts <= {NOT_TESTABLE, INCONCLUSIVE} for verdicts in found):
        return f"**The study runs {changes}**, on a grid too small to judge the main conclusions."
    always, never = sum(v == {HOLDS} for v in found), sum(HOLDS not in v for v in found)
    return (
        f"**Across {changes}, {always} of the paper's {len(found)} main conclusions always "
        f"{'holds' if always == 1 else 'hold'}.** Under some settings only: "
        f"{len(found) - always - never}. Under none: {never}."
    )


def _answer(main: list[str]) -> str:
    if set(main) == {HOLDS}:
        return "The paper's main conclusions hold."
    if HOLDS in main:
        return "The paper holds in part."
    return (
        "The paper does not hold here."
        if FAILS in main
        else "This study cannot tell whether the paper holds."
    )

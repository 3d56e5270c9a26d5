"""The paper's claims under a few protocols. Every verdict is the one in `claims.csv`."""

from collections.abc import Iterator
from math import nan
from typing import Any

import pandas as pd

from noisysimplex.analysis.block import OVERALL, WITHOUT_LOOPS
from noisysimplex.paper.published import FUNCTIONS
from noisysimplex.paper.report import ideas
from noisysimplex.paper.report.rerun import (
    FAILS,
    HOLDS,
    INCONCLUSIVE,
    MAIN,
    NOT_TESTABLE,
    PROTOCOLS,
    PUBLISHED,
    Rerun,
    published_ratio,
    verdict_entry,
)
from noisysimplex.report import words
from noisysimplex.report.charts import (
    BLACK,
    BLUE,
    GREY,
    VERMILION,
    Axis,
    Chart,
    Layer,
    Look,
    Panel,
    dodged,
    looks_of,
    rule,
)
from noisysimplex.report.document import Entry, Fold, Item, Section, Table
from noisysimplex.report.results import MOST_PROTOCOLS, where
from noisysimplex.report.sections.measures import LOOP, NAMES
from noisysimplex.report.sections.ranking import failures

LOOKS = {
    HOLDS: Look(BLUE, size=0.7),
    INCONCLUSIVE: Look(GREY, "triangle", hollow=True, size=0.7),
    FAILS: Look(VERMILION, "square", size=0.7),
}
RULES = (
    "Each claim is restated as a range for a ratio between methods. It **holds** if the ratio's "
    "interval lies inside that range, **fails** if it lies outside, and is otherwise "
    "**inconclusive**, which does not mean false. These intervals allow for the number of claims, "
    "so they are wider than the 95% intervals above. The paper's own tables have none, and are "
    "taken as they stand. We have not seen the authors' code."
)
TOO_SMALL = "**This grid is too small to test its main conclusions.**"
COUNTED = ("Holds", "Fails", "Neither")
_LOOPS_DECIDE = "\N{DAGGER}"
_IF_LOOPS_COUNTED = f" {_LOOPS_DECIDE} Counting loops would change it."
THEIRS = "Paper's ratio"


def opening(rerun: Rerun) -> Section:
    # A verdict on searches that never move says little, so it stays off the first screen.
    still = [name for name in rerun.faithful if _is_still(rerun, name)]
    shown = [name for name in rerun.faithful if name not in still] or still
    main = main_rows(rerun)
    notes = [*_hardly_moving(still, main, shown), *stuck(rerun), *failures(rerun)]
    main = main[main["protocol"].isin([*shown, PUBLISHED])]
    text = f"We ran each of the paper's cases {words.counted(rerun.study.replications, 'time')}."
    if (tested := where(main, source="study").query("verdict != @NOT_TESTABLE")).empty:
        return ideas.opening(f"{text} {TOO_SMALL}", None, notes, None)
    text += f" {_protocols(shown)} {_tally(tested, shown, main['claim'].nunique())}"
    if len(shown) > MOST_PROTOCOLS:
        return ideas.opening(text, counted(main), notes, overview(main, "protocol"))
    return ideas.opening(text, _at_a_glance(main, shown), notes, _with_intervals(main, shown))


def section(rerun: Rerun) -> Section | None:
    rows = _deciding(rerun)
    if set(where(rows, source="study")["verdict"]) == {NOT_TESTABLE}:
        return None
    rest = rows[rows["topic"] != MAIN]
    items: list[Item] = [
        RULES,
        _table(rerun, "claims-main", main_rows(rerun)),
        smaller_claims(_table(rerun, "claims-other", rest)),
    ]
    if rerun.has_many:
        items.append(_every_protocol(rerun))
    return Section("claims", "The claims", items)


def smaller_claims(table: Table) -> Fold:
    functions = ", ".join(f"{number} `{name}`" for number, name in enumerate(FUNCTIONS, 1))
    text = (
        f"The paper numbers its functions: {functions}. A claim of a percentage also fails if the "
        "effect is much larger than it says."
    )
    return Fold(f"The {len(table.rows)} smaller claims", [text, table])


def stuck(rerun: Rerun) -> Iterator[str]:
    if count := (rerun.runs["loop_outputs"] > 0).sum():
        changed = where(main_rows(rerun), loops_decide="true")["claim"].nunique()
        yield (
            f"{LOOP} That happened in {count:,} of the {len(rerun.runs):,} runs. The claims on "
            "effort are judged **without loops**, and counting them would change verdicts on "
            f"{changed or 'none'} of these conclusions."
        )


def overview(main: pd.DataFrame, noun: str) -> Chart:
    """The main conclusions, with a point for each of many protocols."""
    series = main["verdict"].where(main["protocol"] != PUBLISHED, PUBLISHED)
    dots = main.assign(series=series, note=main["protocol"], low=nan, high=nan)
    caption = (
        f"A point is one {noun}, and grey is the range that the claim allows. The claim holds if "
        f"the {noun}'s whole confidence interval lies in the grey."
    )
    return _chart(dots, LOOKS, caption)


def about(claim: Any) -> Entry:
    """A claim in a table: its statement, and under it its place in the paper and its test."""
    below = f"Section: {claim.section}. On {NAMES[claim.measure]}. {claim.test}"
    return Entry(claim.statement, below, style="prose")


def counts(by_verdict: Any) -> list[Entry]:
    """The entries under the headings `COUNTED`."""
    numbers = ((verdict, by_verdict.get(verdict, 0)) for verdict in (HOLDS, FAILS, INCONCLUSIVE))
    return [
        verdict_entry(verdict, text=words.whole(n), value=n) if n else Entry(words.MISSING, value=0)
        for verdict, n in numbers
    ]


def _deciding(rerun: Rerun) -> pd.DataFrame:
    rows = rerun.table("claims", decides="true")
    return rows.assign(protocol=rows["protocol"].fillna(PUBLISHED))


def main_rows(rerun: Rerun) -> pd.DataFrame:
    return where(_deciding(rerun), topic=MAIN)


def _protocols(names: list[str]) -> str:
    if len(names) > MOST_PROTOCOLS:
        return f"The table counts the verdicts of {len(names)} **protocols**, or sets of settings."
    meanings = (f"`{name}` {PROTOCOLS[name]}" for name in names if name in PROTOCOLS)
    text = "A **protocol** settles what its text leaves open"
    return f"{text}: {found}." if (found := "; ".join(meanings)) else f"{text}."


def _tally(tested: pd.DataFrame, protocols: list[str], claims: int) -> str:
    """First what is the same under every protocol, since no one of them is the right one."""
    verdicts = tested.groupby("claim")["verdict"].agg(["first", "nunique"])
    names = [f"`{name}`" for name in protocols]
    same = verdicts[verdicts["nunique"] == 1]["first"].value_counts()
    verbs = {HOLDS: "hold", FAILS: "fail", INCONCLUSIVE: "remain"}
    parts = [
        f"{n} {verb}{'s' * (n == 1)}{' inconclusive' * (verdict == INCONCLUSIVE)}"
        for verdict, verb in verbs.items()
        if (n := int(same.get(verdict, 0)))
    ]
    under = f"all {len(names)} protocols" if len(names) > MOST_PROTOCOLS else words.listed(names)
    if parts:
        parts[0] += f" under {'both ' * (len(names) == 2)}{under}"
    if varying := len(verdicts) - int(same.sum()):
        parts.append(f"{varying} differ{'s' * (varying == 1)} between {'them' if parts else under}")
    which = f"its {claims}" if len(verdicts) == claims else f"the {len(verdicts)} testable"
    return f"**Of {which} main conclusions, {words.listed(parts)}.**"


def _is_still(rerun: Rerun, protocol: str) -> bool:
    best = rerun.table("ranking", protocol=protocol, group=OVERALL).iloc[0]
    return bool(best["error"] > 0.9 * best["start_error"])


def _hardly_moving(still: list[str], main: pd.DataFrame, shown: list[str]) -> Iterator[str]:
    if not still:
        return
    names = words.listed(f"`{name}`" for name in still)
    meaning = f", which {PROTOCOLS['printed']}" * (still == ["printed"])
    text = f"Under {names}{meaning}, the searches hardly leave their start."
    if shown != still:
        failing = where(main[main["protocol"].isin(still)], verdict=FAILS)["claim"].nunique()
        text += (
            f" **Our count leaves {'it' if len(still) == 1 else 'them'} out**, and "
            f"{failing or 'none'} of the conclusions {'fail' if failing > 1 else 'fails'} there."
        )
    yield text


def _at_a_glance(main: pd.DataFrame, protocols: list[str]) -> Table:
    found = {(row.claim, row.protocol): row for row in main.itertuples()}
    tested = where(main, source="study").query("verdict != @NOT_TESTABLE")
    rows = [
        [
            _conclusion(claim),
            *(_verdict(found[claim.claim, name], interval=False) for name in protocols),
            _theirs(found[claim.claim, PUBLISHED]),
        ]
        for claim in tested.drop_duplicates("claim").itertuples()
    ]
    caption = "Each verdict, above the ratio that decides it."
    caption += _IF_LOOPS_COUNTED * bool((tested["loops_decide"] == "true").any())
    return Table("conclusions", caption, ["Conclusion", *protocols, THEIRS], rows)


def counted(main: pd.DataFrame, noun: str = "protocol") -> Table:
    """The main conclusions under many protocols."""
    theirs = {row.claim: row for row in where(main, protocol=PUBLISHED).itertuples()}
    tested = where(main, source="study").query("verdict != @NOT_TESTABLE")
    rows = [
        [
            _conclusion(next(own.itertuples())),
            *counts(own["verdict"].value_counts()),
            _median(own["ratio"]),
            _theirs(theirs[name]),
        ]
        for name, own in tested.groupby("claim", sort=False)
    ]
    caption = f"How many {noun}s give each verdict, and the median of the ratio that decides it."
    return Table("conclusions", caption, ["Conclusion", *COUNTED, "Our ratio", THEIRS], rows)


def _conclusion(claim: Any) -> Entry:
    measure = "Judged without loops." * claim.measure.endswith(WITHOUT_LOOPS)
    return Entry(claim.statement, measure, style="prose")


def _median(ratios: pd.Series) -> Entry:
    """Their range sets its digits."""
    median = ratios.median()
    return Entry(words.estimate(median, ratios.min(), ratios.max())[0], value=median)


def _theirs(row: Any) -> Entry:
    return Entry(published_ratio(row.ratio), value=row.ratio)


def _with_intervals(main: pd.DataFrame, protocols: list[str]) -> Chart:
    """The main conclusions under each of a few protocols."""
    dots = main.assign(series=main["protocol"], note=main["verdict"] + ": " + main["deciding"])
    caption = (
        "Grey is the range that each claim allows. A claim holds if the whole bar, its confidence "
        "interval, lies in the grey."
    )
    return _chart(dots, looks_of(protocols), caption)


def _chart(dots: pd.DataFrame, looks: dict[str, Look], caption: str) -> Chart:
    """`dots` are rows of `claims.csv`, each with its series and its note."""
    dots, looks = dots.dropna(subset="ratio"), looks | {PUBLISHED: Look(BLACK, "diamond", True)}
    claims = where(dots, source="study").drop_duplicates("claim").reset_index(drop=True)
    dots = dots[dots["claim"].isin(claims["claim"])]
    rows = dots["claim"].map({claim: row for row, claim in enumerate(claims["claim"])})
    series = [name for name in looks if name in set(dots["series"])]
    points = dots[["low", "high", "series", "note"]].assign(
        x=dots["ratio"], y=dodged(rows, dots["series"], series)
    )
    ranges = pd.DataFrame(
        {"y": claims.index, "low": claims["range_low"], "high": claims["range_high"]}
    )
    layers = [Layer("spans", ranges), rule("no effect", x=1), Layer("dots", points)]
    x = Axis("Evaluations without loops, or error, over the rival method's", log=True)
    return Chart("claims", caption, [Panel(x, Axis(rows=list(claims["statement"])), layers)], looks)


def _verdict(row: Any, interval: bool = True) -> Entry:
    if row.verdict == NOT_TESTABLE:
        return verdict_entry(row.verdict)
    if row.protocol == PUBLISHED:
        return verdict_entry(row.verdict, published_ratio(row.ratio))
    ratio, span = words.estimate(row.ratio, row.low, row.high)
    below = ratio + f" ({span})" * bool(span and interval)
    return verdict_entry(
        row.verdict, below, row.verdict + _LOOPS_DECIDE * (row.loops_decide == "true")
    )


def _table(rerun: Rerun, name: str, claims: pd.DataFrame) -> Table:
    sources = [*(p for p in rerun.protocols if p in rerun.faithful), PUBLISHED]
    found = {(row.claim, row.protocol): row for row in claims.itertuples()}
    rows = [
        [about(claim), *(_verdict(found[claim.claim, source]) for source in sources)]
        for claim in where(claims, protocol=sources[0]).itertuples()
    ]
    caption = (
        "The verdict under each protocol. Under it is the ratio that decides, with its interval."
    )
    if any(found[key].loops_decide == "true" for key in found if key[1] in sources):
        caption += _IF_LOOPS_COUNTED
    return Table(name, caption, ["Claim", *sources], rows)


def _every_protocol(rerun: Rerun) -> Table:
    main, changes = main_rows(rerun), {p.name: p.changes for p in rerun.study.protocols}
    rows = [
        [
            Entry(name, words.settings(changes[name])),
            *(_verdict(row, interval=False) for row in where(main, protocol=name).itertuples()),
        ]
        for name in rerun.faithful
    ]
    caption = "The main conclusions under every protocol. Those on effort are judged without loops."
    caption += _IF_LOOPS_COUNTED * bool((main["loops_decide"] == "true").any())
    return Table("claims-protocols", caption, ["Protocol", *main["statement"].unique()], rows)

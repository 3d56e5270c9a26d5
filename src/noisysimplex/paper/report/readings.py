"""The paper's claims under every reading of its text. Each verdict is the one in its table."""

from typing import Any

import pandas as pd

from noisysimplex.paper.report import accuracy, claims, ideas
from noisysimplex.paper.report.rerun import (
    MAIN,
    NOT_TESTABLE,
    PUBLISHED,
    Rerun,
    published_ratio,
    verdict_entry,
)
from noisysimplex.report import words
from noisysimplex.report.charts import Axis, Chart, Layer, Panel, rule
from noisysimplex.report.document import Entry, Fold, Item, Section, Table, Views
from noisysimplex.report.results import where
from noisysimplex.report.sections.measures import NAMES
from noisysimplex.report.sections.ranking import failures

EVERY, SOME, NONE = "every reading", "some readings", "no reading"
QUESTIONS = {
    "step": "the size of the first simplex",
    "revisit": "whether old points are sampled in every iteration",
    "resample_best": "whether a gentle shrink samples the best corner again",
    "snap": "whether a point moves onto a stored one that is very close",
    "top_up": "whether old points get more evaluations when the sample size grows",
    "neighbours": "whether new neighbours are sampled, or only stored ones used",
    "stop": "whether a search stops only when its corners' values agree too",
    "rs9_stop": "whether a search with the gentler shrink waits for its corners' values to agree",
    "max_points": "whether a search is limited in its points",
    "acceptance": "which rule accepts a new corner",
    "adaptive_weights": "how corners with different sample sizes are weighted",
    "adaptive_test": "which test tells the corners apart",
    "alpha": "the significance level for telling the corners apart",
}
MOST_CHOICES = 4
LEAST_SEPARATION = 0.5  # as if a choice took half of the verdicts from inconclusive to holds


def opening(rerun: Rerun) -> Section:
    main = _tested(rerun.table("verdicts", topic=MAIN))
    text = (
        f"The paper leaves {len(QUESTIONS)} choices open. A **reading** is a set of settings, or "
        "protocol, that settles them all. "
        f"We reran its study under {rerun.table('readings')['reading'].nunique()} readings."
    )
    notes = [*accuracy.against_the_largest(rerun), *claims.stuck(rerun), *failures(rerun)]
    if main.empty:
        return ideas.opening(f"{text} {claims.TOO_SMALL}", None, notes, None)
    rows = claims.main_rows(rerun)
    rows = rows[rows["protocol"].isin([*rerun.table("readings")["reading"], PUBLISHED])]
    figure = claims.overview(rows, "reading")
    return ideas.opening(f"{text} {_tally(main)}", claims.counted(rows, "reading"), notes, figure)


def section(rerun: Rerun) -> Section | None:
    if (verdicts := _tested(rerun.table("verdicts"))).empty:
        return None
    main, rest = where(verdicts, topic=MAIN), verdicts[verdicts["topic"] != MAIN]
    items: list[Item] = [claims.RULES, _table(rerun, "claims-main", main)]
    items.append(claims.smaller_claims(_table(rerun, "claims-other", rest)))
    curves: dict[str, list[Item]] = {c.statement: [_curve(rerun, c)] for c in verdicts.itertuples()}
    items += [
        Fold("The open choices", [_choices(rerun)]),
        "Choose a claim to see its effect under every reading, and which choices move it.",
        Views("Claim", curves),
    ]
    return Section("claims", "The claims", items)


def _tested(verdicts: pd.DataFrame) -> pd.DataFrame:
    return verdicts[verdicts["overall"] != NOT_TESTABLE]


def _tally(main: pd.DataFrame) -> str:
    counts = main["overall"].value_counts()
    found = (f"{counts[kind]} under {kind}" for kind in (EVERY, SOME, NONE) if kind in counts)
    conclusions = words.counted(len(main), "main conclusion")
    return f"**Of {conclusions}, the runs confirm {words.listed(found)}.**"


def _is_decided(rerun: Rerun, claim: Any) -> bool:
    """Not if its best choice changes only a few verdicts, as one of so many will by chance."""
    values = rerun.table("choices", claim=claim.claim, choice=claim.deciding_choice)
    scores = (values["holds"] - values["fails"]) / values["readings"]
    return bool(scores.max() - scores.min() >= LEAST_SEPARATION)


def _favoured_by(rerun: Rerun, claim: Any) -> Entry:
    if not _is_decided(rerun, claim):
        return Entry(words.MISSING)
    choice = f"{claim.deciding_choice}: {words.setting(claim.favourable)}"
    return Entry(choice, f"Turns on {QUESTIONS[claim.deciding_choice]}.", style="prose")


def _choices(rerun: Rerun) -> Table:
    values = rerun.table("choices").groupby("choice", sort=False)["value"].unique()
    rows = [
        [
            Entry(name),
            Entry(QUESTIONS[name], style="prose"),
            Entry(", ".join(map(words.setting, own))),
        ]
        for name, own in values.items()
    ]
    return Table(
        "choices", "The choices that the text leaves open.", ["Name", "Choice", "Values"], rows, 3
    )


def _style(claim: Any) -> str:
    """To hold under no reading is not yet to fail."""
    return {claim.holds: "yes", claim.fails: "no"}.get(claim.readings, "open")


def _table(rerun: Rerun, name: str, verdicts: pd.DataFrame) -> Table:
    rows = [
        [
            claims.about(claim),
            Entry(claim.overall, style=_style(claim)),
            *claims.counts(claim._asdict()),
            Entry(
                words.estimate(claim.median, claim.least, claim.greatest)[1]
                or words.number(claim.median),
                value=claim.median,
            ),
            _favoured_by(rerun, claim),
            verdict_entry(claim.published, published_ratio(claim.published_ratio)),
        ]
        for claim in verdicts.itertuples()
    ]
    columns = ["Claim", "Holds under", *claims.COUNTED, "Ratio", "Favoured by", f"On {PUBLISHED}"]
    caption = (
        "How many readings give each verdict, the range of their ratios, and the choice that "
        "decides between them, if one does."
    )
    return Table(name, caption, columns, rows, labels=2)


def _curve(rerun: Rerun, claim: Any) -> Chart:
    """A specification curve: the effect under each reading, above the choices that make it."""
    own = rerun.table("readings", claim=claim.claim).dropna(subset="ratio")
    own = own.sort_values("ratio", kind="stable").assign(x=range(1, len(own) + 1))
    dots = own[["x"]].assign(series=own["verdict"], note=own["reading"])
    choices = rerun.table("choices", claim=claim.claim).drop_duplicates("choice", keep="last")
    choices = choices.assign(deciding=choices["choice"] == claim.deciding_choice)
    choices = choices.sort_values(["deciding", "share"], ascending=False).head(MOST_CHOICES)
    rows = [(name, value) for name in choices["choice"] for value in sorted(own[name].unique())]
    marks = [dots[own[name] == value].assign(y=row) for row, (name, value) in enumerate(rows)]
    ends = {"the claim: at least": claim.range_low, "the claim: at most": claim.range_high}
    effects = [rule(f"{text} {end:g}", y=end) for text, end in ends.items() if end > 0]
    effects.append(Layer("dots", dots.assign(y=own["ratio"], low=own["low"], high=own["high"])))
    x = Axis("Readings, from the least ratio to the greatest", limits=(0, len(own) + 1))
    names = Axis(rows=[f"{name}: {words.setting(value)}" for name, value in rows])
    panels = [
        Panel(x, Axis(f"Ratio of {NAMES[claim.measure]}", log=True), effects, claim.statement, 260),
        Panel(x, names, [Layer("dots", pd.concat(marks))]),
    ]
    caption = (
        "Above: the ratio that decides the claim under each reading, with its interval. Below: the "
        f"reading's value of the {len(choices)} choices that matter most."
    )
    if _is_decided(rerun, claim):
        first = choices.iloc[0]
        caption += (
            f" The verdict turns on {QUESTIONS[first['choice']]}. That explains "
            f"{first['share']:.0%} of the variation in the ratio."
        )
    return Chart(f"readings-{claim.claim}", caption, panels, claims.LOOKS)

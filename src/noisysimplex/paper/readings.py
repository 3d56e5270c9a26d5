"""Each claim across the readings of the paper, and the choice that decides it.

These tables are made from `claims.csv`, so that no claim can have a second verdict in them.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from noisysimplex.analysis.block import Row
from noisysimplex.analysis.tables import as_text
from noisysimplex.paper.claims.logic import FAILS, HOLDS, INCONCLUSIVE, NOT_TESTABLE
from noisysimplex.paper.design import design
from noisysimplex.paper.published import is_reading
from noisysimplex.store.grid import Study

CHOICES = tuple(design()["choices"])
_COUNTS = ("readings", HOLDS, FAILS, INCONCLUSIVE)
_OF_CLAIM = ("claim", "topic", "section", "statement", "test", "measure", "range_low", "range_high")
COLUMNS = (
    *("claim", "reading", "measure", "ratio", "low", "high", "verdict", "deciding"),
    *("stuck", "loops_decide", *CHOICES),
)
CHOICE_COLUMNS = ("claim", "choice", "value", *_COUNTS, "ratio", "share")
VERDICT_COLUMNS = (
    *(*_OF_CLAIM, "published", *_COUNTS, "overall", "least", "median", "greatest"),
    *("deciding_choice", "favourable", "holds_if", "fails_if", "published_ratio"),
)
_SCORES = {HOLDS: 1, INCONCLUSIVE: 0, FAILS: -1}


def readings_in(study: Study) -> dict[str, dict[str, str]]:
    """The study's protocols that are readings, each with the value of every choice as text."""
    return {
        protocol.name: {choice: as_text(protocol.settings[choice]) or "none" for choice in CHOICES}
        for protocol in study.protocols
        if is_reading(protocol)
    }


class Readings:
    def __init__(self, study: Study, claims: pd.DataFrame) -> None:
        deciding, chosen = claims[claims["decides"] == "true"], readings_in(study)
        self._published = deciding[deciding["source"] == "published"].set_index("claim")
        own = deciding[deciding["protocol"].isin(chosen)].rename(columns={"protocol": "reading"})
        own = own.assign(**{c: [chosen[name][c] for name in own["reading"]] for c in CHOICES})
        self._claims = [rows for _, rows in own.groupby("claim", sort=False)]

    def rows(self) -> Iterator[Row]:
        for rows in self._claims:
            yield from rows.to_dict("records")

    def choice_rows(self) -> Iterator[Row]:
        for rows in self._claims:
            yield from _by_choice(_tested(rows))

    def verdict_rows(self) -> Iterator[Row]:
        for rows in self._claims:
            row: Row = {column: rows[column].iloc[0] for column in _OF_CLAIM}
            theirs = self._published.loc[row["claim"]]
            row |= {"published": theirs["verdict"], "published_ratio": theirs["ratio"]}
            yield row | _overall(_tested(rows))


def _tested(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["verdict"] != NOT_TESTABLE]


def _counts(verdicts: Any) -> Row:
    return {"readings": len(verdicts)} | {v: int((verdicts == v).sum()) for v in _SCORES}


def _by_choice(rows: pd.DataFrame) -> Iterator[Row]:
    """A row for each value of each choice."""
    logs, verdicts = np.log(rows["ratio"].to_numpy(float)), rows["verdict"].to_numpy(object)
    for choice in CHOICES:
        values = rows[choice].to_numpy(object)
        groups = {value: values == value for value in dict.fromkeys(values)}
        between = sum(own.sum() * (logs[own].mean() - logs.mean()) ** 2 for own in groups.values())
        for value, own in groups.items():
            yield _counts(verdicts[own]) | {
                "claim": rows["claim"].iloc[0],
                "choice": choice,
                "value": value,
                "ratio": np.exp(logs[own].mean()),
                "share": between / (len(logs) * logs.var()) if np.ptp(logs) else 0.0,
            }


def _overall(rows: pd.DataFrame) -> Row:
    row = _counts(rows["verdict"])
    if rows.empty:
        return row | {"overall": NOT_TESTABLE}
    overall = {0: "no reading", len(rows): "every reading"}.get(row[HOLDS], "some readings")
    least, median, greatest = rows["ratio"].quantile([0, 0.5, 1])
    row |= {"overall": overall, "least": least, "median": median, "greatest": greatest}
    varied = [value for value in _by_choice(rows) if value["readings"] < len(rows)]
    for verdict in (HOLDS, FAILS):
        if row[verdict] <= 0.75 * len(rows):  # or else nearly every value would be listed
            sure = [value for value in varied if value[verdict] == value["readings"]]
            row[f"{verdict}_if"] = "; ".join(f"{v['choice']}: {v['value']}" for v in sure)
    return row | _deciding(varied)


def _deciding(values: list[Row]) -> Row:
    """The choice that best separates the verdicts. Of equals, it is the one that moves the ratio
    most, and its favourable value is the one with the better verdicts.
    """
    by_choice: dict[str, list[Row]] = {}
    for value in values:
        by_choice.setdefault(value["choice"], []).append(value)
    if not by_choice:
        return {}
    own = max(by_choice.values(), key=lambda own: (_separation(own), round(own[0]["share"], 9)))
    favourable = max(own, key=_score)["value"] if _separation(own) else None
    return {"deciding_choice": own[0]["choice"], "favourable": favourable}


def _score(value: Row) -> float:
    return float(sum(value[v] * score for v, score in _SCORES.items()) / value["readings"])


def _separation(values: list[Row]) -> float:
    """The sum of squares of the verdicts' scores between a choice's values."""
    scores, weights = np.array([_score(v) for v in values]), [v["readings"] for v in values]
    return round(float(weights @ (scores - np.average(scores, weights=weights)) ** 2), 9)

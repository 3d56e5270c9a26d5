"""Which methods the data separate from the one that comes first.

The sentence, the plot and the table of a comparison are all made from one frame of standings, so
they cannot disagree. It has a row for each method, the first one first, and these columns:

- algorithm, outputs;
- value: a real mean or typical error, with no penalty in it, or else NaN;
- usable: the share of its answers that have a score and keep to the limits;
- low, high: `value`, with the interval of its paired difference from the first one's around it.
  They are NaN where that difference holds a penalty for unusable answers;
- standing: BEST, TIED, WORSE or UNTESTED;
- needed: about how many replications would tell a tied method from the first.
"""

from math import inf, isfinite, nan, sqrt

import numpy as np
import pandas as pd
from scipy import special

from noisysimplex.analysis.best import sign_of, usable
from noisysimplex.analysis.block import ERROR_CEILING
from noisysimplex.analysis.intervals import LEVEL, Estimate
from noisysimplex.analysis.ranking import NEGLIGIBLE
from noisysimplex.report import words
from noisysimplex.report.charts import BLUE, GREY, VERMILION, Axis, Layer, Look, Panel, rule
from noisysimplex.report.document import Entry
from noisysimplex.store.grid import Function

BEST, TIED, WORSE, UNTESTED = "best", "tied", "worse", "untested"
LOOKS = {
    BEST: Look(BLUE, "star", size=1.6),
    TIED: Look(BLUE),
    WORSE: Look(VERMILION, "square", hollow=True),
    UNTESTED: Look(GREY),
}
POWER = 0.8
MOST_NEEDED = 10_000
# Equal differences have no spread to test by. So many of one sign pass a sign test at 5%.
_FEWEST_WITHOUT_SPREAD = 6
_NO_SPREAD = 1e-9  # as a share of the difference
# An estimate of the replications needed has two digits at most.
_COUNTS = np.r_[2:100, 100:1000:10, 1000 : MOST_NEEDED + 1 : 100]


def of_scores(runs: pd.DataFrame, function: Function) -> pd.DataFrame:
    """By the mean objective, from the runs of one simulator under one protocol."""
    sign, kept = sign_of(function), usable(runs)
    runs = runs.assign(usable=kept, value=runs["true_value"].where(kept))
    by_method = runs.groupby("algorithm", sort=False)
    found = by_method[["outputs", "usable", "value"]].mean().reset_index()
    losses = _losses(runs, sign).reshape(len(found), -1)
    order = np.lexsort((found["outputs"], losses.mean(axis=1)))
    found, losses, n = found.iloc[order].reset_index(drop=True), losses[order], losses.shape[1]
    # Bonferroni's correction, because the first was picked from all of them.
    rivals, gaps = max(len(found) - 1, 1), Estimate.of_mean(losses - losses[0])
    low, high = gaps.interval(rivals)
    if n < _FEWEST_WITHOUT_SPREAD:
        low, high = (
            np.where(gaps.stderr > _NO_SPREAD * gaps.value, end, nan) for end in (low, high)
        )
    real = (found["usable"] == 1) & (found["usable"][0] == 1)
    value, reach = found["value"], np.where(real, (high - low) / 2, nan)
    found = found.assign(low=value - reach, high=value + reach)
    return _judged(found, low > 0, gaps.value, gaps.stderr * np.sqrt(n), n)


def of_ranking(ranking: pd.DataFrame, n: int) -> pd.DataFrame:
    """By the typical error, from the rows of `ranking.csv` for one protocol and group.

    They must also have `usable`, and `capped`: whether failed runs decide a median in the error.
    """
    first, rivals = ranking["error"].iloc[0], max(len(ranking) - 1, 1)
    # An upper end is the greatest against any rival, so a third method's failures can set it.
    real = (ranking["usable"] == 1) & (ranking["ratio_high"].fillna(1) < sqrt(ERROR_CEILING))
    ends = {
        end: (first * ranking[f"ratio_{end}"]).where(real & (ranking["usable"].iloc[0] == 1))
        for end in ("low", "high")
    }
    found = ranking[["algorithm", "outputs", "usable"]].assign(
        value=ranking["error"].mask(ranking["capped"]), **ends
    )
    gaps = np.log(ranking["error"] / first).to_numpy()
    margins = gaps - np.log(ranking["ratio_low"].clip(lower=1e-300)).to_numpy()
    spreads = margins / _quantile((n - 1) * ranking["problems"].iloc[0], rivals) * np.sqrt(n)
    worse = (ranking["standing"] == WORSE).to_numpy()
    return _judged(found.reset_index(drop=True), worse, gaps - np.log(NEGLIGIBLE), spreads, n)


def replications_needed(gap: float, spread: float, done: int, rivals: int = 1) -> float:
    """For a paired t-test to find this gap four times in five. `spread` is that of one pair."""
    counts = _COUNTS[done < _COUNTS]
    reach = _quantile(counts - 1, rivals) + special.stdtrit(counts - 1, POWER)
    enough = reach * spread < gap * np.sqrt(counts)
    if spread <= _NO_SPREAD * gap:
        enough &= counts >= _FEWEST_WITHOUT_SPREAD
    return float(counts[enough][0]) if enough.any() else inf


def verdict(standings: pd.DataFrame, replications: int, under: str = "") -> str:
    """It recommends a method only if every other is worse beyond chance."""
    first, tied = standings.iloc[0], standings[standings["standing"] == TIED]
    name, rest = first["algorithm"], len(standings) - max(len(tied), 1)
    if first["standing"] == UNTESTED:
        return (
            f"**No method can be recommended{under} from one replication.** {name} came first, "
            "which may be luck. Run 10 or more to compare them."
        )
    if first["standing"] == BEST:
        others = standings["algorithm"].iloc[1] if rest == 1 else f"each of the other {rest}"
        return f"**Use {name}{under}.** It beats {others} beyond chance."
    among = (
        f"All {len(tied)} methods"
        if len(tied) > 2 and not rest
        else words.listed(tied["algorithm"], 12)
    )
    worse = f" The other {'one is' if rest == 1 else f'{rest} are'} worse." if rest else ""
    return f"**{among} are tied{under}**: chance could explain their differences.{worse} " + (
        _more_replications(name, tied.iloc[1:], replications)
    )


def columns(standings: pd.DataFrame, compared: bool) -> dict[str, list[Entry]]:
    """Those that every table of standings has."""
    found = {}
    if (standings["usable"] < 1).any():
        found["Usable answers"] = list(map(share, standings["usable"]))
    if compared and standings["standing"][0] != UNTESTED:
        found["Standing"] = [Entry(s, style="best" * (s != WORSE)) for s in standings["standing"]]
    if compared and standings["needed"].notna().any():
        found["Runs needed"] = [
            Entry(f"over {MOST_NEEDED:,}" if n == inf else words.whole(n), value=min(n, 1e9))
            for n in standings["needed"]
        ]
    return found | {
        "Evaluations a run": [Entry(words.whole(n), value=n) for n in standings["outputs"]]
    }


def share(value: float) -> Entry:
    return Entry(words.percent(value), value=value)


def needed_note(standings: pd.DataFrame) -> str:
    text = "Runs needed: about how many replications would tell a tied method from the first."
    return text * bool(standings["needed"].notna().any())


def panel(standings: pd.DataFrame, names: list[str], axis: Axis, *rules: Layer) -> Panel:
    """A row for each of these methods. One with no real value has its name, and no point."""
    drawn = standings[standings["algorithm"].isin(names)].reset_index(drop=True)
    dots = drawn[["low", "high"]].assign(x=drawn["value"], y=drawn.index, series=drawn["standing"])
    rows = [
        row.algorithm + f" ({words.percent(row.usable)} usable)" * (row.usable < 1)
        for row in drawn.itertuples()
    ]
    first = [rule("first", x=standings["value"][0])] * isfinite(standings["value"][0])
    return Panel(axis, Axis(rows=rows), [*first, *rules, Layer("dots", dots.dropna(subset="x"))])


def bars(standings: pd.DataFrame) -> str:
    return (
        " A bar is the 95% interval of a method's distance from the first. If it reaches the "
        "first one's line, the two are tied."
    ) * bool(standings["low"].notna().any())


def _more_replications(first: str, rivals: pd.DataFrame, done: int) -> str:
    closest, furthest = (rivals.loc[i] for i in rivals["needed"].agg(["idxmax", "idxmin"]))
    if not isfinite(furthest["needed"]):
        return "They are so close that more replications are unlikely to tell them apart."
    told = closest if isfinite(closest["needed"]) else furthest
    whom = "the rest" if told is closest and len(rivals) > 1 else told["algorithm"]
    return (
        f"If the differences seen are real, about {words.whole(told['needed'])} replications in "
        f"place of {done:,} would tell {first} from {whom}."
    )


def _losses(runs: pd.DataFrame, sign: float) -> np.ndarray:
    """A run with no usable answer counts as the worst score plus the range of the scores."""
    losses = (sign * runs["true_value"]).where(usable(runs))
    seen = pd.concat([losses, sign * runs["start_value"]])
    return losses.fillna(seen.max() + (seen.max() - seen.min() or 1)).to_numpy()


def _judged(
    found: pd.DataFrame, worse: np.ndarray, gaps: np.ndarray, spreads: np.ndarray, n: int
) -> pd.DataFrame:
    found = found.assign(standing=np.where(worse, WORSE, TIED if n > 1 else UNTESTED), needed=nan)
    found.loc[0, ["low", "high"]] = nan
    if n > 1 and worse[1:].all():
        found.loc[0, "standing"] = BEST
    for row in found.index[1:][found["standing"][1:] == TIED]:
        found.loc[row, "needed"] = replications_needed(gaps[row], spreads[row], n, len(found) - 1)
    return found


def _quantile(freedom: float | np.ndarray, rivals: int) -> np.ndarray:
    return special.stdtrit(freedom, 1 - (1 - LEVEL) / (2 * rivals))

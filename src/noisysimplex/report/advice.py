"""Which algorithm to use, in sentences."""

from math import isfinite

import pandas as pd

from noisysimplex.report import words
from noisysimplex.report.results import Results

WORTH_SAVING = 2.0  # a ratio of outputs


def choice(results: Results, protocol: str) -> str:
    ranking = results.ranking(protocol)
    best, where = ranking.iloc[0], f" under `{protocol}`" * (len(results.study.protocols) > 1)
    if best["error"] >= 0.9 * best["start_error"]:
        return f"**No algorithm gets far{where}.** At best, {_progress(best)}."
    if len(ranking) == 1:
        return f"**{best['algorithm']} is the only algorithm here.** With it{where}, {_progress(best)}."
    if results.study.replications == 1:
        return (
            f"**{best['algorithm']} comes first{where}, on a single replication**: {_progress(best)}. "
            "That gives no intervals, so add replications before you choose."
        )
    level = ranking[ranking["standing"] != "worse"]
    return _clear_winner(best, where) if len(level) == 1 else _among_equals(level, where)


def by_group(results: Results) -> str | None:
    if not results.groups or len(results.study.algorithms) == 1:
        return None
    winners = []
    for group in results.groups:
        best = results.ranking(results.lead, group).iloc[0]
        sure = "" if best["ratio_high"] < 1 else ", within chance"
        winners.append(f"{group}, {best['algorithm']} ({words.number(best['ratio'], 2)}{sure})")
    return (
        "**The best in each group**, with its error as a share of the next one's: "
        f"{'; '.join(winners)}."
    )


def weak_spots(results: Results) -> str | None:
    best = results.ranking(results.lead)["algorithm"].iloc[0]
    own = results.table("problems", protocol=results.lead, algorithm=best)
    if len(own) == 1 or own["ratio_low"].isna().all():
        return None
    lost = own[own["standing"] == "worse"].sort_values("ratio", ascending=False, kind="stable")
    if lost.empty:
        return f"**{best} is clearly beaten on none of the {len(own)} problems.**"
    worst = lost.iloc[0]
    return (
        f"**{best} is clearly beaten on {len(lost)} of the {len(own)} problems.** It does worst on "
        f"{problem_name(worst)}, with {words.number(worst['ratio'], 2)} times the error of "
        f"{worst['best_other']}."
    )


def scoring(results: Results) -> str | None:
    functions, parts = results.study.functions, []
    if replicated := [f.name for f in functions if f.problem["post_replications"]]:
        parts.append(
            f"**Answers on {words.listed(replicated)} are scored by post-replications**: fresh "
            "outputs, with common random numbers, that no search has seen."
        )
    if unknown := [f.name for f in functions if f.problem["optimum"] is None]:
        names = "these" if unknown == replicated and len(unknown) > 1 else words.listed(unknown)
        parts.append(
            f"No optimum is known for {names}, so errors are measured from the best score found."
        )
    return " ".join(parts) or None


def problem_name(row: pd.Series) -> str:
    noise = float(row["noise"])
    return f"{row['function']} at noise {noise:g}" if noise else str(row["function"])


def _clear_winner(best: pd.Series, where: str) -> str:
    share = words.number(best["ratio"], 2) + words.in_brackets(
        best["ratio_low"], best["ratio_high"]
    )
    return (
        f"**Use {best['algorithm']}{where}.** Its true error is {share} times that of the next "
        f"best, {best['best_other']}. With it, {_progress(best)}."
    )


def _among_equals(level: pd.DataFrame, where: str) -> str:
    best, cheapest = level.iloc[0], level.loc[level["outputs"].idxmin()]
    if best["outputs"] < WORTH_SAVING * cheapest["outputs"]:
        return (
            f"**Use {best['algorithm']}{where}, though it is no clear winner.** With it, "
            f"{_progress(best)}. This study cannot tell it from {words.listed(level['algorithm'][1:])}."
        )
    return (
        f"**Use {cheapest['algorithm']}{where}.** It is the cheapest of {len(level)} algorithms whose "
        f"true errors this study cannot tell apart: {_progress(cheapest)}. {best['algorithm']} has "
        f"the least, {words.number(best['error'], 2)}, but takes {words.whole(best['outputs'])} outputs."
    )


def _progress(row: pd.Series) -> str:
    start = f" from {words.number(row['start_error'], 2)}" if isfinite(row["start_error"]) else ""
    return (
        f"the typical error goes{start} to {words.number(row['error'], 2)} in "
        f"{words.whole(row['outputs'])} outputs"
    )

"""Each figure that the findings give, with the words around it, from the reference results."""

import json

import numpy as np
import pandas as pd
from studies import ROOT

from noisysimplex.paper.readings import CHOICES

REFERENCE = ROOT / "reference"
RATIO_OF = {"outputs_without_loops": "effort", "D_bar": "error"}
BUDGETS = (1000, 10_000, 100_000)


def table(name):
    """A row of the study of the readings comes with its reading's choices."""
    rows = pd.read_csv(REFERENCE / f"{name}.csv")
    if name.startswith("readings/") and "protocol" in rows:
        choices = table("readings/readings").groupby("reading")[list(CHOICES)].first()
        return rows.join(choices, on="protocol")
    return rows


def span(values, form=".2f"):
    return f"{values.min():{form}} to {values.max():{form}}"


def cited():
    found = _design() | _verdicts() | _effects() | _equal_outputs() | _closeness() | _default()
    found |= _dimensions()
    return {name: text.replace(" -", " −") for name, text in found.items()}


def _design():
    config = json.loads((REFERENCE / "readings/about.json").read_text())["config"]
    readings, ranking = table("readings/readings"), table("readings/ranking")
    return {
        "choices": f"{len(CHOICES)} choices",
        "readings": f"{readings['reading'].nunique()} readings",
        "replications": f"{config['replications']} times",
        "problems": f"{ranking['problems'].max()} problems",
    }


def _verdicts():
    verdicts, readings = table("readings/verdicts"), table("readings/readings")
    is_main = verdicts["topic"] == "Main conclusions"
    found = {}
    for claim in verdicts[is_main].itertuples():
        counts = f"{claim.holds} | {claim.fails} | {claim.inconclusive}"
        theirs, ours = f"{claim.published_ratio:.2f}", f"{claim.least:.2f} to {claim.greatest:.2f}"
        found[claim.claim] = (
            f"| {claim.statement} | {RATIO_OF[claim.measure]} | {theirs} | {claim.median:.2f} | "
            f"{counts} |"
        )
        found[f"{claim.claim}, in full"] = (
            f"| {claim.statement} | {claim.section} | {counts} | {ours} | "
            f"{theirs}, {claim.published} |"
        )
    for claim, choice, value, verdict in [
        ("adaptive-better", "top_up", True, "holds"),
        ("adaptive-better", "top_up", False, "holds"),
        ("neighbourhood-helps-adaptive", "neighbours", "axis", "holds"),
        ("neighbourhood-helps-adaptive", "neighbours", "seen", "holds"),
        ("memory-harmless", "revisit", "trial", "holds"),
        ("recommended-best", "top_up", False, "fails"),
        ("recommended-best", "top_up", True, "fails"),
        ("economical", "neighbours", "axis", "fails"),
        ("economical", "revisit", "all", "fails"),
    ]:
        own = readings[(readings["claim"] == claim) & (readings[choice] == value)]["verdict"]
        found[f"{claim}, {choice} {value}"] = (
            f"{verdict} under {(own == verdict).sum()} of the {len(own)} with "
            f"`{choice}: {str(value).lower()}`"
        )
    loops = readings[readings["loops_decide"].eq(True)]["claim"].value_counts()
    found["loops"] = (
        f"on memory's saving under {loops['memory-saves']} readings, and on the economical choices "
        f"under {loops['economical']}"
    )
    rest, total = verdicts[~is_main], verdicts["readings"].max()
    always, never = ((rest[verdict] == total).sum() for verdict in ("holds", "fails"))
    return found | {
        "smaller": f"{len(rest)} smaller claims, {always} hold under every reading and {never} "
        f"fail under every reading. Another {(rest['inconclusive'] == total).sum()} are always",
        "own tables": f"{(verdicts['published'] == 'fails').sum()} of all {len(verdicts)} claims",
    }


def _effects():
    ratios = table("readings/ratios")
    adaptive = ratios.query("feature == 'adaptive'")
    errors = adaptive.query("measure == 'D_bar'")
    plain = errors.query("not top_up and revisit == 'trial' and not resample_best")
    revisited = errors.query("not top_up and revisit == 'all' and numerator == 'ANRS9'")
    outputs, memory = adaptive.query("measure == 'outputs'"), ratios.query("feature == 'memory'")
    saved = memory.query("measure == 'outputs_without_loops' and denominator == 'RS9'")
    with_loops = memory.query("measure == 'outputs' and denominator == 'RS9'")
    harm = memory.query("measure == 'D_bar' and denominator == 'ANRS9'")
    claimed = memory.query("measure == 'L'").drop_duplicates("numerator")["published_ratio"]
    return {
        "cost": f"{span(outputs['ratio'], '.0f')} times the evaluations",
        "topped up": f"error by {span(errors.query('top_up')['ratio'])}",
        "published gain": f"tables have {span(errors['published_ratio'])}",
        "not topped up": f"ratios are {span(plain['ratio'])}",
        "revisited": f"ANRS9 has {span(revisited['ratio'])}",
        "memory saves": f"{span(saved['ratio'])} times its evaluations",
        "memory, with loops": f"{span(with_loops['ratio'])} with them",
        "memory saves, published": f"tables have {with_loops['published_ratio'].iloc[0]:.2f}",
        "published cost": f"tables have {span(outputs['published_ratio'], '.0f')}",
        "memory harms": f"{span(harm['ratio'])} times the error of ANRS9",
        "memory, published": f"a ratio of {np.exp(np.log(claimed).mean()):.2f}",
    }


def _equal_outputs():
    rows, found = table("readings/equal_outputs"), {}
    for (top_up, samples), own in rows.groupby(["top_up", "samples"]):
        cells = []
        for budget in BUDGETS:
            at = own[own["outputs"] == budget]
            wins, losses = (at["standing"].eq(kind).sum() for kind in ("better", "worse"))
            cells.append(f"{at['ratio'].median():.2f} ({wins}, {losses})")
        found[f"equal, {top_up}, {samples}"] = (
            f"| {str(top_up).lower()} | {samples} | {' | '.join(cells)} |"
        )
    last = rows.query("samples == samples.max() and outputs == outputs.max()")
    return found | {
        "budgets": " | ".join(f"{budget:,} evaluations" for budget in BUDGETS),
        "contests": f"{len(at)} comparisons",
        "control": f"fixed {last['samples'].max()} evaluations",
        "budget": f"budget of {last['outputs'].max():,}",
        "beaten": f"{span(last['ratio'], '.1f')} times its error",
        "beaten, how often": f"{last['standing'].eq('worse').sum()} of {len(last)}",
    }


def _closeness():
    agreement, gaps = table("readings/agreement"), table("readings/gaps").query("function == 'all'")
    found = {"cells": f"{agreement['cells'].max()} cells"}
    for measure in ("L10", "D_bar", "D_bar_estimated"):
        own = agreement[agreement["measure"] == measure]
        best = own.loc[own["distance"].idxmin()]
        explained = gaps[gaps["measure"] == measure.replace("L10", "outputs")]["explained"]
        found[f"match, {measure}"] = (
            f"| {span(own['rank_correlation'])} | `{best['protocol']}` | {best['distance']:.1f} | "
            f"{explained.sum()} of {len(explained)} |"
        )
        found[f"correlation, {measure}"] = f"at best {own['rank_correlation'].max():.2f}"
    del found["correlation, L10"]
    by_step = own.groupby("step")["rank_correlation"].max()
    gap = gaps.query("measure == 'outputs' and algorithm == 'ANSM+RS9'").iloc[0]
    return found | {
        "small step": f"never passes {by_step.min():.2f}",
        "unexplained": f"{gap['published']:,.0f} evaluations, and our least is {gap['least']:,.0f}",
    }


def _dimensions():
    config = json.loads((REFERENCE / "dimensions/about.json").read_text())["config"]
    ratios = table("dimensions/ratios_by").sort_values(["protocol", "level"], kind="stable")
    errors, found = ratios.query("measure == 'D_bar'"), {}
    for pair, own in errors.dropna(subset="feature").groupby(["numerator", "denominator"]):
        cells = [
            f"**{row.ratio:.2f}**" if row.p_adjusted < 0.05 else f"{row.ratio:.2f}"
            for row in own.itertuples()
        ]
        found[f"dimensions, {pair}"] = f"| {' / '.join(pair)} | {' | '.join(cells)} |"
    sizes = sorted(set(ratios["level"]))
    headings = [f"{name} {size}" for name in ("literal", "reconstructed") for size in sizes]
    cost = ratios.query("measure == 'outputs' and feature == 'adaptive'")
    memory = ratios.query("measure == 'outputs' and numerator == 'NMSM+RS9'")
    ranking = table("dimensions/ranking_by").query("algorithm == 'auto'")
    assert set(ranking["rank"]) == {1} and ranking["ratio_high"].max() < 1
    return found | {
        "sizes": "in {}, {} and {} variables".format(*sizes),
        "size headings": " | ".join(headings),
        "their budget": f"budget of {config['protocols'][0]['budget']:,}",
        "cost in two": f"from {span(cost.query('level == 2')['ratio'], '.0f')} times",
        "cost in many": f"to {span(cost.query('level == 18')['ratio'], '.1f')} times",
        "memory in many": f"{span(memory.query('level > 2')['ratio'])} times the evaluations",
        "auto": f"{span(1 / ranking['ratio'], '.0f')} times less",
    }


def _default():
    best = table("ranking").query("protocol == 'printed'").iloc[0]
    runs = pd.read_csv(REFERENCE / "runs.csv.gz")
    literal = table("ratios").query(
        "protocol == 'literal' and feature == 'adaptive' and measure == 'D_bar'"
    )
    remembering = runs.query("protocol == 'printed' and algorithm.str.contains('SM')")["outputs"]
    moving = runs.query("protocol == 'reconstructed'")
    return {
        "printed": f"keeps {best['error'] / best['start_error']:.2%}",
        "printed, memory": f"stop after {remembering.max()} evaluations",
        "literal": "ratios of {:.2f}, {:.2f} and {:.2f}".format(*literal["ratio"]),
        "flattered": f"{(moving['estimate'] < moving['true_value']).sum():,} of {len(moving):,}",
    }

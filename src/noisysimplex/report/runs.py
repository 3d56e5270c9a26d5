"""The runs that a click on a cell or a ratio shows."""

from typing import Any

import pandas as pd

from noisysimplex.report import words
from noisysimplex.report.page import rounded
from noisysimplex.report.results import Pool, Results, cell_key, ratio_key, rows_on
from noisysimplex.report.sections import ratios
from noisysimplex.report.sections.measures import NAMES, mean_of
from noisysimplex.report.variables import answers_of, variables_of
from noisysimplex.store.grid import LABELS, SIMULATORS, USERS, Function, noise_label

MOST_RUNS = 20_000
MOST_IN_A_CELL = 1000
MOST_VARIABLES = 6
DIGITS = 4
_EVALUATIONS, _ERROR, _IN_LOOPS = "Evaluations", "Error", "Evaluations in a loop"


def runs_behind(results: Results) -> dict[str, Any]:
    """The data of the page's dialog, which `templates/runs.js` reads."""
    found = _runs_of_cells(results)
    shown = [*ratios.MAIN, *["L_without_loops"] * results.has_loops]
    for cell in results.shown(results.table("summary")).itertuples() if results.pairs else []:
        key = cell_key(cell.protocol, cell.algorithm, cell.function, cell.noise)
        found["cells"][key]["means"] = [_text(mean_of(results, cell, m)[0]) for m in shown]
    quotients: dict[str, list[str]] = {}
    for measure in shown:
        table = rows_on(results.shown_ratios("ratios", measure=measure), results.shown_problems)
        for row in table.itertuples():
            quotients.setdefault(ratio_key(row), []).append(_text(row.ratio))
    pools = [results.everything, *(pool for by in ratios.AXES for pool in results.pools_by(by))]
    return found | {
        "measures": [NAMES[measure] for measure in shown],
        "compared": [_EVALUATIONS, _ERROR, _IN_LOOPS],
        "ratios": quotients,
        "pools": {pool.key: _pool(results, pool) for pool in pools},
    }


def _text(value: float) -> str:
    """More digits than a table shows, so that a reader can check the division."""
    return words.number(value, DIGITS)


def _pool(results: Results, pool: Pool) -> dict[str, Any]:
    shown = {(function.name, noise) for function, noise in results.shown_problems}
    selection = f"all all --{pool.by} {pool.level}" if pool.by else "all all"
    return {
        "title": pool.title,
        "words": f"all {noise_label(float(pool.level))}" if pool.by == "noise" else selection,
        "size": len(pool.problems),
        "problems": [
            f"{f.name}/{noise_label(n)}" for f, n in pool.problems if (f.name, n) in shown
        ],
    }


def _runs_of_cells(results: Results) -> dict[str, Any]:
    runs = results.shown_runs
    cells = len(runs) // results.study.replications
    runs = runs[runs["replication"] <= min(MOST_RUNS // cells, MOST_IN_A_CELL)]
    users = {a.name for a in results.study.algorithms if a.kind == "python"}
    found: dict[str, Any] = {"replications": results.study.replications, "columns": {}, "cells": {}}
    functions = {function.name: function for function in results.study.functions}
    for name, own in runs.groupby("function", sort=False):
        columns = _columns(own, functions[name])
        found["columns"][name] = [heading for heading, _ in columns]
        rows = list(zip(*(values for _, values in columns), strict=True))
        for labels, places in own.groupby(list(LABELS), sort=False).indices.items():
            found["cells"][cell_key(*labels)] = {
                "usersCode": labels[1] in users or functions[name].problem["kind"] in USERS,
                "runs": [rows[place] for place in places],
            }
    return found


def _columns(runs: pd.DataFrame, function: Function) -> list[tuple[str, list[Any]]]:
    problem = function.problem
    columns: list[tuple[str, list[Any]]] = [
        (_EVALUATIONS, runs["outputs"].tolist()),
        ("Stopped by", runs["stop_reason"].tolist()),
        (
            "Score" if problem["post_replications"] else "True value",
            rounded(runs["true_value"], DIGITS),
        ),
        (_ERROR, rounded(runs["D"], DIGITS)),
    ]
    if problem["kind"] not in SIMULATORS:
        columns.append(("Own estimate", rounded(runs["estimate"], DIGITS)))
    if (runs["loop_outputs"] > 0).any():
        columns.append((_IN_LOOPS, rounded(runs["loop_outputs"], 12)))
    if runs["feasible"].notna().any():
        columns.append(("Within limits", [words.setting(ok == 1) for ok in runs["feasible"]]))
    if len(variables := variables_of(function)) <= MOST_VARIABLES:
        answers = answers_of(runs)
        for index, variable in enumerate(variables):
            own = answers[index]
            shown = (
                list(own.map(variable.text))
                if variable.choices
                else rounded(own.map(variable.number), 12 if variable.integer else DIGITS)
            )
            columns.append((variable.name, shown))
    return columns

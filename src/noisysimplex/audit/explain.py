"""Where one row of `tables/summary.csv` comes from."""

import shlex
from collections.abc import Iterator
from math import isclose, isnan, nan
from pathlib import Path

import pandas as pd

from noisysimplex.analysis.measures import read_runs
from noisysimplex.audit.rows import cell_key, rows_of
from noisysimplex.audit.users_code import names_users_code
from noisysimplex.optimize import checks
from noisysimplex.optimize.methods import OTHER_SPELLINGS
from noisysimplex.store import files
from noisysimplex.store.files import StudyError
from noisysimplex.store.grid import LABELS, Cell, Study, noise_label
from noisysimplex.study.config.names import spelled

SUMMARY = f"{files.TABLES}/summary.csv"
SHOWN = ["replication", "outputs", "stop_reason", "estimate", "true_value"]
# A column of the summary, the column of the runs that it averages, and that one's definition.
MEASURES = (
    ("L", "L", "ln(outputs)"),
    ("L10", "L10", "log10(outputs)"),
    ("D_bar", "D", "|true_value - g*| / |g*|"),
    ("D_bar_estimated", "D_estimated", "|estimate - g*| / |g*|"),
)


def explain(outdir: Path, cell: Cell) -> str:
    runs, own_files = _runs(outdir, cell), outdir / files.RECORDS / cell.key
    place = own_files if own_files.is_dir() else outdir / files.PACKS
    return "\n".join(
        [
            *_settings(cell),
            f"\nIts {len(runs)} runs, from {place}/:",
            _table(runs),
            *_arithmetic(runs, _summary_row(outdir, cell)),
            "\nTo replay a run and compare it with its record:",
            *(_replay_command(outdir, cell, number) for number in runs["replication"]),
        ]
    )


def explain_run(outdir: Path, cell: Cell, replication: int) -> str:
    runs = _runs(outdir, cell)
    run = runs[runs["replication"] == replication]
    if run.empty:
        raise StudyError(f"{cell.key} has no run {replication}; it has 1 to {len(runs)}")
    return "\n".join([*_settings(cell), "", _table(run), f"Answer: {run['answer'].iloc[0]}", ""])


def _runs(outdir: Path, cell: Cell) -> pd.DataFrame:
    runs = read_runs(outdir)
    for label in LABELS:
        runs = runs[runs[label] == getattr(cell, label)]
    if runs.empty:
        raise StudyError(f"{outdir / files.RUNS} has no runs of {cell.key}: finish the study")
    return runs


def _table(runs: pd.DataFrame) -> str:
    table = runs[[*SHOWN, *(column for _, column, _ in MEASURES)]]
    return str(table.to_string(index=False, float_format="{:.6g}".format, na_rep="-"))


def find_cell(outdir: Path, protocol: str, algorithm: str, function: str, noise: float) -> Cell:
    """The cell whose runs stand for this one. Under `share_runs` it can be another protocol's."""
    study = Study.read(outdir)
    protocol = _known("protocol", protocol, [item.name for item in study.protocols])
    algorithm = _known("algorithm", algorithm, [item.name for item in study.algorithms])
    function = _known("function", function, [item.name for item in study.functions])
    labels = study.holder(protocol, algorithm), algorithm, function
    cells = [
        cell for cell in study.cells if (cell.protocol, cell.algorithm, cell.function) == labels
    ]
    for cell in cells:
        if cell.noise == noise:
            return cell
    levels = ", ".join(noise_label(cell.noise) for cell in cells)
    raise StudyError(f"{function} has no noise {noise:g}; it has {levels}")


def _known(label: str, word: str, known: list[str]) -> str:
    if (name := spelled(word, known, OTHER_SPELLINGS)) not in known:
        raise StudyError(checks.unknown(label, word, known))
    return name


def _settings(cell: Cell) -> Iterator[str]:
    settings = cell.settings
    yield f"Cell {cell.key}"
    chosen = {"start": settings["problem"]["start"], **settings, **settings["solver"]["options"]}
    hidden = ("function", "noise", "problem", "solver", "code")
    shown = (f"{k}={v}" for k, v in chosen.items() if k not in hidden and v is not None)
    yield "Settings: " + ", ".join(shown)
    for name, sha in {
        "noisysimplex": settings["code"]["package"],
        **settings["code"]["files"],
    }.items():
        yield f"Code: {name} {sha}"
    if count := settings["problem"]["post_replications"]:
        yield f"Each true_value is the mean of {count} post-replications."


def _arithmetic(runs: pd.DataFrame, summary: dict[str, str]) -> Iterator[str]:
    optimum = runs["optimum"].iloc[0]
    yield f"\nThe arithmetic, with the optimum g* = {optimum:.6g}:"
    for name, column, definition in MEASURES:
        values, stored = runs[column].dropna(), float(summary.get(name) or nan)
        yield f"  {name} = mean of {definition if optimum else definition.split(' / ')[0]}"
        if values.empty:
            yield "    no run has a value"
            continue
        mean = values.mean()
        same = isclose(mean, stored, rel_tol=1e-5, abs_tol=1e-12)
        verdict = "has the same" if same else "is empty" if isnan(stored) else f"DIFFERS: {stored}"
        yield f"    = {values.sum():.8g} / {len(values)} = {mean:.8g}; {SUMMARY} {verdict}"


def _summary_row(outdir: Path, cell: Cell) -> dict[str, str]:
    for row in rows_of(outdir / SUMMARY):
        if cell_key(row) == cell.key:
            return row
    raise StudyError(f"{outdir / SUMMARY} has no row for {cell.key}")


def _replay_command(outdir: Path, cell: Cell, replication: int) -> str:
    flag = ["--run-user-code"] if names_users_code(cell.settings) else []
    words = ["noisysimplex", "audit", str(outdir), "--run", f"{cell.key}/{replication}", *flag]
    return "  " + shlex.join(words)

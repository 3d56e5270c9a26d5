"""Where one row of `tables/summary.csv` comes from."""

import shlex
from collections.abc import Iterator, Sequence
from math import isclose, isnan, nan
from pathlib import Path

import pandas as pd

from noisysimplex.analysis.measures import read_runs
from noisysimplex.audit.rows import cell_key, number, rows_of
from noisysimplex.audit.users_code import names_users_code
from noisysimplex.optimize import checks
from noisysimplex.optimize.methods import OTHER_SPELLINGS, VARIANTS
from noisysimplex.store import files
from noisysimplex.store.files import StudyError
from noisysimplex.store.grid import LABELS, Algorithm, Cell, Function, Protocol, Study, noise_label
from noisysimplex.store.index import RecordIndex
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
WITHOUT_LOOPS = ("L_without_loops", "L_without_loops", "ln(outputs - loop_outputs)")


def explain(outdir: Path, cell: Cell) -> str:
    runs, own_files = runs_of(read_runs(outdir), cell), outdir / files.RECORDS / cell.key
    place = own_files if own_files.is_dir() else outdir / files.PACKS
    return "\n".join(
        [
            *settings(outdir, cell),
            f"\nIts {len(runs)} runs, from {place}/:",
            _table(runs),
            *_arithmetic(runs, _summary_row(outdir, cell)),
            "\nTo replay a run and compare it with its record:",
            *(_replay_command(outdir, cell, r) for r in runs["replication"]),
        ]
    )


def explain_run(outdir: Path, cell: Cell, replication: int) -> str:
    runs = runs_of(read_runs(outdir), cell)
    run = runs[runs["replication"] == replication]
    if run.empty:
        raise StudyError(f"{cell.key} has no run {replication}; it has 1 to {len(runs)}")
    answer = f"Answer: {run['answer'].iloc[0]}"
    return "\n".join([*settings(outdir, cell), "", _table(run), answer, ""])


def runs_of(runs: pd.DataFrame, cell: Cell) -> pd.DataFrame:
    for label in LABELS:
        runs = runs[runs[label] == getattr(cell, label)]
    if runs.empty:
        raise StudyError(f"{files.RUNS} has no runs of {cell.key}: finish the study")
    if cell.settings["solver"]["target"] in VARIANTS and runs["loop_outputs"].isna().any():
        return runs.assign(L_without_loops=nan)  # release 0.1.0 did not count them
    return runs


def _table(runs: pd.DataFrame) -> str:
    loops = ["loop_outputs"] if runs["loop_outputs"].any() else []
    return as_text(runs[[*SHOWN, *(column for _, column, _ in MEASURES), *loops]])


def as_text(table: pd.DataFrame) -> str:
    return str(table.to_string(index=False, float_format="{:.6g}".format, na_rep="-"))


def find_cell(study: Study, protocol: str, algorithm: str, function: str, noise: float) -> Cell:
    """The cell whose runs stand for this one. Under `share_runs` it can be another protocol's."""
    protocol = known("protocol", protocol, study.protocols)
    algorithm = known("algorithm", algorithm, study.algorithms)
    function = known("function", function, study.functions)
    labels = study.holder(protocol, algorithm), algorithm, function
    cells = [
        cell for cell in study.cells if (cell.protocol, cell.algorithm, cell.function) == labels
    ]
    for cell in cells:
        if cell.noise == noise:
            return cell
    levels = ", ".join(noise_label(cell.noise) for cell in cells)
    raise StudyError(f"{function} has no noise {noise:g}; it has {levels}")


def known(label: str, word: str, axis: Sequence[Protocol | Algorithm | Function]) -> str:
    """The name of the item that this word means, in any letter case."""
    names = [item.name for item in axis]
    if (name := spelled(word, names) or spelled(word, names, OTHER_SPELLINGS)) not in names:
        raise StudyError(checks.unknown(label, word, names))
    return name


def settings(outdir: Path, cell: Cell) -> Iterator[str]:
    given = cell.settings
    yield f"Cell {cell.key}"
    chosen = {"start": given["problem"]["start"], **given, **given["solver"]["options"]}
    hidden = ("function", "noise", "problem", "solver", "code")
    shown = (f"{k}={v}" for k, v in chosen.items() if k not in hidden and v is not None)
    yield "Settings: " + ", ".join(shown)
    yield from _code(outdir, cell)
    if count := given["problem"]["post_replications"]:
        yield f"Each true_value is the mean of {count} post-replications."


def _code(outdir: Path, cell: Cell) -> Iterator[str]:
    """The code that made the runs. It is the cell's own, unless they were kept from other code."""
    study = Study.read(outdir)
    made_with = [cell.settings["code"]]
    if study.kept:
        index, numbers = RecordIndex(outdir, study), range(1, study.replications + 1)
        made_with = [index.read(cell, r)["settings"]["code"] for r in numbers]
    yield from dict.fromkeys(
        f"Code: {name} {version}"
        for code in made_with
        for name, version in {"noisysimplex": code["package"], **code["files"]}.items()
    )


def _arithmetic(runs: pd.DataFrame, summary: dict[str, str]) -> Iterator[str]:
    optimum = runs["optimum"].iloc[0]
    yield f"\nThe arithmetic, with the optimum g* = {optimum:.6g}:"
    loops = [WITHOUT_LOOPS] if runs["loop_outputs"].any() and WITHOUT_LOOPS[0] in summary else []
    for name, column, definition in (*MEASURES, *loops):
        values = runs[column].dropna()
        yield f"  {name} = mean of {definition if optimum else definition.split(' / ')[0]}"
        if values.empty:
            yield "    no run has a value"
            continue
        verdict = agreement(mean := values.mean(), number(summary.get(name, "")))
        yield f"    = {values.sum():.8g} / {len(values)} = {mean:.8g}; {SUMMARY} {verdict}"


def agreement(found: float, stored: float) -> str:
    """How a table's entry stands to a value that was worked out anew, as the end of a sentence."""
    if isnan(stored):
        return "is empty"
    same = isclose(found, stored, rel_tol=1e-5, abs_tol=1e-12)
    return "has the same" if same else f"DIFFERS: {stored}"


def _summary_row(outdir: Path, cell: Cell) -> dict[str, str]:
    for row in rows_of(outdir / SUMMARY):
        if cell_key(row) == cell.key:
            return row
    raise StudyError(f"{outdir / SUMMARY} has no row for {cell.key}")


def _replay_command(outdir: Path, cell: Cell, replication: int) -> str:
    flag = ["--run-user-code"] if names_users_code(cell.settings) else []
    return command("audit", outdir, "--run", f"{cell.key}/{replication}", *flag)


def command(*words: object) -> str:
    return "  " + shlex.join(["noisysimplex", *map(str, words)])

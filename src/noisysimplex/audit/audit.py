"""The whole audit, in order."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from noisysimplex.audit.best import check_best
from noisysimplex.audit.findings import Findings
from noisysimplex.audit.integrity import check_grid, check_hashes, check_records
from noisysimplex.audit.recipe import check_recipe
from noisysimplex.audit.recompute import check_tables
from noisysimplex.audit.replay import Run, Workplace, allowed_cells, check_replays, sample
from noisysimplex.audit.report import check_report
from noisysimplex.audit.users_code import working_folder
from noisysimplex.pipeline.resources import resources_by_function
from noisysimplex.store import files
from noisysimplex.store.files import StudyError
from noisysimplex.store.grid import Study
from noisysimplex.store.index import RecordIndex
from noisysimplex.store.manifest import read_manifest
from noisysimplex.study.config.resolve import read_config


@dataclass(frozen=True)
class Replays:
    """Which runs to do again."""

    count: int | None = None  # chosen at random; None for all
    only: Sequence[str] = ()  # these instead, and then the tables and the report are left out
    users_code: bool = False


def audit(outdir: Path, replays: Replays) -> Findings:
    findings, manifest = Findings(outdir), read_manifest(outdir)
    check_hashes(manifest, findings)
    check_recipe(manifest, findings)
    if files.STUDY in findings.problems:
        return findings
    try:
        _check_content(manifest, replays, findings)
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise StudyError(f"a file in {outdir} holds what no study writes ({error!r})") from error
    return findings


def _check_content(manifest: dict[str, Any], replays: Replays, findings: Findings) -> None:
    study = Study.read(findings.outdir)
    index = RecordIndex(findings.outdir, study)
    check_grid(study, manifest, findings)
    unsound = check_records(study, index, findings)
    if unsound:
        findings.notes.append("The tables and the report were not checked: records are at fault.")
    elif not replays.only:
        check_tables(manifest, index, findings)
        check_report(manifest, findings)
    runs, count = _chosen(study, replays, findings)
    sound = (run for run in runs if f"{run[0].key}/{run[1]}" not in unsound)
    with working_folder(study, findings.outdir) as folder:
        place = Workplace(folder, resources_by_function(read_config(manifest["config"]), study))
        done, same = check_replays(sound, count, index, place, findings)
        findings.checks.append(
            f"Replay: {done:,} of {study.size:,} runs done again, {same:,} with the same result."
        )
        if not (replays.only or replays.count == 0 or findings.faults):
            check_best(study, place, replays.users_code, findings)


def _chosen(study: Study, replays: Replays, findings: Findings) -> tuple[Iterator[Run], int]:
    cells = allowed_cells(study, replays.users_code)
    if replays.only:
        named, allowed = _runs_named(study, replays.only), {cell.key for cell in cells}
        chosen = [run for run in named if run[0].key in allowed]
        runs, count, withheld = iter(chosen), len(chosen), len(named) - len(chosen)
    else:
        runs, count = sample(cells, study.replications, replays.count)
        withheld = study.size - len(cells) * study.replications
    if withheld:
        findings.notes.append(
            f"{withheld:,} runs use a simulator or solver that this folder names, and were NOT "
            "replayed. If you trust that code, add --run-user-code."
        )
    return runs, count


def _runs_named(study: Study, names: Sequence[str]) -> list[Run]:
    """A run is named by its labels, `printed/NM/paraboloid/1/3`, or by its record's path."""
    cells, runs = {cell.key: cell for cell in study.cells}, []
    for name in names:
        *labels, number = name.removesuffix(".json").split("/")[-5:]
        cell = cells.get("/".join(labels))
        if cell is None or not (number.isdecimal() and 1 <= int(number) <= study.replications):
            raise StudyError(f"the study has no run {name!r}; one is {study.cells[0].key}/1")
        runs.append((cell, int(number)))
    return runs

"""Are the files those of the manifest, and the records those of the config?"""

import json
from collections import Counter
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from noisysimplex.audit.findings import Findings, agree_but_for_rounding, differences
from noisysimplex.store import files
from noisysimplex.store.environment import environment_of_run
from noisysimplex.store.files import NewerFormat, StudyError
from noisysimplex.store.grid import Cell, Study
from noisysimplex.store.index import Found, NoRecord, RecordIndex
from noisysimplex.store.kept import Standing, as_text, deciding
from noisysimplex.store.manifest import result_files
from noisysimplex.study.config.cells import cells_of, without_repeats
from noisysimplex.study.config.protocols import PROTOCOLS
from noisysimplex.study.config.questions import with_questions
from noisysimplex.study.config.resolve import read_config, resolve
from noisysimplex.study.config.users_files import runs_users_code
from noisysimplex.study.review import TOUCH, notice, touched
from noisysimplex.study.run.execute import run_seed
from noisysimplex.study.source import source_hash

AXES = ("protocols", "algorithms", "functions")
OTHER_SOURCE = "another version of noisysimplex"


def is_first_release(manifest: dict[str, Any]) -> bool:
    return "source" not in manifest["code"]


def other_source(manifest: dict[str, Any]) -> list[str]:
    return [] if manifest["code"].get("source") == source_hash() else [OTHER_SOURCE]


def check_hashes(manifest: dict[str, Any], findings: Findings) -> None:
    """Only files found in the folder are opened, wherever the manifest's names may point."""
    outdir, listed = findings.outdir, manifest["unused"] | manifest["outputs"]
    present = result_files(outdir)
    for name in present:
        if name not in listed:
            findings.add("foreign", name, "the manifest does not list it")
        elif not (outdir / name).is_file() or files.sha256(outdir / name) != listed[name]:
            findings.add("changed", name, "its SHA-256 is not the manifest's")
    required = {files.STUDY, files.REPORT, *files.COLLECTED, *manifest["outputs"]}
    for name in sorted(required.difference(present)):
        findings.add("missing", name, "the study made it, and it is not here")
    findings.checks.append(f"Hashes: {len(present):,} files checked against the manifest.")
    for name in sorted({path.name for path in outdir.iterdir()} - {*files.RESULTS, files.MANIFEST}):
        if name.endswith((".csv", ".json")) and not name.startswith("."):
            findings.add("foreign", name, "the manifest does not list it")
    if manifest["unused"]:
        findings.notes.append(f"{len(manifest['unused']):,} files of an earlier grid are not used.")


def check_grid(study: Study, manifest: dict[str, Any], findings: Findings) -> None:
    stored, expected = _grids(study, manifest)
    others = other_source(manifest)
    findings.made_with("grid", others)
    if stored != expected and not (others and agree_but_for_rounding(stored, expected)):
        findings.differs(files.STUDY, "it does not follow from the manifest's config", others)


def _grids(study: Study, manifest: dict[str, Any]) -> tuple[Any, Any]:
    """The grid as it is stored, and as it follows here from the manifest's config."""
    config = manifest["config"]
    added_since = PROTOCOLS["practical"]  # an earlier release knew fewer settings
    protocols = [replace(p, settings=added_since | p.settings) for p in study.protocols]
    expected = replace(study, protocols=protocols)
    # The stored axes stand in where the user's files or the peers are not here, or would be run.
    with suppress(StudyError):
        expected = with_questions(expected, checked := read_config(config))
        expected = expected if runs_users_code(checked) else resolve(checked)
    stored = [study.seed, study.replications, _axes(study), _cells(study.cells), study.shared]
    cells = cells_of(study.seed, *(getattr(expected, axis) for axis in AXES))
    cells, shared = without_repeats(cells) if config.get("share_runs") else (cells, {})
    derived = [config["seed"], config["replications"], manifest["resolved"], _cells(cells), shared]
    return [*stored, study.pairs], [*derived, expected.pairs]


def _axes(study: Study) -> dict[str, Any]:
    return {axis: [asdict(item) for item in getattr(study, axis)] for axis in AXES}


def _cells(cells: list[Cell]) -> list[Any]:
    return [[cell.key, deciding(cell.settings)] for cell in cells]


def check_records(study: Study, index: RecordIndex, findings: Findings) -> set[str]:
    """Returns the runs, as `cell/replication`, whose records are at fault."""
    unsound, standings = set(), Counter[Standing]()
    for cell in study.cells:
        environments = set()
        for replication in range(1, study.replications + 1):
            if found := _sound_record(cell, replication, index, findings):
                environments.add(json.dumps(found.record["provenance"]["environment"]))
                standings[found.standing] += 1
            else:
                unsound.add(f"{cell.key}/{replication}")
        here = environment_of_run(cell.settings)
        for environment in sorted(environments):
            findings.made_with("runs", differences(json.loads(environment), here))
    findings.checks.append(f"Grid: {study.size:,} runs checked against their settings.")
    _note_kept_runs(study, standings, findings)
    return unsound


def _note_kept_runs(study: Study, standings: Counter[Standing], findings: Findings) -> None:
    findings.notes += notice(standings)
    for standing in standings:
        findings.made_with("runs", [f"another version of {name}" for name in standing.code])
    # --touch runs no job, so the study itself notes its runs only from the next invocation on.
    unflagged = {standing.made_with for standing in standings if not standing.flag}
    unflagged |= {as_text(cell.settings["code"]) for cell in study.cells}
    waiting = [note for note in touched(findings.outdir) if as_text(note["made_with"]) in unflagged]
    if changed := sorted({name for note in waiting for name in note["changed"]}):
        findings.notes.append(
            f"{TOUCH} was used to keep runs although {' and '.join(changed)} changed."
        )


def _sound_record(
    cell: Cell, replication: int, index: RecordIndex, findings: Findings
) -> Found | None:
    try:
        found = index.found(cell, replication)
    except NewerFormat:
        raise
    except StudyError as error:
        _add_unreadable(cell.record_name(replication), error, findings)
        return None
    if found.record["seed"] == run_seed(cell.settings, replication):
        return found
    name = run_name(findings.outdir, found.path, cell, replication)
    findings.add("changed", name, "its seed does not follow from the study's")
    return None


def _add_unreadable(name: str, error: StudyError, findings: Findings) -> None:
    path = findings.outdir / name
    if not isinstance(error, NoRecord):
        findings.add("changed", name, "it " + str(error).removeprefix(f"{path} "))
    elif path.exists():
        findings.problems[name] = "foreign", "it was made for another run, settings or code"
    else:
        findings.add("missing", name, "the grid has this run, and no file or pack holds it")


def run_name(outdir: Path, path: Path, cell: Cell, replication: int) -> str:
    """The file that holds a run's record, and for a pack also the run."""
    name = path.relative_to(outdir).as_posix()
    own = name == cell.record_name(replication)
    return name if own else f"{name} (run {cell.key}/{replication})"

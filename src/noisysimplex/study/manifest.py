"""`manifest.json`: what was asked for, what made it, and the hash of every result."""

import json
import os
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

from noisysimplex.study import files
from noisysimplex.study.code import analysis_hash
from noisysimplex.study.environment import analysis_environment, git_state, installed_packages
from noisysimplex.study.grid import Study

VERSION = 1


def write_manifest(outdir: Path, config: dict[str, Any], workflow: Path) -> None:
    study = Study.read(outdir)
    in_grid = {cell.record_name(replication) for cell, replication in study.runs()}
    outputs: dict[str, str] = {}
    unused: dict[str, str] = {}
    for name in result_files(outdir):
        left_over = name.startswith(f"{files.RECORDS}/") and name not in in_grid
        (unused if left_over else outputs)[name] = files.sha256(outdir / name)
    codes = [cell.settings["code"] for cell in study.cells]
    content = {
        "config": config,
        "resolved": {
            axis: [asdict(item) for item in getattr(study, axis)]
            for axis in ("protocols", "algorithms", "functions")
        },
        "git": git_state(workflow),
        "code": {
            "runs": sorted({code["package"] for code in codes}),
            "analysis": analysis_hash(),
            "files": {name: sha for code in codes for name, sha in code["files"].items()},
        },
        "environment": analysis_environment(),
        "packages": installed_packages(),
        "outputs": outputs,
        # Records of an earlier, larger grid. No table uses them; they wait in case it returns.
        "unused": unused,
    }
    text = json.dumps(files.with_format("manifest", VERSION, content), indent=1)
    files.write_whole(outdir, files.MANIFEST, text + "\n")


def read_manifest(outdir: Path) -> dict[str, Any]:
    path = outdir / files.MANIFEST
    manifest = files.read_format(path, "manifest", VERSION)
    for key in ("config", "git", "code", "environment", "outputs", "unused"):
        if not isinstance(manifest.get(key), dict):
            raise files.StudyError(f"{path} is damaged: it has no {key!r}")
    return manifest


def result_files(outdir: Path) -> list[str]:
    """Every file in the places where a study puts results, without hidden ones."""
    return sorted(name for top in files.RESULTS for name in _files_below(outdir, top))


def _files_below(outdir: Path, top: str) -> Iterator[str]:
    if (outdir / top).is_file():
        yield top
    for folder, _, names in os.walk(outdir / top):
        prefix = Path(folder).relative_to(outdir).as_posix()
        yield from (f"{prefix}/{name}" for name in names if not name.startswith("."))

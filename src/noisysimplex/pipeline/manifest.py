"""Writes `manifest.json`."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from noisysimplex.store import files
from noisysimplex.store.environment import analysis_environment, git_state, installed_packages
from noisysimplex.store.grid import Study
from noisysimplex.store.manifest import VERSION, result_files
from noisysimplex.study.source import analysis_hash, source_hash


def manifest_text(outdir: Path, config: dict[str, Any], workflow: Path) -> str:
    study = Study.read(outdir)
    cells = {f"{files.RECORDS}/{cell.key}" for cell in study.cells}
    in_cell = {f"{replication}.json" for replication in range(1, study.replications + 1)}
    outputs: dict[str, str] = {}
    unused: dict[str, str] = {}
    for name in result_files(outdir):
        cell, _, file = name.rpartition("/")
        left_over = name.startswith(f"{files.RECORDS}/") and not (cell in cells and file in in_cell)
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
            "source": source_hash(),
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
    return json.dumps(files.with_format("manifest", VERSION, content), indent=1) + "\n"

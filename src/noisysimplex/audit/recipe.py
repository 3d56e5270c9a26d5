"""Are the files of an unpacked export, its config, workflow, source and simulator, as exported?"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import yaml

from noisysimplex.audit.findings import Findings
from noisysimplex.audit.layout import CODE_FOLDERS, CONFIG, METADATA, RESULTS, SOURCE, WORKFLOW
from noisysimplex.audit.users_code import lies_inside
from noisysimplex.store import files
from noisysimplex.study.source import hash_of, source_files


def check_recipe(manifest: dict[str, Any], findings: Findings) -> None:
    """Findings name their files from the results folder, so those beside it begin with `..`."""
    results = findings.outdir.resolve()
    if results.name != RESULTS or not (results.parent / METADATA).exists():
        return
    crate = results.parent
    try:
        hashes = _hashes_in(crate / METADATA)
    except (OSError, ValueError, KeyError, TypeError):
        findings.add("changed", f"../{METADATA}", "it is cut short, or describes no export")
        return
    if how := _how_the_config_differs(crate / CONFIG, manifest["config"]):
        findings.add("changed", f"../{CONFIG}", how)
    for name, sha in hashes.items():
        shown = name.removeprefix(f"{RESULTS}/") if name.startswith(f"{RESULTS}/") else f"../{name}"
        if not (crate / name).is_file():
            findings.add("missing", shown, "it was exported, and it is not here")
        elif files.sha256(crate / name) != sha:
            findings.add("changed", shown, "its SHA-256 is not the one that it was exported with")
    findings.checks.append(f"Export: {len(hashes):,} files checked against {METADATA}.")
    if WORKFLOW in hashes:
        for name in sorted(set(_code_files(crate)) - hashes.keys()):
            findings.add("foreign", f"../{name}", "it was not exported")
    else:
        findings.notes.append(_what_an_earlier_export_lacks(crate, manifest))


def _hashes_in(metadata: Path) -> dict[str, str]:
    entities = json.loads(metadata.read_bytes())["@graph"]
    hashes = {unquote(entity["@id"]): entity["sha256"] for entity in entities if "sha256" in entity}
    return {name: sha for name, sha in hashes.items() if lies_inside(name)}


def _how_the_config_differs(path: Path, as_run: dict[str, Any]) -> str | None:
    """The manifest has the config too, so this also serves exports that did not hash it."""
    try:
        found = dict(yaml.safe_load(path.read_bytes()))
    except (OSError, ValueError, TypeError, yaml.YAMLError):
        return "it is missing, or is no config"
    keys = [key for key in as_run | found if as_run.get(key, ...) != found.get(key, ...)]
    keys = [str(key) for key in keys if key != "outdir"]
    return f"it differs in {', '.join(keys)} from the config that was run" if keys else None


def _code_files(crate: Path) -> Iterator[str]:
    for folder in CODE_FOLDERS:
        yield from (f"{folder}/{name}" for name in source_files(crate / folder))


def _what_an_earlier_export_lacks(crate: Path, manifest: dict[str, Any]) -> str:
    lacks = "An earlier release made this export and did not hash its Snakefile, workflow/ or src/."
    if (ran := manifest["code"].get("source")) is None:
        return f"{lacks} They were not checked."
    same = hash_of(crate / SOURCE, source_files(crate / SOURCE)) == ran
    verdict = "is" if same else "is NOT"
    return f"{lacks} The first two were not checked. {SOURCE} {verdict} the source that was run."

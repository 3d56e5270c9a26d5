"""The metadata that makes an archive a Workflow Run RO-Crate."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path, PurePosixPath
from typing import Any
from urllib.parse import urlparse

from rocrate.model import ContextEntity
from rocrate.rocrate import ROCrate

from noisysimplex import __version__
from noisysimplex.audit.layout import CONFIG, PACKAGES, README, RESULTS, WORKFLOW
from noisysimplex.audit.users_code import users_files
from noisysimplex.store import files
from noisysimplex.store.grid import Study
from noisysimplex.store.index import RecordIndex

Content = dict[str, Path | str]  # by its name in the archive: a file to copy, or a text

# The profiles at these versions build on RO-Crate 1.1, whose context has no term for a hash.
PROFILES = {
    "https://w3id.org/ro/wfrun/process/0.5": "Process Run Crate",
    "https://w3id.org/ro/wfrun/workflow/0.5": "Workflow Run Crate",
    "https://w3id.org/workflowhub/workflow-ro-crate/1.0": "Workflow RO-Crate",
}
TERMS = {"sha256": "https://w3id.org/ro/terms/workflow-run#sha256"}
NO_LICENCE = "The code is under the MIT licence. No licence is stated for the results."
MEDIA_TYPES = {
    ".csv": "text/csv",
    ".html": "text/html",
    ".json": "application/json",
    ".md": "text/markdown",
    ".pdf": "application/pdf",
    ".py": "text/x-python",
    ".svg": "image/svg+xml",
    ".tex": "application/x-tex",
    ".txt": "text/plain",
    ".yaml": "application/yaml",
}
# These are described as folders. The manifest has the hash of each record.
FOLDERS = {
    f"{RESULTS}/{files.RECORDS}": "The record of each run",
    f"{RESULTS}/{files.PACKS}": "The records of the runs, many to a file",
}


@dataclass(frozen=True)
class Credit:
    licence: str | None = None
    authors: Sequence[str] = ()


def describe(
    content: Content, study: Study, outdir: Path, manifest: dict[str, Any], credit: Credit
) -> str:
    """The text of `ro-crate-metadata.json`."""
    crate = ROCrate(version="1.1")
    crate.metadata.extra_terms.update(TERMS)
    entities = _add_content(crate, content)
    workflow = _add_workflow(crate, content[WORKFLOW], manifest)
    action = _add_run(crate, study, outdir)
    inputs = [entities[name] for name in (CONFIG, *users_files(study)) if name in entities]
    inputs += [
        _add(crate, f"#{key}", "PropertyValue", name=key, value=str(getattr(study, key)))
        for key in ("seed", "replications")
    ]
    outputs = [entity for name, entity in entities.items() if name.startswith(f"{RESULTS}/")]
    workflow["input"] = [_add_parameter(crate, entity) for entity in inputs]
    main = (files.REPORT, files.RUNS, files.MANIFEST)
    workflow["output"] = [_add_parameter(crate, entities[f"{RESULTS}/{name}"]) for name in main]
    workflow.append_to("softwareRequirements", entities[PACKAGES])
    action["instrument"], action["result"] = workflow, outputs
    action["object"] = inputs + _add_commit(crate, manifest["git"])
    entities[README]["about"] = crate.root_dataset
    _describe_root(crate, study, action, credit)
    return json.dumps(crate.metadata.generate(), indent=1, ensure_ascii=False)


def _add(crate: ROCrate, identifier: str, kind: str, **properties: Any) -> Any:
    return crate.add(ContextEntity(crate, identifier, {"@type": kind, **properties}))


def _describe_root(crate: ROCrate, study: Study, action: Any, credit: Credit) -> None:
    root = crate.root_dataset
    crate.name = "A noisysimplex study"
    crate.description = (
        f"{study.size:,} runs of {len(study.algorithms)} algorithms on {len(study.functions)} "
        "noisy functions. Open results/report.html, or check it all with `noisysimplex audit`."
    )
    root["mentions"] = action
    root["conformsTo"] = [
        _add(crate, url, "CreativeWork", name=name, version=url.rpartition("/")[2])
        for url, name in PROFILES.items()
    ]
    licence = credit.licence or NO_LICENCE
    is_address = urlparse(licence).scheme in ("http", "https")
    root["license"] = _add(crate, licence, "CreativeWork", name=licence) if is_address else licence
    for number, name in enumerate(credit.authors, 1):
        author = _add(crate, f"#author-{number}", "Person", name=name)
        root.append_to("author", author, compact=True)
        action.append_to("agent", author, compact=True)


def _add_content(crate: ROCrate, content: Content) -> dict[str, Any]:
    entities = {}
    for name, source in content.items():
        folder = next((folder for folder in FOLDERS if name.startswith(f"{folder}/")), None)
        if folder is None and name != WORKFLOW:
            entities[name] = crate.add_file(dest_path=name, properties=_facts(name, source))
        elif folder is not None and folder not in entities:
            about = {"name": FOLDERS[folder]}
            entities[folder] = crate.add_dataset(dest_path=folder, properties=about)
    return entities


def _facts(name: str, source: Path | str) -> dict[str, str]:
    kind = MEDIA_TYPES.get(PurePosixPath(name).suffix, "application/octet-stream")
    if isinstance(source, Path):
        sha, size = files.sha256(source), source.stat().st_size
    else:
        sha, size = hashlib.sha256(source.encode()).hexdigest(), len(source.encode())
    return {"name": name, "encodingFormat": kind, "sha256": sha, "contentSize": str(size)}


def _add_workflow(crate: ROCrate, source: Path | str, manifest: dict[str, Any]) -> Any:
    versions = manifest["packages"] | manifest["environment"]
    about = {"name": "The noisysimplex study", "version": __version__}
    workflow = crate.add_workflow(
        dest_path=WORKFLOW,
        main=True,
        lang="snakemake",
        lang_version=versions.get("snakemake"),
        properties=_facts(WORKFLOW, source) | about | {"encodingFormat": "text/plain"},
    )
    workflow["runtimePlatform"] = "Python {python} on {system}, {processor}".format(**versions)
    workflow["softwareRequirements"] = [
        f"{name}=={versions[name]}"
        for name in ("noisysimplex", "numpy", "scipy", "pandas", "snakemake")
        if name in versions
    ]
    return workflow


def _add_run(crate: ROCrate, study: Study, outdir: Path) -> Any:
    start, end = _first_start_and_last_end(study, outdir)
    return _add(
        crate,
        "#study",
        "CreateAction",
        name="The run of the study",
        description="From the start of its first run to the end of its last, with any pauses.",
        actionStatus="http://schema.org/CompletedActionStatus",
        startTime=start.isoformat(timespec="seconds"),
        endTime=end.isoformat(timespec="seconds"),
    )


def _first_start_and_last_end(study: Study, outdir: Path) -> tuple[datetime, datetime]:
    index, span = RecordIndex(outdir, study), list[datetime]()
    for run in study.runs():
        place = index.read(*run)["provenance"]
        start = datetime.fromisoformat(place["started"])
        times = [*span, start, start + timedelta(seconds=place["seconds"])]
        span = [min(times), max(times)]
    return span[0], span[1]


def _add_parameter(crate: ROCrate, example: Any) -> Any:
    """What the workflow takes or gives, of which this entity is the value in this run."""
    kind = "Integer" if example.type == "PropertyValue" else "File"
    identifier = f"#parameter/{example.id.removeprefix('#')}"
    parameter = _add(crate, identifier, "FormalParameter", name=example["name"])
    parameter["additionalType"], parameter["workExample"] = kind, example
    example["exampleOfWork"] = parameter
    return parameter


def _add_commit(crate: ROCrate, git: dict[str, Any]) -> list[Any]:
    if git["commit"] is None:
        return []
    state = "had uncommitted changes" if git["dirty"] else "was clean"
    about = {"name": "git commit", "description": f"Of the study's folder, whose tree {state}."}
    return [_add(crate, "#commit", "PropertyValue", value=git["commit"], **about)]

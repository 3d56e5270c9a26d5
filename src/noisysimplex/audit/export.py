"""One archive that holds a study's results and all that is needed to run it again."""

import filecmp
import stat
import time
import tomllib
import uuid
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

import yaml

from noisysimplex.audit import crate
from noisysimplex.audit.crate import Content, Credit
from noisysimplex.audit.findings import Findings
from noisysimplex.audit.integrity import check_hashes, other_source
from noisysimplex.audit.layout import CONFIG, METADATA, PACKAGES, README, RESULTS
from noisysimplex.audit.users_code import lies_inside, project_folder, users_files
from noisysimplex.pipeline import TEMPLATE
from noisysimplex.pipeline.project import files_in
from noisysimplex.store import files
from noisysimplex.store.files import StudyError
from noisysimplex.store.grid import Study
from noisysimplex.store.manifest import read_manifest, result_files
from noisysimplex.study.code import file_hashes
from noisysimplex.study.source import PACKAGE, source_files

README_TEXT = f"""\
# A noisysimplex study

Open `results/report.html` to read it. `{METADATA}` describes this folder as a Workflow
Run RO-Crate.

```
make env                         # builds .venv from the source and the pins in this folder
.venv/bin/noisysimplex audit     # checks every file, and replays some runs
make study ARGS="--config outdir=rerun"
.venv/bin/noisysimplex diff results rerun
```

`make env` installs code from this folder, and `make study` runs the study's own simulator if it
has one. To check the results without trusting either, use your own copy of noisysimplex.

`{PACKAGES}` lists the version of every package that was installed when the study ended.
"""


def export(outdir: Path, archive: Path, credit: Credit) -> list[str]:
    """Write the archive, and return warnings about what it lacks."""
    manifest, study = _checked_manifest(outdir), Study.read(outdir)
    own, warnings = _users_files(study, outdir)
    content = _package() | _own_workflow(outdir, manifest) | _results(outdir, manifest) | own
    content[METADATA] = crate.describe(content, study, outdir, manifest, credit)
    _write_whole(content, archive)
    if other_source(manifest):
        warnings.append("the source in the archive is this version's, and another made the study")
    return warnings


def _checked_manifest(outdir: Path) -> dict[str, Any]:
    manifest, findings = read_manifest(outdir), Findings(outdir)
    check_hashes(manifest, findings)
    for name, (kind, reason) in findings.problems.items():
        raise StudyError(f"{outdir / name} is {kind}: {reason}. See `noisysimplex audit`.")
    return manifest


def _package() -> Content:
    """Laid out as a checkout, in which `make study` works."""
    build = tomllib.loads((TEMPLATE / "pyproject.toml").read_text("utf-8"))["tool"]["hatch"][
        "build"
    ]
    wheel = build["targets"]["wheel"]
    packages = [Path(folder).name for folder in wheel["packages"]]
    source = [f"{PACKAGE.name}/{name}" for name in source_files()]
    source += files_in(PACKAGE.parent, *(name for name in packages if name != PACKAGE.name))
    return {
        **{name: TEMPLATE / name for name in files_in(TEMPLATE, *wheel["force-include"])},
        **{f"src/{name}": PACKAGE.parent / name for name in source},
        README: README_TEXT,
    }


def _own_workflow(outdir: Path, manifest: dict[str, Any]) -> Content:
    """The Snakefile, rules and profiles in the study's folder, where they are not the package's."""
    started_here = Path(manifest["config"].get("outdir", "")).resolve() == outdir.resolve()
    folder = Path.cwd() if started_here else outdir.resolve().parent
    names = files_in(folder, "Snakefile", "workflow", "profiles")
    same, _, _ = filecmp.cmpfiles(folder, TEMPLATE, names, shallow=False)
    return {f"as-run/{name}": folder / name for name in names if name not in same}


def _results(outdir: Path, manifest: dict[str, Any]) -> Content:
    packages = manifest["packages"].items()
    config = yaml.safe_dump(manifest["config"] | {"outdir": RESULTS}, sort_keys=False)
    return {
        CONFIG: config,
        f"config/{CONFIG}": config,  # in a checkout, a link to the other
        PACKAGES: "".join(f"{n}=={version}\n" for n, version in packages if n != "noisysimplex"),
        **{f"{RESULTS}/{n}": outdir / n for n in (files.MANIFEST, *result_files(outdir))},
    }


def _users_files(study: Study, outdir: Path) -> tuple[Content, list[str]]:
    folder, content, warnings = project_folder(study, outdir), Content(), []
    for name, sha in users_files(study).items():
        if not lies_inside(name):
            warnings.append(f"{name} is left out: it lies outside the study's folder")
        elif list(file_hashes([name], folder).values()) != [sha]:
            warnings.append(f"{name} is left out: it is gone, or has changed since the runs")
        else:
            content[name] = folder / name
    return content, warnings


def _write_whole(content: Content, archive: Path) -> None:
    """With `zipfile`, because the RO-Crate library's writer drops the executable bit."""
    archive.parent.mkdir(parents=True, exist_ok=True)
    unfinished = archive.with_name(f".{uuid.uuid4().hex}.zip")
    try:
        with ZipFile(unfinished, "w", ZIP_DEFLATED, strict_timestamps=False) as zipped:
            for name, source in content.items():
                if isinstance(source, Path):
                    zipped.write(source, name)
                else:
                    entry = ZipInfo(name, time.localtime()[:6])
                    entry.external_attr = (stat.S_IFREG | 0o644) << 16
                    zipped.writestr(entry, source, ZIP_DEFLATED)
        unfinished.replace(archive)
    finally:
        unfinished.unlink(missing_ok=True)

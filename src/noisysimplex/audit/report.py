"""Does the report follow from the tables?"""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from noisysimplex.audit import first_report, second_report
from noisysimplex.audit.earlier_tables import is_earlier
from noisysimplex.audit.findings import Findings, differences
from noisysimplex.audit.integrity import is_first_release, other_source
from noisysimplex.paper.report.build import texts_of
from noisysimplex.store import files
from noisysimplex.store.environment import analysis_environment

CONTEXT = 30  # characters shown on each side of a difference


def check_report(manifest: dict[str, Any], findings: Findings) -> None:
    if findings.faults:
        findings.notes.append("The report was not checked: files are at fault.")
    elif is_first_release(manifest):
        _check_by_reading("0.1.0", first_report.mismatches(findings.outdir), findings)
    elif is_earlier(findings.outdir / files.TABLES):
        _check_by_reading("0.2.0", second_report.mismatches(findings.outdir), findings)
    else:
        _check_by_rebuilding(manifest, findings)


def _check_by_rebuilding(manifest: dict[str, Any], findings: Findings) -> None:
    others = differences(manifest["environment"], analysis_environment()) + other_source(manifest)
    findings.made_with("report", others)
    texts = texts_of(findings.outdir)
    listed = [name for name in manifest["outputs"] if name.startswith(f"{files.LATEX}/")]
    for name in dict.fromkeys([*texts, *listed]):
        if name not in texts:
            findings.differs(name, "the tables give no such file", others)
        elif name not in manifest["outputs"]:
            findings.differs(name, "the tables give this file, and it is not here", others)
        elif how := _first_difference(findings.outdir / name, texts[name]):
            findings.differs(name, f"it does not follow from the tables: {how}", others)
    findings.checks.append(f"Report: the page and {len(texts) - 1} LaTeX tables rebuilt.")


def _first_difference(stored: Path, rebuilt: str) -> str | None:
    text = stored.read_bytes().decode(errors="replace")
    if text == rebuilt:
        return None
    pairs = enumerate(zip(text, rebuilt, strict=False))
    place = next((place for place, (a, b) in pairs if a != b), min(len(text), len(rebuilt)))
    around = slice(max(place - CONTEXT, 0), place + CONTEXT)
    return f"it has {text[around]!r}, and they give {rebuilt[around]!r}"


def _check_by_reading(release: str, mismatches: Iterable[str], findings: Findings) -> None:
    for reason in mismatches:
        findings.add("changed", files.REPORT, reason)
    findings.checks.append("Report: its means, rankings and verdicts compared with the tables.")
    findings.notes.append(
        f"Release {release} made the report, so its sentences and other tables were only hashed."
    )

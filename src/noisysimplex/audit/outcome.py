"""An audit's findings as text, and its exit status."""

import os
from collections.abc import Iterator
from itertools import islice

from noisysimplex.audit.findings import Findings

INTACT, CHANGED, OTHER_CODE = 0, 1, 3  # Click uses 2 for a wrong command line
MOST_LISTED = 50


def status(found: Findings, strict: bool) -> int:
    if found.faults:
        return CHANGED
    return OTHER_CODE if found.problems or (strict and found.others) else INTACT


def lines(found: Findings, strict: bool) -> Iterator[str]:
    yield from found.checks
    for other, what in found.others.items():
        yield f"Note: Made with {other}: the {', '.join(sorted(what))}."
    yield from (f"Note: {note}" for note in found.notes)
    for name, (kind, reason) in islice(found.problems.items(), MOST_LISTED):
        yield f"{kind.upper()} {os.path.normpath(found.outdir / name)}: {reason}"
    if len(found.problems) > MOST_LISTED:
        yield f"and {len(found.problems) - MOST_LISTED:,} more"
    yield _conclusion(found, strict)


def _conclusion(found: Findings, strict: bool) -> str:
    if found.faults:
        return (
            f"The audit failed on {_files(found.faults)}. The study has changed since it was made."
        )
    if found.problems and not found.others:
        return f"{_files(list(found.problems))} could not be confirmed. No hash is wrong."
    if found.problems:
        return (
            f"{_files(list(found.problems))} could not be confirmed. No hash is wrong, but other "
            "code or libraries made the study, so a replay may differ. Audit with those to decide."
        )
    if found.others:
        return (
            "The audit passed. " * (not strict) + "Other code or libraries made the study, so a "
            "replay may differ. All that was done again here agrees."
        )
    return "The audit passed. The study is intact."


def _files(names: list[str]) -> str:
    count = len({name.partition(" (run ")[0] for name in names})
    return f"{count:,} file{'s' * (count > 1)}"

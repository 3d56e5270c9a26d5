"""Which stored runs can stay when the code has changed."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from noisysimplex.store import files
from noisysimplex.store.kept import Judge, Note, Standing, as_noted, as_text
from noisysimplex.study.code import differences

# As in Snakemake, the first settles the matter and the second holds for one invocation.
TOUCH, MTIME = "--touch", "--rerun-triggers mtime"
TOUCHED_VERSION = 1
MOST_REASONS = 5


class Review(Judge):
    """Keeps a run whose result cannot have changed, and with `flag` any run of other code."""

    def __init__(self, outdir: Path, flag: str | None = None) -> None:
        self._earlier, self._flag = _notes_in_the_last_study(outdir), flag
        super().__init__([*self._earlier, *touched(outdir)])

    def _of_code(self, then: dict[str, Any], now: dict[str, Any], notes: list[Note]) -> Standing:
        if not (changed := differences(then, now)):
            return Standing(counts=True)
        for note in sorted(notes, key=lambda note: note["flag"] is not None):
            if note["flag"] != MTIME and not differences(note["stands_for"], now):
                return as_noted(note)
        return Standing(counts=self._flag is not None, code=tuple(changed), flag=self._flag)

    def notes(self, standings: Iterable[Standing]) -> list[Note]:
        """For `Study.kept`. Notes on records outside the grid stay, in case the grid returns."""
        of_other_code = [standing for standing in standings if standing.made_with]
        met = {standing.made_with for standing in of_other_code}
        notes = [standing.note for standing in of_other_code if standing.counts]
        notes += [note for note in self._earlier if as_text(note["made_with"]) not in met]
        return sorted(notes, key=as_text)


def notice(standings: Mapping[Standing, int]) -> Iterator[str]:
    """Says how many finished runs are redone or kept by a flag, and why."""
    stale, kept = Counter[str](), Counter[str]()
    for standing, runs in standings.items():
        if standing.flag:
            kept[f"kept by {standing.flag}, although {_what_changed(standing)}"] += runs
        elif not standing.counts:
            stale[_what_changed(standing)] += runs
    yield from (f"Finished runs {why}: {runs:,}" for why, runs in kept.most_common())
    if not stale:
        return
    yield f"Finished runs that will be redone: {stale.total():,}"
    yield from (f"  {runs:,} because {why}" for why, runs in stale.most_common(MOST_REASONS))
    if len(stale) > MOST_REASONS:
        yield f"  the rest for {len(stale) - MOST_REASONS} other reasons"
    if any(standing.code and not standing.counts for standing in standings):
        yield f"If the change to the code cannot alter them, `snakemake {TOUCH}` keeps them."
    if any(standing.settings for standing in standings):
        yield "No flag keeps a run of other settings. To keep both, give the study another outdir."


def _what_changed(standing: Standing) -> str:
    if not standing.settings:
        return f"{' and '.join(standing.code)} changed"
    return f"their {' and '.join(standing.settings)} changed"


def touched(outdir: Path) -> list[Note]:
    """What --touch has kept. It runs no job, so this waits for the next invocation."""
    if not (path := outdir / files.TOUCHED).exists():
        return []
    return list(files.read_format(path, "touched", TOUCHED_VERSION)["kept"])


def note_touched(outdir: Path, notes: list[Note]) -> None:
    if notes := [note for note in notes if note["flag"] == TOUCH]:
        content = files.with_format("touched", TOUCHED_VERSION, {"kept": notes})
        files.write_whole(outdir, files.TOUCHED, json.dumps(content) + "\n")


def _notes_in_the_last_study(outdir: Path) -> list[Note]:
    with suppress(OSError, ValueError):  # the rule `resolve` writes it anew
        return list(json.loads((outdir / files.STUDY).read_bytes()).get("kept", []))
    return []

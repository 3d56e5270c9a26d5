"""The version of each part's results, which is what a record names of the package's code.

`versions.json` ties each version to the part's logic. Where the logic is not the one noted there,
as after an edit in a clone, it becomes a version of its own, and the part's runs are redone. After
such an edit, a developer says which parts now give other results:

    make versions ARGS="PART..."

Those get a new version. The others keep theirs, and with it their stored runs.
"""

import json
import sys
from collections.abc import Collection
from functools import cache
from pathlib import Path
from typing import Any

from noisysimplex.study.parts import logic_by_part

VERSIONS = Path(__file__).with_suffix(".json")
FIRST = "1"  # of a part that a record does not name, since it had not yet been split off


def stamp(parts: list[str]) -> str:
    """Such as `run 1, auto 2`, or `run 1, auto 2+5e1f…` after an edit."""
    return ", ".join(f"{part} {_version(part)}" for part in parts)


def changed_parts(made_with: str, now: str) -> list[str] | None:
    """The parts in the stamp `now` that had another version then. None for an unknown stamp."""
    if (then := _versions_in(made_with)) is None:
        return None
    return [p for p, version in (_versions_in(now) or {}).items() if then.get(p, FIRST) != version]


def _version(part: str) -> str:
    noted, logic = _noted()["parts"].get(part, {}), logic_by_part().get(part)
    return str(noted.get("version", FIRST)) + ("" if noted.get("logic") == logic else f"+{logic}")


def _versions_in(stamp: str) -> dict[str, str] | None:
    """Releases 0.1.0 and 0.2.0 wrote a hash of source files, and `versions.json` lists those."""
    if " " in stamp:
        return dict(part.rpartition(" ")[::2] for part in stamp.split(", "))
    for release in _noted()["releases"].values():
        if stamp[:12] in release["hashes"].split():
            return {part: str(version) for part, version in release["versions"].items()}
    return None


@cache
def _noted() -> dict[str, Any]:
    return dict(json.loads(VERSIONS.read_bytes()))


def note_the_present_logic(with_other_results: Collection[str]) -> None:
    if unknown := set(with_other_results) - logic_by_part().keys():
        sys.exit(f"There is no part {min(unknown)!r}. The parts are {', '.join(logic_by_part())}.")
    parts = {}
    for part, logic in logic_by_part().items():
        version = _noted()["parts"].get(part, {}).get("version", int(FIRST))
        parts[part] = {"version": version + (part in with_other_results), "logic": logic}
    VERSIONS.write_text(json.dumps(_noted() | {"parts": parts}, indent=1) + "\n")


if __name__ == "__main__":
    note_the_present_logic(sys.argv[1:])

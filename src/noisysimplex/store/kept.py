"""Whether a record counts for a cell although other code made it.

A study notes such code in `Study.kept`. Each note has the code that records were `made_with`, the
cell's code that it `stands_for`, and what has `changed` between the two that could alter a result.
If anything has, the note also has the `flag` by which the user kept the records.
"""

import json
from collections.abc import Iterable
from typing import Any, NamedTuple, TypeAlias

from noisysimplex.store.grid import Cell

Note: TypeAlias = dict[str, Any]


class Standing(NamedTuple):
    """How a record stands to its cell's present settings."""

    counts: bool
    settings: tuple[str, ...] = ()  # those that have changed
    code: tuple[str, ...] = ()  # what has changed in the code, and could alter the result
    flag: str | None = None
    made_with: str = ""  # this and the next are JSON, so that standings can be counted
    stands_for: str = ""

    @property
    def rank(self) -> tuple[bool, bool]:
        """Of two records of one run, the higher is used."""
        return self.counts, self.flag is None

    @property
    def note(self) -> Note:
        codes = {"made_with": json.loads(self.made_with), "stands_for": json.loads(self.stands_for)}
        return codes | {"changed": list(self.code), "flag": self.flag}


CURRENT = Standing(counts=True)


class Judge:
    """Judges a record's settings by a study's notes. A subclass may find more that counts."""

    def __init__(self, notes: Iterable[Note]) -> None:
        self._notes: dict[str, list[Note]] = {}
        for note in notes:
            self._notes.setdefault(as_text(note["made_with"]), []).append(note)

    def standing(self, made: dict[str, Any], cell: Cell) -> Standing:
        if made == cell.settings:
            return CURRENT
        if changed := changed_settings(deciding(made), deciding(cell.settings)):
            return Standing(counts=False, settings=tuple(changed))
        then, now = made["code"], cell.settings["code"]
        found = self._of_code(then, now, self._notes.get(as_text(then), []))
        return found._replace(made_with=as_text(then), stands_for=as_text(now))

    def _of_code(self, then: dict[str, Any], now: dict[str, Any], notes: list[Note]) -> Standing:
        note = next((note for note in notes if note["stands_for"] == now), None)
        return Standing(counts=False) if note is None else as_noted(note)


def as_noted(note: Note) -> Standing:
    return Standing(counts=True, code=tuple(note["changed"]), flag=note["flag"])


def as_text(code: dict[str, Any]) -> str:
    return json.dumps(code, sort_keys=True)


def changed_settings(then: dict[str, Any], now: dict[str, Any]) -> list[str]:
    """The innermost keys whose values differ."""
    changed = []
    for key in then | now:
        old, new = then.get(key, ...), now.get(key, ...)
        if isinstance(old, dict) and isinstance(new, dict):
            changed += changed_settings(old, new)
        elif old != new:
            changed.append(key)
    return changed


def deciding(settings: dict[str, Any]) -> dict[str, Any]:
    """Without the code, and without an example's names, which release 0.1.0 did not store."""
    problem = settings["problem"]
    names = {"variables": None} if problem["kind"] == "example" and "named" not in problem else {}
    return settings | {"code": None, "problem": problem | names}

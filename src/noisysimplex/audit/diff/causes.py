"""What made the two studies: their configs, code and environments."""

import json
from collections.abc import Iterator
from typing import Any

from noisysimplex.audit.diff.section import Section, counted, shortened
from noisysimplex.audit.diff.side import Side
from noisysimplex.study.versions import changed_parts

Change = tuple[str, str, str]  # what, in A, in B
AXES = ("protocols", "algorithms", "functions")
SHORT_HASH = 12
LONGEST_VALUE = 60


def config(a: Side, b: Side) -> Section:
    """Settings are compared with their defaults filled in, so a mere spelling is no change."""
    first, second = (
        {key: side.about["config"][key] for key in ("seed", "replications")} for side in (a, b)
    )
    changes = list(_changes(first, second))
    for axis in AXES:
        items = ({item["name"]: item for item in side.about["resolved"][axis]} for side in (a, b))
        changes += _changes_in_axis(axis, *items)
    return _section("Config", changes)


def code(a: Side, b: Side) -> Section:
    first, second = _code(a), _code(b)
    if not (first["noisysimplex's source"] and second["noisysimplex's source"]):
        del (
            first["noisysimplex's source"],
            second["noisysimplex's source"],
        )  # 0.1.0 has no such hash
    if _same_results(a.about["code"]["runs"], b.about["code"]["runs"]):
        del first["code of the runs"], second["code of the runs"]
    return _section("Code", list(_changes(first, second)))


def environment(a: Side, b: Side) -> Section:
    """First what the runs and the analysis used, then any other package that both had."""
    first, second = (side.about["environment"] | _others(side) for side in (a, b))
    shared = [name for name in first if name in second]
    changes = _changes(*({name: side[name] for name in shared} for side in (first, second)))
    return _section("Environment", list(changes))


def _others(side: Side) -> dict[str, str]:
    used = side.about["environment"]
    return {name: version for name, version in side.about["packages"].items() if name not in used}


def _code(side: Side) -> dict[str, str | None]:
    hashes, git = side.about["code"], side.about["git"]
    return {
        "commit": git["commit"] and git["commit"][:SHORT_HASH] + " with changes" * git["dirty"],
        "noisysimplex's source": hashes.get("source", "")[:SHORT_HASH],
        "code of the runs": shortened(_parts(hashes["runs"]), 4),
        "code of the tables": hashes["analysis"][:SHORT_HASH],
        **{name: sha and sha[:SHORT_HASH] for name, sha in hashes["files"].items()},
    }


def _parts(stamps: list[str]) -> list[str]:
    """Each part of the package with its version, or the hashes that earlier releases wrote."""
    parts = (part for stamp in stamps for part in stamp.split(", "))
    return list(dict.fromkeys(part if " " in part else part[:SHORT_HASH] for part in parts))


def _same_results(first: list[str], second: list[str]) -> bool:
    """Whether the code that both used gives the same runs. A smaller grid uses only some of it."""
    ours, theirs = set(_parts(first)), set(_parts(second))
    if ours <= theirs or theirs <= ours:
        return True
    then, now = (first, second) if " " in second[0] else (second, first)
    if " " in then[0]:  # both name their parts, so only those with one name are compared
        names = [part.rpartition(" ")[0] for part in ours | theirs]
        return len(names) == len(set(names))
    return " " in now[0] and all(changed_parts(old, new) == [] for old in then for new in now)


def _changes_in_axis(axis: str, first: dict[str, Any], second: dict[str, Any]) -> Iterator[Change]:
    only_first, only_second = (
        [name for name in own if name not in other]
        for own, other in ((first, second), (second, first))
    )
    if only_first or only_second:
        yield (
            f"{axis} in one only",
            shortened(only_first, 2) or "-",
            shortened(only_second, 2) or "-",
        )
    alike: dict[Change, list[str]] = {}
    for name in (name for name in first if name in second):
        old, new = first[name], second[name]
        for change in _changes(_settings(old, new), _settings(new, old)):
            alike.setdefault(change, []).append(name)
    for (key, old, new), names in alike.items():
        yield f"{key} of {shortened(names, 2)}", old, new


def _settings(item: dict[str, Any], other: dict[str, Any]) -> dict[str, Any]:
    """A protocol, algorithm or function, with its groups of settings laid flat.

    The default of a setting that the other's release did not have is no difference.
    """
    known = {
        key: item["settings"][key] for key in other.get("settings", ()) if key in item["settings"]
    }
    flat: dict[str, Any] = {}
    for key, value in (item | {"settings": known}).items():
        flat |= value if isinstance(value, dict) else {key: value}
    return flat


def _changes(first: dict[str, Any], second: dict[str, Any]) -> Iterator[Change]:
    for key in first | second:
        if first.get(key) != second.get(key):
            yield key, _text(first.get(key)), _text(second.get(key))


def _text(value: Any) -> str:
    text = "-" if value is None else value if isinstance(value, str) else json.dumps(value)
    return text if len(text) <= LONGEST_VALUE else f"{text[: LONGEST_VALUE - 3]}..."


def _section(title: str, changes: list[Change]) -> Section:
    summary = f"{counted(len(changes), 'difference')}." if changes else "the same."
    return Section(title, summary, ("", "A", "B"), changes)

"""Built-in names, in any letter case."""

from collections.abc import Iterable, Mapping, Sequence

from noisysimplex.optimize import checks
from noisysimplex.store.files import StudyError

# Built-ins that came after the first release. A config may already use these names for its own.
FREE_TO_REUSE = {
    *("IPOP-CMA-ES", "PyBADS", "Optuna-TPE", "Optuna-GP", "Optuna-NSGA-II", "FCSA"),
    *("staffing", "buffers"),
}


def spelled(
    word: str, known: Iterable[str], aliases: Mapping[str, str] | None = None
) -> str | None:
    spellings = {name: name for name in known} | dict(aliases or {})
    return {key.lower(): name for key, name in spellings.items()}.get(word.strip().lower())


def no_repeats(key: str, values: Sequence[object]) -> None:
    seen = set()
    for value in values:
        if (folded := str(value).lower()) in seen:  # some file systems ignore case
            raise StudyError(f"{key}: {value!r} is listed twice")
        seen.add(folded)


def built_in(
    kind: str,
    name: str,
    base: str | None,
    known: Iterable[str],
    default: str | None = None,
    aliases: Mapping[str, str] | None = None,
) -> tuple[str, str]:
    """An item's name, and the built-in that it starts from: its base, or else its namesake."""
    namesake = spelled(name, known, aliases)
    start = (namesake or default) if base is None else spelled(base, known, aliases)
    if start is None:
        raise ValueError(checks.unknown(kind, name if base is None else base, known))
    if namesake in FREE_TO_REUSE and namesake != start:
        return name, start
    if namesake not in (None, start):
        raise ValueError(f"{namesake!r} is built in, so it cannot be based on {start!r}: rename it")
    return namesake or name, start

"""Placeholders such as {speed} and {speed:10.4f}, in a program's command and its input files."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from noisysimplex.optimize import checks
from noisysimplex.problems.numbers import as_argument

SEED, NUMBER = "seed", "evaluation"  # the placeholders besides the variables
_FORMAT = r"(?=[^}])[<>^]?[+ ]?#?0?(?P<width>\d*)(?:\.\d+)?[deEfFgGs]?"
_LIKE_A_PLACEHOLDER = re.compile(r"\{( *[^\W\d]\w* *)\}")
_WITHOUT_A_POINT = re.compile(r"^(-?\d+)e")


class Placeholders:
    """Only known names are placeholders, so other braces, such as those of JSON, need no escape.

    A text is filled in one pass, so a value that looks like a placeholder stays as it is.
    """

    def __init__(self, variables: Sequence[str], aliases: Mapping[str, str]) -> None:
        """`aliases` maps other spellings of the variables to their names."""
        if SEED in variables:
            raise ValueError(f"{SEED!r} cannot name a variable of a program, which gets a seed too")
        self._variables = variables
        self._spellings = {**aliases, **{name: name for name in (*variables, SEED, NUMBER)}}
        known = "|".join(map(re.escape, sorted(self._spellings, key=len, reverse=True)))
        self._pattern = re.compile(rf"\{{(?P<name>{known})(?::(?P<format>{_FORMAT}))?\}}")

    def options_to_add(
        self, command: Sequence[str], templates: Mapping[Path, str], every: bool
    ) -> list[str]:
        """`--name={name}` for each variable and the seed, unless the user has placed them.

        Raises ValueError for a placeholder that seems mistyped or, with `every`, is missing.
        """
        texts, wanted = [*command, *templates.values()], [*self._variables, SEED]
        used, strangers = self._used_in(texts), self._strangers_in(texts)
        if torn := self._used_in([" ".join(command)]) - used:
            raise ValueError(f"put the placeholder for {min(torn)!r} in quotes, as it has a space")
        for path, text in templates.items():
            if not self._used_in([text]):
                raise ValueError(f"the template {path} has no placeholder, such as {{{wanted[0]}}}")
            for stranger in self._strangers_in([text]):
                if (meant := stranger.strip().lower()) in {*wanted} - used:
                    raise ValueError(f"{path} has {{{stranger}}}: write it as {{{meant}}}")
        if used.isdisjoint(wanted):
            return [f"--{name}={{{name}}}" for name in wanted]
        missing = [name for name in self._variables if name not in used]
        if missing and strangers and (every or not templates or _near(strangers, missing)):
            stranger = _near(strangers, missing) or strangers[0]
            raise ValueError(checks.unknown("placeholder", stranger, missing))
        if missing and every:
            where = "the command and its templates have" if templates else "the command has"
            raise ValueError(f"{where} placeholders, but none for {{{missing[0]}}}")
        return []

    def filled_word(self, word: str, values: Mapping[str, Any]) -> str:
        """One word of a command, in which a negative number must not look like an option."""

        def written(value: Any, start: int) -> str:
            stands_alone = start == 0 or word[start - 1] in " \t\n'\""
            return as_argument(as_text(value)) if stands_alone else as_text(value)

        return self._filled(word, values, written)

    def filled_file(self, text: str, values: Mapping[str, Any]) -> str:
        """An input file, in which every real number has a decimal point.

        Without one, Fortran's F10.4 would read 1e-05 as 0.0001e-05, and YAML as text.
        """

        def written(value: Any, _: int) -> str:
            text = as_text(value)
            return _WITHOUT_A_POINT.sub(r"\1.0e", text) if isinstance(value, float) else text

        return self._filled(text, values, written)

    def _used_in(self, texts: Iterable[str]) -> set[str]:
        found = (match for text in texts for match in self._pattern.finditer(text))
        return {self._spellings[match["name"]] for match in found}

    def _strangers_in(self, texts: Iterable[str]) -> list[str]:
        """What looks like a placeholder, but is none."""
        found = {name for text in texts for name in _LIKE_A_PLACEHOLDER.findall(text)}
        return sorted(found - self._spellings.keys())

    def _filled(
        self, text: str, values: Mapping[str, Any], written: Callable[[Any, int], str]
    ) -> str:
        def replacement(match: re.Match[str]) -> str:
            value = values[self._spellings[match["name"]]]
            return _formatted(value, match) if match["format"] else written(value, match.start())

        return self._pattern.sub(replacement, text)


def as_text(value: Any) -> str:
    return "" if value is None else str(value)


def _near(strangers: Iterable[str], names: Sequence[str]) -> str | None:
    return next((stranger for stranger in strangers if get_close_matches(stranger, names)), None)


def _formatted(value: Any, placeholder: re.Match[str]) -> str:
    """Raises ValueError if the value is too wide, since it would push later columns aside."""
    kind = placeholder["format"][-1]
    try:
        if value is None or kind == "s":
            value = as_text(value)
        elif isinstance(value, str) and kind.isalpha():  # a choice such as 1.50 comes as text
            value = int(value) if kind == "d" else float(value)
        text = format(value, placeholder["format"])
    except (ValueError, TypeError):
        raise ValueError(f"{placeholder[0]} cannot be filled with {value!r}") from None
    if placeholder["width"] and len(text) > int(placeholder["width"]):
        raise ValueError(f"{placeholder[0]} is too narrow for {text}")
    return text

"""The outputs in a file that a program wrote, which may be a report meant for people."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from math import nan

from noisysimplex.problems.numbers import last_line, read_number
from noisysimplex.problems.printed import json_object, numbers_among

# An equals sign, a colon but that of 12:30, or a row of dots.
_ASSIGNMENT = re.compile(r"(?:(?: ?\.){2,} *)?(?:=|(?<!\d):|:(?=\s))|(?: ?\.){2,}(?!\d)")
_NAME = re.compile(r"[^\W\d_]\S*(?: [^\s\d+.-]\S*)*")  # words, none of them a number
_NUMERAL = re.compile(r"[-+−]?(\.?\d|nan$|inf(inity)?$)|\*+$", re.IGNORECASE)


def read_output_file(text: str, named: bool) -> float | dict[str, float]:
    """One number, or outputs by name. Raises ValueError, with the reason, if it has neither.

    If the outputs are known to be `named`, a last line with a bare number does not hide them.
    """
    lines = [line for line in map(str.strip, text.splitlines()) if line.strip(",;")]
    if lines and lines[0].lower() == "fail":  # as programs that were written for Dakota say it
        raise ValueError(f"begins with {lines[0]}")
    given = json_object(text.rstrip()) or _labelled(lines) | _table(lines[-2:])
    # Fortran writes asterisks for a number that is too wide for its field.
    outputs = numbers_among({n: nan if set(str(v)) == {"*"} else v for n, v in given.items()})
    if not (named and outputs):
        with suppress(ValueError):
            return read_number(last_line(text))
    if not outputs:
        raise ValueError(f"ends with {lines[-1]!r:.80}, and has no output" if lines else "is empty")
    return outputs


def _table(lines: list[str]) -> dict[str, str]:
    """The values of the second line by the names in the first, if the two are such a table."""
    if len(lines) != 2 or any(map(_ASSIGNMENT.search, lines)):
        return {}
    separator = next((mark for mark in "\t;," if mark in lines[0]), " ")
    rows = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    names, values = ([cell.strip() for cell in row] for row in rows)
    if len(names) != len(values) or any(map(_NUMERAL.match, names)):
        return {}
    if separator == " " and not all(map(_NUMERAL.match, values)):  # it is prose
        return {}
    return {name: value for name, value in zip(names, values, strict=True) if name}


def _labelled(lines: list[str]) -> dict[str, str]:
    """Values beside their names, on any line. The last counts, even if it is no number."""
    pairs = (pair for line in lines for pair in _pairs_of(line))
    cleaned = ((" ".join(name.split()).strip(" .,;#*\"'"), value) for name, value in pairs)
    return {name: value for name, value in cleaned if _NAME.fullmatch(name)}


def _pairs_of(line: str) -> Iterator[tuple[str, str]]:
    """From `cost = 4 USD`, `cost: 4, mean wait: 2`, `cost ... 4`, `cost,4` or `4 cost`."""
    name, *parts = _ASSIGNMENT.split(line)
    for part in parts:
        value, *rest = part.split() or [""]
        is_one_of_several = rest and _NUMERAL.match(rest[0])
        yield name, "" if is_one_of_several else value.rstrip(",;")
        name = " ".join(rest)
    if not parts:
        words = re.split(r"\s+|(?<!\d)[,;]|;", line)
        if _NUMERAL.match(words[0]):
            yield " ".join(words[1:]), words[0]
        elif _NUMERAL.match(words[-1]):
            first = next(at for at, word in enumerate(words) if _NUMERAL.match(word))
            yield " ".join(words[:first]), words[first] if first == len(words) - 1 else ""

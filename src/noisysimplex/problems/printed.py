"""What a program prints last: one number, or several outputs as JSON or as name=value pairs."""

import json
import re
from contextlib import suppress
from math import nan
from typing import Any

from noisysimplex.problems.numbers import last_line, read_number

_PAIR = re.compile(r"""([^\W\d][\w.-]*)\s*=\s*("[^"]*"|'[^']*'|[^\s,;=]+)(?:[\s,;]+|$)""")
_FROM_R = re.compile(r'\[1\]\s+"(.*)"')


def read_printed(printed: str) -> float | dict[str, float]:
    """Raises ValueError if it is none of these. Values that are not numbers are left out."""
    with suppress(ValueError):
        return read_number(last_line(printed))
    if not (outputs := numbers_among(json_object(printed.rstrip()) or _pairs(printed))):
        raise ValueError("no outputs")
    return outputs


def numbers_among(given: dict[str, Any]) -> dict[str, float]:
    outputs = {}
    for name, value in given.items():
        with suppress(ValueError):
            outputs[name] = nan if value is None else read_number(str(value))
    return outputs


def json_object(printed: str) -> dict[str, Any]:
    """The object that ends the text. It begins a line, and may span several."""
    for start in re.finditer(r"^[ \t]*\{", printed, re.MULTILINE):
        with suppress(ValueError):
            return dict(json.loads(printed[start.start() :]))
    return {}


def _pairs(printed: str) -> dict[str, str]:
    """Those of the last lines that hold nothing else. Of two with one name, the later counts."""
    found: dict[str, str] = {}
    for line in filter(None, map(last_line, reversed(printed.splitlines()))):
        line = quoted[1] if (quoted := _FROM_R.fullmatch(line)) else line
        if _PAIR.sub("", line):
            break
        found = dict(_PAIR.findall(line)) | found
    return found

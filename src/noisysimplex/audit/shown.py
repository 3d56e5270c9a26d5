"""Numbers that are read from the page of an earlier release, to be set against the CSV files."""

import re
from collections.abc import Iterable, Iterator
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from noisysimplex.audit.rows import Row, rows_of
from noisysimplex.store import files

_NUMBER = re.compile(r"-?\d[\d,]*(?:\.\d+)?(?:e-?\d+)?")


class Shown(NamedTuple):
    """Some text on the page, and the values that it must show in order."""

    where: str
    text: str
    values: list[str]
    holds: bool = True  # whether the words beside it are right


def misshown(entries: Iterable[Shown]) -> Iterator[str]:
    try:
        for shown in entries:
            if not (shown.holds and _shows(shown.text, shown.values)):
                yield f"{shown.text!r}, for {shown.where}, does not follow from the tables"
    except (LookupError, ValueError):
        yield "one of its tables has a row that the CSV tables lack"


def rows_by(outdir: Path, table: str, *labels: str) -> dict[tuple[str, ...], Row]:
    def label(row: Row, key: str) -> str:
        return f"{float(row[key]):g}" if key == "noise" and row[key] != "all" else row[key]

    rows = rows_of(outdir / files.TABLES / f"{table}.csv")
    return {tuple(label(row, key) for key in labels): row for row in rows}


def interval(row: Row, prefix: str = "") -> list[str]:
    ends = [row[f"{prefix}low"], row[f"{prefix}high"]]
    return ends if all(ends) else []


def _shows(text: str, values: list[str]) -> bool:
    """Each number is its value, rounded at its last digit. An empty value is not shown."""
    shown = [Decimal(word.replace(",", "")) for word in _NUMBER.findall(text.replace("−", "-"))]
    known = [Decimal(value) for value in values if value]
    return len(shown) == len(known) and all(
        2 * abs(digits - value) <= Decimal(1).scaleb(int(digits.as_tuple().exponent))
        for digits, value in zip(shown, known, strict=True)
    )

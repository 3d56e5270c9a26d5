"""Reads a CSV file as spreadsheets save it, in any country."""

import codecs
import csv
import io
import re
import unicodedata
import warnings
from contextlib import suppress
from pathlib import Path
from typing import TypeAlias

Cell: TypeAlias = int | float | str | None
_Rows: TypeAlias = list[tuple[int, list[str]]]  # each with the number of its line

_SEPARATORS = ",;\t|"
_MARKS = {  # those of UTF-32 come first, because one of them begins like one of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_INVISIBLE = str.maketrans("\u00a0\u202f", "  ", "\ufeff\u200b\x1a\0")
_THOUSANDS = {".": ", '’", ",": ". '’"}  # what may group digits, for each decimal mark


def read_table(
    path: str | Path, encoding: str | None = None, decimal: str | None = None
) -> list[dict[str, Cell]]:
    """A dict for each row below the header. A cell is a number, text, or None if it is empty.

    The separator is detected, and so are `encoding` and `decimal` ("." or ",") unless given.
    """
    try:
        separator, rows = _split(_decoded(Path(path), encoding))
        names, body = _header_and_body(rows)
        decimal = decimal or _decimal_mark(body, separator)
    except (ValueError, LookupError, csv.Error) as error:
        raise ValueError(f"{path}: {error}") from None
    columns = [_typed([cells[at] for _, cells in body], decimal) for at in range(len(names))]
    return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]


def _decoded(path: Path, encoding: str | None) -> str:
    data = path.read_bytes()
    if data.startswith(_WORKBOOKS):
        raise ValueError("this is a workbook; save its sheet as CSV")
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if not (marked or encoding) and b"\0" in data[:2]:
        marked = "utf-16-le" if data[0] else "utf-16-be"
    try:
        return data.decode(marked or encoding or "utf-8")
    except UnicodeDecodeError as error:
        if marked or encoding:
            raise
        line = data[: error.start].count(b"\n") + 1
    text = data.decode("cp1252", errors="replace")
    warnings.warn(
        f"{path} is not UTF-8, so it is read as Windows-1252, and line {line} is "
        f"{text.split(chr(10))[line - 1].strip()[:60]!r}. If that is wrong, name its encoding.",
        stacklevel=3,
    )
    return text


def _split(text: str) -> tuple[str, _Rows]:
    """The separator that makes the widest table whose rows all fit its header, and the rows."""
    text = unicodedata.normalize("NFC", text).translate(_INVISIBLE)
    if hint := re.match(r'"?sep=(.)"?[^\S\r\n]*(?=[\r\n])', text, re.IGNORECASE):
        return hint[1], _rows(text[hint.end() :], hint[1])

    def merit(separator: str) -> tuple[int, bool]:
        rows = _without_title(_rows(text, separator))
        width = len(rows[0][1]) if rows else 0
        return width, all(len(cells) <= width for _, cells in rows)

    separator = max(_SEPARATORS, key=merit)
    return separator, _rows(text, separator)


def _rows(text: str, separator: str) -> _Rows:
    """The rows that hold anything, without the spaces around cells or empty cells at the end."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    rows = []
    for row in reader:
        cells = [cell.strip() for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append((reader.line_num, cells))
    return rows


def _without_title(rows: _Rows) -> _Rows:
    """Drops the lines of one cell above a wider header."""
    for at, (_, cells) in enumerate(rows):
        if len(cells) > 1:
            return rows if _is_number(cells[0]) or _is_number(cells[-1]) else rows[at:]
    return rows


def _header_and_body(rows: _Rows) -> tuple[list[str], _Rows]:
    if len(rows := _without_title(rows)) < 2:
        raise ValueError("it needs a row of column names, and at least one row below that")
    (line, names), *body = rows
    body = [(number, cells) for number, cells in body if cells != names]
    if any(map(_is_number, names)):
        raise ValueError(f"line {line} must name the columns, but it holds {', '.join(names)}")
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise ValueError(f"two columns are named {twice[0]!r}")
    if body and re.fullmatch(r"(grand )?totals?:?|sum", body[-1][1][0], re.IGNORECASE):
        raise ValueError(f"line {body[-1][0]} holds totals; delete it")
    for number, cells in body:
        if len(cells) > len(names):
            raise ValueError(f"line {number} has {len(cells)} cells for {len(names)} columns")
        cells += [""] * (len(names) - len(cells))
    # A column with no name is a margin, or the row numbers that pandas and R write first.
    for at, name in enumerate(names):
        if at and not name and any(cells[at] for _, cells in body):
            raise ValueError(f"column {at + 1} has values, but no name in line {line}")
    kept = [at for at, name in enumerate(names) if name]
    return [names[at] for at in kept], [(n, [cells[at] for at in kept]) for n, cells in body]


def _decimal_mark(body: _Rows, separator: str) -> str:
    """Decided by the cells that only one mark can read: 1,5 says what 1,500 means."""
    shown: dict[str, str] = {}
    doubtful: dict[str, str] = {}
    for line, cells in body:
        for cell in cells:
            by_point, by_comma = _number(cell, "."), _number(cell, ",")
            if (by_point is None) != (by_comma is None):
                shown.setdefault("," if by_point is None else ".", f"{cell} in line {line}")
            elif by_point != by_comma:
                doubtful.setdefault("," if "," in cell else ".", f"{cell} in line {line}")
    if len(shown) == 2:
        raise ValueError(f"it has both decimal marks: {' and '.join(shown.values())}")
    if shown:
        return next(iter(shown))
    usual, other = ",." if separator == ";" else ".,"
    if other in doubtful:
        raise ValueError(f"{doubtful[other]} may be thousands or a fraction; name the decimal mark")
    return usual


def _is_number(cell: str) -> bool:
    return any(_number(cell, decimal) is not None for decimal in _THOUSANDS)


def _number(cell: str, decimal: str) -> int | float | None:
    text = unicodedata.normalize("NFKC", cell).replace("−", "-")
    group = f"[{_THOUSANDS[decimal]}]"
    # A leading zero marks a code, such as 007, which stays text.
    whole = rf"(?:0|[1-9][0-9]*|[1-9][0-9]{{0,2}}(?:{group}[0-9]{{3}})+)"
    digits = rf"(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:e[+-]?[0-9]+)?"
    if not (found := re.fullmatch(rf"([+-]?(?:{digits}|inf))( ?%)?", text, re.IGNORECASE)):
        return None
    plain = re.sub(group, "", found[1]).replace(",", ".")
    if found[2]:
        return float(plain) / 100
    with suppress(ValueError):
        return int(plain)
    return float(plain)


def _typed(cells: list[str], decimal: str) -> list[Cell]:
    """A column's numbers are all ints if all are whole, and otherwise all floats."""
    numbers = [_number(cell, decimal) for cell in cells]
    whole = all(n is None or isinstance(n, int) or (n % 1 == 0 and abs(n) < 2**53) for n in numbers)
    kind = int if whole else float
    return [cell or None if n is None else kind(n) for cell, n in zip(cells, numbers, strict=True)]

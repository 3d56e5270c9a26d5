"""Reads a CSV file as spreadsheets save it, in any country, and writes one that reads back."""

import codecs
import csv
import io
import re
import unicodedata
import warnings
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

from noisysimplex.optimize import Vector
from noisysimplex.optimize.problem.table import TRUTH, Table, number_in, plain_text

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
_THOUSANDS = {".": ", '’", ",": ". '’"}  # what may group digits, for each decimal mark
_FORMULA = re.compile(r"'*[=+\-@\t\r]")  # a spreadsheet would run it, unless a quote comes first
_GAP = re.compile(r"#.*[!?]|#?n/?a|nan|-", re.IGNORECASE)
_MONEY = re.compile(r"-?[$€£¥] ?[-\d.,]+|[-\d.,]+ ?[$€£¥]")
_HISTORY = ["iteration", "phase"]  # the first columns of one


class _Quoted(str):
    """A cell that had a quote before it, and so is text whatever it looks like."""


@dataclass(frozen=True)
class CsvTable(Table):
    """Its cells are text, or None where empty, until a column is asked for as numbers."""

    is_text = True
    lines: list[int] = field(default_factory=list)
    separator: str = ","
    decimal: str | None = None

    def place(self, row: int, name: Any) -> str:
        return f"{super().place(row, name)} (line {self.lines[row]})"

    def records(self, truth: bool = True) -> list[dict[str, Any]]:
        """A dict for each row. A column of true and false stays text unless `truth` is set."""
        decimal = self._decimal_mark(list(self.columns))
        columns = {name: _typed(cells, decimal, truth) for name, cells in self.columns.items()}
        for name, cells in columns.items():
            self._check_numbers(name, cells)
        return Table(columns).records()

    def numbers(self, names: Sequence[Any]) -> dict[Any, Vector]:
        try:  # other columns, which may hold anything, have a say only if these leave a doubt
            decimal = self._decimal_mark(names)
        except ValueError:
            decimal = self._decimal_mark(list(self.columns))
        return {name: self._numbers(name, partial(_as_float, decimal)) for name in names}

    def readings(self, cell: Any) -> list[Any]:
        numbers = [_number(cell, decimal) for decimal in self.decimal or _THOUSANDS]
        return [number for number in numbers if number is not None] or super().readings(cell)

    def _decimal_mark(self, names: Sequence[str]) -> str:
        """Decided by the cells that only one mark can read: 1,5 says what 1,500 means."""
        if self.decimal:
            return self.decimal
        shown: dict[str, str] = {}
        doubtful: dict[str, str] = {}
        for name in names:
            for row, cell in enumerate(self.columns[name]):
                if not cell or ("," not in cell and ("." in shown or "." not in cell)):
                    continue
                by_point, by_comma = _number(cell, "."), _number(cell, ",")
                where = f"{cell} in line {self.lines[row]}"
                if (by_point is None) != (by_comma is None):
                    shown.setdefault("," if by_point is None else ".", where)
                elif by_point != by_comma:
                    doubtful.setdefault("," if "," in cell else ".", where)
        usual, other = ",." if self.separator == ";" else ".,"
        if len(shown) == 2:
            problem = f"it has both decimal marks: {' and '.join(shown.values())}"
        elif not shown and other in doubtful:
            problem = f"{doubtful[other]} may be thousands or a fraction; name the decimal mark"
        else:
            return next(iter(shown), usual)
        raise ValueError(f"{self.source}: {problem}")

    def _check_numbers(self, name: str, cells: list[Any]) -> None:
        """A gap in a column of numbers is refused. Text there may be meant, as "unlimited" is."""
        others = {row: cell for row, cell in enumerate(cells) if isinstance(cell, str | None)}
        if 2 * sum(not _MONEY.fullmatch(cell or "") for cell in others.values()) > len(cells):
            return
        for row, cell in others.items():
            if cell is None or _GAP.fullmatch(cell):
                found = f"{'nothing' if cell is None else repr(cell)} in {self.place(row, name)}"
                raise ValueError(f"{self.source} has {found}, where a number belongs")
        for row, cell in list(others.items())[:1]:
            found = f"{self.source} has {cell!r} in {self.place(row, name)}"
            warnings.warn(f"{found}, which is passed on as text.", stacklevel=3)


def read_csv(path: str | Path, encoding: str | None = None, decimal: str | None = None) -> CsvTable:
    """The separator is detected, and so are `encoding` and `decimal` ("." or ",") unless given."""
    path = Path(path)
    try:
        separator, rows = _split(_decoded(path, encoding), spaced=path.suffix.lower() != ".csv")
        names, body = _header_and_body(rows)
    except (ValueError, LookupError, csv.Error) as error:
        raise ValueError(f"{path}: {error}") from None
    columns = {
        name: [_unquoted(cells[at]) or None for _, cells in body] for at, name in enumerate(names)
    }
    return CsvTable(columns, str(path), [line for line, _ in body], separator, decimal)


def csv_text(columns: Iterable[tuple[str, list[Any]]]) -> str:
    """The named columns as CSV, with a quote before any text that a spreadsheet would run."""
    rows = zip(*([name, *column] for name, column in columns), strict=True)
    return "".join(",".join(map(_as_cell, row)) + "\n" for row in rows)


def _as_cell(value: Any) -> str:
    text = "" if value is None else str(value)
    if isinstance(value, str) and _FORMULA.match(text):
        text = f"'{text}"
    # Python's own writer leaves a carriage return bare, where it would end the row.
    return '"' + text.replace('"', '""') + '"' if re.search(r'[,"\r\n]', text) else text


def _unquoted(cell: str) -> str:
    return _Quoted(cell[1:]) if cell.startswith("'") and _FORMULA.match(cell) else cell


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


def _split(text: str, spaced: bool) -> tuple[str, _Rows]:
    """The separator that makes the widest table whose rows all fit its header, and the rows.

    With `spaced`, columns of numbers may also have only spaces between them, as Dakota's have.
    """
    if hint := re.match(r'"?sep=(.)"?[^\S\r\n]*(?=[\r\n])', text, re.IGNORECASE):
        return hint[1], _rows(text[hint.end() :], hint[1])
    if hint := re.match(f"([{_SEPARATORS}])".join(_HISTORY), text):
        return hint[1], _rows(text, hint[1])

    def merit(separator: str) -> tuple[int, bool]:
        rows = _without_title(_rows(text, separator))
        width = len(rows[0][1]) if rows else 0
        return width, all(len(cells) <= width for _, cells in rows)

    separator = max(_SEPARATORS, key=merit)
    if spaced and merit(separator)[0] == 1:
        rows = _rows(re.sub("^# ", "#", text), " ")
        if all(sum(map(_is_number, cells)) > 1 for _, cells in rows[1:]):
            return " ", rows
    return separator, _rows(text, separator)


def _rows(text: str, separator: str) -> _Rows:
    """The rows that hold anything, without the spaces around cells or empty cells at the end."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    rows = []
    for row in reader:
        cells = [*map(plain_text, row)]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append((reader.line_num, cells))
    return rows


def _without_title(rows: _Rows) -> _Rows:
    """Drops what stands above the header: lines of one cell, comments, or NetLogo's preamble."""
    if rows and rows[0][1][0].startswith("BehaviorSpace results"):
        return rows[next((at for at, row in enumerate(rows) if row[1][0] == "[run number]"), 0) :]
    for at, (_, cells) in enumerate(rows):
        # NumPy writes the header itself as a comment, directly above the numbers.
        below = rows[at + 1][1] if at + 1 < len(rows) else cells
        if cells[0].startswith("# ") and len(cells) != len(below):
            continue
        if len(cells) > 1:
            numbers = _is_number(cells[0]) or _is_number(cells[-1])
            return rows if numbers and cells[:2] != _HISTORY else rows[at:]
    return rows


def _header_and_body(rows: _Rows) -> tuple[list[str], _Rows]:
    if not (rows := _without_title(rows)):
        raise ValueError("it needs a row of column names")
    (line, names), *body = rows
    body = [(number, cells) for number, cells in body if cells != names]
    if names[:2] == _HISTORY:  # the releases wrote a variable named `phase` under that name
        twins = (
            names[at] in _HISTORY or "output" == names[at] in names[at + 1 :]
            for at in range(2, len(names))
        )
        names = _HISTORY + ["x_" * twin + name for twin, name in zip(twins, names[2:], strict=True)]
    elif any(map(_is_number, names)):
        raise ValueError(f"line {line} must name the columns, but it holds {', '.join(names)}")
    names = [str(_unquoted(name)) for name in names]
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


def _is_number(cell: str) -> bool:
    return any(_number(cell, decimal) is not None for decimal in _THOUSANDS)


def _as_float(decimal: str, cell: str) -> float:
    if decimal == "." and cell[-1].isdigit() and cell.isascii():
        with suppress(ValueError):  # most cells, in a tenth of the time
            return number_in(cell)
    if (number := _number(cell, decimal)) is not None:
        return float(number)
    if decimal == "," and "." in cell:
        raise ValueError(cell)
    return number_in(cell.replace(decimal, "."))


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


def _typed(cells: list[Any], decimal: str, truth: bool) -> list[Any]:
    """A column's numbers are all ints if all are whole, and otherwise all floats."""
    if truth and all(cell is None or cell.lower() in TRUTH for cell in cells):
        return [cell and TRUTH[cell.lower()] for cell in cells]
    numbers = [_number(cell, decimal) if type(cell) is str else None for cell in cells]
    whole = all(n is None or isinstance(n, int) or (n % 1 == 0 and abs(n) < 2**53) for n in numbers)
    kind = int if whole else float
    pairs = zip(cells, numbers, strict=True)
    return [cell and str(cell) if number is None else kind(number) for cell, number in pairs]

"""A table as plain LaTeX that fits the text of an upright page."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import groupby, zip_longest
from typing import NamedTuple

import numpy as np

from noisysimplex.report.document import Entry, Table

# Widths are in ems of \footnotesize. Of the usual classes, `article` has the narrowest line.
_LINE = 40.0
_GAP = 0.95  # between two columns
_WIDEST = 11.0  # a column with a longer text than this may wrap
_WIDEST_NUMBERS = 13.0
_MOST_LINES = 42  # in a float; a longer table must break across pages
_MOST_FLOATS = 2  # for the parts of one table, since LaTeX holds back only some dozens
_SYMBOLS = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after a line break, a bare one would open an optional argument
    "]": "{]}",
    "*": "{*}",
    "\n": " ",
    "\N{NO-BREAK SPACE}": "~",
    "−": "$-$",
    "–": "--",
    "×": r"$\times$",
    "§": r"\S{}",
    "†": r"\dag{}",
    "‡": r"\ddag{}",
    "“": "``",
    "”": "''",
    "D̄": r"$\bar{D}$",
}
_SYMBOLS |= {
    letter: letter for small in "àáâãäåçèéêëìíîïñòóôõöøùúûüý" for letter in small + small.upper()
}
_CHARACTER = re.compile("D̄|.", re.DOTALL)
_EMS = {
    **dict.fromkeys(" \N{NO-BREAK SPACE}.,:;'!()[]fijlI", 0.33),
    **dict.fromkeys("rst", 0.4),
    **dict.fromkeys("bdhnpqukvxy", 0.56),
    **dict.fromkeys("mw+−×#&%@<>=", 0.84),
    **dict.fromkeys("MW", 1.03),
}
_BOLD = 1.16


class _Column(NamedTuple):
    least: float  # its width if all wraps that can
    entries: float  # if no entry wraps
    most: float  # if its heading does not wrap either


def escaped(text: str) -> str:
    """A character that plain LaTeX lacks becomes its code point."""
    return "".join(map(_character, _CHARACTER.findall(text)))


def as_latex(table: Table) -> str:
    """One `table`, or several if it is too wide. The table's note is left out."""
    parts, lines = list(_parts(table)), []
    floats = len(parts) <= _MOST_FLOATS
    for number, part in enumerate(parts, 1):
        caption = escaped(table.caption.replace("`", "").replace("**", ""))
        caption += f" (Part {number} of {len(parts)}.)" * (len(parts) > 1)
        label = f"tab:{table.name}" + f"-{number}" * (number > 1)
        lines += [*_environment(part, rf"\caption{{{caption}}}\label{{{label}}}", floats), ""]
    return "\n".join(lines)


def _character(character: str) -> str:
    if character in _SYMBOLS:
        return _SYMBOLS[character]
    return character if " " <= character <= "~" else f"(U+{ord(character):04X})"


def _parts(table: Table) -> Iterator[Table]:
    """The fewest and most even parts that fit. Each repeats the columns that name a row."""
    widths = [column.least + _GAP for column in _columns(table)]
    names = [c for c in range(table.labels) if sum(widths[: c + 1]) <= _LINE - _WIDEST - _GAP]
    rest = range(len(names), len(widths))
    for count in range(1, max(len(rest), 1) + 1):
        parts = [[*names, *map(int, part)] for part in np.array_split(rest, count)]
        if all(sum(widths[c] for c in part) - _GAP <= _LINE for part in parts):
            break
    for part in parts:
        yield replace(
            table,
            columns=[table.columns[c] for c in part],
            rows=[[row[c] for c in part] for row in table.rows],
            labels=sum(c < table.labels for c in part),
        )


def _columns(table: Table) -> Iterator[_Column]:
    for index, (heading, *entries) in enumerate(zip(table.columns, *table.rows, strict=True)):
        texts = [_width(_first_line(e)) * (_BOLD if e.style == "best" else 1) for e in entries]
        width = max([*texts, *(_width(entry.below) for entry in entries)], default=0)
        word = min(max(map(_width, heading.split(" "))), _WIDEST)
        least = min(width, _WIDEST if index < table.labels else _WIDEST_NUMBERS)
        yield _Column(max(least, word), width, max(width, _width(heading)))


def _widths(columns: list[_Column]) -> list[float]:
    """What room there is to spare goes first to the entries, and then to the headings."""
    widths = np.array([column.least for column in columns])
    for wanted in ([c.entries for c in columns], [c.most for c in columns]):
        spare = max(_LINE - _GAP * (len(columns) - 1) - widths.sum(), 0)
        lacking = np.maximum(wanted - widths, 0)
        widths += lacking * min(1, spare / (lacking.sum() or 1))
    return [float(width) + 1e-6 for width in widths]


def _environment(table: Table, caption: str, floats: bool) -> list[str]:
    columns = list(_columns(table))
    widths = _widths(columns)
    wraps = [w if c.entries > w else 0 for c, w in zip(columns, widths, strict=True)]
    kinds = "".join(
        f"p{{{width:.1f}em}}" if width else "l" if index < table.labels else "r"
        for index, width in enumerate(wraps)
    )
    headings = [_wrapped(*pair)[::-1] for pair in zip(table.columns, widths, strict=True)]
    lines = [_line(list(map(escaped, line))) for line in zip_longest(*headings, fillvalue="")]
    head, body = [r"\hline", *reversed(lines), r"\hline"], []
    for block in _blocks(table):
        body += [*(line for row in block for line in _row(row, wraps)), r"\hline"]
    size = r"\footnotesize\setlength{\tabcolsep}{4pt}\renewcommand{\arraystretch}{1.1}"
    if floats and sum(_height(row, widths) for row in table.rows) <= _MOST_LINES:
        tabular = [rf"\begin{{tabular}}{{@{{}}{kinds}@{{}}}}", *head, *body, r"\end{tabular}"]
        return [
            r"\begin{table}[htbp]",
            r"\centering",
            caption,
            r"\smallskip",
            size,
            *tabular,
            r"\end{table}",
        ]
    return [
        r"% Needs \usepackage{longtable}.",
        "{" + size + r"\setlength{\LTcapwidth}{\linewidth}",
        rf"\begin{{longtable}}{{@{{}}{kinds}@{{}}}}",
        *(caption + r" \\", *head, r"\endfirsthead", *head, r"\endhead", *body),
        r"\end{longtable}}",
    ]


def _blocks(table: Table) -> list[list[list[Entry]]]:
    """The rows that a reader of the page sees together."""
    apart = [c for c, name in enumerate(table.columns) if table.choices.get(name) == ""]
    return [list(rows) for _, rows in groupby(table.rows, lambda r: [r[c].text for c in apart])]


def _row(entries: list[Entry], wraps: list[float]) -> list[str]:
    """What stands below the entries gets a line of its own, which stays on their page."""
    two_lines = any(entry.below for entry in entries)
    cells = [_cells(*pair, two_lines) for pair in zip(entries, wraps, strict=True)]
    first, second = (list(line) for line in zip(*cells, strict=True))
    return [_line(first, "*"), _line(second, "[3pt]")] if two_lines else [_line(first)]


def _cells(entry: Entry, width: float, two_lines: bool) -> tuple[str, str]:
    """`width` is 0 unless the entry's column wraps."""
    first, second = _first_line(entry), entry.below
    if width and two_lines and not second and len(lines := _wrapped(first, width)) == 2:
        first, second = lines
    if width:
        first, second = (" ".join(_words(text, width / _BOLD)) for text in (first, second))
    first, second = escaped(first), escaped(second)
    if entry.style == "best":
        first = rf"\textbf{{{first}}}"
    ragged = r"\raggedright " * bool(width)
    return first and ragged + first, second and ragged + second


def _line(cells: list[str], option: str = "") -> str:
    # \raggedright gives \\ another meaning.
    end = r" \tabularnewline" if cells[-1].startswith(r"\raggedright") else r" \\"
    return " & ".join(cells) + end + option


def _first_line(entry: Entry) -> str:
    return entry.text + f" ({entry.beside})" * bool(entry.beside)


def _height(row: list[Entry], widths: list[float]) -> int:
    """In lines."""
    return sum(
        max(len(_wrapped(text, width)) for text, width in zip(texts, widths, strict=True))
        for texts in ([_first_line(e) for e in row], [e.below for e in row])
        if any(texts)
    )


def _wrapped(text: str, width: float) -> list[str]:
    lines: list[str] = []
    for word in _words(text, width):
        if lines and _width(f"{lines[-1]} {word}") <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines


def _words(text: str, width: float) -> Iterator[str]:
    """A word that is wider than its column is cut, after a hyphen or underscore if it has one."""
    for word in text.split(" "):
        while _width(word) > width and len(word) > 1:
            fits = max(n for n in range(1, len(word)) if n == 1 or _width(word[:n]) <= width)
            fits = max(map(word[:fits].rfind, "-_")) + 1 or fits
            yield word[:fits]
            word = word[fits:]
        yield word


@lru_cache(maxsize=4096)
def _width(text: str) -> float:
    """An upper bound, from the widths of Computer Modern's letters."""

    def ems(character: str) -> float:
        if _character(character).startswith("(U+"):
            return 5.0
        return _EMS.get(character, 0.78 if character[0].isupper() else 0.5)

    return sum(map(ems, _CHARACTER.findall(text)))

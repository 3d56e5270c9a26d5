"""A table of earlier evaluations or of candidates, whose cells may be anything until asked for."""

import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from math import nan
from typing import Any, ClassVar

import numpy as np

from noisysimplex.optimize import Vector
from noisysimplex.optimize.problem.outputs import as_floats, is_missing

# As R, MATLAB, Excel, Julia and Python write a missing value.
MISSING = ("", "na", "nan", "n/a", "#n/a", "<na>", "null", "none", "missing")
TRUTH = {"true": True, "false": False}
_INVISIBLE = str.maketrans("\u00a0\u202f", "  ", "\ufeff\u200b\x1a\0")


@dataclass(frozen=True)
class Table:
    columns: dict[Any, Any]  # each a list or an array
    source: str = "the table"
    is_text: ClassVar[bool] = False  # whether a cell that is text may have been any value

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def place(self, row: int, name: Any) -> str:
        """A cell's place in words. `row` counts from 0, and people count from 1."""
        return f"row {row + 1}, column {name!r}"

    def records(self) -> list[dict[Any, Any]]:
        """A dict for each row."""
        rows = zip(*map(cells_of, self.columns.values()), strict=True)
        return [dict(zip(self.columns, row, strict=True)) for row in rows]

    def numbers(self, names: Sequence[Any]) -> dict[Any, Vector]:
        """These columns as floats, with NaN for a missing value. Any other text is an error."""
        return {name: self._numbers(name, number_in) for name in names}

    def holds_numbers(self, name: Any) -> bool:
        """Whether the column is one of numbers, though a few of its cells may be spoilt."""
        if _is_numeric(column := self.columns[name]):
            return True
        cells = [cell for cell in cells_of(column) if not is_blank(cell)]
        return 2 * sum(self._is_number(cell) for cell in cells) >= len(cells)

    def readings(self, cell: Any) -> list[Any]:
        """What a cell's text may stand for, apart from itself."""
        with suppress(ValueError):
            return [number_in(cell)]
        return []

    def _is_number(self, cell: Any) -> bool:
        return bool(self.readings(cell) if isinstance(cell, str) else as_floats(cell))

    def _numbers(self, name: Any, read_text: Any) -> Vector:
        if _is_numeric(column := self.columns[name]):
            return np.asarray(column, dtype=float)
        found: list[list[float]] = []
        for row, cell in enumerate(cells_of(column)):
            numbers = None
            with suppress(ValueError):
                numbers = [read_text(cell)] if isinstance(cell, str) else as_floats(cell)
            if not numbers or len(numbers) != len(found[0] if found else numbers):
                raise ValueError(
                    f"{self.source} has {cell!r} in {self.place(row, name)}, where a number belongs"
                )
            found.append(numbers)
        array = np.array(found, dtype=float)
        return array if array.size > len(array) else array.ravel()


def number_in(text: str) -> float:
    """The number that text stands for: NaN for a word such as NA, and 1 or 0 for true or false."""
    word = text.strip().lower()
    if "_" in word:  # which float() would pass over
        raise ValueError(text)
    return nan if word in MISSING else float(TRUTH.get(word, word))


def is_blank(cell: Any) -> bool:
    return cell.strip().lower() in MISSING if isinstance(cell, str) else is_missing(cell)


def plain_text(text: str) -> str:
    """The text without what nobody sees: outer spaces, and variants of spaces and accents."""
    return unicodedata.normalize("NFC", text).translate(_INVISIBLE).strip()


def cells_of(column: Any) -> list[Any]:
    """A column of any library as Python's own values."""
    cells = column.tolist() if hasattr(column, "tolist") else list(column)
    return [None if type(cell).__name__ == "NAType" else cell for cell in cells]


def _is_numeric(column: Any) -> bool:
    return type(column) is np.ndarray and column.dtype.kind in "fiub" and column.ndim == 1

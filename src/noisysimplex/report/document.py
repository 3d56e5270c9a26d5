"""The parts of a report. Prose may hold `code` and **emphasis**; all other text is plain."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from math import nan
from typing import NamedTuple, TypeAlias

from noisysimplex.report import words
from noisysimplex.report.charts import Chart


@dataclass(frozen=True)
class Entry:
    text: str = ""
    below: str = ""  # a smaller line under it
    beside: str = ""  # someone else's value, to compare with
    value: float = nan  # what it sorts by, if not by its text
    style: str = ""
    cell: str = ""  # the key of the cell whose runs a click shows
    ratio: str = ""  # or that of the ratio

    @classmethod
    def of_estimate(cls, value: float, low: float, high: float, **more: str) -> "Entry":
        """A value above its interval, with the digits that the interval supports."""
        return cls(*words.estimate(value, low, high), value=value, **more)


@dataclass(frozen=True)
class Table:
    name: str  # of its LaTeX file
    caption: str  # what it shows, as a paper would put it
    columns: list[str]
    rows: list[list[Entry]]
    labels: int = 1  # the first columns, which hold words and not numbers
    note: str = ""  # how to read it, which only the page shows
    # The columns that get a menu, each with the option that shows all rows, or "" if none does.
    choices: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of_columns(
        cls, name: str, caption: str, columns: dict[str, list[Entry]], note: str = ""
    ) -> "Table":
        rows = [list(row) for row in zip(*columns.values(), strict=True)]
        return cls(name, caption, list(columns), rows, note=note)


@dataclass(frozen=True)
class Bullets:
    lines: list[str]


class Basis(StrEnum):
    """What a finding rests on, which the page marks beside it."""

    MEASURED = "measured"
    PREDICTED = "predicted"


class Reply(NamedTuple):
    question: str
    text: str
    basis: Basis | None = None
    anchor: str = ""  # of the section that says more


@dataclass(frozen=True)
class Replies:
    replies: list[Reply]


@dataclass(frozen=True)
class Caution:
    text: str


@dataclass(frozen=True)
class Anatomy:
    """A name cut into its parts, each with its meaning."""

    parts: dict[str, str]


@dataclass(frozen=True)
class Commands:
    lines: list[str]


@dataclass(frozen=True)
class Views:
    """The reader sees one option at a time. Choices of one name move together across the page."""

    choice: str
    options: dict[str, list["Item"]]


@dataclass(frozen=True)
class Abreast:
    """Its items stand side by side, where there is room."""

    items: list["Item"]


@dataclass(frozen=True)
class Fold:
    title: str
    items: list["Item"]


_Text: TypeAlias = str | Bullets | Replies | Caution | Anatomy | Commands
Item: TypeAlias = _Text | Table | Chart | Views | Abreast | Fold


@dataclass(frozen=True)
class Section:
    anchor: str
    title: str
    items: list[Item]
    beside: Sequence[Item] = ()  # a figure and its notes stand next to them, where there is room
    basis: Basis | None = None


@dataclass(frozen=True)
class Document:
    """The first section is the first screen, and its title is the page's."""

    sections: list[Section]
    warnings: list[str]

    def items(self) -> Iterator[Item]:
        return _nested(i for section in self.sections for i in (*section.items, *section.beside))

    def charts(self) -> list[Chart]:
        return [item for item in self.items() if isinstance(item, Chart)]

    def tables(self) -> list[Table]:
        return [item for item in self.items() if isinstance(item, Table)]


def present(*items: Item | None) -> list[Item]:
    return [item for item in items if item]


def views(choice: str, options: Iterable[str], items: Callable[[str], list[Item]]) -> Views:
    return Views(choice, {option: items(option) for option in options})


def _nested(items: Iterable[Item]) -> Iterator[Item]:
    for item in items:
        yield item
        if isinstance(item, Abreast | Fold):
            yield from _nested(item.items)
        elif isinstance(item, Views):
            yield from _nested(inner for option in item.options.values() for inner in option)

"""The parts of the report. Prose may hold `code` and **emphasis**; table entries are plain text."""

from dataclasses import dataclass, field

from matplotlib.figure import Figure


@dataclass(frozen=True)
class Entry:
    text: str = ""
    below: tuple[str, ...] = ()  # smaller lines under it
    style: str = ""
    beside: str = ""  # the paper's value


@dataclass(frozen=True)
class Table:
    name: str
    caption: str
    columns: list[str]
    rows: list[list[Entry]]
    labels: int = 1  # the first columns, which hold words and not numbers


@dataclass(frozen=True)
class Picture:
    name: str
    title: str
    caption: str
    figure: Figure


@dataclass(frozen=True)
class Commands:
    lines: list[str]


Item = str | Table | Picture | Commands


@dataclass(frozen=True)
class Fold:
    title: str
    items: list[Item]


@dataclass(frozen=True)
class Section:
    anchor: str
    title: str
    lead: list[str]
    folds: list[Fold] = field(default_factory=list)


def present(*items: Item | None) -> list[Item]:
    return [item for item in items if item is not None]

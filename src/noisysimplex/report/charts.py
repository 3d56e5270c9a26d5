"""A chart as data. The page's script draws it for the screen, and `figures` draws it for print."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import pandas as pd

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
ORANGE, SKY, BLACK, GREY = "#E69F00", "#56B4E9", "#000000", "#7b848c"
_COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, BLACK)
_SYMBOLS = ("circle", "square", "triangle", "diamond", "cross", "star")


class Look(NamedTuple):
    """No series is told by its colour alone."""

    colour: str = BLUE
    symbol: str = "circle"  # or "band", for a curve
    hollow: bool = False  # and its line is dashed
    size: float = 1.0


class Axis(NamedTuple):
    label: str = ""
    log: bool = False
    rows: Sequence[str] = ()  # the names of 0, 1, 2, ... from the top down, or from the left
    limits: tuple[float, float] | None = None


class Layer(NamedTuple):
    """`data` has the columns x and y, and may have these:

    - low, high: an interval, along x if the y axis has rows, and along y otherwise;
    - series: a key of the chart's looks;
    - path: tells apart several lines of one series;
    - weight: from 0 to 1, how strongly a dot of a cloud shows;
    - note: more to say on hover, or the label of a rule or a bar;
    - a column for any of the chart's choices.

    A rule has only one of x and y. A span shades a row of a logarithmic axis from low to high,
    or to the edge where one is missing. A backdrop is thin grey lines. A curve is a line in its
    band, and has a gap where y is missing. A cloud is many small dots. Bars lie along rows.
    """

    mark: Literal["dots", "lines", "steps", "rule", "spans", "backdrop", "curve", "cloud", "bars"]
    data: pd.DataFrame


class Panel(NamedTuple):
    x: Axis
    y: Axis
    layers: list[Layer]
    title: str = ""
    height: int = 320  # in pixels, unless its rows decide it; 0 makes it square


@dataclass(frozen=True)
class Chart:
    name: str  # of its files
    caption: str
    panels: list[Panel]
    looks: dict[str, Look]
    choices: dict[str, str] = field(default_factory=dict)  # each with the option shown first
    each: str = ""  # a choice whose options are printed side by side, if there is one panel
    columns: int = 1  # of panels, where there is room
    narrowest: int = 230  # pixels that a panel needs
    switches: bool = True  # whether the legend lets the reader hide a series


def looks_of(names: Iterable[str]) -> dict[str, Look]:
    """The two lists' lengths share no factor, so 42 looks differ."""
    return {
        name: Look(
            _COLOURS[i % len(_COLOURS)], _SYMBOLS[i % len(_SYMBOLS)], i // len(_SYMBOLS) % 2 == 1
        )
        for i, name in enumerate(names)
    }


def rule(note: str = "", **at: float) -> Layer:
    return Layer("rule", pd.DataFrame([at | {"note": note}]))


def dodged(row: pd.Series, series: pd.Series, names: Sequence[str]) -> pd.Series:
    """Heights at which the series of one row do not cover each other."""
    place = series.map({name: i - (len(names) - 1) / 2 for i, name in enumerate(names)})
    return row + 0.6 * place / len(names)

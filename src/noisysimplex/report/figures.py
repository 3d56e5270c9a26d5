"""Charts for print, as SVG and PDF files that hold the same bytes on every run."""

import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from math import ceil
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.axis import XAxis, YAxis
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from matplotlib.textpath import text_to_path
from matplotlib.ticker import FixedLocator, FuncFormatter, LogLocator, MaxNLocator, NullLocator
from matplotlib.transforms import Bbox

from noisysimplex.report import words
from noisysimplex.report.charts import GREY, Axis, Chart, Layer, Look, Panel

WIDTH = 6.5  # inches: the text of a page, so that the type is printed at its size
MOST_BANDS = 3
MOST_PANELS = 12  # where a choice's options are drawn side by side
MOST_VECTOR_DOTS = 1000  # more become a bitmap, which keeps the file small
_MARKERS = {
    **{"circle": "o", "square": "s", "triangle": "^"},
    **{"diamond": "D", "cross": "P", "star": "*"},
}
_SETTINGS: dict[str, Any] = {
    "font.size": 8,
    "axes.titlesize": 8,
    "figure.titlesize": 8,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titley": 1.0,  # spares a slow search for the title's place
    "grid.color": "#e9ecef",
    "legend.frameon": False,
    "text.parse_math": False,  # names are plain text
    "svg.hashsalt": "noisysimplex",
    "pdf.fonttype": 42,
}


@contextmanager
def own_style() -> Iterator[None]:
    """Figures look the same whatever the user's matplotlibrc says."""
    with style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Attempting to set identical")
        yield


def write_figures(charts: list[Chart], folder: Path) -> None:
    with own_style():
        for chart in charts:
            _save(figure_of(chart), folder, chart.name)


def figure_of(chart: Chart, title: str = "") -> Figure:
    """The chart, laid out and with its ticks fixed, so that it can be saved under any style."""
    with own_style():
        figure = _figure(_panels(chart), 3 if chart.each else chart.columns, chart.looks)
        if title := title or words.settings(_fixed_choices(chart)):
            figure.suptitle(_folded(title, 0.9 * WIDTH))
        if engine := figure.get_layout_engine():
            engine.execute(figure)  # once, not twice for each format
        figure.set_layout_engine(None)
        for axes in figure.axes:
            _thin_ticks(axes, figure.dpi)
            for label in (*axes.get_xticklabels(), *axes.get_yticklabels()):
                label.set_parse_math(False)
    return figure


def _fixed_choices(chart: Chart) -> dict[str, str]:
    """The options that the figure shows, where the data have others."""
    frames = [layer.data for panel in chart.panels for layer in panel.layers]
    return {
        choice: option
        for choice, option in chart.choices.items()
        if choice != chart.each and any(choice in f and f[choice].nunique() > 1 for f in frames)
    }


def _panels(chart: Chart) -> list[Panel]:
    if not chart.each:
        return [_chosen(panel, chart.choices) for panel in chart.panels]
    (panel,) = chart.panels
    options = panel.layers[-1].data[chart.each].unique()
    return [
        _chosen(panel, chart.choices | {chart.each: option})._replace(title=option)
        for option in options[:: ceil(len(options) / MOST_PANELS)]
    ]


def _chosen(panel: Panel, choices: dict[str, str]) -> Panel:
    """As on the page, an option that the earlier choices rule out gives way to the first."""
    layers = panel.layers
    for choice, wanted in choices.items():
        offered = [
            o for layer in layers if choice in layer.data for o in layer.data[choice].unique()
        ]
        shown = wanted if wanted in offered or not offered else offered[0]
        layers = [
            Layer(mark, data[data[choice] == shown] if choice in data else data)
            for mark, data in layers
        ]
    return panel._replace(layers=layers)


def _figure(panels: list[Panel], columns: int, looks: dict[str, Look]) -> Figure:
    columns = min(columns, 2 if len(panels) == 4 else len(panels))
    same_rows = len({tuple(panel.y.rows) for panel in panels}) == 1
    panels = [_with_folded_labels(panel, columns, same_rows) for panel in panels]
    heights = [
        max(_height(panel, columns) for panel in panels[i : i + columns])
        for i in range(0, len(panels), columns)
    ]
    figure = Figure((WIDTH, sum(heights)), layout="constrained")
    grid = figure.add_gridspec(len(heights), columns, height_ratios=heights)
    for index, panel in enumerate(panels):
        _draw_panel(axes := figure.add_subplot(grid[index]), panel, looks)
        if panel.y.rows and same_rows and index % columns:
            axes.tick_params(labelleft=False)
    drawn = {s for panel in panels for _, data in panel.layers for s in data.get("series", ())}
    if len(drawn) > 1:
        _add_legend(figure, {name: look for name, look in looks.items() if name in drawn})
    return figure


def _add_legend(figure: Figure, looks: dict[str, Look]) -> None:
    """Under the panels, in as many columns as fit. The figure grows to make room."""
    names = [_folded(name, 2.2) for name in looks]
    keys = [
        Line2D([], [], color=look.colour)
        if look.symbol == "band"
        else Line2D([], [], linestyle="none", **_marker(look._replace(size=max(look.size, 0.7))))
        for look in looks.values()
    ]
    widest = max(_inches(line) for name in names for line in name.splitlines())
    columns = int(WIDTH / (widest + 0.6))
    figure.legend(keys, names, loc="outside lower center", ncols=columns)
    rows = ceil(len(names) / columns)
    figure.set_figheight(figure.get_figheight() + 0.2 + rows * (0.06 + _tallest(names)))


def _with_folded_labels(panel: Panel, columns: int, same_rows: bool) -> Panel:
    """Each label is cut into lines no longer than the side of the panel that it stands along."""
    beside = 0.42 * WIDTH / (1 if same_rows else columns)
    rows = [_folded(row, beside) for row in panel.y.rows]
    taken = max((_inches(line) for row in rows for line in row.splitlines()), default=0)
    width = (WIDTH - taken * (1 if same_rows else columns)) / columns - 0.5
    return panel._replace(
        title=_folded(panel.title, width),
        x=panel.x._replace(label=_folded(panel.x.label, width)),
        y=panel.y._replace(label=_folded(panel.y.label, _plot_height(panel, columns)), rows=rows),
    )


def _height(panel: Panel, columns: int) -> float:
    """In inches, with its labels."""
    return _plot_height(panel, columns) + 0.5 + _tallest([panel.title]) + _tallest([panel.x.label])


def _plot_height(panel: Panel, columns: int) -> float:
    if rows := panel.y.rows:
        return max((0.12 + _tallest(rows)) * len(rows), 0.7)
    return min(panel.height / 125 or WIDTH, 0.7 * WIDTH / columns)


def _tallest(labels: Sequence[str]) -> float:
    return 0.14 * max(len(label.splitlines()) for label in labels)


def _draw_panel(axes: Axes, panel: Panel, looks: dict[str, Look]) -> None:
    axes.set(xscale="log" if panel.x.log else "linear", yscale="log" if panel.y.log else "linear")
    for mark, data in panel.layers:
        if mark == "rule":
            _draw_rules(axes, data)
        elif mark == "backdrop":
            for _, line in data.groupby("path"):
                axes.plot(line["x"], line["y"], color="#b9c1c9", linewidth=0.6, zorder=1)
        elif mark != "spans":
            for name, own in data.groupby("series", sort=False):
                _draw_series(axes, mark, own, looks[name], bool(panel.y.rows))
                if mark == "lines" and "low" in own and data["series"].nunique() <= MOST_BANDS:
                    colour = looks[name].colour
                    axes.fill_between(own["x"], own["low"], own["high"], color=colour, alpha=0.12)
    for data in (data for mark, data in panel.layers if mark == "spans"):
        left, right = axes.set_xlim(axes.get_xlim())
        axes.hlines(
            data["y"],
            data["low"].fillna(left),
            data["high"].fillna(right),
            "#e3e7ea",
            lw=24,
            zorder=0,
        )
    axes.set_box_aspect(None if panel.height else 1)
    axes.set(title=panel.title, xlim=panel.x.limits, ylim=panel.y.limits)
    _label(axes.xaxis, panel.x)
    _label(axes.yaxis, panel.y)
    if rows := panel.y.rows:
        axes.set_yticks(range(len(rows)), rows)
        axes.set_ylim(len(rows) - 0.5, -0.9)
    if names := panel.x.rows:
        axes.set_xticks(range(len(names)), [words.cut(name, 14) for name in names])
        axes.set_xlim(-0.5, len(names) - 0.5)


def _draw_series(axes: Axes, mark: str, data: pd.DataFrame, look: Look, across: bool) -> None:
    x, y, colour = data["x"], data["y"], look.colour
    if mark == "dots":
        _draw_dots(axes, data, look, across)
    elif mark == "bars":
        axes.bar_label(axes.barh(y, x, height=0.65, color=colour), data["note"], padding=3)
    elif mark == "cloud":
        dots: Any = {"s": (5.5 * look.size) ** 2, "marker": _MARKERS[look.symbol], "linewidths": 0}
        dots["rasterized"] = len(data) > MOST_VECTOR_DOTS
        axes.scatter(x, y, color=colour, alpha=data.get("weight", 0.6), **dots)
    elif mark == "curve":
        axes.fill_between(x, data["low"], data["high"], color=colour, alpha=0.18, linewidth=0)
        axes.plot(x, y, color=colour, linewidth=1.5)
    else:
        _draw_lines(axes, data, look, mark == "steps")


def _label(drawn: XAxis | YAxis, axis: Axis) -> None:
    drawn.set_label_text(axis.label)
    if not axis.log:
        drawn.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
        drawn.set_major_formatter(FuncFormatter(lambda value, _: words.exact(round(value, 12), 10)))
        return
    low, high = drawn.get_view_interval()
    steps = (1, 2, 5) if high < 60 * low else (1,)
    locator = LogLocator(subs=steps, numticks=5 * len(steps))
    drawn.set_major_locator(locator if high > 4 * low else MaxNLocator(5, steps=[1, 2, 5, 10]))
    drawn.set_minor_locator(NullLocator())
    drawn.set_major_formatter(FuncFormatter(lambda value, _: words.exact(value)))


def _draw_rules(axes: Axes, data: pd.DataFrame) -> None:
    for row in data.to_dict("records"):
        upright = "x" in row
        line = axes.axvline if upright else axes.axhline
        line(row["x" if upright else "y"], color="#444444", linewidth=0.8, linestyle="--")
        x, y = row.get("x", 0), row.get("y", 1)
        transform = axes.get_xaxis_transform() if upright else axes.get_yaxis_transform()
        side = "top" if upright else "bottom"
        note = axes.text(x, y, f" {row['note']}", transform=transform, va=side, color="#444444")
        note.set_path_effects([withStroke(linewidth=2.5, foreground="white")])


def _draw_dots(axes: Axes, data: pd.DataFrame, look: Look, across: bool) -> None:
    if "low" in data:
        bars, at = (axes.hlines, data["y"]) if across else (axes.vlines, data["x"])
        bars(at, data["low"], data["high"], color=look.colour, linewidth=1.2 * look.size)
    axes.plot(data["x"], data["y"], linestyle="none", **_marker(look))


def _draw_lines(axes: Axes, data: pd.DataFrame, look: Look, steps: bool) -> None:
    paths = [own for _, own in data.groupby("path")] if "path" in data else [data]
    marker = {"color": look.colour} if "path" in data else _marker(look) | {"markevery": [-1]}
    for line in paths:
        axes.plot(
            *(line["x"], line["y"], "--" if look.hollow else "-"),
            linewidth=1.3 * look.size,
            drawstyle="steps-post" if steps else "default",
            **marker,
        )


def _marker(look: Look) -> dict[str, Any]:
    return {
        "color": look.colour,
        "marker": _MARKERS[look.symbol],
        "markersize": 5.5 * look.size,
        "markerfacecolor": "white" if look.hollow else look.colour,
    }


def _inches(text: str) -> float:
    return text_to_path.get_text_width_height_descent(text, FontProperties(), ismath=False)[0] / 72


def _folded(text: str, inches: float) -> str:
    if (width := _inches(" ".join(text.split("\n")))) <= inches:
        return text
    return textwrap.fill(text, max(int(len(text) * inches / width), 4), break_on_hyphens=False)


def _thin_ticks(axes: Axes, dpi: float) -> None:
    """Keeps every second tick of the x axis, or every third, if their labels would touch."""
    low, high = axes.get_xlim()
    ticks = [tick for tick in axes.get_xticks() if low <= tick <= high]
    places = [axes.get_xaxis_transform().transform((tick, 0))[0] / dpi for tick in ticks]
    widths = map(_inches, axes.xaxis.get_major_formatter().format_ticks(ticks))
    spans = [(at - width / 2, at + width / 2) for at, width in zip(places, widths, strict=True)]
    for stride in range(1, len(ticks) + 1):
        if all(left[1] + 0.05 < right[0] for left, right in pairwise(spans[::stride])):
            axes.xaxis.set_major_locator(FixedLocator(ticks[::stride]))
            return


def _save(figure: Figure, folder: Path, name: str) -> None:
    # The layout leaves the ends of labels out of account, so the page grows if one sticks out.
    page = Bbox.union([figure.bbox_inches, figure.get_tightbbox().padded(0.03)])
    for kind, blank in {"svg": ("Date", "Creator"), "pdf": ("CreationDate",)}.items():
        figure.savefig(folder / f"{name}.{kind}", bbox_inches=page, metadata=dict.fromkeys(blank))

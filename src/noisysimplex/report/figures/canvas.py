"""Blank figures, their axes, and files that hold the same bytes on every run."""

import textwrap
from contextlib import AbstractContextManager
from math import ceil, log10
from pathlib import Path
from typing import Any

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, Locator, MaxNLocator, NullLocator

WIDE = 10.0
GREY = "#6b747c"
_SETTINGS: dict[str, Any] = {
    "font.size": 9.5,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titley": 1.0,  # spares a slow search for the title's place
    "grid.color": "#e9ecef",
    "figure.labelsize": 9.5,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "text.parse_math": False,  # names are plain text
    "svg.hashsalt": "noisysimplex",
    "pdf.fonttype": 42,
}


def house_style() -> AbstractContextManager[None]:
    """The same whatever the user's matplotlibrc says."""
    return style.context(["default", _SETTINGS])


def panels(
    count: int, height: float, columns: int = 3, width: float | None = None, **shared: Any
) -> tuple[Figure, list[Axes]]:
    """`height` is that of a row, in inches."""
    columns = 2 if (count, columns) == (4, 3) else min(columns, count)
    rows = ceil(count / columns)
    figure = Figure((width or min(WIDE, 2.5 + 3 * columns), rows * height), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def log_scale(axes: Axes, which: str, ticks: int = 6) -> None:
    for name in which:
        axes.set(**{f"{name}scale": "log"})
        axis: Axis = getattr(axes, f"{name}axis")
        axis.set_major_locator(_RoundLogarithms(ticks))
        axis.set_minor_locator(NullLocator())
        axis.set_major_formatter(FuncFormatter(lambda value, _: _tick(value)))


def label_rows(axes: Axes, labels: list[str]) -> None:
    """Row 0 is the top one."""
    axes.set_yticks(range(len(labels)), [folded(label) for label in labels])
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)


def problem_title(name: str, noise: float) -> str:
    if not noise:
        return folded(name)
    return folded(name) + (", " if len(name) < 21 else "\n") + f"σ = {noise:g}"


def folded(text: str, width: int = 32) -> str:
    return textwrap.fill(text, width, break_on_hyphens=False)


def save(figure: Figure, folder: Path, name: str) -> bytes:
    """Writes SVG and PDF, and returns the SVG."""
    if engine := figure.get_layout_engine():
        engine.execute(figure)  # once, not twice for each format
    figure.set_layout_engine(None)
    svg = folder / f"{name}.svg"
    figure.savefig(svg, metadata={"Date": None, "Creator": None})
    figure.savefig(folder / f"{name}.pdf", metadata={"CreationDate": None})
    return svg.read_bytes()


class _RoundLogarithms(Locator):
    """Ticks that read well over any range, from a few percent to twenty decades."""

    def __init__(self, most: int) -> None:
        self._most = most

    def __call__(self) -> list[float]:
        assert self.axis is not None
        low, high = sorted(self.axis.get_view_interval())
        if high < 4 * low:
            even = MaxNLocator(self._most - 2, steps=[1, 2, 5, 10]).tick_values(low, high)
            return [tick for tick in even if low <= tick <= high]
        powers = range(int(log10(low)) - 1, int(log10(high)) + 1)
        for steps in ((1, 2, 5), (1, 3), (1,)):
            ticks = [t for p in powers for step in steps if low <= (t := step * 10.0**p) <= high]
            if len(ticks) <= self._most:
                return ticks
        stride = ceil(len(ticks) / self._most)
        return [tick for tick in ticks if round(log10(tick)) % stride == 0]


def _tick(value: float) -> str:
    if 1e4 <= value < 1e6:
        return f"{value / 1000:g}k"
    if 1e-4 <= value < 1e4:
        return f"{value:,.7g}"
    mantissa, _, exponent = f"{value:.3e}".partition("e")
    return f"{float(mantissa):g}e{int(exponent)}".replace("-", "−")

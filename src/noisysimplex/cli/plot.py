"""A picture of one search: its outputs, and where each variable was tried."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from noisysimplex.cli.variables import Variable
from noisysimplex.optimize.result import Result

TRIED, ANSWER = "#0072B2", "#D55E00"
MOST_VARIABLES = 8


def draw_search(result: Result, variables: Sequence[Variable], path: Path) -> None:
    shown = variables[:MOST_VARIABLES]
    figure = Figure(figsize=(8, 2.8 + 1.4 * len(shown)), layout="constrained")
    top, *others = figure.subplots(
        len(shown) + 1, sharex=True, height_ratios=[2] + [1] * len(shown)
    )
    _panel(top, "output", result.history["y"], result.fun)
    _leave_out_extremes(top, result.history["y"])
    for i, (axes, variable) in enumerate(zip(others, shown, strict=True)):
        _panel(axes, variable.name, result.history[f"x{i}"], result.x[i])
    if fresh := int((result.history["phase"] == "confirm").sum()):
        top.axvspan(result.nfev - fresh, result.nfev, color="0.9", zorder=0, label="fresh outputs")
    figure.legend(*top.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    others[-1].set_xlabel("outputs spent")
    part = f", first {len(shown)} of {len(variables)} variables" * (len(shown) < len(variables))
    figure.suptitle(f"Search by {result.method}: {result.fun:.6g} at the answer{part}")
    figure.savefig(path, dpi=150)


def _panel(axes: Axes, name: str, values: np.ndarray, answer: float) -> None:
    spent = np.arange(1, values.size + 1)
    axes.plot(spent, values, ".", color=TRIED, ms=3, alpha=0.5, rasterized=True, label="tried")
    if np.isfinite(answer):
        axes.axhline(answer, color=ANSWER, label="answer")
    axes.set_ylabel(name)
    axes.spines[["top", "right"]].set_visible(False)


def _leave_out_extremes(axes: Axes, outputs: np.ndarray) -> None:
    """A few early outputs can be so large that the rest would lie on one line."""
    finite = outputs[np.isfinite(outputs)]
    if finite.size:
        low, high = np.percentile(finite, [2, 98])
        reach = high - low
        if reach and np.ptp(finite) > 4 * reach:
            axes.set_ylim(max(finite.min(), low - reach), min(finite.max(), high + reach))
            axes.set_ylabel("output (extremes cut off)")

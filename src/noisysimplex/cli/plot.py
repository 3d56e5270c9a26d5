"""A picture of one search: its evaluations, and where each variable was tried."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from noisysimplex.cli.answer import history_columns
from noisysimplex.optimize.engine import Result

TRIED, ANSWER = "#0072B2", "#D55E00"
MOST_VARIABLES = 8


def draw_search(result: Result, path: Path) -> None:
    variables, columns = list(result.x), [column for _, column in history_columns(result)[2:]]
    shown, outputs = variables[:MOST_VARIABLES], columns[len(variables)]
    figure = Figure(figsize=(8, 2.8 + 1.4 * len(shown)), layout="constrained")
    top, *others = figure.subplots(
        len(shown) + 1, sharex=True, height_ratios=[2] + [1] * len(shown)
    )
    _panel(top, "output", outputs, result.fun)
    _leave_out_extremes(top, outputs)
    for axes, name, column in zip(others, shown, columns, strict=False):
        _panel(axes, name, column, result.x[name])
    if confirming := int((result.history["phase"] != "search").sum()):
        span = result.nfev - confirming, result.nfev
        top.axvspan(*span, color="0.9", zorder=0, label="confirmation sample")
    figure.legend(*top.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    others[-1].set_xlabel("evaluations")
    part = f", first {len(shown)} of {len(variables)} variables" * (len(shown) < len(variables))
    figure.suptitle(f"Search by {result.method}: {result.fun:.6g} at the answer{part}")
    figure.savefig(path, dpi=150)


def _panel(axes: Axes, name: str, values: np.ndarray, answer: Any) -> None:
    if values.dtype == object:  # a choice; an escaped $ does not begin a formula
        values = np.array([str(value).replace("$", r"\$") for value in [*values, answer]])
        values, answer = values[:-1], values[-1]
    spent = np.arange(1, values.size + 1)
    axes.plot(spent, values, ".", color=TRIED, ms=3, alpha=0.5, rasterized=True, label="tried")
    if isinstance(answer, str) or np.isfinite(answer):
        axes.axhline(answer, color=ANSWER, label="answer")
    axes.set_ylabel(name)
    axes.spines[["top", "right"]].set_visible(False)


def _leave_out_extremes(axes: Axes, outputs: np.ndarray) -> None:
    """Narrow the axis if a few outputs are so large that the rest would lie on one line."""
    finite = outputs[np.isfinite(outputs)]
    if finite.size:
        low, high = np.percentile(finite, [2, 98])
        reach = high - low
        if reach and np.ptp(finite) > 4 * reach:
            axes.set_ylim(max(finite.min(), low - reach), min(finite.max(), high + reach))
            axes.set_ylabel("output (extremes cut off)")

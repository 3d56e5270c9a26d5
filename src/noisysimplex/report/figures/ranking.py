"""The ranking, and the price of each place in it."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from noisysimplex.report import words
from noisysimplex.report.document import Picture
from noisysimplex.report.figures.canvas import GREY, folded, label_rows, log_scale, panels
from noisysimplex.report.figures.styles import Style, add_legend, as_points, styles
from noisysimplex.report.results import MOST_ALGORITHMS, Results

_ERROR = "True error (lower is better)"
_WHAT = "Geometric mean over the problems of the median true error"


def headline(results: Results) -> Picture:
    ranking = results.ranking(results.lead).head(MOST_ALGORITHMS)
    figure, (axes,) = panels(1, 1.2 + 0.27 * max(len(ranking), 3), width=5)
    _draw_ranking(axes, ranking, styles(results.study))
    caption = f"{_WHAT} under `{results.lead}`{_bars(results)}."
    if other := next((name for name in results.protocols if name != results.lead), None):
        errors = results.ranking(other).set_index("algorithm")["error"][ranking["algorithm"]]
        axes.plot(errors, range(len(ranking)), "x", color=GREY, markersize=5)
        low, high = axes.get_xlim()
        axes.set_xlim(min(low, errors.min() / 1.3), max(high, errors.max() * 1.3))
        caption += f" Grey crosses: under `{other}`."
    _list_outputs(axes, ranking)
    axes.set_xlabel(_ERROR)
    return Picture("ranking", "The ranking", caption, figure)


def by_group(results: Results, protocol: str) -> Picture:
    rows = len(results.drawn(protocol))
    figure, axes = panels(len(results.groups), 1.1 + 0.22 * rows, columns=2, width=10)
    for panel, group in zip(axes, results.groups, strict=True):
        ranking = results.ranking(protocol, group).head(rows)
        _draw_ranking(panel, ranking, styles(results.study))
        problems = words.counted(ranking["problems"].iloc[0], "problem")
        panel.set_title(f"{folded(group)} ({problems})", loc="left", pad=16, weight="bold")
    figure.supxlabel(_ERROR)
    caption = f"{_WHAT} under `{protocol}`{_bars(results)}."
    return Picture(f"groups-{protocol}", "The ranking in each group", caption, figure)


def pareto(results: Results, protocol: str) -> Picture:
    ranking, shown = results.ranking(protocol).head(MOST_ALGORITHMS), styles(results.study)
    figure, (axes,) = panels(1, 3.8, width=7.5)
    front = pareto_front(ranking)
    axes.step(front["outputs"], front["error"], where="post", color="#c4cad0", linewidth=3)
    for row in ranking.itertuples():
        axes.vlines(
            row.outputs, row.low, row.high, color=shown[row.algorithm]["color"], linewidth=1
        )
        axes.plot(row.outputs, row.error, **as_points(shown[row.algorithm], markersize=8))
    log_scale(axes, "xy")
    axes.set(xlabel="Outputs spent (geometric mean)", ylabel=_ERROR)
    add_legend(figure, {n: as_points(style) for n, style in shown.items()}, results.drawn(protocol))
    caption = (
        f"Under `{protocol}`{_bars(results)}. The grey steps join the Pareto front, on which no "
        "other algorithm is both cheaper and more accurate: "
        f"{words.listed(front['algorithm'], 12)}."
    )
    return Picture(f"pareto-{protocol}", "Effort against error", caption, figure)


def pareto_front(ranking: pd.DataFrame) -> pd.DataFrame:
    """The cheapest first."""
    ordered = ranking.sort_values(["outputs", "error"], kind="stable")
    return ordered[ordered["error"] < ordered["error"].cummin().shift(fill_value=np.inf)]


def _draw_ranking(axes: Axes, ranking: pd.DataFrame, shown: dict[str, Style]) -> None:
    for y, row in enumerate(ranking.itertuples()):
        axes.hlines(y, row.low, row.high, color=shown[row.algorithm]["color"], linewidth=1.5)
        axes.plot(row.error, y, **as_points(shown[row.algorithm]))
    start = ranking["start_error"].iloc[0]
    ends = [*ranking["error"], start] if np.isfinite(start) else list(ranking["error"])
    if np.isfinite(start):
        axes.axvline(start, color=GREY, linestyle="--", linewidth=1)
        axes.text(
            start, 1.01, "start", transform=axes.get_xaxis_transform(), ha="center", color=GREY
        )
    log_scale(axes, "x")
    # An interval from two or three replications can span many decades.
    lowest, highest = np.nanmin([*ends, *ranking["low"]]), np.nanmax([*ends, *ranking["high"]])
    axes.set_xlim(max(lowest, min(ends) / 10) / 1.3, min(highest, max(ends) * 10) * 1.3)
    label_rows(axes, list(ranking["algorithm"]))


def _list_outputs(axes: Axes, ranking: pd.DataFrame) -> None:
    right: Style = {"xytext": (56, 0), "textcoords": "offset points", "ha": "right", "color": GREY}
    for y, outputs in enumerate(ranking["outputs"]):
        axes.annotate(
            words.whole(outputs), (1, y), xycoords=("axes fraction", "data"), va="center", **right
        )
    axes.annotate("outputs", (1, 1.01), xycoords="axes fraction", annotation_clip=False, **right)


def _bars(results: Results) -> str:
    return ", with 95% intervals" if results.study.replications > 1 else ""

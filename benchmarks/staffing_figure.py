"""`python -m benchmarks.staffing_figure` runs the case study in docs/decisions.md, and draws it."""

import re
from itertools import product
from pathlib import Path
from typing import Any

import matplotlib as mpl
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from noisysimplex.problems.examples.staffing import LONGEST_WAIT, RANGES, exact

DOCS = Path(__file__).parent.parent / "docs"
BLUE, VERMILION, GREY = "#0072b2", "#d55e00", "#888888"


def results_by_limit() -> dict[float, Any]:
    blocks = re.findall(r"^```python\n(.*?)^```", (DOCS / "decisions.md").read_text(), re.M | re.S)
    exec("".join(blocks[:3]), page := dict[str, Any]())
    return page["curve"]


def draw_search(axes: Axes, result: Any) -> None:
    history = pd.DataFrame(result.history)
    counts = history[history["phase"] == "search"].value_counts(list(RANGES))
    tried = pd.DataFrame([exact(dict(zip(RANGES, staff, strict=True))) for staff in counts.index])
    axes.scatter(tried["wait"], tried["cost"], 4 + counts, BLUE, alpha=0.45, linewidths=0)
    axes.axvline(LONGEST_WAIT, color=GREY, linestyle="--", label="The limit")
    start = exact(history.iloc[0][list(RANGES)].to_dict())
    for point, marker, label in ((start, "ks", "The start"), (exact(result.x), "k*", "The answer")):
        axes.plot(point["wait"], point["cost"], marker, label=label)
    axes.set(xlabel="Exact mean wait (minutes)", ylabel="Cost an hour", xscale="log")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set_title("The staffs tried; area shows the evaluations", loc="left")


def draw_curve(axes: Axes, curve: dict[float, Any]) -> None:
    every = product(*(range(low, high + 1) for low, high in RANGES.values()))
    staffs = pd.DataFrame([exact(dict(zip(RANGES, staff, strict=True))) for staff in every])
    least = staffs.set_index("wait").sort_index()["cost"].cummin().loc[1:22].drop_duplicates()
    axes.step(
        [*least.index, 22], [*least, least.min()], GREY, where="post", label="The exact least"
    )
    axes.plot(list(curve), [r.fun for r in curve.values()], "o", color=VERMILION, label="Confirmed")
    axes.set(xlabel="Limit on the mean wait (minutes)", ylabel="Cost an hour", xlim=(0, 22))
    axes.set_title("The cost of each limit", loc="left")


def draw(curve: dict[float, Any]) -> Figure:
    figure = Figure((9, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2)
    draw_search(left, curve[LONGEST_WAIT])
    draw_curve(right, curve)
    for axes in (left, right):
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend()
    return figure


if __name__ == "__main__":
    mpl.rcParams["svg.hashsalt"] = "staffing"
    draw(results_by_limit()).savefig(DOCS / "img/staffing.svg", metadata={"Date": None})

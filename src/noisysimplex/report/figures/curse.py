"""What a search believes of its answer, against the truth."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from noisysimplex.report.document import Picture
from noisysimplex.report.figures.canvas import GREY, WIDE, label_rows, panels
from noisysimplex.report.figures.styles import Style, as_points, styles
from noisysimplex.report.results import Results, where

MOST_POINTS = 1200


def gaps(results: Results) -> pd.DataFrame:
    """For noisy runs with an estimate: the true and the estimated value's signed relative gap."""
    runs, functions = where(results.runs, protocol=results.lead), results.study.functions
    noisy = runs["function"].map({f.name: f.problem["kind"] != "test" for f in functions})
    runs = runs[noisy | (runs["noise"] > 0)]
    sign = runs["function"].map({f.name: -1.0 if f.problem["maximize"] else 1.0 for f in functions})
    scale = sign * runs["optimum"].abs().replace(0, 1)
    found = runs[["algorithm"]].assign(
        true=(runs["true_value"] - runs["optimum"]) / scale,
        estimated=(runs["estimate"] - runs["optimum"]) / scale,
    )
    return found.dropna()


def winners_curse(results: Results) -> Picture | None:
    found, shown = gaps(results), styles(results.study)
    drawn = {
        name: shown[name] for name in results.drawn(results.lead) if name in set(found["algorithm"])
    }
    if not drawn:
        return None
    figure, (left, right) = panels(2, max(3.6, 0.25 * len(drawn)), width=WIDE)
    _draw_runs(left, found, drawn)
    _draw_optimism(right, found, drawn)
    caption = (
        f"Under `{results.lead}`, relative to the optimum. Left: a point is a run (at most "
        f"{MOST_POINTS:,}, without the worst 5%); below the diagonal its own estimate flatters its "
        "answer, and below 0 it claims to beat the optimum. Right: medians and quartiles."
    )
    return Picture("winners-curse", "Estimated against true value", caption, figure)


def _draw_runs(axes: Axes, found: pd.DataFrame, drawn: dict[str, Style]) -> None:
    usual = found[found["true"] <= found["true"].quantile(0.95, interpolation="higher")]
    sample = usual.iloc[np.linspace(0, len(usual) - 1, min(len(usual), MOST_POINTS)).astype(int)]
    for name, style in drawn.items():
        own = where(sample, algorithm=name)
        small = as_points(style, markersize=3.5, markeredgewidth=0.5, alpha=0.75)
        axes.plot(own["true"], own["estimated"], **small)
    ends = [min(0, usual["true"].min()), usual["true"].max()]
    axes.plot(ends, ends, color="black", linewidth=1)
    axes.axhline(0, color=GREY, linestyle="--", linewidth=1)
    axes.set(xlabel="True value's gap to the optimum", ylabel="Estimated value's gap")


def _draw_optimism(axes: Axes, found: pd.DataFrame, drawn: dict[str, Style]) -> None:
    for y, (name, style) in enumerate(drawn.items()):
        own = where(found, algorithm=name)
        low, median, high = (own["true"] - own["estimated"]).quantile([0.25, 0.5, 0.75])
        axes.plot([low, high], [y, y], color=style["color"], linewidth=1.5)
        axes.plot(median, y, **as_points(style))
    axes.axvline(0, color="black", linewidth=1)
    axes.set_xlabel("Optimism: true gap minus estimated gap")
    label_rows(axes, list(drawn))

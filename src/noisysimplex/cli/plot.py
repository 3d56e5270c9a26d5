"""`--plot`: a picture of a search's evaluations, and of where each variable was tried."""

from dataclasses import replace
from io import BytesIO
from pathlib import Path

from noisysimplex.optimize.engine import Result, record_of
from noisysimplex.report.figures import figure_of, own_style
from noisysimplex.report.search import evaluations
from noisysimplex.store.named_files import write_safely

MOST_EVALUATIONS = 20_000  # that are drawn


def draw_search(result: Result, path: Path) -> None:
    plan = record_of(result).plan
    chart = evaluations.chart(result, plan.objective or "output", plan.limits, MOST_EVALUATIONS)
    figure = figure_of(replace(chart, columns=1), f"Search by {result.method}. {chart.caption}")
    with own_style():
        figure.savefig(picture := BytesIO(), format=path.suffix[1:].lower(), dpi=150)
    write_safely(path, picture.getvalue())

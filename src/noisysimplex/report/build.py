"""Writes the report, with its figures and its tables as LaTeX."""

from pathlib import Path

from noisysimplex.report.figures.canvas import house_style
from noisysimplex.report.figures.ranking import headline
from noisysimplex.report.findings import findings, grid_in_words, title
from noisysimplex.report.page import Page
from noisysimplex.report.results import Results
from noisysimplex.report.sections import (
    cells,
    claims,
    design,
    provenance,
    ranking,
    ratios,
    searches,
    sensitivity,
)


def write_report(outdir: Path, destination: Path) -> None:
    results = Results(outdir)
    if results.paper_protocols:
        order = [sensitivity, cells, claims, ratios, ranking, searches, design, provenance]
    else:
        order = [ranking, searches, sensitivity, ratios, cells, design, provenance]
    with house_style():
        sections = [module.section(results) for module in order]
        Page(destination).write(
            title=title(results),
            grid=grid_in_words(results),
            findings=findings(results),
            headline=headline(results),
            sections=[section for section in sections if section is not None],
        )

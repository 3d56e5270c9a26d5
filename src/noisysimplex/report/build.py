"""The report of any study. Another package can put sections of its own around these."""

from pathlib import Path

from noisysimplex.report.charts import Chart
from noisysimplex.report.document import Document, Section
from noisysimplex.report.latex import as_latex
from noisysimplex.report.page import as_html
from noisysimplex.report.results import Results
from noisysimplex.report.runs import runs_behind
from noisysimplex.report.sections import (
    measures,
    methods,
    progress,
    provenance,
    question,
    ranking,
    ratios,
    settings,
)
from noisysimplex.store import files


def document_of(results: Results, comparison: list[Section | None] | None = None) -> Document:
    """`comparison` replaces the sections that compare the methods over all problems."""
    own = [part.section(results, f) for f in results.featured for part in (settings, methods)]
    found = [*own, *comparison] if comparison else _sections(results, own)
    sections = [*filter(None, found), provenance.section(results)]
    return Document(sections, provenance.warnings(results))


def _sections(results: Results, own: list[Section]) -> list[Section | None]:
    """The first answers what the config asks most plainly: its pairs, a simulator, a variant."""
    tables = [ratios.section(results), measures.section(results)]
    ranked, curves = list(ranking.sections(results)), list(progress.sections(results))
    if not question.asked(results) or (own and results.study.pairs is None):
        return [*own, *ranked, *curves, *tables]
    return [question.section(results), *tables, *own, *ranked, *curves]


def texts_of(results: Results, document: Document) -> dict[str, str]:
    """The page and the LaTeX tables, by file name. They depend on the results folder alone."""
    tables = {f"{files.LATEX}/{table.name}.tex": as_latex(table) for table in document.tables()}
    return {files.REPORT: as_html(document, runs_behind(results)), **tables}


def write(results: Results, document: Document, charts: list[Chart], destination: Path) -> None:
    """The page and the tables of the document, and these charts as figures for print."""
    from noisysimplex.report.figures import write_figures  # Matplotlib is slow to import

    for folder in (files.FIGURES, files.LATEX):
        (destination / folder).mkdir(parents=True, exist_ok=True)
    for name, text in texts_of(results, document).items():
        (destination / name).write_bytes(text.encode())
    write_figures(charts, destination / files.FIGURES)

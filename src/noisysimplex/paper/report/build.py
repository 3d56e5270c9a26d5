"""The report of a study, with the paper's sections if the study is about the paper."""

from collections.abc import Sequence
from pathlib import Path

from noisysimplex.paper.published import is_about_the_paper
from noisysimplex.paper.report import accuracy, claims, closeness, ideas, readings
from noisysimplex.paper.report.rerun import Rerun
from noisysimplex.report import build
from noisysimplex.report.document import Document
from noisysimplex.report.results import Results
from noisysimplex.report.sections import ratios


def write_report(outdir: Path, destination: Path) -> None:
    results, document = _report(outdir)
    chosen = results.study.figure_algorithms
    printed = _report(outdir, chosen)[1] if chosen else document
    build.write(results, document, printed.charts(), destination)


def texts_of(outdir: Path) -> dict[str, str]:
    """The page and the LaTeX tables, by file name, as `write_report` writes them."""
    return build.texts_of(*_report(outdir))


def _report(outdir: Path, only: Sequence[str] = ()) -> tuple[Results, Document]:
    results = Results(outdir, only)
    if not is_about_the_paper(results.study):
        return results, build.document_of(results)
    rerun = Rerun(outdir, only)
    verdicts = readings if len(rerun.table("verdicts")) else claims
    sections = [
        verdicts.opening(rerun),
        ideas.section(rerun),
        ratios.section(rerun, *rerun.on_the_menus()),
        verdicts.section(rerun),
        accuracy.section(rerun),
        closeness.section(rerun),
    ]
    return rerun, build.document_of(rerun, sections)

"""The tables of any study, with the paper's plugged in."""

from collections.abc import Iterator
from pathlib import Path

from noisysimplex.analysis import summary
from noisysimplex.analysis.block import Block, Row
from noisysimplex.analysis.ratios import Ratios
from noisysimplex.analysis.tables import (
    OF_ANY_STUDY,
    Table,
    of_ratios,
    read_table,
    table_writer,
    write,
)
from noisysimplex.paper import agreement, equal_outputs, gaps, readings
from noisysimplex.paper.claims import table as claims
from noisysimplex.paper.published import counterparts, features, published, published_logs
from noisysimplex.store.grid import Study

# Columns keep the places that they had in the first release.
_AFTER = summary.COLUMNS.index("D_start") + 1
_SUMMARY = (*summary.COLUMNS[:_AFTER], "published_L", "published_D_bar", *summary.COLUMNS[_AFTER:])


def write_tables(outdir: Path, destination: Path) -> None:
    """Every table in `TABLES`, from the runs in `outdir`, into `destination/tables`."""
    study = Study.read(outdir)
    by_protocol = OF_ANY_STUDY | {
        "summary": Table(_SUMMARY, _summary_rows),
        **of_ratios(_ratios),
        "claims": Table(claims.COLUMNS, claims.rows),
        "agreement": Table(agreement.COLUMNS, agreement.rows),
        "equal_outputs": Table(equal_outputs.COLUMNS, equal_outputs.rows),
    }
    write(by_protocol, study, outdir, destination)
    _write_across_readings(study, destination)


def _ratios(block: Block) -> Ratios:
    return Ratios(block, features(block.study), published_logs(block.study, block.protocol))


def _summary_rows(block: Block) -> Iterator[Row]:
    cells = counterparts(block.study, block.protocol)
    papers = {a * len(block.problems) + p: published()[key] for key, (a, p) in cells.items()}
    for index, row in enumerate(summary.rows(block)):
        if paper := papers.get(index):
            row |= {"published_L": paper.L, "published_D_bar": paper.D_bar}
        yield row


def _write_across_readings(study: Study, folder: Path) -> None:
    across = readings.Readings(study, read_table(folder, "claims"))
    tables = {
        "readings": (readings.COLUMNS, across.rows()),
        "verdicts": (readings.VERDICT_COLUMNS, across.verdict_rows()),
        "choices": (readings.CHOICE_COLUMNS, across.choice_rows()),
        "gaps": (gaps.COLUMNS, gaps.rows(study, read_table(folder, "summary"))),
    }
    for name, (columns, rows) in tables.items():
        with table_writer(folder, name, columns) as write_rows:
            write_rows(rows)

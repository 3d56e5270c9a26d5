"""Writes the report."""

from pathlib import Path

from noisysimplex.study import files
from noisysimplex.study.analysis.tables import read_table


def write_report(outdir: Path, destination: Path) -> None:
    for folder in (files.FIGURES, f"{files.TABLES}/latex"):
        (destination / folder).mkdir(parents=True, exist_ok=True)
    page = "<!doctype html><title>Ranking</title>" + read_table(outdir, "ranking").to_html()
    (destination / files.REPORT).write_bytes(page.encode())

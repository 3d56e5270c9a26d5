"""The main tables of a report by release 0.2.0, read from the page and set against the CSV files.

Today's code cannot rebuild that page. Its layout will never change, so patterns can read it.
"""

import html
import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from noisysimplex.audit.shown import Shown, misshown, rows_by
from noisysimplex.store import files
from noisysimplex.store.grid import LABELS, Study

_RATIOS = ("L", "D_bar", "outputs", "D_bar_estimated")  # the columns of the overall table
_PUBLISHED = "the paper's tables"


class Entry(NamedTuple):
    text: str  # without what stands beside or below it
    cell: tuple[str, ...]  # the labels of the cell that it opens


class Table(NamedTuple):
    header: list[str]
    rows: list[list[Entry]]


def mismatches(outdir: Path) -> Iterator[str]:
    tables = dict(_tables((outdir / files.REPORT).read_text("utf-8", "replace")))
    if not any(name.startswith(("L10-", "ranking-", "methods-")) for name in tables):
        yield "it lacks the tables that every report of its release has"
    study = Study.read(outdir)
    parts = _cells, _ratios, _ranks, _scores, _claims
    yield from misshown(chain(*(part(tables, study, outdir) for part in parts)))


def _tables(page: str) -> Iterator[tuple[str, Table]]:
    for name, body in re.findall(r'id="table-([^"]*)">(.*?)</figure>', page, re.DOTALL):
        header = [html.unescape(text) for text in re.findall(r"<th [^>]*>(.*?)</th>", body)]
        rows = [
            [_entry(*parts) for parts in re.findall(r"<td([^>]*)>(?:<u>)?([^<]*)", row)]
            for row in re.findall(r"<tr>(.*?)</tr>", body, re.DOTALL)[1:]
        ]
        yield name, Table(header, rows)


def _entry(attributes: str, text: str) -> Entry:
    cell = re.search(r'data-cell="([^"]*)"', attributes)
    *names, noise = cell[1].split("/") if cell else ["0"]
    return Entry(html.unescape(text).strip(), (*names, f"{float(noise):g}") if cell else ())


def _entries(table: Table | None) -> Iterator[Entry]:
    return (entry for row in (table.rows if table else []) for entry in row if entry.cell)


def _cells(tables: dict[str, Table], study: Study, outdir: Path) -> Iterator[Shown]:
    summary, medians = (rows_by(outdir, name, *LABELS) for name in ("summary", "problems"))
    known = {f.name for f in study.functions if f.problem["optimum"] is not None}
    for protocol in study.protocols:
        for measure in ("L10", "D_bar", "D_bar_estimated"):
            for text, cell in _entries(tables.get(f"{measure}-{protocol.name}")):
                yield Shown(f"{measure} of {'/'.join(cell)}", text, [summary[cell][measure]])
        for text, cell in _entries(tables.get(f"problems-{protocol.name}")):
            if cell[2] in known:
                yield Shown(f"the error of {'/'.join(cell)}", text, [medians[cell]["median_error"]])


def _ratios(tables: dict[str, Table], study: Study, outdir: Path) -> Iterator[Shown]:
    labels = "protocol", "numerator", "denominator", "function", "noise", "measure"
    ratios = rows_by(outdir, "ratios", *labels)
    functions = {function.name.replace("_", " "): function.name for function in study.functions}

    def shown(protocol: str, pair: Entry, entry: Entry, *on: str) -> Shown:
        row = ratios[protocol, *re.split(r"\s/ ", pair.text), *on]
        return Shown(f"the ratio {pair.text}", entry.text, [row["ratio"]])

    for name in (protocol.name for protocol in study.protocols):
        for pair, *entries in tables.get(f"ratios-{name}", Table([], [])).rows:
            for measure, entry in zip(_RATIOS, entries, strict=True):
                yield shown(name, pair, entry, "all", "all", measure)
        for measure in ("L", "D_bar"):
            header, rows = tables.get(f"ratios-{measure}-{name}", Table([], []))
            for pair, noise, *entries in rows:
                for function, entry in zip(header[2:], entries, strict=True):
                    if entry.text:
                        yield shown(name, pair, entry, functions[function], noise.text, measure)


def _ranks(tables: dict[str, Table], study: Study, outdir: Path) -> Iterator[Shown]:
    for (protocol, group, algorithm), row in rows_by(
        outdir, "ranking", "protocol", "group", "algorithm"
    ).items():
        header, rows = tables.get(f"ranking-{protocol}-{group}", Table([], []))
        for name, error, *_ in rows if "Typical error" in header else []:
            if name.text == algorithm:
                yield Shown(f"{algorithm} in the ranking", error.text, [row["error"]])


def _scores(tables: dict[str, Table], study: Study, outdir: Path) -> Iterator[Shown]:
    """A table with unusable answers showed a penalised mean, which no file holds."""
    scores = rows_by(outdir, "scores", *LABELS)
    for name, table in tables.items():
        if name.startswith("methods-") and "Unusable answers" not in table.header:
            for text, cell in _entries(table):
                if cell in scores:
                    yield Shown(f"the score of {'/'.join(cell)}", text, [scores[cell]["mean"]])


def _claims(tables: dict[str, Table], study: Study, outdir: Path) -> Iterator[Shown]:
    """A report of the readings counts its verdicts, and has no column for a protocol."""
    claims = rows_by(outdir, "claims", "statement", "protocol", "decides")
    sources = {protocol.name: protocol.name for protocol in study.protocols} | {_PUBLISHED: ""}
    for name in ("conclusions", "claims-main", "claims-other"):
        header, rows = tables.get(name, Table([], []))
        for claim, *entries in rows:
            for source, (text, _) in zip(header[1:], entries, strict=True):
                if source in sources:
                    verdict = claims[claim.text, sources[source], "true"]["verdict"]
                    yield Shown(claim.text, text, [], text.rstrip("\N{DAGGER}") == verdict)

"""The main tables of a report by release 0.1.0, read from the page and set against the CSV files.

Today's code cannot rebuild that page. Its layout will never change, so patterns can read it.
"""

import html
import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from noisysimplex.audit.rows import Row, number
from noisysimplex.audit.shown import Shown, interval, misshown, rows_by
from noisysimplex.store import files

_CLAIM_MEASURES = {"true D̄": "D_bar", "estimated D̄": "D_bar_estimated"}


class Table(NamedTuple):
    name: str
    protocol: str
    header: list[str]
    rows: list[list[list[str]]]  # each entry is its pieces of text


def mismatches(outdir: Path) -> Iterator[str]:
    tables = list(_tables((outdir / files.REPORT).read_text("utf-8", "replace")))
    if not {"L10", "ranking"} <= {table.name.partition("-")[0] for table in tables}:
        yield "it lacks the tables that every report of its release has"
    yield from misshown(chain(*(part(tables, outdir) for part in (_means, _ranks, _claims))))


def _tables(page: str) -> Iterator[Table]:
    for name, body in re.findall(r'<figure id="table-([^"]*)">(.*?)</figure>', page, re.DOTALL):
        protocol = re.search(r"under <code>(.*?)</code>", body)
        header = [html.unescape(text) for text in re.findall(r"<th [^>]*>(.*?)</th>", body)]
        rows = [
            [_pieces(entry) for entry in re.findall(r"<td[^>]*>(.*?)</td>", row, re.DOTALL)]
            for row in re.findall(r"<tr[^>]*>(.*?)</tr>", body, re.DOTALL)[1:]
        ]
        yield Table(name, protocol[1] if protocol else "", header, rows)


def _pieces(entry: str) -> list[str]:
    return [html.unescape(text) for text in re.findall(r"<(?:span|i|small)>(.*?)</", entry)]


def _means(tables: list[Table], outdir: Path) -> Iterator[Shown]:
    summary = rows_by(outdir, "summary", "protocol", "function", "noise", "algorithm")
    starts = {key[:3]: row["D_start"] for key, row in summary.items()}
    for table in tables:
        measure, noise = table.name.partition("-")[0], ""
        if measure not in ("L10", "D_bar", "D_bar_estimated"):
            continue
        functions = [re.sub(r"^\d ", "", text).replace(" ", "_") for text in table.header[2:]]
        for (level,), (algorithm,), *entries in table.rows:
            noise = level or noise
            for function, entry in zip(functions, entries, strict=True):
                problem = table.protocol, function, noise
                if algorithm == "Not moving":
                    values = [starts[problem]]
                else:
                    values = _mean_as_shown(summary[*problem, algorithm], measure)
                yield Shown(f"{measure} of {algorithm} on {function}", " ".join(entry), values)


def _mean_as_shown(row: Row, measure: str) -> list[str]:
    published = row["published_L" if measure == "L10" else "published_D_bar"]
    if measure == "D_bar" and number(row["failed"]):
        return [row[measure], published, row["failed"]]
    return [row[measure], published, *interval(row, f"{measure}_")]


def _ranks(tables: list[Table], outdir: Path) -> Iterator[Shown]:
    ranking = rows_by(outdir, "ranking", "protocol", "group", "algorithm")
    for table in (table for table in tables if table.name.startswith("ranking-")):
        group = table.name.removeprefix(f"ranking-{table.protocol}-")
        for rank, (algorithm,), (standing,), *entries in table.rows:
            row = ranking[table.protocol, group, algorithm]
            values = [row["rank"], row["error"], *interval(row), row["ratio"]]
            values += [*interval(row, "ratio_"), row["outputs"]]
            text = " ".join(piece for entry in (rank, *entries) for piece in entry)
            said = {"within chance": "tied", "–": ""}.get(standing, standing)
            yield Shown(f"{algorithm} in the ranking", text, values, said == row["standing"])


def _claims(tables: list[Table], outdir: Path) -> Iterator[Shown]:
    claims = rows_by(outdir, "claims", "claim", "measure", "protocol")
    for table in (table for table in tables if table.name.startswith("claims-")):
        claim = ""
        for (statement, below), (measure,), *entries in table.rows:
            claim = below.rpartition("; ")[2] if statement else claim
            for protocol, (verdict, *rest) in zip(["", *table.header[3:]], entries, strict=True):
                if row := claims.get((claim, _CLAIM_MEASURES.get(measure, measure), protocol)):
                    text, values = " ".join([verdict, *rest[:1]]), [row["ratio"], *interval(row)]
                    yield Shown(claim, text, values, verdict == row["verdict"])
                elif verdict:
                    raise KeyError(claim)

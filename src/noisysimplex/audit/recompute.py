"""Do the tables follow from the records?"""

import filecmp
import re
import shutil
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from noisysimplex.analysis.collect import write_collected
from noisysimplex.audit.earlier_tables import GROWN, had_bounds, is_earlier, rows_in_todays_terms
from noisysimplex.audit.findings import Findings, differences, same_number
from noisysimplex.audit.integrity import OTHER_SOURCE, is_first_release
from noisysimplex.audit.rows import Row, rows_of
from noisysimplex.paper import TABLES
from noisysimplex.paper.tables import write_tables
from noisysimplex.store import files
from noisysimplex.store.environment import analysis_environment
from noisysimplex.store.index import RecordIndex
from noisysimplex.study.source import analysis_hash

# Release 0.1.0 had other intervals, and other tests of the claims. Those cannot be made again.
CORRECTED_TABLE = f"{files.TABLES}/claims.csv"
CORRECTED_COLUMNS = re.compile(r"(.+_)?(low|high)|p_value|standing|inside_interval")


def check_tables(manifest: dict[str, Any], index: RecordIndex, findings: Findings) -> None:
    same_code = manifest["code"].get("analysis") == analysis_hash()
    others = differences(manifest["environment"], analysis_environment())
    others += [] if same_code else [OTHER_SOURCE]
    findings.made_with("tables", others)
    with TemporaryDirectory() as temporary:
        fresh = Path(temporary)
        shutil.copy(findings.outdir / files.STUDY, fresh)
        write_collected(findings.outdir, fresh, index)
        write_tables(fresh, fresh)
        names = [*files.COLLECTED, *(f"{files.TABLES}/{table}.csv" for table in TABLES)]
        # An earlier release may not have had every table.
        names = [name for name in names if same_code or name in manifest["outputs"]]
        if first := is_first_release(manifest):
            names = [name for name in names if name != CORRECTED_TABLE]
            findings.notes.append(
                "Release 0.1.0 made the tables. Their means, ratios and ranks were recomputed. "
                "Their intervals and verdicts came from earlier methods, and were only hashed."
            )
        stored = findings.outdir / files.TABLES
        if earlier := not same_code and (stored / "summary.csv").is_file() and is_earlier(stored):
            findings.notes.append(
                "An earlier release made the tables. Its adjusted p-values, and ratios of errors "
                "that it held to a floor or a cap, were only hashed."
            )
        for name in names:
            if not (path := findings.outdir / name).is_file():
                findings.add("missing", name, "every study has it")
            elif not filecmp.cmp(path, fresh / name, shallow=False):
                how = _difference(path, fresh / name, first, earlier)
                if how or not others:
                    findings.differs(name, f"it does not follow from the records{how}", others)
    findings.checks.append(f"Tables: {len(names)} recomputed from the records.")


def _difference(stored: Path, fresh: Path, first_release: bool, earlier: bool) -> str:
    """Where they first differ by more than rounding and new columns. Empty if they do not."""
    if stored.suffix != ".csv":
        return " as they are now"
    for row, (old, new) in enumerate(_side_by_side(stored, fresh, earlier), 1):
        if old is None:
            return " (rows are missing)"
        if new is None:
            return f" (row {row} has no counterpart)"
        for column, text in old.items():
            corrected = first_release and CORRECTED_COLUMNS.fullmatch(column)
            if not (corrected or _same_entry(text, new.get(column))):
                return f" (row {row}: {column} is {text!r:.40}, not {new.get(column)!r:.40})"
    return ""


def _side_by_side(
    stored: Path, fresh: Path, earlier: bool
) -> Iterator[tuple[Row | None, Row | None]]:
    """Each stored row, with as many columns as can be made again, and the fresh row for it."""
    name = stored.stem
    rows = rows_in_todays_terms(stored.parent, name) if earlier else rows_of(stored)
    if not (earlier and name in GROWN):
        yield from zip_longest(rows, rows_of(fresh))
        return
    by_labels = {tuple(map(row.get, GROWN[name])): row for row in rows_of(fresh)}
    bounded = had_bounds(fresh.parent.parent)
    for row in rows:
        row.pop("p_adjusted", None)
        yield {} if bounded(row) else row, by_labels.get(tuple(map(row.get, GROWN[name])))


def _same_entry(old: str, new: str | None) -> bool:
    try:
        return old == new or same_number(float(old), float(new or ""))
    except (TypeError, ValueError):
        return False

"""The one way in for tables: a file, or any of the shapes that data has in Python."""

import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import asdict, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from noisysimplex.optimize.problem.csv_file import read_csv
from noisysimplex.optimize.problem.table import Table, cells_of


def read_table(source: Any, index: bool = False) -> Table | None:
    """The table in a file or in any of Python's usual shapes. None if `source` is no table.

    With `index`, the named levels of a DataFrame's index count as columns.
    """
    if isinstance(source, Table):
        return source
    if isinstance(source, str | os.PathLike):
        return _from_file(Path(source))
    if hasattr(source, "trials_dataframe"):  # a study of Optuna's
        source = source.trials_dataframe()
    if hasattr(source, "to_pydict"):  # Arrow
        return _from_columns(source.to_pydict().items())
    if hasattr(source, "columns"):
        return _from_frame(source, index)
    if names := getattr(getattr(source, "dtype", None), "names", None):
        return _from_columns((name, source[name]) for name in names)
    if is_columns(source):
        return _from_columns(source.items())
    if not isinstance(source, list | tuple):
        return None
    records = [*map(_as_record, source)]
    if any(record is None or is_columns(record) for record in records):
        return None
    return _from_records(records)


def is_columns(source: Any) -> bool:
    """Whether it is a dict of columns, and not of single values."""
    return isinstance(source, Mapping) and bool(source) and all(map(_is_column, source.values()))


def _is_column(values: Any) -> bool:
    if isinstance(values, str | bytes | Mapping) or getattr(values, "ndim", 1) == 0:
        return False
    return hasattr(values, "__len__") and hasattr(values, "__getitem__")


def _from_file(path: Path) -> Table:
    if path.suffix.lower() not in (".json", ".jsonl"):
        return read_csv(path)
    text = path.read_text("utf-8-sig")
    try:
        by_line = path.suffix.lower() == ".jsonl"
        lines = filter(str.strip, text.split("\n"))
        table = read_table([*map(json.loads, lines)] if by_line else [*_listed(json.loads(text))])
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    if table is None:
        raise ValueError(f"{path} must hold an object for each row")
    return Table(table.columns, str(path))


def _listed(content: Any) -> list[Any]:
    if is_columns(content):
        return _from_columns(content.items()).records()
    return content if isinstance(content, list) else [content]


def _from_frame(frame: Any, index: bool) -> Table:
    names = list(frame.columns)
    if twice := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"two columns are named {twice[0]!r}")
    columns = [(name, frame[name]) for name in names]
    levels = getattr(getattr(frame, "index", None), "names", ()) if index else ()
    named = [level for level in levels if level is not None and level not in names]
    return _from_columns([(name, frame.index.get_level_values(name)) for name in named] + columns)


def _from_columns(named: Iterable[tuple[Any, Any]]) -> Table:
    columns = {}
    for name, column in named:
        plain = isinstance(getattr(column, "dtype", None), np.dtype) and column.dtype.kind in "fiub"
        masked = isinstance(column, np.ma.MaskedArray)
        if plain and not masked and column.dtype == np.float32:
            column = np.asarray(column).astype(str).astype(float)  # 0.1, and not 0.10000000149
        columns[name] = np.asarray(column) if plain and not masked else cells_of(column)
    sizes = {name: len(column) for name, column in columns.items()}
    if len(set(sizes.values())) > 1:
        raise ValueError(f"the columns differ in length: {sizes}")
    return Table(columns)


def _as_record(row: Any) -> Mapping[Any, Any] | None:
    if is_dataclass(row) and not isinstance(row, type):
        return asdict(row)
    if hasattr(row, "_asdict"):
        return dict(row._asdict())
    return {key: row[key] for key in row.keys()} if hasattr(row, "keys") else None  # noqa: SIM118


def _from_records(records: list[Any]) -> Table:
    names = dict.fromkeys(name for record in records for name in record)
    return Table({name: [record.get(name) for record in records] for name in names})

"""Tables as a warm start: their shapes, other tools' exports, and what is said of them."""

import csv
import io
import json
import warnings
from collections import namedtuple
from dataclasses import make_dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from noisysimplex import Choice, Integer, Optimizer, Real, minimize, select

EXPORTS = Path(__file__).parents[2] / "exports"
VARIABLES = {"rate": Real(1, 10), "duration": Integer(1, 9), "express": Choice([False, True])}
PLAIN = {"rate": Real(1, 10), "duration": Integer(1, 9)}
GOALS = {"objective": "cost", "limits": {"wait": (None, 5)}}
COLUMNS = {
    "rate": [5.5, 2.5],
    "duration": [5, 7],
    "express": [True, False],
    "cost": [11.25, 9.5],
    "wait": [3.5, 8.0],
}
FRAME = pd.DataFrame(COLUMNS)
RECORDS = FRAME.to_dict("records")
POINTS = FRAME[list(VARIABLES)].to_dict("records")
OUTPUTS = FRAME[["cost", "wait"]].to_dict("records")


def read(source, x0=VARIABLES, **settings):
    """The earlier evaluations as lists, the counts of rows, and all the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = Optimizer(x0, warm_start=source, **settings).result()
    earlier = {name: column.tolist() for name, column in result.get("earlier", {}).items()}
    said = [str(warning.message) for warning in caught]
    assert all(sentence in result.message for sentence in said)
    return earlier, tuple(result.warm_start.values()), " ".join(said)


SHAPES = {
    "dict of lists": COLUMNS,
    "columns in another order, and others": FRAME.iloc[:, ::-1].assign(
        note="ok", gap=None, seed=[4, 5]
    ),
    "variables in the index": FRAME.set_index(["rate", "duration"]),
    "nullable types": FRAME.convert_dtypes(),
    "text": FRAME.astype(str),
    "records": RECORDS,
    "nested records": [{"params": x, "metrics": y} for x, y in zip(POINTS, OUTPUTS, strict=True)],
    "named tuples": [namedtuple("Row", COLUMNS)(**row) for row in RECORDS],
    "dataclasses": [make_dataclass("Row", list(COLUMNS))(**row) for row in RECORDS],
    "structured array": FRAME.to_records(index=False),
    "two frames": [FRAME[:1], FRAME[1:]],
    "points and outputs": (POINTS, OUTPUTS),
    "frames of points and outputs": (pd.DataFrame(POINTS), pd.DataFrame(OUTPUTS)),
    "columns of points and outputs": tuple(
        pd.DataFrame(p).to_dict("list") for p in (POINTS, OUTPUTS)
    ),
    "pairs": list(zip(POINTS, OUTPUTS, strict=True)),
    "MLflow's names": FRAME.rename(
        columns=lambda n: ("params." if n in VARIABLES else "metrics.") + n
    ),
    "Dakota": EXPORTS / "dakota.dat",
}


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_gives_the_same_evaluations(shape):
    assert read(SHAPES[shape], **GOALS) == (COLUMNS | {"y": COLUMNS["cost"]}, (2, 0, 0), "")


def test_readers_and_files_of_records(tmp_path):
    (tmp_path / "a.json").write_text(json.dumps(RECORDS))
    (tmp_path / "a.jsonl").write_text("\n".join(map(json.dumps, RECORDS)))
    reader = csv.DictReader(io.StringIO(FRAME.to_csv(index=False)))
    for source in (reader, iter(RECORDS), *tmp_path.iterdir()):
        assert read(source, **GOALS) == read(COLUMNS, **GOALS)


def test_a_file_of_numpys(tmp_path):
    np.savetxt(tmp_path / "a.txt", [[5, 5.5, 1], [7, 2.5, 2]], header="duration rate y")
    assert read(tmp_path / "a.txt", PLAIN)[0] == {
        "rate": [5.5, 2.5],
        "duration": [5, 7],
        "y": [1, 2],
    }


def test_optunas_export_with_a_variable_named_like_one_of_its_columns():
    earlier, counts, said = read(EXPORTS / "optuna.csv", **GOALS)
    assert earlier["duration"] == [7, 1, 5, 6] and counts == (3, 1, 2)
    assert earlier["cost"] == pytest.approx([12.75, np.nan, 10.57, 11.76], nan_ok=True)
    assert earlier["wait"] == pytest.approx([4.21, np.nan, 4.38, 4.21], nan_ok=True)
    assert "'value' for the objective 'cost'" in said and "skipped 2 rows whose 'state'" in said
    assert (
        "passed over the column 'params_duration'"
        in read(EXPORTS / "optuna.csv", {"rate": Real(1, 9)})[2]
    )


def test_axs_export():
    earlier, counts, _ = read(EXPORTS / "ax.csv", **GOALS)
    assert earlier["rate"] == [5.5, 1.25, 2.5] and counts == (2, 1, 2)
    assert earlier["cost"] == pytest.approx([11.25, np.nan, 9.5], nan_ok=True)


def test_only_the_last_step_of_a_netlogo_run_counts():
    earlier, counts, said = read(EXPORTS / "netlogo.csv", **GOALS)
    assert earlier == read(COLUMNS, **GOALS)[0] and counts == (2, 0, 2) and "last step" in said


def test_no_other_column_is_taken_for_a_named_objective():
    with pytest.raises(ValueError, match="no column for the objective 'cost'"):
        read({"rate": [1], "duration": [2], "served": [3]}, PLAIN, objective="cost")
    other = minimize(lambda x: {"served": x["rate"]}, PLAIN, "NM", 8, objective="served")
    with pytest.raises(ValueError, match="no column for the objective 'cost'"):
        read(other, PLAIN, objective="cost")


def test_columns_that_are_taken_by_position_are_named():
    earlier, _, said = read({"cost": [9], "a": [1], "b": [2]}, [0, 0])
    assert "'cost' for x0, 'a' for x1" in said and "'b' for the output" in said
    earlier, _, said = read({"y": [9], "a": [1], "b": [2]}, [0, 0])
    assert earlier == {"x0": [1], "x1": [2], "y": [9]} and "'a' for x0, 'b' for x1" in said
    for rows in (
        np.array([[1, 2, 9]]),
        [[1, 2, 9]],
        pd.Series({"a": 1, "b": 2, "c": 9, "d": None}),
    ):
        assert read(rows, [0, 0])[0] == earlier


def test_a_variable_that_only_the_earlier_search_had_is_named():
    wider = minimize(lambda x: 1, PLAIN | {"depth": Real(0, 1)}, "NM", 40)
    assert "passed over the column 'depth'" in read(wider, PLAIN)[2]


def test_single_precision_is_read_as_it_was_written():
    table = {"tolerance": np.float32([0.1]), "y": [1]}
    assert read(table, {"tolerance": Choice([0.2, 0.1])})[0]["tolerance"] == [0.1]


def test_rows_that_cannot_be_used_are_counted_and_the_first_is_named():
    table = {"rate": [1, None, 3, 4], "kind": ["a", "a", "z", "b"], "y": [1, 2, 3, None]}
    earlier, counts, said = read(table, {"rate": Real(0, 9), "kind": Choice(["a", "b"])})
    assert earlier["rate"] == [1, 4] and counts == (1, 1, 2)
    assert "skipped 2 rows" in said and "nothing in row 2, column 'rate'" in said
    assert "took 1 row with no output for failed evaluations, first in row 4, column 'y'" in said


def test_a_table_with_no_rows_yet_is_no_error(tmp_path):
    (tmp_path / "a.csv").write_text("rate,duration,y\n")
    for source in (tmp_path / "a.csv", FRAME[:0], []):
        assert read(source, PLAIN) == ({}, (0, 0, 0), "")


def test_an_integer_that_is_not_whole_is_shown_as_it_was():
    assert read({"rate": [1], "duration": [2.5], "y": [1]}, PLAIN)[0]["duration"] == [2.5]


def test_a_warm_start_may_lack_a_newly_limited_output(tmp_path):
    path = tmp_path / "a.jsonl"
    first = minimize(
        lambda x: {"cost": x["rate"]}, PLAIN, "NM", 9, objective="cost", checkpoint=path
    )
    for source in (first, path, first.history):
        earlier, counts, said = read(source, PLAIN, **GOALS)
        assert earlier["cost"] == first.history["cost"].tolist() and counts == (first.nfev, 0, 0)
        assert "'wait', so it says nothing of that limit" in said


def test_a_cell_that_may_be_either_of_two_choices_is_refused(tmp_path):
    (tmp_path / "a.csv").write_text("kind,y\n1,5\n")
    with pytest.raises(ValueError, match=r"row 1, column 'kind' .* may be the choice 1 or '1'"):
        read(tmp_path / "a.csv", {"kind": Choice([1, "1"])})


def test_candidates_come_through_the_same_reader(tmp_path):
    FRAME.to_csv(tmp_path / "a.csv", sep=";", decimal=",")
    for source in (FRAME, COLUMNS, tmp_path / "a.csv"):
        found = select(lambda row: row["cost"], source, budget=8).x
        assert found == RECORDS[1] and found["express"] is False

"""Ratios against the cells that they come from, on made-up runs."""

from statistics import geometric_mean

import numpy as np
import pytest
from made_up import made_up, with_errors

from noisysimplex.analysis.tables import read_table

PROBLEM = ["function", "noise"]
VARIANT = {"name": "mine", "base": "NM", "samples": 9}
SIZED = [
    {"name": "paraboloid", "dimension": [2, 10], "group": "bowls"},
    {"name": "rosenbrock", "dimension": [2, 10]},
]


def pairs_in(outdir):
    rows = read_table(outdir, "ratios").query("function == 'all' and measure == 'L'")
    return list(
        zip(
            rows["numerator"],
            rows["denominator"],
            rows["feature"].astype(object).fillna(""),
            strict=True,
        )
    )


@pytest.mark.parametrize("replications", [1, 2, 20])
def test_a_ratio_is_that_of_its_cells_and_a_pooled_one_their_geometric_mean(tmp_path, replications):
    rng = np.random.default_rng(replications)

    def outcome(cell, replication):
        outputs, error = int(rng.integers(20, 5000)), 10 ** rng.uniform(-9, 14)
        if (cell.algorithm, cell.noise) == ("mine", 0.5):
            error = {"paraboloid-2": 0.0, "rosenbrock-2": None}.get(cell.function, error)
        loop = int(rng.integers(outputs))
        return {"outputs": outputs, "loop_outputs": loop, "true_value": error, "optimum": 0}

    grid = {"algorithms": ["NM", VARIANT], "functions": SIZED, "noise": [0.5, 2]}
    made_up(tmp_path, outcome, replications=replications, **grid)
    cells = read_table(tmp_path, "summary").set_index(["algorithm", *PROBLEM]).sort_index()
    for measure in ("L", "D_bar", "L_without_loops"):
        rows = read_table(tmp_path, "ratios").query("measure == @measure").set_index(PROBLEM)
        expected = (cells.loc["mine", measure] / cells.loc["NM", measure]).to_dict()
        own = rows.drop(("all", "all"))
        assert own["ratio"].to_dict() == pytest.approx(expected, rel=1e-8, abs=0, nan_ok=True)
        pooled = read_table(tmp_path, "ratios_by").query("measure == @measure")
        members = {
            ("dimension", "2"): own.query("dimension == 2"),
            ("dimension", "10"): own.query("dimension == 10"),
            ("noise", "0.5"): own.query("noise == '0.5'"),
            ("noise", "2.0"): own.query("noise == '2.0'"),
            ("group", "bowls"): own.query("group == 'bowls'"),
        }
        assert list(zip(pooled["by"], pooled["level"], strict=True)) == list(members)
        found = [rows.loc["all", "all"], *pooled.to_dict("records")]
        for row, part in zip(found, [own, *members.values()], strict=True):
            positive = part["ratio"][part["ratio"] > 0]
            assert row["ratio"] == pytest.approx(geometric_mean(positive), rel=1e-8)
            assert (row["problems"], row["left_out"]) == (len(positive), len(part) - len(positive))
        assert found[0]["left_out"] == 2 * (measure == "D_bar")


def test_one_miss_among_exact_hits_still_has_an_interval(tmp_path):
    def outcome(cell, replication):
        return {"true_value": 1 + (cell.algorithm == "NM" or replication == 1)}

    made_up(tmp_path, outcome, algorithms=["NM", VARIANT], functions=["gaussian"], noise=[1])
    row = read_table(tmp_path, "ratios").query("measure == 'D_bar'").iloc[0]
    assert row["low"] < row["ratio"] == pytest.approx(0.2) and row["high"] > 1


def test_effort_without_loops_is_unknown_only_for_a_simplex_that_did_not_count_them(tmp_path):
    grid = {"algorithms": ["NM", "auto"], "functions": ["gaussian"], "noise": [1]}
    cells = read_table(made_up(tmp_path, lambda *_: {"loop_outputs": None}, **grid), "summary")
    assert list(cells["L_without_loops"]) == pytest.approx([np.nan, np.log(100)], nan_ok=True)


@pytest.mark.parametrize(
    ("pairs", "expected"),
    [
        (None, [("NMSM", "NM", "memory"), ("mine", "NM", "")]),
        ([["AUTO", "mine"], ["nmsm", "NM"]], [("auto", "mine", ""), ("NMSM", "NM", "memory")]),
        (["NM", "NMSM"], [("NM", "NMSM", "")]),
        ([], []),
    ],
)
def test_the_pairs_are_the_configs_or_else_the_papers_and_the_variants(tmp_path, pairs, expected):
    algorithms = ["NM", "NMSM", "auto", VARIANT, {"name": "orphan", "base": "RS9"}]
    made_up(tmp_path, lambda *_: {}, algorithms=algorithms, functions="gaussian", pairs=pairs)
    assert pairs_in(tmp_path) == expected


def test_the_ranking_can_differ_by_dimension(tmp_path):
    errors = {"NM": 0.2, "mine": 0.1, ("mine", "paraboloid-10"): 1, ("mine", "rosenbrock-10"): 4}
    made_up(tmp_path, with_errors(errors, 0), algorithms=["NM", VARIANT], functions=SIZED, noise=1)
    best = read_table(tmp_path, "ranking_by").query("by == 'dimension' and rank == 1")
    assert list(best["algorithm"]) == ["mine", "NM"]
    assert list(best["ratio"]) == pytest.approx([0.5, 0.1])


def test_runs_that_beat_the_stated_optimum_are_counted(tmp_path):
    values = [0.5, 0.99999, 1.5]
    grid = {"algorithms": "NM", "functions": "gaussian", "noise": 1, "replications": 3}
    made_up(tmp_path, lambda _, r: {"true_value": values[r - 1]}, **grid)
    assert list(read_table(tmp_path, "summary")["beat_optimum"]) == [1]

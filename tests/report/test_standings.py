"""What a page says of the methods follows the data, and is the same wherever it is said."""

import re

import numpy as np
import pandas as pd
import pytest
from made_up import made_up, with_errors
from reports import Page
from scipy import stats

from noisysimplex.report import standings
from noisysimplex.report.charts import Axis
from noisysimplex.store.grid import Function

METHODS = ("NM", "RS9", "NMSM")
FUNCTION = Function("mine", None, [0.0], {"maximize": False})
OF_THE_PAPER = r"paper|2013|publish|claim|σ|Pareto|noise 0\b"
# Each method's typical error, the spread of its logarithm, and what the page must conclude.
CASES = {
    "a clear winner": ({"NM": 1, "RS9": 0.1, "NMSM": 2}, 0.1, 20, "Use RS9."),
    "a lead on two replications": ({"NM": 0.16, "RS9": 0.1}, 1, 2, "are tied"),
    "a large lead on two": ({"NM": 100, "RS9": 0.1}, 0.001, 2, "Use RS9."),
    "one replication": ({"NM": 1, "RS9": 0.1}, 0.1, 1, "No method can be recommended"),
    "two in front": ({"NM": 0.1, "RS9": 0.1, "NMSM": 2}, 0.2, 20, "The other one is worse."),
    "equal answers": (dict.fromkeys(METHODS, 0.5), 0, 20, "All 3 methods are tied"),
    "one method": ({"NM": 0.1}, 0.1, 20, ""),
    "one always fails": ({"NM": np.inf, "RS9": 5}, 0.1, 20, "Use RS9."),
}


def runs_of(scores, **columns):
    """From a row of scores for each method."""
    names = np.repeat([f"m{index}" for index in range(len(scores))], len(scores[0]))
    usual = {"outputs": 10, "start_value": 0.0, "feasible": np.nan}
    return pd.DataFrame({"algorithm": names, "true_value": np.ravel(scores)} | usual | columns)


@pytest.mark.parametrize("kind", ["simulator", "test function"])
@pytest.mark.parametrize("case", CASES)
def test_the_sentence_the_table_and_the_plot_agree(tmp_path, kind, case):
    errors, jitter, replications, conclusion = CASES[case]
    (tmp_path / "model.py").write_text("def cost(x): return 0")
    mine = {"name": "mine", "python": f"{tmp_path}/model.py:cost", "start": [1]}
    function, name = (
        (mine, "methods-mine-practical")
        if kind == "simulator"
        else ("gaussian", "ranking-practical-all")
    )
    grid = {"protocols": ["practical"], "algorithms": list(errors), "functions": [function]}
    usual = with_errors(errors, jitter)

    def outcome(cell, replication):
        run = usual(cell, replication)
        return run if np.isfinite(run["true_value"]) else {"true_value": None}

    page = Page(made_up(tmp_path, outcome, noise=[1], replications=replications, **grid))
    assert conclusion in page.text
    assert not re.search(OF_THE_PAPER, page.text) and not re.search(r"\b(nan|inf)\b", page.text)

    recommended = re.findall(r"Use (\w+)\.", page.text)
    tied = re.search(r"(All \d methods|\w+ and \w+) are tied", page.text)
    if len(errors) == 1 or replications == 1:
        assert not recommended and not tied and "Standing" not in page.text
        assert 'class="best"' not in re.sub('id="table-best.*?</figure>', "", page.main, flags=re.S)
        return
    listed = {row["Method"]: row["Standing"] for row in page.table(name)}
    usable = [row.get("Usable answers") for row in page.table(name)]
    assert usable == (["100%", "0%"] if case == "one always fails" else [None] * len(errors))
    assert recommended == [method for method in listed if listed[method] == "best"]
    named = [] if not tied else errors if "All" in tied[1] else tied[1].split(" and ")
    assert set(named) == {method for method in listed if listed[method] == "tied"}
    assert len(re.findall('class="best"[^>]*data-cell', page.main)) <= len(recommended)
    (first, *points), rows = page.points(name)
    assert {rows[p["y"]]: p["series"] for p in [first, *points]}.items() <= listed.items()
    for point in points:
        assert (point["low"] is None or point["low"] <= 1.01 * first["x"]) == (
            point["series"] == "tied"
        )


def test_a_bar_is_the_paired_interval_with_bonferronis_correction():
    scores = np.random.default_rng(1).normal([[0], [1], [3]], 1, (3, 8))
    found = standings.of_scores(runs_of(scores), FUNCTION)
    for row in (1, 2):
        expected = stats.ttest_rel(scores[row], scores[0]).confidence_interval(1 - 0.05 / 2)
        ends = found.loc[row, ["low", "high"]].to_numpy(float) - scores[0].mean()
        assert ends == pytest.approx(tuple(expected))


def test_the_highest_comes_first_when_maximizing():
    scores = np.random.default_rng(1).normal([[-5], [-1]], 0.1, (2, 8))
    found = standings.of_scores(runs_of(scores), Function("f", None, [0], {"maximize": True}))
    assert list(found["algorithm"] + " " + found["standing"]) == ["m1 best", "m0 worse"]
    assert list(found["value"]) == pytest.approx(scores.mean(axis=1)[::-1])


@pytest.mark.parametrize("replications", [2, 20])
def test_equal_methods_are_seldom_told_apart(replications):
    draws = np.random.default_rng(2).exponential(size=(100, 3, replications))
    firsts = [standings.of_scores(runs_of(scores), FUNCTION)["standing"][0] for scores in draws]
    assert firsts.count("best") <= 0.05 * len(draws)


def test_two_equal_differences_prove_nothing_and_six_do():
    few, many = (standings.of_scores(runs_of([[1] * n, [2] * n]), FUNCTION) for n in (2, 6))
    assert list(few["standing"]) == ["tied", "tied"] and few["needed"][1] == 6
    assert list(many["standing"]) == ["best", "worse"]


def test_answers_past_a_limit_never_come_first():
    runs = runs_of([[1] * 8, [9] * 8], feasible=[0] * 8 + [1] * 8)
    found = standings.of_scores(runs, FUNCTION)
    assert list(found["algorithm"] + " " + found["standing"]) == ["m1 best", "m0 worse"]


def test_unusable_answers_lower_a_standing_and_leave_the_mean_real():
    runs = runs_of([[1, 3, 50, 50] * 5, [4] * 20], feasible=[1, 1, 0, 0] * 5 + [1] * 20)
    found = standings.of_scores(runs, FUNCTION)
    assert found[["algorithm", "value", "usable"]].values.tolist() == [["m1", 4, 1], ["m0", 2, 0.5]]
    panel = standings.panel(found, ["m0", "m1"], Axis("cost"))
    assert panel.y.rows == ["m1", "m0 (50% usable)"]
    assert list(panel.layers[-1].data["x"]) == [4, 2] and panel.layers[-1].data["low"].isna().all()


@pytest.mark.parametrize("gap", [1, 0.5, 0.1])
def test_the_replications_needed_find_the_gap_four_times_in_five(gap):
    n = standings.replications_needed(gap, spread=1, done=2)
    power = stats.nct.sf(stats.t.ppf(0.975, n - 1), n - 1, gap * np.sqrt(n))
    assert 0.79 < power < 0.86


def test_a_winners_weak_spot_is_named(tmp_path):
    errors = {"NM": 0.1, "RS9": 0.001, ("RS9", "gaussian"): 0.5}
    grid = {"algorithms": ["NM", "RS9"], "functions": ["paraboloid", "gaussian"], "noise": [1]}
    page = Page(made_up(tmp_path, with_errors(errors), protocols=["practical"], **grid))
    assert "worst on gaussian, noise 1, with 5.0 times the error of NM" in page.text

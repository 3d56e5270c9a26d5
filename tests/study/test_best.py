"""The best settings, and their value on a confirmation sample."""

import json
import re
import shutil

import numpy as np
import pytest
from made_up import made_up
from reports import Page, shows
from studies import ROOT, run_directly, study_of

from noisysimplex import minimize
from noisysimplex.analysis.best import read_best, verdicts_of
from noisysimplex.analysis.measures import read_runs
from noisysimplex.pipeline import jobs
from noisysimplex.problems.python_file import load
from noisysimplex.store.grid import Function
from noisysimplex.study.best import measured

MODEL = """
import zlib
import numpy as np

def flat(x, rng):
    # Every point is as good as any other, and no two share their noise.
    return np.random.default_rng([zlib.crc32(x.tobytes()), rng.integers(2**32)]).normal()

def profit(x, rng):
    return exact(x) + rng.normal() * (1 + abs(x[0]))

def clinic(x, rng):
    wait = 60 / x["doctors"] + rng.normal()
    return {"cost": 900 * x["doctors"] + x["rate"] + (x["triage"] == "none"), "wait": wait}

def flaky(x, rng):
    # Near the answer it fails when the noise is high, so the start is no like-for-like partner.
    luck = rng.random()
    return np.nan if x[0] < 5 and luck > 0.6 else 7 + x[0] + (1 + x[0]) * luck

def crowded(x, rng):
    return {"cost": x[0] + rng.normal(), "wait": 10.1 + abs(x[0] - 2) + 0.1 * rng.normal()}

def lucky(x, rng):
    return {"cost": 475 + x[0], "loss": 0.0}

def exact(x):
    return 1000 - (x[0] - 2) ** 2
"""


@pytest.fixture
def mine(tmp_path):
    (tmp_path / "model.py").write_text(MODEL)

    def item(function, **more):
        given = {"name": "mine", "python": f"{tmp_path}/model.py:{function}", "start": [8]}
        return {k: v for k, v in (given | {"budget": 60} | more).items() if v is not None}

    return item


def study_with(outdir, item, **changes):
    run_directly(outdir, functions=[item], protocols=["practical"], **changes)
    jobs.confirm(str(outdir))
    return json.loads((outdir / "best.json").read_text())["simulators"][0]


def test_the_luck_of_the_best_score_does_not_reach_its_value(tmp_path, mine):
    item = mine("flat", post_replications=25, budget=30)
    best = study_with(tmp_path, item, algorithms=["NM"], replications=30)
    assert best["score"] < -0.25 < best["value"]["mean"]
    assert best["value"]["low"] < 0 < best["value"]["high"]
    assert "not shown to be better than the start" in Page(tmp_path).text


def test_the_intervals_cover_the_value_and_the_gain(mine):
    function = study_of(functions=[mine("profit", maximize=True, post_replications=25)]).functions[
        0
    ]
    found = [measured(function, [2.0], seed) for seed in range(150)]
    for name, truth in {"value": 1000, "start": 964, "gain": 36}.items():
        covered = np.mean([item[name]["low"] < truth < item[name]["high"] for item in found])
        assert 0.91 <= covered <= 0.99


def test_the_page_opens_with_the_best_settings_in_their_own_units(tmp_path, mine):
    item = mine("profit", maximize=True, true_value=f"{tmp_path}/model.py:exact")
    study_with(tmp_path, item)
    page = Page(tmp_path)
    x = min((json.loads(a)[0] for a in read_runs(tmp_path)["answer"]), key=lambda x: abs(x - 2))
    assert page.sections[:2] == ["best-mine", "methods-mine"]
    assert shows(page.table("best-mine")[0]["Best"], x)
    said = re.search(r"objective is ([\d,.]+)\. That is ([\d.]+) higher", page.text)
    value, gain = (float(number.replace(",", "")) for number in said.groups())
    assert (value, gain) == pytest.approx((1000 - (x - 2) ** 2, 36 - (x - 2) ** 2), abs=0.01)
    assert "error" not in page.section("best-mine") + page.section("methods-mine")

    stale = (tmp_path / "best.json").read_text()
    study_with(tmp_path, item, seed=99)
    (tmp_path / "best.json").write_text(stale)
    assert "has not been measured on a confirmation sample" in Page(tmp_path).text


def test_settings_that_keep_to_a_limit_by_luck_are_passed_over(tmp_path, mine):
    variables = {
        "doctors": {"integer": [1, 12], "start": 4},
        "rate": {"real": [0.001, 1], "log": True, "start": 0.1},
        "triage": {"choice": ["none", "nurse"]},
    }
    item = mine("clinic", start=None, variables=variables, objective="cost")
    item |= {"limits": {"wait": [None, 11.5]}, "post_replications": 25}

    def outcome(cell, replication):
        """5 doctors give a wait of 12, and 6 a wait of 10."""
        doctors = [3, 5, 6, 9][replication - 1]
        answer = json.dumps([doctors, np.log(0.01), 1])
        return {"answer": answer, "true_value": 900 * doctors, "feasible": int(doctors > 3)}

    grid = {"protocols": ["practical"], "algorithms": ["auto"], "replications": 4}
    jobs.confirm(str(made_up(tmp_path, outcome, functions=[item], **grid)))
    page = Page(tmp_path)
    assert [(row["Variable"], row["Best"], row["Start"]) for row in page.table("best-mine")] == [
        ("doctors", "6", "4"),
        ("rate", "0.01", "0.1"),
        ("triage", "nurse", "none"),
    ]
    assert page.table("limits-mine")[0]["The limit is"] == "met"
    for said in ("cost is 5,400.01", "but breaks a limit", "1 of the 4 answers broke a limit"):
        assert said in page.text


def page_of(outdir, item, *runs):
    """The page of a study whose runs end as given, with their confirmation."""
    grid = {"protocols": ["practical"], "algorithms": ["auto"], "replications": len(runs)}
    jobs.confirm(str(made_up(outdir, lambda _, r: runs[r - 1], functions=[item], **grid)))
    return Page(outdir)


def test_failures_are_stated_and_the_numbers_add_up(tmp_path, mine):
    page = page_of(tmp_path, mine("flaky"), {"answer": "[0]"})
    pattern = (
        r"objective is ([\d.]+) .*? That is ([\d.]+) lower .*? gives ([\d.]+)\. Of 200 .*?, (\d+) f"
    )
    value, gain, start, failed = re.search(pattern, page.text).groups()
    assert 60 < int(failed) < 100 and "none at the start" in page.text
    best = read_best(tmp_path)["mine"]
    assert shows(value, best["value"]["mean"]) and shows(start, best["start"]["mean"])
    assert shows(gain, best["start"]["mean"] - best["value"]["mean"])


@pytest.mark.slow
def test_the_gains_interval_covers_where_evaluations_fail(mine):
    function = study_of(functions=[mine("flaky", post_replications=40)]).functions[0]
    gains = filter(None, (measured(function, [0.0], seed)["gain"] for seed in range(150)))
    assert 0.91 <= np.mean([gain["low"] < 19.5 - 7.3 < gain["high"] for gain in gains]) <= 0.99


@pytest.mark.parametrize("by_luck", [True, False])
def test_the_headline_says_that_no_settings_keep_the_limit(tmp_path, mine, by_luck):
    def run(x, wait):
        outputs = json.dumps({"cost": x, "wait": wait})
        return {
            "answer": f"[{x}]",
            "true_value": x,
            "feasible": int(wait <= 10),
            "true_outputs": outputs,
        }

    item = mine("crowded", objective="cost", limits={"wait": [None, 10]})
    page = page_of(tmp_path, item, run(1, 11.1), *[run(2, 9.99 if by_luck else 10.1)] * 2)
    assert page.text.startswith("No settings for mine were shown to keep the limit")
    wait, miss = re.search(r"below it is ([\d.]+) .*? misses by ([\d.]+)\.", page.text).groups()
    assert (float(wait), float(miss)) == pytest.approx((10.1, 0.1), abs=0.03)
    assert "Try a larger budget" in page.text and "best settings" not in page.section("best-mine")
    assert "best settings" not in {point["series"] for point in page.points("answers-mine")[0]}
    stored = json.loads((tmp_path / "best.json").read_text())
    assert (len(stored["simulators"]), len(stored["nearest"])) == (by_luck, not by_luck)


@pytest.mark.parametrize("most", [1, 0.01])
def test_a_limit_is_judged_as_minimize_judges_it_and_its_doubt_is_shown(tmp_path, mine, most):
    limits = {"loss": [None, most]}
    page = page_of(tmp_path, mine("lucky", objective="cost", limits=limits), {"answer": "[0]"})
    simulate = load(f"{tmp_path}/model.py:lucky")
    result = minimize(simulate, [0], objective="cost", limits=limits, budget=230, confirm=200)
    (row,) = page.table("limits-mine")
    assert row["The limit is"] == ("met with a doubt" if result.feasible else "not confirmed")
    assert page.text.startswith("The best" if result.feasible else "No settings")
    assert f"the loss: {read_best(tmp_path)['mine']['limited']['loss']['doubt']}." in page.text
    assert 'class="yes"' not in page.main and "the cost is 475." in page.text


def test_many_simulators_get_a_line_each(tmp_path, mine):
    items = [mine("profit", name=f"m{i}", maximize=True, post_replications=5) for i in range(5)]
    grid = {"protocols": ["practical"], "algorithms": ["NM", "RS9"], "replications": 2}
    jobs.confirm(str(made_up(tmp_path, lambda *_: {"answer": "[2]"}, functions=items, **grid)))
    rows = Page(tmp_path).table("best-settings")
    assert [row["Best settings"] for row in rows] == ["x0: 2"] * 5
    assert all(abs(float(row["Gain over the start"].split()[0]) - 36) < 5 for row in rows)


def test_the_first_version_of_the_file_opens(tmp_path):
    shutil.copy(ROOT / "tests/stored/best-1.json", tmp_path / "best.json")
    shutil.copy(ROOT / "tests/stored/best-1-runs.csv", tmp_path / "runs.csv")
    assert read_best(tmp_path)["clinic"]["limited"]["wait"]["mean"] == 9.408235725076945
    clinic = Function("clinic", None, [0], {"limits": {"wait": [None, 10]}})
    assert verdicts_of(read_best(tmp_path)["clinic"], clinic) == {"wait": "not confirmed"}


def test_the_second_version_of_the_file_opens(tmp_path):
    shutil.copy(ROOT / "tests/stored/best-2.json", tmp_path / "best.json")
    shutil.copy(ROOT / "tests/stored/best-2-runs.csv", tmp_path / "runs.csv")
    best = read_best(tmp_path)
    assert best["flaky"]["failed"]["value"] > 0 and best["crowded"]["verdicts"] == {
        "wait": "broken"
    }

"""A researcher's own test function, rules and pairs."""

import json
import re
from datetime import date
from pathlib import Path

import pytest
import yaml
from studies import ROOT, SMALL, do_runs, run_directly, study_of

from noisysimplex import minimize
from noisysimplex.analysis.tables import read_table
from noisysimplex.paper.published import is_about_the_paper
from noisysimplex.store.files import StudyError
from noisysimplex.study.config.questions import notices
from noisysimplex.study.config.resolve import as_written, read_config, resolve
from noisysimplex.study.config.users_files import runs_users_code
from noisysimplex.study.run.execute import execute, run_seed
from noisysimplex.study.run.objective import objective_for

CODE = """
import itertools, math, random
def bowl(x, floor=1):
    value = math.fsum(v * v for v in x) + floor
    x[:] = 0  # which must do no harm
    return value
def start(d): return range(d)
def least(d): return -d
def noisy(x): return random.random()
def vector(x): return x
def root(x): return math.sqrt(x[0]) + 1
def grow(samples, vertices, noise_sd): return samples + 1
def half(samples, vertices, noise_sd): return samples + 0.5
def after_five(iterations, vertices, noise_sd): return iterations >= 5
def cost(x, rng):
    if x[0] == 4:
        open("calls", "a").write(".")
    return math.nan if rng.random() < 0.25 else x[0] ** 2 + random.random()
waits = itertools.cycle([0, 0.5, 1.5, 2, math.nan])
def both(x): return {"cost": (wait := next(waits)), "wait": wait}
"""
BOWL = {"name": "bowl", "test_function": "f.py:bowl", "start": 2, "optimum": 1}
MINE = {"name": "mine", "base": "ANSMN", "sample_size": "f.py:grow"}
SHORT = [{"name": "short", "base": "literal", "budget": 500}]


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("f.py").write_text(CODE)


def test_a_users_copy_of_a_built_in_function_gives_the_same_runs():
    study = study_of(protocols=SHORT, algorithms=["ANSMN"], functions=["paraboloid", BOWL])
    built_in, users = (cell.settings for cell in study.cells)
    assert list(users["code"]["files"]) == ["f.py"]
    assert execute(users | {"function": "paraboloid"}, 1) == execute(built_in, 1)  # the same seed


def test_a_list_of_dimensions_gives_a_function_for_each():
    sized = BOWL | {"dimension": [10, 3], "start": "f.py:start", "optimum": "f.py:least"}
    boxed = {"name": "Rosenbrock", "dimension": [4], "start": 0.5, "bounds": [0, 2]}
    found = {f.name: f.problem for f in study_of(functions=[sized, boxed, BOWL]).functions}
    assert {name: (p["start"], p["optimum"]) for name, p in found.items()} == {
        "bowl": ([2, 2], 1),
        "bowl-3": ([0, 1, 2], -3),
        "bowl-10": (list(range(10)), -10),
        "rosenbrock-4": ([0.5] * 4, 1),
    }


def test_a_lone_start_of_a_released_config_still_means_one_variable():
    assert study_of(functions=[{"name": "paraboloid", "start": 3}]).functions[0].dimension == 1


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"start": None}, "bowl: start is missing"),
        ({"start": "two"}, "start: must be a valid number"),
        ({"start": [1, 2], "dimension": [2, 3]}, "bowl-3: start has 2 values, but dimension is 3"),
        ({"start": "f.py:bowl"}, "start: f.py:bowl raised TypeError"),
        ({"optimum": "f.py:start"}, "f.py:start(2) must give one finite number"),
        ({"optimum": 10}, "optimum is 10, but f.py:bowl gives 9 at the start"),
        ({"dimension": [2, 2]}, "'bowl-2' is listed twice"),
        ({"dimension": [2, 0]}, "dimension: must be greater than or equal to 1, not 0"),
        ({"test_function": "f.py:noisy"}, "The study adds the noise"),
        ({"test_function": "f.py:vector"}, "f.py:vector must return one number"),
        ({"test_function": "f.py:cost"}, "missing 1 required positional argument: 'rng'"),
        ({"test_function": "f.py:bowel"}, "did you mean 'bowl'?"),
        ({"test_function": "paraboloid"}, "must name a file and a function"),
        ({"post_replications": 5}, "post_replications does not apply to a test function"),
    ],
)
def test_a_mistake_in_a_test_function_is_named_before_any_run(change, complaint):
    with pytest.raises(StudyError, match=re.escape(complaint)):
        study_of(functions=[BOWL | change])


def test_an_error_away_from_the_start_is_not_taken_for_an_overflow():
    (cell,) = study_of(algorithms="NM", functions=[BOWL | {"test_function": "f.py:root"}]).cells
    with pytest.raises(RuntimeError, match=r"ValueError at x = \[-"):
        execute(cell.settings, 1)


def test_rules_in_a_config_do_what_they_do_in_minimize():
    ruled = MINE | {"stop_rule": "f.py:after_five"}
    (cell,) = study_of(protocols="practical", algorithms=[ruled], functions="paraboloid").cells
    seed, rules = run_seed(cell.settings, 1), {}
    exec(CODE, rules)
    options = {"sample_size": rules["grow"], "stop_rule": rules["after_five"]}
    simulate = objective_for(cell.settings["problem"], 1.0, seed).simulate
    expected = minimize(
        simulate, [2, 2], "ANSMN", seed=seed, confirm=0, vectorized=True, options=options
    )
    run = execute(cell.settings, 1)
    assert (run["answer"], run["outputs"]) == (expected.x.tolist(), expected.nfev)
    assert run["iterations"] == 5 and list(cell.settings["code"]["files"]) == ["f.py"]


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"base": "auto"}, "sample_size is a setting of the simplex methods only"),
        ({"sample_size": "f.py:start"}, "rule start must be a function of (samples, vertices,"),
        ({"sample_size": 20}, "mine: sample_size: must name a file and a function"),
        ({"sample_size": "f.py:half"}, "rule half must return a whole number"),
    ],
)
def test_a_rule_that_makes_no_sense_is_named(change, complaint):
    with pytest.raises((StudyError, ValueError), match=re.escape(complaint)):
        execute(study_of(algorithms=[MINE | change]).cells[0].settings, 1)


def test_it_is_known_beforehand_whether_a_config_calls_the_users_code():
    Path("f.py").write_text(CODE + "open('loaded', 'w')")
    simulator = {"name": "shop", "python": "f.py:cost", "start": 1}
    constraints = [{"python": "f.py:bowl", "between": [0, 9]}]
    for change in (
        {"algorithms": [MINE]},
        {"functions": [BOWL]},
        {"functions": [simulator]},
        {"functions": [simulator | {"start": "f.py:start"}]},
        {"functions": [simulator | {"constraints": constraints}], "algorithms": "auto"},
    ):
        Path("loaded").unlink(missing_ok=True)
        resolve(config := read_config(SMALL | change))
        assert runs_users_code(config) == Path("loaded").exists(), change


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"pairs": [["NM", "NMSN"]]}, "pairs: unknown algorithm 'NMSN'; did you mean 'NMSM'?"),
        ({"pairs": [["NM", "nm"]]}, "'NM' is set against itself"),
        ({"pairs": [["NM", "NMSM"]] * 2}, "'NM / NMSM' is listed twice"),
        ({"pairs": [["NM"]]}, "each must be [numerator, denominator]"),
        ({"pairs": ["NM/NMSM", "NMSM/NM"]}, "each must be [numerator, denominator]"),
        ({"figures": {"algorithms": ["auto"]}}, "figures: algorithms: unknown algorithm 'auto'"),
        ({"paper": True, "protocols": "practical"}, "the study has no cell of the paper's tables"),
        ({"noise": None}, "paraboloid: noise is missing"),
        ({"dpi": 300}, "keys of your own go under `custom`"),
    ],
)
def test_a_mistake_in_what_to_compare_is_named(change, complaint):
    with pytest.raises(StudyError, match=re.escape(complaint)):
        study_of(**change)


def test_questions_and_custom_keys_change_no_cell():
    custom = {"dpi": 300, "due": date(2030, 1, 2), 5: [None]}
    asked = {"pairs": ["NM", "NMSM"], "paper": False, "figures": {"algorithms": "NM"}}
    config = read_config(SMALL | asked | {"custom": custom})
    assert resolve(config).cells == study_of().cells
    assert as_written(config)["custom"] == {"dpi": 300, "due": "2030-01-02", "5": [None]}
    assert resolve(read_config(as_written(config))) == resolve(config)


@pytest.mark.parametrize(
    ("change", "about"),
    [
        ({}, True),
        ({"algorithms": ["NM", MINE]}, False),
        ({"algorithms": ["NM", MINE], "paper": True}, True),
        ({"algorithms": ["NM", "auto"]}, False),
        ({"functions": ["paraboloid", BOWL]}, False),
        ({"pairs": ["NM", "NMSM"]}, False),
        ({"protocols": "practical"}, False),
        ({"paper": False}, False),
    ],
)
def test_a_study_that_brings_something_of_its_own_is_not_about_the_paper(change, about):
    assert is_about_the_paper(study_of(**change)) == about


@pytest.mark.parametrize("name", ["readings", "sensitivity"])
def test_the_released_studies_of_the_paper_stay_so(name):
    folder = ROOT / "tests/stored/folder-1"
    released = (folder if name == "sensitivity" else ROOT) / f"workflow/studies/{name}.yaml"
    config = yaml.safe_load((folder / "config.yaml").read_text())
    config |= yaml.safe_load(released.read_text()) | {"functions": "gaussian"}
    assert is_about_the_paper(study_of(**config))


def test_what_a_config_asks_in_vain_is_said():
    def said(**change):
        config = read_config(SMALL | change)
        return " ".join(notices(config, resolve(config)))

    assert said() == said(functions="queue", noise=None) == said(functions=["queue", BOWL]) == ""
    assert "`noise` is not used, since only test functions take it" in said(functions="queue")
    assert "lists its own levels" in said(functions=[BOWL | {"noise": 3}])
    assert "mine gets no ratios, since its base ANSMN" in said(algorithms=["NM", MINE])


def run_away_from_the_start(**changes):
    Path("away.py").write_text("def solve(task):\n    return [1]\n")
    shop = {"name": "shop", "python": "f.py:cost", "start": 4} | changes
    return {"algorithms": [{"name": "away", "python": "away.py:solve"}], "functions": [shop]}


def test_a_start_is_scored_once_and_as_a_replay_scores_it():
    def start_values():
        do_runs("out", study := study_of(**run_away_from_the_start()))
        paths = Path("out/runs").rglob("*.json")
        return study, {json.loads(path.read_text())["result"]["start_value"] for path in paths}

    study, (value,) = start_values()
    assert len(Path("calls").read_text()) == 200
    assert execute(study.cells[0].settings, 3)["start_value"] == value
    Path("f.py").write_text(CODE.replace("** 2", "** 3"))
    assert list(start_values()[1]) == pytest.approx([value + 4**3 - 4**2])


@pytest.mark.parametrize(("most", "feasible"), [(0.5, 0), (2, 1)])
def test_scores_count_failures_which_keep_a_limit_from_being_confirmed(most, feasible):
    limited = {"python": "f.py:both", "objective": "cost", "limits": {"wait": [None, most]}}
    outdir = run_directly(Path("out"), **run_away_from_the_start(**limited), replications=1)
    row = read_table(outdir, "scores").iloc[0]
    shares = row[["feasible", "usable", "confirmed", "failure_rate"]]
    assert list(shares) == [feasible, feasible, 0, 0.2]

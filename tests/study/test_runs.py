import csv
import json
import math

import numpy as np
import pandas as pd
import pytest
from rounding import roughly
from studies import ROOT, do_runs, run_directly, study_of

from noisysimplex import minimize
from noisysimplex.pipeline.pool import JobError, Pool
from noisysimplex.store.files import StudyError
from noisysimplex.store.grid import LABELS
from noisysimplex.study.run.execute import execute, run_seed
from noisysimplex.study.run.objective import objective_for
from noisysimplex.study.run.trace import Trace

SUMMARY = "tables/summary.csv"
MINE = {"name": "mine", "python": "model.py:cost", "start": [4], "budget": 120}


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def only_run(**changes):
    (cell,) = study_of(**{"algorithms": ["NM"], "functions": ["paraboloid"]} | changes).cells
    return execute(cell.settings, 1)


def test_algorithms_and_protocols_share_a_stream_and_nothing_else_does():
    study = study_of(protocols=["printed", "reconstructed"], noise=[1, 2])
    seeds = {}
    for cell, replication in study.runs():
        seeds.setdefault(run_seed(cell.settings, replication), set()).add(
            (cell.function, cell.noise, replication)
        )
    assert len(seeds) == 2 * 2 * 3 and all(len(labels) == 1 for labels in seeds.values())


def test_noise_is_one_stream_however_it_is_asked_for():
    problem = study_of().cells[0].settings["problem"]
    a, b = (objective_for(problem, 0.5, seed=3).simulate for _ in range(2))
    at_once = a(np.array([2.0, 2.0]), 5) - 9
    in_parts = [*b(np.zeros(2), 2) - 1, *b(np.ones(2), 3) - 3]
    assert in_parts == pytest.approx(at_once) and len(set(at_once)) == 5


def test_a_run_is_what_minimize_gives():
    (cell,) = study_of(algorithms=["ANSMN"], functions=["rosenbrock"]).cells
    seed, options = run_seed(cell.settings, 2), cell.settings["solver"]["options"]
    simulate = objective_for(cell.settings["problem"], 1.0, seed).simulate
    known = {"noise_sd": 1, "confirm": 0, "vectorized": True, "options": options}
    expected = minimize(simulate, [-1.2, 1], "ANSMN", 100_000, step=2, seed=seed, **known)
    run = execute(cell.settings, 2)
    assert (run["answer"], run["estimate"]) == (expected.x.tolist(), expected.fun)
    assert (run["outputs"], run["iterations"]) == (expected.nfev, expected.nit)


def test_the_trace_holds_the_answer_on_hand_at_each_mark():
    trace = Trace(np.array([0.0]), keep_path=True)
    for outputs, answer in [(12, 1.0), (20, 2.0), (21, 2.0), (60, 3.0)]:
        trace.note(outputs, np.array([answer]))
    assert [x[0] for x in trace.at_marks] == [0, 1, 2, 2, 2]  # at 10, 15, 20, 30 and 50
    assert trace.path() == [[0], [1], [2], [3]]


def test_no_noise_and_one_replication(tmp_path):
    (row, *_) = rows(run_directly(tmp_path, noise=[0], replications=1) / "tables/summary.csv")
    assert float(row["D_bar"]) == float(row["D_bar_estimated"]) < 1e-6
    assert [row[column] for column in row if column.endswith(("_low", "_high"))][:2] == ["", ""]


def test_post_replications_are_fresh_and_common(here):
    (here / "model.py").write_text("def cost(x, rng):\n    return x[0] ** 2 + rng.normal()\n")
    runs = rows(run_directly(here / "out", functions=[MINE]) / "runs.csv")
    luck = [float(run["true_value"]) - json.loads(run["answer"])[0] ** 2 for run in runs]
    assert luck == pytest.approx([luck[0]] * 6) and 0 < abs(luck[0]) < 4 / math.sqrt(200)
    assert float(runs[0]["true_stderr"]) == pytest.approx(1 / math.sqrt(200), rel=0.2)
    assert {float(run["optimum"]) for run in runs} == {min(float(r["true_value"]) for r in runs)}
    manifest = json.loads((here / "out/manifest.json").read_text())
    assert list(manifest["code"]["files"]) == ["model.py"]


@pytest.mark.parametrize(("failing", "score"), [(0.1, 7), (0.9, None)])
def test_failed_post_replications(here, failing, score):
    (here / "model.py").write_text(
        f"def cost(x, rng):\n    return float('nan') if rng.random() < {failing} else 7\n"
    )
    assert only_run(functions=[MINE])["true_value"] == score


def test_a_study_in_which_every_run_fails_recommends_nothing(here):
    (here / "model.py").write_text("def cost(x):\n    return float('nan')\n")
    page = run_directly(here / "out", with_report=True, functions=[MINE]) / "report.html"
    assert "No usable settings for mine" in page.read_text()


def test_a_maximized_model_with_arguments_and_a_known_value(here):
    (here / "model.py").write_text(
        "def cost(x, rng, peak):\n    return 9 - (x[0] - peak) ** 2 + 0.01 * rng.normal()\n"
        "def exact(x):\n    return 9 - (x[0] - 2) ** 2\n"
    )
    item = MINE | {"maximize": True, "arguments": {"peak": 2}, "true_value": "model.py:exact"}
    result = only_run(functions=[item])
    assert (result["start_value"], result["true_value"]) == pytest.approx((5, 9), abs=0.02)


def test_a_model_with_state_and_global_noise_is_repeatable(here):
    (here / "model.py").write_text(
        "import random\ncalls = [random.random()]\n"
        "def cost(x):\n    calls.append(1)\n    return x[0] ** 2 + random.random() + sum(calls)\n"
    )
    assert only_run(functions=[MINE]) == only_run(functions=[MINE])


def test_a_program_in_a_study(here):
    (here / "sim.sh").write_text('echo "$(( ($1 - 3) * ($1 - 3) ))"\n')
    item = {"name": "mine", "command": "sh sim.sh {n}", "variables": ["n"], "start": [9]}
    item |= {"integrality": [True], "post_replications": 2, "budget": 150}
    assert list(study_of(functions=[item]).cells[0].settings["code"]["files"]) == ["sim.sh"]
    result = only_run(functions=[item])
    assert (result["answer"], result["true_value"], result["start_value"]) == ([3], 0, 36)


@pytest.mark.parametrize(
    ("body", "answer", "outputs", "reason"),
    [
        ("return task.x0 - shift", [1.5, 1.5], 0, "returned"),
        ("task.recommend([1, 0])\n    while True: task.simulate([5, 5])", [1, 0], 30, "budget"),
        ("for k in range(99): task.simulate([abs(k - 9), 0])", [0, 0], 30, "cut_off"),
    ],
)
def test_the_users_own_solver(here, body, answer, outputs, reason):
    (here / "solver.py").write_text(f"def solve(task, shift):\n    {body}\n")
    solver = {"name": "own", "python": "solver.py:solve", "arguments": {"shift": 0.5}}
    result = only_run(algorithms=[solver], noise=[0], protocols=[{"name": "p", "budget": 30}])
    assert (result["answer"], result["outputs"], result["stop_reason"]) == (answer, outputs, reason)


def test_a_model_edited_during_the_study_is_not_recorded(here):
    (here / "model.py").write_text("def cost(x):\n    return 1\n")
    study = study_of(functions=[MINE])
    (here / "model.py").write_text("def cost(x):\n    return 2\n")
    with pytest.raises(StudyError, match=r"model\.py changed after the study started"):
        do_runs(here, study)
    assert not (here / "runs").exists()


def test_a_worker_that_exits_is_reported_and_replaced(here):
    (here / "model.py").write_text("import os\ndef cost(x):\n    os._exit(7)\n")
    pool = Pool()
    with pytest.raises(JobError, match="exit status 7"):
        pool.do("replay", settings=study_of(functions=[MINE]).cells[0].settings, replication=1)
    settings = study_of().cells[0].settings
    assert pool.do("replay", settings=settings, replication=1) == execute(settings, 1)
    pool.close()


def test_the_reference_table_is_this_codes(tmp_path):
    grid = {"seed": 2013, "replications": 20, "algorithms": ["NM", "NMSMN+RS9", "ANSMN"]}
    ours, reference = (
        pd.read_csv(path, index_col=list(LABELS))
        for path in (run_directly(tmp_path, **grid) / SUMMARY, ROOT / "reference/summary.csv")
    )
    assert len(reference) == 594
    assert ours[reference.columns].to_dict("list") == roughly(
        reference.loc[ours.index].to_dict("list")
    )

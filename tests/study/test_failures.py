"""A simulator that sometimes fails, in a study."""

import csv
import json
from pathlib import Path

import pytest
from made_up import made_up
from reports import Page
from studies import run_directly, study_of

from noisysimplex.analysis.best import read_best
from noisysimplex.analysis.measures import read_runs
from noisysimplex.pipeline import jobs
from noisysimplex.pipeline.failures import cause_of
from noisysimplex.store.files import StudyError
from noisysimplex.study.run.execute import execute

MODEL = """
import os

def cost(x, rng, chance):
    failed = rng.random() < chance or os.path.exists("down")
    with open("calls", "a") as log:
        log.write("x" if failed else ".")
    if failed:
        raise OSError("no `licence` <b>")
    return {"cost": x[0] ** 2 + rng.normal(), "wait": 5 + rng.normal()}
"""
SOLVER = """
def solve(task):
    for k in range(task.budget):
        task.simulate([k / 10])
    return [0]
"""
OWN = {"name": "own", "python": "solver.py:solve"}
LIMITS = {"wait": [None, 10]}


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("model.py").write_text(MODEL)
    Path("solver.py").write_text(SOLVER)
    return tmp_path


def item(chance=0.2, **more):
    given = {"name": "mine", "python": "model.py:cost", "arguments": {"chance": chance}}
    return given | {"start": [4], "objective": "cost", "budget": 50, "post_replications": 40} | more


def settings(algorithm="NM", **more):
    grid = {"protocols": "practical", "algorithms": [algorithm], "functions": [item(**more)]}
    return study_of(**grid).cells[0].settings


@pytest.mark.parametrize("algorithm", ["NM", "SciPy-NM", OWN])
class TestEveryKindOfAlgorithm:
    def test_an_error_stops_the_run_by_default(self, algorithm):
        with pytest.raises(OSError, match="licence") as raised:
            execute(settings(algorithm), 1)
        assert "`on_error: skip`" in cause_of(raised.value)

    def test_skipped_errors_are_counted(self, algorithm):
        run = execute(settings(algorithm, on_error="skip"), 1)
        calls, spent = Path("calls").read_text(), run["outputs"]
        assert run["failures"] == calls[:spent].count("x") > 0 and "licence" in run["first_error"]
        assert run["failed_post_replications"] == calls[spent : spent + 40].count("x") > 0

    def test_retries_cost_no_budget(self, algorithm):
        run = execute(settings(algorithm, retries=20), 1)
        assert Path("calls").read_text().count(".") == run["outputs"] + 2 * 40
        assert run["failures"] == 0 and run["redrawn_post_replications"] > 0

    def test_a_simulator_that_never_works_is_stopped_early(self, algorithm):
        with pytest.raises(OSError, match="licence"):
            execute(settings(algorithm, chance=1, on_error="skip", budget=1000), 1)
        assert len(Path("calls").read_text()) < 100


def test_a_run_that_never_worked_begins_anew_when_the_simulator_does(here):
    grid = {"algorithms": "NM", "replications": 1, "functions": [item(0, on_error="skip")]}
    Path("down").touch()
    with pytest.raises(OSError, match="licence") as raised:
        run_directly(here / "out", **grid)
    assert "checkpoint" not in cause_of(raised.value)
    Path("down").unlink()
    assert list(read_runs(run_directly(here / "out", **grid))["failures"]) == [0]


@pytest.mark.parametrize("policy", [{"on_error": "skip"}, {"retries": 30}])
def test_a_limit_is_not_confirmed_by_the_calls_that_survive(policy):
    assert execute(settings(OWN, chance=0, limits=LIMITS), 1)["confirmed"]
    run = execute(settings(OWN, chance=0.35, limits={"wait": [None, 5.6]}, **policy), 1)
    assert run["feasible"] and not run["confirmed"]


def test_the_files_and_the_page_state_the_failures(here):
    grid = {"protocols": "practical", "algorithms": ["NM", OWN], "replications": 2}
    outdir = run_directly(
        here / "out", functions=[item(on_error="skip", retries=1, chance=0.4)], **grid
    )
    jobs.confirm(str(outdir))
    runs = list(csv.DictReader((outdir / "runs.csv").read_text().splitlines()))
    failures, spent = (sum(int(run[key]) for run in runs) for key in ("failures", "outputs"))
    page, best = Page(outdir), read_best(outdir)["mine"]
    assert f"{failures} of the searches' {spent} evaluations on mine failed" in page.text
    assert "OSError: no 'licence' <b>" in page.text and "<b>`" not in page.main
    assert f"other random numbers: {best['redrawn']['value']} at these settings" in page.text
    chosen = [run for run in runs if json.loads(run["answer"]) == best["answer"]]
    assert best["failed_in_search"] == int(chosen[0]["failures"])


def test_the_table_of_methods_has_the_shares_that_failed_and_were_confirmed(here):
    def outcome(cell, replication):
        own = cell.algorithm == "own"
        return {
            **{"outputs": 50, "failures": 5 * replication * own, "feasible": 1},
            **{
                "failed_post_replications": 4 * (not own),
                "confirmed": int(own or replication == 1),
            },
        }

    grid = {"protocols": ["practical"], "algorithms": ["auto", OWN], "replications": 2}
    made_up(here, outcome, functions=[item(limits=LIMITS)], **grid)
    headings = "Failed in the search", "Failed evaluations", "Limits confirmed"
    rows = Page(here).table("methods-mine-practical")
    assert {row["Method"]: [row[heading] for heading in headings] for row in rows} == {
        "auto": ["0%", "10%", "50%"],
        "own": ["15%", "0%", "100%"],
    }


def test_keys_at_their_defaults_redo_no_run():
    assert settings(on_error="raise", retries=0) == settings()
    sure = {"name": "auto", "confidence": 0.99}
    assert settings(sure) == settings("auto")


def test_confidence_reaches_the_search(monkeypatch):
    def stop(plan, *_, **__):
        raise LookupError(plan.confidence)

    monkeypatch.setattr("noisysimplex.study.run.execute.run_search", stop)
    with pytest.raises(LookupError, match=r"0\.99"):
        execute(settings({"name": "auto", "confidence": 0.99}, limits=LIMITS), 1)
    with pytest.raises(StudyError, match="confidence is a setting of auto"):
        settings(OWN | {"confidence": 0.9})

"""The command line knows variables by name, gives Python's types, and loses no evaluation."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from stored_searches import STORED

from noisysimplex.cli import main
from noisysimplex.cli.constraints import read_constraints
from noisysimplex.optimize.problem import typed

MODEL = """
def cost(x, rng):
    return (x["a"] - 1) ** 2 + (x["b"] - 7) ** 2 + 0.1 * rng.normal()

def shown(x):
    with open("calls", "a") as file:
        print(dict(x), file=file)
    return 1

def shop(x):
    return {"cost": x["phase"] + x["express"], "status": "ok", "trace": [1, 2], "output": 4}
"""
A, B = "--var=a=3:0:5", "--var=b=2:0:20:int"


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("model.py").write_text(MODEL)


def run(*words, status=0, command="optimize"):
    usual = ["--quiet", "--seed=1", "--budget=20", *["--method=NM"] * (command == "optimize")]
    done = CliRunner().invoke(main, [command, *usual, *words])
    assert done.exit_code == status, done.output
    return done


def calls():
    return set(Path("calls").read_text().splitlines())


def test_swapped_options_are_matched_by_name():
    first = run("model.py:cost", A, B, "--checkpoint=c", "--history=h.csv", "--json").stdout
    again = run("model.py:cost", B, A, "--checkpoint=c", "--json").stdout
    assert json.loads(again) == json.loads(first)
    for source in ("c", "h.csv"):
        run("model.py:cost", B, A, f"--warm-start={source}", "--history=next.csv")
        assert pd.read_csv("next.csv").iloc[0][["a", "b"]].to_dict() == json.loads(first)["x"]


def test_a_released_checkpoint_opens_and_says_which_names_were_assumed():
    shutil.copy(STORED / "checkpoint-1-command.jsonl", "c")
    words = "optimize", "model.py:cost", A, "--var=b=2::20:int", "--budget=100", "--checkpoint=c"
    done = CliRunner().invoke(main, words)
    assert done.exit_code == 0 and "taken to be a, b, in this order" in done.stderr


def test_released_checkpoints_that_hold_true_and_false_as_text_open_and_say_so():
    Path("a.csv").write_text("express\nTRUE\nFALSE\n")
    choice = "--method=auto", "--choice=express=True,False", "--budget=8"
    for name, command, words in (
        ("candidates", "select", ("--candidates=a.csv", "--budget=8")),
        ("choice", "optimize", choice),
    ):
        shutil.copy(STORED / f"checkpoint-2-text-{name}.jsonl", "c")
        said = run("model.py:shown", *words, "--checkpoint=c", command=command).stderr
        assert "was then given the text" in said and not Path("calls").exists()
    assert "took the text in 'express'" in run("model.py:shown", *choice, "--warm-start=c").stderr


def test_grids_scales_and_order():
    words = "--var=v=8.2:8.2:8.35:step=0.1", "--var=n=10:10:25:int:step=10", "--var=k=1:1:1:int:log"
    run("model.py:shown", *words, "--choice=s=S:ordered", "--option=samples=1")
    allowed = {str({"v": v, "n": n, "k": 1, "s": "S"}) for v in (8.2, 8.3) for n in (10, 20)}
    assert len(calls()) > 2 and calls() <= allowed


def test_a_function_gets_typed_choices_and_a_program_gets_them_as_written():
    choice = "--choice=c=False,1e-3:ordered"
    run("model.py:shown", choice)
    assert calls() == {"{'c': False}", "{'c': 0.001}"}
    Path("calls").unlink()
    run(choice, "--", "sh", "-c", "echo $0 >> calls; echo 1", "{c}")
    assert calls() == {"False", "1e-3"}


@pytest.mark.parametrize(
    ("words", "values"),
    [
        ("True,false,1.50,-2,1e-3,.5", [True, False, 1.5, -2, 0.001, 0.5]),
        (
            '007,-O2,5%,nan,inf,1e999,"1.50",None',
            ["007", "-O2", "5%", "nan", "inf", "1e999", "1.50", "None"],
        ),
        ("None,5", [None, 5]),
        ("1.1,1.10", ["1.1", "1.10"]),
    ],
)
def test_the_types_of_choices(words, values):
    assert repr(typed(words.split(","))) == repr(values)


def test_true_and_false_among_candidates():
    Path("a.csv").write_text("express\nTRUE\nFALSE\n")
    run("model.py:shown", "--candidates=a.csv", command="select")
    assert calls() == {"{'express': True}", "{'express': False}"}


def test_a_history_with_awkward_names_is_read_back():
    words = "model.py:shop", "--var=phase=1:0:2", "--choice=express=False,True:ordered"
    run(*words, "--objective=cost", "--history=h.csv")
    history = pd.read_csv("h.csv")
    assert list(history)[2:] == ["x_phase", "express", "output", "cost", "y_output"]
    said = run(*words, "--objective=cost", "--warm-start=h.csv").stdout
    assert f"{len(history)} used, 0 taken as failures, 0 skipped" in said


def test_a_released_history_with_two_columns_named_phase():
    Path("h.csv").write_text("iteration,phase,phase,output\n0,search,0.25,-5\n")
    run("model.py:shown", "--var=phase=1:0:2", "--warm-start=h.csv")
    assert "{'phase': 0.25}" in calls()


def test_any_name_works_in_a_constraint():
    names = ["lambda", "belt speed", "max-wait", "max", "µ", "2", "e"]
    text = "lambda + 2*belt speed + 3*max-wait - max + 5*µ + 6*{2} + 1e-1*e <= 2"
    (found,) = read_constraints([text], names)
    assert found.A.tolist() == [[1, 2, 3, -1, 5, 6, 0.1]] and (found.lb, found.ub) == (-np.inf, 2)
    with pytest.raises(ValueError, match=r"f\(belt speed\) is not made of"):
        read_constraints(["f(belt speed) <= 1"], names)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_history_that_cannot_be_written_loses_nothing():
    said = run("model.py:shown", A, "--history=/dev/full", status=1).stderr
    assert "could not be written" in said
    Path("calls").unlink()
    run("model.py:shown", A, "--history=h.csv", *said.split()[-2:])
    assert len(pd.read_csv("h.csv")) > 10 and not Path("calls").exists()


@pytest.mark.parametrize(
    "words",
    [
        ["--history=c", "--checkpoint=./c"],
        ["--history=h.csv", "--warm-start=h.csv"],
        ["--history=model.py"],
    ],
)
def test_one_path_for_two_files_is_refused(words):
    Path("h.csv").write_text("a,y\n1,2\n")
    assert "name the same file" in run("model.py:shown", A, *words, status=2).stderr
    assert not Path("calls").exists()

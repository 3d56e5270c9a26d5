import json
import shutil
import signal
from pathlib import Path

import pytest
from click.testing import CliRunner

from noisysimplex.cli import main
from noisysimplex.cli.options import Duration

MODEL = """
import random, sys, time
from concurrent.futures import ThreadPoolExecutor

def cost(x, rng):
    with open("calls", "a") as calls:
        calls.write(".")
    return (x[0] - 1) ** 2 + (x[1] - 7) ** 2 + 0.1 * rng.normal()

def slow(x, rng):
    time.sleep(0.01)
    return cost(x, rng)

def leaves(x):
    sys.exit()

def crashes(x, rng):
    return 1 / 0 if rng.random() < 0.1 else cost(x, rng)

OWN = random.Random(0)

def own_noise(x):
    return OWN.random()

def threads():
    return ThreadPoolExecutor(3)
"""


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.py").write_text(MODEL)
    handler = signal.getsignal(signal.SIGTERM)
    yield tmp_path
    signal.signal(signal.SIGTERM, handler)


def optimize(words, function="cost", variables="--var rate=3:0:5 --var stock=2::20:int", status=0):
    Path("calls").write_text("")
    line = f"optimize model.py:{function} {variables} --quiet --json {words}"
    done = CliRunner().invoke(main, line.split())
    assert done.exit_code == status, done.output
    answer = json.loads(done.stdout or "{}")
    return answer | {"calls": len(Path("calls").read_text()), "said": done.stderr}


def test_more_budget():
    optimize("--budget 60 --checkpoint c")
    answer = optimize("--budget 200 --checkpoint c")
    assert (answer["calls"], answer["nfev"], answer["x"]["stock"]) == (140, 200, 7)


def test_a_checkpoint_that_the_first_release_left_behind():
    shutil.copy(Path(__file__).parents[1] / "stored/checkpoint-1-command.jsonl", "c")
    answer = optimize("--budget 100 --checkpoint c")
    assert (answer["calls"], answer["nfev"], answer["seed"]) == (55, 100, 7779978266514530)


def test_a_warm_start_from_a_history_or_a_checkpoint():
    optimize("--budget 200 --seed 1 --checkpoint c --history h.csv")
    found = [optimize(f"--budget 12 --seed 2 --warm-start {file}") for file in ("c", "h.csv")]
    assert found[0] == found[1] and (found[0]["calls"], found[0]["x"]["stock"]) == (12, 7)
    swapped = "--var stock=2::20:int --var rate=3:0:5"
    assert optimize("--budget 12 --warm-start h.csv", variables=swapped)["x"]["stock"] == 7
    other = "--var speed=3 --var stock=2"
    assert "no column 'speed'" in optimize("--warm-start h.csv", variables=other, status=1)["said"]


def test_a_time_limit_keeps_the_outputs(here):
    answer = optimize("--max-time 2", "slow")
    (journal,) = here.glob("search-*.checkpoint")
    assert answer["status"] == "time" and None not in answer["ci"]
    assert f"To go on, repeat the command with --checkpoint {journal.name}" in answer["said"]


def test_an_executor():
    alone = optimize("--budget 60 --seed 1")
    assert optimize("--budget 60 --seed 1 --executor model.py:threads") == alone
    named = "--executor concurrent.futures:ThreadPoolExecutor"
    assert optimize(f"--budget 60 --no-wait {named}")["calls"] == 60
    assert "--executor no:such" in optimize("--executor no:such", status=1)["said"]


def test_a_model_that_exits():
    said = optimize("", "leaves", status=1)["said"]
    assert "called sys.exit()" in said and "in leaves" in said and " at x = " in said


def test_the_advice_after_a_crash_gets_past_it():
    words = "--budget 60 --seed 1 --method NM --checkpoint c"
    said = optimize(words, "crashes", status=1)["said"]
    assert "--on-error skip" in said and "--retries 2" in said and "To resume" in said
    answer = optimize(f"{words} --on-error skip", "crashes")
    assert answer["failures"] > 0 and "ZeroDivisionError" in answer["message"]


def test_a_model_without_rng_draws_anew_on_each_worker(here):
    answer = optimize("--budget 60 --method NM --workers 2 --history h.csv", "own_noise")
    outputs = {line.split(",")[-1] for line in (here / "h.csv").read_text().splitlines()[1:]}
    assert len(outputs) == answer["nfev"] and "repeated" not in answer["message"]


def test_only_local_workers_bring_the_warning_of_an_allocation(here, monkeypatch):
    monkeypatch.setenv("SLURM_JOB_ID", "7")
    monkeypatch.setenv("SLURM_JOB_CPUS_PER_NODE", "1")
    for name, warned in {"model": True, "srun": False}.items():
        (here / name).write_text("#!/bin/sh\necho 1\n")
        (here / name).chmod(0o755)
        line = f"optimize --var a=1 --budget 8 --method NM --quiet --workers -1 -- ./{name}"
        assert ("Warning: every worker" in CliRunner().invoke(main, line.split()).stderr) == warned


def test_times():
    times = {"90": 90, "1.5h": 5400, "20m": 1200, "01:30:05": 5405}
    assert {text: Duration().convert(text, None, None) for text in times} == times
    assert "not a time" in optimize("--max-time 10:00", status=2)["said"]

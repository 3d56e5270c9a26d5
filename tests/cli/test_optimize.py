import csv
import json
import os
import re
import signal
import subprocess
import sys

import pytest
from studies import is_running, wait_until

from noisysimplex import minimize

MODEL = """
def cost(x, rng):
    print("chatter")
    return (x[0] - 1) ** 2 + (x[1] - 7) ** 2 + 0.1 * rng.normal()
"""
VARIABLES = ("--var", "rate=3:0:5", "--var", "stock=2::20:int")


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.py").write_text(MODEL)
    return tmp_path


def optimize(*words, status=0):
    done = subprocess.run(["noisysimplex", "optimize", *words], capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def test_a_python_function_gives_the_librarys_answer(here):
    extras = "--plot", "search.png", "--history", "history.csv", "--workers", "2"
    done = optimize(
        "model.py:cost", *VARIABLES, "--budget", "400", "--seed", "3", "--json", *extras
    )
    namespace = {}
    exec(MODEL, namespace)
    limits = {"bounds": [(0, 5), (None, 20)], "integrality": [False, True]}
    expected = minimize(namespace["cost"], [3, 2], budget=400, seed=3, **limits)
    answer = json.loads(done.stdout)
    assert answer["x"] == {"rate": expected.x[0], "stock": 7} and answer["ci"] == list(expected.ci)
    assert f"{expected.nfev}/400" in done.stderr
    with (here / "history.csv").open() as file:
        assert [float(row["rate"]) for row in csv.DictReader(file)] == list(expected.history["x0"])
    assert (here / "search.png").read_bytes().startswith(b"\x89PNG")
    assert not list(here.glob("*.checkpoint"))


def test_a_rule_is_loaded_from_its_file(here):
    (here / "rules.py").write_text("def enough(iterations, *_):\n    return iterations == 3\n")
    words = "--method", "NM", "--option", "stop_rule=rules.py:enough", "--json"
    done = optimize("model.py:cost", "--var=a=3", "--var=b=2", *words)
    assert json.loads(done.stdout)["nit"] == 3


def test_a_program_that_fails_can_be_mended_and_resumed(here):
    (here / "sim.sh").write_text(
        'echo "$1" >> calls\n'
        'if [ -e broken ] && [ "$(wc -l < calls)" -eq 21 ]\n'
        'then echo "no licence" >&2; exit 4; fi\n'
        'n=${1#--n=}; echo "a log line"; echo "$(( (n - 3) * (n - 3) ))"\n'
    )
    (here / "broken").touch()
    options, program = ("--var", "n=9:0:20:int", "--budget", "120"), ("--", "sh", "sim.sh")
    said = optimize(*options, *program, status=1).stderr
    assert re.search(r"failed with exit status 4 at n=\d+\n", said) and "stderr: no licence" in said
    (here / "broken").unlink()
    answer = optimize(*options, *said.split()[-2:], *program).stdout
    assert answer.startswith("n = 3\nValue there: 0 (95% interval 0 to 0")
    outputs = int(re.search(r"(\d+) evaluations, seed", answer)[1])
    assert len((here / "calls").read_text().split()) == outputs + 1


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
@pytest.mark.parametrize("workers", ["1", "2"])
def test_no_program_outlives_the_search(here, how, workers):
    if how == signal.SIGKILL and sys.platform != "linux":
        pytest.skip("only Linux can end a child with its killed parent")
    program = "sh", "-c", "touch pid-$$; exec sleep 600"
    words = ["noisysimplex", "optimize", "--var", "a=1", "--workers", workers, "--", *program]
    search = subprocess.Popen(words, stderr=subprocess.DEVNULL)
    wait_until(lambda: len(list(here.glob("pid-*"))) == int(workers))
    os.kill(search.pid, how)
    assert search.wait(30) != 0
    wait_until(lambda: not any(is_running(path.name[4:]) for path in here.glob("pid-*")), 20)


@pytest.mark.parametrize(
    ("words", "status", "said"),
    [
        (["model.py:cots", *VARIABLES], 1, "did you mean 'cost'"),
        (["model.py", *VARIABLES], 1, "name a function"),
        (["model.py:cost", "--var", "rate=1"], 1, 'model.py", line 4'),
        (["model.py:cost", "--var", "rate=1,5"], 2, "is not NAME=START"),
        (["model.py:cost", "--var", "rate=9:0:5"], 2, "start is outside"),
        (["model.py:cost", *VARIABLES, "--plot", "no/such.png"], 2, "no folder"),
        (["model.py:cost", *VARIABLES, "--checkpoint", "model.py"], 1, "not a checkpoint"),
    ],
)
def test_mistakes(here, words, status, said):
    assert said in optimize(*words, status=status).stderr
    assert (here / "model.py").read_text() == MODEL and not list(here.glob("*.checkpoint"))

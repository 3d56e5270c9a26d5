import csv
import json
import subprocess
from math import inf, isnan

import click
import numpy as np
import pytest
from click.testing import CliRunner

from noisysimplex import Choice, Integer, Real, minimize
from noisysimplex.cli import main
from noisysimplex.cli.constraints import read_constraints, read_limits
from noisysimplex.problems.printed import read_printed

MODEL = """
def clinic(x, rng):
    assert type(x["staff"]) is int and x["staff"] + x["slot"] <= 12
    speed = x["staff"] * {"nurse": 2, "none": 1}[x["triage"]]
    return {"cost": x["staff"] + 1 / x["slot"], "wait": 50 / speed + rng.normal()}
"""


def command(folder, *words, status=0):
    done = subprocess.run(["noisysimplex", *words], capture_output=True, text=True, cwd=folder)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def test_optimize_gives_the_librarys_answer(tmp_path):
    (tmp_path / "model.py").write_text(MODEL)
    words = (
        "optimize model.py:clinic --var staff=8:1:11:int --var slot=1:0.1:10:log --seed 1 --json"
        " --choice triage=none,nurse --objective cost --limit wait<=10 --constraint staff+slot<=12"
        " --budget 90 --history history.csv"
    )
    answer = json.loads(command(tmp_path, *words.split()).stdout)
    exec(MODEL, namespace := {})
    variables = {"staff": Integer(1, 11, 8), "slot": Real(0.1, 10, 1, log=True)}
    expected = minimize(
        namespace["clinic"],
        variables | {"triage": Choice(["none", "nurse"])},
        budget=90,
        seed=1,
        objective="cost",
        limits={"wait": (None, 10)},
        constraints=read_constraints(["staff + slot <= 12"], ["staff", "slot", "triage"]),
    )
    assert answer["x"] == expected.x and answer["feasible"]
    assert answer["outputs"]["wait"]["ci"] == list(expected.outputs["wait"].ci)
    assert answer["gain"]["mean"] == expected.gain.mean
    with (tmp_path / "history.csv").open() as file:
        assert [row["triage"] for row in csv.DictReader(file)] == list(expected.history["triage"])


def test_select_runs_a_program_on_a_spreadsheets_file(tmp_path):
    rows = "Name;Belt speed;Cost\r\nKöln;0,5;1\r\n;;\r\n=A1;2,5;2\r\n$(touch x);4;3\r\n"
    (tmp_path / "layouts.csv").write_bytes(rows.encode("cp1252"))
    script = 'echo "Layout $0"; echo "cost=$2, speed=$1"'
    done = command(
        tmp_path,
        *("select", "--candidates", "layouts.csv", "--budget", "30", "--table", "table.csv"),
        *("--objective", "cost", "--limit", "speed>=2", "--"),
        *("sh", "-c", script, "{Name}", "{Belt_speed}", "{Cost}"),
    )
    assert done.stdout.startswith("Name = =A1\nBelt_speed = 2.5\nCost = 2\nValue there: 2 ")
    assert "1 of 3 candidates" in done.stdout and "Windows-1252" in done.stderr
    with (tmp_path / "table.csv").open(encoding="utf-8") as file:
        table = [(row["Name"], row["speed"], row["contender"]) for row in csv.DictReader(file)]
    assert table == [
        ("Köln", "0.5", "False"),
        ("'=A1", "2.5", "True"),
        ("$(touch x)", "4.0", "False"),
    ]
    assert not (tmp_path / "x").exists()


def test_a_gap_among_the_candidates_numbers_is_refused(tmp_path):
    (tmp_path / "a.csv").write_text("name,size\na,1\nb,#DIV/0!\nc,3\n")
    done = command(tmp_path, "select", "--candidates", "a.csv", "--", "true", status=1)
    assert "'#DIV/0!' in row 2, column 'size' (line 3)" in done.stderr


@pytest.mark.parametrize(
    ("sizes", "said"),
    [("1 (0.4) 3", "'(0.4)' in row 2"), ("$1.5 $2 $3", "'$1.5' in row 1"), ("A1 B2 3", None)],
)
def test_text_among_the_candidates_numbers_is_pointed_out(tmp_path, sizes, said):
    (tmp_path / "a.csv").write_text("\n".join(["size", *sizes.split()]))
    (tmp_path / "m.py").write_text("def f(row):\n    return 1")
    words = "select", f"{tmp_path}/m.py:f", "--candidates", f"{tmp_path}/a.csv", "--budget", "9"
    done = CliRunner().invoke(main, [*words, "--checkpoint", f"{tmp_path}/a.jsonl"])
    assert done.exit_code == 0
    assert (said in done.stderr) if said else ("Warning" not in done.stderr)


@pytest.mark.parametrize(
    "printed",
    [
        '{"cost": 4, "wait": 0.5}',
        'log {a}\n{\n "cost": [4], "note": "ok",\n "by": {\n  "a": 1},\n "wait": 0.5\n}\n\n',
        "cost=4 wait=0.5",
        "cost=9 wait=9\nfinished\ncost = 4.0D+00\r\n\r\nwait = 5e-1\r\n",
        "cost=9\ncost=4, state=ok; wait=.5",
        '[1] "cost=4 wait=0.5"',
    ],
)
def test_named_outputs_of_a_program(printed):
    assert read_printed(printed) == {"cost": 4, "wait": 0.5}


def test_missing_and_unreadable_outputs():
    assert isnan(read_printed('{"cost": null}')["cost"]) and isnan(read_printed("cost=NA")["cost"])
    for printed in ("cost=4,5", "cost=4\nSegmentation fault", '{"cost": 4', "cost=4 minutes", ""):
        with pytest.raises(ValueError):
            read_printed(printed)


def test_limits():
    texts = ["wait <= 10", "wait>1e-1", "2<=mean level<3"]
    assert read_limits(None, None, texts) == {"wait": [0.1, 10], "mean level": [2, 3]}
    for text in ("wait", "wait=10", "10>=wait", "1<wait>2"):
        with pytest.raises(click.BadParameter):
            read_limits(None, None, [text])


def test_constraints():
    texts = ["2*(a - b/4) + 1 = -a*0.1 + 3", "1 <= a*b^2 <= sqrt(16)"]
    line, low, high = read_constraints(texts, ["a", "b"])
    assert (line.A.tolist(), line.lb, line.ub) == ([[2.1, -0.5]], 2, 2)
    assert (low.fun(np.array([2, 3.0])), low.lb, low.ub) == (-17, -inf, 0)
    assert high.fun(np.array([2, 3.0])) == 14


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a + b", "must compare"),
        ("a < 3", "must compare"),
        ("2a <= 3", "must compare"),
        ("a + c <= 3", "unknown variable 'c'"),
        ("open('x') <= 3", "is not made of"),
    ],
)
def test_bad_constraints(text, message):
    with pytest.raises(ValueError, match=message):
        read_constraints([text], ["a", "b"])

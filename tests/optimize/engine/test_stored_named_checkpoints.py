"""Checkpoints with names, limits, constraints and candidates, as release 0.2.0 wrote them."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

from noisysimplex import Choice, Integer, Real, minimize, select

STORED = Path(__file__).parents[2] / "stored"
SETTINGS = {"seed": 1, "crn": True, "objective": "cost", "limits": {"wait": (None, 10)}}


def clinic(x, rng):
    speed = x["staff"] * (2 if x["triage"] == "nurse" else 1)
    return {"cost": x["staff"] + 1 / x["slot"], "wait": rng.gamma(25, 2 / speed)}


def searching(simulate, **more):
    variables = {
        "staff": Integer(1, 11, start=8),
        "slot": Real(0.1, 10, log=True),
        "triage": Choice(["none", "nurse"]),
    }
    constraints = [
        LinearConstraint([1, 0, 0], 2, np.inf),
        NonlinearConstraint(lambda x: x["staff"] * x["slot"], 0, 30),
    ]
    return minimize(simulate, variables, constraints=constraints, **SETTINGS, **more)


def selecting(simulate, **more):
    staffs = [{"staff": staff, "slot": 2.5, "triage": "nurse"} for staff in (1, 2, 3, 6)]
    return select(simulate, staffs, **SETTINGS, **more)


@pytest.mark.parametrize(
    ("name", "call", "answer"),
    [
        ("limits", searching, {"staff": 5, "slot": pytest.approx(2.8327107), "triage": "none"}),
        ("select", selecting, {"staff": 3, "slot": 2.5, "triage": "nurse"}),
    ],
)
def test_it_opens_whole_and_goes_on(tmp_path, name, call, answer):
    path = Path(shutil.copy(STORED / f"checkpoint-2-{name}.jsonl", tmp_path))
    lines = [json.loads(line) for line in path.read_text().splitlines()]
    waits = [output["wait"] for line in lines if isinstance(line, list) for output in line[1:]]
    calls = []

    def counted(x, rng):
        calls.append(x)
        return clinic(x, rng)

    opened = call(counted, budget=60, checkpoint=path)
    assert not calls and opened.history["wait"].tolist() == waits
    assert opened.x == answer
    fresh = np.array(waits)[opened.history["phase"] == "confirm"]
    assert (fresh.size, fresh.mean()) == (20, pytest.approx(opened.outputs["wait"].mean))
    more = call(counted, budget=120, checkpoint=path)
    assert len(calls) == 60 and more.history["wait"][:60].tolist() == waits


def test_a_changed_constraint_is_named(tmp_path):
    settings = {"x0": [1, 1], "budget": 8, "checkpoint": tmp_path / "a.jsonl"}
    minimize(sum, constraints=LinearConstraint([1, 1], 0, 5), **settings)
    with pytest.raises(ValueError, match=r"other settings \(constraints was .*, now None"):
        minimize(sum, gain=True, **settings)

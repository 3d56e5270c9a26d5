"""Results, pickles and checkpoints of every release as the input of an analysis."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from designed import designed, unit_box
from scipy.optimize import LinearConstraint, NonlinearConstraint

from noisysimplex import Optimizer, minimize, select
from noisysimplex.optimize.explain import explain
from noisysimplex.optimize.methods import Status

STORED = Path(__file__).parents[2] / "stored"


def bowl(x, rng):
    return rng.normal((x[0] - 1) ** 2 + 3 * x[1] ** 2, 0.1)


def test_a_result_its_pickle_and_its_checkpoint_give_the_same_analysis(tmp_path):
    path = tmp_path / "search.jsonl"
    result = minimize(bowl, [3, 2], "NM", 150, seed=1, bounds=(-4, 4), checkpoint=path)
    first, *others = (explain(each) for each in (result, pickle.loads(pickle.dumps(result)), path))
    assert first.ranges
    for found in others:
        assert (found.importance, found.gap, found.ranges) == (
            first.importance,
            first.gap,
            first.ranges,
        )
        assert (found.result.ci, found.result.nfev) == (result.ci, result.nfev)


def test_a_running_search_is_read_and_left_alone(tmp_path):
    path = tmp_path / "search.jsonl"
    optimizer = Optimizer([3, 2], "NM", 1000, seed=1, checkpoint=path)
    for _ in range(130):
        (trial,) = optimizer.ask(1)
        optimizer.tell(trial, bowl(trial.x, trial.rng))
    before, found = path.read_bytes(), explain(path)
    assert found.result.status == Status.UNFINISHED
    assert list(found.answer.values()) == optimizer.result().x.tolist()
    assert found.predict([2, 1])["y"].mean == pytest.approx(4, abs=0.5)
    assert path.read_bytes() == before


@pytest.mark.parametrize("path", sorted(STORED.glob("checkpoint-*")), ids=lambda path: path.stem)
def test_a_stored_checkpoint_is_analysed(path, monkeypatch):
    monkeypatch.setattr("noisysimplex.optimize.explain.rivals.GENERATIONS", 1)
    found = explain(path)
    assert found.result.nfev > 0
    assert found.doubt or found.candidates or sum(found.importance.values()) == pytest.approx(1)


@pytest.mark.parametrize(
    ("release", "key"),
    [("0.1.0", "plain"), ("0.2.0", "auto-crn-integers"), ("0.2.0", "choice-warm")],
)
def test_an_earlier_releases_result_is_analysed_from_its_history(release, key):
    result = pickle.loads((STORED / f"results-{release}.pickle").read_bytes())[key]
    found = explain(result)
    assert "earlier release" in found.notes[0]
    assert found.predict(result.x)[found.objective].mean == pytest.approx(result.fun, abs=0.6)
    assert found.result.outputs[found.objective].ci == tuple(result.ci)
    if key == "choice-warm":  # which had a limit that it does not name
        assert found.importance
        assert not (found.ranges or found.alternatives or found.better)


@pytest.fixture(scope="module")
def in_a_disc():
    """The least -a - b in a quarter disc, with b at most 0.6, is -1.4."""
    constraints = [
        NonlinearConstraint(lambda x: x["a"] ** 2 + x["b"] ** 2, 0, 1),
        LinearConstraint([0, 1], ub=0.6),
    ]

    def simulate(x, rng):
        return rng.normal(-x["a"] - x["b"], 0.01)

    return designed(simulate, unit_box("ab"), [0.5, 0.5], 50, constraints=constraints), constraints


def test_suggestions_meet_the_constraints(in_a_disc):
    found = explain(in_a_disc[0])
    assert found.gap.mean == pytest.approx(0.4, abs=0.02)
    for a, b in (setting.x.values() for setting in (found.better, *found.alternatives)):
        assert a * a + b * b <= 1
        assert b <= 0.6


def test_without_a_constraints_function_only_evaluated_points_are_suggested(in_a_disc):
    result, constraints = in_a_disc
    loaded = pickle.loads(pickle.dumps(result))
    found, evaluated = (
        explain(loaded),
        {*zip(result.history["a"], result.history["b"], strict=True)},
    )
    assert "nonlinear constraint" in found.notes[0]
    assert not found.ranges
    assert {tuple(s.x.values()) for s in (found.better, *found.alternatives)} <= evaluated
    assert found.gap.mean < 0.62  # the linear one was kept
    assert explain(loaded, constraints=constraints).ranges == explain(result).ranges
    with pytest.raises(ValueError, match="the answer breaks these constraints"):
        explain(loaded, constraints=LinearConstraint([1, 0], ub=0.1))


def test_a_warm_start_counts_unless_it_is_of_another_problem():
    points = np.random.default_rng(0).uniform(-2, 2, (60, 2))
    points[40:, 1], points[:40, 1] = 1, 0
    given = points, [bowl(x, np.random.default_rng(at)) for at, x in enumerate(points)]
    bounds = [(-2, 2), (0, 0)]
    found = explain(minimize(bowl, [1, 0], "NM", 8, seed=1, bounds=bounds, warm_start=given))
    assert found.predict([-1, 0])["y"].mean == pytest.approx(4, abs=0.2)


def test_the_candidates_of_select_get_their_own_intervals(tmp_path):
    path, listed = tmp_path / "select.jsonl", [{"n": 3}, {"n": 0}, {"n": 1}]
    result = select(lambda x, rng: rng.normal(x["n"]), listed, 150, 1, checkpoint=path)
    rows = result.history["candidate"]
    for found in explain(result), explain(path):
        means = [result.history["y"][rows == at].mean() for at in range(3)]
        assert [each.mean for each in found.candidates["y"]] == pytest.approx(means)
        assert found.predict({"n": 1})["y"] == found.candidates["y"][2]
        assert found.result.contenders == result.contenders


def test_bad_input_is_named(tmp_path):
    (tmp_path / "table.csv").write_text("a,b\n")
    Optimizer([0.0], checkpoint=tmp_path / "new.jsonl")
    for given, why in [
        (3, "not this int"),
        (tmp_path / "absent", "absent.*No such file"),
        (tmp_path / "table.csv", "is not a checkpoint"),
        (tmp_path / "new.jsonl", "no evaluation yet"),
    ]:
        with pytest.raises(ValueError, match=why):
            explain(given)
    with pytest.raises(ValueError, match="tolerance must be a number above 0"):
        explain(STORED / "checkpoint-1.jsonl", tolerance=-1)

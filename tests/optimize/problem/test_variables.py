import pickle

import numpy as np
import pandas as pd
import pytest

from noisysimplex import Choice, Integer, Optimizer, Real, minimize

VARIABLES = {"rate": Real(1e-4, 10, start=1, log=True), "staff": Integer(1, 12)}


def shop(x, rng):
    loss = np.log10(x["rate"] / 0.01) ** 2 + (x["staff"] - 9) ** 2 / 4
    return {"loss": loss + 0.1 * rng.normal(), "wage": 10 * x["staff"]}


@pytest.mark.parametrize("method", ["auto", "NM"])
def test_the_simulator_and_the_result_have_names_and_true_ints(method):
    calls = []
    result = minimize(
        lambda x, rng: calls.append(x) or shop(x, rng),
        VARIABLES,
        method,
        600,
        seed=1,
        objective="loss",
    )
    assert {(type(x["rate"]), type(x["staff"])) for x in [*calls, result.x]} == {(float, int)}
    assert {"rate": 1, "staff": 6} in calls
    assert all(1e-4 <= x["rate"] <= 10 for x in calls)
    assert result.x["staff"] in (8, 9, 10) and 0.004 < result.x["rate"] < 0.025
    history = pd.DataFrame(result.history)
    assert history[["rate", "staff"]].to_dict("records") == calls
    assert result.nfev == len(calls) <= 600
    fresh = history[history.phase == "confirm"]
    assert result.outputs["loss"].mean == result.fun == pytest.approx(fresh.loss.mean())
    assert result.outputs["wage"].ci == (10 * result.x["staff"],) * 2
    assert result.gain.mean == pytest.approx(
        history[history.phase == "start"].loss.mean() - result.fun
    )
    assert result.feasible


@pytest.mark.parametrize("maximize", [False, True])
def test_the_gain_is_paired_under_common_random_numbers(maximize):
    def simulate(x, rng):
        return (-1 if maximize else 1) * (x["a"] - 1) ** 2 + 50 * rng.normal()

    result = minimize(
        simulate, {"a": Real(-5, 5, 4)}, budget=300, seed=1, crn=True, maximize=maximize
    )
    assert result.gain.ci == pytest.approx((9 - (result.x["a"] - 1) ** 2,) * 2)


def test_the_interval_of_the_gain_covers():
    covered = 0
    for seed in range(150):
        result = minimize(
            lambda x, rng: x[0] ** 2 + rng.exponential(),
            [2],
            "NM",
            100,
            seed=seed,
            confirm=20,
            gain=True,
        )
        covered += result.gain.ci[0] < 4 - result.x[0] ** 2 < result.gain.ci[1]
    assert 135 <= covered < 150


def test_a_plain_call_spends_nothing_on_the_gain():
    result = minimize(lambda x, rng: x[0] ** 2 + rng.normal(), [5], "NM", 400, seed=1)
    assert set(result.history["phase"]) == {"search", "confirm"}
    assert result.gain.ci[0] < 25 < result.gain.ci[1]


def test_each_choice_gets_its_own_best_numbers():
    kinds = {"a": (1, 1.0), "b": (-3, 0.6), "c": (4, 0.0)}

    def simulate(x, rng):
        centre, floor = kinds[x["kind"]]
        return floor + (x["size"] - centre) ** 2 + 0.3 * rng.normal()

    result = minimize(
        simulate, {"size": Real(-5, 5), "kind": Choice(list(kinds))}, budget=600, seed=1
    )
    assert result.x == {"size": pytest.approx(4, abs=0.3), "kind": "c"}


def test_choices_may_be_any_objects():
    options = [None, max, np.ones(2), (1, 2)]
    result = minimize(
        lambda x: float(x["f"] is not max), {"f": Choice(options)}, budget=100, seed=1
    )
    assert result.x["f"] is max


def test_a_variable_may_be_named_like_a_column():
    variables = {"y": Real(-2, 2), "phase": Real(0, 1)}
    first = minimize(lambda x: (x["y"] - 1) ** 2, variables, "NM", 60, seed=1)
    assert list(first.history) == ["iteration", "phase", "y", "x_phase", "output"]
    assert first.history["output"] == pytest.approx((first.history["y"] - 1) ** 2)
    again = minimize(lambda x: 0.0, variables, budget=8, warm_start=first)
    assert again.earlier["output"].tolist() == first.history["output"].tolist()


def test_columns_of_other_names_are_not_taken_for_named_variables():
    def earlier(table):
        return minimize(lambda x: 0.0, VARIABLES, budget=8, warm_start=table).earlier

    with pytest.raises(ValueError, match=r"needs columns \['rate', 'staff'\]"):
        earlier({"people": [3], "speed": [2], "y": [1]})
    with pytest.warns(UserWarning, match="'Staff' for staff|'Rate' for rate"):
        assert earlier({"Staff": [3], "Rate": [2], "y": [1]})["staff"].tolist() == [3]
    with pytest.warns(UserWarning, match="'x0' for rate, 'x1' for staff"):
        assert earlier({"x0": [2], "x1": [3], "y": [1]})["staff"].tolist() == [3]


def test_ask_and_tell_gives_what_minimize_does():
    settings = {"budget": 200, "seed": 2, "objective": "loss", "limits": {"wage": (None, 70)}}
    optimizer = Optimizer(VARIABLES, **settings)
    while not optimizer.done:
        for trial in reversed(optimizer.ask()):
            optimizer.tell(trial, shop(trial.x, trial.rng))
        optimizer = pickle.loads(pickle.dumps(optimizer))
    told, called = optimizer.result(), minimize(shop, VARIABLES, **settings)
    assert (told.x, told.outputs, told.gain) == (called.x, called.outputs, called.gain)
    assert told.x["staff"] == 7 and told.feasible


def test_a_point_can_be_told_by_name():
    optimizer = Optimizer(VARIABLES, objective="loss")
    optimizer.tell({"staff": 3, "rate": 0.5}, {"loss": 2})
    assert optimizer.result().earlier["rate"] == pytest.approx([0.5])
    with pytest.raises(ValueError, match="no value for the variable 'rate'"):
        optimizer.tell({"staff": 3}, {"loss": 2})


def test_a_checkpoint_warms_a_search_whose_variables_have_changed(tmp_path):
    def simulate(x):
        return x["rate"] + ord(x["kind"])

    path, before = tmp_path / "a.jsonl", {"rate": Real(1, 9, log=True), "kind": Choice(list("abc"))}
    first = minimize(simulate, before, budget=80, seed=1, checkpoint=path).history
    now = {"kind": Choice(list("cb")), "rate": Real(1, 9)}
    with pytest.raises(ValueError, match="other settings"):
        minimize(simulate, before | {"kind": Choice(list("cba"))}, budget=80, checkpoint=path)
    offered = first["kind"] != "a"
    with pytest.warns(UserWarning, match=f"skipped {np.sum(~offered)} rows .* 'a' in row 1"):
        result = minimize(simulate, now, budget=40, seed=1, warm_start=path)
    assert result.earlier["rate"] == pytest.approx(first["rate"][offered])
    assert result.earlier["kind"].tolist() == first["kind"][offered].tolist()
    assert result.x["kind"] == "b"


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Real(2, 1), "lower end is above"),
        (lambda: Real(0, 1, log=True), "above 0"),
        (lambda: Real(0, None), "needs a start"),
        (lambda: Real(0, 1, start=2), "between its ends"),
        (lambda: Real("0", 1), "must be a number"),
        (lambda: Integer(0.5, 3), "whole numbers"),
        (lambda: Choice("abc"), "list of values"),
        (lambda: Choice([]), "at least one"),
        (lambda: Choice([1, 2, 1]), "twice"),
        (lambda: Choice([1, 2], start=3), "not one of the choices"),
        (lambda: Optimizer({"a": (0, 1)}), "must be a Real"),
        (lambda: Optimizer([Real(0, 1)]), "a name"),
        (lambda: Optimizer(VARIABLES, bounds=[(0, 1)] * 2), "their own bounds"),
        (lambda: Optimizer({"a": Choice([1, 2])}, "NM"), "'NM' cannot honour a Choice"),
    ],
)
def test_bad_variables_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_an_output_may_have_the_name_of_a_variable():
    def simulate(x, rng):
        return {"stock": x["stock"], "level": 5 - x["level"] + rng.normal(), "phase": 7}

    variables = {"stock": Real(0, 9), "level": Real(0, 9)}
    settings = {"objective": "stock", "limits": {"level": (None, 1)}, "budget": 30, "seed": 1}
    first = minimize(simulate, variables, **settings)
    assert list(first.history)[2:] == ["stock", "level", "y", "y_level", "y_phase"]
    earlier = minimize(simulate, variables, warm_start=first, **settings).earlier
    for column in ("level", "y", "y_level"):
        assert earlier[column].tolist() == first.history[column].tolist()

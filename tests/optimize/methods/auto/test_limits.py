import numpy as np
import pytest

from noisysimplex import Integer, Optimizer, Real, minimize

RATE = {"rate": Real(1.05, 10, start=1.2)}
WAIT = {"objective": "cost", "limits": {"wait": (None, 0.5)}}


def queue(x, rng):
    """The mean wait is 0.5 at the rate 3."""
    return {"cost": x["rate"], "wait": rng.exponential(1 / (x["rate"] - 1))}


@pytest.mark.parametrize("crn", [False, True])
@pytest.mark.slow
def test_the_answer_keeps_a_small_margin_from_an_infeasible_start(crn):
    results = [minimize(queue, RATE, budget=1200, seed=seed, crn=crn, **WAIT) for seed in range(4)]
    assert all(3 < result.x["rate"] < 4 for result in results)
    assert sum(result.feasible for result in results) >= 3
    for result in results:
        assert result.feasible == result.success == (result.outputs["wait"].ci[1] <= 0.5)
        assert result.nfev == 1200 and result.gain.mean == pytest.approx(1.2 - result.x["rate"])


def test_a_lower_limit_on_a_chance_while_maximizing_over_integers():
    def overbook(x, rng):
        return {"sold": x[0], "seated": rng.binomial(int(x[0]), 0.5) <= 5}

    # All are seated with the chance 0.94 if 7 are sold, and 0.86 if 8 are.
    result = minimize(
        overbook,
        [20],
        budget=2400,
        seed=1,
        bounds=(1, 30),
        integrality=True,
        maximize=True,
        objective="sold",
        limits={"seated": (0.88, None)},
    )
    assert result.x.tolist() == [7] and result.feasible


def test_a_limit_with_two_ends():
    def simulate(x, rng):
        return {"cost": (x["a"] - 9) ** 2, "level": x["a"] + 0.2 * rng.normal()}

    result = minimize(
        simulate,
        {"a": Real(0, 9, 0)},
        budget=500,
        seed=1,
        objective="cost",
        limits={"level": (2, 3)},
    )
    assert 2.85 < result.x["a"] < 3


def test_an_output_without_noise_may_lie_on_its_limit():
    def simulate(x, rng):
        return {"loss": 9 - x["a"] - 2 * x["b"] + 0.2 * rng.normal(), "spent": x["a"] + x["b"]}

    variables = {"a": Integer(0, 9), "b": Integer(0, 4)}
    result = minimize(
        simulate, variables, budget=400, seed=1, objective="loss", limits={"spent": (None, 7)}
    )
    assert result.x == {"a": 3, "b": 4} and result.feasible


def test_a_limit_that_cannot_be_met_gives_the_nearest_point_and_says_by_how_much():
    result = minimize(queue, {"rate": Real(1.05, 2)}, budget=900, seed=1, **WAIT)
    assert not result.feasible and not result.success
    assert result.x["rate"] > 1.9
    wait = result.outputs["wait"]
    assert result.violations == {"wait": wait.ci[1] - 0.5}
    assert f"limit on wait (at most 0.5) fails by {wait.mean - 0.5:.4g}" in result.message


@pytest.mark.parametrize(
    ("output", "top", "more", "feasible"),
    [
        (lambda rng: 0.0, 0.001, {}, False),  # 100 zeros do not show so small a chance
        (lambda rng: 0.0, 0.05, {}, True),
        (lambda rng: 0.0, 0, {}, True),
        (lambda rng: np.inf if rng.random() < 0.1 else 0.0, 5, {}, False),
        (lambda rng: np.nan if rng.random() < 0.8 else 0.0, 5, {}, False),
        (lambda rng: 0.0, 5, {"confirm": 0}, False),
    ],
)
def test_only_confirmation_samples_can_show_a_limit_to_be_met(output, top, more, feasible):
    def simulate(x, rng):
        return {"cost": 1, "bad": output(rng)}

    limits = {"bad": (None, top)}
    result = minimize(
        simulate, {"a": Integer(0, 2)}, budget=300, seed=1, objective="cost", limits=limits, **more
    )
    assert result.feasible is feasible


def test_points_where_the_simulator_fails_are_left():
    def simulate(x, rng):
        return queue(x, rng) if x["rate"] > 4 else np.nan

    assert 4 < minimize(simulate, RATE, budget=600, seed=1, **WAIT).x["rate"] < 5


@pytest.mark.parametrize(("crn", "killed_at"), [(False, 100), (True, 190), (False, 293)])
def test_a_killed_search_resumes_to_the_same_result(tmp_path, crn, killed_at):
    calls = []

    def mortal(x, rng):
        calls.append(x)
        if len(calls) == killed_at:
            raise KeyboardInterrupt
        return queue(x, rng)

    settings = {"budget": 300, "seed": 1, "crn": crn, **WAIT}
    with pytest.raises(KeyboardInterrupt):
        minimize(mortal, RATE, checkpoint=tmp_path / "a.jsonl", **settings)
    resumed = minimize(mortal, RATE, checkpoint=tmp_path / "a.jsonl", **settings)
    whole = minimize(queue, RATE, **settings)
    assert (resumed.x, resumed.outputs, resumed.gain) == (whole.x, whole.outputs, whole.gain)
    assert len(calls) == 301


def test_more_budget_goes_on_to_a_narrow_margin(tmp_path):
    first, more = (
        minimize(queue, RATE, budget=budget, seed=1, checkpoint=tmp_path / "a.jsonl", **WAIT)
        for budget in (300, 6000)
    )
    assert more.history["wait"][:300].tolist() == first.history["wait"].tolist()
    # 2,000 fresh outputs need a margin of about 3.4 / sqrt(2000) of the wait, and 100 of a third.
    assert 3 < more.x["rate"] < 3.35 and more.nfev == 6000


def test_a_limit_that_is_broken_alike_all_around_the_start_is_sought_further_off():
    def simulate(x, rng):
        return {"stock": x["stock"], "served": rng.normal(3000, 300) <= x["stock"]}

    variables, limits = {"stock": Real(0, None, start=10)}, {"served": (0.9, None)}
    result = minimize(simulate, variables, budget=900, seed=1, objective="stock", limits=limits)
    assert 3000 + 1.28 * 300 < result.x["stock"] < 3800


def test_a_slope_that_noise_hides_beside_a_bound_is_still_followed():
    def simulate(x, rng):
        return {"cost": x["a"], "gap": rng.normal(10 - x["a"], 5)}

    how = {"objective": "cost", "limits": {"gap": (None, 0)}, "budget": 600}
    results = [minimize(simulate, {"a": Real(0, 30, 1)}, seed=seed, **how) for seed in range(5)]
    assert all(10 < result.x["a"] < 14 for result in results)


@pytest.mark.slow
def test_a_limit_on_a_rare_shortage_is_kept_and_confirmed():
    def simulate(x, rng):
        return {"cost": x["order"], "short": max(rng.normal(100, 20) - x["order"], 0)}

    how = {"objective": "cost", "limits": {"short": (None, 1)}, "budget": 1000}
    results = [minimize(simulate, {"order": Real(0, 200, 60)}, seed=s, **how) for s in range(8)]
    # An order of 125.1 falls short by 1 on average.
    assert all(125.1 < result.x["order"] < 160 for result in results)
    assert sum(result.feasible for result in results) >= 6


def test_a_misspelt_output_is_named_at_the_first_call():
    with pytest.raises(ValueError, match="unknown output 'wiat'; did you mean 'wait'"):
        minimize(queue, RATE, objective="cost", limits={"wiat": (None, 1)})


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"limits": {"wait": 10}}, r"must be \(low, high\)"),
        ({"limits": {"wait": (None, None)}}, r"must be \(low, high\)"),
        ({"limits": {"wait": (0, np.nan)}}, r"must be \(low, high\)"),
        ({"limits": {"wait": (3, 3)}}, "no room"),
        ({"limits": [("wait", 3)]}, "must be a dict"),
        ({"objective": None}, "objective= must name"),
        ({"method": "RS9"}, "'RS9' cannot honour limits"),
    ],
)
def test_bad_limits_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        Optimizer(RATE, **WAIT | settings)

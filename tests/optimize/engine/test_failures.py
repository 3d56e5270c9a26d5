"""What a result says of failures, and of outputs that show no noise."""

import random
import re

import numpy as np
import pytest
from searches import never

from noisysimplex import Real, minimize, select

LIMITED = {"objective": "cost", "limits": {"wait": (None, 10)}, "budget": 150, "seed": 1}


def congested(failure):
    """The mean wait is 15.5, but the days with a wait of 40 give `failure()` in its place."""
    return lambda x, rng: {"cost": x, "wait": failure() if rng.random() < 0.3 else rng.normal(5)}


@pytest.mark.parametrize(
    ("failure", "how"),
    [(lambda: np.nan, {}), (lambda: 1 / 0, {"on_error": "skip"}), (lambda: 1 / 0, {"retries": 20})],
    ids=["nan", "skipped", "retried"],
)
def test_survivors_do_not_confirm_a_limit(failure, how, tmp_path):
    arguments = LIMITED | how | {"checkpoint": tmp_path / "c"}
    result = select(congested(failure), [1, 2], **arguments)
    assert not result.feasible and not result.success and result.outputs["wait"].mean < 6
    assert re.search(r"not confirmed.* \d+ of the \d+ calls \(\d\d%\) failed", result.message)
    assert result.failures == np.isnan(result.history["wait"]).sum()
    assert select(never, [1, 2], **arguments).message == result.message


def test_faults_that_pass_hide_nothing():
    calls = iter(range(1000))

    def flaky(x, rng):
        return 1 / 0 if next(calls) % 4 == 0 else {"cost": x, "wait": rng.normal(5)}

    result = select(flaky, [1, 2], **LIMITED, retries=2)
    assert result.feasible and result.ci_reliable and "saved 50 of" in result.message


def told(points, fails):
    """The message of a search whose evaluations are drawn from a list, to fail as a rule says."""
    return select(lambda x, rng: np.nan if fails(x, rng) else rng.normal(), points, 200, 1).message


def test_a_cluster_of_candidates_is_named_and_chance_is_not():
    assert "cluster where candidate is 2 or 5: " in told(range(8), lambda x, _: x in (2, 5))
    assert "show no cluster" in told(range(8), lambda _, rng: rng.random() < 0.2)


def test_a_cluster_of_variables_is_named_in_their_own_units():
    def simulate(x, rng):
        return np.nan if x["rate"] > 2 else rng.normal(0, 0.1) - x["rate"]

    result = minimize(
        simulate, {"idle": Real(0, 1), "rate": Real(0.01, 100, log=True)}, "NM", 200, seed=1
    )
    failed = np.isnan(result.history["y"])
    edge, count = result.history["rate"][failed].min(), failed.sum()
    said = f"rate >= {edge:.4g}: {count} of {count} there, and 0 of {result.nfev - count}"
    assert said in result.message


def test_the_gain_and_other_outputs_say_that_they_rest_on_survivors():
    def simulate(x, rng):
        cost = np.nan if x[0] == 3 and rng.random() < 0.5 else x[0] ** 2 + rng.normal()
        return {"cost": cost, "idle": np.nan if rng.random() < 0.3 else rng.random()}

    result = minimize(simulate, [3.0], "NM", 300, seed=1, objective="cost")
    assert "gain cannot be trusted: it leaves out" in result.message
    assert re.search(r"mean of idle cannot be trusted: \d+ of the 15 calls", result.message)


def test_a_cost_formula_raises_no_doubt():
    result = select(lambda x, rng: {"cost": x, "wait": rng.normal(5)}, [1, 2], **LIMITED)
    assert result.ci_reliable and result.ci == (1, 1) and result.feasible
    assert "No noise showed in cost." in result.message
    assert "trusted" not in result.message and "seed" not in result.message


@pytest.mark.parametrize("cost", [lambda x, rng: 1.0, lambda x, rng: x + (x - 1) * rng.random()])
def test_equal_values_are_doubted_if_the_output_varied_at_a_point_or_never_changed(cost):
    result = select(cost, [1, 2], 100, seed=1)
    assert not result.ci_reliable and "are equal" in result.message


def test_a_fixed_seed_is_named_as_a_cause():
    def seeded(x):
        return {"cost": x, "wait": 10 / x + random.Random(42).gauss(0, 3)}

    assert "fixed seed" in select(seeded, [1, 2], **LIMITED).message


def test_a_limit_on_a_formula_is_confirmed_and_one_on_a_rare_loss_is_not():
    limited = LIMITED | {"limits": {"loss": (None, 0.5)}}
    formula = select(lambda x: {"cost": x, "loss": max(0, 700 - 100 * x)}, range(9), **limited)
    assert (formula.x, formula.feasible) == (7, True)
    losses = iter([0, 1000] + [0] * 200)
    rare = select(lambda x: {"cost": x, "loss": next(losses)}, range(12), **limited)
    assert rare.outputs["loss"].mean == 0 and not rare.feasible

import math
import pickle

import numpy as np
import pytest
from scipy import optimize, stats
from searches import bowl

from noisysimplex import Choice, minimize

pytestmark = pytest.mark.filterwarnings("error")


def test_pure_noise_gives_an_unbiased_value(method):
    results = [minimize(lambda x, rng: rng.normal(), [0], method, 80, seed=s) for s in range(60)]
    assert abs(np.mean([result.fun for result in results])) < 3.5 / math.sqrt(60 * 5)
    assert sum(result.ci[0] < 0 < result.ci[1] for result in results) >= 51


@pytest.mark.parametrize(
    ("method", "budget"), [pytest.param("auto", 20, marks=pytest.mark.slow), ("ANSMN+RS9", 60)]
)
def test_the_interval_covers_the_true_value(method, budget):
    def f(x, rng, n):
        return x[0] ** 2 + (1 + abs(x[0])) * rng.normal(size=n)

    results = (minimize(f, [2], method, budget, seed=s, vectorized=True) for s in range(1000))
    assert 930 <= sum(r.ci[0] < r.x[0] ** 2 < r.ci[1] for r in results) <= 970


@pytest.mark.parametrize("method", ["auto", "NM"])
@pytest.mark.parametrize(("failures", "success"), [(2, True), (7, False), (10, False)])
def test_confirmation_samples_that_are_not_finite(method, failures, success):
    clean = minimize(bowl, [2], method, 100, seed=1, confirm=10)
    calls = iter(range(clean.nfev, 0, -1))

    def fails_at_the_end(x, rng):
        return math.inf if next(calls) <= failures else bowl(x, rng)

    result = minimize(fails_at_the_end, [2], method, 100, seed=1, confirm=10)
    assert (result.success, result.ci_reliable) == (success, False)
    assert result.failures == failures and f"{failures} ({failures}%) failed" in result.message
    assert f"{failures} of the 10 calls ({failures}0%) failed" in result.outputs["y"].doubt


@pytest.mark.parametrize("method", ["auto", "NM"])
def test_a_rare_loss_is_covered_or_the_result_says_that_it_may_not_be(method):
    def loss(x, rng, n):
        return (rng.random(n) < 0.01) * rng.normal(1000, 10, n)

    for seed in range(5):
        result = minimize(loss, [0], method, 300, seed=seed, confirm=100, vectorized=True)
        assert ("cannot be trusted" in result.message) is not result.ci_reliable
        assert result.ci[0] <= 10 <= result.ci[1] or not result.ci_reliable


def test_an_ordinary_interval_is_trusted():
    result = minimize(bowl, [2], "NM", 200, seed=1, confirm=50)
    assert result.ci_reliable and result.message == "The budget is spent."


def test_the_interval_is_scipys_t_interval_of_the_confirmation_samples():
    result = minimize(lambda x, rng: x @ x + rng.normal(), [2], "NM", 500, seed=1, confirm=12)
    fresh = result.history["y"][result.history["phase"] == "confirm"]
    assert len(fresh) == 12 and set(result.history["x0"][-12:]) == {result.x[0]}
    assert (result.fun, result.stderr) == pytest.approx((fresh.mean(), stats.sem(fresh)))
    assert result.ci == pytest.approx(tuple(stats.ttest_1samp(fresh, 0).confidence_interval()))


def test_a_result_can_be_printed_and_pickled():
    result = minimize(lambda x, rng: x @ x + rng.normal(), [2], "NM", 50)
    assert "nfev: " in repr(result) and "nfev: " in repr(optimize.OptimizeResult(local=result))
    assert pickle.loads(pickle.dumps(result)).violations == result["violations"] == {}


def test_values_of_a_choice_that_were_never_tried_are_counted():
    variables = {"k": Choice(range(100)), "few": Choice(["a", "b"])}
    result = minimize(lambda x, rng: x["k"] + rng.normal(), variables, budget=40, seed=1)
    untried = 100 - len(set(result.history["k"]))
    assert f"{untried} of the 100 values of k were never tried." in result.message
    assert "of few" not in result.message

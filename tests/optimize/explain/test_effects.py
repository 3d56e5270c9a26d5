"""Importance, slices, ranges and bounds, against functions whose answers are known."""

import numpy as np
import pytest
from designed import designed, unit_box
from scipy.optimize import LinearConstraint

from noisysimplex import Choice, Integer, Real
from noisysimplex.optimize.explain import explain


def bowl(x):
    return 8 * (x["a"] - 0.5) ** 2 + x["b"]


@pytest.fixture(scope="module", params=[1, -1], ids=["minimize", "maximize"])
def sign(request):
    return request.param


@pytest.fixture(scope="module")
def found(sign):
    def simulate(x, rng):
        return sign * rng.normal(bowl(x), 0.02)

    answer = {"a": 0.5, "b": 0, "c": 0.5}
    return explain(designed(simulate, unit_box("abc"), answer, maximize=sign < 0), tolerance=0.2)


def test_importance_is_each_variables_share_of_the_variance(found):
    variances = np.array([64 / 180, 1 / 12, 0])  # of 8u² and of u, for a uniform u of range 1
    assert list(found.importance) == ["a", "b", "c"]
    assert list(found.importance.values()) == pytest.approx(variances / variances.sum(), abs=0.04)
    assert sum(found.importance.values()) == pytest.approx(1)


def test_slices_hold_the_true_mean_in_narrow_bands(found, sign):
    assert not found.doubt
    for name, one in found.slices["y"].items():
        truth = np.array([sign * bowl(found.answer | {name: value}) for value in one.values])
        assert one.shown.all()
        assert np.mean((one.low <= truth) & (truth <= one.high)) >= 0.9
        assert np.median(one.high - one.low) < 0.1
        assert found.answer[name] in one.values


def test_a_range_ends_where_the_cost_reaches_the_tolerance(found):
    reach = np.sqrt(0.2 / 8)
    assert found.ranges["a"][:2] == pytest.approx((0.5 - reach, 0.5 + reach), abs=0.035)
    assert found.ranges["a"].ended_by == ("cost", "cost")
    assert found.ranges["b"][:2] == pytest.approx((0, 0.19), abs=0.035)
    assert found.ranges["c"] == (0, 1, None, ("bound", "bound"))


def test_only_the_bound_that_holds_the_answer_back_is_pressed(found):
    assert found.pressed == {"b": "lower"}


def test_a_variable_that_does_not_matter_gives_no_alternative(found):
    for setting in found.alternatives:
        assert max(abs(setting.x["a"] - 0.5), setting.x["b"]) > 0.1
    assert not found.trade_offs


def test_predict_takes_a_point_by_name_in_order_or_in_part(found, sign):
    whole = found.predict({"a": 0.25, "b": 0, "c": 0.5})["y"]
    assert whole.mean == pytest.approx(sign * 0.5, abs=0.05)
    assert found.predict([0.25, 0, 0.5])["y"] == found.predict({"a": 0.25})["y"] == whole
    assert not whole.doubt
    assert found.predict({"a": 3})["y"].doubt == "too few evaluations lie near this point"
    with pytest.raises(ValueError, match="'d'"):
        found.predict({"d": 1})


def test_every_kind_of_variable_is_shown_in_its_own_units():
    variables = {
        "rate": Real(0.01, 100, log=True),
        "fixed": Real(2, 2),
        "batch": Integer(10, 100, step=10),
        "plan": Choice(["slow", "quick", "other"]),
    }

    def simulate(x, rng):
        return (
            np.log10(x["rate"]) ** 2
            + x["batch"] / 100
            + (x["plan"] == "slow")
            + rng.normal(0, 0.02)
        )

    answer = {"rate": 1, "fixed": 2, "batch": 10, "plan": "quick"}
    found = explain(designed(simulate, variables, answer), tolerance=0.26)
    assert found.slices["y"]["batch"].values == [*range(10, 101, 10)]
    assert found.slices["y"]["plan"].mean == pytest.approx([1.1, 0.1, 0.1], abs=0.05)
    assert found.ranges["plan"].values == ("quick", "other")
    assert found.ranges["batch"][:2] == (10, 30)
    assert np.log10(found.ranges["rate"][:2]) == pytest.approx([-0.5, 0.5], abs=0.13)
    assert found.importance["fixed"] == 0
    assert [axis.kind for axis in found.variables.values()] == [
        "real",
        "fixed",
        "integer",
        "choice",
    ]
    with pytest.raises(ValueError, match="fixed was fixed"):
        found.predict({"fixed": 3})


def test_a_range_and_a_slice_stop_at_a_constraint():
    constraint = LinearConstraint([1, 1], ub=1.21)
    answer = {"a": 0.5, "b": 0.5}
    result = designed(lambda x, rng: x["a"], unit_box("ab"), answer, 40, constraints=constraint)
    found = explain(result)
    assert found.ranges["b"].high == pytest.approx(0.695, abs=0.015)  # within a step of the slice
    assert found.ranges["b"].ended_by[1] == "constraint"
    along = found.slices["y"]["b"]
    assert np.isnan(along.mean[np.array(along.values) > 0.71]).all()


def test_nothing_is_suggested_where_the_simulator_fails():
    def simulate(x, rng):
        return np.nan if x["b"] > 0.7 else rng.normal(x["a"] - x["b"] / 10, 0.01)

    found = explain(designed(simulate, unit_box("ab"), {"a": 0.1, "b": 0.3}, 120))
    assert 0.55 < found.ranges["b"].high < 0.72
    assert found.ranges["b"].ended_by[1] == "failures"
    assert found.better.x["b"] < 0.72

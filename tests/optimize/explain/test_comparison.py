"""The gap, alternatives, trade-offs and the cost of a limit, against closed forms."""

from math import inf

import numpy as np
import pytest
from designed import designed, unit_box

from noisysimplex import Real
from noisysimplex.optimize.explain import explain


@pytest.fixture(scope="module", params=[(1, 1), (-1, -1)], ids=["upper", "lower and maximize"])
def signs(request):
    return request.param


@pytest.fixture(scope="module")
def limited(signs):
    """The least a + b with 1/a + 1/b at most w is 4/w, at a = b = 2/w."""
    of_cost, of_wait = signs

    def simulate(x, rng):
        wait = rng.normal(1 / x["a"] + 1 / x["b"], 0.01)
        return {"cost": of_cost * (x["a"] + x["b"]), "wait": of_wait * wait}

    variables, limit = {"a": Real(1, 5), "b": Real(1, 5)}, (None, 1) if of_wait > 0 else (-1, None)
    how = {"objective": "cost", "limits": {"wait": limit}, "maximize": of_cost < 0}
    return explain(designed(simulate, variables, {"a": 2.25, "b": 2.25}, **how), tolerance=0.1)


def test_the_gap_is_to_the_best_point_that_keeps_the_limit(limited):
    assert limited.gap.ci[0] <= 0.5 <= limited.gap.ci[1] < 0.6
    assert limited.gap.mean == pytest.approx(0.5, abs=0.04)
    assert list(limited.better.x.values()) == pytest.approx([2, 2], abs=0.15)


def test_a_limits_cost_follows_the_closed_form(limited, signs):
    (curve,) = limited.limit_costs
    truth = signs[0] * 4 / abs(curve.levels)
    assert curve.binds
    assert abs(curve.levels).min() < 0.8 < 1.2 < abs(curve.levels).max()
    assert curve.mean == pytest.approx(truth, rel=0.02)
    assert np.mean((curve.low <= truth) & (truth <= curve.high)) >= 0.9
    assert curve.price.mean == pytest.approx(4, rel=0.1)  # the slope of 4/w at 1


def test_alternatives_and_ranges_keep_the_limit(limited):
    assert len(limited.alternatives) >= 2
    for a, b in (setting.x.values() for setting in limited.alternatives):
        assert 1 / a + 1 / b <= 1
        assert a + b <= 4.5 + 0.1
        assert max(abs(a - 2.25), abs(b - 2.25)) > 0.45
    assert 1.8 <= limited.ranges["a"].low < 2
    assert limited.ranges["a"].ended_by == ("limit", "cost")


def test_a_limit_that_is_far_off_does_not_bind():
    def simulate(x, rng):
        return {"cost": (x["a"] - 0.3) ** 2, "wait": rng.normal(x["a"], 0.01)}

    how = {"objective": "cost", "limits": {"wait": (None, 0.8)}}
    (curve,) = explain(designed(simulate, unit_box("a"), {"a": 0.3}, 30, **how)).limit_costs
    assert not curve.binds


@pytest.mark.parametrize("pinned", [0, 4], ids=["product", "apart"])
def test_two_parameters_of_which_only_the_product_counts_trade_off(pinned):
    def loss(x, rng):
        a, b, c = x.values()
        return (a * b - 2) ** 2 + pinned * (a - b) ** 2 + (c - 1.5) ** 2 + rng.normal(0, 0.02)

    variables, answer = dict.fromkeys("abc", Real(0.7, 2.3)), [2**0.5, 2**0.5, 1.5]
    found = explain(designed(loss, variables, answer, 120))
    assert [each.variables for each in found.trade_offs] == ([] if pinned else [("a", "b")])
    for one, other in (each.ends for each in found.trade_offs):
        assert [end.x["a"] * end.x["b"] for end in (one, other)] == pytest.approx([2, 2], abs=0.2)
        assert abs(one.x["a"] - other.x["a"]) > 0.8


def test_the_gap_has_no_bound_while_the_objective_falls_into_the_unvisited():
    variables, points = {"a": Real(0, 1000, 0)}, np.linspace(0, 5, 20)[:, None]
    found = explain(designed(lambda x, rng: rng.normal(-x["a"], 0.1), variables, [5], points))
    assert found.gap.ci[1] == inf
    assert "last value of a" in found.gap.doubt
    assert found.notes[0].startswith("The model has no evaluations in most of the range of a")
    assert max(found.slices["y"]["a"].values) < 5.5
    assert not found.pressed


def test_each_of_several_limits_that_bind_together_has_its_cost():
    def simulate(x, rng):
        return {"cost": sum(x.values())} | {f"{n}!": rng.normal(v, 0.01) for n, v in x.items()}

    how = {"objective": "cost", "limits": {f"{name}!": (0.5, None) for name in "abcd"}}
    curves = explain(designed(simulate, unit_box("abcd"), [0.55] * 4, 50, **how)).limit_costs
    assert [curve.binds for curve in curves] == [True] * 4
    for curve in curves:
        assert curve.mean == pytest.approx(1.5 + curve.levels, abs=0.06)

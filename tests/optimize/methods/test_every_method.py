"""What every method must cope with: failures, small budgets, callbacks, resuming and units."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import Bounds
from searches import distance_to, same

from noisysimplex import Optimizer, minimize
from noisysimplex.optimize.methods.registry import METHODS

pytestmark = pytest.mark.filterwarnings("error")


def test_maximizing(method):
    result = minimize(lambda x: 7 - (x[0] - 2) ** 2, [0], method, 1000, seed=1, maximize=True)
    assert (result.x[0], result.fun) == pytest.approx((2, 7), abs=0.03)
    assert result.history["y"].max() == pytest.approx(7, abs=0.01)


def test_infinite_outside_a_box(method):
    def f(x):
        return x @ x if np.abs(x).max() <= 1 else math.inf

    assert minimize(f, [0.9, 0.9], method, 2000, seed=1).x == pytest.approx([0, 0], abs=0.03)


@pytest.mark.parametrize("failed", [math.nan, -math.inf])
def test_a_failed_output_is_never_the_best(method, failed):
    result = minimize(lambda x: failed if x[0] < 0 else x[0] + 1, [2], method, 1500, seed=1)
    assert 0 <= result.x[0] < 0.2 and result.success


def test_nothing_finite(method):
    result = minimize(lambda x: math.nan, [1, 1], method, 300, seed=1)
    assert not result.success and "no finite value" in result.message


def test_no_lowest_value(method):
    result = minimize(lambda x: -x[0], [1.0], method, 8000, seed=1)
    assert np.isfinite(result.x).all() and result.x[0] > 100


def test_every_small_budget(method):
    for budget in range(1, 61):
        f = distance_to(0, 0, 0, 0, 0, noise=1)
        result = minimize(f, np.ones(5), method, budget, seed=budget)
        assert 0 < len(f.points) == result.nfev <= budget
        assert math.isfinite(result.fun)


def test_nfev_is_the_simulators_own_count(method):
    sizes = []

    def block(x, rng, n):
        sizes.append(n)
        return x @ x + rng.normal(size=n)

    f = distance_to(0, 0, noise=1)
    assert minimize(f, [2, 2], method, 3000, seed=1).nfev == len(f.points)
    assert minimize(block, [2, 2], method, 3000, seed=1, vectorized=True).nfev == sum(sizes)


def test_all_outputs_equal(method):
    result = minimize(lambda x: 0.1, [1, 1], method, 2000, seed=1)
    assert (result.fun, result.ci, result.success) == (0.1, (0.1, 0.1), True)


def test_a_sample_size_that_keeps_growing_on_known_points_stays_finite():
    # Memory knows both feasible points, so m grows in each iteration and is never spent.
    arguments = {"bounds": [(0, 1)], "integrality": [True], "noise_sd": 1, "confirm": 0}
    options = {"growth": 1e10, "rs9_shrink": 0.9999, "contraction": 0.9999}
    result = minimize(lambda x: 0, [0], "ANSM+RS9", 500, options=options, **arguments)
    assert result.nit > 100


def test_the_callback_stops_the_search(method):
    f, seen = distance_to(1, 2, noise=0.1), []

    def callback(state):
        seen.append(len(f.points))
        assert state.nfev == len(f.points)
        if len(seen) == 2:
            raise StopIteration

    result = minimize(f, [0, 0], method, 5000, seed=1, callback=callback)
    assert (result.status.name, result.nfev, len(f.points)) == ("CALLBACK", seen[1], seen[1])
    assert np.isfinite([*result.x, result.fun]).all()


@pytest.mark.parametrize("crn", [False, True])
def test_resuming_repeats_no_output(method, crn, tmp_path):
    arguments = {"x0": [3, 3], "method": method, "budget": 300, "seed": 4, "crn": crn}
    whole, f = minimize(distance_to(1, 2, noise=1), **arguments), distance_to(1, 2, noise=1)

    def interrupted(x, rng):
        if len(f.points) == whole.nfev // 2:
            raise KeyboardInterrupt
        return f(x, rng)

    with pytest.raises(KeyboardInterrupt):
        minimize(interrupted, **arguments, checkpoint=tmp_path / "c")
    same(whole, minimize(f, **arguments, checkpoint=tmp_path / "c"))
    assert len(f.points) == whole.nfev


def test_ask_and_tell_and_workers_give_the_same_result(method):
    f = distance_to(1, 2, noise=1)
    optimizer = Optimizer([3, 3], method, 200, seed=2)
    while not optimizer.done:
        for trial in reversed(optimizer.ask()):
            optimizer.tell(trial, f(trial.x, trial.rng))
    plain = minimize(f, [3, 3], method, 200, seed=2)
    same(plain, optimizer.result())
    with ThreadPoolExecutor(3) as pool:
        same(plain, minimize(f, [3, 3], method, 200, seed=2, workers=pool))


def test_units_change_nothing(method):
    def search(x_unit, y_unit):
        def f(x, rng):
            return y_unit * (np.sum((x / x_unit - [1, 2]) ** 2) + 0.3 * rng.normal())

        return minimize(f, 3 * x_unit, method, 600, seed=3).x / x_unit

    # Powers of two, so that rounding is the same too.
    assert search(np.array([2.0**-30, 2.0**20]), 2.0**-40) == pytest.approx(
        search(np.ones(2), 1), abs=1e-4
    )


variable = st.tuples(
    st.floats(-1e6, 1e6), st.sampled_from([0, 1e-6, 1, 30, math.inf]),
    st.sampled_from([0, 1e-6, 1, 30, math.inf]), st.booleans(),
)  # fmt: skip


@given(
    st.sampled_from([*METHODS, *["auto"] * 5]),
    st.lists(variable, min_size=1, max_size=4),
    st.integers(1, 300),
    st.integers(0, 2**40),
    st.booleans(),
)
def test_never_over_budget_never_out_of_bounds_and_repeatable(method, variables, budget, seed, crn):
    start, below, above, whole = map(np.array, zip(*variables, strict=True))
    start = np.where(whole, np.rint(start), start)
    bounds = Bounds(start - below, start + above)
    f = distance_to(*(start + 7), noise=2)
    arguments = {"seed": seed, "bounds": bounds, "integrality": whole, "crn": crn}
    result = minimize(f, start, method, budget, **arguments)
    tried = np.array([*f.points, result.x])
    assert len(f.points) == result.nfev <= budget
    assert (tried >= bounds.lb).all() and (tried <= bounds.ub).all()
    assert np.array_equal(tried[:, whole], np.rint(tried[:, whole]))
    same(result, minimize(f, start, method, budget, **arguments))

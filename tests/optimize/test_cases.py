"""Inputs on which optimizers commonly fail, for every method."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import Bounds, OptimizeResult
from searches import Counted, same

from noisysimplex import Optimizer, minimize
from noisysimplex.optimize.methods.registry import METHODS

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(params=METHODS)
def method(request):
    return request.param


def distance_to(*target, noise=0.0):
    return Counted(lambda x, rng: float(np.sum((x - target) ** 2)) + noise * rng.normal())


def test_a_start_on_a_bound(method):
    result = minimize(distance_to(1), 5, method, 1500, seed=1, bounds=[(0, 5)])
    assert result.x == pytest.approx([1], abs=0.03)


def test_a_start_in_a_corner(method):
    f = distance_to(1, 2)
    result = minimize(f, [3.9, 3.9], method, 2000, seed=1, bounds=Bounds([0, 0], [4, 4]))
    assert result.x == pytest.approx([1, 2], abs=0.03)
    assert np.min(f.points) >= 0 and np.max(f.points) <= 4


def test_an_optimum_on_the_boundary(method):
    bounds = [(0, 4), (None, 3), (0, None)]
    result = minimize(distance_to(-1, 5, 2), [2, 1, 1], method, 6000, seed=1, bounds=bounds)
    assert result.x == pytest.approx([0, 3, 2], abs=0.15)


def test_fixed_variables(method):
    f = distance_to(1, 0, 3)
    result = minimize(f, [0, 2, 0], method, 2000, seed=1, bounds=[None, (2, 2), (None, None)])
    assert result.x == pytest.approx([1, 2, 3], abs=0.03)
    assert {x[1] for x in f.points} == {2}
    result = minimize(distance_to(0, 0), [1, 2], method, 100, bounds=[(1, 1), (2, 2)])
    assert (result.x.tolist(), result.fun, result.success) == ([1, 2], 5, True)


def test_integer_and_mixed_variables(method):
    f = distance_to(3.2, 0.5, -7)
    result = minimize(f, [10, 2, 0], method, 4000, seed=1, integrality=[True, False, True])
    assert result.x == pytest.approx([3, 0.5, -7], abs=0.1)
    assert np.array_equal(np.array(f.points)[:, ::2], np.rint(f.points)[:, ::2])


def test_maximizing(method):
    result = minimize(lambda x: 7 - (x[0] - 2) ** 2, [0], method, 1000, seed=1, maximize=True)
    assert (result.x[0], result.fun) == pytest.approx((2, 7), abs=0.03)
    assert result.history["y"].max() == pytest.approx(7, abs=0.01)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"bounds": [(3, 1)]}, "bounds"),
        ({"bounds": [(0, 3), (0, 3)]}, "bounds"),
        ({"bounds": [(0, math.nan)]}, "bounds"),
        ({"x0": [math.nan]}, "x0"),
        ({"x0": []}, "x0"),
        ({"x0": "two"}, "x0"),
        ({"bounds": [(3, 4)]}, "x0"),
        ({"method": "NMSMM"}, "method 'NMSMM'; did you mean 'NMSM'"),
        ({"options": {"smaples": 3}}, "option 'smaples'; did you mean 'samples'"),
        ({"options": {"shrink": 1}}, "shrink"),
        ({"budget": 0}, "budget"),
        ({"budget": 2.5}, "budget"),
        ({"confirm": 10**6}, "confirm"),
        ({"step": 0}, "step"),
        ({"seed": -1}, "seed"),
        ({"workers": 0}, "workers"),
        ({"workers": "dask"}, "workers"),
        ({"max_time": 0}, "max_time"),
        ({"noise_sd": -1}, "noise_sd"),
        ({"integrality": [True], "bounds": [(1.2, 1.8)], "x0": 1.5}, "integrality"),
    ],
)
def test_a_bad_argument_is_named_before_any_call(arguments, named):
    f = distance_to(0)
    for method in METHODS:
        with pytest.raises(ValueError, match=named):
            minimize(f, **{"x0": [2], "method": method} | arguments)
    assert not f.points


def test_forms_of_the_start(method):
    whole = np.array([0, 0])
    first, *others = (
        minimize(distance_to(1, 2), x0, method, 1500, seed=1) for x0 in (whole, [0, 0], (0.0, 0.0))
    )
    assert first.x == pytest.approx([1, 2], abs=0.03)
    assert whole.tolist() == [0, 0] and isinstance(first, OptimizeResult)
    for other in others:
        same(first, other)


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


def test_kinds_of_output(method):
    plain = minimize(lambda x: float(x @ x), [2], method, 100, seed=1)
    same(plain, minimize(lambda x: x * x, [2], method, 100, seed=1))
    for output in ([1.0, 2.0], "3", None, 1j):
        with pytest.raises(ValueError, match="must return one real number"):
            minimize(lambda x, output=output: output, [2], method, 100)


def test_a_simulator_that_overwrites_x(method):
    def vandal(x, rng):
        output = x @ x + rng.normal()
        x[:] = 99
        return output

    polite = minimize(lambda x, rng: x @ x + rng.normal(), [2, 2], method, 400, seed=1)
    same(polite, minimize(vandal, [2, 2], method, 400, seed=1))


def test_an_exception_arrives_with_its_point_and_loses_no_output(method, tmp_path):
    f = Counted(lambda x, rng: 1 / (3 - len(f.points)))
    with pytest.raises(ZeroDivisionError) as caught:
        minimize(f, [1.5], method, 100, seed=1, checkpoint=tmp_path / "c")
    assert str(f.points[2].tolist()) in caught.value.__notes__[0]
    mended = distance_to(0)
    result = minimize(mended, [1.5], method, 100, seed=1, checkpoint=tmp_path / "c")
    assert result.history["y"][:2].tolist() == [0.5, 1] and len(mended.points) == result.nfev - 2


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


def test_pure_noise_gives_an_unbiased_value(method):
    results = [minimize(lambda x, rng: rng.normal(), [0], method, 80, seed=s) for s in range(60)]
    assert abs(np.mean([result.fun for result in results])) < 3.5 / math.sqrt(60 * 5)
    assert sum(result.ci[0] < 0 < result.ci[1] for result in results) >= 51


@pytest.mark.parametrize("method", [pytest.param("auto", marks=pytest.mark.slow), "ANSMN+RS9"])
def test_the_interval_covers_the_true_value(method):
    def f(x, rng, n):
        return x[0] ** 2 + (1 + abs(x[0])) * rng.normal(size=n)

    results = (minimize(f, [2], method, 60, seed=s, vectorized=True) for s in range(1000))
    assert 930 <= sum(r.ci[0] < r.x[0] ** 2 < r.ci[1] for r in results) <= 970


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


def test_crn_needs_the_stream(method):
    with pytest.raises(ValueError, match=r"simulate\(x, rng\)"):
        minimize(lambda x: 0, [0], method, crn=True)


def test_crn_gives_the_kth_output_at_every_point_one_stream(method):
    result = minimize(lambda x, rng: rng.random(), [0, 0], method, 400, seed=1, crn=True)
    history = pd.DataFrame(result.history).assign(stream=result.streams)
    search = history[history.phase == "search"]
    by_stream = search.groupby("stream").y
    assert (by_stream.nunique() == 1).all() and by_stream.first().is_unique
    assert by_stream.size().max() > 2
    assert not history[history.phase == "confirm"].y.isin(search.y).any()
    assert search.stream.equals(search.groupby(["x0", "x1"]).cumcount())


def test_without_crn_no_stream_is_used_twice(method):
    outputs = minimize(lambda x, rng: rng.random(), [0, 0], method, 700, seed=1).history["y"]
    assert len(set(outputs)) == len(outputs)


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

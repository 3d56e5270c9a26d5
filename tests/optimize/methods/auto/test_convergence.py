"""`method="auto"` from the outside, on objectives whose minimum is known."""

from math import exp, inf, nan

import numpy as np
import pytest

from noisysimplex import minimize
from noisysimplex.optimize.methods.protocol import Status
from noisysimplex.problems.functions import gaussian, rosenbrock
from noisysimplex.problems.suite_tuning import exponential_wall, tilted_ellipsoid, uneven_kinks

pytestmark = pytest.mark.filterwarnings("error")


def bowl(x):
    return float(((x - 1) ** 2).sum())


def noisy(function, sd):
    return lambda x, rng: function(x) + sd * rng.normal()


def solve(simulate, x0, budget, seed=0, **settings):
    return minimize(simulate, x0, budget=budget, seed=seed, confirm=0, **settings)


def median_value(function, simulate, x0, budget, seeds=3, **settings):
    answers = [solve(simulate, x0, budget, seed, **settings).x for seed in range(seeds)]
    return np.median([function(x) for x in answers])


@pytest.mark.parametrize(
    ("function", "x0", "budget"),
    [(rosenbrock, [-1.2, 1], 1000), (tilted_ellipsoid, [2] * 6, 300), (uneven_kinks, [2] * 3, 800)],
)
def test_without_noise_it_finds_eight_digits(function, x0, budget):
    result = solve(function, x0, budget)
    assert result.fun == function(result.x) < 1 + 1e-8


def test_without_noise_it_stops_before_a_large_budget():
    result = solve(lambda x: 1 + bowl(x), [3, 3], 20_000)
    assert result.status == Status.CONVERGED
    assert result.nfev < 10_000


def test_ten_times_the_budget_halves_the_error_on_a_skewed_function():
    simulate = noisy(exponential_wall, 1)
    small, large = (median_value(exponential_wall, simulate, [1.5] * 4, n, 7) for n in (400, 4000))
    assert large - 1 < (small - 1) / 2


def test_it_is_not_lost_on_a_plateau():
    for seed in range(5):
        assert gaussian(solve(noisy(gaussian, 1), [70, 70], 2000, seed).x) < 1.12  # as at the start


def test_rare_large_costs_count_towards_the_mean():
    def simulate(x, rng):  # most outputs are least at 0, and their mean at 1
        return x[0] ** 2 + (rng.random() < 0.05) * 20 * (x[0] - 2) ** 2

    assert median_value(lambda x: x[0], simulate, 3, 6000) == pytest.approx(1, abs=0.2)


def test_many_variables():
    assert bowl(solve(noisy(bowl, 1), [3] * 30, 1500).x) < 0.1


@pytest.mark.parametrize("step", [0.0075, 75])
def test_a_first_step_a_hundred_times_off(step):
    simulate = noisy(exponential_wall, 0.1)
    assert median_value(exponential_wall, simulate, [1.5] * 3, 1000, step=step) < 1.02


@pytest.mark.parametrize(("unit", "offset"), [(1e-150, 0), (1e150, 0), (3, -1e4)])
def test_the_objectives_units_and_offset_change_nothing(unit, offset):
    plain = noisy(exponential_wall, 0.3)
    changed = solve(lambda x, rng: unit * plain(x, rng) + offset, [2, 2], 300)
    assert changed.x == pytest.approx(solve(plain, [2, 2], 300).x)


def test_each_variable_is_measured_in_its_step():
    units, plain = np.array([1e-9, 1e12]), noisy(exponential_wall, 0.3)
    changed = solve(lambda x, rng: plain(x / units, rng), 2 * units, 300, step=units)
    assert changed.x / units == pytest.approx(solve(plain, [2, 2], 300, step=1).x)


@pytest.mark.parametrize("sd", [0, 0.01])
@pytest.mark.parametrize(
    ("x0", "bounds", "expected"),
    [
        ([5], [(0, 5)], [1]),
        ([3.9, 3.9], [(0, 4)] * 2, [1, 1]),
        ([4, 2, 0], [(2, 4), (2, 2), (None, 0.5)], [2, 2, 0.5]),
    ],
)
def test_bounds(x0, bounds, expected, sd):
    lower, upper = np.array(bounds, dtype=float).T

    def checked_bowl(x):
        assert not ((x < lower) | (x > upper)).any()
        return bowl(x)

    result = solve(noisy(checked_bowl, sd), x0, 300, bounds=bounds)
    assert result.x == pytest.approx(expected, abs=0.02)


def inventory_cost(x):
    assert x[0] % 1 == x[1] % 1 == 0
    reorder, quantity = x[0], max(x[1] - x[0], 1)
    return (200 + 320 * exp(-reorder / 6)) / quantity + quantity / 2 + reorder


@pytest.mark.parametrize("crn", [False, True])
@pytest.mark.parametrize("sd", [0, 0.5])
def test_two_integers_against_enumeration(sd, crn):
    least = min(inventory_cost((s, up_to)) for s in range(41) for up_to in range(101))
    settings = {"bounds": [(0, 40), (0, 100)], "integrality": True, "crn": crn}
    result = solve(noisy(inventory_cost, sd), [30, 80], 1000, **settings)
    assert inventory_cost(result.x) <= least + sd / 5


@pytest.mark.parametrize("sd", [0, 0.05])
def test_a_real_variable_follows_the_rounded_integer(sd):
    def cost(x):
        return (x[0] - 2.3) ** 2 + 3 * (x[1] - x[0] / 4) ** 2

    result = solve(noisy(cost, sd), [8, 0], 600, integrality=[True, False])
    assert result.x == pytest.approx([2, 0.5], abs=1e-5 + sd)


@pytest.mark.parametrize("sd", [0, 0.01])
@pytest.mark.parametrize("outside", [inf, nan, 1e308])
@pytest.mark.parametrize(("x0", "step"), [([1.9, 1.9], None), ([1.9, 1.9], 50), ([2.5, 1], None)])
def test_a_simulator_that_fails_outside_a_square(x0, step, outside, sd):
    inside = noisy(lambda x: bowl(x) if abs(x - 1).max() <= 1 else outside, sd)
    assert solve(inside, x0, 400, step=step).x == pytest.approx([1, 1], abs=0.05)


def test_failures_at_random_are_left_out():
    def simulate(x, rng):
        return nan if rng.random() < 0.2 else bowl(x) + 0.1 * rng.normal()

    assert bowl(solve(simulate, [3, 3], 500).x) < 0.01


@pytest.mark.parametrize("crn", [False, True])
def test_nothing_finite(crn):
    result = solve(lambda x, rng: nan, [1, 2], 200, crn=crn)
    assert result.status == Status.NOT_FINITE
    assert result.x.tolist() == [1, 2]


@pytest.mark.parametrize("crn", [False, True])
def test_all_outputs_equal(crn):
    result = solve(lambda x, rng: 0.1, [1, 2], 500, crn=crn)
    assert result.x.tolist() == [1, 2]
    assert result.fun == pytest.approx(0.1)


def test_pure_noise_is_not_mistaken_for_progress():
    estimates = [solve(lambda x, rng: rng.normal(), [0, 0], 400, seed).fun for seed in range(9)]
    assert abs(np.mean(estimates)) < 0.25  # the luckiest of 400 outputs is near -3


@pytest.mark.parametrize("crn", [False, True])
def test_every_small_budget(crn):
    for budget in range(1, 61):
        result = solve(noisy(bowl, 0.1), [3] * 5, budget, crn=crn)
        assert 0 < result.nfev <= budget
        assert result.success


@pytest.mark.parametrize("function", [np.sum, lambda x: -x @ x])
def test_an_objective_without_a_minimum(function):
    result = solve(noisy(function, 0.1), [1, 1], 4000)
    assert result.status == Status.DIVERGED


def test_an_exponential_fall_overflows_nothing():
    assert solve(noisy(lambda x: -exp(min(x[0], 709)), 0.1), 1, 600, step=200).x[0] > 200


def test_common_random_numbers_cancel_additive_noise():
    result = solve(noisy(exponential_wall, 100), [2, 2], 600, crn=True)
    assert exponential_wall(result.x) < 1 + 1e-8


def test_common_random_numbers_reach_many_streams():
    def newsvendor(x, rng):  # the best order is the demand's upper quartile
        surplus = x[0] - rng.random()
        return max(surplus, -3 * surplus)

    assert median_value(lambda x: abs(x[0] - 0.75), newsvendor, 0.1, 3000, 5, crn=True) < 0.08


def test_common_random_numbers_end_at_the_mean_of_the_streams_reached():
    drawn = set()

    def simulate(x, rng):
        drawn.add(tuple(shift := rng.normal(size=3)))
        return bowl(x - shift)

    result = solve(simulate, [4, 4, 4], 2000, crn=True)
    assert len(drawn) > 100
    assert result.x == pytest.approx(1 + np.mean(list(drawn), axis=0), abs=0.15)


def test_rounds_are_batches():
    result = solve(noisy(bowl, 1), [3, 3], 1000)
    assert result.nfev / result.nit >= 8

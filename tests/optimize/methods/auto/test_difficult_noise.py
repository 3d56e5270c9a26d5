from math import exp

import numpy as np
import pytest
from scipy.optimize import LinearConstraint
from scipy.stats import norm, poisson

from noisysimplex import minimize

pytestmark = pytest.mark.filterwarnings("error")


def answers(simulate, x0, budget, seeds=3, **settings):
    runs = (minimize(simulate, x0, budget=budget, seed=s, **settings) for s in range(seeds))
    return [result.x for result in runs]


@pytest.mark.parametrize(("peak", "seeds"), [(0.2, 3), (0.05, 7)])
def test_an_output_that_is_nearly_always_zero(peak, seeds):
    """Another processor's rounding acts like another seed here. At 0.05, 23 of 30 seeds pass."""

    def share_of_peak(x):
        return exp(-((x - [1, 2]) ** 2).sum() / 8)

    def simulate(x, rng):
        return float(rng.random() < peak * share_of_peak(x))

    found = answers(simulate, [-1, -1], 5000, seeds, bounds=[(-5, 5)] * 2, maximize=True)
    assert sum(share_of_peak(x) > 0.9 for x in found) >= 3  # 0.2 at the start


def test_it_leaves_the_first_basin():
    def styblinski_tang(x, rng):  # its other basins have a variable near 2.7
        return (x**4 - 16 * x * x + 5 * x).sum() / 2 + rng.normal()

    found = answers(styblinski_tang, [3, 3, 3], 1500, bounds=[(-5, 5)] * 3)
    assert np.median(found, axis=0) == pytest.approx([-2.9035] * 3, abs=0.05)


def test_noise_that_grows_with_the_value():
    def simulate(x, rng):
        return (x @ x) * rng.lognormal()

    assert np.median([x @ x for x in answers(simulate, [3, 3, 3], 1000)]) < 1e-5


def test_outliers_on_both_sides_are_left_out():
    def simulate(x, rng):
        return x @ x + (rng.random() < 0.2) * 10 * rng.standard_cauchy()

    assert np.median([x @ x for x in answers(simulate, [3, 3, 3], 400)]) < 1e-5


@pytest.mark.parametrize("background", [0, 0.05])
def test_rare_losses_are_not_left_out(background):
    def simulate(x, rng):  # the median output is least at (0, 0), and the mean at (1, 1)
        loss = (rng.random() < 0.04) * 25 * ((x - 2) ** 2).sum()
        return x @ x + background * rng.normal() + loss

    found = answers(simulate, [3, 3], 3000, seeds=5)
    assert np.median(found, axis=0) == pytest.approx([1, 1], abs=0.4)


DEMAND = 8 + 5 * np.sin(np.arange(24) * np.pi / 12)


def staff_cost(staff, rng):
    return staff.sum() + 4 * np.maximum(rng.poisson(DEMAND) - staff, 0).sum()


def expected_staff_cost(staff):
    calls = np.arange(60)[:, None]
    return staff.sum() + 4 * (poisson.pmf(calls, DEMAND) * np.maximum(calls - staff, 0)).sum()


def greedy(staff, budget, repeats, crn):
    """Change one hour at a time by 1, for as long as the mean of `repeats` outputs falls."""
    fresh = np.random.default_rng(0)

    def mean(x):
        streams = [np.random.default_rng(k) if crn else fresh for k in range(repeats)]
        return np.mean([staff_cost(x, rng) for rng in streams])

    moves, move, lowest = np.vstack([-np.eye(24), np.eye(24)]), 0, mean(staff)
    for _ in range(budget // repeats - 1):
        if (found := mean(staff + moves[move % 48])) < lowest:
            staff, lowest = staff + moves[move % 48], found
        else:
            move += 1
    return staff


@pytest.mark.slow
@pytest.mark.parametrize(("crn", "tried"), [(False, [1, 3, 10]), (True, [1, 10])])
def test_staff_for_24_hours_beats_a_greedy_search(crn, tried):
    """On common streams, a greedy search with 3 to 5 repeats does as well; see docs/auto.md."""
    start = np.full(24, 15.0)
    found = answers(staff_cost, start, 1000, bounds=[(0, 30)] * 24, integrality=True, crn=crn)
    rivals = [expected_staff_cost(greedy(start, 1000, repeats, crn)) for repeats in tried]
    assert np.median(list(map(expected_staff_cost, found))) < min(rivals)


def test_common_streams_of_a_0_1_output_do_not_shrink_the_search_to_nothing():
    def simulate(x, rng):  # three stores, each of which must meet its demand
        return float((rng.normal(100, 40, 3) < x).all())

    how = {"bounds": (0, None), "constraints": LinearConstraint([1, 1, 1], ub=500), "crn": True}
    found = answers(simulate, [100] * 3, 3000, seeds=8, maximize=True, **how)
    assert min(norm.cdf(x, 100, 40).prod() for x in found) > 0.8  # at best 0.863

"""Limits on outputs that are mostly 0 and otherwise vary in size, such as shortages and losses."""

import numpy as np
import pytest
from scipy import stats

from noisysimplex import Real, minimize
from noisysimplex.optimize.decisions.link import link_for
from noisysimplex.optimize.decisions.samples import Samples
from noisysimplex.optimize.statistics import limit_interval, mean_interval

NONE = np.array([])


def losses(rng, chance, shape):
    return (rng.random(shape) < chance) * rng.exponential(1, shape)


def test_the_gamma_bound_worked_by_hand_and_in_a_mirror():
    y = np.r_[np.zeros(95), 1, 1, 2, 2, 6]
    total, squares = 12 + 6, 46 + 36  # with one more event as large as the largest
    bound = stats.gamma.ppf(0.975, total**2 / squares, scale=squares / total) / 100
    assert limit_interval(y, (None, 1), NONE).ci[1] == pytest.approx(bound)
    assert limit_interval(7 - y, (6, None), NONE).ci[0] == pytest.approx(7 - bound)


def test_four_events_are_too_few_for_the_gamma_bound():
    y = np.r_[np.zeros(96), 1, 2, 2, 6]
    assert limit_interval(y, (None, 1), NONE) == mean_interval(y)


@pytest.mark.parametrize("events", [12, 25, 90])
def test_a_mean_on_its_limit_is_seldom_said_to_be_within_it(events):
    samples = losses(np.random.default_rng(1), chance := events / 400, (1000, 400))
    claims = [limit_interval(y, (None, 1), NONE).ci[1] <= chance for y in samples]
    assert 0.005 < np.mean(claims) < 0.05


def test_the_variance_is_modelled_as_in_step_with_the_mean():
    groups = np.repeat(np.arange(60), 8)
    values = losses(np.random.default_rng(1), np.geomspace(0.01, 0.3, 60)[groups], groups.shape)
    assert link_for(values, Samples.of(values, groups, 60), 0.05).power == 1


def test_a_limit_on_a_rare_shortage_is_kept_and_confirmed():
    def simulate(x, rng):
        return {"cost": x["order"], "short": max(rng.normal(100, 20) - x["order"], 0)}

    how = {"objective": "cost", "limits": {"short": (None, 1)}, "budget": 1000}
    results = [minimize(simulate, {"order": Real(0, 200, 60)}, seed=s, **how) for s in range(8)]
    # An order of 125.1 falls short by 1 on average.
    assert all(125.1 < result.x["order"] < 160 for result in results)
    assert sum(result.feasible for result in results) >= 6

import numpy as np

from noisysimplex import Real, minimize
from noisysimplex.optimize.methods.limited.surrogate import link_for
from noisysimplex.optimize.statistics import Samples


def losses(rng, chance, shape):
    return (rng.random(shape) < chance) * rng.exponential(1, shape)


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

import numpy as np
import pytest
from scipy import optimize, stats

from noisysimplex.problems.examples import inventory, queue


@pytest.mark.parametrize(
    ("model", "x"),
    [
        (queue, [1.3]),
        (queue, [3.0]),
        (queue, [8.0]),
        (inventory, [3, 22]),
        (inventory, [-5, 4]),
        (inventory, [20, 80]),
        (inventory, [9, 2]),
    ],
)
def test_the_simulation_agrees_with_the_exact_value(model, x):
    rng, x = np.random.default_rng(7), np.array(x, dtype=float)
    outputs = [model.simulate(x, rng) for _ in range(1500)]
    assert abs(np.mean(outputs) - model.exact(x)) < 3.5 * stats.sem(outputs)
    assert stats.sem(outputs) < 0.025 * model.exact(x)


def test_the_queues_optimum():
    found = optimize.minimize_scalar(lambda rate: queue.exact([rate]), bounds=queue.BOUNDS[0])
    assert (found.x, found.fun, queue.optimum()) == pytest.approx((3, 5, 5), abs=1e-4)


def test_the_inventorys_exact_value_for_a_base_stock_policy():
    # With S = s + 1 every demand makes an order, and the stock is S less the lead time's demand.
    demand = stats.poisson(5)
    held, short = (
        demand.expect(lambda k: np.maximum(7 - k, 0)),
        demand.expect(lambda k: k - 7, lb=7),
    )
    assert inventory.exact(np.array([6, 7])) == pytest.approx(32 * 5 + held + 9 * short)


def test_the_inventorys_optimum_is_inside_its_bounds():
    grid = (slice(-9, 30, 1), slice(2, 80, 1))
    assert optimize.brute(inventory.exact, grid, full_output=True, finish=None)[1] == (
        inventory.optimum()
    )


@pytest.mark.parametrize(("model", "a", "b"), [(queue, [3], [3.3]), (inventory, [3, 22], [4, 23])])
def test_common_random_numbers_stay_in_step(model, a, b):
    pairs = [
        [model.simulate(np.array(x, dtype=float), np.random.default_rng(seed)) for x in (a, b)]
        for seed in range(100)
    ]
    assert np.corrcoef(np.transpose(pairs))[0, 1] > 0.8

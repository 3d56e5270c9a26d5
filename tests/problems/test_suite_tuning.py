from math import e, log, sin, sqrt

import numpy as np
import pytest

from noisysimplex.problems.suite_tuning import TUNING_FUNCTIONS


@pytest.mark.parametrize("d", [1, 2, 7])
@pytest.mark.parametrize("name", TUNING_FUNCTIONS)
def test_the_minimizer_gives_one_and_nothing_gives_less(name, d):
    function = TUNING_FUNCTIONS[name]
    minimizer = np.array(function.minimizer(d))
    assert function(minimizer) == 1

    rng = np.random.default_rng(0)
    points = minimizer + rng.normal(size=(200, d)) * np.geomspace(1e-2, 10, 200)[:, None]
    if function.bounds:
        points = np.clip(points, *np.transpose(function.bounds(d)))
    assert all(function(x) > 1 for x in points if (x != minimizer).any())
    assert function(function.start(d)) > 1.25


@pytest.mark.parametrize(
    ("name", "x", "value"),
    [
        ("exponential_wall", [1], e - 1),
        ("order_quantity", [2, 0.5], 2),
        # The first column of the rotation is (cos, sin) of π/8; their squares are (2 ± √2) / 4.
        ("tilted_ellipsoid", [2, 0], 1 + 0.1 * (2 + sqrt(2)) + 1000 * (2 - sqrt(2))),
        ("mixed_powers", [2, 0], 3 + sqrt(2) + (2 - sqrt(2)) ** 2.5),
        ("winding_valley", [2, 0], 3 + 20 * sin(2) ** 2),
        ("uneven_kinks", [2], 7),
        ("uneven_kinks", [-2], 3),
        ("largest_deviation", [2.5, -1, -1], 4),
        ("shallow_well", [2], 3),
        ("pressed_bowl", [0, 1 + log(2)], 1 + log(1.25)),
        ("long_bowl", [3, 3], 10),
    ],
)
def test_values_worked_by_hand(name, x, value):
    assert TUNING_FUNCTIONS[name](x) == pytest.approx(value)

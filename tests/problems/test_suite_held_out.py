from math import cos, e, log, sin, tanh

import numpy as np
import pytest

from noisysimplex.problems.functions import PAPER_FUNCTIONS
from noisysimplex.problems.suite_held_out import HELD_OUT_FUNCTIONS
from noisysimplex.problems.suite_tuning import TUNING_FUNCTIONS


@pytest.mark.parametrize("blocks", [1, 2, 7])
@pytest.mark.parametrize("name", HELD_OUT_FUNCTIONS)
def test_the_minimizer_gives_one_and_nothing_gives_less(name, blocks):
    function = HELD_OUT_FUNCTIONS[name]
    d = blocks * function.block
    minimizer = np.array(function.minimizer(d))
    assert function(minimizer) == pytest.approx(1, abs=1e-14)

    rng = np.random.default_rng(0)
    points = minimizer + rng.normal(size=(200, d)) * np.geomspace(1e-2, 10, 200)[:, None]
    if function.bounds:
        points = np.clip(points, *np.transpose(function.bounds(d)))
    assert min(map(function, points)) >= 1
    assert function(function.start(d)) > 2


# The centre is (0.75, -0.5, 0.25), and the rotation takes (1, 0) to (cos 0.6, sin 0.6).
@pytest.mark.parametrize(
    ("name", "x", "value"),
    [
        ("relative_entropy", [e, 2 * e], 7),
        ("lopsided_bowl", [1.75, -0.5], 1.5),
        ("lopsided_bowl", [-0.25, -0.5], 5),
        ("soft_maximum", [0.75 + log(2)], 1 + 3 * log(1.25)),
        ("discus", [1.75, -0.5], 1 + 1000 * cos(0.6) ** 2 + sin(0.6) ** 2 / 2),
        ("running_totals", [1.75, 0.5, 1.25], 1 + 1 + 4 + 9),
        ("cubic_valley", [2, 7, 0, 0], 1 + 10 + 1 + 1),
        ("ring_valley", [3, 4], 1 + 135 + 4),
        ("sharp_ridge", [1.75, -0.5], 1 + cos(0.6) ** 2 + 5 * sin(0.6)),
        ("total_variation", [1.75, -1.5, 0.25], 1 + 1 + 2 + 1),
        ("crater", [2.75, -0.5], 1 + 5 * tanh(1)),
        ("terraces", [0.79], 1),
        ("terraces", [1.77], 2),
        ("full_capacity", [3, 1.5], 1 + 1 + 2),
    ],
)
def test_values_worked_by_hand(name, x, value):
    assert HELD_OUT_FUNCTIONS[name](x) == pytest.approx(value)


def test_no_name_hides_another_function():
    assert HELD_OUT_FUNCTIONS.keys().isdisjoint(PAPER_FUNCTIONS | TUNING_FUNCTIONS)

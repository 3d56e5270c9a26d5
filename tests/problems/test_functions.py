import numpy as np
import pytest
from scipy import optimize

from noisysimplex.problems.functions import PAPER_FUNCTIONS
from noisysimplex.problems.noise import NOISE_MODELS


@pytest.mark.parametrize(
    ("name", "start", "value"),
    [
        ("paraboloid", [2, 2], 9),
        ("variably_dimensioned", [0.5, 0], 1 + 1.25 + 2.5**2 + 2.5**4),
        ("trigonometric", [0.5, 0.5], pytest.approx(2.66, abs=0.005)),
        ("rosenbrock", [-1.2, 1], pytest.approx(25.2)),
        ("brown_almost_linear", [0.5, 0.5], 1 + 1.5**2 + 0.75**2),
        ("gaussian", [70, 70], pytest.approx(2 - np.exp(-0.12))),
    ],
)
def test_the_start_and_its_value(name, start, value):
    function = PAPER_FUNCTIONS[name]
    assert (function.start(2), function(start)) == (start, value)


@pytest.mark.parametrize("d", [2, 4, 10])
@pytest.mark.parametrize("name", PAPER_FUNCTIONS)
def test_the_least_value_is_one(name, d):
    function = PAPER_FUNCTIONS[name]
    best = np.array(function.minimizer(d))
    assert function(best) == 1
    assert min(map(function, best + np.random.default_rng(0).normal(size=(200, d)))) > 1


def test_rosenbrock_is_scipys_on_each_pair():
    x = np.random.default_rng(1).normal(size=6)
    assert PAPER_FUNCTIONS["rosenbrock"](x) == pytest.approx(
        1 + sum(map(optimize.rosen, x.reshape(3, 2)))
    )


def test_brown_has_a_second_minimum():
    assert PAPER_FUNCTIONS["brown_almost_linear"]([0.5, 2]) == 1


@pytest.mark.parametrize(
    ("model", "quartile"),
    [("normal", 0.5 * 0.6745), ("multiplicative", 2 * 0.6745), ("heavy_tailed", 0.7649 / 12**0.5)],
)
def test_noise_is_centred_and_has_the_tabulated_quartiles(model, quartile):
    outputs = NOISE_MODELS[model](4.0, 0.5, np.random.default_rng(2), 200_000)
    expected = [4 - quartile, 4, 4 + quartile]
    assert np.percentile(outputs, [25, 50, 75]) == pytest.approx(expected, abs=0.03 * quartile)

import numpy as np
import pytest
from scipy import optimize, stats

from noisysimplex import minimize
from noisysimplex.optimize.methods.nelder_mead.rules import between_squares, pooled_variance
from noisysimplex.optimize.methods.nelder_mead.simplex import Point
from noisysimplex.problems.functions import PAPER_FUNCTIONS


def recorded(function, points):
    def simulate(x):
        points.append(x.copy())
        return function(x)

    return simulate


@pytest.mark.parametrize("samples", [1, 6])
@pytest.mark.parametrize("d", [2, 6])
@pytest.mark.parametrize("name", PAPER_FUNCTIONS)
def test_noise_free_nm_visits_scipys_points(name, d, samples):
    function, theirs, ours = PAPER_FUNCTIONS[name], [], []
    start = np.array(function.start(d))
    step = np.linspace(0.31, 0.47, d)  # unequal, so that no two vertices tie
    simplex = np.vstack([start, start + np.diag(step)])
    options = {"initial_simplex": simplex, "xatol": 1e-4, "fatol": 1e-4, "maxfev": 10**5}
    optimize.minimize(recorded(function, theirs), start, method="Nelder-Mead", options=options)
    settings = {"acceptance": "fminsearch", "stop": "size_and_spread", "units": "absolute"}
    minimize(
        recorded(function, ours),
        start,
        "NM",
        budget=10**6,
        step=step,
        confirm=0,
        options=settings | {"samples": samples},
    )
    assert len(theirs) > 50
    np.testing.assert_array_equal(ours[::samples], theirs)


def test_sums_of_squares_give_scipys_anova():
    rng = np.random.default_rng(5)
    groups = [rng.normal(mean, 2, n).tolist() for mean, n in [(0, 6), (1, 9), (-2, 7), (5, 30)]]
    points = [Point(np.zeros(3), group[:3]) for group in groups]
    for point, group in zip(points, groups, strict=True):
        for output in group[3:]:
            point.add(output)
    f_ratio = between_squares(points) / 3 / pooled_variance(points)
    assert f_ratio == pytest.approx(stats.f_oneway(*groups).statistic, rel=1e-12)

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.special import ndtr
from scipy.stats import multivariate_normal

from noisysimplex.optimize.models.gaussian_process import GaussianProcess, Observations, Sites
from noisysimplex.optimize.models.links import Data, fit_output


def process(overlap=None, squares=0.0):
    rng = np.random.default_rng(1)
    sites = Sites(np.c_[rng.random((9, 2)), rng.integers(3, size=9)], np.array([0, 0, 1], bool))
    count, shapes = np.arange(1.0, 10), np.array([np.ones(9), rng.random(9)])
    observed = Observations(
        rng.normal(size=9), count, squares * (count - 1), shapes, 0.3, 2.0, overlap=overlap
    )
    return GaussianProcess(sites, observed, None, 0)


@pytest.mark.parametrize("overlap", [None, np.eye(9) / 4 + 0.1])
def test_the_gradient_is_that_of_finite_differences(overlap):
    fitted = process(overlap, squares=0.2)
    at = fitted.parameters + 0.3
    expected = approx_fprime(at, fitted._solve, 1e-7)
    fitted._solve(at)
    assert fitted._gradient(at) == pytest.approx(expected, abs=1e-3)


def test_the_posterior_is_the_conditional_normal():
    fitted = process()
    sites, observed = fitted.sites, fitted.observed
    new = np.array([[0.2, 0.9, 1], [0.5, 0.5, 7]])
    both = np.vstack([sites.points, new])
    gaps = np.abs(both[:, None] - both)
    gaps[..., 2] = 0.5 * (gaps[..., 2] > 0)
    scaled = (gaps / fitted.lengths) ** 2
    r = np.sqrt(5 * scaled.sum(axis=2))
    joint, additive = np.exp(fitted.parameters[3:5])
    matern = (1 + r + r * r / 3) * np.exp(-r)
    prior = 4 * (joint * matern + additive * (1 / (1 + scaled)).mean(axis=2) + 1)
    known = prior[:9, :9] + np.diag(fitted.noise_factors @ observed.noise_shapes / observed.count)
    gains = np.linalg.solve(known, prior[:9, 9:]).T
    covariance = prior[9:, 9:] - gains @ prior[:9, 9:]
    mean, error = fitted.predict(new)
    assert mean == pytest.approx(0.3 + gains @ (observed.values - 0.3), rel=1e-5)
    assert error**2 == pytest.approx(covariance.diagonal(), rel=1e-5)
    assert fitted.covariance(new) == pytest.approx(covariance, rel=1e-4)
    density = multivariate_normal(np.full(9, 0.3), known).logpdf(observed.values)
    assert fitted.loss == pytest.approx(-density - 4.5 * np.log(2 * np.pi), rel=1e-5)
    others = 0.3 + np.linalg.solve(known[1:, 1:], known[1:, 0]) @ (observed.values[1:] - 0.3)
    assert fitted.left_out()[0][0] == pytest.approx(others, rel=1e-5)


def test_a_variable_that_does_not_matter_gets_a_long_length():
    rng = np.random.default_rng(1)
    points = rng.random((60, 3))
    values = np.sin(6 * points[:, 1]) + rng.normal(0, 0.1, 60)
    model = fit_output(Data.of(Sites(points, np.zeros(3, bool)), np.arange(60), values))
    lengths = model.process.lengths
    assert min(lengths[0], lengths[2]) > 4 * lengths[1]


@pytest.mark.parametrize(
    ("link", "mean", "draw"),
    [
        ("identity", lambda x: 3 * x - 1, lambda rng, m: rng.normal(m, 1)),
        ("logarithm", lambda x: np.exp(4 * x), lambda rng, m: rng.lognormal(np.log(m) - 0.5)),
        ("logarithm", lambda x: -np.exp(4 * x), lambda rng, m: m * rng.gamma(2, 0.5, m.size)),
        ("count", lambda x: np.exp(2 * x - 2), lambda rng, m: rng.gamma(rng.poisson(m / 9), 9)),
        ("probit", lambda x: ndtr(2 * x - 2.5), lambda rng, m: 1.0 * (rng.random(m.size) < m)),
    ],
)
def test_each_link_gives_the_mean_and_not_the_typical_output(link, mean, draw):
    rng, groups = np.random.default_rng(2), np.arange(40).repeat(150)
    points = np.linspace(0, 1, 40)[:, None]
    values = draw(rng, mean(points[groups, 0]))
    model = fit_output(Data.of(Sites(points, np.zeros(1, bool)), groups, values))
    latent, error = model.process.predict(np.array([[0.6]]))
    assert link in model.name
    assert abs(latent - model.latent(mean(0.6))) < 3 * error
    assert model.mean(latent) == pytest.approx(mean(0.6), rel=0.2)


def test_what_common_streams_add_to_every_point_alike_is_taken_off():
    rng, points = np.random.default_rng(1), np.linspace(0, 1, 30)[:, None]
    groups, streams = np.arange(30).repeat(2), np.arange(60) % 6
    values = np.sin(5 * points[groups, 0]) + rng.normal(0, 3, 6)[streams]
    model = fit_output(Data.of(Sites(points, np.zeros(1, bool)), groups, values, streams))
    heights = model.mean(model.process.mean(points))
    assert heights - heights[0] == pytest.approx(np.sin(5 * points[:, 0]), abs=0.05)

"""The parts of `method="auto"`, against closed forms and hand cases."""

from math import inf, sqrt

import numpy as np
import pytest

from noisysimplex.optimize.auto.common_streams import CommonStreamSampler
from noisysimplex.optimize.auto.model import Model
from noisysimplex.optimize.auto.observations import Observations
from noisysimplex.optimize.auto.region import Region
from noisysimplex.optimize.auto.sampling import IndependentSampler
from noisysimplex.optimize.auto.shaping import reshaping
from noisysimplex.optimize.auto.step import choose_step, quadratic_minimum
from noisysimplex.optimize.auto.terms import Terms
from noisysimplex.optimize.auto.tilt import tilt_since
from noisysimplex.optimize.search import Setup
from noisysimplex.optimize.space import Space


def unit_region(d, **settings):
    """Its coordinates are the variables themselves."""
    space = Space.checked(np.zeros(d), step=1 / sqrt(d), **settings)
    return Region.around(space.start, space)


def fitted(function, d, sd=0.0, pairs=300):
    region, rng = unit_region(d), np.random.default_rng(0)
    points = np.vstack([np.zeros((pairs // 5, d)), region.mirrored_pairs(pairs, rng)])
    values = np.array([function(x) for x in points]) + sd * rng.normal(size=len(points))
    return Model(Terms(d), region, Observations(points, values, np.ones(len(points))), values, sd)


def one_round(sampler, region, simulate):
    asking, outputs = sampler.sample(region, region.centre), None
    try:
        while True:
            points, repeats = asking.send(outputs)
            outputs = [simulate(x, k) for x in points for k in range(repeats)]
    except StopIteration as end:
        return end.value


def test_a_variables_spread_is_its_step():
    space = Space.checked([5, 5, 5], step=[1, 10, 100])
    points = Region.around(space.start, space).mirrored_pairs(3000, np.random.default_rng(0))
    assert points.mean(axis=0) == pytest.approx([5, 5, 5])
    assert points.std(axis=0) == pytest.approx([1, 10, 100], rel=0.03)


def test_a_thin_region_is_widened_to_the_lattice():
    thin = unit_region(2, integrality=True).stretched(np.array([[1, 1], [1, 1.01]]))
    unit_moves = thin.spanning_lattice().coordinates(np.eye(2))
    assert (np.linalg.norm(unit_moves, axis=0) <= 1).all()


def test_the_monomials_of_a_degree_have_the_same_length_in_every_direction():
    terms = Terms(3)
    design = terms(np.array([[2.0], [-1], [2]]), np.eye(3))
    assert (design[terms.group == terms.group[-1]] ** 2).sum() == pytest.approx(3.0**10)


@pytest.mark.parametrize("d", [2, 9])
def test_a_quadratic_is_recovered(d):
    root = np.random.default_rng(1).normal(size=(d, d))
    hessian, minimum = root @ root.T + np.eye(d), np.full(d, 0.2)
    model = fitted(lambda x: 7 + (x - minimum) @ hessian @ (x - minimum) / 2, d)
    assert model.curvature * model.scale == pytest.approx(hessian, abs=1e-4)
    assert choose_step(model, reach=1).z == pytest.approx(minimum, abs=1e-4)


def test_skew_is_seen_and_does_not_bias_the_slope():
    model = fitted(lambda x: x @ x + x[0] ** 3, 2, sd=0.01)
    assert model.skew > 100
    assert model.slope * model.scale == pytest.approx([0, 0], abs=0.01)  # a quadratic's is near 1
    assert fitted(lambda x: x @ x, 2, sd=0.01).skew < 1


def test_the_profile_tells_a_bowl_from_a_plateau():
    assert min(fitted(lambda x: x @ x, 3, sd=0.1).profile()) > 3
    rise, bend = fitted(lambda x: -np.exp(-4 * x @ x), 3, sd=0.1).profile()
    assert rise > 3 and bend < -3


def test_the_region_narrows_where_the_objective_is_steep():
    model = fitted(lambda x: 32 * x[0] ** 2 + x[1] ** 2, 2)
    # The full correction is 1 : √32. One round goes 0.4 of the way, which is 1 : 2.
    expected = np.diag([1 / sqrt(2), sqrt(2)])
    assert reshaping(model, model.region, np.zeros(2)) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("slope", "reach", "upper", "expected"),
    [
        ([-3, -3], 9, [9, 9], [1, 1]),
        ([-3, -3], 9, [0, 9], [0, 1.5]),
        ([-3, -3], 9, [0, 1.2], [0, 1.2]),
        ([-3, -3], sqrt(0.5), [9, 9], [0.5, 0.5]),
    ],
)
def test_constrained_minima_worked_by_hand(slope, reach, upper, expected):
    curvature = np.array([[2.0, 1], [1, 2]])
    z = quadratic_minimum(np.array(slope), curvature, reach, np.eye(2), np.array(upper))
    assert z == pytest.approx(expected, abs=1e-9)


def test_repeats_measure_the_noise():
    region, rng = unit_region(2), np.random.default_rng(0)
    sampler = IndependentSampler(Setup(region.space, 4_000_000, None, False, rng))
    one_round(sampler, region, lambda x, k: 100 * x[0] + 3 * rng.normal())
    assert sampler.roughness == pytest.approx(3, rel=0.08)


def test_common_streams_leave_out_what_all_points_share_and_a_failed_stream():
    region = unit_region(2)
    sampler = CommonStreamSampler(Setup(region.space, 10_000, None, True, np.random.default_rng(0)))
    batch = one_round(sampler, region, lambda x, k: x[0] + [50, -20, inf][k])
    assert batch.seen.values == pytest.approx(batch.seen.points[:, 0] + 15)
    assert not sampler.noisy


def test_the_tilt_of_streams_that_are_planes_is_exact_far_from_its_points():
    region = Region.around(np.array([5.0, -2.0]), Space.checked([5, -2], step=[0.1, 30]))
    points = np.vstack([region.centre, region.mirrored_pairs(2, np.random.default_rng(0))])
    slopes = np.array([[1.0, 0], [3, 2], [8, -5]])  # the first two average (2, 1), and all (4, -1)
    table = (points**4).sum(axis=1, keepdims=True) + points @ slopes.T + [7, 0, -40]
    tilt = tilt_since(2, region, points, table)
    assert tilt(np.array([[5.0, -2], [6, -2], [5, 98]])) == pytest.approx([0, 2, -200], abs=1e-5)


def test_streams_that_share_nothing_give_little_tilt():
    region, rng = unit_region(10), np.random.default_rng(0)
    kept, seen = 0, 0
    for _ in range(20):
        points, table = region.mirrored_pairs(10, rng), rng.normal(size=(20, 40))
        change = table.mean(axis=1) - table[:, :20].mean(axis=1)
        seen += ((points @ np.linalg.lstsq(points, change)[0]) ** 2).sum()
        if tilt := tilt_since(20, region, points, table):
            kept += (tilt(points) ** 2).sum()
    assert kept < 0.05 * seen

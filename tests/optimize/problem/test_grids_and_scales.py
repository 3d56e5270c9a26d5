"""Variables on a grid, integers on a log scale and ordered choices."""

from itertools import product
from math import log, pi

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

from noisysimplex import Choice, Integer, Optimizer, Real, minimize
from noisysimplex.optimize.problem import Space

SIZES = ["S", "M", "L", "XL"]
VARIABLES = {
    "stock": Integer(10, 1000, step=10),
    "volts": Real(8, 9.8, step=0.1),
    "batch": Integer(1, 100_000, log=True),
    "size": Choice(SIZES, ordered=True),
}


def plant(x, rng):
    misses = (x["stock"] - 300) / 200, 2 * (x["volts"] - 8.3), log(x["batch"] / 40) / 2
    return sum(m**2 for m in misses) + (SIZES.index(x["size"]) - 2) ** 2 + 0.01 * rng.normal()


def values_of(variable):
    space = Space.checked({"v": variable})
    return [space.shown(np.array([at]))["v"] for at in np.arange(space.upper[0] + 1)]


@pytest.mark.parametrize(
    ("variable", "values"),
    [
        (Real(8, 8.75, step=0.1), [8.0, 8.1, 8.2, 8.3, 8.4, 8.5, 8.6, 8.7]),
        (Real(-0.3, 0.3, step=0.1), [-0.3, -0.2, -0.1, 0.0, 0.1, 0.2, 0.3]),
        (Real(0, 1, step=1 / 3), [0.0, 1 / 3, 2 / 3, 1.0]),
        (Real(0, pi, step=pi / 2), [0.0, pytest.approx(pi / 2), pi]),
        (Real(1e-9, 3e-9, step=1e-9), [1e-9, 2e-9, 3e-9]),
        (Real(2, 3, step=5), [2.0]),
        (Integer(-5, 20, step=10), [-5, 5, 15]),
    ],
)
def test_a_grid_has_the_values_that_a_person_would_write(variable, values):
    assert values_of(variable) == values
    assert {*map(type, values_of(variable))} == {type(values[0])}


def test_the_search_sees_whole_coordinates_and_logarithms_of_whole_numbers():
    space = Space.checked(VARIABLES)
    assert space.integer.tolist() == [True, True, False, True] and not space.choice.any()
    assert space.shown(space.start) == {"stock": 500, "volts": 8.9, "batch": 316, "size": "S"}
    between = np.array([[0, 0, log(2.4), 0], [0, 0, 99, 0], [0, 0, -99, 0]])
    assert space.nearest(between)[:, 2].tolist() == [log(2), log(100_000), 0]
    assert space.holds(space.nearest(between)).all() and not space.holds(between).any()
    free = Space.checked({"fixed": Real(1, 1), "batch": VARIABLES["batch"]}).without_fixed()
    assert free.nearest(np.array([log(6.8)])).tolist() == [log(7)]


def test_a_first_step_is_in_the_users_units():
    space = Space.checked(VARIABLES, step={"stock": 50, "volts": 0.2, "batch": 316, "size": 1})
    assert space.step == pytest.approx([5, 2, log(2), 1])


@pytest.mark.parametrize("method", ["auto", "NM", "NMSMN"])
def test_a_search_gives_the_simulator_only_allowed_values(method):
    calls = []
    result = minimize(lambda x, r: calls.append(x) or plant(x, r), VARIABLES, method, 150, seed=1)
    assert {x["stock"] for x in calls} <= set(range(10, 1001, 10))
    assert {x["volts"] for x in calls} <= {tenths / 10 for tenths in range(80, 99)}
    assert all(type(x["batch"]) is int and 1 <= x["batch"] <= 100_000 for x in calls)
    for name in VARIABLES:
        assert result.history[name].tolist() == [x[name] for x in calls]
    assert result.fun < 5  # the start has 7.5


def test_a_linear_constraint_on_grids_is_linear_and_allows_what_lies_exactly_on_it():
    grids = {"a": Real(1000.1, 1001, step=0.1), "b": Real(0.2, 1, step=0.2)}
    points = np.array([*product(range(10), range(5))], dtype=float)
    tenths = 10_001 + points[:, 0] + 2 * (2 + 2 * points[:, 1])
    for low, allowed in ((-np.inf, tenths <= 10_013), (1001.3, tenths == 10_013)):
        space = Space.checked(grids, constraints=LinearConstraint([[1, 2]], low, 1001.3))
        assert not space.constraints.any_nonlinear
        assert space.holds(points).tolist() == allowed.tolist()
        assert space.holds(space.nearest(points)).all()


@pytest.mark.parametrize(
    ("constraint", "met"),
    [
        (LinearConstraint([[1, 0, 1, 0]], ub=400), lambda x: x["stock"] + x["batch"] <= 400),
        (LinearConstraint([[1, 0, -2, 0]], 0, 0), lambda x: x["stock"] == 2 * x["batch"]),
        (
            NonlinearConstraint(lambda x: x["batch"] * x["volts"], 30, 100),
            lambda x: 30 <= x["batch"] * x["volts"] <= 100,
        ),
    ],
)
def test_constraints_are_on_the_users_values(constraint, met):
    space = Space.checked(VARIABLES, constraints=constraint)
    points = space.nearest(np.random.default_rng(0).uniform(space.lower, space.upper, (30, 4)))
    assert space.holds(points).all() and all(met(space.shown(x)) for x in points)
    assert len(np.unique(points[:, 2])) > 2


def test_every_kind_goes_through_a_checkpoint_and_a_warm_start(tmp_path):
    path = tmp_path / "search.jsonl"
    first = minimize(plant, VARIABLES, "NM", 60, seed=1, checkpoint=path)
    assert minimize(plant, VARIABLES, "NM", 60, checkpoint=path).x == first.x
    finer = VARIABLES | {"stock": Integer(0, 1000), "volts": Real(7, 10, step=0.05)}
    finer |= {"batch": Integer(1, 100_000), "size": Choice(SIZES[::-1], ordered=True)}
    for source, variables in product((path, first), (VARIABLES, finer)):
        earlier = Optimizer(variables, "NM", warm_start=source).result().earlier
        for name in VARIABLES:
            assert earlier[name].tolist() == first.history[name].tolist()
    with pytest.raises(ValueError, match="other settings"):
        Optimizer(VARIABLES | {"volts": Real(9, 10.8, step=0.1)}, "NM", 60, checkpoint=path)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Real(0, 1, step=0), "above 0"),
        (lambda: Real(0, 1, step="0.1"), "above 0"),
        (lambda: Real(1, 2, log=True, step=0.1), "not both"),
        (lambda: Real(None, 1, 0, step=0.1), "cannot be open"),
        (lambda: Real(0, 1, 0.25, step=0.1), "on its grid, as 0.2 is"),
        (lambda: Integer(0, 9, step=1.5), "whole numbers"),
        (lambda: Integer(0, 9, log=True), "above 0"),
    ],
)
def test_bad_grids_and_scales_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()

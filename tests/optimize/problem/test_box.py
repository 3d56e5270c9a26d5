"""Bounds, integers and fixed variables: how they are read, and that every method keeps to them."""

import math
import sys

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import Bounds
from searches import bowl, distance_to, never, same

from noisysimplex import minimize
from noisysimplex.optimize.methods.registry import METHODS
from noisysimplex.optimize.problem.space import Space

pytestmark = pytest.mark.filterwarnings("error")


def test_a_start_on_a_bound(method):
    result = minimize(distance_to(1), 5, method, 1500, seed=1, bounds=[(0, 5)])
    assert result.x == pytest.approx([1], abs=0.03)


def test_a_start_in_a_corner(method):
    f = distance_to(1, 2)
    result = minimize(f, [3.9, 3.9], method, 2000, seed=1, bounds=Bounds([0, 0], [4, 4]))
    assert result.x == pytest.approx([1, 2], abs=0.03)
    assert np.min(f.points) >= 0 and np.max(f.points) <= 4


def test_an_optimum_on_the_boundary(method):
    bounds = [(0, 4), (None, 3), (0, None)]
    result = minimize(distance_to(-1, 5, 2), [2, 1, 1], method, 6000, seed=1, bounds=bounds)
    assert result.x == pytest.approx([0, 3, 2], abs=0.15)


def test_fixed_variables(method):
    f = distance_to(1, 0, 3)
    result = minimize(f, [0, 2, 0], method, 2000, seed=1, bounds=[None, (2, 2), (None, None)])
    assert result.x == pytest.approx([1, 2, 3], abs=0.03)
    assert {x[1] for x in f.points} == {2}
    result = minimize(distance_to(0, 0), [1, 2], method, 100, bounds=[(1, 1), (2, 2)])
    assert (result.x.tolist(), result.fun, result.success) == ([1, 2], 5, True)


def test_integer_and_mixed_variables(method):
    f = distance_to(3.2, 0.5, -7)
    result = minimize(f, [10, 2, 0], method, 4000, seed=1, integrality=[True, False, True])
    assert result.x == pytest.approx([3, 0.5, -7], abs=0.1)
    assert np.array_equal(np.array(f.points)[:, ::2], np.rint(f.points)[:, ::2])


@pytest.mark.parametrize("method", METHODS)
def test_huge_bounds_are_no_bounds(method):
    def search(bounds):
        return minimize(lambda x, rng: bowl(x - 3, rng), [0], method, 60, seed=1, bounds=bounds)

    same(search([(-1e20, 1e20)]), search(None))


@pytest.mark.parametrize("far", [1e10, 2**31 - 1, sys.maxsize, 1e30, sys.float_info.max])
def test_a_bound_that_stands_for_none_sets_no_scale(far):
    assert Space.checked([0, 1.5], bounds=[(-far, far), (0, far)]).step.tolist() == [1, 0.75]


def test_large_bounds_that_are_meant_stay():
    space = Space.checked([0, 3e20], bounds=[(0, 4e9), (0, 8e20)])
    assert (space.step.tolist(), space.upper.tolist()) == ([1e9, 2e20], [4e9, 8e20])


@pytest.mark.parametrize("size", [1, 2, 3])
def test_forms_of_bounds(size):
    table = pd.DataFrame({"low": [0] * size, "high": [5] * size})
    for bounds in (table, table.to_numpy(), (0, 5), [(0, 5)], np.array([0, 5]), Bounds(0, 5)):
        space = Space.checked(np.ones(size), bounds=bounds)
        assert (space.lower.tolist(), space.upper.tolist()) == ([0] * size, [5] * size)
    for bounds in ((0, None), table.assign(high=np.nan), table.assign(high=pd.NA)):
        assert Space.checked(np.ones(size), bounds=bounds).upper.tolist() == [math.inf] * size


@pytest.mark.parametrize("indices", [[1], [0], np.array([1]), [0, 1], [0, 1, 2]])
def test_integrality_that_may_be_indices_is_refused(indices):
    with pytest.raises(ValueError, match="integrality"):
        minimize(never, [1, 2, 3], integrality=indices)


@pytest.mark.parametrize("flags", [True, 1, [True], [1, 1, 1]])
def test_integrality_for_all(flags):
    assert Space.checked([1, 2, 3], integrality=flags).integer.all()

"""The forms that outputs, bounds and errors take in users' hands."""

import math
import sys
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.optimize import Bounds
from searches import bowl, never, same

from noisysimplex import minimize
from noisysimplex.optimize.methods.registry import METHODS
from noisysimplex.optimize.outputs import read_outputs
from noisysimplex.optimize.space import Space

pytestmark = pytest.mark.filterwarnings("error")


class OnlyFloat:
    def __float__(self):
        return 4.0


class OnADevice(OnlyFloat):
    def __array__(self, *arguments, **keywords):
        raise TypeError("implicit conversion to a host array is not allowed")


@pytest.mark.parametrize(
    "four",
    [
        *(4, np.float16(4), np.longdouble(4), np.uint8(4), Decimal(4), Fraction(8, 2), [[4.0]]),
        *(np.ma.array([4.0]), pd.Series([4], dtype="Int64"), pd.DataFrame({"cost": [4.0]})),
        *(pd.array([4.0], dtype="Float64"), sparse.csr_array([[4.0]]), OnlyFloat(), OnADevice()),
    ],
    ids=lambda value: type(value).__name__,
)
def test_numbers_of_other_types(four):
    assert read_outputs(four, 1) == [4.0]


@pytest.mark.parametrize(
    "missing",
    [
        *(np.ma.masked, np.ma.array([7.0], mask=True), [np.ma.masked], [None], Decimal("NaN")),
        *(pd.NA, pd.NaT, pd.Series([pd.NA], dtype="Int64"), pd.array([None], dtype="boolean")),
        np.timedelta64("NaT", "s"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_missing_outputs(missing):
    assert math.isnan(*read_outputs(missing, 1))


@pytest.mark.parametrize(
    "value", [b"4", np.str_("4"), pd.Series(["4"]), np.complex64(4), np.timedelta64(4, "s"), {4}]
)
def test_what_is_no_number(value):
    with pytest.raises(ValueError, match="must return one real number"):
        read_outputs(value, 1)


@pytest.mark.parametrize("method", ["auto", "NM"])
def test_a_masked_output_is_a_failure_and_not_a_zero(method):
    def block(x, rng, n):
        return np.ma.array(np.full(n, x[0] + 1), mask=x[0] < 0)

    arguments = {"x0": [2], "method": method, "budget": 200, "seed": 1, "vectorized": True}
    result = minimize(block, **arguments)
    same(result, minimize(lambda x, rng, n: block(x, rng, n).filled(np.nan), **arguments))
    assert np.isnan(result.history["y"]).any() and result.x[0] >= 0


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


@pytest.mark.parametrize("way", [{}, {"vectorized": True}, {"max_time": 1000}], ids=str)
@pytest.mark.parametrize(
    ("error", "said"), [(SystemExit(), r"sys.exit\(\)"), (StopIteration(), "StopIteration")]
)
def test_a_simulator_that_exits_or_stops_iterating(way, error, said):
    def leaves(x, rng, n=1):
        raise error

    with pytest.raises(RuntimeError, match=rf"the simulator .*{said}.* at x = \[2.5\]"):
        minimize(leaves, [2.5], "NM", **way)


@pytest.mark.parametrize("method", ["auto", "NM"])
@pytest.mark.parametrize(("failures", "success"), [(2, True), (7, False), (10, False)])
def test_fresh_outputs_that_are_not_finite(method, failures, success):
    clean = minimize(bowl, [2], method, 100, seed=1, confirm=10)
    calls = iter(range(clean.nfev, 0, -1))

    def fails_at_the_end(x, rng):
        return math.inf if next(calls) <= failures else bowl(x, rng)

    result = minimize(fails_at_the_end, [2], method, 100, seed=1, confirm=10)
    assert (result.success, result.ci_reliable) == (success, False)
    assert f"{failures} ({failures}0%) were not finite" in result.message


@pytest.mark.parametrize("method", ["auto", "NM"])
def test_a_rare_loss_is_covered_or_the_result_says_that_it_may_not_be(method):
    def loss(x, rng, n):
        return (rng.random(n) < 0.01) * rng.normal(1000, 10, n)

    for seed in range(5):
        result = minimize(loss, [0], method, 300, seed=seed, confirm=100, vectorized=True)
        assert ("cannot be trusted" in result.message) is not result.ci_reliable
        assert result.ci[0] <= 10 <= result.ci[1] or not result.ci_reliable


def test_an_ordinary_interval_is_trusted():
    result = minimize(bowl, [2], "NM", 200, seed=1, confirm=50)
    assert result.ci_reliable and result.message == "The budget is spent."

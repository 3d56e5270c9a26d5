"""The forms that a simulator's outputs and errors take in users' hands."""

import math
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from searches import Counted, distance_to, same

from noisysimplex import minimize
from noisysimplex.optimize.problem.outputs import read_outputs

pytestmark = pytest.mark.filterwarnings("error")


def test_kinds_of_output(method):
    plain = minimize(lambda x: float(x @ x), [2], method, 100, seed=1)
    same(plain, minimize(lambda x: x * x, [2], method, 100, seed=1))
    for output in ([1.0, 2.0], "3", None, 1j):
        with pytest.raises(ValueError, match="must return one real number"):
            minimize(lambda x, output=output: output, [2], method, 100)


def test_a_simulator_that_overwrites_x(method):
    def vandal(x, rng):
        output = x @ x + rng.normal()
        x[:] = 99
        return output

    polite = minimize(lambda x, rng: x @ x + rng.normal(), [2, 2], method, 400, seed=1)
    same(polite, minimize(vandal, [2, 2], method, 400, seed=1))


def test_an_exception_arrives_with_its_point_and_loses_no_output(method, tmp_path):
    f = Counted(lambda x, rng: 1 / (3 - len(f.points)))
    with pytest.raises(ZeroDivisionError) as caught:
        minimize(f, [1.5], method, 100, seed=1, checkpoint=tmp_path / "c")
    assert str(f.points[2].tolist()) in caught.value.__notes__[0]
    mended = distance_to(0)
    result = minimize(mended, [1.5], method, 100, seed=1, checkpoint=tmp_path / "c")
    assert result.history["y"][:2].tolist() == [0.5, 1] and len(mended.points) == result.nfev - 2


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


@pytest.mark.parametrize("way", [{}, {"vectorized": True}, {"max_time": 1000}], ids=str)
@pytest.mark.parametrize(
    ("error", "said"), [(SystemExit(), r"sys.exit\(\)"), (StopIteration(), "StopIteration")]
)
def test_a_simulator_that_exits_or_stops_iterating(way, error, said):
    def leaves(x, rng, n=1):
        raise error

    with pytest.raises(RuntimeError, match=rf"the simulator .*{said}.* at x = \[2.5\]"):
        minimize(leaves, [2.5], "NM", **way)

"""`on_error` and `retries`."""

import os
import time
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor

import loky
import numpy as np
import pytest
from scipy import optimize
from searches import Counted, bowl, same

from noisysimplex import minimize, scipy_method, select

SEARCH = {"x0": [3.0, 3.0], "method": "NM", "seed": 1, "budget": 120}


def crashes(chance, crash=lambda: 1 / 0):
    """A simulator whose stream decides whether it crashes."""
    return lambda x, rng: crash() if rng.random() < chance else x @ x + rng.normal()


def test_the_default_stops_and_names_the_options():
    with pytest.raises(ZeroDivisionError, match=r'on_error="skip".*retries=2'):
        minimize(crashes(0.1), **SEARCH)
    with pytest.raises(ZeroDivisionError, match="tried 3 times"):
        minimize(f := Counted(crashes(1)), **SEARCH, retries=2)
    assert len(f.points) == 3


@pytest.mark.parametrize("bad", [{"on_error": "ignore"}, {"retries": -1}, {"retries": True}])
def test_bad_options_are_refused(bad):
    with pytest.raises(ValueError, match=f"{next(iter(bad))} must be"):
        minimize(bowl, **SEARCH, **bad)


def test_a_skipped_error_is_what_a_nan_would_be():
    result = minimize(f := Counted(crashes(0.1)), **SEARCH, on_error="skip")
    same(result, minimize(crashes(0.1, lambda: np.nan), **SEARCH))
    assert result.failures == np.isnan(result.history["y"]).sum() > 0
    assert len(f.points) == result.nfev <= 120


def test_a_passing_fault_changes_no_result():
    calls = iter(range(1000))
    flaky = Counted(lambda x, rng: 1 / 0 if next(calls) % 7 == 0 else bowl(x, rng))
    result = minimize(flaky, **SEARCH, retries=2)
    same(result, minimize(bowl, **SEARCH))
    assert result.failures == 0 and len(flaky.points) > result.nfev


@pytest.mark.parametrize(("retries", "streams"), [(1, [0, 1]), (2, [0, 0, 1]), (3, [0, 0, 1, 2])])
def test_the_last_retry_has_a_new_stream(retries, streams):
    draws = []
    with pytest.raises(ZeroDivisionError):
        minimize(lambda x, rng: draws.append(rng.random()) or 1 / 0, **SEARCH, retries=retries)
    assert [list(dict.fromkeys(draws)).index(draw) for draw in draws] == streams


def test_select_the_scipy_method_and_blocks_take_the_options():
    skip = {"on_error": "skip", "budget": 120, "seed": 1}
    chosen = select(lambda x, rng: 1 / (x > 24) * x + rng.normal(0, 0.1), range(27), **skip)
    assert chosen.x == 25 and chosen.failures == chosen.table["n"][:25].sum()
    options = skip | {"method": "NM"}
    assert optimize.minimize(crashes(0.1), [3, 3], method=scipy_method, options=options).failures

    def block(x, rng, n):
        return crashes(0.3)(x, rng) + rng.normal(size=n)

    assert minimize(block, **SEARCH, vectorized=True, retries=9).failures == 0


@pytest.mark.parametrize(("budget", "most"), [(10_000, 20), (12, 12)])
def test_a_simulator_that_never_works_is_stopped_with_its_error(budget, most):
    with pytest.raises(ZeroDivisionError, match="none of its first"):
        minimize(f := Counted(crashes(1)), **SEARCH | {"budget": budget}, on_error="skip")
    assert len(f.points) <= most


def test_one_bad_common_stream_does_not_stop_a_simulator_that_works():
    draws = []

    def first_stream_crashes(x, rng):
        draws.append(rng.random())
        return 1 / 0 if draws[-1] == draws[0] else x + rng.normal()

    found = select(first_stream_crashes, range(30), 300, seed=1, crn=True, on_error="skip")
    assert found.x == 0 and found.failures == 30


def test_errors_that_arrive_first_do_not_stop_a_simulator_that_works():
    def slow_or_broken(x, rng):
        return time.sleep(0.1) or 0.0 if x == 0 else 1 / 0

    with ThreadPoolExecutor(8) as pool:
        found = select(slow_or_broken, range(30), 60, confirm=0, workers=pool, on_error="skip")
    assert found.x == 0


def test_a_process_that_dies_loses_only_its_own_call():
    options = SEARCH | {"budget": 40, "on_error": "skip"}
    expected = minimize(crashes(0.05), **options)
    same(minimize(crashes(0.05, lambda: os._exit(1)), **options, workers=2), expected)
    assert expected.failures


def test_an_executor_that_is_broken_for_good_ends_the_search():
    with loky.ProcessPoolExecutor(1) as pool, pytest.raises(BrokenExecutor, match="no more calls"):
        minimize(lambda x: os._exit(1), **SEARCH, workers=pool, on_error="skip")


def test_a_cancelled_call_is_retried_with_its_stream():
    class Cancelling(Executor):
        submitted = 0

        def submit(self, function, *arguments):
            future, self.submitted = Future(), self.submitted + 1
            if self.submitted in (3, 50):
                future.cancel()
            else:
                future.set_result(function(*arguments))
            return future

    same(minimize(bowl, **SEARCH, workers=Cancelling(), retries=1), minimize(bowl, **SEARCH))
    assert minimize(bowl, **SEARCH, workers=Cancelling(), on_error="skip").failures == 2
    with pytest.raises(Exception, match=r"(?s)cancelled.*retries=2"):
        minimize(bowl, **SEARCH, workers=Cancelling())


@pytest.mark.parametrize(
    ("given", "said"),
    [({"confidence": 95}, "below 1"), ({"confidence": 0.4}, "at least 0.5"), ({}, "no limits")],
)
def test_a_confidence_that_cannot_be_honoured_is_refused(given, said):
    with pytest.raises(ValueError, match=said):
        minimize(bowl, [1.0], **{"confidence": 0.9} | given)
